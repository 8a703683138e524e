"""demo_ending.py PLAN AGENT: the last lines of `docker compose up`, from beside that agent.

It only watches. The answer is held back until no agent has more to log, also where they all
start again on a finished run, whose results are there from the first moment.
"""

import subprocess
import sys
import time
from pathlib import Path

from adjourn.daemon.client import NoAnswerError, Target, fetch_each, fetch_status
from adjourn.daemon.status import AgentStatus
from adjourn.results.places import plan_places
from adjourn.status import Status

_LOOK_SECONDS = 1.0
_QUIET_SECONDS = 3.0
_PATIENCE_SECONDS = 120.0
"""For an agent that is gone for good, once the watched one has ended."""
_GOES_ON = (Status.WAITING, Status.RUNNING, Status.NEIGHBOR_LOST, Status.CANCELLED)
_LEAVING = (
    "To leave, press Ctrl-C. `docker compose down -v` then removes the containers and this run."
)


def main(plan: str, agent: str) -> None:
    targets = {name: place.target() for name, place in plan_places(Path(plan)).items()}
    while not _endings({agent: targets[agent]}):
        time.sleep(_LOOK_SECONDS)
    _await_quiet(targets)
    collect = [sys.executable, "-m", "adjourn_cli", "collect", plan]
    summary = subprocess.run(collect, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    verdict = "The run ended WITHOUT an answer." if summary.returncode else "The agents agree."
    # In one piece, which no other container's line can split.
    print(f"\n{verdict}\n{summary.stdout}\n{_LEAVING}", flush=True)


def _await_quiet(targets: dict[str, Target]) -> None:
    """Until all have ended and their links have stopped changing, since each change is logged."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    before = None
    while time.monotonic() < deadline:
        endings = _endings(targets)
        links = [(x.connected, x.connections, x.trouble) for each in endings for x in each.links]
        if endings and links == before:
            return
        before = links if endings else None
        time.sleep(_QUIET_SECONDS if endings else _LOOK_SECONDS)


def _endings(targets: dict[str, Target]) -> list[AgentStatus]:
    """Empty unless every one of them answers that it has ended."""
    answers = fetch_each(fetch_status, targets).values()
    ended = [a for a in answers if not isinstance(a, NoAnswerError) and a.status not in _GOES_ON]
    return ended if len(ended) == len(targets) else []


if __name__ == "__main__":
    main(*sys.argv[1:])

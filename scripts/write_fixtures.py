"""Write this release's files for tests/test_released_formats.py. Run it once for each format.

tests/fixtures/format-N   a plan, its journals and its results
tests/journals/format-N   runs of every kind, cut short, with the offers that were last sent

scripts/write_release.py adds the kinds of runs that a release has beyond these.
The certified run needs its signing keys to go on. They follow from the ids, and are not stored.
"""

import argparse
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

import cvxpy
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from google.protobuf.json_format import MessageToDict

from adjourn.daemon.certificates import key_pem
from adjourn.daemon.config import AgentConfig, load_config
from adjourn.daemon.journal import Journal
from adjourn.daemon.loading import load_host, load_node
from adjourn.daemon.publishing import write_interval
from adjourn.node.participant import Participant
from adjourn.node.records import RECORD_FORMAT
from adjourn.standing.host import Host

EXAMPLES = Path(__file__).parent.parent / "examples"
GRID = EXAMPLES / "three_areas.m"
OWN = EXAMPLES / "coordination.toml"


class Cut(NamedTuple):
    plan: tuple[object, ...]
    """The arguments of `adjourn plan`."""
    rounds: int
    """Counted back from the end of the run if it is not positive."""


CUTS = {
    "first-round": Cut((GRID,), 1),
    "textbook": Cut((GRID, "--method", "textbook", "--tolerance", 1e-4), 110),
    "soc": Cut((GRID, "--model", "soc"), 15),
    "ac": Cut((GRID, "--model", "ac"), 15),
    "own-problem": Cut((OWN,), 22),
    "async": Cut((GRID, "--termination", "async"), 12),
    "closing-basic": Cut((GRID, "--termination", "basic"), -1),
    "closing-paused": Cut((GRID, "--pause"), -2),
    "closing-certified": Cut((GRID, "--termination", "certified"), -1),
    "closing-async": Cut((GRID, "--termination", "async"), -1),
    "finished": Cut((GRID,), 0),
}


def adjourn(*arguments: object) -> None:
    command = [sys.executable, "-m", "adjourn_cli", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def derive_signing_key(agent: str, folder: Path) -> str:
    """Write a key that anybody can make again, and return its public half."""
    key = Ed25519PrivateKey.from_private_bytes(hashlib.sha256(agent.encode()).digest())
    (folder / "signing.pem").write_bytes(key_pem(key))
    return key.public_key().public_bytes_raw().hex()


def derive_signing_keys(plan: Path) -> None:
    """Put such keys in place of a plan's own."""
    for agent, old in json.loads((plan / "plan.json").read_text())["public_keys"].items():
        new = derive_signing_key(agent, plan / agent)
        for file in (plan / "plan.json", *plan.glob("*/agent.toml")):
            file.write_text(file.read_text().replace(old, new))


def configs_in(plan: Path) -> dict[str, AgentConfig]:
    return {it.parent.name: load_config(it) for it in sorted(plan.glob("*/agent.toml"))}


def position(node: Participant) -> tuple[int, int]:
    """Its interval, which is 1 in a single run, and its round."""
    return node.course.attempt.interval if isinstance(node, Host) else 1, node.round


def play(
    plan: Path, rounds: int = sys.maxsize, interval: int = sys.maxsize
) -> dict[str, Participant]:
    """Step all agents together, as their daemons would, up to a round or to the end.

    In a series, that round is one of `interval`.
    """
    configs, journals = configs_in(plan), {}
    nodes: dict[str, Participant] = {}

    def goes_on(node: Participant) -> bool:
        return node.ready and position(node) < (interval if isinstance(node, Host) else 1, rounds)

    with ExitStack() as stack:
        for agent, config in configs.items():
            journals[agent] = journal = stack.enter_context(closing(Journal(config.journal_path)))
            nodes[agent] = (load_host if config.series.file else load_node)(config, journal)
        for agent, node in nodes.items():
            for neighbor in node.spec.shares:
                for frame in node.unacknowledged(neighbor):
                    nodes[neighbor].receive(agent, frame)
        while going := {agent: node for agent, node in nodes.items() if goes_on(node)}:
            batches = {a: it.open_round(it.close_round()(), 0.0) for a, it in going.items()}
            for agent, batch in batches.items():
                if batch.record:
                    journals[agent].append(batch.record)
                for neighbor, frame in batch.frames.items():
                    nodes[neighbor].receive(agent, frame)
                if isinstance(host := nodes[agent], Host):
                    for ended in host.take_ended():
                        write_interval(configs[agent], ended)
    return nodes


def pack(folder: Path, archive: Path) -> None:
    """Without private keys. `archive` gets the ending .tar.xz."""
    for cache in list(folder.rglob("__pycache__")):
        shutil.rmtree(cache)
    for key in (*folder.rglob("signing.pem"), *folder.rglob("key.pem")):
        key.unlink()
    shutil.make_archive(str(archive), "xztar", folder, owner="root", group="root")


def write_cut(cut: Cut, archive: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        plan, whole = Path(scratch, "plan"), Path(scratch, "whole")
        adjourn("plan", *cut.plan, "--insecure", "--out", plan)
        derive_signing_keys(plan)
        results = [node.result for node in play(shutil.copytree(plan, whole)).values()]
        last = max(result.stop_round for result in results if result)
        nodes = play(plan, cut.rounds if cut.rounds > 0 else last + (cut.rounds or 1))
        if any(node.finished for node in nodes.values()) and cut.rounds:
            sys.exit(f"{archive.name}: the run ends in round {last}; choose an earlier cut")
        facts: dict[str, Any] = {
            "cvxpy": cvxpy.__version__,
            "cost": sum(result.cost or 0.0 for result in results if result),
            "rounds": {agent: node.round for agent, node in nodes.items()},
            "sent": {
                agent: {n: MessageToDict(node.unacknowledged(n)[-1]) for n in node.spec.shares}
                for agent, node in nodes.items()
                if not node.finished
            },
        }
        (plan / "facts.json").write_text(json.dumps(facts))
        pack(plan, archive)


def write_release(folder: Path) -> None:
    adjourn("plan", GRID, "--insecure", "--out", folder / "interrupted")
    play(folder / "interrupted", 15)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        plan, finished = scratch / "plan", folder / "finished"
        adjourn("plan", GRID, "--insecure", "--termination", "certified", "--out", plan)
        for agent, node in play(plan).items():
            assert node.result is not None
            (finished / agent).mkdir(parents=True)
            (finished / agent / "result.json").write_text(node.result.model_dump_json())
        shutil.copy(plan / "plan.json", finished)
        adjourn("collect", finished, "--out", scratch / "collected")
        shutil.copy(scratch / "collected" / "result.json", folder)
        adjourn("simulate", EXAMPLES / "false-claim.json", "--out", scratch / "simulated")
        shutil.copy(scratch / "simulated" / "result.json", folder / "simulation.json")
        for model in ("soc", "ac"):
            adjourn("plan", GRID, "--insecure", "--model", model, "--out", scratch / model)
            shutil.copy(scratch / model / "2" / "problem.npz", folder / f"{model}-problem.npz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=Path, default=EXAMPLES.parent / "tests")
    tests = parser.parse_args().tests.absolute()
    # What a release has written stays as it is.
    if not (release := tests / "fixtures" / f"format-{RECORD_FORMAT}").exists():
        write_release(release)
    for name, cut in CUTS.items():
        archive = tests / "journals" / release.name / name
        if not archive.with_suffix(".tar.xz").exists():
            write_cut(cut, archive)


if __name__ == "__main__":
    main()

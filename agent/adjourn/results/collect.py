"""Gathering a plan's results: from the agents' folders, or else from the agents themselves."""

import time
from pathlib import Path

from adjourn.daemon.config import RESULT_FILE
from adjourn.node.result import AgentResult
from adjourn.planning.manifest import Manifest, read_manifest
from adjourn.results.run_result import RunResult, combine
from adjourn.stored import read_stored

_RETRY_SECONDS = 1.0


def collect(folder: Path, *, ask_agents: bool = True, wait_seconds: float = 0.0) -> RunResult:
    manifest = read_manifest(folder)
    deadline = time.monotonic() + wait_seconds
    results: dict[str, AgentResult] = {}
    while True:
        paths = {a: folder / a / RESULT_FILE for a in manifest.addresses if a not in results}
        results |= {a: read_stored(path, AgentResult) for a, path in paths.items() if path.exists()}
        missing = {a: f"there is no {path}" for a, path in paths.items() if a not in results}
        if missing and ask_agents:
            _ask(folder, manifest, results, missing)
        if not missing or time.monotonic() >= deadline:
            return combine(manifest, results, missing)
        time.sleep(_RETRY_SECONDS)


def _ask(
    folder: Path, manifest: Manifest, results: dict[str, AgentResult], missing: dict[str, str]
) -> None:
    # Imported here so that reading finished folders loads no gRPC.
    from adjourn.daemon.client import NoAnswerError, fetch_each, fetch_result
    from adjourn.results.watchlist import plan_targets

    targets = plan_targets(folder, manifest)
    for agent, answer in fetch_each(fetch_result, {a: targets[a] for a in missing}).items():
        if isinstance(answer, NoAnswerError):
            missing[agent] = str(answer)
        else:
            results[agent] = answer
            del missing[agent]

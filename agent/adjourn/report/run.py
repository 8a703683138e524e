"""A finished run, series or simulation, from wherever it was left."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from adjourn.daemon.config import RESULT_FILE
from adjourn.errors import InputError
from adjourn.node.result import AgentResult
from adjourn.planning.manifest import MANIFEST_FILE, OWNERS_MANIFEST_FILE
from adjourn.results.collect import collect_any
from adjourn.results.run_result import RunResult
from adjourn.results.series_result import SeriesResult, model_of
from adjourn.simulation.outcome import Outcome
from adjourn.stored import read_stored_as

Run = RunResult | Outcome


def read_run(path: Path) -> Run | SeriesResult:
    """`path` is a result file, its folder, or a plan or owner's folder with results."""
    file = path / RESULT_FILE if path.is_dir() else path
    planned = (path / MANIFEST_FILE).is_file() and not file.exists()
    if planned or (path / OWNERS_MANIFEST_FILE).is_file():
        found = collect_any(path, ask_agents=False)
        if isinstance(found, RunResult) and not found.agents:
            raise InputError(
                f"no agent has left a result in {path} ({next(iter(found.missing.values()))}). If"
                f" they ran elsewhere, fetch their results with `adjourn collect {path} --out DIR`"
                " and report on DIR"
            )
        return found
    if path.is_dir() and not file.exists():
        raise InputError(
            f"{path} has neither {RESULT_FILE} nor {MANIFEST_FILE}: name the --out folder of"
            " solve, demo, collect or simulate, a finished plan,"
            " or an owner's folder after `adjourn join`"
        )
    run = read_stored_as(file, _model_of)
    if isinstance(run, AgentResult):
        raise InputError(f"{file} is the result of agent {run.agent} alone; name the whole plan")
    assert isinstance(run, RunResult | SeriesResult | Outcome)
    return run


def _model_of(content: Mapping[str, Any]) -> type[BaseModel]:
    if content.get("agent"):
        return AgentResult
    return model_of(content) if content.get("run_id") else Outcome

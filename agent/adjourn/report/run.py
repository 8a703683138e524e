"""A finished run or simulation, from wherever it was left."""

from pathlib import Path

from pydantic import BaseModel

from adjourn.daemon.config import RESULT_FILE
from adjourn.errors import InputError
from adjourn.planning.manifest import MANIFEST_FILE, OWNERS_MANIFEST_FILE
from adjourn.results.collect import collect
from adjourn.results.run_result import RunResult, read_result
from adjourn.simulation.outcome import Outcome
from adjourn.stored import read_stored

Run = RunResult | Outcome


class _Either(BaseModel):
    format: int = RunResult.model_fields["format"].default
    run_id: str | None = None
    """A simulation has none."""
    agent: str | None = None
    """Only one agent's own result has it."""


def read_run(path: Path) -> Run:
    """`path` is a result file, its folder, or a plan or owner's folder with results."""
    file = path / RESULT_FILE if path.is_dir() else path
    planned = (path / MANIFEST_FILE).is_file() and not file.exists()
    if planned or (path / OWNERS_MANIFEST_FILE).is_file():
        run = collect(path, ask_agents=False)
        if not run.agents:
            raise InputError(
                f"no agent has left a result in {path} ({next(iter(run.missing.values()))}). If"
                f" they ran elsewhere, fetch their results with `adjourn collect {path} --out DIR`"
                " and report on DIR"
            )
        return run
    if path.is_dir() and not file.exists():
        raise InputError(
            f"{path} has neither {RESULT_FILE} nor {MANIFEST_FILE}: name the --out folder of"
            " solve, demo, collect or simulate, a finished plan,"
            " or an owner's folder after `adjourn join`"
        )
    kind = read_stored(file, _Either)
    if kind.agent:
        raise InputError(f"{file} is the result of agent {kind.agent} alone; name the whole plan")
    return read_result(file) if kind.run_id else read_stored(file, Outcome)

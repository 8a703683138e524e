"""From whatever a user names to a job."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from adjourn.errors import InputError
from adjourn.grid.formulation import Formulation
from adjourn.jobs.job import Job


def load_job(
    source: Mapping[str, Any] | str | os.PathLike[str],
    *,
    links: Iterable[Sequence[str]] | None = None,
    limits: object = None,
    model: str | None = None,
    areas: int | None = None,
    partition: Path | None = None,
    costs: Path | None = None,
    textbook: bool = False,
    angles_only: bool = False,
    local: bool = True,
    series: bool = False,
) -> Job:
    """`source` is agents by id, a problem file (.toml), or a grid as `load_case` takes it.

    Unless the run is `local`, agents' private data may be out of reach. For a `series`, every
    compiled problem is a `VaryingProblem`.
    """
    # Each of these loads cvxpy, which an error in the options need not wait for.
    from adjourn.grid.reading.formats.read import is_grid
    from adjourn.jobs.from_grid import grid_job
    from adjourn.jobs.from_models import job_from_agents, job_from_file

    grid = os.fspath(source) if isinstance(source, os.PathLike) else source
    named = grid if isinstance(grid, str) else None
    of_grid = is_grid(grid) if named is None else Path(named).suffix.lower() != ".toml"
    for option, value in {"links": links, "limits": limits}.items():
        if value is not None and (of_grid or named is not None):
            other = named or "a grid"
            raise InputError(f"{option} go with agents given in Python, not with {other}")
    if of_grid:
        if model is not None and model not in tuple(Formulation):
            raise InputError(f"model: {model!r} is not one of {', '.join(Formulation)}")
        return grid_job(
            grid,
            Formulation(model or Formulation.DC),
            areas=areas,
            partition_file=partition,
            costs=costs,
            textbook=textbook,
            angles_only=angles_only,
            series=series,
        )
    grid_only = {"model": model, "areas": areas, "partition": partition, "criterion": angles_only}
    for option, given in (grid_only | {"costs": costs}).items():
        if given:
            raise InputError(f"{option} is an option for grids only")
    if isinstance(source, str | os.PathLike):
        return job_from_file(Path(source), local=local, series=series)
    return job_from_agents(source, links, limits, series=series)

"""The arguments of `solve` and `prepare`, each declared once, and the job that they describe."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from adjourn.audit.faults import ValueFault
from adjourn.errors import InputError, some
from adjourn.jobs.job import Job
from adjourn.jobs.load import load_job
from adjourn.launching.progress import Progress
from adjourn.launching.spreading.cores import check_processes
from adjourn.launching.watch import Watching
from adjourn.planning.options import Options
from adjourn.problems.agent import AnyAgent
from adjourn.termination import Fault

_Given = ParamSpec("_Given")
_Gathered = TypeVar("_Gathered")
_Returned = TypeVar("_Returned")


@dataclass(frozen=True)
class Arguments:
    """Those that both take. One that is named like a field of `Options` is passed on to it."""

    problem: Mapping[str, AnyAgent] | Mapping[str, Any] | str | os.PathLike[str]
    _: KW_ONLY
    termination: str = "fault-tolerant"
    tolerance: float | None = None
    max_rounds: int | None = None
    tolerate: int = 0
    faults: Mapping[str, Sequence[Fault]] | None = None
    value_faults: Mapping[str, Sequence[ValueFault]] | None = None
    audit: bool = True
    links: Iterable[Sequence[str]] | None = None
    limits: Mapping[str, tuple[Any, Any]] | None = None
    model: str | None = None
    areas: int | None = None
    costs: str | os.PathLike[str] | None = None
    compare: bool = False
    daemons: bool = False
    processes: int | None = None
    out: str | os.PathLike[str] | None = None
    on_round: Callable[[Progress], object] | None = None
    time_limit: float | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        check_processes(self.processes, daemons=self.daemons)

    def watching(self) -> Watching:
        return Watching(self.on_round, self.time_limit, self.progress)

    def options(self) -> Options:
        names = (field.name for field in fields(self) if field.name in Options.model_fields)
        return Options.checked(**{name: getattr(self, name) for name in names})

    def job(self, *, series: bool) -> Job:
        if not isinstance(self.costs, str | os.PathLike | None):
            raise InputError(f"costs is the path of a CSV file, not a {type(self.costs).__name__}")
        job = load_job(
            self.problem,
            links=self.links,
            limits=self.limits,
            model=self.model,
            areas=self.areas,
            costs=None if self.costs is None else Path(self.costs),
            series=series,
        )
        if self.daemons and job.opaque and isinstance(self.problem, Mapping):
            raise InputError(
                f"agent {some(job.opaque)}: a daemon can run a ProxAgent only if it builds it"
                " itself, so name its factory in a problem file"
            )
        return job

    @property
    def folder(self) -> Path | None:
        return Path(self.out) if self.out else None


@dataclass(frozen=True, kw_only=True)
class SolveArguments(Arguments):
    series: str | os.PathLike[str] | None = None
    deadline: float | None = None
    cold: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.series is None and (self.deadline is not None or self.cold):
            raise InputError("deadline and cold are for the intervals of a series")
        if not isinstance(self.series, str | os.PathLike | None):
            kind = type(self.series).__name__
            raise InputError(f"series is the path of a CSV file, not a {kind}")


def taking(
    gather: Callable[_Given, _Gathered],
) -> Callable[[Callable[[_Gathered], _Returned]], Callable[_Given, _Returned]]:
    """Give a function of one dataclass that class's signature, for callers, `help` and mypy."""

    def spread(function: Callable[[_Gathered], _Returned]) -> Callable[_Given, _Returned]:
        returned = inspect.signature(function).return_annotation
        signature = inspect.signature(gather).replace(return_annotation=returned)

        @wraps(function)
        def call(*args: _Given.args, **kwargs: _Given.kwargs) -> _Returned:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            return function(gather(*args, **kwargs))

        vars(call)["__signature__"] = signature
        return call

    return spread

"""Flags that commands take together, and what the library makes of them."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any

from adjourn.errors import InputError
from adjourn_cli import options as opt
from adjourn_cli.output import note

if TYPE_CHECKING:
    from adjourn.jobs.job import Job
    from adjourn.planning.options import Options


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each parameter that is a dataclass, in its place."""
    groups: dict[str, tuple[Any, list[str]]] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(kind := parameter.annotation, type) and is_dataclass(kind):
            fields = inspect.signature(kind).parameters
            groups[name] = kind, list(fields)
            flat += fields.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def gather(**given: Any) -> None:
        for name, (kind, fields) in groups.items():
            given[name] = kind(**{field: given.pop(field) for field in fields})
        command(**given)

    by_keyword = [each.replace(kind=each.KEYWORD_ONLY) for each in flat]
    vars(gather)["__signature__"] = inspect.Signature(by_keyword)
    gather.__annotations__ = {each.name: each.annotation for each in flat}
    return gather


@dataclass(frozen=True)
class Problem:
    case: opt.Case
    model: opt.Model = None
    areas: opt.Areas = None
    partition: opt.Partition = None
    costs: opt.Costs = None
    method: opt.Method = "accelerated"
    criterion: opt.Criterion = "full"

    def load(self, *, local: bool, series: bool) -> "Job":
        from adjourn.jobs.load import load_job

        job = load_job(
            self.case,
            model=self.model,
            areas=self.areas,
            partition=self.partition,
            costs=self.costs,
            textbook=self.method == "textbook",
            angles_only=self.criterion == "angles",
            local=local,
            series=series,
        )
        for remark in job.notes:
            note(remark)
        return job


@dataclass(frozen=True)
class Stopping:
    termination: opt.Termination = "fault-tolerant"
    tolerance: opt.Tolerance = None
    max_rounds: opt.MaxRounds = None
    tolerate: opt.Tolerate = 0
    pause: opt.Pause = False

    def options(self, **others: object) -> "Options":
        from adjourn.planning.options import Options

        return Options.checked(**vars(self), **others)


@dataclass(frozen=True)
class Lies:
    faulty: opt.Faulty = None
    faulty_until: opt.FaultyUntil = opt.PAPER_LAST_LIE
    value_fault: opt.ValueFaults = None
    no_audit: opt.NoAudit = False

    def choices(self) -> dict[str, object]:
        from adjourn.termination.faults import paper_attack

        liars = filter(None, map(str.strip, (self.faulty or "").split(",")))
        return {
            "faults": dict.fromkeys(liars, paper_attack(self.faulty_until)),
            "value_faults": _value_faults(self.value_fault or []),
            "audit": not self.no_audit,
        }


@dataclass(frozen=True)
class Intervals:
    deadline: opt.Deadline = None
    cold: opt.Cold = False
    absent: opt.Absent = None

    def choices(self, has_series: object) -> dict[str, object]:
        need_series(has_series, **vars(self))
        return vars(self) | {"absent": _absences(self.absent or [])}


@dataclass(frozen=True)
class Launch:
    in_process: opt.InProcess = False
    processes: opt.Processes = None
    insecure: opt.Insecure = False
    time_limit: opt.TimeLimit = None
    out: opt.ResultFolder = None
    no_progress: opt.NoProgress = False

    def arguments(self, *, compare: bool) -> dict[str, Any]:
        from adjourn.launching.spreading.cores import check_processes
        from adjourn.launching.watch import Watching

        check_processes(self.processes, daemons=not self.in_process)
        return {
            "daemons": not self.in_process,
            "insecure": self.insecure,
            "compare": compare,
            "out": self.out,
            "watching": Watching(time_limit=self.time_limit, progress=not self.no_progress),
        }


def _absences(texts: list[str]) -> dict[str, list[tuple[int, int]]]:
    found: dict[str, list[tuple[int, int]]] = {}
    for text in texts:
        match = re.fullmatch(r"(.+):([0-9]{1,9})(?:-([0-9]{1,9}))?", text.strip())
        if not match or int(match[3] or match[2]) < int(match[2]):
            raise InputError(f"--absent: {text!r} is not ID:FIRST-LAST, such as 2:5-10")
        found.setdefault(match[1], []).append((int(match[2]), int(match[3] or match[2])))
    return found


def _value_faults(texts: list[str]) -> dict[str, list[dict[str, object]]]:
    found: dict[str, list[dict[str, object]]] = {}
    form = r"([^:]+):([^:]+)(?::([0-9]{1,9})(?:-([0-9]{1,9}))?(?::([^:]+))?)?"
    for text in texts:
        if not (match := re.fullmatch(form, text.strip())):
            raise InputError(
                f"--value-fault: {text!r} is not ID:KIND[:ROUNDS[:SIZE]], such as 2:steer:20"
            )
        agent, kind, first, last, size = match.groups()
        if not 1 <= int(first or 1) <= int(last or first or 1):
            raise InputError(f"--value-fault: the rounds of {text!r} must count up, from 1")
        fault = {"kind": kind, "rounds": [[first or 1, last]]} | ({"size": size} if size else {})
        found.setdefault(agent, []).append(fault)
    return found


def need_series(has_series: object, **flags: object) -> None:
    for flag, given in flags.items():
        if given and not has_series:
            raise InputError(f"--{flag} is for the intervals of a series")

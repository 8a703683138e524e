"""The table that goes with a job."""

import re
from pathlib import Path

from adjourn.errors import InputError
from adjourn.jobs.job import Job
from adjourn.problems.varying import VaryingProblem
from adjourn.series.shape import demo_series
from adjourn.series.table import Series, read_series


def series_of(job: Job, path: Path) -> Series:
    """Each column must be some agent's input, as far as the planner can know."""
    own = [names for names in job.inputs.values() if names is not None]
    known = len(own) == len(job.problems)
    return read_series(path, {name for names in own for name in names} if known else None)


def made_up_day(job: Job, intervals: int) -> Series:
    """For a grid: each area's load rises and falls below the case's."""
    if not job.model:
        raise InputError("--intervals makes up a grid's loads; for your own problem give --series")
    problems = (each for each in job.problems.values() if isinstance(each, VaryingProblem))
    inputs = {name: value for problem in problems for name, value in problem.inputs.items()}
    loads = {name: mw for name, mw in inputs.items() if re.fullmatch(r"area \d+ load", name)}
    return demo_series(loads, intervals)

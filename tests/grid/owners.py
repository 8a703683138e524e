"""Runs in which each agent's problem comes from a file of its own."""

import tempfile
from pathlib import Path

from adjourn.grid.partitioning.area_cases import area_cases
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.writing import case_text
from adjourn.jobs.from_grid import area_part
from adjourn.jobs.job import Job
from adjourn.launching.runs import run_in_memory
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from tests.grid.restating import restated


def owners_of(case, seed=None, areas=None):
    """Each owner's case; with a seed, in its own way."""
    cases = area_cases(case, partition(case, areas).area_of)
    return cases if seed is None else {a: restated(each, a, seed) for a, each in cases.items()}


def part_of(case, agent, formulation):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "area.m"
        file.write_text(case_text(case))
        return area_part(file, agent, formulation)


def job_of(cases, formulation):
    parts = {agent: part_of(case, agent, formulation) for agent, case in cases.items()}
    rank = list(parts).index
    shares = {
        (agent, neighbor): names
        for agent, part in parts.items()
        for neighbor, names in part.shares.items()
        if rank(agent) < rank(neighbor)
    }
    problems = {agent: part.problem for agent, part in parts.items()}
    return Job("owners", problems, shares, None, tolerance=0.1, model=formulation.value)


def run_job(job, max_rounds=600):
    return run_in_memory(job, lay_out(job, Options(max_rounds=max_rounds)))

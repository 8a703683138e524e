"""A problem file of many agents, cut into what each owner would hold."""

from pathlib import Path

import tomli_w

from adjourn.files import write_whole
from adjourn.jobs.from_models import job_from_file
from adjourn.jobs.problem_file import read_problem_file
from adjourn.planning import bundles

PROBLEM_FILE = "problem.toml"


def split_problem(path: Path, folder: Path) -> dict[str, Path]:
    """A folder for each agent, with its problem file and what its factory needs."""
    whole, job = read_problem_file(path), job_from_file(path)
    bundles.check_ids(list(job.problems))
    written = {}
    with bundles.fresh_folder(folder):
        for entry in whole.agents:
            own = whole.model_dump(include={"format", "tolerance"}) | {
                "maximize": job.maximize,
                # With its links, an owner can tell when a card is missing.
                "links": [link for link in job.shares if entry.id in link],
                "agents": [entry.model_dump(exclude_defaults=True)],
            }
            if held := {name for name, agents in job.adders.items() if agents[0] == entry.id}:
                own |= whole.model_dump(include={"limits": held}, exclude_none=True)
            bundles.write_problem(job.problems[entry.id], folder / entry.id, [PROBLEM_FILE])
            written[entry.id] = folder / entry.id / PROBLEM_FILE
            write_whole(written[entry.id], tomli_w.dumps(own).encode())
    return written

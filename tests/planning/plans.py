"""Plans of agents that nobody has to build, which take no time to write."""

from dataclasses import replace
from pathlib import Path

from adjourn.daemon.certificates import Authority
from adjourn.jobs.job import Factory
from adjourn.planning.bundles import write_plan
from adjourn.planning.targets.deployment import Deployment
from tests.toys import Pull, layout_of, pull_job

ODD_IDS = ("10", "1e3", "y", "North_Sea", "north-sea", "x" * 63)


def plan_of(tmp_path, agents=ODD_IDS, *, target=None, hosts=None, files=None, **flags):
    """`files` gives each agent's own data by path; `hosts` each agent's address, in order."""
    insecure = flags.pop("insecure", False)
    problems = {}
    for agent in agents:
        source = tmp_path / "sources" / str(len(problems))
        own = files or {"data/my table.csv": f"known only to <{agent}>".encode()}
        for path, content in own.items():
            (source / path).parent.mkdir(parents=True, exist_ok=True)
            (source / path).write_bytes(content)
        problems[agent] = Factory("model:build", source, files=tuple(map(Path, own)))
    job = replace(pull_job(dict.fromkeys(agents, Pull(0.0))), problems=problems)
    if hosts:
        flags["hosts"] = tmp_path / "hosts.csv"
        flags["hosts"].write_text("".join(map("{},{}\n".format, agents, hosts)))
    deployment = Deployment(target, 7400, **flags)
    folder = tmp_path / "plan"
    manifest = write_plan(
        job,
        layout_of(job, termination="certified"),
        folder,
        deployment.addresses(agents),
        None if insecure else Authority.create(),
        deployment.write_files,
    )
    return folder, manifest


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}

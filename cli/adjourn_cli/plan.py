"""`adjourn plan`."""

from pathlib import Path
from typing import Annotated

import typer

from adjourn.errors import InputError, some
from adjourn.wording import counted
from adjourn_cli import groups
from adjourn_cli import options as opt
from adjourn_cli.output import Json, note, print_fields, print_json
from adjourn_cli.summary import describe_network, warn_of_cuts


@groups.grouped
def plan(
    *,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="A new folder for the plan.", show_default=False)
    ],
    base_port: Annotated[
        int, typer.Option(metavar="P", min=1, max=65535, help="The first port on each host.")
    ] = 7400,
    hosts: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="agent,host[:port] rows. Without it, one machine."),
    ] = None,
    target: opt.Target = None,
    image: opt.Image = None,
    executable: opt.Executable = None,
    problem: groups.Problem,
    stopping: groups.Stopping,
    lies: groups.Lies,
    series: opt.Series = None,
    intervals: opt.Intervals = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Have the agents wait for rows to be appended.")
    ] = False,
    deadline: opt.Deadline = None,
    cold: opt.Cold = False,
    deputies: Annotated[
        bool, typer.Option("--deputies", help="A neighbor stands in for an agent that is missing.")
    ] = False,
    ca_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Issue certificates from your own CA.")
    ] = None,
    ca_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="That CA's key. It is not copied.")
    ] = None,
    insecure: opt.Insecure = False,
    as_json: Json = False,
) -> None:
    """Write DIR/AGENT/agent.toml for each agent, with that agent's data and keys."""
    from adjourn.daemon.certificates import Authority
    from adjourn.grid.naming import with_names
    from adjourn.jobs.series import made_up_day, series_of
    from adjourn.planning import bundles
    from adjourn.planning.layout import lay_out
    from adjourn.planning.targets.deployment import Deployment

    if bool(ca_cert) != bool(ca_key) or (ca_cert and insecure):
        raise InputError("--ca-cert and --ca-key go together, and not with --insecure")
    groups.need_series(series or intervals, follow=follow)
    if series and intervals:
        raise InputError("give either --series or --intervals")
    authority = Authority.load(ca_cert, ca_key) if ca_cert and ca_key else Authority.create()
    deployment = Deployment(target, base_port, hosts, image, executable)
    bundles.check_unused(out)
    of_series = {"deadline": deadline, "cold": cold, "follow": follow, "deputies": deputies}
    choices = stopping.options(method=problem.method, **lies.choices(), **of_series)
    job = problem.load(local=False, series=bool(series or intervals))
    table = series_of(job, series) if series else None
    table = made_up_day(job, intervals) if intervals else table
    if table and (unseen := [agent for agent in job.problems if job.inputs.get(agent) is None]):
        note(
            f"warning: agent {some(unseen)} gets every column, since its model is not built here;"
            " to keep others' data from it, plan without --series and give each agent its own table"
        )
    layout = lay_out(job, choices)
    agents = list(layout.specs)
    addresses = deployment.addresses(agents, job.area_names)
    manifest = bundles.write_plan(
        *(job, layout, out, addresses, None if insecure else authority, deployment.write_files),
        series=table,
        for_series=job.for_series(),
    )

    warn_of_cuts(manifest)
    if as_json:
        folders = {a: {"address": addresses[a], "folder": str(out / a)} for a in agents}
        description = manifest.model_dump(mode="json", exclude={"addresses", "labels"})
        print_json(description | {"folder": str(out), "agents": folders})
        return
    tolerated = "any" if manifest.termination.signed else "none"
    if stopping.termination == "fault-tolerant":
        tolerated = f"{manifest.tolerates} anywhere, and more if they do not cut the network"
    print_fields(
        [
            ("plan", out),
            ("network", describe_network(manifest, len(agents), len(manifest.status_only_links))),
            ("agents", ", ".join(with_names(agents, job.area_names))),
            ("termination", manifest.termination),
            ("liars tolerated", tolerated),
            ("series", table and counted(len(table.rows), "row")),
            ("deputies", ", ".join(f"{d} for {a}" for a, d in manifest.deputies.items())),
            ("links", "NOT encrypted or authenticated" if insecure else "mutual TLS"),
            *deployment.next_steps(out),
        ]
    )

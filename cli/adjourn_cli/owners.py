"""`adjourn init` and `adjourn join`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from adjourn_cli import groups
from adjourn_cli import options as opt
from adjourn_cli.output import Json, note, print_fields, print_json
from adjourn_cli.summary import describe_network, warn_of_cuts


@groups.grouped
def init(
    *,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="Your area (.m, .mat) or problem file (.toml).", show_default=False
        ),
    ],
    agent: Annotated[
        str,
        typer.Option(
            metavar="ID", help="Your id; for a grid, your buses' area.", show_default=False
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="DIR",
            help="A new folder; or your own again, to change the data and keep the keys.",
            show_default=False,
        ),
    ],
    address: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where your neighbors reach you.")
    ] = None,
    dial_only: Annotated[
        bool, typer.Option("--dial-only", help="Nobody can reach you, as behind NAT.")
    ] = False,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where to listen, if not on the address's port."),
    ] = None,
    proxy: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="ADJOURN_PROXY", help="Dial through this HTTP CONNECT proxy."
        ),
    ] = None,
    model: opt.Model = None,
    costs: opt.Costs = None,
    stopping: groups.Stopping,
    deputy: Annotated[
        str | None,
        typer.Option(metavar="ID", help="In a series, this neighbor stands in if you are missing."),
    ] = None,
    renew: Annotated[
        bool, typer.Option("--renew", help="Replace the TLS key, which makes a new card.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Make one owner's keys and its public card. No data and no key leaves DIR."""
    from adjourn.owners.card import CARD_FILE
    from adjourn.owners.init import Reach, initialize

    reach, options = Reach(address, dial_only, listen, proxy), stopping.options()
    done = initialize(
        file, agent, out, reach, options, model=model, renew=renew, deputy=deputy, costs=costs
    )
    for remark in done.notes:
        note(remark)
    card, path, folder = done.card, out / CARD_FILE, shlex.quote(str(out))
    if as_json:
        said = card.model_dump(mode="json", include={"agent", "address", "neighbors", "settings"})
        more = {"folder": str(out), "card": str(path), "card_is_new": done.card_is_new}
        print_json(said | more | {"notes": done.notes})
        return
    if done.card_is_new:
        steps = [("send to all", path), ("then", f"adjourn join {folder} CARD...")]
    else:
        steps = [("card", "unchanged"), ("for a new run", f"adjourn join {folder} --run NAME")]
    print_fields(
        [
            ("agent", card.agent),
            ("address", card.address or "none: it dials its neighbors"),
            ("neighbors", ", ".join(card.neighbors or ())),
            ("shares", ", ".join(card.shares)),
            *steps,
        ]
    )


def join(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Your folder from init.", show_default=False)
    ],
    cards: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="CARD...",
            help="Everybody's card, yours included or not.  [default: those of the last join]",
            show_default=False,
        ),
    ] = None,
    run: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="For another run on the same cards. All give the same name."
        ),
    ] = "",
    target: opt.Target = None,
    image: opt.Image = None,
    executable: opt.Executable = None,
    as_json: Json = False,
) -> None:
    """Derive the run from everybody's cards, and write DIR/agent.toml."""
    from adjourn.owners.join import join
    from adjourn.planning.targets import deployment

    deployment.check_flags(target, image, executable)
    done = join(folder, cards or (), run)
    manifest, place = done.manifest, shlex.quote(str(folder))
    steps = [("start with", f"adjourn agent {place} --stay"), ("then", f"adjourn collect {place}")]
    if target:
        steps = deployment.write_for_owner(
            target, folder, done.config, image=image, executable=executable
        )
    warn_of_cuts(manifest)
    agents = list(manifest.addresses)
    if as_json:
        own = {"agent": done.config.agent, "agents": agents, "fingerprint": done.fingerprint}
        print_json(
            manifest.model_dump(mode="json", exclude={"labels"}) | own | {"folder": str(folder)}
        )
        return
    print_fields(
        [
            ("run", manifest.run_id),
            ("fingerprint", f"{done.fingerprint} (every owner must see the same)"),
            ("network", describe_network(manifest, len(agents), len(manifest.status_only_links))),
            ("agents", ", ".join(agents)),
            ("neighbors", ", ".join(each.id for each in done.config.neighbors if not each.standby)),
            ("termination", manifest.termination),
            ("last run kept in", done.put_away),
            *steps,
        ]
    )

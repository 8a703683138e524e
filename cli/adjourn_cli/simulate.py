"""`adjourn simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adjourn.errors import InputError
from adjourn.files import name_of
from adjourn.status import Status
from adjourn_cli.options import ModeName
from adjourn_cli.output import Json, format_table, note, plain, print_fields, print_json
from adjourn_cli.summary import describe_network

if TYPE_CHECKING:
    from adjourn.simulation.outcome import Outcome
    from adjourn.simulation.scenario import Scenario
    from adjourn.simulation.transcript import Transcript


def simulate(
    scenario: Annotated[
        Path,
        typer.Argument(
            metavar="SCENARIO.json",
            help="The network, the rounds in which each agent is satisfied, and the lies.",
            show_default=False,
        ),
    ],
    termination: Annotated[
        ModeName | None, typer.Option(help="Use this mode, not the scenario's.")
    ] = None,
    tolerate: Annotated[
        int,
        typer.Option(metavar="F", min=0, help="Add links until F liars cannot cut the network."),
    ] = 0,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Use this seed for random lies.")
    ] = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Tell what each agent does, round by round.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write DIR/result.json.")] = None,
    as_json: Json = False,
) -> None:
    """Run the stopping protocols alone, on scripted criteria and lies."""
    from adjourn.simulation import outcome

    script = _load(scenario, tolerate, termination=termination, seed=seed)
    try:
        watchers = [transcript(as_json)] if trace else []
        result = outcome.simulate(script, *watchers, name=name_of(scenario))
    except InputError as error:
        raise InputError(f"{scenario}: {error}") from None
    if out:
        from adjourn.results.simulated import write_outcome

        write_outcome(result, out)
    if as_json:
        print_json(result.model_dump(mode="json"))
    else:
        print(end="\n" * trace)
        _print_outcome(result)
    if result.status is not Status.CONVERGED:
        raise typer.Exit(1)


def transcript(as_json: bool) -> "Transcript":
    from adjourn.simulation.transcript import Transcript

    return Transcript(note if as_json else lambda line: print(plain(line)))


def _load(path: Path, tolerate: int, **overrides: object) -> "Scenario":
    from adjourn.planning.topology import survey
    from adjourn.simulation.scenario import read_scenario

    scenario = read_scenario(path)
    changes = {name: value for name, value in overrides.items() if value is not None}
    if tolerate:
        added = survey(scenario.agents, scenario.edges, tolerate).status_only
        changes["edges"] = [*scenario.edges, *added]
    return scenario.varied(**changes)


def _describe_window(result: "Outcome") -> str | None:
    if result.window is None or result.window_needed is None:
        return None
    if result.window_needed <= result.window:
        return f"{result.window}, which the links kept"
    if result.window_needed > result.stop_round:
        return f"{result.window}, which the links did not keep, nor any other"
    return f"{result.window}, but the links needed {result.window_needed}"


def _print_outcome(result: "Outcome") -> None:
    print_fields(
        [
            ("status", result.status),
            ("reason", result.reason),
            ("termination", result.termination),
            ("network", describe_network(result, len(result.agents))),
            ("window", _describe_window(result)),
            ("solution round", result.solution_round),
            ("stop round", result.stop_round),
            ("liars", ", ".join(result.faulty)),
            ("stopped early", ", ".join(result.stopped_early)),
        ]
    )
    endings = {
        (each.status, each.solution_round, each.stop_round) for each in result.agents.values()
    }
    if len(endings) > 1:
        rows = (
            (agent, each.status, each.solution_round, each.stop_round, each.reason)
            for agent, each in result.agents.items()
        )
        print("\n" + format_table(("agent", "status", "solution", "stop", "reason"), rows))
    accusations = [
        (suspect.agent, agent, suspect.round, suspect.evidence)
        for agent, each in result.agents.items()
        for suspect in each.suspects
    ]
    if accusations:
        print("\n" + format_table(("suspect", "caught by", "round", "evidence"), accusations))

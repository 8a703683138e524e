"""`adjourn stress`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from adjourn.errors import InputError
from adjourn_cli.options import ModeName
from adjourn_cli.output import Json, format_table, note, print_fields, print_json
from adjourn_cli.simulate import transcript

if TYPE_CHECKING:
    from adjourn.simulation.series.stress import SeriesReport
    from adjourn.simulation.stress import StressReport
    from adjourn.termination import Mode

_PROGRESS_RUNS = 5000
_COLUMNS = {
    "runs": "runs",
    "violations": "violations",
    "with_liars": "with liars",
    "liar_caught": "liar caught",
    "left_behind": "left behind",
    "different_rounds": "different rounds",
    "different_certificates": "different certificates",
    "outside_assumptions": "outside assumptions",
    "early_outside_assumptions": "of those, early",
    "changing_links": "changing links",
    "outside_window": "outside the window",
    "split_outside_window": "of those, split",
}


def stress(
    runs: Annotated[int, typer.Option(metavar="N", min=1, help="How many runs to draw.")] = 1000,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="The first run's seed; the others count up.")
    ] = 0,
    termination: Annotated[
        ModeName | None, typer.Option(help="Test this mode only.  [default: all]")
    ] = None,
    replay: Annotated[
        int | None, typer.Option(metavar="SEED", min=0, help="Tell one run round by round.")
    ] = None,
    exhaustive: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=5,
            help="Draw nothing: check every network of up to N agents. 4 takes minutes.",
        ),
    ] = None,
    series: Annotated[
        bool, typer.Option("--series", help="Test standing agents: crashes, cuts and stand-ins.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Test the stopping guarantees against random networks, criteria and lies."""
    from adjourn.termination import Mode

    mode = Mode(termination) if termination else None
    if replay is not None and exhaustive is not None:
        raise InputError("give --replay or --exhaustive, not both")
    if series and exhaustive is not None:
        raise InputError("give --series or --exhaustive, not both")
    if replay is not None:
        broken = (_replay_series if series else _replay)(replay, mode, as_json)
    elif exhaustive is not None:
        broken = _check_all(exhaustive, mode, as_json)
    else:
        broken = (_draw_series if series else _draw)(runs, seed, mode, as_json)
    if broken:
        raise typer.Exit(1)


def _draw(runs: int, seed: int, mode: "Mode | None", as_json: bool) -> bool:
    from adjourn.simulation import stress

    report = stress.stress(stress.random_scenarios(runs, seed, mode), _show_progress)
    if as_json:
        print_json(report.model_dump(mode="json"))
    else:
        _print_tallies(report)
        only = f" --termination {mode}" if mode else ""
        for failure in report.failures:
            print(
                f"adjourn stress{only} --replay {failure.scenario.seed}  # {failure.violations[0]}"
            )
    return bool(report.violations)


def _check_all(most_agents: int, mode: "Mode | None", as_json: bool) -> bool:
    from adjourn.simulation import exhaustive, free_liar, stress
    from adjourn.termination import Mode

    modes = [mode] if mode else list(Mode)
    report = stress.stress(exhaustive.all_scenarios(most_agents, modes), _show_progress)
    search = free_liar.search_liars(most_agents if Mode.FAULT_TOLERANT in modes else 0)
    if as_json:
        print_json(report.model_dump(mode="json") | {"free_liar": search.model_dump()})
    else:
        _print_tallies(report)
        for failure in report.failures:
            print(f"{failure.violations[0]}\n  {failure.scenario.model_dump_json()}")
        if search.placements:
            print(
                f"fault-tolerant against a free liar: {search.placements} placements, "
                f"{search.states:,} states, {len(search.early_stops)} early stops",
                *search.early_stops,
                sep="\n  ",
            )
    return bool(report.violations or search.early_stops)


def _replay(seed: int, mode: "Mode | None", as_json: bool) -> bool:
    from adjourn.simulation.adversary import draw_scenario
    from adjourn.simulation.guarantees import violations
    from adjourn.simulation.scripted import Simulation

    scenario = draw_scenario(seed, mode)
    if not as_json:
        print(scenario.model_dump_json(), end="\n\n")
    broken = violations(Simulation(scenario).run(transcript(as_json)))
    _show_replayed(broken, scenario.model_dump(mode="json"), as_json)
    return bool(broken)


def _draw_series(runs: int, seed: int, mode: "Mode | None", as_json: bool) -> bool:
    from adjourn.simulation.series.stress import stress_series

    report = stress_series(range(seed, seed + runs), mode, _show_progress)
    if as_json:
        print_json(report.model_dump(mode="json"))
    else:
        print(format_table(("", "runs"), ((name, f"{n:,}") for name, n in report.seen.items())))
        print(f"\n{report.runs:,} runs, {report.violations} broke a guarantee")
        only = f" --termination {mode}" if mode else ""
        for failed, broken in report.failures.items():
            print(f"adjourn stress --series{only} --replay {failed}  # {broken[0]}")
    return bool(report.violations)


def _replay_series(seed: int, mode: "Mode | None", as_json: bool) -> bool:
    from adjourn.simulation.series.adversary import draw_series
    from adjourn.simulation.series.guarantees import violations
    from adjourn.simulation.series.trial import Trial

    scenario = draw_series(seed, mode)
    if not as_json:
        print(json.dumps(asdict(scenario)), end="\n\n")
    broken = violations(Trial(scenario, None if as_json else print).play())
    _show_replayed(broken, asdict(scenario), as_json)
    return bool(broken)


def _show_replayed(broken: list[str], scenario: object, as_json: bool) -> None:
    if as_json:
        print_json({"violations": broken, "scenario": scenario})
    else:
        print()
        print_fields([("violation", each) for each in broken] or [("violations", "none")])


def _show_progress(report: "StressReport | SeriesReport") -> None:
    if report.runs % _PROGRESS_RUNS == 0:
        note(f"{report.runs:,} runs, {report.violations} violations")


def _print_tallies(report: "StressReport") -> None:
    tallies = report.modes.values()
    rows = (
        (label, *(f"{getattr(tally, field):,}" for tally in tallies))
        for field, label in _COLUMNS.items()
    )
    print(format_table(("", *report.modes), rows))
    print(f"\n{report.runs:,} runs, {report.violations} broke a guarantee")

"""A series as a whole, and as files."""

import csv
import json
import weakref

import pytest

from adjourn.errors import InputError
from adjourn.results.combining import combine
from adjourn.results.export import prepare_output, write_output
from adjourn.results.gathering import Gathering
from adjourn.results.series_result import read_any_result
from adjourn.status import Status


def gather(made, intervals, endings=None, **more):
    gathering = Gathering(made.manifest, **more)
    for results in intervals:
        gathering.add(results)
    return gathering.finish(made.endings(len(intervals)) if endings is None else endings)


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_the_whole_has_the_gravest_status_and_names_the_intervals(line):
    failed = [line.failed(2), line.failed(3), line.failed(4, Status.INFEASIBLE)]
    series = gather(line, [line.interval(1), *failed, line.interval(5)])
    assert (series.status, series.reason) == (
        "infeasible",
        "infeasible in 1 of 5 intervals (4); deadline-missed in 2 of 5 intervals (2-3)",
    )
    assert [each.fallback and each.fallback.label for each in series.intervals[2:]] == [
        *["12:01"] * 2,
        None,
    ]
    assert [each.objective is None for each in series.intervals] == [0, 1, 1, 1, 0]


def test_converged_intervals_make_no_converged_series_until_it_has_ended(line):
    intervals = [line.interval(1), line.interval(2)]
    assert gather(line, intervals).status == "converged"
    assert gather(line, intervals, {}).status == "waiting"
    assert gather(line, intervals, line.endings(2, Status.CANCELLED)).status == "cancelled"
    assert gather(line, intervals, line.endings(2, Status.INFEASIBLE)).status == "infeasible"
    assert gather(line, []).status == "unconfirmed"


def test_an_agent_that_is_replaced_to_the_last_need_not_end(line):
    endings = line.endings(2)
    del endings["c"]
    series = gather(line, [line.interval(1), line.interval(2, ["c"], "b")], endings)
    assert (series.status, list(series.missing)) == ("converged", ["c"])


def test_results_taken_one_by_one_give_the_same_series_and_are_let_go(line):
    def made(number):
        absent = 3 <= number <= 9
        return line.interval(number, ["c"], "b", held=2) if absent else line.interval(number)

    gathering, taken = Gathering(line.manifest), []
    for number in range(1, 21):
        for result in made(number).values():
            gathering.take(result)
            taken.append(weakref.ref(result))
    assert sum(each() is not None for each in taken) <= 12
    series = gathering.finish(line.endings(20))
    assert series == gather(line, [made(number) for number in range(1, 21)])
    assert series.intervals[8].held_cost == pytest.approx(2 * line.single["c"].cost)


def test_a_central_solve_contradicts_a_wrong_interval_but_not_one_with_a_stand_in(line):
    intervals = [line.interval(1), line.interval(2), line.interval(3, ["c"], "b")]
    series = gather(line, intervals, central=lambda _: line.cost)
    assert [bool(each.contradiction) for each in series.intervals] == [False, True, False]
    assert series.contradiction.startswith("interval 2: ")
    assert series.gap == pytest.approx(1)


def test_the_tables_hold_agreed_figures_only_and_labels_stay_text(grid, tmp_path):
    intervals = [grid.failed(1), grid.interval(2), grid.interval(3, ["1"], "2")]
    for each in intervals[1].values():
        each.label = "=été"
    series = gather(grid, intervals, out=tmp_path)
    assert read_any_result(tmp_path).model_dump_json() == series.model_dump_json()
    assert [row["label"] for row in table(tmp_path / "intervals.csv")] == [
        "12:01",
        "'=été",
        "12:03",
    ]
    single = combine(grid.manifest, grid.single)
    prices = [bus["lmp"] for bus in single.buses if bus["area"] == "1"]
    missed, agreed, replaced = (row["area 1"] for row in table(tmp_path / "area_prices.csv"))
    assert (missed, float(agreed), replaced) == ("", pytest.approx(sum(prices) / len(prices)), "")
    ties = [each["p_mw"] for each in single.branches if each["from_area"] != each["to_area"]]
    for row in table(tmp_path / "tie_flows.csv")[1:]:
        assert list(map(float, list(row.values())[2:])) == pytest.approx(ties, abs=0.1)
    marks = {(row["interval"], row["held_from"]) for row in table(tmp_path / "generators.csv")}
    assert marks == {("2", ""), ("3", ""), ("3", "2")}
    assert json.loads((tmp_path / "intervals" / "000002.json").read_text())["buses"] == single.buses


def test_an_earlier_result_is_replaced_and_a_users_files_are_kept(line, tmp_path):
    interrupted = Gathering(line.manifest, out=tmp_path)
    for number in (1, 2):
        interrupted.add(line.interval(number))
    assert read_any_result(tmp_path).status == "running"
    (tmp_path / "intervals" / "notes.txt").write_text("mine")
    gather(line, [line.interval(1)], out=tmp_path)
    assert {it.name for it in (tmp_path / "intervals").iterdir()} == {"000001.json", "notes.txt"}
    assert len(table(tmp_path / "intervals.csv")) == 1

    prepare_output(tmp_path)
    write_output(combine(line.manifest, line.single), tmp_path)
    assert {it.name for it in tmp_path.rglob("*.*")} == {"result.json", "values.csv", "notes.txt"}
    with pytest.raises(InputError, match="intervals is not from an earlier run"):
        Gathering(line.manifest, out=tmp_path)

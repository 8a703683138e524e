"""Standing daemons on three areas in a row, with one cheap and one dear generator."""

import functools
import shutil

import pytest

from adjourn.daemon import log
from adjourn.daemon.config import interval_path
from adjourn.daemon.narration import NarratedFeed
from adjourn.jobs.from_grid import grid_job
from adjourn.results.collect import collect_any, collect_series
from adjourn.results.verification import check_certificate
from adjourn.series.table import append_row, open_feed
from adjourn.standing.result import IntervalResult
from tests.conftest import ROOT
from tests.daemon.cluster import eventually


@functools.cache
def job():
    return grid_job(ROOT / "examples" / "three_areas.m", series=True)


def cost(middle_mw):
    """The line to area 3 is full, so its own generator makes 50 MW at 40 $/MWh."""
    return 10 * (middle_mw + 60) + 40 * 50


def stand(make_cluster, *, follow, **choices):
    cluster = make_cluster(job(), **choices)
    cluster.table = cluster.folder / "loads.csv"
    for agent in cluster.agents:
        series = cluster.config(agent).series.model_dump(exclude_unset=True)
        cluster.configure(agent, series=series | {"file": cluster.table, "follow": follow})
    return cluster


def add(cluster, number, middle_mw):
    values = {"area 2 load": middle_mw}
    append_row(cluster.table, values, f"2030-07-01 {number:02}:00", values)


def ended(cluster, agent, number):
    path = interval_path(cluster.folder / agent, number)
    eventually(path.exists)
    return IntervalResult.model_validate_json(path.read_bytes())


def test_a_killed_cut_vertex_is_replaced_and_returns_by_itself(make_cluster, tmp_path):
    cluster = stand(make_cluster, follow=True, deputies=True, termination="certified")
    cluster.configure(timeouts={"absent_seconds": 2})
    cluster.start()
    add(cluster, 1, 90)
    for agent in cluster.agents:
        assert ended(cluster, agent, 1).status == "converged"
    cluster.processes["2"].kill()
    add(cluster, 2, 95)
    add(cluster, 3, 100)
    for agent in "13":
        assert [each.agent for each in ended(cluster, agent, 3).stand_ins] == ["2"]
    assert cluster.await_status("1").series.with_stand_ins == 2

    cluster.start("2")
    assert ended(cluster, "2", 3).status == "absent"
    for agent in "13":
        cluster.await_status(agent, lambda it: not any(x.silent_seconds for x in it.links))
    add(cluster, 4, 105)
    for agent in cluster.agents:
        ended(cluster, agent, 4)
    lines = collect_series(cluster.folder).intervals
    assert [line.stand_ins for line in lines] == [[], ["2"], ["2"], []]
    expected = [cost(90), cost(90), cost(90), cost(105)]
    assert [line.objective for line in lines] == pytest.approx(expected, rel=1e-4)

    afar = shutil.copytree(cluster.folder / "operator", tmp_path / "afar" / "operator").parent
    shutil.copy(cluster.folder / "plan.json", afar)
    over_grpc = collect_series(afar)
    assert (over_grpc.status, over_grpc.missing) == ("running", {})
    assert [line.objective for line in over_grpc.intervals] == [line.objective for line in lines]
    assert check_certificate(cluster.folder).certified == 4


def test_a_deadline_passes_without_a_neighbor_and_the_series_still_ends(make_cluster):
    cluster = stand(make_cluster, follow=False, deadline=0.3)
    add(cluster, 1, 90)
    add(cluster, 2, 95)
    cluster.start("1")
    result = cluster.finish("1")["1"]
    assert (result.status, result.series.missed_deadlines) == ("deadline-missed", 2)
    assert "without agent 2" in ended(cluster, "1", 2).reason


def test_a_series_goes_on_with_added_rows_but_not_with_changed_ones(make_cluster):
    cluster = stand(make_cluster, follow=False)
    for number, middle_mw in ((1, 90), (2, 95)):
        add(cluster, number, middle_mw)
        cluster.start()
        cluster.finish()
    series = collect_series(cluster.folder)
    assert series.status == "converged"
    assert [each.objective for each in series.intervals] == pytest.approx(
        [cost(90), cost(95)], rel=1e-4
    )

    cluster.table.write_text(cluster.table.read_text().replace("90", "80"))
    cluster.start("2")
    assert cluster.exit_code("2") == 2
    assert "loads.csv: rows that have been solved have changed" in cluster.log("2")
    assert collect_series(cluster.folder, ask_agents=False).status != "converged"


def test_a_lost_journal_leaves_the_others_part_to_fall_back_on(make_cluster):
    cluster = stand(make_cluster, follow=True)
    add(cluster, 1, 90)
    cluster.start()
    for agent in cluster.agents:
        ended(cluster, agent, 1)
    cluster.processes["3"].kill()
    cluster.exit_code("3")
    for file in (cluster.folder / "3").glob("journal.db*"):
        file.unlink()
    cluster.start("3")
    eventually((cluster.folder / "3" / "intervals.1").exists)
    assert ended(cluster, "3", 1).status == "absent"

    first = collect_series(cluster.folder).intervals[0]
    assert first.status == "unconfirmed"
    assert first.reason == "agent 3 went on with no result of this interval"
    schedule = collect_any(cluster.folder, interval=2).schedule
    assert (schedule.interval, schedule.others) == (1, ["3"])
    assert [each["p_mw"] for each in schedule.generators] == pytest.approx([150], rel=1e-4)


def test_the_log_tells_once_why_no_row_comes(tmp_path, monkeypatch):
    lines = []
    monkeypatch.setattr(log, "info", lambda _, line: lines.append(line))
    table = tmp_path / "loads.csv"
    feed = NarratedFeed(open_feed(table, ["area 2 load"], follow=True))
    assert [feed.take(), feed.take()] == [None, None]
    table.write_text("time,area 2 load,area 3 load\nnoon,9")
    assert [feed.take(), feed.take()] == [None, None]
    table.write_text("time,area 2 load,area 3 load\nnoon,90,110\n")
    assert [feed.take().values, feed.take()] == [{"area 2 load": 90}, None]
    missing, ignored, unfinished = lines
    assert missing.startswith(f"waiting for a row: {table}")
    assert ignored.endswith("not read: area 3 load")
    assert unfinished.endswith("the last row has no line end yet")


def test_an_agent_that_solves_once_is_refused_by_one_with_a_series(make_cluster):
    cluster = stand(make_cluster, follow=False)
    add(cluster, 1, 90)
    cluster.configure("3", series={})
    cluster.start()
    for result in cluster.finish().values():
        assert result.status == "refused"
        assert "only 2 runs a series" in result.reason

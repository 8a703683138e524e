"""`collect`, `verify` and `report` on what standing agents have left in their folders."""

import json
import shutil

import pytest

from adjourn.daemon.config import interval_path
from adjourn.results.collect import collect_any
from adjourn.results.gathering import Gathering
from adjourn.status import Status
from tests.commands import invoke, invoke_json


@pytest.fixture
def plan(line, tmp_path):
    """The second interval is late, and agent c is down in the third."""
    intervals = [line.interval(1), line.failed(2), line.interval(3, ["c"], "b", held=1)]
    endings = line.endings(4, Status.DEADLINE_MISSED)
    return line.write_plan(tmp_path / "plan", [*intervals, line.interval(4)], endings)


def test_a_series_is_a_table_of_intervals_and_fails_unless_all_converged(plan):
    result = invoke_json("collect", plan, exit_code=1)
    assert (result["status"], result["ended"]) == ("deadline-missed", True)
    assert [each["stand_ins"] for each in result["intervals"]] == [[], [], ["c"], []]
    rows = invoke("collect", plan).stdout.splitlines()
    assert rows[2].split()[:3] == ["2", "12:02", "deadline-missed"]
    assert rows[2].endswith("too late; fall back on interval 1 (12:01)")
    assert rows[3].endswith("stand-in for agent c")


def test_of_many_intervals_only_the_notable_are_listed(line, tmp_path):
    intervals = [line.interval(k, ["c"] * (k == 7), "b") for k in range(1, 31)]
    shown = invoke("collect", line.write_plan(tmp_path, intervals, line.endings(30)))
    assert shown.exit_code == 0
    assert [row.split()[0] for row in shown.stdout.splitlines() if "12:" in row] == ["7"]


def test_a_missed_interval_alone_gives_the_schedule_to_fall_back_on(plan):
    result = invoke_json("collect", plan, "--interval", 2, exit_code=1)
    assert result["fallback"] == {"number": 1, "label": "12:01"}
    assert result["schedule"] == invoke_json("collect", plan, "--interval", 1)
    assert "The schedule to fall back on:" in invoke("collect", plan, "--interval", 2).stdout
    assert "ended after 4 intervals" in invoke("collect", plan, "--interval", 5).stderr


def test_without_an_agent_the_others_part_of_the_schedule_is_given(plan):
    shutil.rmtree(plan / "c")
    run = collect_any(plan, interval=2, ask_agents=False)
    assert (run.schedule.others, list(run.schedule.values)) == (["c"], ["a", "b"])
    statuses = [each.status for each in collect_any(plan, ask_agents=False).intervals]
    assert statuses == ["waiting", "deadline-missed", "converged", "waiting"]


def test_a_lost_or_stray_file_never_passes(plan):
    interval_path(plan / "a", 1).unlink()
    assert collect_any(plan).intervals[0].status == "unconfirmed"
    shutil.copy(interval_path(plan / "a", 4), interval_path(plan / "a", 20200717))
    refused = invoke("collect", plan)
    assert (refused.exit_code, "is of interval 4" in refused.stderr) == (2, True)


def test_owners_parts_pool_to_the_whole(line, plan, tmp_path):
    intervals = [line.interval(1), line.failed(2), line.interval(3, ["c"], "b", held=1)]
    for agent in "abc":
        others = sorted(set("abc") - {agent})
        part = Gathering(line.manifest, others=others, out=tmp_path / agent)
        for results in (*intervals, line.interval(4)):
            if agent in results:
                part.take(results[agent])
        own = part.finish({agent: line.endings(4, Status.DEADLINE_MISSED)[agent]})
    assert own.intervals[2].status == "absent"
    parts = [tmp_path / agent for agent in "abc"]
    assert invoke_json("collect", *parts, exit_code=1) == invoke_json("collect", plan, exit_code=1)
    assert "is being read" in invoke("collect", *parts, "--out", parts[0]).stderr


def test_a_plan_a_collected_series_and_one_interval_each_verify_and_have_a_page(plan, tmp_path):
    invoke("collect", plan, "--out", tmp_path / "out")
    for source in (plan, tmp_path / "out"):
        finding = invoke_json("verify", source)
        assert (finding["intervals"], finding["certified"], finding["signatures"]) == (4, 3, 9)
    third = interval_path(tmp_path / "out", 3)
    assert invoke_json("verify", third)["valid"]
    assert invoke_json("verify", third, "--plan", plan)["valid"]
    for source, shown in ((plan, "Misses and stand-ins"), (third, "agent b for agent c")):
        invoke_json("report", source, "--out", tmp_path / "page.html")
        assert shown in (tmp_path / "page.html").read_text()


def borrow_a_certificate(files):
    files[4]["certificate"] = files[1]["certificate"]


def relabel_a_borrowed_certificate(files):
    files[4]["certificate"] = files[1]["certificate"] | {"run_id": files[4]["run_id"]}


def copy_a_whole_interval(files):
    files[4] = files[1]


def alter_a_consent(files):
    files[3]["consents"][0]["interval"] = 2


def drop_a_consent(files):
    files[3]["consents"] = []


def hide_a_missed_interval(files):
    del files["series"]["intervals"][1]


def call_a_missed_interval_converged(files):
    files["series"]["intervals"][1]["status"] = "converged"


@pytest.mark.parametrize(
    "forge",
    [
        borrow_a_certificate,
        relabel_a_borrowed_certificate,
        copy_a_whole_interval,
        alter_a_consent,
        drop_a_consent,
        hide_a_missed_interval,
        call_a_missed_interval_converged,
    ],
)
def test_verify_accepts_no_forgery(plan, tmp_path, forge):
    out = tmp_path / "out"
    collect_any(plan, out=out)
    paths = {"series": out / "result.json"} | {k: interval_path(out, k) for k in (1, 3, 4)}
    files = {name: json.loads(path.read_text()) for name, path in paths.items()}
    forge(files)
    for name, path in paths.items():
        path.write_text(json.dumps(files[name]))
    assert invoke_json("verify", out, "--plan", plan, exit_code=1)["faults"]

import json

import pytest

from adjourn.launching.runs import run_in_memory
from adjourn.node.result import AgentResult
from adjourn.results.export import write_output
from adjourn.status import Status
from tests.commands import SMALL_GRID, invoke, invoke_json
from tests.report.runs import made_up_grid, simulated
from tests.toys import Pull, layout_of, line_job, pull_job


def page_of(folder):
    answer = invoke_json("report", folder)
    assert answer["report"] == str(folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def test_a_solved_grid_shows_its_cost_dispatch_prices_and_ties(tmp_path):
    (tmp_path / "grid.m").write_text(SMALL_GRID)
    result = invoke_json("solve", tmp_path / "grid.m", "--in-process", "--out", tmp_path / "run")
    page = page_of(tmp_path / "run")
    for words in (
        f"{result['objective']:,.2f} $/h",
        "Dispatch by area",
        "Prices by area",
        "2 ties",
    ):
        assert words in page
    assert "not confirmed" not in page


def test_a_problem_cut_short_shows_its_variables_as_not_confirmed(tmp_path):
    job = line_job()
    write_output(run_in_memory(job, layout_of(job, max_rounds=2)), tmp_path)
    page = page_of(tmp_path)
    assert "Variables (not confirmed)" in page
    assert 'class="bad">round-limit' in page
    assert "No optimum is known" in page
    assert "MW" not in page


def test_a_run_that_failed_at_once_says_why(tmp_path):
    job = pull_job({"a": Pull(1.0, fails=(1, Status.INFEASIBLE)), "b": Pull(2.0)})
    write_output(run_in_memory(job, layout_of(job)), tmp_path)
    assert "as scripted" in page_of(tmp_path)


def test_a_plan_is_reported_from_the_results_that_its_agents_left(tmp_path):
    plan = tmp_path / "plan"
    (tmp_path / "grid.m").write_text(SMALL_GRID)
    assert invoke("plan", tmp_path / "grid.m", "--out", plan, "--insecure").exit_code == 0
    assert "adjourn collect" in invoke("report", plan).stderr

    run_id = json.loads((plan / "plan.json").read_text())["run_id"]
    left = AgentResult(run_id=run_id, agent="1", neighbors=["2"], status="cancelled", stop_round=1)
    (plan / "1" / "result.json").write_text(left.model_dump_json())
    assert page_of(plan).count("<td>no result</td>") == 2


def test_a_simulation_is_reported_where_out_says(tmp_path):
    (tmp_path / "result.json").write_text(simulated().model_dump_json())
    assert invoke("report", tmp_path / "result.json", "--out", tmp_path / "a.html").exit_code == 0
    assert "Adjourn simulation" in (tmp_path / "a.html").read_text(encoding="utf-8")


def uneven_trace():
    run = made_up_grid(["a", "b", "c"], 40)
    run.agents["b"].trace.cost.pop()
    return run.model_dump_json()


@pytest.mark.parametrize(
    ("content", "out", "message"),
    [
        (None, "a.html", "has neither result.json nor plan.json"),
        ("{", "a.html", "not valid JSON"),
        ('{"format": 99}', "a.html", "newer release"),
        (uneven_trace(), "a.html", "agents.b.trace"),
        ("{}", "result.json", "must name a file that ends in .html"),
    ],
    ids=["empty", "cut short", "newer", "uneven", "overwriting"],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, content, out, message):
    if content:
        (tmp_path / "result.json").write_text(content)
    result = invoke("report", tmp_path, "--out", tmp_path / out)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == [content] * bool(content)

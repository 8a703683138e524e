"""`adjourn verify` on results that somebody has edited."""

import copy
import json

import cvxpy as cp
import pytest

import adjourn
from adjourn.daemon.config import load_config
from tests.commands import SMALL_GRID, invoke, invoke_json
from tests.conftest import ROOT
from tests.owners.sites import init, join_all, refusal, run_from_folders

GRID = ROOT / "examples" / "three_areas.m"
CERTIFIED = ("--termination", "certified")


@pytest.fixture(scope="module")
def grid():
    return invoke_json("solve", GRID, "--in-process", *CERTIFIED)


def agents():
    x, y, own = cp.Variable(2, name="level"), cp.Variable(2, name="level"), cp.Variable(name="own")
    return {
        "a": adjourn.Agent(cp.Problem(cp.Minimize(cp.sum_squares(x - 1) + own**2)), [x]),
        "b": adjourn.Agent(cp.Problem(cp.Minimize(cp.sum_squares(y - 5)), [y <= 2]), [y]),
    }


@pytest.fixture(scope="module")
def model():
    return adjourn.solve(agents(), termination="certified").details


@pytest.fixture
def verify(tmp_path):
    def verify(result, edit=None):
        result = copy.deepcopy(result)
        if edit:
            edit(result)
        (tmp_path / "result.json").write_text(json.dumps(result))
        return invoke_json("verify", tmp_path, exit_code=int(bool(edit)))

    return verify


def shift(*path):
    def edit(result):
        for key in path[:-1]:
            result = result[key]
        result[path[-1]] += 0.01

    return edit


def tie(result):
    return next(row for row in result["branches"] if row["from_area"] != row["to_area"])


def test_true_results_are_valid_and_say_what_is_not_signed(grid, model, verify):
    finding = verify(grid)
    assert finding["offers"] == 2 * len(grid["links"])
    assert finding["audit"]["passed"] == ["1", "2", "3"]
    assert "generators" in finding["unsigned"]
    assert "variables that are not shared, and duals" in verify(model)["unsigned"]


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda it: shift("p_mw")(tie(it)), "MW were signed"),
        (lambda it: it["branches"].remove(tie(it)), "is shown with 0 MW"),
        (lambda it: it["branches"].append(tie(it) | {"row": 99}), "branch 99 is shown with"),
        (lambda it: it["branches"].append(tie(it)), "is shown twice"),
        (lambda it: it["branches"].append(tie(it) | {"to_area": "9"}), "but 0 MW were signed"),
        (lambda it: tie(it).update(p_mw=999, p_to_mw=999 - 2 * tie(it)["p_mw"]), "with 999 MW"),
        (lambda it: it.update(model=None) or tie(it).update(p_mw=999), "with 999 MW"),
        (lambda it: it.update(status="infeasible"), "but the run is infeasible"),
        (lambda it: tie(it).pop("p_mw"), "tables are damaged"),
        (shift("base_mva"), "MW were signed"),
        (shift("objective"), "the signed costs give"),
        (shift("agents", "2", "cost"), "the cost shown of agent 2"),
        (lambda it: it["evidence"]["offers"].pop(), "is missing"),
        (lambda it: it["evidence"]["accounts"]["2"].pop(3), "earlier accounts of agent 2"),
        (lambda it: it.pop("evidence"), "the account that agent 1 has signed is not in"),
        (lambda it: it["certificate"].pop("statements"), "is not valid for round"),
        (lambda it: it["suspects"].append({"agent": "2", "round": 3, "evidence": ""}), "not show"),
    ],
)
def test_an_edited_grid_is_not_valid(grid, verify, edit, fault):
    assert fault in "\n".join(verify(grid, edit)["faults"])


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (shift("values", "a", "level", 1), "the value shown of 'level' at agent a"),
        (shift("prices", "b", "level", 0), "the price shown of 'level' at agent b"),
        (shift("evidence", "offers", 0, "values", "level", 0), "is not what it signed"),
        (shift("evidence", "offers", 1, "prices", "level", 1), "is not what it signed"),
        (lambda it: it["values"]["a"].update(level="high"), "tables are damaged"),
        (lambda it: it["values"]["a"].pop("level"), "the value shown of 'level' at agent a"),
        (lambda it: it["values"].update(c={"level": [9, 9]}), "agent c, which has no result"),
        (lambda it: it.update(model="dc") or shift("values", "a", "level", 0)(it), "value shown"),
    ],
)
def test_an_edited_model_is_not_valid(model, verify, edit, fault):
    assert fault in "\n".join(verify(model, edit)["faults"])


@pytest.mark.parametrize("offset", [0.0, 1.7e9])
def test_values_are_held_to_the_last_bit_whatever_their_size(verify, offset):
    x = cp.Variable(2, name="x")
    costs = {"a": cp.sum_squares(x - offset + 3), "b": 5 * cp.sum(x - offset)}
    problems = {a: cp.Problem(cp.Minimize(it), [x >= offset]) for a, it in costs.items()}
    posed = {agent: adjourn.Agent(it, [x]) for agent, it in problems.items()}
    result = adjourn.solve(posed, termination="certified").details
    assert verify(result)["valid"]
    assert "the value shown" in verify(result, shift("values", "a", "x", 0))["faults"][0]


def test_a_link_that_is_struck_out_convicts_nobody(grid, verify):
    finding = verify(grid, lambda it: it["links"].pop())
    assert finding["suspects"] == []
    assert "accounts for a link" in finding["faults"][0]


def test_a_plan_rules_out_another_reading_of_the_signed_figures(tmp_path):
    invoke_json("plan", GRID, "--out", tmp_path / "plan", *CERTIFIED)
    run_from_folders([tmp_path / "plan" / agent for agent in "123"])
    result = invoke_json("collect", tmp_path / "plan")
    result |= {"maximize": True, "objective": -result["objective"]}
    (edited := tmp_path / "edited.json").write_text(json.dumps(result))
    assert any("without --plan" in each for each in invoke_json("verify", edited)["unsigned"])
    faults = invoke_json("verify", edited, "--plan", tmp_path / "plan", exit_code=1)["faults"]
    assert "maximize is not that of the run" in faults[0]
    assert "the signed costs give" in faults[1]


def test_liars_who_sign_offers_that_do_not_agree_get_no_valid_result(verify):
    faults = {a: [{"kind": "steer", "target": {"level": x}}] for a, x in (("a", 0.0), ("b", 1.0))}
    result = adjourn.solve(agents(), termination="certified", value_faults=faults)
    assert result.status == "unconfirmed"
    finding = verify(result.details, lambda it: it.update(status="converged"))
    assert "agent a has signed that its offers and its neighbors' do not agree" in finding["faults"]


def test_an_attack_by_flag_is_named_by_solve_verify_and_the_report(tmp_path):
    flags = ("--in-process", *CERTIFIED, "--value-fault", "2:steer:12:0.5", "--out", tmp_path)
    solved = invoke("solve", GRID, *flags)
    assert (solved.exit_code, "failed by agent 2" in solved.stdout) == (1, True)
    assert [each["agent"] for each in invoke_json("verify", tmp_path, exit_code=1)["suspects"]] == [
        "2"
    ]
    assert invoke("report", tmp_path, "--out", tmp_path / "run.html").exit_code == 0
    assert "its own signature" in (tmp_path / "run.html").read_text()


@pytest.mark.parametrize(
    "text", ["2", "2:steer:soon", "2:bend", "2:steer:9-3", "2:steer:3:big", "2:steer:0"]
)
def test_a_bad_flag_is_refused(text):
    assert "fault" in refusal("solve", GRID, "--value-fault", text)


def test_a_plan_writes_faults_and_the_switch(tmp_path):
    invoke_json("plan", GRID, "--out", tmp_path, "--value-fault", "2:ramp:5", "--no-audit")
    config = load_config(tmp_path / "2")
    assert config.value_faults == (adjourn.ValueFault("ramp", ((5,),)),)
    assert not config.termination.audit


def test_one_owner_proves_what_its_neighbor_agreed_to(tmp_path, verify):
    (tmp_path / "grid.m").write_text(SMALL_GRID)
    invoke_json("split", tmp_path / "grid.m", "--out", tmp_path / "areas")
    folders = [init(tmp_path, a, tmp_path / "areas" / f"{a}.m", *CERTIFIED) for a in "123"]
    join_all(folders)
    run_from_folders(folders)
    part = invoke_json("collect", folders[2])
    ends = {(each["agent"], each["to"]) for each in part["evidence"]["offers"]}
    assert all("3" in link for link in ends)
    assert verify(part)["offers"] == len(ends) > 0
    assert "MW were signed" in verify(part, lambda it: shift("p_mw")(tie(it)))["faults"][0]
    assert verify(invoke_json("collect", *folders))["valid"]
    assert "all of agent 1, 2, whose cost the objective leaves out" in verify(part)["unsigned"]

    invoke_json("collect", folders[2], "--out", tmp_path / "part")
    handed = json.loads((file := tmp_path / "part" / "result.json").read_text())
    handed["parts"]["3"]["cost"] = 1.0
    file.write_text(json.dumps(handed))
    pooled = invoke_json("collect", *folders[:2], file, exit_code=1)
    assert pooled["reason"] == "the cost shown of agent 3 is not what it signed"

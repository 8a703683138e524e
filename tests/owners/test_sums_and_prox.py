"""A problem file with a limit on a sum, and an agent that has only a prox function."""

from contextlib import closing

import pytest

from adjourn.daemon.config import load_config
from adjourn.daemon.journal import Journal
from adjourn.daemon.loading import load_node
from adjourn.errors import AnotherRunError
from tests.commands import invoke_json
from tests.owners.sites import init, join_all, refusal, run_from_folders

MODELS = """
import cvxpy as cp
import numpy as np

import adjourn


def convex(wish):
    x = cp.Variable(2)
    return adjourn.Agent(cp.Problem(cp.Minimize(cp.sum_squares(x - wish))), adds={"s": x})


def opaque(wish):
    def prox(targets, penalties):
        print("solving")
        x = (2 * wish + penalties["s"] * targets["s"]) / (2 + penalties["s"])
        return {"s": x}, np.sum((x - wish) ** 2)

    return adjourn.ProxAgent(prox, adds={"s": (2,)})
"""
PROBLEM = """
limits.s.upper = [3, inf]
agents = [
    { id = "a", factory = "models:opaque", args.wish = 1 },
    { id = "b", factory = "models:convex", args.wish = 2, adds = ["s"] },
    { id = "c", factory = "models:convex", args.wish = 3 },
]
"""


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "models.py").write_text(MODELS)
    (tmp_path / "problem.toml").write_text(PROBLEM)
    return tmp_path / "problem.toml"


def check(result):
    assert (result["status"], result["objective"]) == ("converged", pytest.approx(3, rel=1e-5))
    assert result["sums"]["s"]["total"] == pytest.approx([3, 6], rel=1e-5)
    assert result["sums"]["s"]["price"] == pytest.approx([2, 0], abs=1e-5)


def test_a_plan_tells_the_limit_to_its_holder_alone_and_notices_a_changed_prox(problem, tmp_path):
    invoke_json("plan", problem, "--out", plan := tmp_path / "plan")
    assert [a for a in "abc" if "upper" in (plan / a / "agent.toml").read_text()] == ["b"]
    run_from_folders([plan / agent for agent in "abc"])
    check(invoke_json("collect", plan))

    config = load_config(plan / "a")

    def start():
        with closing(Journal(config.journal_path)) as journal:
            journal.append(load_node(config, journal).checkpoint())

    start()
    start()
    (plan / "a" / "models.py").write_text(MODELS.replace("2 * wish", "2.5 * wish"))
    with pytest.raises(AnotherRunError):
        start()


def test_separate_owners_each_learn_the_price_and_together_the_total(problem, tmp_path):
    files = invoke_json("split", problem, "--out", tmp_path / "split")["agents"]
    folders = [init(tmp_path, agent, each["file"]) for agent, each in files.items()]
    join_all(folders)
    run_from_folders(folders)
    check(invoke_json("collect", *folders))
    own = invoke_json("collect", folders[2])["sums"]["s"]
    assert own == {"total": None, "price": pytest.approx([2, 0], abs=1e-5)}


def test_owners_who_give_different_limits_cannot_join(problem, tmp_path):
    first = init(tmp_path, "b", problem)
    problem.write_text(PROBLEM.replace("inf", "9"))
    assert "limits 's' otherwise" in refusal("join", first, init(tmp_path, "c", problem))


def test_a_part_that_the_file_leaves_out_is_refused(problem):
    problem.write_text(PROBLEM.replace('adds = ["s"]', "shares = []"))
    assert "agent b: it adds to 's', but the plan" in refusal("solve", problem, "--in-process")


def test_a_sum_has_no_stand_ins(problem, tmp_path):
    assert "no stand-in" in refusal("plan", problem, "--deputies", "--out", tmp_path / "plan")
    flags = ("--agent", "c", "--dial-only", "--deputy", "b", "--out", tmp_path / "c")
    assert "no stand-in" in refusal("init", problem, *flags)

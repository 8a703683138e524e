from pathlib import Path

import cvxpy as cp
import pytest

from adjourn import Agent, InputError
from adjourn.jobs.from_models import job_from_agents, job_from_file

MODEL = """\
import cvxpy as cp
from adjourn import Agent

def build(data, size=1, note=""):
    x = cp.Variable(size, name="x")
    with open(data) as file:
        return Agent(cp.Problem(cp.Maximize(-cp.sum_squares(x - float(file.read())))), [x])
"""
FILE = """\
[[agents]]
id = 1
factory = "model:build"
args = {{ data = "one.txt", note = "{note}" }}
{first}

[[agents]]
id = "two"
factory = "model.py:build"
{second}
"""


def near(value, shape=()):
    x = cp.Variable(shape, name="x")
    return Agent(cp.Problem(cp.Minimize(cp.sum_squares(x - value))), [x])


@pytest.fixture
def write(tmp_path):
    for name, text in {"model.py": MODEL, "one.txt": "1", "two.txt": "5"}.items():
        (tmp_path / name).write_text(text)

    def write(first="", second='args.data = "two.txt"', top=""):
        path = tmp_path / "pair.toml"
        path.write_text(f"{top}\n" + FILE.format(first=first, second=second, note="long " * 99))
        return path

    return write


def test_the_central_solve_joins_the_copies_and_leaves_the_users_variables_alone():
    agents = {"a": near(1), "b": near(5)}
    job = job_from_agents(agents)
    assert (job.shares, job.maximize) == ({("a", "b"): ("x",)}, False)
    assert job.central_objective() == pytest.approx(8)
    assert agents["a"].shared[0].value is None


def test_the_objective_is_a_maximum_if_every_agent_with_a_goal_maximizes():
    x = cp.Variable(name="x")
    gain = Agent(cp.Problem(cp.Maximize(2 * x)), [x])
    limit = Agent(cp.Problem(cp.Minimize(0), [x <= 3]), [x])
    job = job_from_agents({"gain": gain, "limit": limit})
    assert (job.maximize, job.central_objective()) == (True, pytest.approx(6))
    mixed = job_from_agents({"gain": gain, "near": near(0)})
    assert (mixed.maximize, mixed.central_objective()) == (False, pytest.approx(-1))


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        (
            {"a": near(0, (2, 3)), "b": near(0, (3, 2))},
            r"'x' has shape \(2, 3\) at agent a, but shape \(3, 2\) at agent b",
        ),
        ({"a": near(0).problem}, "agent a is a Problem, not an adjourn.Agent"),
        ({1: near(0)}, "ids must be text"),
        ([near(0)], "must map ids to agents"),
        ({}, "must map ids to agents"),
    ],
)
def test_agents_that_do_not_fit_together_are_refused(agents, message):
    with pytest.raises(InputError, match=message):
        job_from_agents(agents)


def test_a_variable_in_two_problems_must_be_shared():
    problem = cp.Problem(cp.Minimize(cp.abs(cp.Variable(name="level"))))
    with pytest.raises(InputError, match="agents a and b both use variable level"):
        job_from_agents({"a": Agent(problem, []), "b": Agent(problem, [])})


def test_a_problem_file_gives_each_agent_its_own_files(write, tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "fuel.csv").touch()
    job = job_from_file(write(first='files = ["tables"]', top="tolerance = 0.01"))
    assert (job.name, job.tolerance, job.shares) == ("pair", 0.01, {("1", "two"): ("x",)})
    assert job.problems["1"].files == (Path("model.py"), Path("one.txt"), Path("tables/fuel.csv"))
    assert job.problems["two"].files == (Path("model.py"), Path("two.txt"))
    assert (job.maximize, job.central_objective()) == (True, pytest.approx(-8))


def test_a_planner_needs_no_data_of_an_agent_that_lists_its_shares(write):
    job = job_from_file(write(second='args.data = "private.txt"\nshares = ["x"]'))
    assert job.shares == {("1", "two"): ("x",)}
    with pytest.raises(InputError, match=r"agent two: .*private\.txt"):
        job.central_objective()


def test_a_local_run_checks_even_the_agents_that_list_their_shares(write):
    path = write(second='args = { data = "two.txt", size = 2 }\nshares = ["x"]')
    with pytest.raises(InputError, match="'x' has shape"):
        job_from_file(path, local=True)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"top": "format = 2"}, "format 2, from a newer release"),
        ({"top": "tolerance ="}, "not valid TOML"),
        ({"top": "tolerance = -1"}, "tolerance: "),
        ({"top": 'links = [[1, "three"]]'}, "no agent 'three'"),
        ({"first": "share = []"}, r"agents\[1\].share: unknown key"),
        ({"first": 'files = ["absent.csv"]'}, "agent 1: files: there is no absent.csv"),
        ({"first": 'files = [".."]'}, r"agent 1: files: there is no \.\. in"),
        ({"second": '[[agents]]\nid = 1\nfactory = "a:b"'}, "'1' is listed twice"),
        ({"second": 'args = { data = "two.txt", size = 2 }'}, "'x' has shape"),
    ],
)
def test_a_mistake_in_the_file_is_named(write, parts, message):
    with pytest.raises(InputError, match=f"pair.toml: .*{message}"):
        job_from_file(write(**parts))

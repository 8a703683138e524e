import gc
import weakref

import cvxpy as cp
import numpy as np
import pytest

from adjourn import Agent, InputError, Status
from adjourn.problems import storage
from adjourn.problems.agent import compile_agent
from adjourn.problems.base import SolveError
from adjourn.problems.varying import VaryingProblem

TARGET, PENALTY = np.array([0.3, -0.2]), np.array([1.0, 2.0])
OLD_CVXPY = cp.__version__.startswith("1.7.")


def varying(objective, constraints, shared):
    agent = Agent(cp.Problem(cp.Minimize(objective), constraints), {"s": shared})
    return agent, compile_agent("a", agent, series=True)


def assert_agrees_with_cvxpy(agent, problem, previous=None):
    """Both at the Parameters' present values."""
    iterate = problem.solve(TARGET, PENALTY, previous)
    own, shared = agent.problem, agent.shared["s"]
    pulled = own.objective.expr + PENALTY @ cp.square(shared - TARGET) / 2
    cp.Problem(cp.Minimize(pulled), own.constraints).solve(cp.CLARABEL, ignore_dpp=True)
    assert iterate.shared == pytest.approx(shared.value, abs=2e-4)
    assert iterate.cost == pytest.approx(own.objective.value, rel=1e-4, abs=1e-4)
    solution = problem.read(iterate)
    assert solution.values["s"] == pytest.approx(iterate.shared)
    if own.constraints:
        assert solution.duals["0"] == pytest.approx(own.constraints[0].dual_value, abs=2e-3)
    return iterate


def everywhere():
    x = cp.Variable(3, name="x")
    given = {
        "price": cp.Parameter(3, name="price"),
        "weight": cp.Parameter(name="weight", nonneg=True),
        "mix": cp.Parameter((2, 3), name="mix"),
        "cap": cp.Parameter(2, name="cap"),
        "gain": cp.Parameter(name="gain"),
    }
    price, weight, mix, cap, gain = given.values()
    cost = price @ x + weight * cp.sum_squares(x) + 3 * gain + cp.sum_squares(x - price)
    return given, *varying(cost, [mix @ x <= cap, cp.norm(x) <= 2], gain * x[:2] + cap)


def draw(given, random):
    for parameter in given.values():
        parameter.value = random.uniform(0.1, 2, parameter.shape) * (
            1 if parameter.name() in ("weight", "cap") else random.choice([-1, 1], parameter.shape)
        )
    return {
        name + (f"[{','.join(map(str, at))}]" if at else ""): float(np.asarray(it.value)[at])
        for name, it in given.items()
        for at in np.ndindex(it.shape)
    }


def test_parameters_may_stand_anywhere(tmp_path):
    (given, agent, problem), random, iterate = everywhere(), np.random.default_rng(1), None
    assert isinstance(problem, VaryingProblem)
    assert not problem.recompiles
    assert all(it.value is None for it in given.values())
    storage.save(problem, tmp_path / "problem.npz")
    stored = storage.load(tmp_path / "problem.npz")
    assert storage.digest(stored) == storage.digest(problem)
    for _ in range(4):
        values = draw(given, random)
        assert values.keys() == stored.inputs.keys()
        assert_agrees_with_cvxpy(agent, problem.at_present(), iterate)
        iterate = assert_agrees_with_cvxpy(agent, stored.at(values), iterate)


def dispatch():
    x = cp.Variable(3, name="x")
    need, cap = cp.Parameter(name="need", value=0.0), cp.Parameter(3, name="cap", value=np.ones(3))
    price = cp.Parameter(3, name="price", value=[1.0, 2.0, 3.0])
    return varying(price @ x, [cp.sum(x) == need, x >= 0, x <= cap], x[:2])[1]


def cheapest_first(values):
    """What `dispatch` comes to with next to no pull."""
    prices = [values.get(f"price[{at}]", at + 1.0) for at in range(3)]
    left, cost = values["need"], 0.0
    for at in np.argsort(prices):
        taken = min(left, values.get(f"cap[{at}]", 1.0))
        left, cost = left - taken, cost + prices[at] * taken
    return cost


def wild_intervals(count):
    random = np.random.default_rng(2)
    for _ in range(count):
        size = random.choice([1e-6, 1.0, 1.0, 1.0, 1e6])
        caps = [*size * random.choice([0, 0.5, 1, 1], 2), random.choice([3 * size, np.inf])]
        values = {f"cap[{at}]": cap for at, cap in enumerate(caps)}
        prices = {"price[0]": random.uniform(0, 4)} if random.random() < 0.3 else {}
        yield values | prices | {"need": size * random.uniform(0, 3)}


def test_an_earlier_iterate_never_passes_for_the_answer_to_new_data():
    problem, iterate, faint = dispatch(), None, np.full(2, 1e-13)
    for values in wild_intervals(40):
        now = problem.at(values)
        # The later solves go by the table.
        for _ in range(4):
            iterate = now.solve(0 * TARGET, faint, iterate)
            assert iterate.cost == pytest.approx(cheapest_first(values), rel=1e-6, abs=0)


def test_a_solve_depends_on_its_arguments_alone():
    used, iterate = dispatch(), None
    for values in wild_intervals(7):
        now, fresh = used.at(values), dispatch().at(values)
        for step in range(3):
            used.at({"need": 1.0, "price[1]": 0.1}).solve(TARGET, PENALTY, iterate)
            expected = fresh.solve(TARGET * step, PENALTY, iterate)
            iterate = now.solve(TARGET * step, PENALTY, iterate)
            assert iterate.state.tobytes() == expected.state.tobytes()


def test_new_data_may_leave_no_answer():
    x, slope, floor = cp.Variable(3), cp.Parameter(name="slope"), cp.Parameter(name="floor")
    _, problem = varying(slope * x[2], [x >= floor, x[0] <= 1], x[:2])
    good = problem.at({"slope": 1, "floor": 0})
    iterate = good.solve(TARGET, PENALTY, good.solve(TARGET, PENALTY, None))
    for slope, floor, status in ((1, 1.001, Status.INFEASIBLE), (-1, 0, Status.UNBOUNDED)):
        with pytest.raises(SolveError) as caught:
            problem.at({"slope": slope, "floor": floor}).solve(TARGET, PENALTY, iterate)
        assert caught.value.status is status


def test_the_scale_follows_the_data():
    problem = dispatch()
    large = problem.at({"need": 2e6, **{f"cap[{at}]": 1e6 for at in range(3)}})
    assert large.scale.spread == pytest.approx(1e6 * problem.at({"need": 2.0}).scale.spread)


def test_old_intervals_are_let_go():
    (given, _, problem), random, programs = everywhere(), np.random.default_rng(3), []
    for _ in range(8):
        now = problem.at(draw(given, random))
        now.solve(TARGET, PENALTY, None)
        programs.append(weakref.ref(now.program.rows))
    gc.collect()
    assert sum(it() is not None for it in programs) <= 2


@pytest.mark.parametrize(
    ("attributes", "value"),
    [
        ({"symmetric": True}, [[1, -2], [-2, 3]]),
        ({"PSD": True}, [[2, -1], [-1, 3]]),
        ({"diag": True}, [[2, 0], [0, -1]]),
        ({"nonpos": True}, [[-1, -2], [0, -3]]),
        ({"complex": True}, [[1 + 2j, 2], [-1j, 3]]),
    ],
)
def test_parameters_that_cvxpy_rewrites(attributes, value):
    x, matrix = cp.Variable(2), cp.Parameter((2, 2), name="m", **attributes)
    part = cp.imag(matrix) + 2 * cp.real(matrix) if "complex" in attributes else matrix
    agent, problem = varying(cp.sum_squares(part @ x - np.array([1, 4])), [x <= 1], x)
    matrix.value = np.array(value)
    assert problem.recompiles == (OLD_CVXPY and "complex" in attributes)
    assert_agrees_with_cvxpy(agent, problem.at_present())


@pytest.mark.skipif(OLD_CVXPY, reason="cvxpy 1.7 takes only numbers as bounds")
def test_a_parameter_may_bound_a_variable():
    top = cp.Parameter(2, name="top", value=[1.0, 1.0])
    x = cp.Variable(2, bounds=[0, top])
    _, problem = varying(-9 * cp.sum(x), [], x)
    assert problem.at({"top[1]": 2}).solve(TARGET, PENALTY, None).shared == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("attributes", "values", "message"),
    [
        ({"nonneg": True}, {"m[0,1]": -1}, r"m\[0,1\] is -1, but must be at least 0"),
        ({"bounds": [0, 5]}, {"m[1,1]": 6}, "must be at most 5"),
        ({"integer": True}, {"m[1,1]": 0.5}, "must be a whole number"),
        ({"boolean": True}, {"m[1,1]": 2}, "must be at most 1"),
        ({"diag": True}, {"m[1,0]": 2}, "must be at most 0"),
        ({"symmetric": True}, {"m[1,0]": 2}, r"symmetric, but \[0,1\] is 0 and \[1,0\] is 2"),
        ({"PSD": True}, {"m[0,0]": -1}, "must be positive semidefinite"),
        ({}, {"m": 1}, r"no parameter 'm', only m\[0,0\], m\[0,1\]"),
        ({}, {"m[0,0]": np.nan}, r"m\[0,0\] has no value"),
        ({}, {"m[0,0]": np.inf}, "an infinity that is not a limit"),
    ],
)
def test_a_value_that_is_not_allowed_is_named(attributes, values, message):
    x, matrix = cp.Variable(2), cp.Parameter((2, 2), name="m", value=np.eye(2), **attributes)
    with pytest.raises(InputError, match=message):
        varying(cp.sum_squares(matrix @ x), [], x)[1].at(values)


def test_names_that_are_missing_or_repeated():
    x = cp.Variable(2)
    one, other = (cp.Parameter(name="level", value=it) for it in (1.0, 2.0))
    _, problem = varying(0, [x[0] == one, x[1] == other + cp.Parameter()], x)
    assert list(problem.inputs) == ["level", "parameter 1 of a"]
    with pytest.raises(InputError, match="parameter 1 of a has no value"):
        problem.at_present()
    for values, expected in (({}, [1, 12]), ({"level": 5}, [5, 15])):
        now = problem.at(values | {"parameter 1 of a": 10})
        assert now.solve(TARGET, PENALTY, None).shared == pytest.approx(expected)


def test_a_model_that_is_not_dpp_is_compiled_again(tmp_path):
    x, size = cp.Variable(2), cp.Parameter(name="size", pos=True, value=1.0)
    agent, problem = varying(cp.sum_squares(x - 2) / size, [size * size * x <= 1], x)
    assert problem.recompiles
    now, first = problem.at({"size": 3.0}), problem.solve(TARGET, PENALTY, None)
    assert size.value == 1
    size.value = 3.0
    assert_agrees_with_cvxpy(agent, now, first)
    with pytest.raises(InputError, match="not DPP"):
        storage.save(problem, tmp_path / "problem.npz")


def test_a_callback_follows_the_parameter_that_is_set():
    x, size = cp.Variable(2), cp.Parameter(name="size", value=1.0)
    _, problem = varying(0, [x[0] == size, x[1] == cp.CallbackParam(lambda: size.value**2)], x)
    assert problem.at({"size": 3}).solve(TARGET, PENALTY, None).shared == pytest.approx([3, 9])


def test_every_kind_of_cone_keeps_its_rows():
    x, level = cp.Variable(3), cp.Parameter(3, name="level", pos=True)
    matrix = cp.bmat([[level[0], x[0]], [x[0], level[1] + x[1]]])
    cones = [cp.sum(x) >= -level[2], matrix >> 0, cp.PowCone3D(level[0], level[1], x[2], 0.3)]
    agent, problem = varying(cp.log_sum_exp(x - level) + cp.norm(x + 2 * level), cones, x[:2])
    level.value = np.array([0.4, 0.2, 0.9])
    assert not problem.recompiles
    assert_agrees_with_cvxpy(agent, problem.at_present())


def test_a_model_too_wide_for_cvxpys_tensors_is_compiled_again():
    x, wish = cp.Variable(20_000), cp.Parameter(20_000)
    assert varying(cp.sum_squares(x - wish), [], x[:2])[1].recompiles
    assert not varying(wish @ x, [x >= wish], x[:2])[1].recompiles

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from adjourn.errors import InputError
from adjourn.problems import nonlinear, storage
from adjourn.problems.base import SharedVariable, SolveError
from adjourn.problems.model import Model
from adjourn.problems.products import ProductModel, compile_products
from adjourn.status import Status

pytest.importorskip("casadi")

PENALTY = np.array([2.0])


def rectangle(area=4.0, longest=10.0, unit=1.0, currency=1.0):
    """The least perimeter around an area; the width is shared."""
    extra, product = cp.Variable(2), cp.Variable(1)
    sides = 1 + extra
    covers = product == area
    problem = cp.Problem(
        cp.Minimize(2 * currency * cp.sum(sides)), [covers, sides >= 0.1, sides <= longest]
    )
    model = Model(
        problem, [(SharedVariable("width"), unit * sides[0])], {"sides": sides}, {"covers": covers}
    )
    return compile_products(ProductModel(model, product, sides[:1], sides[1:], cp.Constant([0.0])))


def test_values_duals_and_cost_are_those_of_the_optimum():
    problem = rectangle()
    iterate = problem.solve(np.array([2.0]), PENALTY, None)
    solution = problem.read(iterate)
    assert iterate.cost == pytest.approx(8)
    assert dict(solution.values) == {"sides": pytest.approx([2, 2])}
    assert solution.duals["covers"] == pytest.approx([-1])


def test_the_penalty_pulls_but_is_not_part_of_the_cost():
    # At a width of 4 the perimeter's slope is 1.5, which a pull of 2 * 0.75 balances.
    iterate = rectangle().solve(np.array([4.75]), PENALTY, None)
    assert (iterate.shared[0], iterate.cost) == pytest.approx((4, 10))


def test_a_stored_problem_repeats_a_solve_to_the_last_bit(tmp_path):
    problem, iterates = rectangle(), [None]
    for target in (3.0, 50.0, 0.5, 0.6):
        iterates.append(problem.solve(np.array([target]), PENALTY, iterates[-1]))
    storage.save(problem, tmp_path / "problem.npz")
    again = storage.load(tmp_path / "problem.npz").solve(np.array([0.6]), PENALTY, iterates[-2])
    assert again.state.tobytes() == iterates[-1].state.tobytes()


@pytest.mark.parametrize("limits", [{"area": 200.0}, {"longest": 0.05}])
def test_impossible_constraints_are_infeasible(limits):
    with pytest.raises(SolveError) as raised:
        rectangle(**limits).solve(np.array([2.0]), PENALTY, None)
    assert raised.value.status is Status.INFEASIBLE


def test_a_fresh_process_solves_in_silence_without_cvxpy_or_an_options_file(tmp_path):
    storage.save(rectangle(), tmp_path / "problem.npz")
    (tmp_path / "ipopt.opt").write_text("max_iter 0\nprint_level 5\n")
    script = (
        "import sys, pathlib, numpy; from adjourn.problems import storage;"
        "storage.load(pathlib.Path('problem.npz')).solve(numpy.ones(1), numpy.ones(1), None);"
        "assert 'cvxpy' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(nonlinear, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"adjourn\[ac\]"):
        rectangle()


@pytest.mark.parametrize(("unit", "currency"), [(1e-9, 1.0), (1e5, 1e-4), (1.0, 1e7)])
def test_the_units_of_what_is_shared_and_of_the_cost_do_not_matter(unit, currency):
    problem, iterate = rectangle(unit=unit, currency=currency), None
    penalty = sparse.csc_matrix([currency * PENALTY / unit**2])
    for target, width in ((2.0, 2.0), (4.75, 4.0)):
        iterate = problem.solve(np.array([unit * target]), penalty, iterate)
        assert iterate.shared / unit == pytest.approx([width], rel=1e-9)
    assert problem.read(iterate).duals["covers"] / currency == pytest.approx([-0.5])

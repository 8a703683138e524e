import zlib
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import adjourn
from adjourn import stand_ins
from adjourn.errors import InputError
from adjourn.jobs.from_models import job_from_agents
from adjourn.problems import storage
from adjourn.problems.agent import compile_agent
from adjourn.problems.base import Iterate
from adjourn.stand_ins import packing
from adjourn.stand_ins.problem import StandIn
from adjourn.status import Status
from benchmarks.absent import run


def agent(wish, *limits, fallback=None):
    x = cp.Variable(2, name="x")
    rules = [x <= np.array(limit) for limit in limits]
    return adjourn.Agent(cp.Problem(cp.Minimize(cp.sum_squares(x - wish)), rules), [x], fallback)


def left_by(problem, values=(2.0, 0.0)) -> bytes:
    return stand_ins.make(problem, problem.at({}), Iterate(np.array(values), 0.0, np.zeros(0)))


def answer(job, data):
    results = run(job, {"gone": stand_ins.load(data)})
    assert {it.status for it in results.values()} == {Status.CONVERGED}
    return results["here"].solution().values["x"]


@pytest.mark.parametrize("held", [(1.5, -1.0), (2 + 4e-7, 1e-10)], ids=["within", "a hair outside"])
def test_the_last_agreed_values_are_held_against_a_neighbors_pull(held):
    job = job_from_agents({"gone": agent(7), "here": agent(3, (2, 0))}, series=True)
    assert answer(job, left_by(job.problems["gone"], held)) == pytest.approx(held, abs=1e-5)


def test_a_fallback_model_takes_the_place_of_held_values_also_from_a_file(tmp_path):
    gone = agent(7, fallback=agent(1, (9, 1.5)))
    job = job_from_agents({"gone": gone, "here": agent(3)}, series=True)
    storage.save(job.problems["gone"], tmp_path / "problem.npz")
    data = left_by(storage.load(tmp_path / "problem.npz"))
    assert answer(job, data) == pytest.approx([2, 1.5], abs=1e-4)


def test_a_fallback_must_share_what_its_agent_does():
    other = cp.Variable(2, name="y")
    fallback = adjourn.Agent(cp.Problem(cp.Minimize(0)), [other])
    with pytest.raises(InputError, match=r"agent a: its fallback: it shares .*'y'.*'x'"):
        compile_agent("a", agent(7, fallback=fallback), series=True)


@pytest.fixture(scope="module")
def sound():
    return left_by(compile_agent("a", agent(7), series=True))


def test_damage_is_refused_with_a_plain_error(sound):
    for data in (b"", b"junk", sound[:-3], sound + b"x", zlib.compress(b"\x91" * 10**5)):
        with pytest.raises(InputError, match="damaged"):
            stand_ins.load(data)
    whole, random, refused = zlib.decompress(sound), np.random.default_rng(0), 0
    for at in random.integers(len(whole), size=300):
        try:
            stand_ins.load(zlib.compress(whole[:at] + random.bytes(1) + whole[at + 1 :]))
        except InputError:
            refused += 1
    assert refused > 150


@pytest.mark.parametrize(
    "change",
    [
        lambda it: {"cones": replace(it.cones, second_order=[10**9])},
        lambda it: {"cones": replace(it.cones, zero=-1, nonnegative=it.limits.size + 1)},
        lambda it: {"limits": it.limits * np.nan},
        lambda it: {"rows": it.rows * 2},
        lambda it: {"shared_size": 1},
    ],
)
def test_matrices_that_a_solver_would_trip_on_are_refused(sound, change):
    good = stand_ins.load(sound)
    with pytest.raises(InputError, match="damaged"):
        stand_ins.load(
            packing.pack(StandIn(good.variables, replace(good.program, **change(good.program))))
        )


def test_too_much_is_refused_packed_or_unpacked():
    for data in (bytes(stand_ins.MAX_BYTES + 1), zlib.compress(bytes(33 << 20), 1)):
        with pytest.raises(InputError, match="larger than 8 MiB, or 32 MiB unpacked"):
            stand_ins.load(data)


def test_a_newer_format_is_refused_by_name(sound):
    newer = zlib.decompress(sound).replace(b"format\x01", b"format\x02")
    with pytest.raises(InputError, match="format 2, from a newer release"):
        stand_ins.load(zlib.compress(newer))

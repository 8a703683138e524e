import dataclasses
import json
import math
import subprocess
import sys

import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.problems.model import compile_model
from adjourn.problems.storage import FORMAT_VERSION, digest, load, save, stored_variables
from tests.problems.models import KINDS, bits, small_model, wander


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "problem.npz"
    save(compile_model(small_model("linear")), path)
    return path


def rewrite(path, **changes):
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | changes)


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_problem_solves_to_the_same_bits(kind, tmp_path):
    model = small_model(kind)
    untested = [(dataclasses.replace(v, tolerance=math.inf), it) for v, it in model.shared]
    problem = compile_model(dataclasses.replace(model, shared=untested))
    save(problem, tmp_path / "problem")
    loaded, iterate = load(tmp_path / "problem"), None
    assert loaded.variables == problem.variables
    for target, penalty in wander(0, 7, 8):
        previous, iterate = iterate, problem.solve(target, penalty, iterate)
        assert bits(loaded.solve(target, penalty, previous)) == bits(iterate)
    np.testing.assert_equal(*(dataclasses.asdict(it.read(iterate)) for it in (loaded, problem)))


def test_loading_and_solving_import_no_modelling_library(saved):
    script = f"""
import pathlib, sys, numpy, scipy.sparse
# Older releases of scipy.sparse load scipy.linalg themselves.
needed = set(sys.modules) - {{"scipy.sparse"}}
from adjourn import Agent
from adjourn.problems.storage import load
problem = load(pathlib.Path({str(saved)!r}))
problem.read(problem.solve(numpy.ones(7), numpy.ones(7), None))
print(*sorted({{"cvxpy", "casadi", "scipy.linalg", "scipy.sparse"}} & (set(sys.modules) - needed)))
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=100)
    assert output.split() == ["scipy.sparse"]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ({"format_version": FORMAT_VERSION + 1}, "newer release"),
        ({"format_version": FORMAT_VERSION, "kind": "os"}, "unknown kind"),
    ],
)
def test_a_file_from_a_later_release_is_refused(saved, header, message):
    rewrite(saved, header=np.array(json.dumps(header)))
    with pytest.raises(InputError, match=f"problem.npz: .*{message}"):
        load(saved)


def test_a_damaged_file_is_refused_or_reads_as_it_was(saved):
    content, random = saved.read_bytes(), np.random.default_rng(0)
    posed = np.ones(7), np.ones(7), None
    expected, refusals = bits(load(saved).solve(*posed)), []
    for place in random.integers(len(content), size=60):
        flipped = content[:place] + bytes([content[place] ^ 0xFF]) + content[place + 1 :]
        for damaged in (content[:place], flipped):
            saved.write_bytes(damaged)
            try:
                assert bits(load(saved).solve(*posed)) == expected
            except InputError as error:
                refusals.append(str(error))
    assert len(refusals) > 90
    assert all(str(saved) in refusal for refusal in refusals)


@pytest.mark.parametrize(
    "changes",
    [
        {"linear": np.array([{}], dtype=object)},
        {"limits": np.zeros(2)},
        {"rows/shape": np.array([1, 14])},
    ],
)
def test_pickles_and_parts_that_do_not_fit_are_refused(saved, changes):
    rewrite(saved, **changes)
    with pytest.raises(InputError, match="damaged"):
        load(saved)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.npz: No such file"):
        load(tmp_path / "absent.npz")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"price_tolerance": 6.0}, (2000.0, 500.0, 0.01)),
        ({"price_tolerance": math.inf}, (300.0, 75.0, 0.01)),
        ({"price_tolerance": 1.0, "relative": True}, (None, None, math.inf)),
    ],
)
def test_variables_of_format_1_are_restated(saved, old, new):
    kept = {"name": "x", "shape": [7], "kind": "flow", "penalty": 4.0, "start": 1.0}
    old = kept | {"tolerance": 0.01, "relative": False, "price_limit": 3e6} | old
    header = {"format_version": 1, "kind": "convex", "variables": [old]}
    rewrite(saved, header=np.array(json.dumps(header)))
    [variable] = load(saved).variables
    assert (variable.price, variable.spread, variable.tolerance) == pytest.approx(new)
    assert (variable.penalty, variable.start) == (4.0, 1.0)
    assert stored_variables(saved) == [old]


def test_terms_are_stored_and_change_neither_the_digest_nor_the_variables_form(saved, tmp_path):
    model, terms = small_model("linear"), {"reactance": 0.1, "rating": math.inf}
    shared = [(dataclasses.replace(v, subject="tie", terms=terms), it) for v, it in model.shared]
    save(compile_model(dataclasses.replace(model, shared=shared)), path := tmp_path / "terms")
    assert [(it.subject, it.terms) for it in load(path).variables] == [("tie", terms)] * 2
    assert digest(load(path)) == digest(load(saved))
    assert all("terms" not in it for it in stored_variables(path))

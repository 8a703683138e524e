"""cvxpy's Parameters as one vector: each in C order, and a complex one's real parts first."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import RLock
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from adjourn.problems.base import Vector

# Agents that run in one process may have a Parameter in common.
_LOCK = RLock()


def length(parameter: cp.Parameter) -> int:
    return int(parameter.size) * (2 if parameter.is_complex() else 1)


def read(parameters: Sequence[cp.Parameter]) -> Vector:
    """Their present values, and NaN for one that has none."""
    parts = [np.zeros(0)]
    for parameter in parameters:
        value = _value(parameter)
        if value is None:
            parts.append(np.full(length(parameter), np.nan))
            continue
        flat = np.ravel(value.toarray() if sparse.issparse(value) else value)
        parts += [flat.real, flat.imag] if parameter.is_complex() else [flat.real]
    return np.concatenate(parts, dtype=float)


def samples(parameters: Sequence[cp.Parameter]) -> Vector:
    """Values that their attributes allow, all different as far as those allow that too."""
    random, values = np.random.default_rng(0), []
    for parameter in parameters:
        value = random.uniform(1, 2, parameter.shape) * (-1 if parameter.is_nonpos() else 1)
        if parameter.is_complex():
            value = value + 1j * random.uniform(1, 2, parameter.shape)
        values.append(parameter.project(value))
    with _replaced(parameters, values):
        return read(parameters)


@contextmanager
def holding(parameters: Sequence[cp.Parameter], vector: Vector) -> Iterator[None]:
    """Give them these values for a while. They are the user's, and get their own back."""
    values = []
    for parameter in parameters:
        flat, vector = np.split(vector, [length(parameter)])
        if parameter.is_complex():
            flat = flat[: parameter.size] + 1j * flat[parameter.size :]
        values.append(flat.reshape(parameter.shape))
    with _replaced(parameters, values):
        yield


@contextmanager
def _replaced(parameters: Sequence[cp.Parameter], values: Sequence[Any]) -> Iterator[None]:
    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Reading from a sparse")
        before = [_value(it) for it in parameters]
        try:
            for parameter, value in zip(parameters, values, strict=True):
                parameter.save_value(value)
            yield
        finally:
            for parameter, value in zip(parameters, before, strict=True):
                parameter.save_value(value)


def _value(parameter: cp.Parameter) -> Any:
    if parameter.sparse_idx is None:
        return parameter.value
    return None if parameter.value_sparse is None else parameter.value_sparse.toarray()

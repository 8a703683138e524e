"""Calling a user's prox function, and trusting nothing about what it returns."""

import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np

from adjourn.problems.base import SolveError, Vector
from adjourn.problems.program import Shapes, split_named
from adjourn.status import Status


@dataclass(frozen=True, slots=True)
class Answer:
    point: Vector
    """The values that were pulled at, end to end."""
    cost: float
    values: Mapping[str, Vector]
    """Those and any others, by name."""


class Oracle:
    def __init__(self, prox: Callable[..., Any], shapes: Shapes) -> None:
        self._prox, self.shapes = prox, shapes
        self.size = sum(math.prod(shape) for shape in shapes.values())
        # A solve that missed its deadline may still be running when the next one begins.
        self._lock = Lock()

    def __call__(self, target: Vector, penalty: Vector) -> Answer:
        """Arrays are copied, so the function may keep or change them. Raises SolveError."""
        given = [split_named(it.copy(), self.shapes)[0] for it in (target, penalty)]
        with self._lock:
            try:
                returned = self._prox(*given)
            except (Exception, SystemExit) as error:
                raise _failure(f"raised {_explain(error)}") from error
            return self._read(returned)

    def _read(self, returned: object) -> Answer:
        match returned:
            case (Mapping() as named, cost):
                values = {str(name): _numbers(repr(name), it) for name, it in named.items()}
            case _:
                raise _failure(f"must return (values by name, cost), not {returned!r:.80}")
        for name, shape in self.shapes.items():
            if name not in values:
                raise _failure(f"returned no value for {name!r}")
            # Most tools give a vector as a column, and a scalar as a vector.
            if values[name].squeeze().shape != tuple(size for size in shape if size != 1):
                raise _failure(f"returned shape {values[name].shape} for {name!r}, not {shape}")
            values[name] = values[name].reshape(shape)
        if (cost := _numbers("the cost", cost)).size != 1:
            raise _failure(f"returned a cost of shape {cost.shape}, not one number")
        return Answer(joined([values[name] for name in self.shapes]), cost.item(), values)


def joined(arrays: list[Vector]) -> Vector:
    return np.concatenate([np.zeros(0), *arrays], axis=None)


def _numbers(what: str, given: object) -> Vector:
    try:
        numbers = np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise _failure(f"returned {given!r:.80} for {what}, and not real numbers") from None
    if not np.isfinite(numbers).all():
        raise _failure(f"returned NaN or an infinity for {what}")
    return numbers


def _failure(what: str) -> SolveError:
    return SolveError(Status.SOLVER_FAILED, f"its prox {what}")


def _explain(error: BaseException) -> str:
    """With the deepest line in the function's own file."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [it for it in frames if it.filename == frames[0].filename]
    where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}{where}: {error}"

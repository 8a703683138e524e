"""MATLAB's operators, and the few pure functions that case files use."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.grid.reading.casefile.values import (
    Budget,
    CaseError,
    Matrix,
    Numbers,
    Opaque,
    Struct,
    Value,
    describe,
    number_of,
    numbers_of,
    scalar,
)

_Operation = Callable[..., NDArray[Any]]

_OPERATORS: dict[str, _Operation] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "^": np.power,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}
_CONSTANTS = {"pi": math.pi, "inf": math.inf, "nan": math.nan, "eps": 2.0**-52}
_ELEMENTWISE: dict[str, _Operation] = {
    "abs": np.abs,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "ceil": np.ceil,
    "cos": np.cos,
    "exp": np.exp,
    "floor": np.floor,
    "isinf": np.isinf,
    "isnan": np.isnan,
    "log": np.log,
    "log10": np.log10,
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),  # halves go away from zero
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tan": np.tan,
}
_PAIRWISE: dict[str, _Operation] = {"max": np.fmax, "min": np.fmin}
_REDUCTIONS: dict[str, _Operation] = {
    "all": np.all,
    "any": np.any,
    "max": np.fmax.reduce,
    "min": np.fmin.reduce,
    "sum": np.sum,
}
_FILLS = {"zeros": 0.0, "ones": 1.0, "inf": math.inf, "nan": math.nan}

FUNCTIONS = frozenset(
    {*_CONSTANTS, *_ELEMENTWISE, *_REDUCTIONS, *_FILLS, "true", "false"}
    | {"find", "isempty", "length", "numel", "repmat", "size", "struct"}
)


def unary(symbol: str, value: Value, budget: Budget) -> Matrix:
    numbers = numbers_of(value)
    budget.spend_matrix(*numbers.shape)
    if symbol in ("'", ".'"):
        return Matrix(numbers.T, logical=isinstance(value, Matrix) and value.logical)
    return _matrix(numbers == 0 if symbol in ("~", "!") else -numbers if symbol == "-" else numbers)


def binary(symbol: str, left: Value, right: Value, budget: Budget) -> Matrix:
    a, b = numbers_of(left), numbers_of(right)
    if symbol == "*" and a.size != 1 and b.size != 1 and a.shape[1] == b.shape[0]:
        budget.spend_matrix(a.shape[0], b.shape[1])
        budget.spend_numbers(a.size * b.shape[1])
        return Matrix(a @ b)
    of_matrices = {"*": a.size != 1 != b.size, "/": b.size != 1, "^": a.size != 1 or b.size != 1}
    if of_matrices.get(symbol):
        raise CaseError(
            f"cannot evaluate {describe(left)} {symbol} {describe(right)}; "
            f"element by element is .{symbol}"
        )
    result = _pairwise(_OPERATORS[symbol], a, b, budget)
    if symbol.endswith("^"):
        _check_real(result.numbers, np.isnan(a) | np.isnan(b))
    return result


def span(first: Value, step: Value, last: Value, budget: Budget) -> Matrix:
    """`first:step:last`."""
    start, by, stop = number_of(first), number_of(step), number_of(last)
    # As in MATLAB, 0:0.1:0.3 reaches its end despite rounding.
    count = max((stop - start) / by + 1 + 1e-10, 0) if by else 0
    budget.spend_matrix(1, count)
    return Matrix(start + by * np.arange(int(count), dtype=np.float64)[None, :])


def call(name: str, arguments: Sequence[Value], budget: Budget) -> Value:
    """Evaluate one of FUNCTIONS."""
    for argument in arguments:
        if isinstance(argument, Matrix) and name not in ("size", "length", "numel", "isempty"):
            budget.spend_matrix(*argument.numbers.shape)
    match name, arguments:
        case (("true" | "false"), []):
            return _matrix(np.array([[name == "true"]]))
        case _, [] if name in _CONSTANTS:
            return scalar(_CONSTANTS[name])
        case "struct", []:
            return Struct()
        case _, [Matrix(x)] if name in _ELEMENTWISE:
            result = _matrix(_ELEMENTWISE[name](x))
            _check_real(result.numbers, np.isnan(x))
            return result
        case _, [Matrix(a), Matrix(b)] if name in _PAIRWISE:
            return _pairwise(_PAIRWISE[name], a, b, budget)
        case _, [Matrix(x)] if name in _REDUCTIONS and (x.size or name not in _PAIRWISE):
            axis = None if x.shape[0] == 1 or x.shape == (0, 0) else 0
            return _matrix(_REDUCTIONS[name](x, axis=axis, keepdims=True))
        case _, [_, *_] if name in _FILLS:
            rows, columns = _shape(arguments)
            budget.spend_matrix(rows, columns)
            return Matrix(np.full((rows, columns), _FILLS[name]))
        case "repmat", [Matrix(x, _, logical), _, *_]:
            down, across = _shape(arguments[1:])
            budget.spend_matrix(down * max(x.shape[0], 1), across * max(x.shape[1], 1))
            return Matrix(np.tile(x, (down, across)), logical=logical)
        case "find", [Matrix(x)]:
            found = np.flatnonzero(x.T).astype(np.float64) + 1
            return Matrix(found[None, :] if x.shape[0] == 1 else found[:, None])
        case "size", [Matrix(x)]:
            return Matrix(np.array([x.shape], np.float64))
        case "size", [Matrix(x), axis_value] if number_of(axis_value) in (1, 2):
            return scalar(x.shape[int(number_of(axis_value)) - 1])
        case "length", [Matrix(x)]:
            return scalar(max(x.shape) if x.size else 0)
        case "numel", [Matrix(x)]:
            return scalar(x.size)
        case "isempty", [Matrix(x)]:
            return _matrix(np.array([[x.size == 0]]))
        case "isempty", [Opaque(_, empty)]:
            return _matrix(np.array([[empty]]))
    raise CaseError(f"cannot evaluate {name}({', '.join(map(describe, arguments[:4]))})")


def _matrix(result: NDArray[Any]) -> Matrix:
    return Matrix(result.astype(np.float64, copy=False), logical=result.dtype == bool)


def _pairwise(operation: _Operation, a: Numbers, b: Numbers, budget: Budget) -> Matrix:
    try:
        shape = np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        sizes = f"{describe(Matrix(a))} and {describe(Matrix(b))}"
        raise CaseError(f"the sizes of {sizes} do not agree") from None
    budget.spend_matrix(*shape)
    return _matrix(operation(a, b))


def _check_real(result: Numbers, was_nan: NDArray[np.bool_]) -> None:
    if (np.isnan(result) & ~was_nan).any():
        raise CaseError("the result is not a real number")


def _shape(arguments: Sequence[Value]) -> tuple[int, int]:
    """The size that `(n)`, `(rows, columns)` or `([rows columns])` asks for."""
    sizes = [size for value in arguments for size in numbers_of(value).ravel()[:3].tolist()]
    if len(sizes) not in (1, 2) or not all(size.is_integer() for size in sizes):
        raise CaseError("a size must be one or two whole numbers")
    return max(int(sizes[0]), 0), max(int(sizes[-1]), 0)

"""Compiled problems as files: a NumPy .npz archive of plain arrays, with nothing pickled."""

import hashlib
import json
import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from adjourn.errors import InputError
from adjourn.problems.base import LocalProblem, SharedVariable

FORMAT_VERSION = 2

# Each module has `from_arrays(variables, arrays)`, and is imported only for a file of its kind.
# A release that has no series refuses the last two by name.
_MODULES = {
    "convex": "adjourn.problems.convex",
    "nonlinear": "adjourn.problems.nonlinear",
    "parameters": "adjourn.problems.parameters",
    "varying area": "adjourn.grid.varying_area",
}

_DAMAGE = (
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


@runtime_checkable
class Storable(Protocol):
    """A local problem that `save` can write."""

    @property
    def kind(self) -> str: ...

    def to_arrays(self) -> Mapping[str, NDArray[Any]]: ...


def save(problem: LocalProblem, path: Path) -> None:
    if not isinstance(problem, Storable):
        raise TypeError(f"a {type(problem).__name__} cannot be saved")
    if problem.kind not in _MODULES:
        raise InputError(
            "this model is compiled for each interval, as one that is not DPP must be. A daemon"
            " can do so only if it builds the model itself: name its factory in a problem file"
        )
    described = [asdict(variable) for variable in problem.variables]
    # Beside the variables and not in them, where a reader that knows no terms passes them by.
    terms = [{key: each.pop(key) for key in ("subject", "terms")} for each in described]
    header = {
        "format_version": FORMAT_VERSION,
        "kind": problem.kind,
        "variables": described,
        "terms": terms,
    }
    text = json.dumps(header, default=lambda number: number.item())
    arrays: dict[str, Any] = {"header": np.array(text), **problem.to_arrays()}
    for name, array in arrays.items():
        if array.dtype.hasobject:
            raise TypeError(f"{name} holds Python objects, which cannot be saved")
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def digest(problem: LocalProblem) -> str:
    """Tells one problem from another. Journals hold it, so its recipe is part of their format."""
    if not isinstance(problem, Storable):
        raise TypeError(f"a {type(problem).__name__} has no digest")
    summary = hashlib.sha256()
    for name, array in sorted(problem.to_arrays().items()):
        summary.update(f"{name} {array.dtype.str} {array.shape}".encode() + array.tobytes())
    return summary.hexdigest()[:16]


def load(path: Path) -> LocalProblem:
    with _opened(path) as archive:
        return _restore(dict(archive))


def stored_variables(path: Path) -> list[dict[str, Any]]:
    """As the file's own format describes them, which a journal of that format relies on."""
    with _opened(path) as archive:
        return list(json.loads(str(archive["header"]))["variables"])


@contextmanager
def _opened(path: Path) -> Iterator[Mapping[str, NDArray[Any]]]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    try:
        with file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            yield archive
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: damaged, or not a problem file ({error})") from error


def _restore(arrays: dict[str, NDArray[Any]]) -> LocalProblem:
    header = json.loads(str(arrays.pop("header")))
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(f"format {header['format_version']}, from a newer release of Adjourn")
    if header["kind"] not in _MODULES:
        raise InputError(f"unknown kind of problem {header['kind']!r}")
    described = header["variables"]
    if header["format_version"] == 1:
        described = map(_from_format_1, described)
    if "terms" in header:
        described = [it | terms for it, terms in zip(described, header["terms"], strict=True)]
    variables = tuple(SharedVariable(**it | {"shape": tuple(it["shape"])}) for it in described)
    problem: LocalProblem = import_module(_MODULES[header["kind"]]).from_arrays(variables, arrays)
    return problem


def _from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    """A grid's price tolerance and price limit were fixed multiples of its typical price."""
    new = {field.name: old[field.name] for field in fields(SharedVariable) if field.name in old}
    if old["relative"]:
        return new | {"tolerance": math.inf}
    price = old["price_tolerance"] / 3e-3
    if math.isinf(price):
        price = old["price_limit"] / 1e4
    return new | {"price": price, "spread": price / old["penalty"]} if price < math.inf else new

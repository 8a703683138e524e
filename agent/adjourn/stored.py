"""Versioned JSON and TOML files read into pydantic models, with errors that name the field.

The default of a model's `format` field is the newest version that it reads.
"""

import json
import reprlib
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from adjourn.errors import InputError, refuse_newer
from adjourn.files import MAX_TEXT_BYTES, decode, read_bytes

_Model = TypeVar("_Model", bound=BaseModel)

_MOST_FAULTS = 8


def read_stored(path: Path, model: type[_Model]) -> _Model:
    """JSON that Adjourn wrote, and which therefore states its format."""
    return read_stored_as(path, lambda _: model)


def read_stored_as(path: Path, choose: Callable[[Mapping[str, Any]], type[_Model]]) -> _Model:
    """The same, for a file whose keys tell which model it holds."""
    content = _parse_json(path, read_bytes(path))
    if not isinstance(content.get("format"), int):
        raise InputError(f"{path} is not a file of Adjourn's: it has no format version")
    return _validate(path, content, choose(content))


def read_json(path: Path, model: type[_Model]) -> _Model:
    """JSON that a person may have written, in any editor's encoding."""
    return _validate(path, _parse_json(path, decode(read_bytes(path))), model)


def read_toml(path: Path, model: type[_Model]) -> _Model:
    content = read_bytes(path, MAX_TEXT_BYTES)
    try:
        table = _parse_toml(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    return _validate(path, table, model)


def describe(error: ValidationError) -> str:
    """The first few faults, each with its field. Entries of a list count from 1."""
    described = [_describe_one(each) for each in error.errors()[:_MOST_FAULTS]]
    more = error.error_count() - len(described)
    return "; ".join(described) + (f"; and {more} more" if more else "")


def _parse_json(path: Path, data: str | bytes) -> dict[str, Any]:
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: not a JSON object")
    return content


def _parse_toml(content: bytes) -> dict[str, Any]:
    """A valid file is taken to the letter; any other may be in an editor's own encoding."""
    try:
        return tomllib.loads(content.decode())
    except ValueError:
        return tomllib.loads(decode(content))


def _validate(path: Path, content: dict[str, Any], model: type[_Model]) -> _Model:
    refuse_newer(path, content.get("format"), model.model_fields["format"].default)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error)}") from None


def _describe_one(error: ErrorDetails) -> str:
    place = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]
    ).lstrip(".")
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        message = "unknown key"
    elif error["type"] == "missing":
        message = "missing"
    elif error["type"] == "value_error":
        message = error["msg"].removeprefix("Value error, ")
    else:
        message = f"{error['msg']}, not {reprlib.repr(error['input'])}"
    return f"{place}: {message}" if place else message

"""Reading a TOML file that a person may have written, with errors that name the field."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from adjourn.errors import InputError
from adjourn.sheets import MAX_TABLE_BYTES, decode, read_bytes

ModelT = TypeVar("ModelT", bound=BaseModel)


def read_toml(path: Path, model: type[ModelT]) -> ModelT:
    """The default of the model's `format` field is the newest version that it reads."""
    content = read_bytes(path, MAX_TABLE_BYTES)
    try:
        table = _parse(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    version, newest = table.get("format"), model.model_fields["format"].default
    if isinstance(version, int) and version > newest:
        raise InputError(f"{path}: format {version} needs a newer Adjourn; this one reads {newest}")
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{path}: {'; '.join(map(_describe, error.errors()))}") from None


def _parse(content: bytes) -> dict[str, Any]:
    """A valid file is taken to the letter; any other may be in an editor's own encoding."""
    try:
        return tomllib.loads(content.decode())
    except ValueError:
        return tomllib.loads(decode(content))


def _describe(error: ErrorDetails) -> str:
    place = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]
    ).lstrip(".")
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"{place}: unknown key"
    if error["type"] == "missing":
        return f"{place}: missing"
    message = error["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message

"""Reading versioned JSON files."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from adjourn.errors import InputError

StoredT = TypeVar("StoredT", bound=BaseModel)


def read_stored(path: Path, kind: type[StoredT]) -> StoredT:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    found = content.get("format") if isinstance(content, dict) else None
    if not isinstance(found, int):
        raise InputError(f"{path} is not a file of Adjourn's: it has no format version")
    if found > kind.model_fields["format"].default:
        raise InputError(f"{path} has format {found}, from a newer release of Adjourn")
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None

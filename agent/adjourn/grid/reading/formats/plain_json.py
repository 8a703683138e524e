"""JSON as plain data, within limits."""

import json
from typing import Any

from adjourn.grid.reading.casefile.values import CaseError

# An empty list takes three bytes in a file and twenty times that in memory.
MAX_CONTAINERS = 5_000_000


def parse(text: str, part: str = "") -> Any:
    """`part` names the text if it is a string within a file."""
    if text.count("[") + text.count("{") > MAX_CONTAINERS:
        raise CaseError(f"more than the limit of {MAX_CONTAINERS:,} JSON lists and objects")
    subject = part or "this JSON"
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" starting at").removesuffix(" at").lower()
        raise CaseError(
            f"{subject} is damaged or cut short: {cause} at column {error.colno}",
            None if part else error.lineno,
        ) from None
    except RecursionError:
        raise CaseError(f"{subject} is nested too deeply to be a grid") from None
    except ValueError:
        raise CaseError(f"{subject} is damaged: it has a number of thousands of digits") from None

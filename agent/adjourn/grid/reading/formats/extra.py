"""The libraries that only some users need."""

from importlib.util import find_spec

from adjourn.grid.reading.casefile.values import CaseError

INSTALL = "pip install 'adjourn[formats]'"


def require(library: str, what: str) -> None:
    if find_spec(library) is None:
        raise CaseError(f"this is {what}, and reading it takes the formats extra: {INSTALL}")

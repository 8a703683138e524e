"""A result's tables for pandas, which only this needs."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any

from adjourn.errors import InputError

GRID_TABLES = ("buses", "generators", "branches", "dclines")


def to_frame(table: str, runs: Iterable[Mapping[str, Any]]) -> Any:
    """`runs` are results as result.json has them. Rows of intervals say which they are of."""
    if table not in GRID_TABLES:
        raise InputError(f"a grid's tables are {', '.join(GRID_TABLES)}, not {table!r}")
    try:
        pandas = import_module("pandas")
    except ImportError as error:
        raise ImportError(
            "to_pandas needs pandas: pip install pandas."
            f" Without it, details[{table!r}] has the same rows as dicts."
        ) from error
    return pandas.DataFrame(
        {key: run[key] for key in ("interval", "label") if key in run} | row
        for run in runs
        for row in run[table]
    )

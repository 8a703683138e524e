"""Printing. Results go to standard output and all else to standard error, always as plain text."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, TextIO

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def print_json(content: Any) -> None:
    print(json.dumps(content))


def print_fields(fields: Iterable[tuple[str, object]]) -> None:
    """One aligned `label  value` line for each field that has a value."""
    shown = [(label, value) for label, value in fields if value not in (None, "")]
    width = max((len(label) for label, _ in shown), default=0)
    for label, value in shown:
        print(wrap(f"{label:<{width}}  {plain(value)}", sys.stdout, indent=width + 2))


def wrap(text: str, stream: TextIO, indent: int = 0) -> str:
    """Break lines between words at a terminal. In a file they stay whole, for grep."""
    if not stream.isatty():
        return text
    return textwrap.fill(
        text,
        shutil.get_terminal_size().columns,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns. Nothing is cut short: on a narrow terminal lines wrap instead."""
    cells = [list(header), *([plain(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def note(message: str) -> None:
    print(
        "\n".join(wrap(plain(line), sys.stderr) for line in message.splitlines()), file=sys.stderr
    )


def plain(value: object) -> str:
    """Names come from users' files and from peers, and must not steer the terminal."""
    text = "" if value is None else str(value)
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)

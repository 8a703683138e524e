"""The look that all figures share, and turning them into bytes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.figure import Figure

INK, MUTED, RULE = "#1d2733", "#5d6b7a", "#d9dfe6"
BLUE, ORANGE, RED = "#2b6cb0", "#d9730d", "#c62828"

# The first three hues are the paper's. They also differ in lightness, for color-blind readers.
STATE_COLORS = {
    "working": "#cfe6f5",
    "satisfied": "#45a878",
    "informed": "#fbc740",
    "stopped": "#343f52",
    "unknown": "#ffffff",
}
STATE_LABELS = {
    "working": "working",
    "satisfied": "satisfied",
    "informed": "knows that all are",
    "stopped": "stopped",
    "unknown": "no record",
}

_SETTINGS = {
    "axes.axisbelow": True,
    "axes.edgecolor": RULE,
    "axes.formatter.useoffset": False,
    "axes.labelcolor": MUTED,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#eaeef2",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "svg.fonttype": "none",
    "svg.hashsalt": "adjourn",
    "text.color": INK,
    "text.parse_math": False,  # a $ in a name or a unit is a dollar sign
    "xtick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.color": RULE,
    "ytick.labelcolor": MUTED,
}


@contextmanager
def styled() -> Iterator[None]:
    """Figures are drawn and saved within this, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # The browser draws the text, with fonts that matplotlib need not have.
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not")
        yield


def shorten(name: str, most: int = 14) -> str:
    printable = "".join(char if char.isprintable() else "?" for char in name)
    return printable if len(printable) <= most else printable[: most - 1] + "…"


def to_svg(figure: Figure) -> str:
    """One `<svg>` element, in which matplotlib has escaped all text."""
    buffer = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(buffer, format="svg", metadata=no_metadata, transparent=True)
    return "<svg" + buffer.getvalue().partition("<svg")[2]


def to_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()

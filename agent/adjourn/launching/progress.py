"""Where a run stands, and a bar that shows it at a terminal or in a notebook."""

import math
import sys
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from adjourn.planning.manifest import RunDescription

if TYPE_CHECKING:
    from rich.table import Table

# A run that is over sooner shows no bar.
_FIRST_SECONDS, _EVERY_SECONDS = 0.5, 0.2
# The criterion asks for about this share of the tolerance.
_GOAL = 1e-3
_WIDTH = 20


@dataclass(frozen=True, slots=True)
class Progress:
    """What `on_round` is given. Nobody vouches for these figures."""

    round: int
    objective: float | None
    """None until every agent has a cost."""
    mismatch: float
    """The worst primal residual, in the unit of the tolerance."""
    price_mismatch: float
    """The worst dual residual, likewise."""
    satisfied: int
    """How many of the `agents` meet their criterion."""
    agents: int
    seconds: float
    interval: int
    """0 outside a series."""


class Bar:
    """It fills as the residuals lose digits, since nobody knows how many rounds are left."""

    def __init__(self, run: RunDescription, *, wanted: bool) -> None:
        self._run, self._in_notebook = run, _in_notebook()
        self.shown = wanted and (self._in_notebook or bool(sys.stderr and sys.stderr.isatty()))
        self._due = time.monotonic() + _FIRST_SECONDS
        self._latest: Progress | None = None
        self._display: Any = None

    def draw(self, news: Progress | None) -> None:
        self._latest = news or self._latest
        if not self.shown or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _EVERY_SECONDS
        if self._display is None:
            self._display = self._open()
        elif self._in_notebook:
            self._display.update(self._line())
        else:
            self._display.update(self._line(), refresh=True)

    def close(self) -> None:
        if self._display and self._in_notebook:
            self._display.update({"text/plain": ""}, raw=True)
        elif self._display:
            self._display.stop()

    def _open(self) -> Any:
        if self._in_notebook:
            # rich's own live display would need ipywidgets there.
            return sys.modules["IPython"].display.display(self._line(), display_id=True)
        from rich.console import Console
        from rich.live import Live

        live = Live(
            self._line(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            # What is printed to the same terminal goes above the bar.
            redirect_stdout=sys.stdout.isatty(),
        )
        live.start(refresh=True)
        return live

    def _line(self) -> "Table":
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        share, words = 0.0, "starting the agents"
        if now := self._latest:
            share = self._share(now)
            words = f"interval {now.interval}  " * bool(now.interval)
            words += f"round {now.round}  {now.satisfied}/{now.agents} satisfied"
            words += f"  worst mismatch {now.mismatch:.3g}{' MW' * bool(self._run.model)}"
        line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(1.0, share, _WIDTH), Text(words, no_wrap=True, overflow="crop"))
        return line

    def _share(self, now: Progress) -> float:
        """Of the seven digits that a default run gains."""
        excess = max(now.mismatch, now.price_mismatch) / (_GOAL * self._run.tolerance)
        if now.satisfied == now.agents:
            return 1.0
        return min(max(1 - math.log10(max(excess, 1.0)) / 7, 0.0), 0.95)


def _in_notebook() -> bool:
    shell = (ipython := sys.modules.get("IPython")) and ipython.get_ipython()
    return hasattr(shell, "kernel")

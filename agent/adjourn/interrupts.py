"""Ctrl-C and SIGTERM where Python would not act on them well: at start-up, and inside a library."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

Handler = Callable[[int, FrameType | None], object]

_holding = ExitStack()


def hold() -> None:
    """Keep signals waiting until `release`."""
    waiting: list[int] = []
    _holding.callback(lambda: signal.raise_signal(waiting[0]) if waiting else None)
    _holding.enter_context(_wrapped(lambda _: lambda number, _frame: waiting.append(number)))


def release() -> None:
    _holding.close()


@contextmanager
def never_swallowed() -> Iterator[None]:
    """What a signal's handler raises comes out of this block, whatever in it has caught that."""
    raised: list[BaseException] = []

    def remembering(handler: Handler) -> Handler:
        def handle(number: int, frame: FrameType | None) -> None:
            try:
                handler(number, frame)
            except BaseException as error:
                raised.append(error)
                raise

        return handle

    try:
        with _wrapped(remembering):
            yield
    finally:
        if raised:
            raise raised[0] from None


@contextmanager
def _wrapped(wrap: Callable[[Handler], Handler]) -> Iterator[None]:
    """Only Python's handlers: a signal that is ignored, or that kills, stays so."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    stack.callback(_unwrap, number, wrapper := wrap(handler), handler)
                    signal.signal(number, wrapper)
        yield


def _unwrap(number: int, wrapper: Handler, handler: Handler) -> None:
    # A handler may have put another in its own place.
    if signal.getsignal(number) is wrapper:
        signal.signal(number, handler)

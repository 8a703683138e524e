"""Errors that say who is at fault: the user's input, or a peer."""

from collections.abc import Sequence


class InputError(ValueError):
    """A file, option or model that cannot be used. The message names the place and the cause."""


class PassingError(InputError):
    """A fault of the machine that may pass, such as a full disk. Starting again is worth a try."""


class PeerError(Exception):
    """A neighbor sent something that the protocol forbids. The receiver's state is unchanged."""


class MismatchError(PeerError):
    """A neighbor's handshake is that of another plan."""


class AnotherRunError(InputError):
    """An agent's records are of other data or another plan than it is now configured with."""


def quoted(text: str) -> str:
    """A user's text for a message: short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(items: Sequence[object]) -> str:
    """The first few items, for a message."""
    shown = ", ".join(str(item) for item in items[:8])
    return shown if len(items) <= 8 else f"{shown} and {len(items) - 8} more"


def refuse_newer(place: object, found: object, newest: int) -> None:
    """`found` is the format version that a file gives, if it gives one."""
    if isinstance(found, int) and found > newest:
        raise InputError(f"{place}: format {found}, from a newer release of Adjourn")

"""What this operating system allows. All but the daemons runs on any."""

import os

from adjourn.errors import InputError


def user_id() -> int | None:
    """None on Windows, whose files have no owner's number and no mode."""
    return os.geteuid() if hasattr(os, "geteuid") else None


def check_daemons_can_run(way_forward: str) -> None:
    """They rest on fork, signals, and a count of their own descriptors."""
    if not hasattr(os, "fork"):
        raise InputError(f"daemons need Linux or macOS; on Windows, {way_forward}")

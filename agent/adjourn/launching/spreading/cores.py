"""How many processes a run may take."""

import math
import multiprocessing
import os
from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral
from pathlib import Path

from adjourn.errors import InputError


def check_processes(processes: object, *, daemons: bool) -> None:
    if processes is None:
        return
    if isinstance(processes, bool) or not isinstance(processes, Integral) or int(processes) < 1:
        raise InputError(f"processes must be a whole number from 1, not {processes!r}")
    if daemons:
        raise InputError("processes is for agents in memory (--in-process); a daemon has its own")


def usable_cores(root: Path = Path("/")) -> int:
    """One in a child of `multiprocessing`, whose parent is sharing out the cores already."""
    if multiprocessing.parent_process():
        return 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, *map(math.ceil, _quotas(root))])


def _quotas(root: Path) -> Iterator[float]:
    """In cores: those of this process's control groups, and of all above them."""
    lines = []
    with suppress(OSError):
        lines = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers:
            names = ["cpu.max"]
        elif "cpu" in controllers.split(","):
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / group
            # No limit reads "max" in version 2, and -1 in version 1.
            with suppress(OSError, ValueError):
                words = b" ".join((folder / name).read_bytes() for name in names).split()
                quota, period = map(int, words)
                if quota > 0:
                    yield quota / period

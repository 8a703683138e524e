"""How much memory this process has used."""

import resource
import sys
from contextlib import suppress
from pathlib import Path


def peak_memory_mb() -> float:
    if sys.platform == "linux":
        # getrusage would count the peak of the process that started this one.
        # A statistic must not fail for want of /proc or of a free descriptor.
        with suppress(OSError, IndexError, ValueError):
            fields = Path("/proc/self/status").read_bytes().partition(b"VmHWM:")[2].split()
            return round(int(fields[0]) * 1024 / 1e6, 1)
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6, 1)

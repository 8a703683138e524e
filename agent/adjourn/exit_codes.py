"""How a process tells whoever started it whether to start it again."""

NOT_CONVERGED = 1
"""The run ended otherwise, or a signal suspended it."""
BAD_INPUT = 2
"""Another start would fail alike."""
CRASHED = 3
PASSING_FAULT = 75
"""EX_TEMPFAIL of sysexits.h, which systemd shows by that name."""

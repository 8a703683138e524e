"""Distributed optimization agents that agree when to stop, with no coordinator.

These names and those of `adjourn.termination` are the public API; other modules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from adjourn.errors import InputError
from adjourn.status import Status

if TYPE_CHECKING:
    from adjourn.api import Result, solve
    from adjourn.audit.faults import ValueFault
    from adjourn.launching.progress import Progress
    from adjourn.prepared import Prepared, prepare
    from adjourn.problems.agent import Agent, ProxAgent

__all__ = [
    "Agent",
    "InputError",
    "Prepared",
    "Progress",
    "ProxAgent",
    "Result",
    "Status",
    "ValueFault",
    "prepare",
    "solve",
]

# Loaded on first use, since a daemon and `adjourn --help` need none of them.
_LAZY = {
    "Agent": "problems.agent",
    "Prepared": "prepared",
    "Progress": "launching.progress",
    "ProxAgent": "problems.agent",
    "Result": "api",
    "ValueFault": "audit.faults",
    "prepare": "prepared",
    "solve": "api",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'adjourn' has no attribute {name!r}")
    return getattr(import_module(f"adjourn.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

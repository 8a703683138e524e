"""How long each mode may take, as docs/termination.md states it."""

from adjourn.simulation.scenario import Scenario
from adjourn.termination import Mode


def extra_rounds(mode: Mode, agents: int, diameter: int, window: int | None = None) -> int:
    """From the solution round to the stop, when nobody lies."""
    if mode is Mode.FAULT_TOLERANT:
        return window * max(agents - 1, 1) if window else 2 * diameter + agents - 1
    return (window or diameter) * (2 if mode.signed else 1)


def poll_period(mode: Mode, agents: int, window: int | None) -> int:
    """Only a multiple of this can be the solution round."""
    polls = window and mode in (Mode.FAULT_TOLERANT, Mode.ASYNC)
    return extra_rounds(mode, agents, 0, window) if polls else 1


def recovery_rounds(mode: Mode, agents: int, diameter: int, window: int | None) -> int:
    """The most from the end of all lies, relapses and breaches of the window to the last stop."""
    extra = extra_rounds(mode, agents, diameter, window)
    # Fault-tolerant: a lie's hold-off, then that of a true entry which met it, then the wait.
    # Signed: the next retry, its 2D rounds, and an earlier candidate's lapse.
    if mode.signed or (mode is Mode.FAULT_TOLERANT and not window):
        return 3 * extra + 2
    return extra + poll_period(mode, agents, window) - 1


def with_time_to_recover(scenario: Scenario, diameter: int, healed: int = 1) -> Scenario:
    """The scenario with the last round in which agents may stop as its round limit."""
    agents = len(scenario.agents)
    recovery = recovery_rounds(scenario.termination, agents, diameter, scenario.window)
    settled = max(scenario.settled_from(), healed)
    return scenario.model_copy(update={"max_rounds": settled + recovery})

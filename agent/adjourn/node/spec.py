"""What an agent is told before it starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from adjourn.admm.settings import Settings
from adjourn.audit.faults import ValueFault
from adjourn.termination.faults import Fault
from adjourn.termination.protocol import Keys, Mode, Network

DEFAULT_MAX_ROUNDS = 20_000


@dataclass(frozen=True, slots=True)
class NodeSpec:
    run_id: str
    network: Network
    shares: Mapping[str, tuple[str, ...]]
    """The names shared with each neighbor; none on a status-only link."""
    mode: Mode = Mode.FAULT_TOLERANT
    admm: Settings = field(default_factory=Settings)
    max_rounds: int = DEFAULT_MAX_ROUNDS
    """Under `async` this limits checks, which move at the slowest agent's pace."""
    pause: bool = False
    """Skip solves while the agent believes that all are satisfied (section VI-A)."""
    faults: tuple[Fault, ...] = ()
    value_faults: tuple[ValueFault, ...] = ()
    audit: bool = True
    """In a signed mode: have its offers tested for convexity, and test its neighbors'."""
    quiet_steps: int = 0
    """In so many first steps the agent does not report that it is satisfied."""
    pledged: bool = False
    """In a signed mode: stop only on a round to which all have pledged themselves."""
    keys: Keys | None = None
    problem_digest: str = ""
    """Keeps records from being resumed, or their answer repeated, once the data have changed."""
    inputs: Mapping[str, str] = field(default_factory=dict)
    """What the result is to say of the files that the problem came from."""


def describe_plan(spec: NodeSpec) -> dict[str, Any]:
    """What must be as it was for an agent's records to make sense."""
    return {
        "run id": spec.run_id,
        "agent": spec.network.agent,
        "list of agents": list(spec.network.agents),
        "diameter": spec.network.diameter,
        "neighbors": {each: sorted(names) for each, names in spec.shares.items()},
        "termination mode": spec.mode.value,
        "method": spec.admm.method.value,
        "tolerance": spec.admm.tolerance,
        "problem's digest": spec.problem_digest,
    }

"""The result of a whole run, as it is stored."""

from typing import Any

from pydantic import computed_field

from adjourn.audit.evidence import Evidence
from adjourn.grid.labels import Labels
from adjourn.node.result import AgentResult, AgentSummary, Stored
from adjourn.planning.manifest import RunDescription
from adjourn.results.audit import Audit
from adjourn.status import Status
from adjourn.termination.protocol import Certificate, Suspect

# A cause stands before what it leads to.
GRAVEST_FIRST = (
    Status.INFEASIBLE,
    Status.UNBOUNDED,
    Status.SOLVER_FAILED,
    Status.REFUSED,
    Status.TIME_LIMIT,
    Status.CANCELLED,
    Status.DEADLINE_MISSED,
    Status.NEIGHBOR_LOST,
    Status.ABSENT,
    Status.ROUND_LIMIT,
    Status.UNCONFIRMED,
)

Rows = list[dict[str, Any]]
ByAgentAndName = dict[str, dict[str, Any]]


class RunResult(RunDescription, Stored):
    """Unless `status` is `converged`, any figures here are of iterates that nobody vouches for."""

    status: Status
    reason: str = ""
    solution_round: int | None = None
    stop_round: int | None = None
    agents: dict[str, AgentSummary]
    missing: dict[str, str] = {}
    """Agents that have given no result, and why."""
    others: list[str] = []
    """In one owner's result: the agents of which it says nothing. `objective` is its own cost."""
    parts: dict[str, AgentResult] = {}
    """In one owner's result: all that its agent left, from which the whole can be pooled."""
    labels: dict[str, Labels] = {}
    """Likewise: the names of its elements."""
    objective: float | None = None
    cost_error: float | None = None
    """How far the agents themselves estimate `objective` to be from the optimum."""
    estimated_gap: float | None = None
    """The same, relative to the objective."""
    central_objective: float | None = None
    central_failure: str = ""
    """Why a central solve that was asked for gave no objective."""
    gap: float | None = None
    contradiction: str = ""
    """How the central solve contradicts `status`, if it does."""
    seconds_per_round: float | None = None
    certificate: Certificate | None = None
    audit: Audit | None = None
    suspects: list[Suspect] = []
    """The agents that `evidence` convicts. Those under `agents` are only each agent's word."""
    evidence: Evidence | None = None

    max_mismatch_mw: float | None = None
    buses: Rows = []
    generators: Rows = []
    branches: Rows = []
    dclines: Rows = []

    values: ByAgentAndName = {}
    duals: ByAgentAndName = {}
    prices: ByAgentAndName = {}
    sums: dict[str, dict[str, Any]] = {}
    """By name: the `total` and the `price`."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def vouched(self) -> bool:
        return self.status is Status.CONVERGED

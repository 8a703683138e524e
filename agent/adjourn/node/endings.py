"""The ways in which an agent ends, and their write-up."""

import math
from collections.abc import Callable, Mapping, Sequence

from adjourn.errors import PeerError, some
from adjourn.node.history import History
from adjourn.node.result import AgentResult, Array
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import Fallible, LocalProblem
from adjourn.status import SUSPENSIONS, Status
from adjourn.termination.protocol import Verdict
from adjourn.v1.audit_pb2 import Accusation
from adjourn.v1.peer_pb2 import Farewell

FAILURES = (Status.INFEASIBLE, Status.UNBOUNDED, Status.SOLVER_FAILED, Status.ROUND_LIMIT)
"""The gravest first. A cost can fall without end only if the constraints can all hold."""
STOPS = (Status.CONVERGED, Status.UNCONFIRMED)
MAX_REASON_CHARS = 1000


class Stopwatch:
    """Seconds a round, leaving out the first ones, which wait for far agents to start."""

    def __init__(self, settles_in: int) -> None:
        self._settled = settles_in + 1
        self._first: tuple[int, float] | None = None
        self._last = (0, 0.0)

    def note(self, round_: int, now: float) -> None:
        self._last = (round_, now)
        if self._first is None or round_ == self._settled:
            self._first = self._last

    @property
    def seconds_per_round(self) -> float | None:
        if self._first is None or self._first == self._last:
            return None
        return (self._last[1] - self._first[1]) / (self._last[0] - self._first[0])


def printable(text: str) -> str:
    """A peer's words, fit for a log and a terminal."""
    kept = "".join(char if char.isprintable() else " " for char in text[:MAX_REASON_CHARS])
    return kept or "no reason given"


def farewell(
    number: int, result: AgentResult, status: bytes, accusation: Accusation | None = None
) -> Farewell:
    message = Farewell(
        number=number,
        outcome=result.status,
        reason=result.reason,
        status=status,
        accusation=accusation,
    )
    if result.status is Status.UNBOUNDED:
        # The schema's first release has five outcomes, and its agents refuse any other.
        message.outcome, message.exact_outcome = Status.SOLVER_FAILED, result.status
    return message


def check_farewell(neighbor: str, farewell: Farewell) -> None:
    if farewell.outcome not in FAILURES + STOPS or not farewell.number:
        raise PeerError(
            f"agent {neighbor} cannot end as {farewell.outcome!r:.40} in round {farewell.number}"
        )


def after_farewells(
    farewells: Mapping[str, Farewell], round_: int, last_step: Callable[[], Verdict | None]
) -> Verdict:
    """No round is possible without a neighbor. Its failure is ours; its stop proves nothing."""
    for failure in FAILURES:
        for each in farewells.values():
            if each.outcome in FAILURES and failure in (each.exact_outcome, each.outcome):
                return Verdict(failure, None, round_, printable(each.reason))
    reason = f"agent {next(iter(farewells))} stopped without showing that all had converged"
    return last_step() or Verdict(Status.UNCONFIRMED, None, round_, reason)


def explain_limit(limit: int, disagreements: Sequence[str], holdouts: Sequence[str]) -> str:
    if disagreements:
        cause = "; ".join(disagreements)
    elif holdouts:
        cause = f"not known to be satisfied: agent {some(holdouts)}"
    else:
        cause = "this agent met its criterion, but the stop was not yet agreed"
    return f"no stop within {limit} rounds: {cause}"


def write_up(
    spec: NodeSpec, problem: LocalProblem, history: History, verdict: Verdict, stop_round: int
) -> AgentResult:
    """The result holds the claimed round's iterate, or the last one if the run was cut short."""
    claimed = history.find(verdict.solution_round)
    status, reason = verdict.status, verdict.reason
    if status is Status.CONVERGED and claimed is None:
        status = Status.UNCONFIRMED
        reason = f"the iterate of round {verdict.solution_round} is no longer held"
    elif status is Status.CONVERGED and claimed and not claimed.residuals.satisfied:
        status = Status.UNCONFIRMED
        reason = f"this agent missed its criterion in round {claimed.round}"
    elif status is Status.CONVERGED and claimed and isinstance(problem, Fallible):
        reason = problem.doubt(claimed.iterate, spec.admm.tolerance)
        status = Status.UNCONFIRMED if reason else status
    elif status is Status.ROUND_LIMIT and isinstance(problem, Fallible):
        reason += "; a prox must be exact to about a thousandth of the tolerance"
    result = AgentResult(
        run_id=spec.run_id,
        agent=spec.network.agent,
        neighbors=list(spec.network.neighbors),
        inputs=dict(spec.inputs),
        status=status,
        reason=reason,
        solution_round=claimed.round if claimed else None,
        solution_check=claimed.step if claimed and not spec.mode.has_barrier else None,
        solution_time=verdict.solution_time,
        stop_round=stop_round,
        certificate=verdict.certificate,
        trace=history.trace(claimed),
    )
    cut_short = status in (Status.ROUND_LIMIT, Status.DEADLINE_MISSED, *SUSPENSIONS)
    answer = claimed or (history.last if cut_short else None)
    if answer is None:
        return result
    solution = problem.read(answer.iterate)
    result.iterate_round = answer.round
    result.cost = answer.iterate.cost
    result.mismatch = answer.residuals.mismatch
    result.price_mismatch = answer.residuals.price_mismatch
    result.cost_error = answer.residuals.gap if math.isfinite(answer.residuals.gap) else None
    result.seals = dict(answer.residuals.seals)
    result.values = {name: Array.of(value) for name, value in solution.values.items()}
    result.duals = {name: Array.of(value) for name, value in solution.duals.items()}
    start = 0
    for variable in problem.variables:
        entries = slice(start, start + variable.size)
        result.prices[variable.name] = Array.of(answer.prices[entries].reshape(variable.shape))
        if variable.name in result.values:
            # To the last bit as it was offered, judged and signed.
            offered = answer.iterate.shared[entries]
            result.values[variable.name] = Array.of(offered.reshape(variable.shape))
        start += variable.size
    return result

"""Make the node that a spec asks for, new or from its records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from adjourn.admm.consensus import Consensus
from adjourn.admm.stale import StaleConsensus
from adjourn.errors import AnotherRunError, InputError
from adjourn.node.base import Node
from adjourn.node.format1.migration import migrate
from adjourn.node.free_running import FreeRunningNode
from adjourn.node.lockstep import LockstepNode
from adjourn.node.records import RECORD_FORMAT, Record, decode
from adjourn.node.spec import NodeSpec, describe_plan
from adjourn.problems.base import LocalProblem


def create_node(
    spec: NodeSpec,
    problem: LocalProblem,
    records: Sequence[Record] = (),
    stored_variables: Sequence[Mapping[str, Any]] = (),
    carried: Mapping[str, Any] | None = None,
    rule: Consensus | StaleConsensus | None = None,
) -> Node:
    """`records` is the last checkpoint and the increments after it, in order.

    Those of format 1 also need the variables as the problem's file has them, if it has a file.
    `carried` is an earlier node's `carry`, which counts only if there are no records to go on from.
    `rule` takes the place of ADMM, and its offers are not accounted for.
    """
    spec = replace(spec, shares={n: tuple(sorted(spec.shares[n])) for n in spec.network.neighbors})
    check_shares(spec.network.agent, spec.shares, problem)
    node = _new_node(spec, problem, rule)
    if spec.mode.signed and spec.keys and not rule:
        node.give_accounts()
    if records:
        checkpoint, *increments = (decode(record.data) for record in records)
        if check_plan(describe_plan(spec), checkpoint):
            if checkpoint["format"] == 1:
                checkpoint, increments = migrate(checkpoint, increments, problem, stored_variables)
            node.resume(checkpoint, increments)
            return node
    if carried:
        node.warm_up(carried)
    return node


def check_shares(agent: str, shares: Mapping[str, Sequence[str]], problem: LocalProblem) -> None:
    held = {variable.name for variable in problem.variables}
    for neighbor, names in shares.items():
        if unknown := set(names) - held:
            raise InputError(
                f"agent {agent} is to share {min(unknown)!r} with agent {neighbor},"
                " but its problem has no shared variable of that name"
            )
    if unshared := held.difference(*shares.values()):
        raise InputError(
            f"the problem of agent {agent} shares {min(unshared)!r}, but no neighbor lists it"
        )


def _new_node(
    spec: NodeSpec, problem: LocalProblem, rule: Consensus | StaleConsensus | None
) -> Node:
    kind = Consensus if spec.mode.has_barrier else StaleConsensus
    consensus = rule or kind(spec.admm, problem, spec.shares, spec.network.diameter)
    if isinstance(consensus, StaleConsensus):
        return FreeRunningNode(spec, problem, consensus)
    return LockstepNode(spec, problem, consensus)


def check_plan(plan: Mapping[str, Any], checkpoint: Mapping[str, Any]) -> bool:
    """Records of another plan are refused; if nothing in them was ever sent, this is False."""
    if checkpoint["format"] > RECORD_FORMAT:
        raise InputError(
            f"its records have format {checkpoint['format']}, from a newer release of Adjourn"
        )
    for name, planned in plan.items():
        if checkpoint["plan"][name] != planned:
            if checkpoint.get("withheld") and checkpoint["plan"]["agent"] == plan["agent"]:
                return False
            raise AnotherRunError(
                f"it belongs to another run: its {name} is {checkpoint['plan'][name]!r:.200},"
                f" the configuration's is {planned!r:.200};"
                " to start over, delete every agent's journal and result;"
                " owners instead all run `adjourn join DIR --run NAME`"
            )
    return True

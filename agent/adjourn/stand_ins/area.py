"""The stand-in for an area of a DC grid: its dispatch is held, and its network still conducts."""

import hashlib
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from adjourn.problems.base import Iterate, SharedVariable, Vector
from adjourn.problems.groups import Mask
from adjourn.problems.program import Program
from adjourn.stand_ins.dispatch import cost_heights, held_rows, is_inner_dcline
from adjourn.stand_ins.equivalent import reduce
from adjourn.stand_ins.limits import Limits
from adjourn.stand_ins.problem import StandIn, box, movable

# The two ends of a tie agreed on its flow only to a tolerance. Where the rest of the grid has no
# room, that gap would make it infeasible. So each flow may give by this share of its spread.
_GIVE = 2e-6
# Limits are simplest in terms of the ties' flows.
_FLOWS_FIRST = 1e4
_NETWORKS_KEPT = 128


@dataclass(frozen=True, slots=True)
class _Network:
    """All that depends on the matrices alone."""

    moves: Vector
    limits: Limits


_networks: dict[bytes, _Network] = {}


def reduced_area(
    variables: tuple[SharedVariable, ...], program: Program, iterate: Iterate
) -> StandIn:
    flows = np.array([variable.kind == "flow" for variable in variables])
    network = _network_of(program, flows)
    slack = program.limits - program.rows @ iterate.state[: program.linear.size]
    directions, room = network.limits.at(slack)
    spreads = np.array([variable.spread or 0.0 for variable in variables])
    sizes = np.where(spreads > 0, spreads, np.abs(iterate.shared))
    give_moves, give_limits, give_room = box(_GIVE * sizes * flows)
    moves = sparse.hstack((sparse.csr_matrix(network.moves), give_moves))
    limits = sparse.block_diag((sparse.csr_matrix(directions), give_limits))
    return StandIn(
        variables,
        movable(variables, iterate.shared, moves, limits, np.append(room, give_room)),
    )


def _network_of(program: Program, flows: Mask) -> _Network:
    summary = hashlib.sha256(repr((program.cones, program.value_shapes)).encode())
    arrays = [flows, program.linear != 0, is_inner_dcline(program)]
    for matrix in (program.rows, program.readout):
        arrays += [matrix.data, matrix.indices, matrix.indptr]
    for array in arrays:
        summary.update(array.tobytes())
    network = _networks.pop(key := summary.digest(), None) or _reduce(program, flows)
    _networks[key] = network
    for stale in list(_networks)[:-_NETWORKS_KEPT]:
        _networks.pop(stale, None)
    return network


def _reduce(program: Program, flows: Mask) -> _Network:
    rows, zero = program.rows.tocsr(), program.cones.zero
    equations = sparse.vstack((rows[:zero], held_rows(program)), format="csr")
    heights, physical = cost_heights(program, equations)
    weights = np.where(flows, _FLOWS_FIRST, 1.0)
    equivalent = reduce(equations[:, ~heights], rows[physical][:, ~heights], weights)

    return _Network(equivalent.moves, Limits(equivalent.loads, physical))

"""The stand-in for an area of a DC grid: its dispatch is held, and its network still conducts.

It is made from the compiled matrices, by the output names that `grid/results.py` reads.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from adjourn.problems.base import Iterate, SharedVariable, Vector
from adjourn.problems.groups import Indices, Mask
from adjourn.problems.program import Program
from adjourn.stand_ins.equivalent import reduce
from adjourn.stand_ins.problem import StandIn, box, without_cost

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
    directions: Vector
    """Limits that are parallel have one between them, whose largest entry is 1 or -1."""
    rows: Indices
    """The program's limits that the ties bear on, each with its direction and its length."""
    direction_of: Indices
    lengths: Vector


_networks: dict[bytes, _Network] = {}


def reduced_area(
    variables: tuple[SharedVariable, ...], program: Program, iterate: Iterate
) -> StandIn:
    flows = np.array([variable.kind == "flow" for variable in variables])
    network = _network_of(program, flows)
    slack = program.limits - program.rows @ iterate.state[: program.linear.size]
    room = np.full(len(network.directions), np.inf)
    # A limit that the answer meets only to the solver's tolerance counts as met.
    np.minimum.at(room, network.direction_of, np.maximum(slack[network.rows], 0) / network.lengths)
    binding = _could_bind(network.directions, room)

    spreads = np.array([variable.spread or 0.0 for variable in variables])
    give = _GIVE * np.where(spreads > 0, spreads, np.abs(iterate.shared)) * flows
    give_moves, give_limits, give_room = box(give)
    moves = sparse.hstack((sparse.csr_matrix(network.moves), give_moves))
    limits = sparse.block_diag((sparse.csr_matrix(network.directions[binding]), give_limits))
    return StandIn(
        variables,
        without_cost(variables, iterate.shared, moves, limits, np.append(room[binding], give_room)),
    )


def _could_bind(directions: Vector, room: Vector) -> Mask:
    """All but those that hold throughout the box which the limits on single coordinates make."""
    single = np.count_nonzero(directions, axis=1) == 1
    furthest = np.zeros(len(room))
    for side in (np.maximum(directions, 0), np.maximum(-directions, 0)):
        reach = np.full(side.shape[1], np.inf)
        rows, coordinates = np.nonzero(side[single])
        reach[coordinates] = room[single][rows]
        bounded = np.isfinite(reach)
        furthest += side[:, bounded] @ reach[bounded]
        furthest[side[:, ~bounded].any(axis=1)] = np.inf
    return np.asarray(single | (furthest > room))


def _network_of(program: Program, flows: Mask) -> _Network:
    summary = hashlib.sha256(repr((program.cones, program.value_shapes)).encode())
    arrays = [flows, program.linear != 0, _is_inner_dcline(program)]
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
    held = _output(program, "generator_p"), _output(program, "dcline_p")[_is_inner_dcline(program)]
    equations = sparse.vstack((rows[:zero], *held), format="csr")
    # The height of a piecewise cost has a price, and stands in no equation.
    heights = (program.linear != 0) & (equations.getnnz(axis=0) == 0)
    physical = zero + np.flatnonzero(rows[zero:, heights].getnnz(axis=1) == 0)
    weights = np.where(flows, _FLOWS_FIRST, 1.0)
    equivalent = reduce(equations[:, ~heights], rows[physical][:, ~heights], weights)

    lengths = np.abs(equivalent.loads).max(axis=1, initial=0.0)
    moved = lengths > 0
    directions = equivalent.loads[moved] / lengths[moved, np.newaxis]
    # Sorted as well, so that their order tells nothing of the file's.
    rounded = directions.round(10) + 0.0
    _, first, alike = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return _Network(
        equivalent.moves, directions[first], physical[moved], alike.ravel(), lengths[moved]
    )


def _is_inner_dcline(program: Program) -> Mask:
    labels = program.constants
    ends = (np.isin(labels[f"dcline_{end}"], labels["bus_id"]) for end in ("from", "to"))
    return np.logical_and(*ends)


def _output(program: Program, name: str) -> sparse.csr_matrix:
    """The rows that give an output. One without entries is a constant, and has none."""
    start = end = 0
    for each, shape in program.value_shapes.items():
        start, end = end, end + math.prod(shape)
        if each == name:
            return program.readout.tocsr()[start:end, : program.linear.size]
    return sparse.csr_matrix((0, program.linear.size))

"""A node moves to another process as a daemon restarts: from its problem and a checkpoint."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from adjourn.node.base import Node
from adjourn.node.create import create_node
from adjourn.node.records import Record
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import LocalProblem
from adjourn.problems.convex import ConvexProblem
from adjourn.problems.instance import Engine, Instance, Instances, Variables
from adjourn.problems.nonlinear import NonlinearProblem
from adjourn.problems.program import Program
from adjourn.simulation.group import Group

_ENGINES: dict[str, Callable[[Variables, Program], Engine]] = {
    ConvexProblem.kind: ConvexProblem,
    NonlinearProblem.kind: NonlinearProblem,
}


def can_move(problem: LocalProblem) -> bool:
    """Only what is matrices alone. A user's code stays where it was given."""
    return type(problem) in (ConvexProblem, NonlinearProblem, Instance)


@dataclass(frozen=True, slots=True)
class PackedNode:
    spec: NodeSpec
    checkpoint: Record
    kind: str
    variables: Variables
    program: Program
    is_instance: bool

    def unpack(self) -> Node:
        engine = _ENGINES[self.kind]
        make = Instances(engine).of if self.is_instance else engine
        return create_node(self.spec, make(self.variables, self.program), [self.checkpoint])


def move_out(node: Node, problem: LocalProblem) -> PackedNode:
    assert isinstance(problem, ConvexProblem | NonlinearProblem | Instance)
    _free_solver(problem)
    is_instance = isinstance(problem, Instance)
    program = Program.from_arrays(problem.to_arrays())
    return PackedNode(
        node.spec, node.checkpoint(), problem.kind, problem.variables, program, is_instance
    )


def _free_solver(problem: LocalProblem) -> None:
    """The job keeps the problem, and no result depends on what that has cached."""
    for name, member in vars(type(problem)).items():
        if isinstance(member, cached_property) and name.startswith("_"):
            vars(problem).pop(name, None)


def move_in(group: Group, arrivals: Iterable[PackedNode]) -> None:
    for each in arrivals:
        group.add(each.unpack())

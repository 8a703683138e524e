"""A grid as MATPOWER's numeric tables, and the meaning of their columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]

Bus = IntEnum("Bus", "ID TYPE PD QD GS BS AREA VM VA BASE_KV ZONE VMAX VMIN", start=0)
Gen = IntEnum("Gen", "BUS PG QG QMAX QMIN VG MBASE STATUS PMAX PMIN", start=0)
Branch = IntEnum(
    "Branch", "FROM TO R X B RATE_A RATE_B RATE_C TAP SHIFT STATUS ANGMIN ANGMAX", start=0
)
Cost = IntEnum("Cost", "MODEL STARTUP SHUTDOWN COUNT FIRST", start=0)
DcLine = IntEnum(
    "DcLine",
    "FROM TO STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
    start=0,
)

COLUMNS: dict[str, type[IntEnum]] = {
    "bus": Bus,
    "gen": Gen,
    "branch": Branch,
    "gencost": Cost,
    "dcline": DcLine,
    "dclinecost": Cost,
}

REFERENCE_BUS = 3
ISOLATED_BUS = 4
PIECEWISE_LINEAR, POLYNOMIAL = 1, 2
UNLIMITED_MW = 1e10
"""Files write "no limit" as a huge number, which a solver would take at its word."""

AGENTS_FIELD = "area_agents"
"""Ours, not MATPOWER's: text such as '1=North 2=South', since the area column holds numbers."""
# With room for a prefix within the 63 characters of a host name's label.
AREA_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")


@dataclass(frozen=True, slots=True)
class Case:
    """Every row of the file, in its order and its units, elements out of service included.

    Each table has exactly the columns of its enum; cost tables are as wide as they need.
    """

    name: str
    base_mva: float
    bus: Table
    gen: Table
    branch: Table
    gencost: Table
    """A row for each generator, then perhaps one more each for reactive power."""
    dcline: Table
    dclinecost: Table
    """A row for each dcline, or none."""
    agents: Mapping[int, str] = field(default_factory=dict)
    """The names of those areas that have one, by their numbers."""

    def agent_of(self, area: float) -> str:
        return self.agents.get(int(area), str(int(area)))


def cost_widths(costs: Table) -> Table:
    """How many columns each row of a cost table uses."""
    each = np.where(costs[:, Cost.MODEL] == PIECEWISE_LINEAR, 2, 1)
    return np.asarray(Cost.FIRST + costs[:, Cost.COUNT] * each)


def agent_order(agent: str) -> tuple[int, str]:
    """By length first, so that numbers come in their order."""
    return len(agent), agent

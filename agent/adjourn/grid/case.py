"""A grid as MATPOWER's numeric tables, and the meaning of their columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]

Bus = IntEnum("Bus", "ID TYPE PD QD GS BS AREA VM VA BASE_KV ZONE VMAX VMIN", start=0)
Gen = IntEnum(
    "Gen",
    "BUS PG QG QMAX QMIN VG MBASE STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX",
    start=0,
)
Branch = IntEnum(
    "Branch",
    "FROM TO R X B RATE_A RATE_B RATE_C TAP SHIFT STATUS ANGMIN ANGMAX"
    " G G_ASYM B_ASYM R_ASYM X_ASYM RATE_IS_CURRENT",
    start=0,
)
"""From G on they are pandapower's. G is to conductance what B is to charging. Seen from its to
end, a branch has G + G_ASYM, B + B_ASYM, R + R_ASYM and X + X_ASYM. RATE_IS_CURRENT is ours:
if it is not 0, RATE_A limits the current, as MVA at 1 p.u."""
Switch = IntEnum("Switch", "FROM TO PSW QSW STATE RATE_A STATUS", start=0)
"""PowerModels' table."""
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

BRANCH_FIELDS = {f"branch_{it.name.lower()}": it for it in Branch if it >= Branch.G}
"""In a file, each of these columns is a vector of its own."""

REFERENCE_BUS = 3
ISOLATED_BUS = 4
NO_COST, PIECEWISE_LINEAR, POLYNOMIAL = 0, 1, 2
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
    """A row for each generator, then perhaps one more each for reactive power. A cost that the
    file does not give has the model NO_COST."""
    dcline: Table
    dclinecost: Table
    """A row for each dcline, or none."""
    agents: Mapping[int, str] = field(default_factory=dict)
    """The agent ids of those areas whose id is not their number."""
    switches: int = 0
    """So many of the last rows of `branch` are switches, which are branches of no impedance."""
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By table, if any of its rows has a name: one for each row, which may be empty."""
    area_names: Mapping[int, str] = field(default_factory=dict)
    zone_names: Mapping[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """Where the file holds more than these tables, or its own tool would read it otherwise."""

    def agent_of(self, area: float) -> str:
        return self.agents.get(int(area), str(int(area)))

    def named_agents(self) -> dict[str, str]:
        """The names of the areas that have one, by their agents' ids."""
        return {self.agent_of(area): name for area, name in self.area_names.items()}


def padded(table: Table, width: int) -> Table:
    """With zeros for the last columns that it lacks."""
    return np.pad(table, ((0, 0), (0, max(width - table.shape[1], 0))))


def cost_widths(costs: Table) -> Table:
    """How many columns each row of a cost table uses."""
    each = np.where(costs[:, Cost.MODEL] == PIECEWISE_LINEAR, 2, 1)
    return np.asarray(Cost.FIRST + costs[:, Cost.COUNT] * each)


def agent_order(agent: str) -> tuple[int, str]:
    """By length first, so that numbers come in their order."""
    return len(agent), agent

"""A grid as MATPOWER's numeric tables, and the meaning of their columns."""

from dataclasses import dataclass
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

REFERENCE_BUS = 3
ISOLATED_BUS = 4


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

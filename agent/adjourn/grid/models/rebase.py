"""An area in another per-unit base."""

from dataclasses import replace
from typing import TypeVar

from adjourn.grid.network import Area, Branches, Buses, Costs, DcLines, Generators

_Table = TypeVar("_Table", Buses, Generators, Branches, DcLines, Costs)

# The exponent of power in the unit of each column that has it. Costs stay in $/h.
_EXPONENTS: dict[type, dict[str, int]] = {
    Buses: {"p_load": 1, "q_load": 1, "shunt_g": 1, "shunt_b": 1},
    Generators: {"p_min": 1, "p_max": 1, "q_min": 1, "q_max": 1, "curve_intercept": 1},
    Branches: dict.fromkeys(("r", "x", "r_asym", "x_asym"), -1)
    | dict.fromkeys(("charging", "conductance", "charging_asym", "conductance_asym", "rate"), 1),
    DcLines: dict.fromkeys(
        ("p_min", "p_max", "q_from_min", "q_from_max", "q_to_min", "q_to_max", "fixed_loss"), 1
    ),
    Costs: {"quadratic": -2, "linear": -1, "slopes": -1},
}


def rebase(area: Area, power: float) -> Area:
    """The same area, in the base in which `power` is 1 p.u."""
    return replace(
        area,
        base_mva=area.base_mva * power,
        buses=_rebased(area.buses, power),
        generators=_rebased(area.generators, power),
        branches=_rebased(area.branches, power),
        dclines=_rebased(area.dclines, power),
    )


def _rebased(table: _Table, power: float) -> _Table:
    columns = vars(table)
    changes = {name: columns[name] / power**it for name, it in _EXPONENTS[type(table)].items()}
    changes |= {name: _rebased(it, power) for name, it in columns.items() if isinstance(it, Costs)}
    return replace(table, **changes)

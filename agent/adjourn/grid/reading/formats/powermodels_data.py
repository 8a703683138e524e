"""The part of PowerModels' network data dictionary that its optimal power flow uses."""

import math
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

# Julia writes an infinite number as null.
Upper = Annotated[float, BeforeValidator(lambda given: math.inf if given is None else given)]
Lower = Annotated[float, BeforeValidator(lambda given: -math.inf if given is None else given)]
Number = Annotated[int, Field(ge=0, lt=2**53)]


class Element(BaseModel):
    name: Any = None
    status: int = 1


class Bus(Element):
    index: Number
    bus_type: Literal[1, 2, 3, 4]
    vmin: Lower
    vmax: Upper
    va: float = 0.0
    base_kv: float | None = None
    area: Number | None = None
    zone: Number | None = None


class Load(Element):
    load_bus: Number
    pd: float
    qd: float


class Shunt(Element):
    shunt_bus: Number
    gs: float
    bs: float


class Priced(Element):
    model: Literal[1, 2] = 2
    cost: list[float] | None = None


class Gen(Priced):
    gen_bus: Number
    gen_status: int
    pmin: Lower
    pmax: Upper
    qmin: Lower
    qmax: Upper


class Line(Element):
    f_bus: Number
    t_bus: Number


class Branch(Line):
    br_status: int
    br_r: float
    br_x: float
    g_fr: float
    b_fr: float
    g_to: float
    b_to: float
    tap: float
    shift: float
    angmin: Lower
    angmax: Upper
    rate_a: Upper = 0.0
    c_rating_a: float | None = None


class Switch(Line):
    state: int
    thermal_rating: Upper = 0.0


class DcLine(Line, Priced):
    """Powers flow from each bus into the line."""

    br_status: int
    pminf: Lower
    pmaxf: Upper
    pmint: Lower
    pmaxt: Upper
    qminf: Lower
    qmaxf: Upper
    qmint: Lower
    qmaxt: Upper
    loss0: float
    loss1: Annotated[float, Field(lt=1)]


class Network(BaseModel):
    base_mva: Annotated[float, Field(alias="baseMVA", gt=0, allow_inf_nan=False)]
    per_unit: bool
    bus: dict[int, Bus]
    load: dict[int, Load]
    gen: dict[int, Gen]
    branch: dict[int, Branch]
    shunt: dict[int, Shunt] = {}
    switch: dict[int, Switch] = {}
    dcline: dict[int, DcLine] = {}

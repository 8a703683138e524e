"""A case as one local problem for each area."""

from collections.abc import Callable, Mapping

import numpy as np

from adjourn.errors import InputError
from adjourn.grid.case import Case
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.ac import ac_model
from adjourn.grid.models.dc import dc_model
from adjourn.grid.models.givens import Givens
from adjourn.grid.models.rebase import rebase
from adjourn.grid.models.scaling import Scaling
from adjourn.grid.models.sizes import typical_power
from adjourn.grid.models.soc import soc_model
from adjourn.grid.network import Area, cut_area
from adjourn.grid.per_unit import build_network
from adjourn.problems.base import LocalProblem
from adjourn.problems.model import Model, compile_model
from adjourn.problems.products import ProductModel, compile_products

_BUILDERS: dict[Formulation, Callable[[Area, Scaling, Givens], Model | ProductModel]] = {
    Formulation.DC: dc_model,
    Formulation.DC_PGLIB: dc_model,
    Formulation.SOC: soc_model,
    Formulation.AC: ac_model,
}


def split(
    case: Case,
    area_of: Mapping[int, str],
    formulation: Formulation,
    *,
    textbook: bool = False,
    angles_only: bool = False,
) -> dict[str, LocalProblem]:
    """Each agent's compiled problem. Agents that hold a variable of one name are neighbors.

    `textbook` chooses the paper's decomposition, and `angles_only` its local criterion.
    """
    models = area_models(case, area_of, formulation, textbook=textbook, angles_only=angles_only)
    return {agent: compile_area(model) for agent, model in models.items()}


def compile_area(model: Model | ProductModel) -> LocalProblem:
    return compile_products(model) if isinstance(model, ProductModel) else compile_model(model)


def area_models(
    case: Case,
    area_of: Mapping[int, str],
    formulation: Formulation,
    *,
    textbook: bool = False,
    angles_only: bool = False,
) -> dict[str, Model | ProductModel]:
    """What `split` compiles."""
    return {
        agent: area_model(area, formulation, textbook=textbook, angles_only=angles_only)
        for agent, area in cut_areas(case, area_of, formulation, angles_only=angles_only).items()
    }


def cut_areas(
    case: Case, area_of: Mapping[int, str], formulation: Formulation, *, angles_only: bool = False
) -> dict[str, Area]:
    """An area with no bus in service is left out."""
    if angles_only and formulation is Formulation.SOC:
        raise InputError("the soc model has no angles, so it cannot stop on angles alone")
    network = build_network(case, formulation)
    try:
        owners = [area_of[bus] for bus in network.buses.id.tolist()]
    except KeyError as error:
        raise InputError(f"{case.name}: bus {error} is in no area") from None
    bus_area, present = np.array(owners), set(owners)
    return {
        agent: cut_area(network, bus_area, agent)
        for agent in filter(present.__contains__, dict.fromkeys(area_of.values()))
    }


def area_model(
    area: Area,
    formulation: Formulation,
    *,
    textbook: bool = False,
    angles_only: bool = False,
    sized_as: Area | None = None,
    givens: Callable[[Area], Givens] = Givens,
) -> Model | ProductModel:
    """Units and scales are those of `sized_as`, which has the same elements in the same places."""
    sized_as = sized_as or area
    scaling = Scaling(
        sized_as, voltages=formulation.has_voltages, textbook=textbook, angles_only=angles_only
    )
    # In a base of its own, an area gives the solver the same numbers in any units. The paper's
    # method takes the file as it is.
    if not textbook:
        area = rebase(area, typical_power(sized_as))
    return _BUILDERS[formulation](area, scaling, givens(area))

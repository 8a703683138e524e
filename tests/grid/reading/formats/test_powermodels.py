import copy
import json
import math

import numpy as np
import pytest

import adjourn
from adjourn.errors import InputError
from adjourn.grid.case import Branch, DcLine
from adjourn.grid.reading.load import load_case
from tests.grid.reading.formats.reading import cost_of, count_refusals, damaged, has_note, read


def numbered(*rows):
    return {str(index): {"index": index, **row} for index, row in enumerate(rows, 1)}


@pytest.fixture
def network():
    """Of 150 MW at bus 3, a line brings 60 and a dcline 18 at 10 $/MWh. The rest costs 30."""
    bus = {"bus_type": 1, "vmin": 0.9, "vmax": 1.1}
    gen = {"gen_status": 1, "pmin": 0, "pmax": 2, "qmin": None, "qmax": None, "model": 2}
    line = {"br_status": 1, "br_r": 0, "br_x": 0.1, "tap": 1, "shift": 0, "rate_a": 0.6}
    line |= {"g_fr": 0, "b_fr": 0, "g_to": 0, "b_to": 0, "angmin": -0.5, "angmax": 0.5}
    dcline = {"br_status": 1, "loss0": 0.01, "loss1": 0.05, "pminf": 0, "pmaxf": 1}
    dcline |= {"pmint": -0.18, "pmaxt": 0, "qminf": -0.1, "qmaxf": 0.3, "qmint": 0, "qmaxt": 0}
    return {
        "baseMVA": 100,
        "per_unit": True,
        "bus": numbered(bus | {"area": 1, "name": "West"}, bus | {"area": 2}, bus | {"area": 2}),
        "load": numbered(*({"load_bus": 3, "pd": 1.5, "qd": 0, "status": on} for on in (1, 0))),
        "gen": numbered(
            gen | {"gen_bus": 1, "cost": [1000, 0], "name": "Hydro"},
            gen | {"gen_bus": 3, "model": 1, "cost": [0, 0, 2, 6000]},
        ),
        "branch": numbered(line | {"f_bus": 1, "t_bus": 2}),
        "switch": numbered(
            {"f_bus": 2, "t_bus": 3, "state": 1}, {"f_bus": 1, "t_bus": 3, "state": 0}
        ),
        "dcline": numbered(dcline | {"f_bus": 1, "t_bus": 3}),
        "storage": {},
    }


def test_a_network_in_per_unit_has_the_cost_worked_by_hand(network):
    result = adjourn.solve(network)
    assert result.objective == pytest.approx(10 * (60 + 20) + 30 * (150 - 60 - 18), rel=1e-5)
    assert [it["name"] for it in result.details["generators"]] == ["gen 1: Hydro", "gen 2"]


def test_mixed_units_give_the_same_case(network, tmp_path):
    mixed = copy.deepcopy(network) | {"per_unit": False}
    for table in ("load", "gen", "branch", "dcline"):
        for row in mixed[table].values():
            for key in (key for key, value in row.items() if value):
                if key[0] in "pq" or key in ("rate_a", "loss0"):
                    row[key] *= 100
                elif key.startswith("ang"):
                    row[key] = math.degrees(row[key])
    mixed["gen"]["1"]["cost"], mixed["gen"]["2"]["cost"] = [10, 0], [0, 0, 200, 6000]
    one, other = load_case(network), read(tmp_path, json.dumps(mixed))
    for table in ("bus", "gen", "branch", "gencost", "dcline"):
        np.testing.assert_allclose(getattr(other, table), getattr(one, table))
    assert one.dcline[0, [DcLine.QMINF, DcLine.QMAXF]] == pytest.approx([-30, 10])
    assert one.notes == ()


def test_a_twin_that_powerio_writes_has_pglibs_costs(cases, tmp_path):
    powerio = pytest.importorskip("powerio", reason="needs the formats extra")
    twin = powerio.emit(powerio.parse(cases / "pglib_opf_case24_ieee_rts.m"), "powermodels-json")
    case = read(tmp_path, twin.text)
    assert cost_of(case, "dc-pglib") == pytest.approx(6.1001e04, rel=5e-5)
    assert cost_of(case, "ac") == pytest.approx(6.3352e04, rel=5e-5)


def test_a_consumer_is_not_held_to_a_power_factor(network):
    pump = {"gen_bus": 1, "pmin": -0.1, "pmax": 0, "qmin": -5, "qmax": 0, "cost": [5000, 0]}
    network["gen"]["1"] |= {"qmin": -1, "qmax": 1}
    alone = cost_of(network, "soc")
    network["gen"]["3"] = network["gen"]["1"] | pump
    assert cost_of(network, "soc") == pytest.approx(alone - 10 * (50 - 10), rel=1e-4)


def test_what_is_corrected_or_left_out_has_a_note(network):
    network["branch"]["1"] |= {"angmin": -6.28, "c_rating_a": 0.2}
    network["storage"] = numbered({"storage_bus": 1, "status": 1})
    case = load_case(network)
    assert case.branch[0, Branch.ANGMIN] == -60
    for parts in (("60 degrees", "branch 1"), ("c_rating_a", "branch 1"), ("'storage'",)):
        assert has_note(case, *parts)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda it: it.update(multinetwork=True, nw={}), "multinetwork"),
        (lambda it: it.update(conductors=3), "PowerModelsDistribution"),
        (lambda it: it.pop("per_unit"), "'per_unit' of this PowerModels network: field required"),
        (lambda it: it["gen"]["2"].update(pmax="much"), "'gen 2 pmax' .* valid number"),
        (lambda it: it["load"]["1"].update(load_bus=9), "load 1 is at bus 9, which does not"),
        (lambda it: it["gen"]["2"].update(cost=[0, 0, 2]), "the cost of gen 2 must be"),
    ],
)
def test_a_fault_is_named(network, change, message):
    change(network)
    with pytest.raises(InputError, match=message):
        load_case(network)


def test_damaged_files_are_read_or_refused(network, tmp_path):
    texts = (damaged(json.dumps(network), seed) for seed in range(200))
    assert count_refusals(tmp_path, texts, "grid.json") > 100

import copy

import numpy as np
import pytest

import adjourn
from adjourn.errors import InputError
from adjourn.grid.case import Bus, Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.notes import notes_on
from adjourn.grid.per_unit import build_network
from adjourn.grid.reading.load import load_case
from tests.grid.reading.formats.reading import cost_of, has_note, read


def test_agents_find_the_dispatch_of_rundcopp_under_the_nets_own_names(pp, net):
    result = adjourn.solve(net)
    pp.rundcopp(net)
    assert result.status == "converged"
    assert result.objective == pytest.approx(net.res_cost, rel=1e-4)
    for generator in result.details["generators"]:
        table, index = generator["name"].partition(":")[0].split()
        sign = -1 if table in ("load", "storage") else 1
        expected = sign * net[f"res_{table}"].p_mw[int(index)]
        assert generator["p_mw"] == pytest.approx(expected, abs=1e-3)
    flows = {branch["name"]: branch["p_mw"] for branch in result.details["branches"]}
    assert flows["line 2: Cable"] == pytest.approx(net.res_line.p_from_mw[2], abs=1e-3)
    assert flows["trafo3w 0 hv"] == pytest.approx(net.res_trafo3w.p_hv_mw[0], abs=1e-3)
    buses = {bus["id"]: bus for bus in result.details["buses"]}
    for index, angle in net.res_bus.va_degree.items():
        assert buses[index]["name"] == f"Station {index}"
        assert buses[index]["angle_deg"] == pytest.approx(angle, abs=1e-3)


def test_ac_has_the_cost_of_runopp_where_a_current_limit_binds(pp, net):
    ac, soc = cost_of(net, "ac"), cost_of(net, "soc")
    pp.runopp(net, numba=False, PDIPM_COSTTOL=1e-9)
    assert net.res_line.loading_percent[2] == pytest.approx(40, abs=1e-2)
    assert ac == pytest.approx(net.res_cost, rel=1e-5)
    assert soc <= ac * (1 + 1e-6)


def test_an_open_switch_changes_the_cost_as_in_pandapower(pp, net):
    opened = cost_of(net)
    net.switch.loc[1, "closed"] = True
    closed = cost_of(net)
    pp.rundcopp(net)
    assert closed == pytest.approx(net.res_cost, rel=1e-6)
    assert closed < opened - 1


def test_piecewise_linear_costs_are_pandapowers(pp, net):
    net.poly_cost = net.poly_cost[net.poly_cost.et.isin(["sgen", "storage"])]
    pp.create_pwl_cost(net, 0, "ext_grid", [[-20, 2, 40], [2, 50, 70]])
    pp.create_pwl_cost(net, 0, "gen", [[1, 4, 30], [4, 8, 80]])
    pp.create_pwl_cost(net, 6, "load", [[0, 3, -60]])
    pp.create_pwl_cost(net, 0, "dcline", [[0, 2, 3]])
    ours = cost_of(net)
    pp.rundcopp(net)
    assert ours == pytest.approx(net.res_cost, rel=1e-6)


def test_with_no_costs_generation_is_minimized_with_a_note(pp, net):
    net.poly_cost, net.dcline = net.poly_cost[:0], net.dcline[:0]
    case = load_case(net)
    pp.rundcopp(net)
    assert has_note(case, "no costs")
    assert cost_of(case) == pytest.approx(net.res_cost, rel=1e-6)


def test_a_series_and_a_cost_table_name_elements_as_the_net_does(pp, net, tmp_path):
    (costs := tmp_path / "costs.csv").write_text("name,c1\nsgen 3,9\n")
    run = adjourn.prepare(net, costs=costs)
    inputs = {"line 8 status": 0, "gen 0 pmax": 4, "load 6 pmax": 2, "bus 21 load": 5}
    result = run.solve(inputs)
    net.poly_cost.loc[net.poly_cost.et == "sgen", "cp1_eur_per_mw"] = 9
    net.line.loc[8, "in_service"], net.load.loc[0, "p_mw"] = False, 5 / 0.9
    net.gen.loc[0, "max_p_mw"], net.load.loc[6, "max_p_mw"] = 4, 2
    pp.rundcopp(net)
    assert result.objective == pytest.approx(net.res_cost, rel=1e-4)
    with pytest.raises(InputError, match="line 1 status"):
        run.solve({"line 1 status": 0})


def test_area_files_keep_the_limits_on_current_and_the_names(net_json, tmp_path):
    from adjourn.grid.partitioning.area_cases import area_cases
    from adjourn.grid.writing import case_text

    case = read(tmp_path, net_json)
    whole = area_cases(case, dict.fromkeys(case.bus[:, Bus.ID].astype(int).tolist(), "1"))["1"]
    again = read(tmp_path, case_text(whole), "area.m")
    np.testing.assert_array_equal(again.branch, case.branch)
    assert again.names == case.names


def test_the_users_net_is_left_as_it_was(net):
    before = copy.deepcopy(net)
    load_case(net)
    assert list(net) == list(before)
    for name, value in before.items():
        assert value.equals(net[name]) if hasattr(value, "columns") else value == net[name], name


def test_zones_are_areas_and_a_bus_without_one_joins_the_nearest(net):
    case = load_case(net)
    area = {bus[Bus.ID]: case.area_names[bus[Bus.AREA]] for bus in case.bus}
    assert (area[7], area[22]) == ("Zürich", "Bern")
    assert area[case.bus[case.names["bus"].index("line 5 open end: Cable"), Bus.ID]] == "Bern"
    assert case.notes == ()


def test_a_huge_index_takes_no_memory(net):
    net.gen.index = [10**15]
    assert f"gen {10**15}: Turbine" in load_case(net).names["gen"]


def test_a_capability_curve_is_read_at_the_set_point(pp, net):
    import pandas as pd
    from pandapower.control.util.auxiliary import create_q_capability_characteristics_object

    points = {"p_mw": [0.0, 4.0], "q_min_mvar": [-1.0, -0.2], "q_max_mvar": [1.0, 0.6]}
    net["q_capability_curve_table"] = pd.DataFrame({"id_q_capability_curve": 0, **points})
    net.gen["id_q_capability_characteristic"], net.gen["curve_style"] = 0, "straightLineYValues"
    create_q_capability_characteristics_object(net)
    case = load_case(net)
    row = case.gen[case.names["gen"].index("gen 0: Turbine")]
    assert (row[Gen.QMIN], row[Gen.QMAX]) == pytest.approx((-0.8, 0.9))
    assert has_note(case, "capability curve", "gen 0")


def test_what_is_not_applied_has_a_note(pp, net):
    pp.create_svc(net, 21, 1, -10, 1, 145)
    pp.create_poly_cost(net, 1, "sgen", 99)
    pp.create_load(net, pp.create_bus(net, 20, index=50), 1, controllable=False)
    pp.create_switch(net, 20, 21, "b", z_ohm=0.5, index=30)
    net.load.loc[1, "const_z_p_percent"] = 30
    net.poly_cost.loc[net.poly_cost.et == "load", "cp0_eur"] = 4
    net.trafo["tap_dependent_impedance"] = True
    net.sn_mva = 100
    net.dcline["p_mw"] = 0.0
    net.poly_cost.loc[net.poly_cost.et == "dcline", "cq1_eur_per_mvar"] = 9
    case = load_case(net)
    for parts in (
        ("loss_mw", "dcline 0"),
        ("left out", "'svc'"),
        ("Costs do not count", "sgen 1"),
        ("no path", "bus 50"),
        ("z_ohm", "switch 30"),
        ("constant power", "load 1"),
        ("turns the sign", "load 6"),
        ("spline", "trafo 5"),
        ("reactive power is free", "dcline 0"),
        ("one way", "dcline 0"),
    ):
        assert has_note(case, *parts), parts


def test_a_load_with_reactive_power_both_ways_gets_no_note_about_matpower(net):
    net.load.loc[6, "min_q_mvar"] = -1
    assert list(notes_on(build_network(load_case(net), Formulation.SOC))) == []


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("line", 2, "to_bus", 4, "'line 2: Cable': its to_bus, '4', is not in the bus table"),
        ("switch", 1, "element", 3, "'switch 1': its element, '3', is not in the line table"),
        ("load", 1, "p_mw", np.nan, "'load 1': p_mw must be a finite number"),
        ("line", 8, "length_km", np.nan, "line 8: its data give no number"),
        ("ext_grid", 0, "in_service", False, "no ext_grid and no slack gen"),
        ("poly_cost", 3, "cp2_eur_per_mw2", 1, "load 6 is not convex as pandapower solves it"),
        ("poly_cost", 0, "cp1_eur_per_mw", np.nan, "'ext_grid 0' must be finite"),
    ],
)
def test_a_fault_is_named_by_table_and_index(net, table, row, column, value, message):
    net[table].loc[row, column] = value
    with pytest.raises(InputError, match=f"^town: .*{message}"):
        load_case(net)

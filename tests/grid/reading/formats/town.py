"""A small pandapower net with one of nearly everything, and indices with gaps and out of order."""

import pandapower as pp


def make_town():
    net = pp.create_empty_network(name="town", sn_mva=1)
    zones = {7: "Zürich", 3: "Zürich", 20: "Zürich", 21: "Zürich", 22: "Bern", 23: "Bern", 0: None}
    pp.create_buses(
        net,
        len(zones),
        [110, 110, 20, 20, 20, 20, 10],
        index=list(zones),
        name=[f"Station {bus}" for bus in zones],
        zone=list(zones.values()),
        min_vm_pu=0.95,
        max_vm_pu=1.06,
    )
    pp.create_ext_grid(net, 7, vm_pu=1.03, name="Swissgrid")
    pp.create_switch(net, 7, 3, "b", index=4, name="Coupler")
    pp.create_transformer(net, 3, 20, "25 MVA 110/20 kV", tap_pos=-1, index=5)
    pp.create_transformer3w(net, 3, 23, 0, "63/25/38 MVA 110/20/10 kV", max_loading_percent=100)
    net.trafo["shift_degree"] = 0.0
    cable = "NA2XS2Y 1x185 RM/25 12/20 kV"
    for index, ends in {8: (20, 21), 2: (21, 22), 5: (22, 23)}.items():
        pp.create_line(net, *ends, 3, cable, index=index, max_loading_percent=40, name="Cable")
    pp.create_switch(net, 23, 5, "l", closed=False, index=1)
    pp.create_impedance(net, 23, 21, 0.2, 0.9, 10, rtf_pu=0.21, xtf_pu=0.95)

    def limits(p_min, p_max, q_min, q_max):
        return {"min_p_mw": p_min, "max_p_mw": p_max, "min_q_mvar": q_min, "max_q_mvar": q_max}

    pp.create_loads(net, [21, 0], [4, 6], q_mvar=[1, 2], scaling=0.9, controllable=False)
    pp.create_load(net, 23, 1, index=6, name="Pump", controllable=True, **limits(0, 3, 0, 1))
    pp.create_gen(net, 0, 1, name="Turbine", controllable=True, **limits(0, 8, -2, 2))
    pp.create_sgen(net, 22, 1, index=3, name="Wind", controllable=True, **limits(0, 20, -1, 1))
    pp.create_sgen(net, 21, 2, index=1, scaling=0.5, controllable=False, **limits(0, 1.5, 0, 0))
    pp.create_storage(net, 20, 0, 5, controllable=True, **limits(-1, 1, 0, 0))
    pp.create_shunt(net, 21, -0.4, p_mw=0.01)
    pp.create_ward(net, 20, 0.3, 0.1, 0.2, 0.1)
    converters = {
        f"{m}_q_{end}_mvar": 0.2 * s for m, s in (("min", -1), ("max", 1)) for end in ("from", "to")
    }
    pp.create_dcline(net, 22, 23, 1, 3, 0.02, 1, 1, max_p_mw=1.5, **converters)
    pp.create_poly_cost(net, 0, "ext_grid", 50, cp0_eur=7)
    pp.create_poly_cost(net, 0, "gen", 30, cp2_eur_per_mw2=2)
    pp.create_poly_cost(net, 3, "sgen", 5)
    pp.create_poly_cost(net, 6, "load", -60)
    pp.create_poly_cost(net, 0, "storage", -45)
    pp.create_poly_cost(net, 0, "dcline", 3)
    return net

"""pandapower's bundled cases, and distribution grids whose open switches bear on the cost."""

from importlib.util import find_spec
from pathlib import Path

import pandapower as pp
import pandapower.networks

BUNDLED = {
    file.stem: file
    for file in sorted(
        (Path(pandapower.networks.__file__).parent / "power_system_test_case_jsons").glob("*.json"),
        key=lambda file: file.stat().st_size,
    )
}
SIMBENCH = "1-MV-rural--0-sw"
_CLOSED = ",closed"
FEEDERS = [
    name + switches
    for name in ("cigre_mv", "mv_oberrhein", *([SIMBENCH] if find_spec("simbench") else []))
    for switches in ("", _CLOSED)
]


def make(name: str) -> pp.pandapowerNet:
    if name in BUNDLED:
        return pp.from_json(str(BUNDLED[name]))
    if name.endswith(_CLOSED):
        net = make(name.removesuffix(_CLOSED))
        net.switch["closed"] = True
        return net
    if name == "cigre_mv":
        return _congested(pandapower.networks.create_cigre_network_mv(with_der="pv_wind"), 8)
    if name == "mv_oberrhein":
        return _congested(pandapower.networks.mv_oberrhein(), 4)
    import simbench

    return _congested(simbench.get_simbench_net(name), 3)


def _congested(net: pp.pandapowerNet, growth: float) -> pp.pandapowerNet:
    """These have no costs or limits. Cheap plants are grown until the lines hold them back."""
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, 1.1
    net.line["max_loading_percent"] = 80.0
    net.ext_grid["controllable"], net.load["controllable"] = False, False
    net.ext_grid[["min_p_mw", "min_q_mvar"]], net.ext_grid[["max_p_mw", "max_q_mvar"]] = -1e3, 1e3
    net.sgen["controllable"] = True
    net.sgen["min_p_mw"], net.sgen["max_p_mw"] = 0.0, growth * net.sgen["p_mw"]
    net.sgen["max_q_mvar"] = 0.3 * net.sgen["max_p_mw"]
    net.sgen["min_q_mvar"] = -net.sgen["max_q_mvar"]
    pp.create_poly_costs(net, net.ext_grid.index, "ext_grid", 50.0)
    pp.create_poly_costs(net, net.sgen.index, "sgen", 10.0 + net.sgen.index.to_numpy() % 20)
    return net

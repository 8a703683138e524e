"""Where a net holds more than is modelled, or means something that its user may not expect."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from adjourn.errors import quoted, some
from adjourn.grid.reading.formats.pandapower.working_copy import ELEMENTS, WorkingCopy, column
from adjourn.grid.reading.formats.rows import listed

_NO_ELEMENTS = ("controller", "protection", "output_writer")


def of_net(copy: WorkingCopy, source: Mapping[str, Any]) -> Iterator[str]:
    net = copy.net

    def having(table: str, *names: str) -> list[str]:
        some_set = sum(column(net[table], name, 0) != 0 for name in names)
        return copy.labels(table, some_set * column(net[table], "in_service", 1))

    if _any_in_service(source.get("controller")):
        yield (
            "As in runopp, the net's controllers are not run: taps and set points stay as the"
            " tables have them."
        )
    if left_out := [
        quoted(str(name))
        for name, table in source.items()
        if name not in ELEMENTS and name not in _NO_ELEMENTS and _any_in_service(table)
    ]:
        yield f"As in runopp, the elements of these tables are left out: {some(left_out)}."
    if loads := having("load", *(it for it in net.load if str(it).startswith("const_"))):
        yield f"As in runopp, voltage-dependent loads take constant power: {listed(loads)}."
    if splines := [
        it for of in ("trafo", "trafo3w") for it in having(of, "tap_dependent_impedance")
    ]:
        yield (
            "Impedances are vk_percent and vkr_percent, where pandapower would follow a spline of"
            f" the tap. A trafo_characteristic_table would be used: {listed(splines)}."
        )
    if net.sn_mva != 1 and (lines := having("dcline", "loss_mw")):
        yield f"loss_mw is in MW, where runopp multiplies it by sn_mva: {listed(lines)}."
    if idle := copy.labels("dcline", (column(net.dcline, "p_mw") == 0) & net.dcline["in_service"]):
        yield (
            "As in runopp, a dcline carries power one way, and with a p_mw of 0 that is from its"
            f" to_bus to its from_bus. Any p_mw above 0 turns it round: {listed(idle)}."
        )
    joining = (net.switch["et"] == "b") & net.switch["closed"]
    if switches := copy.labels("switch", joining & (column(net.switch, "z_ohm", 0) > 0)):
        yield (
            "Switches with z_ohm have runopp's R/X of 2 in every model, where rundcopp takes 0.5:"
            f" {listed(switches)}."
        )


def _any_in_service(table: object) -> bool:
    return isinstance(table, pd.DataFrame) and "in_service" in table and table["in_service"].any()

from dataclasses import replace

from adjourn.report import areas, tables
from tests.report.runs import made_up_grid


def test_a_feeders_kilowatts_are_not_rounded_away():
    balances, ties = areas.by_area(made_up_grid(list("abc"), 100))
    assert tables.areas_table(balances).rows[0][2] == "300.0"
    small = [replace(tie, flow_mw=0.00123, limit_mw=0.005) for tie in ties]
    assert tables.ties_table(small).rows[0][3:5] == ("0.00123", "0.00500")

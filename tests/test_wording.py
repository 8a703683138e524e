import math

import pytest

from adjourn.wording import amount


@pytest.mark.parametrize(
    ("cost", "text"),
    [
        (3_329_670.104, "3,329,670.10"),
        (3500.0, "3,500.00"),
        (999.9994, "1,000.00"),
        (-78.35351, "-78.354"),
        (0.00123456789, "0.0012346"),
        (1.5e-9, "1.5e-09"),
        (0.0, "0.00"),
        (math.nan, "nan"),
    ],
)
def test_a_grids_cost_keeps_its_digits_in_any_currency(cost, text):
    assert amount(cost, grid=True) == f"{text} $/h"

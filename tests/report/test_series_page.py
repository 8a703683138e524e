import re

import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.report.over_time import Charts
from adjourn.report.page import render_page
from tests.report.runs import made_up_series


def test_a_long_series_of_many_areas_is_a_small_page_in_which_names_stay_text():
    names = ["<img src=x>", "$\\frac{$", *map(str, range(20))]
    page = render_page(made_up_series(names, 6000, ties=30))
    assert len(page) < 1_000_000
    assert "<img" not in page
    assert "<script" not in page
    for shown in ("area &lt;img src=x&gt;", "The 24 of 30 that vary most", "in 101-120", "5041"):
        assert shown in page


def test_one_missed_interval_among_thousands_leaves_its_mark():
    lines = made_up_series(["a", "b"], 41).intervals
    svg = Charts(lines[:40] * 500 + lines[40:] + lines[:40] * 500).outcomes()
    (mark,) = re.findall(r'<path d="([^"]*)"[^>]*fill: #c62828', svg)
    assert np.ptp(np.array(re.findall(r"[\d.]+", mark), float)[::2]) > 1


def test_a_series_with_no_interval_yet_has_a_page():
    assert "it goes on, after 0 intervals" in render_page(made_up_series(["a", "b"], 0))


def test_figures_that_do_not_fit_the_areas_are_refused():
    series = made_up_series(["a", "b"], 3)
    series.intervals[1].area_prices = [1.0]
    with pytest.raises(InputError, match=r"intervals\[2\]\.area_prices"):
        render_page(series)

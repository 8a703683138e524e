"""The page, in a real browser."""

import io
import json

import matplotlib.image
import pytest
from matplotlib.colors import to_rgb

from adjourn.report.page import render_page
from adjourn.report.style import STATE_COLORS
from tests.report.browser import CHROMIUM, Browser
from tests.report.runs import made_up_grid, simulated

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

STATES = "[...document.querySelectorAll('.agent')].map(agent => agent.dataset.state)"
COUNTS = "[...document.querySelectorAll('.count')].map(count => Number(count.textContent))"
ROUND = "Number(document.getElementById('round').value)"
BUTTON = "document.getElementById('play').textContent"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a run's page, which must then log nothing and fetch nothing."""
    page = tmp_path / "report.html"

    def open_page(run, **options):
        page.write_text(render_page(run), encoding="utf-8")
        browser.open(page, **options)

    yield open_page
    assert browser.complaints() == []
    assert browser.requests() == [page.as_uri()]


def test_the_controls_move_through_the_rounds(browser, show):
    show(simulated())
    assert browser.evaluate(ROUND) == 6
    assert browser.evaluate(STATES) == ["satisfied", "satisfied", "informed"]

    browser.click("#slider", across=0.001)
    assert browser.evaluate(STATES) == ["satisfied", "working", "working"]
    assert browser.evaluate(COUNTS) == [2, 1, 0, 0]
    browser.press("ArrowRight")
    assert browser.evaluate(ROUND) == 2
    for button, expected in (("#next", 3), ("#next", 6), ("#previous", 3)):
        browser.click(button)
        assert browser.evaluate(ROUND) == expected
    browser.click(".track", across=6.5 / 8)
    assert browser.evaluate(ROUND) == 7

    browser.click("#play")
    browser.wait_for(f"{ROUND} == 8 && {BUTTON} == 'Play'")
    assert browser.evaluate(STATES) == ["stopped"] * 3


def test_a_hundred_agents_and_ten_thousand_rounds_play_pause_and_are_painted(browser, show):
    show(made_up_grid([str(number) for number in range(100)], 10_000))
    assert browser.evaluate("document.documentElement.outerHTML.length") < 1_500_000
    assert browser.evaluate("document.querySelectorAll('.agent.liar').length") == 1

    # The page itself presses Pause, since on a busy machine we might come too late.
    midway = f"{ROUND} > 100 && {ROUND} < 9980"
    pause = f"{midway} && {BUTTON} == 'Pause' && document.getElementById('play').click()"
    browser.evaluate(f"setInterval(() => {pause}, 20)")
    browser.click("#play")
    browser.wait_for(f"{midway} && {BUTTON} == 'Play'")
    assert sum(browser.evaluate(COUNTS)) == 100

    browser.click("#slider")
    browser.press("End")
    assert browser.evaluate(COUNTS) == [0, 0, 0, 100]
    assert browser.evaluate("document.getElementById('cost').value") == "round 10000: 1,000.00 $/h"
    browser.evaluate("scrollTo(0, 0)")
    pixels = matplotlib.image.imread(io.BytesIO(browser.screenshot()))[::2, ::2, :3]
    for state in ("working", "satisfied", "informed", "stopped"):
        assert (abs(pixels - to_rgb(STATE_COLORS[state])).max(axis=2) < 0.01).sum() > 500, state


def test_names_stay_text_and_the_page_fits_a_phone(browser, show):
    names = ["</script><img src=x>", "$\\frac{$", "\"'><b>&amp;", "{{ 7 * 7 }}", "東京"]
    run = made_up_grid(names, 40)
    run.notes = ["<img src=x>"]
    show(run, width=390)
    assert browser.evaluate("document.querySelectorAll('img, svg b').length") == 0
    assert browser.evaluate("document.title") == f"{names[0]}: converged"
    shown = "[...document.querySelectorAll('.agent')].map(agent => agent.dataset.name)"
    assert sorted(browser.evaluate(shown)) == sorted(names)
    labels = "[...document.querySelectorAll('.chart text')].map(text => text.textContent)"
    assert browser.evaluate(f"{json.dumps(names[1:])}.every(name => {labels}.includes(name))")
    assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")

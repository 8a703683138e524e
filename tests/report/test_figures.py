"""The numbers behind the figures."""

import matplotlib.image
import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from adjourn.node.result import Trace
from adjourn.report import areas, convergence
from adjourn.report.images import write_figures
from adjourn.report.placement import HEIGHT, WIDTH, place
from adjourn.report.timeline import Timeline
from tests.report.runs import made_up_grid, simulated


def test_states_are_counted_in_every_round():
    counts = Timeline(simulated()).counts(np.array([1, 2, 3, 6, 7, 8]))
    assert counts.tolist() == [
        [2, 2, 1, 0, 0, 0],
        [1, 1, 2, 2, 1, 0],
        [0, 0, 0, 1, 2, 0],
        [0, 0, 0, 0, 0, 3],
        [0, 0, 0, 0, 0, 0],
    ]


def test_a_short_ending_is_the_last_nine_rounds_and_a_long_wait_is_left_out():
    late = {"a": [[1, None]], "b": [[1, None]], "c": [[50, None]]}
    assert Timeline(simulated(satisfied=late)).closing_rounds() == list(range(44, 53))
    waiting = Timeline(made_up_grid(["a", "b", "c"], 100))
    assert waiting.closing_rounds() == [79, 80, 81, 82, 83, 97, 98, 99, 100]


def test_samples_of_different_rounds_are_held_until_the_next():
    run = made_up_grid(["a", "b", "c"], 40)
    del run.agents["c"]
    run.maximize = True
    for name, rounds, values in (("a", [1, 3], [8, 2]), ("b", [1, 2], [5, 4])):
        run.agents[name].trace = Trace(
            rounds=rounds, mismatch=values, price_mismatch=values, cost=values
        )
    course = convergence.summarize(run)
    assert course.mismatch.tolist() == [8, 8, 4]
    assert course.objective.tolist() == [-13, -12, -6]

    run.missing = {"c": "no answer"}
    assert np.isnan(convergence.summarize(run).objective).all()


def test_an_areas_load_is_its_generation_less_what_leaves_at_its_own_ends():
    run = made_up_grid(["a", "b", "c"], 40)
    ends = {"row": 1, "from": 0, "to": 1, "from_area": "a", "to_area": "b"}
    run.branches = [ends | {"p_mw": -29, "p_to_mw": 30, "q_to_mvar": 40, "limit_mw": 100}]
    run.dclines = [ends | {"p_mw": 10, "p_to_mw": -9}]
    balances, (branch, dcline) = areas.by_area(run)
    assert [area.demand_mw for area in balances] == [300 + 19, 301 - 21, 302]
    assert (branch.areas, branch.flow_mw, branch.loading) == (("b", "a"), 30, 0.5)
    assert (dcline.name, dcline.loading) == ("dcline 1", None)


@pytest.mark.parametrize("graph", [nx.path_graph(2), nx.star_graph(20), nx.barbell_graph(12, 6)])
def test_agents_are_placed_in_the_frame_and_apart(graph):
    placed = place(list(graph), list(graph.edges))
    points = np.array(list(placed.centers.values()))
    assert pdist(points).min() > 2 * placed.radius
    assert (abs(points - (WIDTH / 2, HEIGHT / 2)) + placed.radius < (WIDTH / 2, HEIGHT / 2)).all()


def test_the_papers_figures_are_written_as_png_and_svg(tmp_path):
    paths = write_figures(simulated(), simulated(), tmp_path)
    assert sorted(paths) == sorted(tmp_path.iterdir())
    assert "round 6 (solution)" in (tmp_path / "last-nine-rounds.svg").read_text()
    images = [matplotlib.image.imread(path) for path in tmp_path.glob("*.png")]
    assert [image[..., :3].std() > 0.01 for image in images] == [True] * 3

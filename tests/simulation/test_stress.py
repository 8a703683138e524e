"""Quick slices of the long checks. `adjourn stress` runs them in full."""

import pytest

from adjourn.simulation.adversary import draw_scenario
from adjourn.simulation.exhaustive import all_scenarios, connected_graphs, placements
from adjourn.simulation.free_liar import search_liars
from adjourn.simulation.scenario import Scenario
from adjourn.simulation.stress import random_scenarios, stress
from adjourn.termination import Mode
from adjourn.termination.faults import kinds_for


@pytest.mark.parametrize("mode", Mode)
def test_random_runs_keep_every_guarantee(mode):
    report = stress(random_scenarios(200, mode=mode))
    assert report.failures == []
    assert 30 < report.modes[mode].with_liars < 190


def test_the_adversary_is_strong_enough_to_fool_a_mode_that_promises_nothing():
    tally = stress(random_scenarios(150, mode=Mode.BASIC)).modes[Mode.BASIC]
    assert tally.early_outside_assumptions > 0


def test_the_adversary_tells_every_kind_of_lie():
    scenarios = random_scenarios(150, mode=Mode.CERTIFIED)
    kinds = {fault.kind for scenario in scenarios for fault in scenario.faults}
    assert kinds == set(kinds_for(Mode.CERTIFIED))


def test_a_seed_gives_one_scenario_and_it_survives_being_saved():
    drawn = list(random_scenarios(20, seed=70))
    assert drawn == [draw_scenario(seed) for seed in range(70, 90)]
    assert drawn == [Scenario.model_validate_json(each.model_dump_json()) for each in drawn]


def test_no_small_network_and_no_place_for_a_liar_is_left_out():
    graphs = list(connected_graphs(4))
    assert [len(graph) for graph in graphs] == [1, 2, 3, 3, 4, 4, 4, 4, 4, 4]
    # The number of rooted connected graphs on 1 to 4 vertices.
    assert sum(len(list(placements(graph, 1))) for graph in graphs) == 1 + 1 + 3 + 11


def test_every_scenario_of_two_agents_keeps_every_guarantee():
    report = stress(all_scenarios(2))
    assert (report.failures, set(report.modes)) == ([], set(Mode))


def test_a_free_liar_stops_nobody_unless_it_is_a_cut_vertex():
    search = search_liars(3)
    assert (search.placements, search.early_stops) == (4, [])
    assert search_liars(3, cut_vertices=True).early_stops

import time

import numpy as np
import psutil
import pytest

import adjourn
from tests.test_api import two_agents


def test_on_round_hears_of_each_round_once_and_the_history_says_the_same(capfd):
    heard = []
    result = adjourn.solve(two_agents(), on_round=heard.append)
    rounds = list(range(1, result.stop_round + 1))
    assert [it.round for it in heard] == result.history.round.tolist() == rounds
    for name in ("objective", "mismatch", "price_mismatch"):
        expected = [getattr(it, name) for it in heard]
        assert getattr(result.history, name) == pytest.approx(expected, rel=1e-3, abs=0)
    assert heard[result.solution_round - 1].objective == result.objective
    assert (heard[0].satisfied, heard[-1].satisfied) == (0, 2)
    assert capfd.readouterr() == ("", "")


def stop_in(round_, error):
    def on_round(progress):
        if progress.round == round_:
            raise error

    return on_round


def test_stop_iteration_ends_the_run_and_any_other_exception_is_the_callers():
    result = adjourn.solve(two_agents(), on_round=stop_in(5, StopIteration))
    assert (result.status, result.reason) == ("cancelled", "on_round stopped the run in round 5")
    assert result.objective == pytest.approx(result.history.objective[4])
    with pytest.raises(KeyError):
        adjourn.solve(two_agents(), on_round=stop_in(5, KeyError))


def test_the_time_limit_leaves_the_last_iterate_of_a_grid_or_a_series(small_grid, tmp_path):
    def dawdle(progress):
        time.sleep(0.2)

    result = adjourn.prepare(small_grid, areas=2, time_limit=0.1, on_round=dawdle).solve()
    assert (result.status, result.details["vouched"]) == ("time-limit", False)
    (table := tmp_path / "day.csv").write_text("time,area 1 load\n1,\n2,\n")
    more = {"areas": 2, "time_limit": 0.1, "on_round": dawdle}
    assert adjourn.solve(small_grid, series=table, **more).status == "time-limit"


def test_the_time_limit_leaves_no_daemon_behind():
    before = set(psutil.Process().children(recursive=True))
    result = adjourn.solve(two_agents(), daemons=True, time_limit=0.05)
    assert (result.status, result.reason) == (
        "time-limit",
        "no stop within the time limit of 0.05 s",
    )
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_terminal_gets_a_bar_unless_it_is_turned_off(capsys, monkeypatch):
    monkeypatch.setattr("adjourn.launching.progress._FIRST_SECONDS", 0)
    monkeypatch.setattr("adjourn.launching.progress._EVERY_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    agents = two_agents()
    adjourn.solve(agents, max_rounds=3)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    adjourn.solve(agents, max_rounds=3, progress=False)
    assert capsys.readouterr() == ("", "")
    adjourn.solve(agents, max_rounds=3)
    assert "round 2  0/2 satisfied" in capsys.readouterr().err


@pytest.mark.parametrize("more", [{"time_limit": 0}, {"time_limit": np.nan}, {"on_round": 1}])
def test_what_cannot_be_watched_for_is_refused(more):
    with pytest.raises(adjourn.InputError, match=r"time limit|on_round"):
        adjourn.solve(two_agents(), **more)

"""`simulate`, `stress` and `reproduce`, and the example scenarios."""

import json

import pytest

from adjourn.standing.rules import Situation
from adjourn.termination.fault_tolerant import FaultTolerant
from tests.commands import invoke, invoke_json
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"
TRANSCRIPTS = sorted((ROOT / "tests" / "simulation" / "transcripts").glob("*.txt"))
SCENARIO = {
    "edges": [["a", "b"], ["b", "c"]],
    "termination": "fault-tolerant",
    "max_rounds": 500,
    "satisfied": {"a": [[5, None]], "b": [[3, 8], [20, None]], "c": [[1, None]]},
    "faults": [{"agent": "a", "kind": "claim-all", "rounds": [[10, 15]], "to": ["b"]}],
}


@pytest.fixture
def saved(tmp_path):
    def save(**changes):
        (tmp_path / "scenario.json").write_text(json.dumps(SCENARIO | changes))
        return tmp_path / "scenario.json"

    return save


@pytest.mark.parametrize("transcript", TRANSCRIPTS, ids=lambda path: path.stem)
def test_an_example_runs_as_its_transcript_tells(transcript):
    told = invoke("simulate", EXAMPLES / f"{transcript.stem}.json", "--trace").stdout
    assert told == transcript.read_text()


def test_a_cut_vertex_stops_the_agent_behind_it_early():
    result = invoke_json("simulate", EXAMPLES / "cut-vertex.json", exit_code=1)
    assert (result["status"], result["stopped_early"]) == ("unconfirmed", ["20"])
    assert result["agents"]["20"]["stop_round"] == 134


@pytest.mark.parametrize("remedy", [("--termination", "certified"), ("--tolerate", 1)])
def test_certificates_or_added_links_defeat_the_cut_vertex(remedy):
    result = invoke_json("simulate", EXAMPLES / "cut-vertex.json", *remedy)
    assert (result["solution_round"], result["stopped_early"]) == (862, [])
    assert len({agent["stop_round"] for agent in result["agents"].values()}) == 1
    assert [each["agent"] for each in result["agents"]["20"]["suspects"]] == ["22"]


def test_changing_links_are_told_with_the_window_that_they_needed():
    kept = invoke_json("simulate", EXAMPLES / "changing-links.json")
    assert (kept["solution_round"], kept["window"], kept["window_needed"]) == (24, 2, 2)
    lost = invoke("simulate", EXAMPLES / "lost-link.json", "--trace")
    assert lost.exit_code == 1
    assert "LOSES its link to a" in lost.stdout
    assert "2, which the links did not keep, nor any other" in lost.stdout


def test_the_result_is_printed_and_stored_alike_with_the_trace_apart(saved, tmp_path):
    done = invoke("simulate", saved(), "--json", "--trace", "--out", tmp_path / "out")
    result = json.loads(done.stdout)
    assert result == json.loads((tmp_path / "out" / "result.json").read_text())
    assert "LIES (claim-all) to b" in done.stderr
    assert (result["format"], result["status"], result["diameter"]) == (1, "converged", 2)
    assert (result["faulty"], result["links"]) == (["a"], SCENARIO["edges"])
    assert result["agents"]["b"]["trace"]["phases"][-2:] == [[6, "informed"], [11, "stopped"]]


def test_only_a_simulations_result_is_overwritten(saved, tmp_path):
    assert [invoke("simulate", saved(), "--out", tmp_path).exit_code for _ in "12"] == [0, 0]
    (tmp_path / "result.json").write_text("mine")
    assert invoke("simulate", saved(), "--out", tmp_path).exit_code == 2
    assert (tmp_path / "result.json").read_text() == "mine"


def test_the_seed_alone_decides_random_lies(saved):
    path = saved(faults=[{"agent": "b", "kind": "random", "rounds": [[2, 18]]}])
    one, same, other = (invoke("simulate", path, "--trace", "--seed", n).stdout for n in (1, 1, 2))
    assert one == same != other


def test_an_agent_that_is_never_satisfied_is_named_at_the_round_limit(saved):
    path = saved(satisfied={"a": [[1]], "b": [[1]]}, faults=[], max_rounds=9)
    result = invoke_json("simulate", path, exit_code=1)
    assert (result["status"], result["stop_round"]) == ("round-limit", 9)
    assert result["reason"].endswith("not known to be satisfied: c")


def test_names_stay_text_in_a_trace(saved):
    path = saved(edges=[[1, "\x1b[2J"]], satisfied={"1": [[1]], "\x1b[2J": [[2]]}, faults=[])
    done = invoke("simulate", path, "--trace")
    assert (done.exit_code, "\x1b" in done.output) == (0, False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "newer release"),
        ({"edges": [["a", "b"], ["c", "d"]]}, "no path joins agents 'a' and 'c'"),
        ({"edges": [["a", "a"]]}, "'a' is linked to itself"),
        ({"edges": [["a", "b"]]}, "satisfied: agent 'c' is on no edge"),
        ({"edges": []}, "only a single agent"),
        ({"edges": "ab"}, "edges"),
        ({"satisfied": {"a": [[0, 4]]}}, "satisfied.a: [0, 4] is not a range"),
        ({"satisfied": {"a": [5, None]}}, "satisfied.a[1]: "),
        ({"termination": "soon"}, "termination"),
        ({"max_rounds": 10**12}, "max_rounds"),
        ({"rounds": 5}, "rounds: unknown key"),
        ({"faults": [{"agent": "a", "kind": "fib"}]}, "faults[1]: unknown fault kind 'fib'"),
        ({"faults": [{"agent": "x", "kind": "corrupt"}]}, "faults: agent 'x'"),
        ({"faults": [{"agent": "a", "kind": "corrupt", "to": ["c"]}]}, "not its neighbor"),
        ({"schedule": [{"edge": ["a", "b"]}]}, "window: a `schedule` needs one"),
        ({"window": 0}, "window"),
        ({"window": 2, "schedule": [{"edge": ["a", "c"]}]}, "['a', 'c'] is not in `edges`"),
        ({"window": 2, "schedule": [{"edge": ["a", "b"]}, {"edge": ["b", "a"]}]}, "stands twice"),
        ({"window": 2, "schedule": [{"edge": ["a", "b"], "period": 2}]}, "rounds from 1 to 2"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_file_and_field(saved, changes, message):
    done = invoke("simulate", saved(**changes))
    assert (done.exit_code, done.stdout) == (2, "")
    assert "scenario.json" in done.stderr
    assert message in done.stderr


@pytest.mark.parametrize("content", [None, b"", b"[]", b"\xff", b"[" * 100_000], ids=range(5))
def test_what_is_no_scenario_is_refused(tmp_path, content):
    if content is not None:
        (tmp_path / "s.json").write_bytes(content)
    assert invoke("simulate", tmp_path / "s.json").exit_code == 2


def test_stress_counts_its_runs_by_mode():
    report = invoke_json("stress", "--runs", 20, "--seed", 5)
    assert sum(tally["runs"] for tally in report["modes"].values()) == report["runs"] == 20
    assert "0 broke a guarantee" in invoke("stress", "--exhaustive", 1).stdout


def test_a_failure_comes_with_the_command_that_replays_it(monkeypatch):
    monkeypatch.setattr(FaultTolerant, "_withdraw_own", lambda self: None)
    done = invoke("stress", "--runs", 30, "--termination", "fault-tolerant")
    command, violation = done.stdout.splitlines()[-1].split("  # ")
    replayed = invoke(*command.split()[1:])
    assert (done.exit_code, replayed.exit_code) == (1, 1)
    assert violation in replayed.stdout
    assert "relapses" in replayed.stdout


def test_a_failed_series_comes_with_the_command_that_replays_it(monkeypatch):
    report = invoke_json("stress", "--series", "--runs", 2)
    assert (report["runs"], report["violations"], report["seen"]["outcome: converged"]) == (2, 0, 2)
    monkeypatch.setattr(Situation, "_left_behind", lambda *_: None)
    done = invoke("stress", "--series", "--runs", 2)
    command, violation = done.stdout.splitlines()[-1].split("  # ")
    replayed = invoke(*command.split()[1:])
    assert (done.exit_code, replayed.exit_code) == (1, 1)
    assert violation in replayed.stdout
    assert "BEGINS: crash" in replayed.stdout


@pytest.mark.full_size
def test_reproduce_meets_the_published_stop_rounds(tmp_path):
    result = invoke_json("reproduce", "--scripted", "--out", tmp_path)
    measured = {row["figure"]: row["scripted"] for row in result["figures"]}
    assert [value for name, value in measured.items() if "stop" in name] == [869] + [897] * 6
    assert all(0 < value <= 27 for name, value in measured.items() if "persists" in name)
    assert measured["P6: longest fault, N = 7, D = 3"] == 8
    assert len(list(tmp_path.glob("*.png"))) == 3
    attacked = json.loads((tmp_path / "five-liars" / "result.json").read_text())
    assert (attacked["status"], len(attacked["faulty"])) == ("converged", 5)

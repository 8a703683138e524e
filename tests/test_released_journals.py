"""Runs that a release began go on in every later one. scripts/write_fixtures.py cut them short."""

import json
import sqlite3
import tarfile
from contextlib import closing

import cvxpy
import pytest
from google.protobuf.json_format import ParseDict

from adjourn.daemon.config import load_config
from adjourn.daemon.journal import Journal
from adjourn.daemon.loading import load_node
from adjourn.node.records import RECORD_FORMAT
from adjourn.planning.manifest import read_manifest
from adjourn.results.combining import combine
from adjourn.simulation.network import MemoryNetwork
from adjourn.v1.peer_pb2 import Frame
from scripts.write_fixtures import derive_signing_keys
from tests.conftest import ROOT

JOURNALS = ROOT / "tests" / "journals"


class Run:
    def __init__(self, archive, folder):
        with tarfile.open(archive) as packed:
            packed.extractall(folder, filter="data")
        derive_signing_keys(folder)
        self.facts = json.loads((folder / "facts.json").read_text())
        self.manifest = read_manifest(folder)
        self.configs = {agent: load_config(folder / agent) for agent in self.manifest.addresses}
        if self.manifest.model == "ac":
            pytest.importorskip("casadi")
        if not self.manifest.model and cvxpy.__version__ != self.facts["cvxpy"]:
            pytest.skip("another release of cvxpy may compile a factory's model to other data")
        self.nodes = {agent: self.load(agent) for agent in self.configs}

    def load(self, agent):
        with closing(Journal(self.configs[agent].journal_path)) as journal:
            return load_node(self.configs[agent], journal)

    def finish(self):
        network = MemoryNetwork({}, {})
        network.nodes = self.nodes
        return combine(self.manifest, network.run())


def format_1(name, folder):
    return Run(JOURNALS / "format-1" / f"{name}.tar.xz", folder)


@pytest.mark.parametrize(
    "archive", sorted(JOURNALS.glob("*/*.tar.xz")), ids=lambda it: f"{it.parent.name}/{it.name}"
)
def test_a_run_repeats_what_it_sent_and_converges(archive, tmp_path):
    run = Run(archive, tmp_path)
    assert {agent: node.round for agent, node in run.nodes.items()} == run.facts["rounds"]
    for agent, frames in run.facts["sent"].items():
        for neighbor, frame in frames.items():
            then, now = ParseDict(frame, Frame()), run.nodes[agent].unacknowledged(neighbor)[-1]
            assert (now.round.number, now.round.status) == (then.round.number, then.round.status)
            # Format 1's offers are computed again, and another processor may round otherwise.
            for part in ("values", "prices", "wishes"):
                numbers = getattr(then.round.offer, part)[:]
                assert getattr(now.round.offer, part)[:] == pytest.approx(numbers, 1e-9, 1e-9)
    result = run.finish()
    assert result.status == "converged"
    cost = sum(agent.cost for agent in result.agents.values())
    assert cost == pytest.approx(run.facts["cost"], rel=1e-4)


@pytest.mark.parametrize("mode", ["basic", "paused", "certified", "async"])
def test_a_round_that_only_format_1_passed_is_not_the_answer(mode, tmp_path):
    run = format_1(f"closing-{mode}", tmp_path)
    result = run.finish()
    assert result.status == "converged"
    for agent, summary in result.agents.items():
        assert summary.solution_round >= run.facts["rounds"][agent]
        assert summary.cost_error is not None


def test_a_neighbor_that_stops_on_such_a_round_leaves_it_unconfirmed(tmp_path):
    """The neighbor holds a true certificate, as one that has not been upgraded would."""
    run = format_1("closing-certified", tmp_path)
    run.nodes["2"]._stopping.doubted = 0
    result = run.finish()
    assert (result.status, result.agents["2"].status) == ("unconfirmed", "converged")
    assert "judged before its upgrade" in result.agents["1"].reason
    assert [each["p_mw"] for each in result.generators] == pytest.approx([150, 50], abs=0.01)


def test_a_finished_result_stays_what_it_was(tmp_path):
    result = format_1("finished", tmp_path).finish()
    assert (result.status, result.solution_round, result.stop_round) == ("converged", 34, 40)
    assert {agent.cost_error for agent in result.agents.values()} == {None}


def test_a_journal_keeps_its_format_until_it_is_written_to(tmp_path):
    def version():
        with closing(sqlite3.connect(path)) as database:
            return database.execute("PRAGMA user_version").fetchone()[0]

    run = format_1("textbook", tmp_path)
    node, path = run.nodes["1"], run.configs["1"].journal_path
    assert version() == 1
    node.receive("2", run.nodes["2"].unacknowledged("1")[-1])
    batch = node.open_round(node.close_round()(), 0.0)
    with closing(Journal(path)) as journal:
        journal.read()
        journal.append(batch.record)
    assert version() == RECORD_FORMAT
    assert run.load("1").checkpoint() == batch.record

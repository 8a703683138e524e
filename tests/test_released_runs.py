"""Each kind of run that a release stored opens in every later one. See scripts/write_release.py."""

import json
import re
import sqlite3
import tarfile
import tomllib
from contextlib import closing

import cvxpy
import pytest

from adjourn.admm.rule import RULE_VERSION
from adjourn.daemon.config import load_config
from adjourn.daemon.journal import Journal
from adjourn.errors import InputError
from adjourn.node.result import AgentResult
from adjourn.owners.card import read_card
from adjourn.owners.site import read_site
from adjourn.planning.manifest import read_manifest
from adjourn.problems import storage
from adjourn.results.series_result import SeriesResult, read_any_result
from adjourn.standing.result import IntervalResult
from adjourn.stored import read_stored
from scripts.write_fixtures import configs_in, derive_signing_key, play, position
from scripts.write_release import KINDS, collect, finish
from tests.commands import invoke_json
from tests.conftest import ROOT

ARCHIVES = sorted((ROOT / "tests" / "releases").glob("*/*.tar.xz"))


def kind_of(archive):
    return archive.name.removesuffix(".tar.xz")


def of_kind(*kinds, but=None):
    """Those of every release. With no kind named, all."""
    chosen = [it for it in ARCHIVES if (kind_of(it) in kinds if kinds else kind_of(it) != but)]
    names = [f"{it.parent.name}/{kind_of(it)}" for it in chosen]
    return pytest.mark.parametrize("run", chosen, ids=names, indirect=True)


@pytest.fixture
def run(request, tmp_path):
    with tarfile.open(request.param) as packed:
        packed.extractall(tmp_path, filter="data")
    for config in tmp_path.glob("*/*/agent.toml"):
        derive_signing_key(config.parent.name, config.parent)
    return tmp_path


def read(path):
    if path.name == "agent.toml":
        return load_config(path)
    if path.name == "site.toml":
        return read_site(path.parent)
    if path.suffix == ".toml":
        return read_card(path)
    if path.name in ("plan.json", "run.json"):
        return read_manifest(path.parent)
    if path.parent.name == "intervals" and (path.parent.parent / "agent.toml").exists():
        return read_stored(path, IntervalResult)
    if (path.parent / "agent.toml").exists():
        return read_stored(path, AgentResult)
    return read_any_result(path)


def texts_in(run):
    return sorted(it for it in run.glob("*/**/*") if it.suffix in (".json", ".toml"))


def assert_holds(now, then, place):
    """A later release may add keys, and round a sum otherwise."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), place
        for key in then:
            assert_holds(now[key], then[key], f"{place}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for one, other in zip(now, then, strict=True):
            assert_holds(one, other, place)
    else:
        assert now == then or now == pytest.approx(then, rel=1e-6, abs=1e-9), place


def outcome(result):
    """What no change of the solvers may change."""
    if isinstance(result, SeriesResult):
        endings = [(each.status, each.stand_ins) for each in result.intervals]
        return endings, [each.objective for each in result.intervals]
    return [result.status, {each.agent for each in result.suspects}], [result.objective]


def assert_ends_as_it_did(run):
    finish(run / "cut")
    endings, objectives = outcome(collect(run / "cut"))
    stored_endings, stored_objectives = outcome(read_any_result(run / "collected"))
    assert endings == stored_endings
    for now, then in zip(objectives, stored_objectives, strict=True):
        assert now == (then and pytest.approx(then, rel=1e-4))


def test_every_kind_has_been_written():
    assert {kind_of(archive) for archive in ARCHIVES} >= set(KINDS)


@of_kind()
def test_each_file_is_read_whole(run):
    assert texts_in(run)
    for path in texts_in(run):
        stored = (json if path.suffix == ".json" else tomllib).loads(path.read_text())
        assert_holds(json.loads(read(path).model_dump_json()), stored, path)
    for path in run.glob("cut/*/*.npz"):
        names = [each["name"] for each in storage.stored_variables(path)]
        assert [each.name for each in storage.load(path).variables] == names


@of_kind("owners", "series")
def test_a_newer_format_of_each_file_is_refused_by_name(run):
    for path in texts_in(run):
        newer, count = re.subn(r'(format"?\s*[:=]\s*)\d+', r"\g<1>99", path.read_text(), count=1)
        assert count, path
        path.write_text(newer)
        with pytest.raises(InputError, match=f"{path.name}: format 99, from a newer release"):
            read(path)
    with closing(sqlite3.connect(path := run / "cut" / "2" / "journal.db")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match=r"journal\.db: format 99, from a newer release"):
        Journal(path)


def stood_at(run):
    """By agent, the interval and the round. Skips a run whose problems cannot be had here."""
    facts = json.loads((run / "facts.json").read_text())
    has_factory = any(it.problem.factory for it in configs_in(run / "cut").values())
    if has_factory and cvxpy.__version__ != facts["cvxpy"]:
        pytest.skip("another release of cvxpy may compile a factory's model to other data")
    return {agent: tuple(each) for agent, each in facts["cut"].items()}


def positions_after(run, rounds, interval):
    return {agent: position(it) for agent, it in play(run / "cut", rounds, interval).items()}


@of_kind(but="series-ac")
def test_a_run_goes_on_from_its_journals_to_the_same_end(run):
    stood = stood_at(run)
    assert positions_after(run, 1, max(stood.values())[0]) == stood
    assert_ends_as_it_did(run)


@of_kind("series-ac")
def test_a_nonlinear_stand_in_goes_on(run):
    """For a few rounds only, since they are slow."""
    pytest.importorskip("casadi")
    stood = stood_at(run)
    interval, round_ = stood["2"]
    assert positions_after(run, 1, interval) == stood
    later = (interval, round_ + 3)
    assert positions_after(run, round_ + 3, interval) == stood | {"1": later, "2": later}


@of_kind("series")
def test_a_run_goes_on_under_another_numerical_rule(run, monkeypatch):
    monkeypatch.setattr("adjourn.node.state.RULE_VERSION", RULE_VERSION + 1)
    assert_ends_as_it_did(run)


@of_kind("series")
def test_a_series_that_has_ended_gives_its_result_again(run):
    for agent, host in play(run / "ended").items():
        assert host.result == read(run / "ended" / agent / "result.json")


@of_kind()
def test_agents_results_are_collected_as_they_were(run):
    stored = json.loads((run / "collected" / "result.json").read_text())
    assert_holds(json.loads(collect(run / "ended").model_dump_json()), stored, "result")


@of_kind("audited", "audited-async", "owners", "series")
def test_certificates_and_evidence_hold(run):
    plan = run / "ended" / ("1" if (run / "parts").exists() else "")
    finding = invoke_json("verify", run / "collected", "--plan", plan)
    assert finding["valid"]
    assert finding["offers"] == 4 * (finding["intervals"] or 1)
    assert finding["certified"] == finding["intervals"]


@of_kind("convicted")
def test_a_conviction_stands(run):
    finding = invoke_json("verify", run / "collected", "--plan", run / "ended", exit_code=1)
    assert [each["agent"] for each in finding["suspects"]] == ["2"]


@of_kind("owners")
def test_owners_parts_are_pooled(run):
    pooled = invoke_json("collect", *sorted((run / "parts").iterdir()))
    assert pooled["status"] == "converged"
    assert pooled["objective"] == pytest.approx(read_any_result(run / "collected").objective)


@of_kind("owners")
def test_the_same_cards_give_the_same_run(run, monkeypatch):
    """Or an owner who joined again after an upgrade would abandon its run."""
    monkeypatch.setattr("adjourn.daemon.chains.validity_fault", lambda _: None)
    site = run / "cut" / "2"
    before = load_config(site)
    assert invoke_json("join", site)["run_id"] == before.run_id
    assert load_config(site) == before
    assert (site / "journal.db").exists()

import itertools
import json
from contextlib import closing

import networkx as nx
import pytest

from adjourn.daemon.config import load_config
from adjourn.daemon.journal import Journal
from tests.commands import invoke_json
from tests.owners.sites import cards, init, join_all, problem_file, refusal, run_from_folders


def owners(root, agents="abc", *flags, **file):
    return [init(root, agent, problem_file(root, agent, **file), *flags) for agent in agents]


def chain(root, agents):
    """Each owner's file names its own links and no others."""
    links = list(itertools.pairwise(agents))
    tops = {agent: f"links = {json.dumps([it for it in links if agent in it])}" for agent in agents}
    return [init(root, agent, problem_file(root, agent, top=tops[agent])) for agent in agents]


def test_all_derive_one_run_whatever_the_order_and_the_layout_of_the_cards(tmp_path):
    a, b, c, d = chain(tmp_path, "abcd")
    mailed = tmp_path / "mailed.toml"
    mailed.write_bytes(b"# from d\r\n" + (d / "card.toml").read_bytes().replace(b"\n", b"\r\n"))
    runs = [
        invoke_json("join", a, *cards([a, b, c, d])),
        invoke_json("join", b, mailed, *cards([c, a])),
        invoke_json("join", c, d, b, a, b),
    ]
    assert len({(it["run_id"], it["fingerprint"], tuple(it["agents"])) for it in runs}) == 1
    config = load_config(b)
    assert (config.diameter, [each.id for each in config.neighbors]) == (3, ["a", "c"])
    assert sorted(it.name for it in (b / "trust").iterdir()) == ["a.pem", "c.pem"]


def test_a_missing_card_is_named_even_if_it_is_no_neighbors(tmp_path):
    a, b, c, _ = chain(tmp_path, "abcd")
    assert "no card for agent d (a neighbor of c)" in refusal("join", a, b, c)
    assert not (a / "agent.toml").exists()


def test_a_name_that_nobody_else_shares_lists_the_cards_given(tmp_path):
    (a,) = owners(tmp_path, "a")
    assert "no other agent does; the cards are those of agent a" in refusal("join", a)


def test_a_one_sided_link_is_named(tmp_path):
    a, b, c = chain(tmp_path, "abc")
    init(tmp_path, "c", problem_file(tmp_path, "c", top='links = [["b", "c"], ["c", "a"]]'))
    said = refusal("join", b, a, c)
    assert "the card of agent c lists agent a as a neighbor, but that of agent a does not" in said


@pytest.mark.parametrize(
    ("flags", "file", "named"),
    [
        (["--termination", "basic"], {}, "termination is fault-tolerant on the card of agent a"),
        ([], {"top": "tolerance = 1e-6"}, "1e-06 on that of agent b"),
        ([], {"args": "size = 2"}, "shape (1,) at agent a, but shape (2,) at agent b"),
        (["--address", "A.invalid:7400"], {}, "agents a and b both give"),
    ],
)
def test_cards_that_disagree_are_named(tmp_path, flags, file, named):
    (a,), (b,) = owners(tmp_path, "a"), owners(tmp_path, "b", *flags, **file)
    assert named in refusal("join", a, b)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('agent = "b"', 'agent = "c"', "agents b and c hold the same key"),
        ('agent = "b"', 'agent = "../../c"', "cannot name a folder"),
        ('agent = "b"', 'agent = "a"', "different cards of agent a"),
        ("b.invalid", "c.invalid", "different cards of agent b"),
        ("format = 1", "format = 2", "newer release"),
        ("[settings]", "[settings", "not valid TOML"),
    ],
)
def test_an_altered_copy_of_a_card_is_refused(tmp_path, old, new, named):
    a, b = owners(tmp_path, "ab")
    copy = tmp_path / "copy.toml"
    copy.write_text((b / "card.toml").read_text().replace(old, new))
    assert named in refusal("join", a, b, copy)


def test_a_card_whose_authority_is_none_is_refused(tmp_path):
    a, b = owners(tmp_path, "ab")
    card, leaf = b / "card.toml", (b / "certificate.pem").read_text()
    card.write_text(card.read_text().replace((b / "ca.pem").read_text(), leaf))
    assert "the card of agent b: not a certificate authority" in refusal("join", a, b)


def test_two_who_only_dial_are_never_linked_by_choice(tmp_path):
    folders = owners(tmp_path, "abd", "--dial-only") + owners(tmp_path, "c")
    run, *_ = join_all(folders)
    assert run["links"] == [["a", "c"], ["b", "c"], ["c", "d"]]
    assert "agents a and b need a link, but both can only dial" in refusal("join", *folders[:2])


def test_links_for_tolerance_are_derived_alike(tmp_path):
    links = 'links = [["a", "b"], ["b", "c"], ["c", "d"]]'
    folders = owners(tmp_path, "abcd", "--tolerate", 1, top=links)
    run, *_ = join_all(folders)
    assert (run["status_only_links"], run["diameter"]) == ([["a", "d"]], 2)
    assert nx.node_connectivity(nx.Graph(run["links"])) == 2
    assert {it.id: it.shares for it in load_config(folders[0]).neighbors} == {
        "b": ("level",),
        "d": (),
    }


def test_another_run_keeps_the_last_and_the_owners_own_settings(tmp_path):
    folders = a, _ = owners(tmp_path, "ab")
    first, _ = join_all(folders)
    run_from_folders(folders)
    with (a / "agent.toml").open("a") as file:
        file.write("\n[timeouts]\nneighbor_seconds = 7\n")
    join_all(folders)
    assert (a / "result.json").exists()

    with closing(Journal(a / "journal.db")):
        assert "already running" in refusal("join", a, "--run", "tuesday")
    second = invoke_json("join", a, "--run", "tuesday")
    assert second["run_id"] != first["run_id"]
    assert load_config(a).timeouts.neighbor_seconds == 7
    assert not (a / "result.json").exists()
    assert invoke_json("collect", a / "runs" / first["run_id"])["status"] == "converged"
    assert invoke_json("join", a)["run_id"] == second["run_id"]

    for folder in folders:
        invoke_json("join", folder, "--run", "tuesday")
    run_from_folders(folders)
    invoke_json("join", a, "--run", "wednesday")
    assert "has been held already" in refusal("join", a, "--run", "tuesday")

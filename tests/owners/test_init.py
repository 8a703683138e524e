import tomllib

import pytest

from adjourn.daemon.certificates import read_certificates
from adjourn.daemon.config import load_config
from tests.commands import invoke_json
from tests.owners.sites import cards, init, join_all, problem_file, refusal


def contents(folder):
    return {it.relative_to(folder): it.read_bytes() for it in folder.rglob("*") if it.is_file()}


def test_a_card_holds_public_facts_alone_and_keys_are_private(tmp_path):
    folder = init(tmp_path, "a", problem_file(tmp_path, "a", wish=731.25, args="size = 3"))
    text = (folder / "card.toml").read_text()
    card = tomllib.loads(text)
    assert (card["agent"], card["address"], card["shares"]) == (
        "a",
        "a.invalid:7400",
        {"level": [3]},
    )
    assert card["authority"] == (folder / "ca.pem").read_text()
    assert "PRIVATE" not in text
    assert "731.25" not in text
    for secret in ("key.pem", "signing.pem", "site.toml"):
        assert (folder / secret).stat().st_mode & 0o077 == 0


def test_an_owners_authority_bears_its_id(tmp_path):
    folder = init(tmp_path, "north", problem_file(tmp_path, "north"))
    (authority,) = read_certificates(folder / "ca.pem")
    assert authority.subject.rfc4514_string().endswith(" of north")


def test_init_again_changes_the_data_and_nothing_else(tmp_path):
    folder = init(tmp_path, "a", problem_file(tmp_path, "a", wish=1))
    before = contents(folder)
    init(tmp_path, "a", problem_file(tmp_path, "a", wish=2))
    assert [str(name) for name, data in contents(folder).items() if data != before[name]] == [
        "wish.txt"
    ]


@pytest.mark.parametrize("flags", [["--renew"], ["--address", "moved.invalid:1"]])
def test_a_renewed_key_or_a_new_address_keeps_the_run(tmp_path, flags):
    folders = [init(tmp_path, agent, problem_file(tmp_path, agent)) for agent in "ab"]
    before, _ = join_all(folders, "--run", "monday")
    init(tmp_path, "b", problem_file(tmp_path, "b"), *flags)
    after, _ = join_all(folders)
    assert after["run_id"] == before["run_id"]
    assert after["fingerprint"] != before["fingerprint"]
    (neighbor,) = load_config(folders[0]).neighbors
    assert (folders[0] / neighbor.ca).read_text() == (folders[1] / "ca.pem").read_text()
    assert neighbor.address == after["addresses"]["b"]


def test_an_owner_who_only_dials_tells_no_address_and_listens_on_loopback(tmp_path):
    flags = ["--dial-only", "--address", "10.1.2.3:7411", "--proxy", "http://me:sesame@gate:3128"]
    folders = [
        init(tmp_path, "a", problem_file(tmp_path, "a"), *flags),
        init(tmp_path, "b", problem_file(tmp_path, "b")),
    ]
    join_all(folders)
    own, other = map(load_config, folders)
    assert (own.listen, other.neighbors[0].address) == ("127.0.0.1:7411", None)
    assert "sesame" in (folders[0] / "agent.toml").read_text()
    assert (folders[0] / "agent.toml").stat().st_mode & 0o077 == 0
    assert not any(b"sesame" in it or b"10.1.2.3" in it for it in contents(folders[1]).values())


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ([], "--address HOST:PORT, or --dial-only"),
        (["--address", "host"], "--address: 'host' is not HOST:PORT"),
        (["--address", "0.0.0.0:7400"], "others cannot connect"),
        (["--dial-only", "--listen", ":1"], "--listen"),
        (["--dial-only", "--proxy", "socks5://gate:1"], "proxy"),
        (["--dial-only", "--model", "ac"], "grids only"),
        (["--dial-only", "--agent", "b"], "there is no agent 'b', only a"),
        (["--dial-only", "--agent", "../a"], "cannot name a folder"),
        (["--dial-only", "--termination", "async", "--pause"], "pausing"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(tmp_path, flags, named):
    file, out = problem_file(tmp_path, "a"), tmp_path / "out"
    assert named in refusal("init", file, "--agent", "a", "--out", out, *flags)
    assert not contents(out)


def test_init_writes_over_no_other_folder(tmp_path):
    theirs = init(tmp_path, "b", problem_file(tmp_path, "b"))
    file = problem_file(tmp_path, "a")
    for folder, named in ((theirs, "the folder of agent b"), (file.parent, "not an empty folder")):
        before = contents(folder)
        assert named in refusal("init", file, "--agent", "a", "--dial-only", "--out", folder)
        assert contents(folder) == before


def test_a_users_file_cannot_take_the_place_of_the_card(tmp_path):
    file = problem_file(tmp_path, "a")
    file.write_text(file.read_text().replace('"wish.txt"', '"wish.txt", "card.toml"'))
    (file.parent / "card.toml").write_text("mine")
    said = refusal("init", file, "--agent", "a", "--dial-only", "--out", tmp_path / "a")
    assert "card.toml: a bundle has its own file of that name" in said


def test_an_agent_is_told_to_join_first(tmp_path):
    folder = init(tmp_path, "a", problem_file(tmp_path, "a"))
    for command in ("agent", "status", "collect", "report"):
        assert "adjourn join" in refusal(command, folder), command
    other = init(tmp_path, "b", problem_file(tmp_path, "b"))
    assert invoke_json("join", folder, *cards([other]))["agents"] == ["a", "b"]

import pytest

from adjourn.daemon.config import load_config
from adjourn.daemon.credentials import agent_credentials
from adjourn.errors import InputError
from tests.planning.plans import ODD_IDS, files_in, plan_of


def test_a_bundle_holds_its_own_data_and_keys_and_nobody_elses(tmp_path):
    folder, _ = plan_of(tmp_path)
    everything = files_in(folder)
    for agent in ODD_IDS:
        assert agent_credentials(load_config(folder / agent))
        for name in ("key.pem", "signing.pem", "data/my table.csv"):
            secret = everything[f"{agent}/{name}"]
            assert [path for path in everything if secret in everything[path]] == [
                f"{agent}/{name}"
            ]
    keys = [path for path, content in everything.items() if b"PRIVATE KEY" in content]
    assert len(keys) == 2 * len(ODD_IDS) + 1
    assert {(folder / key).stat().st_mode & 0o777 for key in keys} == {0o600}


def test_an_agent_listens_on_every_interface_unless_its_address_is_loopback(tmp_path):
    listens = {
        "127.0.0.1:1": "127.0.0.1:1",
        "localhost:2": "localhost:2",
        "north.example:3": "0.0.0.0:3",
        "[fd00::5]:4": "[::]:4",
    }
    folder, _ = plan_of(tmp_path, "abcd", hosts=list(listens))
    assert [load_config(folder / agent).listen for agent in "abcd"] == list(listens.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": ["a", "../b"]}, "cannot name a folder"),
        ({"agents": ["a", "A"]}, "share its folder with agent 'a'"),
        ({"agents": ["a", "Operator"]}, "the operator's credentials"),
        ({"files": {"../outside": b""}}, "must lie within"),
        ({"files": {"result.json": b""}}, "its own file of that name"),
    ],
)
def test_a_plan_that_is_refused_leaves_nothing(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        plan_of(tmp_path, **arguments)
    assert not list(tmp_path.glob("plan/*"))


def test_a_plan_is_never_written_over(tmp_path):
    folder, _ = plan_of(tmp_path)
    before = files_in(folder)
    with pytest.raises(InputError, match="not an empty folder"):
        plan_of(tmp_path)
    assert files_in(folder) == before

import re
import typing
from dataclasses import is_dataclass, replace
from pathlib import Path

import pytest

from adjourn.daemon.config import AgentConfig, load_config, write_config
from adjourn.daemon.loading import node_spec
from adjourn.errors import InputError
from tests.conftest import ROOT

BY_HAND = """
run_id = "trial"
agent = 10
listen = "0.0.0.0:7400"
agents = [10, 20, "north"]
diameter = 2

[tls]

[problem]
factory = "model:build"
args = { data = "mine.csv" }

[[neighbors]]
id = 20
address = "[fd00::5]:7400"
shares = ["x"]

[[faults]]
kind = "claim-all"
rounds = [[10, 15], [20]]
"""


def written(folder, text):
    (folder / "agent.toml").write_text(text)
    return folder / "agent.toml"


def test_a_short_file_by_hand_gives_a_spec(tmp_path):
    written(tmp_path, "\ufeff" + BY_HAND.replace("\n", "\r\n"))
    config = load_config(tmp_path)
    spec = node_spec(config)
    assert (spec.network.agents, spec.shares) == (("10", "20", "north"), {"20": ("x",)})
    assert (spec.mode, spec.max_rounds) == ("fault-tolerant", 20_000)
    assert spec.faults[0].rounds == ((10, 15), (20,))
    assert config.locate(config.tls.key) == tmp_path / "key.pem"
    assert config.journal_path == tmp_path / "journal.db"


def test_the_state_folder_can_be_set_apart(tmp_path):
    path = written(tmp_path, 'state = "var"' + BY_HAND)
    assert load_config(path).result_path == tmp_path / "var" / "result.json"
    assert load_config(path, Path("other")).journal_path == Path.cwd() / "other" / "journal.db"


def test_what_is_written_reads_back_and_text_stays_text(tmp_path):
    config = load_config(written(tmp_path, BY_HAND.replace("[20]]", "[20, 30]]")))
    config = config.model_copy(update={"run_id": '"\ninsecure = true'})
    write_config(config, tmp_path / "copy.toml")
    assert load_config(tmp_path / "copy.toml").model_dump() == config.model_dump()


def test_a_factorys_arguments_keep_their_types_when_written(tmp_path):
    text = BY_HAND.replace('data = "mine.csv"', "limits = [inf, 1], day = 2024-01-02")
    config = load_config(written(tmp_path, text))
    write_config(config, tmp_path / "copy.toml")
    assert load_config(tmp_path / "copy.toml").problem.args == config.problem.args


def test_a_fault_that_lasts_for_ever_can_be_written(tmp_path):
    config = load_config(written(tmp_path, BY_HAND))
    endless = replace(config.faults[0], rounds=((10, 15), (20, None)))
    write_config(config.model_copy(update={"faults": (endless,)}), tmp_path / "copy.toml")
    assert load_config(tmp_path / "copy.toml").faults == config.faults


@pytest.mark.parametrize(
    ("problem", "tolerance"),
    [
        ('factory = "m:f"', 1e-4),
        ('file = "p.npz"', 0.1),
        ('factory = "m:f"\n[admm]\ntolerance = 2', 2),
    ],
)
def test_a_grids_tolerance_in_mw_is_not_the_default_for_a_factory(tmp_path, problem, tolerance):
    text = BY_HAND.replace('factory = "model:build"\nargs = { data = "mine.csv" }', problem)
    assert node_spec(load_config(written(tmp_path, text))).admm.tolerance == tolerance


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("diameter = 2", "diameter = 2\ncolour = 1", "colour: unknown key"),
        ("diameter = 2", "", "diameter: missing"),
        ("diameter = 2", "diameter = 1", "diameter: is at least 2"),
        ("diameter = 2", "diameter = 2\nformat = 2", "format 2, from a newer release"),
        ("diameter = 2", "diameter = = 2", "not valid TOML.*line 6"),
        ("diameter = 2", "diameter = 2\ninsecure = true", r"either a \[tls\] table or insecure"),
        ("[tls]", "", r"either a \[tls\] table or insecure"),
        ("[tls]", "[tls]\n[timeouts]\nneighbor_seconds = nan", "timeouts.neighbor_seconds"),
        ("[tls]", '[tls]\n[termination]\nmode = "quick"', "termination.mode: .*'certified'"),
        ("[tls]", '[tls]\n[termination]\nmode = "certified"', "termination.signing_key"),
        ("agent = 10", "agent = 11", "agent: '11' is not among agents"),
        ('"north"', "20", "agents: '20' is listed twice"),
        ("id = 20", "id = 10", "neighbors: '10' is not another"),
        ("[fd00::5]:7400", "host", r"neighbors\[1\].address: 'host' is not HOST:PORT"),
        ("0.0.0.0:7400", "0.0.0.0:70000", "listen: .* is not HOST:PORT"),
        ('shares = ["x"]', "", r"neighbors\[1\].shares: missing"),
        ("factory =", "file =", "problem: args go with a factory"),
        ("claim-all", "fib", r"faults\[1\]: unknown fault kind 'fib'"),
        ("rounds =", "round =", r"faults\[1\].round: unknown key"),
    ],
)
def test_errors_name_the_file_and_the_field(tmp_path, old, new, message):
    path = written(tmp_path, BY_HAND.replace(old, new))
    with pytest.raises(InputError, match=message) as caught:
        load_config(path)
    assert str(caught.value).startswith(f"{path}: ")


def test_a_missing_or_binary_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"agent\.toml: No such file"):
        load_config(tmp_path)
    (tmp_path / "agent.toml").write_bytes(b"\x80\x00\xff")
    with pytest.raises(InputError, match=r"agent\.toml: "):
        load_config(tmp_path)


def field_names(model, prefix=""):
    """Every leaf of the configuration, as `table.key`."""
    for name, annotation in typing.get_type_hints(model).items():
        kinds = (annotation, *typing.get_args(annotation))
        if tables := [k for k in kinds if hasattr(k, "model_fields") or is_dataclass(k)]:
            yield from field_names(tables[0], f"{name}.")
        elif not name.startswith(("_", "model_")):
            yield prefix + name


def test_the_manual_lists_exactly_the_fields_and_its_example_loads(tmp_path):
    page = (ROOT / "docs" / "configuration.md").read_text()
    assert set(re.findall(r"^\| `([\w.]+)`", page, re.MULTILINE)) == set(field_names(AgentConfig))
    example = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    assert load_config(written(tmp_path, example)).agent == "north"

"""Owners' folders, made as their owners would make them."""

from contextlib import closing

from adjourn.daemon.config import load_config
from adjourn.daemon.journal import Journal
from adjourn.daemon.loading import load_node
from adjourn.simulation.network import MemoryNetwork
from tests.commands import invoke, invoke_json

MODEL = """
import pathlib

import cvxpy as cp

import adjourn


def site(names=("level",), size=1, sign=1):
    wish = float(pathlib.Path("wish.txt").read_text())
    shared = [cp.Variable(size, name=name) for name in names]
    cost = sum(cp.sum_squares(each - wish) for each in shared)
    goal = cp.Minimize(cost) if sign > 0 else cp.Maximize(-cost)
    return adjourn.Agent(cp.Problem(goal), shared)
"""


def problem_file(root, agent, wish=1.0, args="", top=""):
    home = root / f"home-{agent}"
    home.mkdir(exist_ok=True)
    (home / "model.py").write_text(MODEL)
    (home / "wish.txt").write_text(str(wish))
    entry = f'id = "{agent}"\nfactory = "model:site"\nfiles = ["wish.txt"]\nargs = {{{args}}}'
    (home / "problem.toml").write_text(f"{top}\n[[agents]]\n{entry}\n")
    return home / "problem.toml"


def init(root, agent, file, *flags):
    if "--address" not in flags and "--dial-only" not in flags:
        flags = ("--address", f"{agent}.invalid:7400", *flags)
    invoke_json("init", file, "--agent", agent, "--out", root / agent, *flags)
    return root / agent


def cards(folders):
    return [folder / "card.toml" for folder in folders]


def join_all(folders, *flags):
    return [invoke_json("join", folder, *cards(folders), *flags) for folder in folders]


def refusal(*arguments):
    refused = invoke(*arguments)
    assert refused.exit_code == 2, refused.output
    return refused.stderr


def run_from_folders(folders):
    """The nodes that the daemons would load, on a network in memory, leaving what daemons leave."""
    configs = {config.agent: config for config in map(load_config, folders)}
    network = MemoryNetwork({}, {})
    for agent, config in configs.items():
        with closing(Journal(config.journal_path)) as journal:
            network.nodes[agent] = load_node(config, journal)
    for agent, result in network.run().items():
        configs[agent].result_path.write_text(result.model_dump_json())

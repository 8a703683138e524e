"""Write this release's files for tests/test_released_formats.py. Run it once for each format.

tests/fixtures/format-N   a plan, its journals and its results
tests/journals/format-N   runs of every kind, cut short, with the offers that were last sent

The certified run needs its signing keys to go on. They follow from the ids, and are not stored.
"""

import argparse
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

import cvxpy
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from google.protobuf.json_format import MessageToDict

from adjourn.daemon.config import load_config
from adjourn.daemon.journal import Journal
from adjourn.daemon.loading import load_node
from adjourn.node.base import Node
from adjourn.node.records import RECORD_FORMAT

EXAMPLES = Path(__file__).parent.parent / "examples"
GRID = EXAMPLES / "three_areas.m"
OWN = EXAMPLES / "coordination.toml"


class Cut(NamedTuple):
    plan: tuple[object, ...]
    """The arguments of `adjourn plan`."""
    rounds: int
    """Counted back from the end of the run if it is not positive."""


CUTS = {
    "first-round": Cut((GRID,), 1),
    "textbook": Cut((GRID, "--method", "textbook", "--tolerance", 1e-4), 110),
    "soc": Cut((GRID, "--model", "soc"), 15),
    "ac": Cut((GRID, "--model", "ac"), 15),
    "own-problem": Cut((OWN,), 22),
    "async": Cut((GRID, "--termination", "async"), 12),
    "closing-basic": Cut((GRID, "--termination", "basic"), -1),
    "closing-paused": Cut((GRID, "--pause"), -2),
    "closing-certified": Cut((GRID, "--termination", "certified"), -1),
    "closing-async": Cut((GRID, "--termination", "async"), -1),
    "finished": Cut((GRID,), 0),
}


def adjourn(*arguments: object) -> None:
    command = [sys.executable, "-m", "adjourn_cli", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def derive_signing_keys(plan: Path) -> None:
    """Give the agents of a certified plan keys that anybody can make again."""
    for agent, old in json.loads((plan / "plan.json").read_text())["public_keys"].items():
        key = Ed25519PrivateKey.from_private_bytes(hashlib.sha256(agent.encode()).digest())
        pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        (plan / agent / "signing.pem").write_bytes(pem)
        for file in (plan / "plan.json", *plan.glob("*/agent.toml")):
            new = key.public_key().public_bytes_raw().hex()
            file.write_text(file.read_text().replace(old, new))


def play(plan: Path, rounds: int = sys.maxsize) -> dict[str, Node]:
    """Step all agents together, as their daemons would, for so many rounds or to the end."""
    with ExitStack() as stack:
        configs = {it.parent.name: load_config(it) for it in sorted(plan.glob("*/agent.toml"))}
        journals = {
            a: stack.enter_context(closing(Journal(it.journal_path))) for a, it in configs.items()
        }
        nodes = {agent: load_node(config, journals[agent]) for agent, config in configs.items()}
        while going := {a: it for a, it in nodes.items() if it.ready and it.round < rounds}:
            batches = {a: it.open_round(it.close_round()(), 0.0) for a, it in going.items()}
            for agent, batch in batches.items():
                if batch.record:
                    journals[agent].append(batch.record)
                for neighbor, frame in batch.frames.items():
                    nodes[neighbor].receive(agent, frame)
    return nodes


def write_cut(cut: Cut, archive: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        plan, whole = Path(scratch, "plan"), Path(scratch, "whole")
        adjourn("plan", *cut.plan, "--insecure", "--out", plan)
        derive_signing_keys(plan)
        results = [node.result for node in play(shutil.copytree(plan, whole)).values()]
        last = max(result.stop_round for result in results if result)
        nodes = play(plan, cut.rounds if cut.rounds > 0 else last + (cut.rounds or 1))
        if any(node.finished for node in nodes.values()) and cut.rounds:
            sys.exit(f"{archive.name}: the run ends in round {last}; choose an earlier cut")
        facts: dict[str, Any] = {
            "cvxpy": cvxpy.__version__,
            "cost": sum(result.cost or 0.0 for result in results if result),
            "rounds": {agent: node.round for agent, node in nodes.items()},
            "sent": {
                agent: {n: MessageToDict(node.unacknowledged(n)[-1]) for n in node.spec.shares}
                for agent, node in nodes.items()
                if not node.finished
            },
        }
        (plan / "facts.json").write_text(json.dumps(facts))
        for cache in plan.glob("*/__pycache__"):
            shutil.rmtree(cache)
        for key in plan.glob("*/signing.pem"):
            key.unlink()
        shutil.make_archive(str(archive), "xztar", plan, owner="root", group="root")


def write_release(folder: Path) -> None:
    adjourn("plan", GRID, "--insecure", "--out", folder / "interrupted")
    play(folder / "interrupted", 15)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        plan, finished = scratch / "plan", folder / "finished"
        adjourn("plan", GRID, "--insecure", "--termination", "certified", "--out", plan)
        for agent, node in play(plan).items():
            assert node.result is not None
            (finished / agent).mkdir(parents=True)
            (finished / agent / "result.json").write_text(node.result.model_dump_json())
        shutil.copy(plan / "plan.json", finished)
        adjourn("collect", finished, "--out", scratch / "collected")
        shutil.copy(scratch / "collected" / "result.json", folder)
        adjourn("simulate", EXAMPLES / "false-claim.json", "--out", scratch / "simulated")
        shutil.copy(scratch / "simulated" / "result.json", folder / "simulation.json")
        for model in ("soc", "ac"):
            adjourn("plan", GRID, "--insecure", "--model", model, "--out", scratch / model)
            shutil.copy(scratch / model / "2" / "problem.npz", folder / f"{model}-problem.npz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=Path, default=EXAMPLES.parent / "tests")
    tests = parser.parse_args().tests.absolute()
    # What a release has written stays as it is.
    if not (release := tests / "fixtures" / f"format-{RECORD_FORMAT}").exists():
        write_release(release)
    for name, cut in CUTS.items():
        archive = tests / "journals" / release.name / name
        if not archive.with_suffix(".tar.xz").exists():
            write_cut(cut, archive)


if __name__ == "__main__":
    main()

"""Write tests/releases/VERSION for tests/test_released_runs.py: a small run of each kind.

    python -m scripts.write_release [--again]

Run it last before a release, and never again for a version that is out. Each archive holds:

cut/         a plan or owners' folders in mid-run, with journals
ended/       the same after the end, with the agents' results
collected/   what `collect --out` makes of that; of owners also parts/, what each hands over
"""

import argparse
import json
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cvxpy as cp

from adjourn.daemon.publishing import write_result
from adjourn.grid.partitioning.area_files import write_area_files
from adjourn.jobs.load import load_job
from adjourn.owners.card import CARD_FILE, write_card
from adjourn.owners.init import Reach, initialize
from adjourn.owners.join import join
from adjourn.planning.bundles import loopback_addresses, write_plan
from adjourn.planning.layout import lay_out
from adjourn.planning.manifest import has_manifest
from adjourn.planning.options import Options
from adjourn.problems.agent import Agent
from adjourn.results.collect import collect_any
from adjourn.results.run_result import RunResult
from adjourn.results.series_result import SeriesResult
from adjourn.series.rows import Row
from adjourn.series.table import Series
from scripts.write_fixtures import (
    EXAMPLES,
    GRID,
    configs_in,
    derive_signing_key,
    derive_signing_keys,
    pack,
    play,
    position,
)

ROOT = EXAMPLES.parent
_PORTS = range(7400, 7403)


def plan(source: Any, folder: Path, series: Series | None = None, **choices: Any) -> None:
    job = load_job(source, model=choices.pop("model", None), series=bool(series))
    layout = lay_out(job, Options.checked(**choices))
    addresses = loopback_addresses(list(job.problems), _PORTS)
    write_plan(job, layout, folder, addresses, None, series=series, for_series=job.for_series())
    derive_signing_keys(folder)


def table(column: str, *values: float) -> Series:
    rows = (Row(at, f"2030-07-01 {at:02}:00", {column: it}) for at, it in enumerate(values, 1))
    return Series((column,), tuple(rows))


def plan_parameters(folder: Path) -> None:
    """Models that were compiled for a series, as `prepare` hands them to daemons."""
    agents = {}
    for agent, first in (("a", 1.0), ("b", 2.0), ("c", 6.0)):
        level, wish = cp.Variable(name="level"), cp.Parameter(name=f"wish {agent}", value=first)
        agents[agent] = Agent(cp.Problem(cp.Minimize(cp.square(level - wish))), [level])
    plan(agents, folder, table("wish a", 1, 4, 7), absent={"c": [(2, 2)]})


def plan_sum(folder: Path) -> None:
    source = folder.with_name("source")
    source.mkdir()
    shutil.copy(EXAMPLES / "charging.py", source)
    three_cars = (EXAMPLES / "charging.toml").read_text().split("[[agents]]")[:4]
    (source / "cars.toml").write_text("[[agents]]".join(three_cars).replace("28.0", "12.0"))
    plan(source / "cars.toml", folder)


def join_owners(folder: Path) -> None:
    files, _ = write_area_files(GRID, folder.with_name("source"))
    options = Options.checked(termination="certified")
    for agent, address in loopback_addresses(list(files), _PORTS).items():
        site = folder / agent
        card = initialize(str(files[agent].path), agent, site, Reach(address), options).card
        key = derive_signing_key(agent, site)
        write_card(card.model_copy(update={"signing_key": key}), site / CARD_FILE)
    for agent in files:
        join(folder / agent, [folder / each for each in files], "monday")


class Kind(NamedTuple):
    write: Callable[[Path], None]
    round: int
    """In which it is cut short."""
    interval: int = 1
    keeps_ended_journals: bool = False


_grid = partial(plan, GRID)
_series = partial(_grid, series=table("area 2 load", 90, 94), absent={"3": [(2, 2)]})
KINDS = {
    "audited": Kind(partial(_grid, termination="certified"), 9),
    "audited-async": Kind(partial(_grid, termination="certified-async"), 9),
    "convicted": Kind(
        partial(_grid, termination="certified", value_faults={"2": [{"kind": "noise"}]}), 2
    ),
    "sum": Kind(plan_sum, 9),
    "owners": Kind(join_owners, 9),
    "series": Kind(partial(_series, termination="certified"), 3, 2, keeps_ended_journals=True),
    "series-ac": Kind(partial(_series, series=table("area 2 load", 90, 86), model="ac"), 3, 2),
    "series-parameters": Kind(plan_parameters, 3, interval=2),
}


def finish(folder: Path) -> None:
    """Let the agents go on to the end, and leave their results."""
    configs = configs_in(folder)
    for agent, node in play(folder).items():
        assert node.result is not None, f"agent {agent} is stuck at {position(node)}"
        write_result(configs[agent], node.result)


def collect(folder: Path, out: Path | None = None) -> RunResult | SeriesResult:
    """Of a plan, or of a folder with one for each owner."""
    sources = [folder] if has_manifest(folder) else sorted(folder.iterdir())
    return collect_any(*sources, ask_agents=False, out=out)


def write_kind(kind: Kind, archive: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cut = Path(scratch, "cut")
        ended = cut.with_name("ended")
        kind.write(cut)
        shutil.rmtree(cut.with_name("source"), ignore_errors=True)
        nodes = play(cut, kind.round, kind.interval)
        if any(node.finished for node in nodes.values()):
            sys.exit(f"{archive.name}: the run has ended by then; choose an earlier cut")
        finish(shutil.copytree(cut, ended))
        collect(ended, cut.with_name("collected"))
        for site in filter(has_manifest, ended.iterdir()):
            collect(site, cut.with_name("parts") / site.name)
        for journal in () if kind.keeps_ended_journals else list(ended.glob("*/journal.db")):
            journal.unlink()
        facts = {"cvxpy": cp.__version__, "cut": {a: position(it) for a, it in nodes.items()}}
        cut.with_name("facts.json").write_text(json.dumps(facts))
        pack(cut.parent, archive)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write this release's runs for the tests.")
    parser.add_argument("--again", action="store_true", help="replace those that are there")
    again = parser.parse_args().again
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    for name, kind in KINDS.items():
        archive = ROOT / "tests" / "releases" / version / name
        if again or not archive.with_suffix(".tar.xz").exists():
            write_kind(kind, archive)


if __name__ == "__main__":
    main()

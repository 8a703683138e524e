"""A plan on disk: one folder for each agent, with its own data and keys and nobody else's."""

import ipaddress
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adjourn.daemon import config
from adjourn.daemon.certificates import (
    CA_FILE,
    CERTIFICATE_FILE,
    KEY_FILE,
    Authority,
    create_signing_key,
)
from adjourn.errors import InputError
from adjourn.files import file_error, read_bytes, write_whole
from adjourn.jobs.job import Factory, Job
from adjourn.node.spec import NodeSpec
from adjourn.planning.layout import Layout
from adjourn.planning.manifest import MANIFEST_FILE, OPERATOR_FOLDER, Manifest
from adjourn.problems import storage
from adjourn.problems.base import LocalProblem
from adjourn.series.table import Series, write_own
from adjourn.standing.terms import standby_peers

PROBLEM_FILE = "problem.npz"
SERIES_FILE = "series.csv"
SERIES_PROBLEM_FILE = "series.npz"
SIGNING_KEY_FILE = "signing.pem"
_FOLDER_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,62}")
_OWN_FILES = (
    *(CA_FILE, CERTIFICATE_FILE, KEY_FILE, SIGNING_KEY_FILE),
    *(config.CONFIG_FILE, config.RESULT_FILE, str(config.JournalConfig().path)),
    config.INTERVALS_FOLDER,
)


def loopback_addresses(agents: Sequence[str], ports: Sequence[int]) -> dict[str, str]:
    if ports[-1] > 65535:
        raise InputError(f"{len(agents)} ports from {ports[0]} on would pass 65535")
    return {agent: f"127.0.0.1:{port}" for agent, port in zip(agents, ports, strict=True)}


def write_plan(
    job: Job,
    layout: Layout,
    folder: Path,
    addresses: Mapping[str, str],
    authority: Authority | None,
    add_files: Callable[[Path, Manifest], None] | None = None,
    series: Series | None = None,
    for_series: Mapping[str, LocalProblem] | None = None,
) -> Manifest:
    """Write the whole plan or nothing. Without an authority the links are insecure.

    `add_files` comes last, and its failure too leaves nothing. `for_series` are the problems
    with which a plan for one solve can later run a series.
    """
    check_ids(list(layout.specs))
    options = layout.options
    manifest = layout.manifest.model_copy(
        update={"addresses": {a: addresses[a] for a in layout.specs}, "insecure": not authority}
    )
    with fresh_folder(folder):
        manifest.public_keys = {
            agent: create_signing_key(folder / agent / SIGNING_KEY_FILE)
            for agent in manifest.public_keys
        }
        for agent, spec in layout.specs.items():
            bundle = folder / agent
            bundle.mkdir(exist_ok=True)
            problem = write_problem(job.problems[agent], bundle)
            own: dict[str, Any] = {"cold": options.cold, "rests": options.absent.get(agent)}
            if series:
                names = job.inputs.get(agent)
                write_own(series, series.columns if names is None else names, bundle / SERIES_FILE)
                own |= {"file": SERIES_FILE, "follow": options.follow}
            if for_series:
                own["problem"] = write_for_series(for_series[agent], bundle)
            written = configure(spec, manifest, problem, series=own)
            config.write_config(written, bundle / config.CONFIG_FILE)
            if authority:
                authority.issue_agent(agent, bundle)
        if authority:
            authority.issue_operator(folder / OPERATOR_FOLDER)
        write_whole(folder / MANIFEST_FILE, manifest.model_dump_json(indent=1).encode())
        if add_files:
            add_files(folder, manifest)
    return manifest


def check_unused(folder: Path) -> None:
    """A plan holds keys and journals, so it is never written over."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder; remove it or name another")


@contextmanager
def fresh_folder(folder: Path) -> Iterator[None]:
    check_unused(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            yield
        except BaseException:
            for entry in folder.iterdir():
                shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
            raise
    except OSError as error:
        raise file_error(f"{folder}: cannot be written", error) from None


def check_ids(agents: Sequence[str]) -> None:
    taken = {OPERATOR_FOLDER: "the operator's credentials"}
    for agent in agents:
        if not _FOLDER_NAME.fullmatch(agent):
            raise InputError(
                f"agent id {agent!r} cannot name a folder: use up to 63 letters, digits, - and _"
            )
        # Some file systems ignore case.
        if rival := taken.get(agent.lower()):
            raise InputError(f"agent {agent!r} would share its folder with {rival}; rename it")
        taken[agent.lower()] = f"agent {agent!r}"


def write_problem(
    problem: LocalProblem | Factory, bundle: Path, reserved: Collection[str] = ()
) -> config.ProblemConfig:
    """`reserved` are files and folders that this bundle has beside the usual ones."""
    if not isinstance(problem, Factory):
        storage.save(problem, bundle / PROBLEM_FILE)
        return config.ProblemConfig(file=Path(PROBLEM_FILE))
    for file in problem.files:
        if not (bundle / file).resolve().is_relative_to(bundle.resolve()):
            raise InputError(f"{file}: files for a bundle must lie within {problem.folder}")
        if file.parts[0].lower() in (*_OWN_FILES, *reserved):
            raise InputError(f"{file}: a bundle has its own file of that name; rename yours")
    for file in problem.files:
        write_whole(bundle / file, read_bytes(problem.folder / file))
    written = config.ProblemConfig(factory=problem.reference, args=dict(problem.args))
    return written.with_sums(problem.sums)


def write_for_series(problem: LocalProblem, bundle: Path) -> Path:
    storage.save(problem, bundle / SERIES_PROBLEM_FILE)
    return Path(SERIES_PROBLEM_FILE)


def configure(
    spec: NodeSpec,
    manifest: Manifest,
    problem: config.ProblemConfig,
    listen: str | None = None,
    series: Mapping[str, Any] | None = None,
) -> config.AgentConfig:
    """`series` is what `[series]` says of this agent alone."""
    common = {"deadline_seconds": manifest.deadline_seconds, "deputies": manifest.deputies}
    series = {name: value for name, value in {**common, **(series or {})}.items() if value}
    standby = standby_peers(spec.network.agents, manifest.links, manifest.deputies)
    links: dict[str, dict[str, Any]] = {n: {"shares": names} for n, names in spec.shares.items()}
    links |= {peer: {"shares": (), "standby": True} for peer in standby[spec.network.agent]}
    keys: dict[str, Any] = {"signing_key": SIGNING_KEY_FILE, "public_keys": manifest.public_keys}
    # An empty list stays unwritten, so that a person can append [[faults]] to the file.
    optional: dict[str, Any] = {"faults": spec.faults} if spec.faults else {}
    optional |= {"value_faults": spec.value_faults} if spec.value_faults else {}
    choices: dict[str, Any] = {} if spec.audit else {"audit": False}
    optional |= {"series": series} if series else {}
    return config.AgentConfig(
        run_id=spec.run_id,
        agent=spec.network.agent,
        listen=listen or listen_address(manifest.addresses[spec.network.agent]),
        agents=spec.network.agents,
        diameter=spec.network.diameter,
        max_rounds=spec.max_rounds,
        insecure=manifest.insecure,
        problem=problem,
        termination=config.TerminationConfig(
            mode=spec.mode, pause=spec.pause, **choices, **(keys if manifest.public_keys else {})
        ),
        admm=config.AdmmConfig(method=spec.admm.method, tolerance=spec.admm.tolerance),
        tls=None if manifest.insecure else _default_tls(),
        neighbors=tuple(
            config.NeighborConfig(id=peer, address=manifest.addresses[peer] or None, **link)
            for peer, link in links.items()
        ),
        **optional,
    )


def _default_tls() -> config.TlsConfig:
    """The defaults spelled out, for whoever edits the file."""
    return config.TlsConfig(**config.TlsConfig().model_dump())


def listen_address(address: str) -> str:
    """Neighbors may reach an agent through a name or a NAT, so only loopback is bound as given."""
    host, port = config.split_address(address)
    try:
        local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        local = host == "localhost"
    if local:
        return address
    return f"[::]:{port}" if ":" in host else f"0.0.0.0:{port}"

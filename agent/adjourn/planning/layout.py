"""From a job and options to what each agent is told."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from adjourn.admm.settings import Settings
from adjourn.audit.faults import check_faults
from adjourn.errors import InputError
from adjourn.grid.naming import agent_named
from adjourn.jobs.job import Job
from adjourn.node.spec import NodeSpec
from adjourn.planning.deputies import appoint
from adjourn.planning.manifest import Manifest
from adjourn.planning.options import Options, check_pause
from adjourn.planning.topology import survey
from adjourn.termination import create
from adjourn.termination.protocol import Keys, Network
from adjourn.termination.signing import generate_keys


@dataclass(frozen=True, slots=True)
class Layout:
    manifest: Manifest
    specs: dict[str, NodeSpec]
    keys: Mapping[str, Keys]
    """For a run in memory. A plan on disk has keys of its own."""
    options: Options


def lay_out(job: Job, options: Options) -> Layout:
    agents = tuple(job.problems)
    options = _by_id(options, job)
    _check(options, agents)
    topology = survey(agents, job.shares, options.tolerate)
    shares: dict[str, dict[str, tuple[str, ...]]] = {agent: {} for agent in agents}
    for one, other in topology.links:
        names = job.shares.get((one, other)) or job.shares.get((other, one), ())
        shares[one][other] = shares[other][one] = tuple(sorted(names))

    run_id = uuid.uuid4().hex
    certified = options.termination.signed
    deputies = appoint(job, options, topology.links)
    keys = generate_keys(run_id, agents) if certified or deputies else {}
    settings = Settings(method=options.method, tolerance=options.tolerance or job.tolerance)
    specs = {
        agent: NodeSpec(
            run_id=run_id,
            network=Network(agent, agents, tuple(shares[agent]), topology.diameter),
            shares=shares[agent],
            mode=options.termination,
            admm=settings,
            max_rounds=options.max_rounds,
            pause=options.pause,
            faults=options.faults.get(agent, ()),
            value_faults=options.value_faults.get(agent, ()),
            audit=options.audit,
            keys=keys[agent] if certified else None,
        )
        for agent in agents
    }
    # A fault that its agent would refuse is better refused now, before anything is written.
    for spec in map(specs.__getitem__, options.faults):
        create(spec.mode, spec.network, keys=spec.keys, faults=spec.faults)
    for agent, faults in options.value_faults.items():
        variables = getattr(job.problems[agent], "variables", ())
        check_faults(faults, agent, shares[agent], {each.name: each.size for each in variables})

    public_keys = keys[agents[0]].public if keys else {}
    manifest = Manifest(
        run_id=run_id,
        name=job.name,
        model=job.model,
        base_mva=job.base_mva,
        termination=options.termination,
        tolerance=settings.tolerance,
        diameter=topology.diameter,
        links=list(topology.links),
        status_only_links=[(a, b) for a, b in topology.links if not shares[a][b]],
        tolerates=topology.tolerates,
        cut_vertices=list(topology.cut_vertices),
        faulty=list({**options.faults, **options.value_faults}),
        public_keys={agent: key.hex() for agent, key in public_keys.items()},
        maximize=job.maximize,
        notes=list(job.notes),
        area_names=dict(job.area_names),
        labels=dict(job.labels),
        deadline_seconds=options.deadline,
        deputies=deputies,
        adders=dict(job.adders),
        addresses=dict.fromkeys(agents, ""),
    )
    return Layout(manifest, specs, keys, options)


def _by_id(options: Options, job: Job) -> Options:
    """An area may be given by its name. Text that names no agent may be ids with spaces between."""

    def ids(text: str) -> list[str]:
        if agent := agent_named(text, job.problems, job.area_names):
            return [agent]
        words = [agent_named(word, job.problems, job.area_names) for word in text.split()]
        return list(filter(None, words)) if words and all(words) else [text]

    def by_id(given: Mapping[str, tuple[Any, ...]]) -> dict[str, tuple[Any, ...]]:
        found: dict[str, tuple[Any, ...]] = {}
        for text, entries in given.items():
            found |= {agent: found.get(agent, ()) + entries for agent in ids(text)}
        return found

    fields = ("faults", "value_faults", "absent")
    return options.model_copy(update={name: by_id(getattr(options, name)) for name in fields})


def _check(options: Options, agents: tuple[str, ...]) -> None:
    for agent in (*options.faults, *options.value_faults):
        if agent not in agents:
            raise InputError(f"no agent {agent!r} to make faulty; there are {', '.join(agents)}")
    check_pause(options.pause, options.termination)

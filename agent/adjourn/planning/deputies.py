"""Who stands in for whom."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from adjourn import stand_ins
from adjourn.errors import InputError, some
from adjourn.jobs.job import Factory, Job
from adjourn.jobs.sharing import Link
from adjourn.planning.options import Options
from adjourn.problems.sums import NO_STAND_IN


def appoint(job: Job, options: Options, links: Sequence[Link]) -> dict[str, str]:
    """The deputies that these options call for. What cannot work is refused before the start."""
    if not (options.deputies or options.absent):
        return {}
    if job.adders:
        raise InputError(NO_STAND_IN)
    agents = list(job.problems)
    deputies = choose_deputies(agents, links, first=options.absent)
    for agent in deputies:
        if not isinstance(problem := job.problems[agent], Factory):
            stand_ins.check(problem)
    for agent, stretches in options.absent.items():
        if agent not in agents:
            raise InputError(f"--absent: there is no agent {agent!r}, only {some(agents)}")
        if agent not in deputies:
            why = "with two, only one can" if deputies else "it has no neighbor"
            raise InputError(f"--absent: agent {agent} cannot be replaced; {why}")
        if any(first < 2 for first, _ in stretches):
            raise InputError(
                f"--absent: agent {agent} is needed in row 1, since its stand-in holds an answer"
                " that it has agreed to"
            )
    return deputies


def choose_deputies(
    agents: Sequence[str], links: Iterable[Link], first: Collection[str] = ()
) -> dict[str, str]:
    """A neighbor for each, spread evenly. The `first` are known to be absent at times."""
    neighbors: dict[str, list[str]] = {agent: [] for agent in agents}
    for one, other in links:
        neighbors[one].append(other)
        neighbors[other].append(one)
    deputies: dict[str, str] = {}
    duties: Counter[str] = Counter()
    # Those with least choice choose first.
    choosers = sorted(agents, key=lambda each: (each not in first, len(neighbors[each])))
    for agent in choosers[: len(agents) - 1 if len(agents) <= 2 else None]:
        # Two that name each other could never both be absent.
        ranked = (
            (n in first, deputies.get(n) == agent, duties[n], agents.index(n))
            for n in neighbors[agent]
        )
        deputies[agent] = deputy = agents[min(ranked)[-1]]
        duties[deputy] += 1
    return {agent: deputies[agent] for agent in agents if agent in deputies}

"""A small series whose answers are known: agents on a ring, each pulled toward its own wish.

Agent i holds the value of each of its links, and pays (value - wish)^2 for each. So a link's value
is the mean of its ends' wishes, or the held value if one end is a stand-in.
"""

import functools
import math

import cvxpy as cp

import adjourn
from adjourn.jobs.from_models import job_from_agents
from adjourn.launching.series import terms_of
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.series.memory import ListFeed
from adjourn.series.rows import Row
from adjourn.simulation.standing import StandingNetwork
from adjourn.standing.host import Host

AGENTS = "abcd"
RING = ("ab", "bc", "cd", "da")
LINE = ("ab", "bc", "cd")


@functools.cache
def job_of(links):
    agents = {}
    for agent in sorted(set("".join(links))):
        values = [cp.Variable(name=link) for link in links if agent in link]
        wish = cp.Parameter(name=f"wish_{agent}", value=1.0)
        floor = cp.Parameter(name=f"floor_{agent}", value=-100.0)
        cost = sum(cp.square(value - wish) for value in values)
        limits = [each for value in values for each in (value >= floor, value <= 100)]
        agents[agent] = adjourn.Agent(cp.Problem(cp.Minimize(cost), limits), values)
    return job_from_agents(agents, series=True)


def wish(agent, number):
    return 10 * AGENTS.index(agent) + 3 * math.sin(number + AGENTS.index(agent))


def row(number, **changes):
    values = {f"wish_{agent}": wish(agent, number) for agent in AGENTS}
    return Row(number, f"t{number}", values | changes)


def value_of(link, number):
    return (wish(link[0], number) + wish(link[1], number)) / 2


class Directed:
    """Rows are released by the test, or all at once. Time passes only in `wait`."""

    def wait(self, seconds=400, until=lambda: False):
        for _ in range(seconds):
            if until():
                return
            self.schedule(1.0, self.tick)
            self.run(self.now + 1.0)

    def play(self, last):
        """Release the rows up to that one, and wait until the living have ended them."""
        self.release(last)
        living = [agent for agent in self.hosts if agent not in self.down]
        self.wait(3000, lambda: all(last in self.results[agent] for agent in living))

    def statuses(self, agent):
        return [result.status for _, result in sorted(self.results[agent].items())]

    def stand_ins(self, agent, number):
        return [each.agent for each in self.results[agent][number].stand_ins]


class Ring(Directed, StandingNetwork):
    def __init__(self, total, links=RING, *, released=None, rows=None, **choices):
        self.job = job_of(links)
        self.layout = lay_out(self.job, Options(**choices))
        self.terms, self.total = terms_of(self.layout), total
        self.rows = {agent: list((rows or {}).get(agent, ())) for agent in self.terms}
        self.results = {agent: {} for agent in self.terms}
        self.release(total if released is None else released)
        super().__init__(list(self.terms), self._host, self._note)

    def _host(self, agent, records):
        problem = self.job.problems[agent]
        feed = ListFeed(self.rows[agent], problem.inputs, self.total)
        return Host(self.terms[agent], problem, feed, records)

    def _note(self, result):
        self.results[result.agent][result.interval] = result

    def release(self, last, *agents):
        for agent in agents or self.rows:
            rows = self.rows[agent]
            rows += map(row, range(len(rows) + 1, last + 1))

    def value(self, agent, number, link):
        return self.results[agent][number].values[link].data[0]

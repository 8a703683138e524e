"""`adjourn.prepare`: one compilation, and a run for each new set of data."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Self

import numpy as np

from adjourn.api import Result, present
from adjourn.arguments import Arguments, taking
from adjourn.errors import InputError, quoted
from adjourn.jobs.job import Job, inputs_of
from adjourn.launching.on_demand import Daemons, InMemory
from adjourn.launching.runs import built_for_series
from adjourn.launching.watch import Watching
from adjourn.planning.layout import Layout, lay_out
from adjourn.problems.base import LocalProblem
from adjourn.problems.parameters import VaryingModel
from adjourn.problems.varying import VaryingProblem
from adjourn.results import central_check
from adjourn.results.export import prepare_output, write_output
from adjourn.results.run_result import RunResult
from adjourn.series.names import Names


@taking(Arguments)
def prepare(given: Arguments) -> "Prepared":
    """Compile a problem once, to solve it again and again.

    The arguments are those of `solve`, without `series`, `deadline` and `cold`.
    cvxpy Parameters need no values yet. `out` holds the result of the latest run, and
    `time_limit` is for each.
    A model that must be compiled again for each run comes with a RuntimeWarning.
    """
    options, watching = given.options(), given.watching()
    if given.daemons:
        options = options.model_copy(update={"deadline": watching.time_limit})
    job = given.job(series=True)
    for note in () if job.model else job.notes:
        warnings.warn(note, RuntimeWarning, stacklevel=3)
    return Prepared(job, lay_out(job, options), given, watching)


class Prepared:
    """What `prepare` returns. With daemons, `close` it or use it in a `with` statement."""

    def __init__(self, job: Job, layout: Layout, given: Arguments, watching: Watching) -> None:
        self._job, self._compare, self._out = job, given.compare, given.folder
        self._watching = watching
        self._by_name = bool(job.model) or not isinstance(given.problem, Mapping)
        self._problems = {
            agent: built_for_series(agent, each) for agent, each in job.problems.items()
        }
        self._names = Names([name for it in self._problems.values() for name in it.inputs])
        self._values: dict[str, float] = {}
        self._closed = False
        if self._compare:
            job.check_comparable()
        if self._out:
            prepare_output(self._out)
        # Parameters' names may be missing, or repeated with other values, so daemons get numbers.
        self._numbered = {
            agent: it.numbered()
            for agent, it in self._problems.items()
            if given.daemons and not self._by_name and isinstance(it, VaryingModel)
        }
        if self._numbered:
            job = replace(job, problems=self._numbered, inputs=inputs_of(self._numbered))
        self._agents = Daemons(job, layout) if given.daemons else InMemory(layout, given.processes)

    def solve(self, inputs: Mapping[str, float] | None = None) -> Result:
        """Run the agents from their last converged answer, with the Parameters' present values.

        For a case or a problem file, `inputs` is like a row of a series, such as
        {"area 1 load": 2510.0}: what it leaves out keeps the value that it had before.
        After an InputError nothing has changed.
        """
        if self._closed:
            raise InputError("this run is closed")
        values = self._values | self._checked({} if inputs is None else inputs)
        problems = {agent: self._posed(agent, values) for agent in self._problems}
        self._values = values
        if isinstance(self._agents, InMemory):
            result = self._agents.run(problems, self._watching)
        else:
            try:
                rows = {agent: self._row(agent) for agent in problems}
                result = self._agents.run(rows, self._watching)
            finally:
                self._closed = self._agents.closed
        if self._compare:
            self._check(result, problems.values())
        if self._out:
            prepare_output(self._out)
            write_output(result, self._out)
        return present(result, depth=1)

    def close(self) -> None:
        """Stop the daemons, if there are any."""
        self._closed = True
        if isinstance(self._agents, Daemons):
            self._agents.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()

    def _checked(self, inputs: Mapping[str, float]) -> dict[str, float]:
        if not isinstance(inputs, Mapping):
            raise InputError('inputs must map names to numbers, such as {"area 1 load": 2510.0}')
        if inputs and not self._by_name:
            raise InputError("for agents given in Python, set the values of their Parameters")
        checked: dict[str, float] = {}
        for given, value in inputs.items():
            if (name := self._names.find(str(given))) is None:
                raise InputError(f"{quoted(str(given))}: {self._names.objection(str(given))}")
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"{name}: a {type(value).__name__} is not a number")
            checked[name] = float(value)
        return checked

    def _posed(self, agent: str, values: Mapping[str, float]) -> LocalProblem:
        problem = self._problems[agent]
        try:
            if isinstance(problem, VaryingModel) and not self._by_name:
                return problem.at_present()
            return problem.at(_own(problem, values))
        except InputError as error:
            raise InputError(f"agent {agent}: {error}") from None

    def _row(self, agent: str) -> Mapping[str, float]:
        problem = self._problems[agent]
        if isinstance(problem, VaryingModel) and not self._by_name:
            return dict(zip(self._numbered[agent].inputs, problem.present().tolist(), strict=True))
        return _own(problem, self._values)

    def _check(self, result: RunResult, problems: Iterable[LocalProblem]) -> None:
        job = self._job
        solve = partial(job.central_at, self._values) if self._by_name else job.central_objective
        central_check.check(result, solve, problems)


def _own(problem: VaryingProblem, values: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in values.items() if name in problem.inputs}

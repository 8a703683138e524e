"""One problem solved by Adjourn and judged."""

import time
from dataclasses import dataclass

import adjourn
from benchmarks.known.case import Case, Description
from benchmarks.known.judge import Judgment, judge

MAX_ROUNDS = 2000


@dataclass(frozen=True)
class Trial:
    description: Description
    status: str
    rounds: int
    judgment: Judgment
    cpu_seconds: float

    def __str__(self) -> str:
        error, breach = self.judgment.error, self.judgment.breach
        measures = "" if error is None else f", error {error:.1e}, breach {breach:.2g}"
        return (
            f"{self.description.seed} {self.description}: {self.judgment.mark.upper()}, "
            f"{self.status} in round {self.rounds}{measures}, {self.cpu_seconds:.1f} s"
        )


def attempt(case: Case, termination: str = "fault-tolerant") -> Trial:
    start = time.process_time()
    try:
        result = adjourn.solve(
            case.agents,
            links=case.links,
            max_rounds=MAX_ROUNDS,
            termination=termination,
            processes=1,
        )
    except Exception as error:  # One crash is a miss, and must not cost the rest of a long run.
        status, rounds, judgment = repr(error), 0, judge(case, "crashed", None, {})
    else:
        status, rounds = str(result.status), result.solution_round or result.stop_round or 0
        judgment = judge(case, status, result.objective, result.values)
    return Trial(case.description, status, rounds, judgment, time.process_time() - start)

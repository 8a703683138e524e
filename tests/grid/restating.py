"""An area file as its owner might have written it, had it never seen the whole case."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from adjourn.grid.case import Branch, Bus, Case, DcLine, Gen
from adjourn.grid.reading.load import load_case
from adjourn.grid.writing import case_text

ENDS = [Branch.FROM, Branch.TO]


def restate_area(source: Path, target: Path, agent: str, seed: int) -> None:
    """Other rows, inner bus numbers and baseMVA, and about half of the plain lines turned round."""
    target.write_text(case_text(restated(load_case(source, whole=False), agent, seed)))


def restated(case: Case, agent: str, seed: int) -> Case:
    rng = np.random.default_rng([seed, *agent.encode()])
    base_mva = float(rng.choice([it for it in (1, 10, 37.5, 250, 1000) if it != case.base_mva]))
    return shuffled(renumbered(turned(in_base(case, base_mva), rng), agent, rng), rng)


def in_base(case, base_mva):
    branch = case.branch.copy()
    branch[:, [Branch.R, Branch.X, Branch.R_ASYM, Branch.X_ASYM]] *= base_mva / case.base_mva
    branch[:, [Branch.B, Branch.G, Branch.G_ASYM, Branch.B_ASYM]] *= case.base_mva / base_mva
    return replace(case, base_mva=base_mva, branch=branch)


def turned(case, rng):
    branch = case.branch.copy()
    plain = np.isin(branch[:, Branch.TAP], (0, 1)) & (branch[:, Branch.SHIFT] == 0)
    chosen = plain & (rng.random(len(branch)) < 0.5)
    limits = [Branch.ANGMIN, Branch.ANGMAX]
    branch[np.ix_(chosen, ENDS)] = branch[np.ix_(chosen, ENDS[::-1])]
    branch[np.ix_(chosen, limits)] = -branch[np.ix_(chosen, limits[::-1])]
    return replace(case, branch=branch)


def renumbered(case, agent, rng):
    """Inner buses get the smallest free numbers, so that they collide with other owners'."""
    ids = case.bus[:, Bus.ID]
    far = ids[[case.agent_of(area) != agent for area in case.bus[:, Bus.AREA]]]
    ends = np.vstack([case.branch[:, ENDS], case.dcline[:, ENDS]])
    agreed = np.union1d(far, ends[np.isin(ends, far).any(axis=1)])
    inner = np.setdiff1d(ids, agreed)
    free = np.setdiff1d(np.arange(1, len(ids) + 1), agreed)[: len(inner)]
    number = dict(zip([*agreed, *inner], [*agreed, *rng.permutation(free)], strict=True))

    def table(rows, columns):
        rows = rows.copy()
        rows[:, columns] = np.vectorize(number.get, otypes=[float])(rows[:, columns])
        return rows

    return replace(
        case,
        bus=table(case.bus, [Bus.ID]),
        gen=table(case.gen, [Gen.BUS]),
        branch=table(case.branch, ENDS),
        dcline=table(case.dcline, [DcLine.FROM, DcLine.TO]),
    )


def shuffled(case, rng):
    gens, dclines = rng.permutation(len(case.gen)), rng.permutation(len(case.dcline))
    costs = np.concatenate([gens, gens + len(gens)])[: len(case.gencost)]
    return replace(
        case,
        bus=rng.permutation(case.bus),
        gen=case.gen[gens],
        gencost=case.gencost[costs],
        branch=rng.permutation(case.branch),
        dcline=case.dcline[dclines],
        dclinecost=case.dclinecost[dclines[: len(case.dclinecost)]],
    )

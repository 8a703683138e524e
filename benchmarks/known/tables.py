"""What many trials add up to."""

import statistics
from collections.abc import Sequence

from benchmarks.known.case import Description
from benchmarks.known.judge import Mark
from benchmarks.known.trial import Trial

_LEAST_RIGHT = {"solvable": 0.97, "not solvable": 0.95}


def _kind(description: Description) -> str:
    return "solvable" if description.expected == "converged" else "not solvable"


def _groups(trials: Sequence[Trial]) -> dict[str, list[int]]:
    """The trials' positions by family, by trait, by kind and all together."""
    described = [trial.description for trial in trials]
    names = sorted({each.family for each in described})
    names += sorted({trait for each in described for trait in each.traits})
    labels = [{each.family, *each.traits, _kind(each), "all"} for each in described]
    groups = {
        name: [index for index, own in enumerate(labels) if name in own]
        for name in (*names, *_LEAST_RIGHT, "all")
    }
    return {name: members for name, members in groups.items() if members}


def _markdown(rows: Sequence[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def outcomes(trials: Sequence[Trial]) -> str:
    """Rounds are those of the right answers."""
    marks = [mark.capitalize() for mark in Mark]
    rows: list[list[object]] = [["", "Problems", *marks, "Median rounds", "Most rounds"]]
    for name, members in _groups(trials).items():
        group = [trials[index] for index in members]
        counts = [sum(trial.judgment.mark is mark for trial in group) for mark in Mark]
        rounds = [trial.rounds for trial in group if trial.judgment.mark is Mark.RIGHT]
        spread = [f"{statistics.median(rounds):.0f}", max(rounds)] if rounds else ["", ""]
        rows.append([name, len(group), *counts, *spread])
    return _markdown(rows)


def ratios(plain: Sequence[Trial], restated: Sequence[Trial]) -> str:
    """Rounds in raw units over rounds in plain ones, where both answers are right."""
    rows: list[list[object]] = [
        ["", "Problems", "Same status", "Both right", "Median ratio", "Least", "Greatest"]
    ]
    for name, members in _groups(restated).items():
        pairs = [(plain[index], restated[index]) for index in members]
        same = sum(a.status == b.status for a, b in pairs)
        found = [
            max(b.rounds, 1) / max(a.rounds, 1)
            for a, b in pairs
            if a.judgment.mark is b.judgment.mark is Mark.RIGHT
        ]
        spread = [f"{of(found):.2f}" if found else "" for of in (statistics.median, min, max)]
        rows.append([name, len(pairs), same, len(found), *spread])
    return _markdown(rows)


def misses(trials: Sequence[Trial]) -> str:
    lines = [
        f"Seeds with {mark}: {' '.join(seeds)}"
        for mark in Mark
        if mark is not Mark.RIGHT
        and (seeds := [str(t.description.seed) for t in trials if t.judgment.mark is mark])
    ]
    return "\n".join(lines) or "No seed missed."


def shortfalls(trials: Sequence[Trial]) -> list[str]:
    """The targets that these trials miss."""
    found = [
        f"{count} with {mark}"
        for mark in (Mark.WRONG, Mark.FALSE_VERDICT)
        if (count := sum(trial.judgment.mark is mark for trial in trials))
    ]
    for kind, least in _LEAST_RIGHT.items():
        marks = [trial.judgment.mark for trial in trials if _kind(trial.description) == kind]
        if (right := marks.count(Mark.RIGHT)) < least * len(marks):
            found.append(f"{right} of {len(marks)} {kind} are right, under {least:.0%}")
    return found

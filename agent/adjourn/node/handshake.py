"""The first message on a link, and the check that both ends follow one plan."""

import math
from collections.abc import Sequence

from adjourn.errors import MismatchError, PeerError
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import SharedVariable
from adjourn.v1.peer_pb2 import Hello, Shared, Term

PROTOCOL_VERSION = 1
_REVISION = 1
# Two files that were each rounded to six digits, in bases of their own, differ by half of this.
_TERM_TOLERANCE = 2e-5


def make_hello(
    spec: NodeSpec, variables: Sequence[SharedVariable], neighbor: str, forgotten: int = 0
) -> Hello:
    names = set(spec.shares[neighbor])
    return Hello(
        version=PROTOCOL_VERSION,
        revision=_REVISION,
        forgotten=forgotten,
        run_id=spec.run_id,
        sender=spec.network.agent,
        receiver=neighbor,
        termination=spec.mode.value,
        agents=spec.network.agents,
        diameter=spec.network.diameter,
        shared=[
            Shared(
                name=each.name,
                shape=each.shape,
                penalty=each.penalty,
                start=each.start,
                subject=each.subject,
                terms=[Term(name=name, value=value) for name, value in each.terms.items()],
            )
            for each in sorted(variables, key=lambda each: each.name)
            if each.name in names
        ],
        settings={
            "method": spec.admm.method.value,
            "tolerance": repr(float(spec.admm.tolerance)),
            "max_rounds": str(spec.max_rounds),
        },
    )


def check_hello(ours: Hello, theirs: Hello) -> None:
    """Refuse the first field in which the neighbor's plan differs, by name."""

    def require(field: str, here: object, there: object) -> None:
        if here != there:
            raise MismatchError(
                f"mismatched plan: {field} is {here!r:.200} at agent {ours.sender}"
                f" and {there!r:.200} at agent {ours.receiver}"
            )

    require("the protocol version", ours.version, theirs.version)
    if theirs.receiver != ours.sender:
        raise PeerError(
            f"wrong address: agent {ours.receiver} wants agent {theirs.receiver!r:.80}"
            f" and reached agent {ours.sender}"
        )
    require("the run id", ours.run_id, theirs.run_id)
    require("the termination mode", ours.termination, theirs.termination)
    require("the number of agents", len(ours.agents), len(theirs.agents))
    require("the list of agents", list(ours.agents), list(theirs.agents))
    require("the diameter", ours.diameter, theirs.diameter)
    if ("series" in ours.settings) != ("series" in theirs.settings):
        holder = ours.sender if "series" in ours.settings else ours.receiver
        raise MismatchError(
            f"mismatched plan: of agents {ours.sender} and {ours.receiver},"
            f" only {holder} runs a series"
        )
    for name in ("method", "deputies"):
        require(name, ours.settings.get(name), theirs.settings.get(name))
    for name in ("tolerance", "max_rounds"):
        require(name, _number(ours.settings[name]), _number(theirs.settings.get(name, "")))

    check_terms(ours, theirs)
    their_names = {each.name for each in theirs.shared}
    if odd := their_names.symmetric_difference(each.name for each in ours.shared):
        name = min(odd)
        holder = ours.receiver if name in their_names else ours.sender
        raise MismatchError(
            f"mismatched plan: between agents {ours.sender} and {ours.receiver},"
            f" only {holder} shares {name!r:.200}"
        )
    require("the number of shared variables", len(ours.shared), len(theirs.shared))
    for here, there in zip(ours.shared, theirs.shared, strict=True):
        require("the next shared variable", here.name, there.name)
        require(f"the shape of {here.name}", tuple(here.shape), tuple(there.shape))
        require(f"the penalty of {here.name}", here.penalty, there.penalty)
        require(f"the starting value of {here.name}", here.start, there.start)


def check_terms(ours: Hello, theirs: Hello) -> None:
    """Before the variables, since which of them a subject has may follow from its data."""
    here, there = _terms(ours), _terms(theirs)
    if not (here and there):
        return
    if odd := here.keys() ^ there.keys():
        subject = min(odd)
        holder = ours.sender if subject in here else ours.receiver
        raise MismatchError(
            f"mismatched plan: between agents {ours.sender} and {ours.receiver},"
            f" only agent {holder} has {_plain(subject)}"
        )
    for subject, terms in here.items():
        for name in terms | there[subject]:
            one, other = terms.get(name), there[subject].get(name)
            if one is None or other is None or not _alike(one, other):
                raise MismatchError(
                    f"mismatched plan: the {_plain(name)} of {_plain(subject)}"
                    f" is {_shown(one)} at agent {ours.sender}"
                    f" and {_shown(other)} at agent {ours.receiver}"
                )


def _terms(hello: Hello) -> dict[str, dict[str, float]]:
    """By subject. A variable that has terms and no subject is its own."""
    terms: dict[str, dict[str, float]] = {}
    for each in hello.shared:
        if each.subject or each.terms:
            given = {term.name: term.value for term in each.terms}
            terms.setdefault(each.subject or each.name, {}).update(given)
    return terms


def _alike(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_TERM_TOLERANCE)


def _shown(value: float | None) -> str:
    return "not given" if value is None else f"{value + 0.0:.7g}"


def _plain(text: str) -> str:
    """A neighbor's words, safe to print."""
    return text[:200] if text.isprintable() else f"{text!r:.200}"


def _number(text: str) -> float:
    """Languages print one number in different ways, so settings are compared as numbers."""
    try:
        return float(text)
    except ValueError:
        return math.nan

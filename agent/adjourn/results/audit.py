"""The audit of a whole run, from the evidence in its agents' results and never from their word."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from pydantic import Field

from adjourn.audit.account import Account
from adjourn.audit.evidence import Evidence
from adjourn.audit.examination import Dossier, borne_out, examine
from adjourn.node.result import Stored
from adjourn.planning.manifest import RunDescription
from adjourn.termination.protocol import Certificate, Keys, Suspect
from adjourn.v1 import audit_pb2

_WHY_NOT: dict[int, str] = {
    audit_pb2.NOT_CONVEX: "not convex",
    audit_pb2.SWITCHED_OFF: "switched off",
    audit_pb2.OWN_SOLVER: "a solver of its own",
}


class Audit(Stored):
    """Of the agents in a result, and of their neighbors."""

    passed: list[str] = Field(default_factory=list)
    slack: float = 0.0
    """In units of cost: how large a contradiction in the solution round would have passed."""
    skipped: dict[str, str] = Field(default_factory=dict)
    """The agents that were not audited, and why."""


@dataclass(frozen=True, slots=True)
class Review:
    dossiers: Mapping[str, Dossier]
    suspects: list[Suspect]
    accounts: Mapping[str, Account]
    """By agent: that of the certified round."""
    audit: Audit | None
    """None without a certificate."""
    doubts: list[str]
    """What is amiss, but proves nothing against anybody."""

    def evidence(self, cost_salts: Mapping[str, str]) -> Evidence:
        return borne_out(self.dossiers.values()).model_copy(update={"cost_salts": dict(cost_salts)})


def public_keys(run: RunDescription, run_id: str) -> Keys | None:
    """None if they are not all hexadecimal."""
    try:
        public = {agent: bytes.fromhex(key) for agent, key in run.public_keys.items()}
    except ValueError:
        return None
    return Keys(run_id, b"", public)


def unchecked(run: RunDescription, given: Mapping[str, Evidence], found: Review) -> list[str]:
    """Accounts count only if each neighbor has had them to check. `given` is by agent."""
    return [
        f"agent {agent} shows accounts, but agent {neighbor} has none of them"
        for link in run.links
        for agent, neighbor in (link, link[::-1])
        if agent in found.accounts and neighbor in given and agent not in given[neighbor].accounts
    ]


def review(
    run: RunDescription,
    keys: Keys,
    evidence: Evidence,
    certificate: Certificate | None,
    agents: Collection[str],
) -> Review:
    """`agents` are those whose results the evidence is from."""
    dossiers, links = examine(evidence, keys), set(run.links)
    suspects = [suspect for each in dossiers.values() if (suspect := each.conviction())]
    doubts = [
        f"agent {agent} has signed two accounts of round {round_}: it told its neighbors different"
        " things, unless one result is from before the run was started over"
        for agent, dossier in dossiers.items()
        if (round_ := dossier.two_stories())
    ]
    doubts += [
        f"agent {agent} accounts for a link to {other!r:.80}, which the run is not said to have"
        for agent, dossier in dossiers.items()
        if (other := dossier.stranger(links)) is not None
    ]
    if not certificate:
        return Review(dossiers, suspects, {}, None, doubts)
    seen = {end for link in links if any(end in agents for end in link) for end in link}
    audit, accounts = Audit(), {}
    for agent in (each for each in keys.public if each in seen or each in agents):
        statement = certificate.statements.get(agent)
        given = dossiers[agent].of_round(certificate.round) if agent in dossiers else []
        account = next((it for it in given if statement in (None, it.digest.hex())), None)
        if not account:
            audit.skipped[agent] = "no account given"
            if statement:
                doubts.append(f"the account that agent {agent} has signed is not in the result")
            continue
        accounts[agent] = account
        if not account.audited:
            audit.skipped[agent] = _WHY_NOT.get(account.message.standing, "declined")
        elif account.digest not in dossiers[agent].chains:
            # A neighbor that has switched the audit off keeps none of them.
            audit.skipped[agent] = "its earlier accounts are not in this result"
            if agent in agents:
                doubts.append(f"the earlier accounts of agent {agent} are not all in the result")
        elif all(suspect.agent != agent for suspect in suspects):
            audit.passed.append(agent)
            audit.slack = max(audit.slack, account.slack)
    return Review(dossiers, suspects, accounts, audit, doubts)

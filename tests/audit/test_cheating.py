"""Attackers who know the audit, and liars who would frame an honest agent."""

import numpy as np
import pytest

from adjourn.audit import account as accounts
from adjourn.audit.evidence import Evidence, StoredAccount
from adjourn.audit.examination import Dossier
from adjourn.results.combining import combine
from adjourn.standing.consent import interval_keys
from adjourn.standing.result import Consent
from adjourn.termination import Suspect
from adjourn.v1.audit_pb2 import NOT_CONVEX, Account
from tests.audit.rig import Run, lie, named

STEER = lie(target={"x": 5.0})


def set_terms(account, where, number):
    table = np.frombuffer(account.terms).reshape(len(account.entries), 3, -1).copy()
    table[where] = number
    account.terms = table.tobytes()


def test_understated_terms_convict():
    def understate(account):
        set_terms(account, (0, slice(2)), -100)

    result = Run(value_faults=STEER).forge(understate).finish()
    assert (result.status, named(result)) == ("unconfirmed", ["b"])
    assert "misstates how its offer to agent a has changed" in result.reason


def test_a_link_that_does_not_exist_fails_the_run_once_the_plan_is_at_hand():
    def invent(account):
        account.entries.add(neighbor="z")
        account.terms += bytes(len(account.terms) // 2)
        set_terms(account, (2, slice(2)), -1e3)

    result = Run(value_faults=STEER).forge(invent).finish()
    assert (result.status, named(result)) == ("unconfirmed", [])
    assert "agent b accounts for a link to 'z'" in result.reason


def inflate(account):
    set_terms(account, (1, 2), 1e3)


def decline(account):
    if account.round > 8:
        account.standing, account.terms = NOT_CONVEX, b""


def seal_other_offers(account):
    account.entries[0].digest = bytes(32)


def hide_in_nan(account):
    set_terms(account, 1, np.nan)


def break_the_chain(account):
    account.previous = bytes(32) * (account.round > 8) or account.previous


@pytest.mark.parametrize(
    "change", [inflate, decline, seal_other_offers, hide_in_nan, break_the_chain]
)
def test_other_false_accounts_keep_the_run_from_converging(change):
    result = Run(value_faults=STEER).forge(change).finish()
    assert (result.status, named(result)) == ("unconfirmed", [])
    assert "agent b fails the audit here, which cannot be proved" in result.reason


@pytest.mark.parametrize("spoil", ["account", "signature", "solution"])
def test_so_does_an_account_that_is_withheld_or_unsigned(spoil):
    def change(_, frame):
        if spoil == "signature" and frame.round.account.account:
            frame.round.account.signature = bytes(64)
        elif frame.round.number > 9 and (spoil == "account" or frame.round.number > 16):
            frame.round.ClearField("account")

    result = Run(value_faults={} if spoil == "solution" else STEER).intercept(change).finish()
    assert result.status == result.agents["a"].status == "unconfirmed"
    assert "agent b fails the audit here" in result.agents["a"].reason


@pytest.mark.parametrize("statements", [True, False])
def test_accounts_that_a_neighbor_never_checked_do_not_pass(statements):
    def keep_from_c(receiver, frame):
        if receiver == "c" and frame.round.number == 2:
            frame.round.ClearField("account")

    run = Run().intercept(keep_from_c)
    run.nodes["b"]._auditing._statements = statements
    result = run.finish()
    assert (result.status, run.parts["c"].vouched) == ("unconfirmed", not statements)
    assert "agent b" in result.reason


def test_two_stories_show_in_the_certificate():
    """c is told of another cost, in accounts that are each well signed."""
    run = Run(audit=False)

    def retell(receiver, frame):
        if receiver == "c" and (told := frame.round.account).account:
            account = Account.FromString(told.account)
            account.cost = bytes(32)
            told.account = account.SerializeToString()
            told.signature = accounts.sign(run.layout.keys["b"], "b", account.round, told.account)

    result = run.intercept(retell).finish()
    assert (result.status, run.parts["c"].status) == ("unconfirmed", "unconfirmed")
    assert "covers another account than it gave" in result.reason
    run.parts["c"] = run.parts["c"].model_copy(update={"status": "converged", "objection": ""})
    assert "agent b has signed two accounts" in combine(run.layout.manifest, run.parts).reason


@pytest.fixture(scope="module")
def honest():
    run = Run()
    assert run.finish().audit.passed == list("abcd")
    return run


def test_nothing_that_a_neighbor_puts_in_its_result_names_an_honest_agent(honest):
    lying = honest.parts["b"].model_copy(deep=True)
    lying.suspects = [Suspect("c", 3, "trust me")]
    for offer in [each.model_copy(deep=True) for each in lying.evidence.offers]:
        offer.values["x"][0] += 1
        lying.evidence.offers += [offer, offer.model_copy(update={"to": "d"})]
    for stored in list(lying.evidence.accounts["c"]):
        account = Account.FromString(stored.read().data)
        set_terms(account, (0, 0), 1e3)
        data = account.SerializeToString()
        own = accounts.sign(honest.layout.keys["b"], "c", account.round, data)
        lying.evidence.accounts["c"] += [
            StoredAccount.of(data, stored.read().signature),
            StoredAccount.of(data, own),
            StoredAccount(account="?", signature="?"),
        ]
    first = honest.parts["a"].model_copy(deep=True)
    first.certificate.statements["c"] = "00" * 32
    result = combine(honest.layout.manifest, honest.parts | {"a": first, "b": lying})
    assert (result.status, named(result)) == ("converged", [])
    assert result.evidence == combine(honest.layout.manifest, honest.parts).evidence


def test_a_false_accusation_in_a_farewell_names_nobody(honest):
    def accuse(_, frame):
        if frame.round.number == 20:
            frame.farewell.number, frame.farewell.outcome = 20, "unconfirmed"
            frame.farewell.accusation.agent = "c"
            for stored in honest.parts["c"].evidence.accounts["c"]:
                read = stored.read()
                frame.farewell.accusation.accounts.add(account=read.data, signature=read.signature)

    result = Run(layout=honest.layout).intercept(accuse).finish()
    assert (result.status, named(result)) == ("unconfirmed", [])
    assert not any("c" in named(each) for each in result.agents.values())


def test_a_deputy_answers_for_what_it_signs_as_a_stand_in(honest):
    consent = Consent(agent="c", deputy="b", interval=1, signature="")
    keys = interval_keys(honest.layout.keys["b"], "run/2/-c", [consent])
    common = {"standing": "AUDITED", "entries": [{"neighbor": "a"}]}
    first = Account(round=1, **common).SerializeToString()
    rising = np.array([1.0, 1.0, 0.0]).tobytes()
    second = Account(round=2, previous=accounts.digest(first), terms=rising, **common)
    given = enumerate((first, second.SerializeToString()), 1)
    stored = [StoredAccount.of(it, accounts.sign(keys, "c", at, it)) for at, it in given]
    suspect = Dossier("c", Evidence(accounts={"c": stored}), keys).conviction()
    assert suspect.agent == "b"
    assert suspect.evidence.startswith("as the stand-in for agent c")

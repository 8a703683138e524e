from dataclasses import replace

import pytest
from pydantic import TypeAdapter, ValidationError

from adjourn.errors import InputError
from adjourn.termination import Fault, Network, create, generate_keys, paper_attack

NETWORK = Network("b", ("a", "b", "c", "d"), ("a", "c"), 2)
KEYS = generate_keys("run", NETWORK.agents)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"agent": "x"}, "'x' is not among"),
        ({"neighbors": ("a", "x")}, "'x' is not among"),
        ({"neighbors": ("a", "a")}, "twice"),
        ({"neighbors": ("b",)}, "its own neighbor"),
        ({"neighbors": ()}, "no neighbors"),
        ({"diameter": 1}, "at least 2"),
    ],
)
def test_an_impossible_network_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        create("basic", replace(NETWORK, **change))


@pytest.mark.parametrize(
    ("mode", "options", "message"),
    [
        ("quick", {}, "unknown termination mode 'quick'"),
        ("certified", {}, "needs keys"),
        ("certified", {"keys": KEYS["a"]}, "does not belong"),
        ("certified", {"keys": replace(KEYS["b"], public={})}, "public key of agent a"),
        ("basic", {"faults": [Fault("withhold")]}, "basic takes only claim-all"),
        ("basic", {"faults": [Fault("deny-all", to=("d",))]}, "'d', which is not its neighbor"),
        ("basic", {"faults": [Fault("deny-all", about=("x",))]}, "'x', which is not an agent"),
    ],
)
def test_bad_choices_are_refused_by_name(mode, options, message):
    with pytest.raises(InputError, match=message):
        create(mode, NETWORK, **options)


@pytest.mark.parametrize("rounds", [(0, 5), (5, 4), (), (1, 2, 3), (None, 4), (1, 2**70)])
def test_a_bad_range_of_rounds_is_refused(rounds):
    with pytest.raises(InputError, match="not a range of rounds"):
        Fault("claim-all", (rounds,))


def test_pydantic_reads_a_fault_from_toml_values():
    read = TypeAdapter(Fault).validate_python
    assert read({"kind": "deny-all", "rounds": [[10]], "to": ["a"]}) == Fault(
        "deny-all", ((10,),), ("a",)
    )
    for bad in ({"kind": "fib"}, {"kind": "deny-all", "round": [[1]]}):
        with pytest.raises(ValidationError):
            read(bad)


def test_the_papers_attack_is_20_rounds_of_every_100():
    (fault,) = paper_attack()
    assert (len(fault.rounds), fault.rounds[0], fault.rounds[-1]) == (8, (100, 119), (800, 819))
    assert paper_attack(205)[0].rounds == ((100, 119), (200, 205))
    assert paper_attack(99) == ()
    with pytest.raises(InputError, match="until round 1,000,000"):
        paper_attack(10**12)

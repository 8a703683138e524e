"""Each owner has an authority, which vouches for that owner's id and for nothing else."""

import grpc
import pytest

from adjourn.daemon.certificates import Authority, check_authority, key_pem
from adjourn.daemon.client import fetch_status
from adjourn.daemon.credentials import agent_credentials
from adjourn.daemon.identity import OPERATOR
from adjourn.errors import InputError
from adjourn.v1.inspection_pb2 import GetStatusRequest
from adjourn.v1.inspection_pb2_grpc import InspectionStub
from tests.daemon.caller import channel_to, hello, link_to, refusal
from tests.daemon.cluster import PATIENCE_SECONDS, eventually
from tests.daemon.forge import authority, leaf, mark_of

BY_C = "but was issued by the authority of agent c, which vouches for agent c only"


def separate(cluster, **given):
    """Give every agent a root. The operator's certificate is of b's."""
    roots = {agent: given.get(agent) or authority(agent) for agent in cluster.agents}
    for agent, root in roots.items():
        leaf(root, agent).write(cluster.folder / agent)
        (cluster.folder / f"{agent}.pem").write_bytes(root.pem)
        neighbors = [
            each.model_dump() | {"ca": f"../{each.id}.pem"}
            for each in cluster.config(agent).neighbors
        ]
        cluster.configure(agent, neighbors=neighbors)
    leaf(roots["b"], names=[OPERATOR]).write(cluster.folder / "operator")
    return roots


def showing(made, roots):
    return grpc.ssl_channel_credentials(roots["b"].pem, key_pem(made.key), made.chain)


def test_no_owner_can_call_in_anothers_name_and_the_run_goes_on(cluster):
    # c's authority even has the name of a's.
    roots = separate(cluster, c=authority("a"))
    cluster.start("a", "b")
    cluster.await_status("b", lambda status: status.links[0].connected)
    as_a, c = hello(cluster, "a", "b"), roots["c"]
    below_c = authority("a", c, mark=mark_of(roots["a"]))

    for forged, reason in (
        (leaf(c, "a"), f"names agent a {BY_C}"),
        (leaf(c, "c", "a"), f"names agent a {BY_C}"),
        (leaf(authority("middle", c), "a"), "names agent a but was issued by one that calls"),
        (leaf(roots["b"], "a"), "names agent a but was issued by the authority in ca.pem, not"),
        (leaf(c, names=["*.agent.adjourn.internal"]), "is not a neighbor"),
    ):
        error = refusal(cluster, "b", showing(forged, roots), as_a)
        assert error.code() is grpc.StatusCode.PERMISSION_DENIED
        assert reason in error.details()
        assert cluster.await_status("b").last_refusal == error.details()
    assert f"names agent a {BY_C}" in cluster.log("b")
    assert refusal(cluster, "b", showing(leaf(below_c, "a"), roots), as_a).code() in (
        grpc.StatusCode.UNAVAILABLE,
        grpc.StatusCode.PERMISSION_DENIED,
    )

    for forged, holder in (
        (leaf(c, "c", names=[OPERATOR]), "the operator"),
        (leaf(c, "b"), "agent b"),
    ):
        with (
            channel_to(cluster, "b", showing(forged, roots)) as channel,
            pytest.raises(grpc.RpcError, match=f"names {holder} {BY_C}"),
        ):
            InspectionStub(channel).GetStatus(GetStatusRequest(), timeout=PATIENCE_SECONDS)
    assert fetch_status(cluster.target("b", holder="b")).links[0].connections == 1

    cluster.start("c")
    cluster.assert_undisturbed()


@pytest.mark.parametrize(
    ("forge", "reason"),
    [
        (lambda roots: leaf(roots["a"], "c"), "agent c but was issued by the authority of agent a"),
        (lambda roots: leaf(roots["b"], "c"), "agent c but was issued by the authority in ca.pem"),
        (lambda roots: leaf(authority("x", roots["a"]), "c"), "calls itself 'CN=x'"),
        (lambda roots: leaf(authority("c", mark=mark_of(roots["c"])), "c"), "not in c.pem"),
        (lambda roots: leaf(roots["a"], "a"), "wrong address: the certificate there is that of"),
    ],
)
def test_no_owner_can_answer_in_anothers_name(cluster, forge, reason):
    forged = forge(separate(cluster))
    server = grpc.server(None)
    secured = grpc.ssl_server_credentials([(key_pem(forged.key), forged.chain)])
    server.add_secure_port(cluster.addresses["c"], secured)
    server.start()
    try:
        cluster.start("b")
        cluster.await_status("b", lambda status: reason in status.links[1].trouble)
        eventually(lambda: reason in cluster.log("b"))
    finally:
        server.stop(0).wait()


def test_an_owners_intermediate_counts_once_its_file_lists_it(cluster):
    roots = separate(cluster)
    middle = authority("middle", roots["a"])
    (cluster.folder / "a.pem").write_bytes(middle.pem + roots["a"].pem)
    cluster.start("b")
    cluster.await_status("b")
    credentials = showing(leaf(middle, "a"), roots)
    with link_to(cluster, "b", credentials, hello(cluster, "a", "b")) as answers:
        assert next(answers).hello.sender == "b"


def test_a_neighbor_without_an_authority_of_its_own_has_the_common_one(cluster):
    own = authority("c")
    (cluster.folder / "b/c.pem").write_bytes(own.pem)
    to_a, to_c = cluster.config("b").neighbors
    cluster.configure("b", neighbors=[to_a, to_c.model_dump() | {"ca": "c.pem"}])
    trust = agent_credentials(cluster.config("b")).trust
    for agent, common in (("a", True), ("c", False)):
        name = f"{agent}.agent.adjourn.internal"
        assert trust.vouches(cluster.credentials(agent).chain, name) is common
        assert trust.vouches(leaf(own, agent).pem, name) is not common


def test_authorities_that_tls_would_confuse_are_refused_at_the_start(cluster):
    roots = separate(cluster)
    (cluster.folder / "c.pem").write_bytes(authority(" A", mark=mark_of(roots["a"])).pem)
    with pytest.raises(InputError, match=r"a\.pem and .*c\.pem: two authorities are called 'CN=a'"):
        agent_credentials(cluster.config("b"))


def test_owners_under_one_root_are_refused_since_each_could_answer_for_the_other(cluster):
    separate(cluster)
    root = authority("root")
    for agent in "ac":
        (cluster.folder / f"{agent}.pem").write_bytes(authority(agent, root).pem + root.pem)
    with pytest.raises(InputError, match=r"a\.pem: 'CN=a' was issued by an authority in .*c\.pem"):
        agent_credentials(cluster.config("b"))


@pytest.mark.parametrize(
    ("pem", "message"),
    [
        (b"hello", "not a certificate in PEM form"),
        (leaf(authority("a"), "a").pem, "it lacks CA:TRUE"),
        (authority("a", days=-1).pem, "certificate expired on"),
        (authority("a", authority("root")).pem, "up to the root; 'CN=root' is missing"),
    ],
    ids=["text", "leaf", "expired", "rootless"],
)
def test_an_unfit_authority_is_refused_on_a_card_and_in_a_file(cluster, pem, message):
    with pytest.raises(InputError, match=f"^the card: .*{message}"):
        check_authority(pem.decode(), "the card")
    separate(cluster)
    (cluster.folder / "c.pem").write_bytes(pem)
    with pytest.raises(InputError, match=rf"c\.pem: .*{message}"):
        agent_credentials(cluster.config("b"))


def test_an_owners_authority_tells_whose_it_is():
    assert Authority.create("north").chain[0].subject.rfc4514_string().endswith(" of north")

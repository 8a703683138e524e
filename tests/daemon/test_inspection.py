import json
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from adjourn.daemon.client import NoAnswerError, Target, fetch_each, fetch_result, fetch_status
from adjourn.daemon.status import AgentStatus
from adjourn.problems.base import Solution
from adjourn.v1 import inspection_pb2
from tests.daemon.caller import channel_to, credentials_of
from tests.toys import Pull, pull_job

PROTOS = Path(__file__).parents[2] / "protos"

# It follows docs/protocol.md, and sees no code but what protoc has just written.
OUTSIDER = """
import json, pathlib, sys, threading
import grpc
from adjourn.v1 import inspection_pb2, inspection_pb2_grpc, peer_pb2, peer_pb2_grpc

assert pathlib.Path(peer_pb2.__file__).is_relative_to(pathlib.Path.cwd())
plan, address, run_id, tolerance = sys.argv[1:]

def channel(holder):
    names = "ca.pem", "key.pem", "certificate.pem"
    files = [pathlib.Path(plan, holder, name).read_bytes() for name in names]
    options = [("grpc.ssl_target_name_override", "b.agent.adjourn.internal"),
               ("grpc.enable_http_proxy", 0)]
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(*files), options)

inspection = inspection_pb2_grpc.InspectionStub(channel("operator"))
before = inspection.GetStatus(inspection_pb2.GetStatusRequest(), timeout=60)

def frames():
    yield peer_pb2.Frame(hello=peer_pb2.Hello(
        version=1, run_id=run_id, sender="a", receiver="b", termination="fault-tolerant",
        agents=["a", "b"], diameter=1, shared=[peer_pb2.Shared(name="x", penalty=1)],
        settings={"method": "accelerated", "tolerance": tolerance, "max_rounds": "20000"}))
    yield peer_pb2.Frame(farewell=peer_pb2.Farewell(number=1, outcome="infeasible", reason="no"))
    ended.wait()

ended = threading.Event()
heard = []
for frame in peer_pb2_grpc.PeerStub(channel("a")).Link(frames(), timeout=60):
    heard.append(frame.WhichOneof("body"))
    if heard[-1] == "farewell":
        ended.set()
chunks = inspection.GetResult(inspection_pb2.GetResultRequest(), timeout=60)
result = json.loads(b"".join(chunk.json for chunk in chunks))
bodies = list(filter(None, heard))
print(json.dumps([before.status, list(before.waiting_for), bodies, result["status"]]))
"""


class Wordy(Pull):
    def read(self, iterate):
        return Solution({"many": np.linspace(0, 1, 300_000)}, {})


def test_a_program_made_from_the_proto_files_alone_inspects_and_links(make_cluster, tmp_path):
    pytest.importorskip("grpc_tools")
    cluster = make_cluster(pull_job({"a": Pull(0.0), "b": Pull(1.0)}))
    cluster.start("b", stay=True)
    made = tmp_path / "made"
    (made / "adjourn").mkdir(parents=True)
    (made / "adjourn" / "__init__.py").touch()
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTOS}", *PROTOS.rglob("*.proto")]
    subprocess.run([*protoc, f"--python_out={made}", f"--grpc_python_out={made}"], check=True)
    cluster.await_status("b", lambda status: status.round == 1)
    spec = cluster.layout.specs["b"]
    facts = [cluster.folder, cluster.addresses["b"], spec.run_id, str(spec.admm.tolerance)]
    said = subprocess.check_output([sys.executable, "-c", OUTSIDER, *facts], cwd=made)
    assert json.loads(said) == ["waiting", ["a"], ["hello", "round", "farewell"], "infeasible"]


def test_standard_health_and_reflection(cluster):
    cluster.start("b")
    cluster.await_status("b")
    with channel_to(cluster, "b", credentials_of(cluster, "operator")) as channel:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert answer.status == health_pb2.HealthCheckResponse.SERVING
        reflected = ProtoReflectionDescriptorDatabase(channel)
        assert {"adjourn.v1.Peer", "adjourn.v1.Inspection"} < set(reflected.get_services())
        assert reflected.FindFileContainingSymbol("adjourn.v1.Peer").service[0].name == "Peer"


def test_a_result_beyond_grpcs_message_limit_comes_whole(make_cluster):
    cluster = make_cluster(pull_job({"a": Pull(0.0), "b": Wordy(1.0)}))
    cluster.start("b", stay=True)
    cluster.await_status("b")
    with pytest.raises(NoAnswerError, match="it has not ended"):
        fetch_result(cluster.target("b"))
    cluster.start("a")
    cluster.await_status("b", lambda status: status.ended)
    assert cluster.config("b").result_path.stat().st_size > 4 * 2**20
    assert fetch_result(cluster.target("b")) == cluster.result("b")


def test_each_agent_that_gives_no_answer_is_marked_with_the_cause(cluster, monkeypatch):
    cluster.start("b")
    cluster.await_status("b")
    good = cluster.target("b")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        # Were a proxy obeyed, this one would answer for nobody.
        monkeypatch.setenv("grpc_proxy", f"http://127.0.0.1:{mute.getsockname()[1]}")
        monkeypatch.delenv("no_proxy", raising=False)
        answers = fetch_each(
            fetch_status,
            {
                "nothing listens there": cluster.target("a"),
                "no answer in time": Target(f"127.0.0.1:{mute.getsockname()[1]}", None),
                "wrong address": replace(good, agent="c"),
                "is of run": replace(good, run_id="another"),
                "may require TLS": replace(good, credentials=None),
                "anyone": replace(good, agent=None),
            },
        )
    assert answers.pop("anyone").agent == "b"
    for cause, answer in answers.items():
        assert cause in str(answer)


def test_the_status_model_and_its_message_have_the_same_fields():
    assert list(AgentStatus.model_fields) == [
        field.name for field in inspection_pb2.AgentStatus.DESCRIPTOR.fields
    ]

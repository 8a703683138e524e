"""Asking running agents for their status and their result."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import grpc
from pydantic import ValidationError

from adjourn.daemon import transport
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.status import AgentStatus
from adjourn.node.result import AgentResult
from adjourn.standing.result import IntervalResult
from adjourn.v1.inspection_pb2 import GetResultRequest, GetStatusRequest
from adjourn.v1.inspection_pb2_grpc import InspectionStub

STATUS_SECONDS = 3.0
RESULT_SECONDS = 120.0
_AT_ONCE = 128

Answer = TypeVar("Answer")


class NoAnswerError(Exception):
    """An agent is unreachable, refuses the caller, or has no result yet. The message says which."""


@dataclass(frozen=True, slots=True)
class Target:
    """Where an agent is. If its id or its run is given, any other is refused."""

    address: str
    credentials: Credentials | None
    agent: str | None = None
    run_id: str | None = None


def fetch_status(target: Target) -> AgentStatus:
    with _connect(target) as stub:
        return _status(stub, target)


def fetch_result(target: Target) -> AgentResult:
    with _connect(target) as stub:
        # The status comes first, so that a dead address does not get a long transfer's time.
        _status(stub, target)
        chunks = stub.GetResult(GetResultRequest(), timeout=RESULT_SECONDS)
        return AgentResult.model_validate_json(b"".join(chunk.json for chunk in chunks))


@contextmanager
def open_intervals(target: Target) -> Iterator[Callable[[int], IntervalResult | None]]:
    """Ask a standing agent for many intervals on one connection. None is one that it lacks."""
    with _connect(target) as stub:
        _status(stub, target)

        def fetch(number: int) -> IntervalResult | None:
            with _explained(target):
                chunks = stub.GetResult(GetResultRequest(interval=number), timeout=RESULT_SECONDS)
                try:
                    content = b"".join(chunk.json for chunk in chunks)
                except grpc.RpcError as error:
                    if error.code() is grpc.StatusCode.NOT_FOUND:
                        return None
                    raise
                return IntervalResult.model_validate_json(content)

        yield fetch


def fetch_each(
    fetch: Callable[[Target], Answer], targets: Mapping[str, Target]
) -> dict[str, Answer | NoAnswerError]:
    """Ask many agents at once; one that gives no answer delays no other."""

    def attempt(target: Target) -> Answer | NoAnswerError:
        try:
            return fetch(target)
        except NoAnswerError as error:
            return error

    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return dict(zip(targets, pool.map(attempt, targets.values()), strict=True))


def _status(stub: InspectionStub, target: Target) -> AgentStatus:
    status = AgentStatus.from_message(stub.GetStatus(GetStatusRequest(), timeout=STATUS_SECONDS))
    if target.agent not in (None, status.agent):
        raise NoAnswerError(f"{target.address}: wrong address: agent {status.agent!r} is there")
    if target.run_id not in (None, status.run_id):
        raise NoAnswerError(f"{target.address}: the agent there is of run {status.run_id!r}")
    return status


@contextmanager
def _connect(target: Target) -> Iterator[InspectionStub]:
    place = transport.channel_target(target.address)
    options = transport.channel_options(target.agent, target.credentials)
    channel = (
        grpc.secure_channel(place, transport.channel_credentials(target.credentials), options)
        if target.credentials
        else grpc.insecure_channel(place, options)
    )
    with channel, _explained(target):
        yield InspectionStub(channel)  # type: ignore[no-untyped-call]


@contextmanager
def _explained(target: Target) -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as error:
        cause = transport.explain(error.code(), error.details(), target.credentials)
        raise NoAnswerError(f"{target.address}: {cause}") from None
    except ValidationError:
        raise NoAnswerError(f"{target.address}: its answer is not of this release") from None

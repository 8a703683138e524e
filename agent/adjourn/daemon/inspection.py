"""The Inspection service, with gRPC's standard health and reflection beside it."""

from collections.abc import AsyncIterator

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from adjourn.daemon.agent import Agent
from adjourn.daemon.config import interval_path
from adjourn.daemon.gate import Gate
from adjourn.daemon.handshake import PEER_SERVICE
from adjourn.daemon.memory import peak_memory_mb
from adjourn.daemon.standing import StandingAgent
from adjourn.daemon.status import AgentStatus
from adjourn.daemon.transport import Context
from adjourn.status import SUSPENSIONS, Status
from adjourn.v1 import inspection_pb2, inspection_pb2_grpc

_SERVICE = inspection_pb2.DESCRIPTOR.services_by_name["Inspection"].full_name
_CHUNK_BYTES = 2**20


class InspectionService(inspection_pb2_grpc.InspectionServicer):
    def __init__(self, agent: Agent, gate: Gate) -> None:
        self._agent = agent
        self._gate = gate
        self._health = health.aio.HealthServicer()

    async def update_health(self) -> None:
        """Inspection always serves. Liveness probes ask for that: no restart heals a run."""
        answers = health_pb2.HealthCheckResponse
        result = self._agent.result
        suspended = result is not None and result.status in SUSPENSIONS
        await self._health.set(_SERVICE, answers.SERVING)
        for service in (health.OVERALL_HEALTH, PEER_SERVICE):
            await self._health.set(service, answers.NOT_SERVING if suspended else answers.SERVING)

    async def add_to(self, server: grpc.aio.Server) -> None:
        inspection_pb2_grpc.add_InspectionServicer_to_server(self, server)  # type: ignore[no-untyped-call]
        await self.update_health()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        services = (PEER_SERVICE, _SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME)
        reflection.enable_server_reflection(services, server)

    def status(self) -> AgentStatus:
        agent, node = self._agent, self._agent.node
        view, result = node.view(), self._agent.result
        going = Status.RUNNING if view.residuals else Status.WAITING
        figures = result if result and result.cost is not None else view.residuals
        return AgentStatus(
            run_id=node.spec.run_id,
            agent=node.spec.network.agent,
            status=result.status if result else going,
            reason=result.reason if result else "",
            round=view.round,
            solution_round=result.solution_round if result else None,
            solves=view.solves,
            phase=view.phase,
            satisfied=bool(result and result.vouched)
            or bool(view.residuals and view.residuals.satisfied),
            mismatch=figures.mismatch if figures else None,
            price_mismatch=figures.price_mismatch if figures else None,
            cost=result.cost if result and result.cost is not None else view.cost,
            neighbors=list(self._agent.links),
            waiting_for=list(view.waiting_for),
            links=[link.status() for link in self._agent.links.values()],
            satisfied_at=dict(view.termination.satisfied_at),
            hold_offs=dict(view.termination.hold_offs),
            holdouts=list(view.termination.holdouts),
            suspects=list(view.termination.suspects),
            refusals=self._gate.refusals,
            last_refusal=self._gate.last_refusal,
            peak_memory_mb=peak_memory_mb(),
            series=agent.series_status() if isinstance(agent, StandingAgent) else None,
        )

    async def GetStatus(self, request: object, context: Context) -> inspection_pb2.AgentStatus:
        await self._gate.admit_inspector(context)
        return self.status().to_message()

    async def GetResult(
        self, request: inspection_pb2.GetResultRequest, context: Context
    ) -> AsyncIterator[inspection_pb2.ResultChunk]:
        await self._gate.admit_inspector(context)
        if request.interval:
            state = self._agent.config.result_path.parent
            try:
                content = interval_path(state, request.interval).read_bytes()
            except OSError:
                reason = f"it has no result of interval {request.interval}"
                await context.abort(grpc.StatusCode.NOT_FOUND, reason)
        elif result := self._agent.result:
            content = result.model_dump_json().encode()
        else:
            reason = f"it has not ended: it is in round {self._agent.node.round}"
            await context.abort(grpc.StatusCode.FAILED_PRECONDITION, reason)
        for start in range(0, len(content), _CHUNK_BYTES):
            yield inspection_pb2.ResultChunk(json=content[start : start + _CHUNK_BYTES])

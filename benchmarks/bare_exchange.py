"""The baseline for a round: grpc.aio as its tutorial uses it, with nothing to compute or record.

One process an agent and one stream a link. In each round an agent writes one message to every
neighbor and reads one from each. `tuned` adds mutual TLS, uvloop and the daemons' own settings.
"""

import asyncio
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import grpc
import uvloop

from adjourn.daemon import transport
from adjourn.daemon.config import AgentConfig, load_config
from adjourn.daemon.credentials import agent_credentials
from adjourn.launching.fork_server import share_cores_politely
from adjourn.v1 import peer_pb2_grpc
from adjourn.v1.admm_pb2 import Offer
from adjourn.v1.peer_pb2 import Frame, Hello, Round

_WARM_UP_ROUNDS = 30
_FRAME_LIMIT_BYTES = 2**20


def seconds_per_round(paths: list[Path], rounds: int, *, tuned: bool = False) -> float:
    """On the graph and the addresses of a plan."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    with ProcessPoolExecutor(len(paths), context) as pool:
        agents = [pool.submit(_be_agent, path, rounds, tuned) for path in paths]
        return statistics.median(agent.result() for agent in agents)


def _be_agent(path: Path, rounds: int, tuned: bool) -> float:
    if tuned:
        share_cores_politely()
    return (uvloop.run if tuned else asyncio.run)(_exchange(load_config(path), rounds, tuned))


class _Peer(peer_pb2_grpc.PeerServicer):
    def __init__(self) -> None:
        self.callers = asyncio.Queue()
        self.done = asyncio.Event()

    async def Link(self, request_iterator, context):
        self.callers.put_nowait(((await context.read()).hello.sender, context))
        await self.done.wait()


async def _exchange(config: AgentConfig, rounds: int, tuned: bool) -> float:
    credentials = agent_credentials(config) if tuned else None
    if tuned:
        server = transport.create_server(_FRAME_LIMIT_BYTES, 2 * len(config.agents))
        transport.add_port(server, config.listen, credentials)
    else:
        server = grpc.aio.server()
        server.add_insecure_port(config.listen)
    peer = _Peer()
    peer_pb2_grpc.add_PeerServicer_to_server(peer, server)
    await server.start()

    calls = {}
    for neighbor in config.neighbors:
        if config.agents.index(config.agent) < config.agents.index(neighbor.id):
            call = peer_pb2_grpc.PeerStub(_channel(neighbor, credentials)).Link(wait_for_ready=True)
            await call.write(Frame(hello=Hello(sender=config.agent)))
            calls[neighbor.id] = call
    streams = dict(calls)
    while len(streams) < len(config.neighbors):
        streams.update([await peer.callers.get()])
    zeros = {neighbor.id: [0.0] * len(neighbor.shares) for neighbor in config.neighbors}

    for number in range(_WARM_UP_ROUNDS + rounds):
        if number == _WARM_UP_ROUNDS:
            started = time.perf_counter()
        for neighbor, stream in streams.items():
            offer = Offer(values=zeros[neighbor], prices=zeros[neighbor])
            await stream.write(Frame(acknowledged=number, round=Round(number=number, offer=offer)))
        for stream in streams.values():
            await stream.read()
    seconds = time.perf_counter() - started

    peer.done.set()
    for call in calls.values():
        await call.code()
    await server.stop(5)
    return seconds / rounds


def _channel(neighbor, credentials) -> grpc.aio.Channel:
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 1000)]
    if credentials is None:
        return grpc.aio.insecure_channel(neighbor.address, options)
    options += transport.channel_options(neighbor.id, credentials)
    options += transport.frame_options(_FRAME_LIMIT_BYTES)
    secured = transport.channel_credentials(credentials)
    return grpc.aio.secure_channel(neighbor.address, secured, options)

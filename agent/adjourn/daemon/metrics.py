"""Prometheus metrics over plain HTTP. They hold no cost and no shared value."""

from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from adjourn.daemon.scraping import answer_scrapes
from adjourn.daemon.status import AgentStatus, SeriesStatus
from adjourn.status import Status

_Kind = type[GaugeMetricFamily] | type[CounterMetricFamily]


@asynccontextmanager
async def serve_metrics(address: str, latest: Callable[[], AgentStatus]) -> AsyncIterator[None]:
    registry = CollectorRegistry()
    registry.register(_Collector(latest))
    ProcessCollector(registry=registry)
    async with answer_scrapes(address, registry):
        yield


def _of_series(series: SeriesStatus) -> list[tuple[_Kind, str, str, float | None]]:
    gauge, counter = GaugeMetricFamily, CounterMetricFamily
    last = series.last_status == Status.CONVERGED if series.last_status else None
    return [
        (gauge, "interval", "The open interval, or the last", series.interval),
        (gauge, "last_interval_converged", "1 if the last one to end did", last),
        (gauge, "stand_ins", "Agents that are replaced in the open one", len(series.stand_ins)),
        (counter, "intervals", "Intervals that have ended", series.intervals),
        (counter, "intervals_converged", "Those that converged", series.converged),
        (counter, "missed_deadlines", "Those not agreed in time", series.missed_deadlines),
        (counter, "intervals_with_stand_ins", "Converged without some", series.with_stand_ins),
    ]


class _Collector(Collector):
    def __init__(self, latest: Callable[[], AgentStatus]) -> None:
        self._latest = latest

    def collect(self) -> Iterator[Metric]:
        status = self._latest()
        gauge, counter = GaugeMetricFamily, CounterMetricFamily
        for kind, name, meaning, value in (
            (gauge, "round", "The open round, or the stop round", status.round),
            (gauge, "suspended", "1 while the run cannot go on", status.suspended),
            (gauge, "mismatch", "Largest difference from a neighbor's copy", status.mismatch),
            (gauge, "price_mismatch", "The same for prices", status.price_mismatch),
            (gauge, "satisfied_agents", "Entries set in the vector", len(status.satisfied_at)),
            (gauge, "suspects", "Neighbors caught breaking the rules", len(status.suspects)),
            (counter, "solves", "Local solves", status.solves),
            (counter, "refusals", "Calls turned away", status.refusals),
            *(_of_series(status.series) if status.series else ()),
        ):
            if value is not None:
                family = kind(f"adjourn_{name}", meaning, labels=["agent"])
                family.add_metric([status.agent], value)
                yield family

        states = gauge("adjourn_status", "1 for the present status", labels=["agent", "status"])
        for state in Status:
            states.add_metric([status.agent, state], state is status.status)
        yield states

        labels = ["agent", "neighbor"]
        up = gauge("adjourn_link_up", "1 while a stream is open", labels=labels)
        awaited = gauge("adjourn_link_awaited", "1 while the barrier waits for it", labels=labels)
        silent = gauge("adjourn_link_silent_seconds", "Since its last frame", labels=labels)
        connections = counter("adjourn_link_connections", "Handshakes completed", labels=labels)
        for link in status.links:
            pair = [status.agent, link.neighbor]
            up.add_metric(pair, link.connected)
            awaited.add_metric(pair, link.neighbor in status.waiting_for)
            silent.add_metric(pair, link.silent_seconds)
            connections.add_metric(pair, link.connections)
        yield from (up, awaited, silent, connections)

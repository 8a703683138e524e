"""Stop your own algorithm over your own transport: here, averaging on threads and queues."""

from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

from adjourn.termination import Network, Verdict, create

READINGS = {"north": 4.0, "east": 10.0, "south": 1.0, "west": 5.0}
AGENTS = tuple(READINGS)
NEIGHBORS = {agent: (AGENTS[n - 1], AGENTS[(n + 1) % 4]) for n, agent in enumerate(AGENTS)}
LINKS: dict[tuple[str, str], SimpleQueue[tuple[float, bytes]]] = {
    (agent, neighbor): SimpleQueue() for agent in AGENTS for neighbor in NEIGHBORS[agent]
}


def send(agent: str, value: float, statuses: dict[str, bytes]) -> None:
    for neighbor, status in statuses.items():
        LINKS[agent, neighbor].put((value, status))


def receive(agent: str) -> tuple[list[float], dict[str, bytes]]:
    messages = {neighbor: LINKS[neighbor, agent].get(timeout=30) for neighbor in NEIGHBORS[agent]}
    statuses = {neighbor: status for neighbor, (_, status) in messages.items()}
    return [value for value, _ in messages.values()], statuses


def run(agent: str) -> tuple[Verdict, float | None]:
    stopping = create("fault-tolerant", Network(agent, AGENTS, NEIGHBORS[agent], diameter=2))
    value, values, verdict = READINGS[agent], [], None
    while verdict is None:
        values.append(value)
        send(agent, value, stopping.outgoing())
        theirs, statuses = receive(agent)
        verdict = stopping.step(all(abs(value - each) < 1e-6 for each in theirs), statuses)
        value = (value + sum(theirs)) / (1 + len(theirs))
    send(agent, value, stopping.outgoing())  # so that no neighbor is left waiting
    return verdict, values[verdict.solution_round - 1] if verdict.solution_round else None


if __name__ == "__main__":
    with ThreadPoolExecutor(len(AGENTS)) as threads:
        for agent, (verdict, mean) in zip(AGENTS, threads.map(run, AGENTS), strict=True):
            print(
                f"{agent}: {verdict.status} in round {verdict.stop_round} "
                f"with {mean:.4f}, from round {verdict.solution_round}"
            )

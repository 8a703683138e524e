"""The hosts file: on which machine and port each agent listens."""

import ipaddress
import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from adjourn.errors import InputError, quoted, some
from adjourn.grid import naming
from adjourn.sheets import Row, read_table, whole_number

_COLUMNS = (
    ("agent", "area", "id", "agentname", "name"),
    ("host", "hostname", "hostport", "address", "ip", "ipaddress", "machine", "server"),
    ("port",),
)
_LAST_PORT = 65535
_LABEL = re.compile(r"[a-z0-9_](?:[a-z0-9_-]{0,61}[a-z0-9_])?")


def read_hosts(
    path: Path, agents: Sequence[str], base_port: int, names: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The "host:port" of each agent, from agent,host[:port] or agent,host,port rows.

    Agents with no port take the free ones of their host from `base_port` up, in the order of
    `agents`. A row may give the name that `names` has for an agent's area.
    """
    folded = {agent.lower(): agent for agent in agents}
    exact = set(agents)

    def agent_named(cell: str) -> str | None:
        if agent := naming.agent_named(cell, exact, names or {}):
            return agent
        number = whole_number(cell)
        return folded.get(cell.lower() if number is None else str(number))

    def is_data(cells: Sequence[str]) -> bool:
        has_address = len(cells) > 1 and re.fullmatch(r"\S*[.:]\w\S*", cells[1][:300])
        return agent_named(cells[0]) is not None or bool(has_address)

    rows: dict[str, Row] = {}
    for row in read_table(path, _COLUMNS, is_data):
        agent = agent_named(row.cells[0])
        if agent is None:
            raise row.error(f"no agent is named {quoted(row.cells[0])}; there are {some(agents)}")
        if agent in rows:
            raise row.error(f"agent {agent} is already on line {rows[agent].line}")
        rows[agent] = row
    if missing := [agent for agent in agents if agent not in rows]:
        raise InputError(f"{path} gives no host for these agents: {some(missing)}")
    return _assign_ports({agent: rows[agent] for agent in agents}, base_port)


def _assign_ports(rows: dict[str, Row], base_port: int) -> dict[str, str]:
    wanted = {agent: _address(row) for agent, row in rows.items()}
    taken: dict[tuple[str, int], Row] = {}
    for agent, (host, port) in wanted.items():
        if (
            port is not None
            and (first := taken.setdefault((host, port), rows[agent])) != rows[agent]
        ):
            raise rows[agent].error(f"{host}:{port} is also on line {first.line}")
    addresses = {}
    for agent, (host, port) in wanted.items():
        if port is None:
            port = next(free for free in itertools.count(base_port) if (host, free) not in taken)
            if not 1 <= port <= _LAST_PORT:
                raise rows[agent].error(f"no port is left on {host} from base port {base_port}")
            taken[host, port] = rows[agent]
        addresses[agent] = f"{host}:{port}"
    return addresses


def _address(row: Row) -> tuple[str, int | None]:
    _, text, port_cell = row.cells
    if not text:
        raise row.error("the host is missing")
    if "/" in text:
        raise row.error(f"write {quoted(text)} as host or host:port, with no scheme or path")
    host, port_text = text, ""
    if text.count(":") == 1 or "]:" in text:
        host, _, port_text = (part.strip() for part in text.rpartition(":"))
    elif " " in text and whole_number(text.rpartition(" ")[2]):
        host, _, port_text = (part.strip() for part in text.rpartition(" "))
    ports = {_port(row, cell) for cell in (port_text, port_cell) if cell}
    if len(ports) > 1:
        raise row.error(f"two ports are given: {port_text} and {port_cell}")
    return _host(row, host), min(ports, default=None)


def _port(row: Row, text: str) -> int:
    port = whole_number(text)
    if port is None or not 1 <= port <= _LAST_PORT:
        raise row.error(f"the port must be from 1 to {_LAST_PORT}, not {quoted(text)}")
    return port


def _host(row: Row, text: str) -> str:
    """The host in one spelling, so that agents on one machine are seen to be."""
    try:
        address = ipaddress.ip_address(text.removeprefix("[").removesuffix("]"))
    except ValueError:
        name = text.lower().removesuffix(".")
        labels = name.split(".")
        if len(name) > 253 or labels[-1].isdigit() or not all(map(_LABEL.fullmatch, labels)):
            raise row.error(f"{quoted(text)} is neither a host name nor an IP address") from None
        return name
    if address.is_unspecified or address.is_multicast or "%" in text:
        raise row.error(f"other machines cannot connect to {quoted(text)}: give this one's address")
    return f"[{address}]" if address.version == 6 else str(address)

"""An agent's log: one line an event on standard error, as text or as JSON."""

import json
import logging
import time
from datetime import UTC, datetime

from adjourn.daemon.config import AgentConfig
from adjourn.node.endings import printable

BURST_LINES = 20
_LINES_PER_SECOND = 0.1

_logger = logging.getLogger("adjourn.agent")


def info(event: str, message: str, **fields: object) -> None:
    _logger.info(message, extra={"fields": {"event": event, **fields}})


def warning(event: str, message: str, **fields: object) -> None:
    _logger.warning(message, extra={"fields": {"event": event, **fields}})


def start_logging(config: AgentConfig) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(config.agent, as_json=config.log.format == "json"))
    _logger.handlers = [handler]
    _logger.propagate = False
    _logger.setLevel(config.log.level.upper())


class Ration:
    """For lines that a neighbor can provoke, so that it cannot fill the disk."""

    def __init__(self) -> None:
        self._lines: float = BURST_LINES
        self._counted = time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        earned, self._counted = _LINES_PER_SECOND * (now - self._counted), now
        self._lines = min(self._lines + earned, BURST_LINES)
        allowed = self._lines >= 1
        self._lines -= allowed
        return allowed


class _Formatter(logging.Formatter):
    def __init__(self, agent: str, *, as_json: bool) -> None:
        super().__init__()
        self._agent = agent
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        when = moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        level, message = record.levelname.lower(), record.getMessage()
        if not self._as_json:
            return f"{when} {level:7} {printable(f'agent {self._agent}: {message}')}"
        head = {"time": when, "level": level, "agent": self._agent, "message": message}
        return json.dumps(head | getattr(record, "fields", {}))

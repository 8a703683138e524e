"""Why a link is down, for the status and the log."""

from collections import deque

from adjourn.daemon import log
from adjourn.daemon.transport import CONNECTION_LOST, NOBODY_LISTENS


class Troubles:
    """Each cause is logged once in an outage, and a link that comes and goes fills no disk."""

    def __init__(self, neighbor: str, address: str) -> None:
        self.whom = f"agent {neighbor} at {address}" if address else f"agent {neighbor}"
        self.latest = "" if address else "it has no address here, and has not called"
        self._neighbor = neighbor
        self._diagnosis = ""
        """The last trouble of this outage that says more than that the neighbor has gone."""
        self._logged: deque[str] = deque(maxlen=log.BURST_LINES)
        self._ration = log.Ration()

    def note(self, trouble: str, *, expected: bool, silently: bool) -> None:
        self.latest = trouble
        if trouble not in (NOBODY_LISTENS, CONNECTION_LOST):
            self._diagnosis = trouble
        if not silently and trouble not in self._logged and self._ration.take():
            self._logged.append(trouble)
            (log.info if expected else log.warning)(
                "link-down", f"no link to {self.whom}: {trouble}", neighbor=self._neighbor
            )

    def clear(self) -> None:
        self.latest = self._diagnosis = ""
        self._logged.clear()
        if self._ration.take():
            log.info("link-up", f"linked to agent {self._neighbor}", neighbor=self._neighbor)

    def summary(self) -> str:
        return "; before that, ".join(dict.fromkeys(filter(None, (self.latest, self._diagnosis))))

"""What Compose and Kubernetes share: the image's layout, and the agents' host names."""

import posixpath
from collections.abc import Sequence

from adjourn.planning.targets.names import file_name, service_name
from adjourn.status import SUSPENSIONS

# These agree with the Dockerfile and with deploy/service.sh.
IMAGE = "adjourn"
USER_ID = 10001
BUNDLE = "/bundle"
STATE = "/state"
SCRATCH = "/tmp"
ALIVE_FILE = f"{SCRATCH}/alive"
SERVICE = "adjourn-service"
"""Runs `adjourn`, and stays up after bad input: neither engine can restart by exit code."""

ALIVE_CHECK = f"find {ALIVE_FILE} -mmin -1 | grep -q ."
"""Fails only where a restart would help."""
_UNHEALTHY = "|".join(sorted([*SUSPENSIONS, "bad-input"]))
HEALTH_CHECK = f"{ALIVE_CHECK} && ! grep -xE '{_UNHEALTHY}' {ALIVE_FILE}"
"""Also fails, and prints why, where the agent waits for a neighbor's return or for a person."""

PLAN = "/plan"
"""Where the operator's container finds plan.json and the operator's credentials."""


def service_addresses(agents: Sequence[str], port: int) -> dict[str, str]:
    return {agent: f"{service_name(agent)}:{port}" for agent in agents}


def agent_arguments(run_id: str | None) -> list[str]:
    """Each run has its own state folder, so that a new plan can take over an old one's volumes."""
    state = posixpath.join(STATE, file_name(run_id) if run_id else "")
    return ["agent", BUNDLE, "--stay", "--state", state, "--alive-file", ALIVE_FILE]

"""What Compose and Kubernetes share: the image's layout, and the agents' host names."""

import hashlib
import posixpath
import re
from collections.abc import Sequence

# These agree with the Dockerfile.
IMAGE = "adjourn"
USER_ID = 10001
BUNDLE = "/bundle"
STATE = "/state"
SCRATCH = "/tmp"
ALIVE_FILE = f"{SCRATCH}/alive"
HEALTH_CHECK = f"find {ALIVE_FILE} -mmin -1 | grep -q ."

PLAN = "/plan"
"""Where the operator's container finds plan.json and the operator's credentials."""

# Short, because Kubernetes appends to a StatefulSet's name and allows 63 characters in all.
_LONGEST_STEM = 32
_PLAIN = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")


def service_name(agent: str) -> str:
    """A DNS label. Any other id gets a digest, behind a double hyphen that no plain id has."""
    if len(agent) <= _LONGEST_STEM and _PLAIN.fullmatch(agent):
        return f"agent-{agent}"
    stem = re.sub(r"[^a-z0-9]+", "-", agent.lower())[:_LONGEST_STEM].strip("-")
    return f"agent-{stem}--{hashlib.sha256(agent.encode()).hexdigest()[:8]}"


def service_addresses(agents: Sequence[str], port: int) -> dict[str, str]:
    return {agent: f"{service_name(agent)}:{port}" for agent in agents}


def agent_arguments(run_id: str) -> list[str]:
    """Each run has its own state folder, so that a new plan can take over an old one's volumes."""
    state = posixpath.join(STATE, run_id)
    return ["agent", BUNDLE, "--stay", "--state", state, "--alive-file", ALIVE_FILE]

"""The DNS names that certificates carry. They name a role, never a host, and are not resolved."""

import hashlib
import re

ANY_AGENT = "agent.adjourn.internal"
"""Every agent has this name too, so that an address can be inspected before its id is known."""
OPERATOR = "operator.adjourn.internal"

# No double hyphen, which keeps plain ids apart from hashed ones.
_PLAIN = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")
_LONGEST_LABEL = 63


def agent_name(agent: str) -> str:
    """The name that proves an id. DNS ignores case and allows few signs, so odd ids are hashed."""
    if len(agent) <= _LONGEST_LABEL and _PLAIN.fullmatch(agent):
        return f"{agent}.{ANY_AGENT}"
    return f"sha--{hashlib.sha256(agent.encode()).hexdigest()[:40]}.{ANY_AGENT}"

"""Ids as names that every engine takes for plain text."""

import hashlib
import re

# Short, because Kubernetes appends to a StatefulSet's name and allows 63 characters in all.
_LONGEST_STEM = 32
_DNS_LABEL = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")
_FILE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


def service_name(agent: str) -> str:
    """A DNS label."""
    plain = len(agent) <= _LONGEST_STEM and _DNS_LABEL.fullmatch(agent)
    return f"agent-{agent if plain else _digested(agent)}"


def file_name(text: str) -> str:
    """For an agent's unit, and for the state folder of a run."""
    return text if _FILE_NAME.fullmatch(text) else f"id-{_digested(text)}"


def _digested(text: str) -> str:
    """The digest stands behind a double hyphen, which no plain label has."""
    stem = re.sub(r"[^a-z0-9]+", "-", text.lower())[:_LONGEST_STEM].strip("-")
    return f"{stem}--{hashlib.sha256(text.encode()).hexdigest()[:8]}"

"""The stopping protocols, for any iterative algorithm and any transport."""

from adjourn.termination.factory import create
from adjourn.termination.faults import Fault, paper_attack
from adjourn.termination.protocol import (
    Certificate,
    Keys,
    Mode,
    Network,
    Phase,
    Suspect,
    Termination,
    Verdict,
    View,
)
from adjourn.termination.signing import generate_keys, verify

__all__ = [
    "Certificate",
    "Fault",
    "Keys",
    "Mode",
    "Network",
    "Phase",
    "Suspect",
    "Termination",
    "Verdict",
    "View",
    "create",
    "generate_keys",
    "paper_attack",
    "verify",
]

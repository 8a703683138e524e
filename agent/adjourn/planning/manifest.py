"""plan.json: what a run is made of. It holds no agent's data and no secret."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from adjourn.errors import InputError
from adjourn.stored import read_stored
from adjourn.termination.protocol import Mode

MANIFEST_FILE = "plan.json"
OPERATOR_FOLDER = "operator"


class RunDescription(BaseModel):
    """What a plan and its result have in common."""

    format: Literal[1] = 1
    run_id: str
    name: str
    model: str | None = None
    termination: Mode
    tolerance: float
    diameter: int
    links: list[tuple[str, str]]
    status_only_links: list[tuple[str, str]] = []
    """Those of `links` that carry no shared variable."""
    tolerates: int
    """How many faulty agents can never cut the network."""
    cut_vertices: list[str] = []
    faulty: list[str] = []
    public_keys: dict[str, str] = {}
    """`certified`: each agent's Ed25519 key, in hexadecimal."""
    maximize: bool = False
    notes: list[str] = []


class Manifest(RunDescription):
    addresses: dict[str, str]
    """Every agent, in the order that termination statuses use; empty addresses in memory."""
    insecure: bool = False


def read_manifest(folder: Path) -> Manifest:
    if not (folder / MANIFEST_FILE).is_file():
        raise InputError(f"{folder} is not a plan: it has no {MANIFEST_FILE}")
    return read_stored(folder / MANIFEST_FILE, Manifest)

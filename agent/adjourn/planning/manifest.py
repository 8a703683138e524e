"""plan.json: what a run is made of. It holds no agent's data and no secret."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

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
    addresses: dict[str, str] = Field(min_length=1)
    """Every agent, in the order that termination statuses use; empty addresses in memory."""
    insecure: bool = False

    @model_validator(mode="after")
    def _check_addresses(self) -> Self:
        """An agent left out would be left out of the answer too, and nobody would notice."""
        if absent := {agent for link in self.links for agent in link} - set(self.addresses):
            raise ValueError(f"addresses: agent {min(absent)!r} has links but no address")
        return self


def read_manifest(folder: Path) -> Manifest:
    if not (folder / MANIFEST_FILE).is_file():
        raise InputError(f"{folder} is not a plan: it has no {MANIFEST_FILE}")
    return read_stored(folder / MANIFEST_FILE, Manifest)

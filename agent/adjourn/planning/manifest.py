"""plan.json, or an owner's run.json: what a run is made of, with no figures and no secret."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from adjourn.errors import InputError
from adjourn.grid.labels import Labels
from adjourn.stored import read_stored
from adjourn.termination.protocol import Mode

MANIFEST_FILE = "plan.json"
OWNERS_MANIFEST_FILE = "run.json"
OPERATOR_FOLDER = "operator"
TRUSTED = (
    *("public_keys", "links", "termination", "tolerance"),
    *("model", "base_mva", "maximize", "adders", "faulty"),
)
"""The fields by which signed figures are read and judged. No signature covers them."""


class RunDescription(BaseModel):
    """What a plan and its result have in common."""

    format: Literal[1] = 1
    run_id: str
    name: str
    model: str | None = None
    base_mva: float | None = None
    """Of a plan for a grid: the unit of the powers that agents share."""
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
    """With `certified` or deputies: each agent's Ed25519 key, in hexadecimal."""
    maximize: bool = False
    notes: list[str] = []
    area_names: dict[str, str] = {}
    """By agent, where its area has a name other than its id."""
    deadline_seconds: float | None = None
    """Of each interval of a series."""
    deputies: dict[str, str] = {}
    """By agent: the neighbor that runs its stand-in when it is missing from a series."""
    adders: dict[str, list[str]] = {}
    """For each sum, the agents that add to it. The first holds its limit."""

    def name_of(self, agent: str) -> str:
        return self.area_names.get(agent, agent)


class Manifest(RunDescription):
    addresses: dict[str, str] = Field(min_length=1)
    """Every agent, in the order that termination statuses use.

    An address is empty in memory, and for an agent that can only dial.
    """
    insecure: bool = False
    labels: dict[str, Labels] = {}
    """By agent: the names and zones of a grid's elements."""

    @model_validator(mode="after")
    def _check_addresses(self) -> Self:
        """An agent left out would be left out of the answer too, and nobody would notice."""
        if absent := {agent for link in self.links for agent in link} - set(self.addresses):
            raise ValueError(f"addresses: agent {min(absent)!r} has links but no address")
        return self


def read_manifest(folder: Path) -> Manifest:
    """Of a plan, or of an owner who has joined a run."""
    for name in (MANIFEST_FILE, OWNERS_MANIFEST_FILE):
        if (folder / name).is_file():
            return read_stored(folder / name, Manifest)
    raise InputError(
        f"{folder} is neither a plan nor the folder of an owner who has run `adjourn join`:"
        f" it has no {MANIFEST_FILE} and no {OWNERS_MANIFEST_FILE}"
    )


def has_manifest(folder: Path) -> bool:
    return (folder / MANIFEST_FILE).is_file() or (folder / OWNERS_MANIFEST_FILE).is_file()

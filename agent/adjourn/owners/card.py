"""card.toml: what an owner tells all others. It holds no data and no secret."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

import tomli_w
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from adjourn.admm.settings import Method
from adjourn.daemon.config import Address, Id, Positive
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.grid.case import agent_order
from adjourn.grid.formulation import Formulation
from adjourn.planning.bundles import check_ids
from adjourn.problems.sums import NO_STAND_IN, Limit
from adjourn.stored import read_toml
from adjourn.termination.protocol import Mode

CARD_FILE = "card.toml"


def _folder_name(agent: str) -> str:
    check_ids([agent])
    return agent


CardId = Annotated[Id, AfterValidator(_folder_name)]
"""Others' ids name files in an owner's folder."""


class RunSettings(BaseModel):
    """Every card of a run has the same."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    model: Formulation | None = None
    termination: Mode
    method: Method
    tolerance: Positive
    max_rounds: Annotated[int, Field(ge=1, le=10**9)]
    tolerate: Annotated[int, Field(ge=0)]
    pause: bool


class Card(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = 1
    agent: CardId
    address: Address | None = None
    """None for an agent that can only dial."""
    neighbors: tuple[CardId, ...] | None = None
    """None leaves it to `join` to link those who share a name."""
    shares: dict[str, tuple[int, ...]] = {}
    """The shape of each shared name. An area lists none: its ties concern its neighbors alone."""
    adds: dict[str, tuple[int, ...]] = {}
    """The shape of each sum that it adds to."""
    limits: dict[str, Limit] = {}
    """Of those sums. One card that gives a limit is enough."""
    maximize: bool | None = None
    """None for an agent that takes no side, as one with constraints alone."""
    deputy: CardId | None = None
    """The neighbor that is to run this agent's stand-in when it is missing from a series."""
    signing_key: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    authority: str
    """The certificate, in PEM form, that vouches for `agent` and for no other id."""
    settings: RunSettings

    @model_validator(mode="after")
    def _check_neighbors(self) -> Self:
        if self.neighbors is None and self.settings.model:
            raise ValueError("neighbors: missing")
        if self.agent in (self.neighbors or ()):
            raise ValueError(f"neighbors: agent {self.agent} lists itself")
        if self.deputy and self.adds:
            raise ValueError(f"deputy: {NO_STAND_IN}")
        if self.deputy and self.neighbors is not None and self.deputy not in self.neighbors:
            raise ValueError(f"deputy: agent {self.deputy} is not a neighbor of {self.agent}")
        return self


def read_card(path: Path) -> Card:
    """`path` is a card, or a folder with one."""
    return read_toml(path / CARD_FILE if path.is_dir() else path, Card)


def write_card(card: Card, path: Path) -> None:
    table = card.model_dump(mode="json", exclude_none=True)
    # As JSON, an infinity would turn into null.
    table |= card.model_dump(include={"limits"}, exclude_none=True)
    for key in ("shares", "adds", "limits"):
        if not table[key]:
            del table[key]
    write_whole(path, tomli_w.dumps(table, multiline_strings=True).encode())


def read_cards(own_path: Path, paths: Iterable[Path]) -> dict[str, Card]:
    """The owner's card and the others, each once, in an order that all owners find alike."""
    found: dict[str, tuple[Path, Card]] = {}
    for path in (own_path, *paths):
        card = read_card(path)
        first_path, first = found.setdefault(card.agent, (path, card))
        if first != card:
            raise InputError(
                f"{first_path} and {path} are different cards of agent {card.agent};"
                " everybody needs its newest one"
            )
    return {agent: found[agent][1] for agent in sorted(found, key=agent_order)}


def digest(*facts: object) -> str:
    """The same on every machine, whatever an editor or a mail program did to the files' layout."""
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]

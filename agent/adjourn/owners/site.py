"""site.toml: what `init` knows of an owner that is not on its card, kept for `join`."""

from pathlib import Path
from typing import Literal

import tomli_w
from pydantic import BaseModel, Field

from adjourn.daemon.config import Address, ProblemConfig
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.grid.labels import Labels
from adjourn.owners.card import CARD_FILE
from adjourn.planning.manifest import OWNERS_MANIFEST_FILE
from adjourn.stored import read_toml

SITE_FILE = "site.toml"
CARDS_FOLDER, TRUST_FOLDER, RUNS_FOLDER = "cards", "trust", "runs"
OWN_NAMES = (CARD_FILE, OWNERS_MANIFEST_FILE, SITE_FILE, CARDS_FOLDER, TRUST_FOLDER, RUNS_FOLDER)
"""What an owner's folder has beside a bundle's files."""


class Site(BaseModel):
    format: Literal[1] = 1
    listen: Address
    proxy: str | None = Field(None, repr=False)
    problem: ProblemConfig
    for_series: Path | None = None
    ties: dict[str, tuple[str, ...]] = {}
    """An area's shared names, by neighbor."""
    notes: list[str] = []
    area_names: dict[str, str] = {}
    labels: Labels = {}


def read_site(folder: Path) -> Site:
    if not (folder / SITE_FILE).is_file():
        raise InputError(f"{folder} is not an owner's folder: make one with `adjourn init`")
    return read_toml(folder / SITE_FILE, Site)


def write_site(site: Site, folder: Path) -> None:
    table = site.model_dump(mode="json", exclude_none=True, exclude={"problem": {"sums"}})
    # As JSON, a date would turn into text and an infinity into null.
    table["problem"]["args"] = site.problem.args
    write_whole(folder / SITE_FILE, tomli_w.dumps(table).encode(), private=True)

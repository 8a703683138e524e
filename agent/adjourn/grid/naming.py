"""Names as people write them, and the ids that stand for areas' names in folders and hosts."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from adjourn.grid.case import AREA_NAME

_LONGEST_NAME = 200
# With a hyphen and a digest, an id stays within the 40 characters of AREA_NAME.
_LONGEST_STEM, _DIGEST = 31, 8
# Latin letters that are no plain letter with an accent.
_SPELLED_OUT = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "ł": "l"}
_SPELLED_OUT |= {it.upper(): plain.title() for it, plain in _SPELLED_OUT.items() if it != "ß"}
_SPELLED_OUT["\N{LATIN SMALL LETTER DOTLESS I}"] = "i"


def tidy(name: str) -> str:
    """On one line, and with nothing that a terminal would act on."""
    shown = (" " if unicodedata.category(it) in ("Cc", "Cs") else it for it in name[:1000])
    return " ".join(unicodedata.normalize("NFC", "".join(shown)).split())[:_LONGEST_NAME].rstrip()


def agent_ids(names: Iterable[str]) -> dict[str, str]:
    """By name. One that is fit to be an id is its own; Zürich is Zurich, unless that is taken."""
    ids = {name: name if AREA_NAME.fullmatch(name) else _derived(name) for name in names}
    uses = Counter(agent.lower() for agent in ids.values())
    return {
        name: agent if agent == name or uses[agent.lower()] == 1 else _derived(name, marked=True)
        for name, agent in ids.items()
    }


def _derived(name: str, *, marked: bool = False) -> str:
    """A digest marks an id that has lost some of its name's letters."""
    letters = (it for it in unicodedata.normalize("NFKD", name) if not unicodedata.combining(it))
    plain = "".join(_SPELLED_OUT.get(it, it) for it in letters)
    stem = "-".join(re.findall(r"[A-Za-z0-9]+", plain))
    is_whole = "".join(filter(str.isalnum, plain)).isascii() and len(stem) <= _LONGEST_STEM
    if stem and is_whole and not (marked or stem.isdecimal()):
        return stem
    digest = hashlib.sha256(folded(name).encode()).hexdigest()[:_DIGEST]
    return f"{stem[:_LONGEST_STEM].rstrip('-') or 'area'}-{digest}"


def agent_named(text: str, agents: Collection[str], names: Mapping[str, str]) -> str | None:
    """The agent with this id, or else the only one whose area has this name."""
    if text in agents:
        return text
    found = [agent for agent, name in names.items() if folded(name) == folded(text)]
    return found[0] if len(found) == 1 else None


def with_names(agents: Iterable[str], names: Mapping[str, str]) -> list[str]:
    return [f"{agent} ({names[agent]})" if agent in names else agent for agent in agents]


def folded(name: str) -> str:
    """Alike for all the ways to write one name."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()

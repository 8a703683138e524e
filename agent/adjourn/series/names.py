"""Which input a column's heading stands for."""

import difflib
import re
import unicodedata
from collections.abc import Collection

from adjourn.errors import quoted

_GRID_FORMS = "area N load, bus N load, gen N pmax, gen N pmin, gen N status or branch N status"
# Beside gen and branch, the tables of pandapower and PowerModels.
_GRID = re.compile(
    r"area .+ load|bus \d+ load|(?:s?gen|ext_grid|load|storage|xward) \d+ (?:pmax|pmin|status)"
    r"|(?:(?:branch|line|trafo|impedance|switch) \d+|trafo3w \d+ [hml]v|xward \d+ impedance) status"
)
_SPELLED = re.compile(r"([a-z]+)[\W_]*0*(\d+)[\W_]*(load|p[\W_]*m(?:ax|in)|status)(?![a-z])(.*)")
_NAMED = re.compile(r"area[ _](.+)[ _]load(?![a-z])(.*)", re.IGNORECASE)
_SYNONYMS = {"generator": "gen", "line": "branch"}
_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]\d]*\])$")
_LIKE = 0.75


def is_grid_name(name: str) -> bool:
    return _GRID.fullmatch(name) is not None


def canonical(heading: str) -> str:
    """`Area_1 Load (MW)` is `area 1 load`, and `demand [1, 2] (kW)` is `demand[1,2]`."""
    if match := _SPELLED.fullmatch(" ".join(heading.lower().split())):
        element, number, quantity, rest = match.groups()
        name = f"{_SYNONYMS.get(element, element)} {number} {re.sub('[^a-z]', '', quantity)}"
        if is_grid_name(name):
            return name if _is_unit(rest, quantity) else heading
    if match := _NAMED.fullmatch(" ".join(heading.split())):
        return f"area {match[1]} load" if _is_unit(match[2], "load") else heading
    name = _UNIT.sub("", " ".join(heading.split())) or heading
    return re.sub(r"\s*\[[\d, ]+\]$", lambda index: index[0].replace(" ", ""), name)


def _is_unit(text: str, quantity: str) -> bool:
    """A column in another unit is left with a name that no grid has."""
    units = ("", "01", "10") if quantity == "status" else ("", "mw", "inmw")
    return re.sub(r"[^a-z0-9%]", "", text.lower()) in units


class Names:
    """The inputs that a table is read for. None stands for any."""

    def __init__(self, inputs: Collection[str] | None) -> None:
        self._inputs = None if inputs is None else dict.fromkeys(inputs)
        self._folded: dict[str, list[str]] = {}
        for name in inputs or ():
            self._folded.setdefault(_fold(name), []).append(name)
        self._of_grid = bool(inputs) and all(map(is_grid_name, inputs or ()))

    def declares(self, heading: str) -> bool:
        return self._inputs is not None and self.find(heading) is not None

    def find(self, heading: str) -> str | None:
        if self._inputs is None:
            return canonical(heading)
        for name in (heading, canonical(heading)):
            if name in self._inputs:
                return name
            if len(alike := self._folded.get(_fold(name), [])) == 1:
                return alike[0]
        return None

    def objection(self, heading: str) -> str:
        nearest = difflib.get_close_matches(canonical(heading), list(self._inputs or ()), n=1)
        hint = f"; the nearest is {quoted(nearest[0])}" if nearest else ""
        if self._of_grid and not is_grid_name(canonical(heading)):
            return f"not of the form {_GRID_FORMS}, with powers in MW{hint}"
        return f"there is no such input{hint}"

    def first_slip(self, headings: Collection[str], own: Collection[str]) -> str | None:
        """A heading that looks more like a mistake than like another agent's input."""
        stems = {_stem(name) for name in self._inputs or ()}
        unset = {_stem(name) for name in self._inputs or () if name not in own}
        verdicts: dict[str, bool] = {}
        for heading in headings:
            if is_grid_name(name := canonical(heading)):
                continue
            if (stem := _stem(name)) not in verdicts:
                # `demand_2` beside one's own `demand_1` is a neighbor's.
                others = [it for it in unset if _lettered(it) != _lettered(stem)]
                near = difflib.get_close_matches(stem, others, n=1, cutoff=_LIKE)
                verdicts[stem] = self._of_grid or stem in stems or bool(near)
            if verdicts[stem]:
                return heading
        return None


def _fold(name: str) -> str:
    plain = (it for it in unicodedata.normalize("NFKD", name) if not "\u0300" <= it <= "\u036f")
    return re.sub(r"[\s_-]+", " ", "".join(plain).casefold())


def _stem(name: str) -> str:
    return _fold(name).partition("[")[0]


def _lettered(stem: str) -> str:
    return re.sub(r"\d+", "0", stem)

"""Which agent holds which bus: the file's areas, a user's table, or an automatic split."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from adjourn.errors import InputError
from adjourn.grid.case import ISOLATED_BUS, Branch, Bus, Case
from adjourn.grid.partitioning.area_table import read_partition
from adjourn.grid.partitioning.graph_cut import cut

_MAX_AREAS = 1000
_MAX_FILE_AREAS = 128
"""More areas than this in a case file are labels of something else, such as substations."""


@dataclass(frozen=True, slots=True)
class Partition:
    area_of: Mapping[int, str]
    """The agent id of each bus id. Isolated buses (type 4) belong to nobody."""
    note: str = ""
    """A sentence for the user if the areas are of our making."""
    names: Mapping[str, str] = field(default_factory=dict)
    """By agent, where an area's name is not its id."""


def partition(case: Case, areas: int | None = None, file: Path | None = None) -> Partition:
    """Split into `areas` areas, or as the bus,area table in `file` says, or by the area column."""
    if areas is not None and file is not None:
        raise InputError("give --areas or --partition, not both")
    live = case.bus[case.bus[:, Bus.TYPE] != ISOLATED_BUS]
    buses: list[int] = live[:, Bus.ID].astype(np.int64).tolist()
    if areas is not None:
        return _split(case, buses, areas)
    if file is not None:
        area_of, names = read_partition(file, case, buses)
        if (count := len(set(area_of.values()))) > _MAX_AREAS:
            raise InputError(f"{file} has {count} areas; the limit is {_MAX_AREAS}")
        return Partition(area_of, names=names)

    given = len(np.unique(live[:, Bus.AREA]))
    if 1 < given <= _MAX_FILE_AREAS or len(buses) == 1:
        labels = list(map(case.agent_of, live[:, Bus.AREA]))
        names = {agent: name for agent, name in case.named_agents().items() if agent in labels}
        return Partition(dict(zip(buses, labels, strict=True)), names=names)
    has = "one area" if given == 1 else f"{given} areas, too many to give each an agent"
    split = _split(case, buses, _default_areas(len(buses)))
    note = f"{case.name} has {has}. {split.note} Use --areas or --partition for another split."
    return Partition(split.area_of, note)


def _default_areas(buses: int) -> int:
    """More areas mean smaller solves but more rounds: 3 for 118 buses, 25 for 10,000."""
    return min(max(round(math.sqrt(buses) / 4), 2), 64)


def _split(case: Case, buses: list[int], areas: int) -> Partition:
    most = min(len(buses), _MAX_AREAS)
    if not 1 <= areas <= most:
        raise InputError(
            f"--areas must be from 1 to {most} for the {len(buses)} buses of {case.name}, "
            f"not {areas}"
        )
    if areas == 1:
        return Partition(dict.fromkeys(buses, "1"))
    # Sorted, so that the order of the file's rows has no bearing on the areas.
    ids = np.sort(buses)
    ends = case.branch[case.branch[:, Branch.STATUS] != 0][:, [Branch.FROM, Branch.TO]]
    ends = np.searchsorted(ids, ends[np.isin(ends, ids).all(axis=1) & (ends[:, 0] != ends[:, 1])])
    one_way = csr_array((np.ones(len(ends), np.int64), tuple(ends.T)), (len(ids), len(ids)))
    labels = cut(one_way + one_way.T, areas)

    number_of = {label: str(n) for n, label in enumerate(dict.fromkeys(labels.tolist()), 1)}
    sizes = np.bincount(labels)
    spread = " to ".join(str(size) for size in sorted({sizes.min(), sizes.max()}))
    ties = np.count_nonzero(labels[ends[:, 0]] != labels[ends[:, 1]])
    return Partition(
        {bus: number_of[label] for bus, label in zip(ids.tolist(), labels.tolist(), strict=True)},
        f"Split into {areas} areas of {spread} bus{'' if spread == '1' else 'es'}, "
        f"with {ties} tie line{'' if ties == 1 else 's'}.",
    )

"""NCBI's taxonomy dump. Only the tree is held in memory, as three arrays, and no list of names."""

from array import array
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ..text.decoding import Text
from ..text.sources import Source
from .matches import Match, Matches, search_key

_FIELD_END = "\t|\t"
_ROW_END = "\t|"
_SCIENTIFIC = "scientific name"
# The other classes, such as "authority", "in-part" and "type material", do not name the taxon.
_NAMING_CLASSES = {
    _SCIENTIFIC,
    "synonym",
    "genbank synonym",
    "equivalent name",
    "common name",
    "genbank common name",
    "acronym",
    "genbank acronym",
}
_PRESENT_NAME_OF_RANK = {"superkingdom": "domain"}
_NOT_RANKS = ("no rank", "clade")  # a lineage has many of these
_DEEPEST_LINEAGE = 1_000
_LONGEST_ID = 18  # digits

_Lineage = list[tuple[int, str]]  # the id and the rank of each node, from the lowest up


class Dump(NamedTuple):
    names: Source
    nodes: Source
    merged: Source | None


def find_in_dump(
    dump: Dump, keys: Collection[str], taxids: Collection[int], progress: Progress
) -> tuple[Matches, dict[int, Match]]:
    """Find the entries that have these names, and those that have or once had these ids."""
    ids_of_key = _ids_of_names(dump.names, keys, progress)
    present_id = {id: id for id in taxids}
    if taxids and dump.merged:
        for old, (new, *_) in _rows(dump.merged, 2, progress):
            if old in present_id and is_id(new):
                present_id[old] = int(new)

    tree = _Tree(dump.nodes, progress)
    ids = {id for some_ids in ids_of_key.values() for id in some_ids}
    ids.update(id for id in present_id.values() if tree.place_of(id) is not None)
    lineages = {id: tree.lineage(id) for id in ids}
    needed = {id for lineage in lineages.values() for id, _ in lineage}
    names = _scientific_names(dump.names, needed, progress)
    match_of = {id: _match(lineage, names) for id, lineage in lineages.items()}
    by_name = {key: [match_of[id] for id in sorted(ids)] for key, ids in ids_of_key.items()}
    return by_name, {old: match_of[new] for old, new in present_id.items() if new in match_of}


def is_id(text: str) -> bool:
    return text.isdecimal() and len(text) <= _LONGEST_ID


def _rows(source: Source, width: int, progress: Progress) -> Iterator[tuple[int, list[str]]]:
    """Yield the id that each row starts with, and at least `width` − 1 further fields."""
    try:
        for number, line in enumerate(Text(source, progress=progress).lines(), 1):
            id, *fields = line.removesuffix(_ROW_END).split(_FIELD_END, width)
            if line.endswith(_ROW_END) and len(fields) >= width - 1 and is_id(id):
                yield int(id), fields
            elif line:
                cause = "this is not a whole row of NCBI's dump, so the file may be cut short"
                raise InputError(cause, f"line {number}")
    except InputError as error:
        raise error.within(source.name) from None


def _ids_of_names(source: Source, keys: Collection[str], progress: Progress) -> dict[str, set[int]]:
    ids: dict[str, set[int]] = {}
    for id, fields in _rows(source, 4, progress):
        key = search_key(fields[0])
        if key in keys and fields[2] in _NAMING_CLASSES:
            ids.setdefault(key, set()).add(id)
    return ids


def _scientific_names(source: Source, ids: set[int], progress: Progress) -> dict[int, str]:
    rows = _rows(source, 4, progress) if ids else ()
    names = {id: fields[0] for id, fields in rows if id in ids and fields[2] == _SCIENTIFIC}
    if nameless := ids - names.keys():
        raise InputError(f"the node {min(nameless)} has no scientific name", source.name)
    return names


def _match(lineage: _Lineage, names: dict[int, str]) -> Match:
    own_id, own_rank = lineage[0]
    # Going down the lineage leaves the lowest node of a rank that comes twice.
    ranks = {rank: names[id] for id, rank in reversed(lineage) if rank not in _NOT_RANKS}
    within = f" in {ranks['class']}" if "class" in ranks and own_rank != "class" else ""
    return Match(names[own_id], f"{names[own_id]} ({own_rank}{within}, taxid {own_id})", ranks)


class _Tree:
    """The parent and the rank of each node."""

    def __init__(self, source: Source, progress: Progress) -> None:
        self._file = source.name
        ids = array("q")
        self._parents = array("q")
        self._rank_numbers = array("i")
        number_of_rank: dict[str, int] = {}
        for id, (parent, rank, *_) in _rows(source, 3, progress):
            if not is_id(parent):
                raise InputError(f"the parent of the node {id} is not a number", self._file)
            ids.append(id)
            self._parents.append(int(parent))
            self._rank_numbers.append(number_of_rank.setdefault(rank, len(number_of_rank)))
        self._ranks = [_PRESENT_NAME_OF_RANK.get(rank, rank) for rank in number_of_rank]
        self._order = np.argsort(ids)
        self._sorted_ids = np.asarray(ids)[self._order]

    def place_of(self, id: int) -> int | None:
        position = int(self._sorted_ids.searchsorted(id))
        if position < len(self._sorted_ids) and self._sorted_ids[position] == id:
            return int(self._order[position])
        return None

    def lineage(self, id: int) -> _Lineage:
        lineage = []
        for _ in range(_DEEPEST_LINEAGE):
            place = self.place_of(id)
            if place is None:
                raise InputError(f"the node {id} is missing, so the dump is not whole", self._file)
            lineage.append((id, self._ranks[self._rank_numbers[place]]))
            if self._parents[place] == id:  # as at the root
                return lineage
            id = self._parents[place]
        raise InputError(f"the node {id} is its own ancestor", self._file)

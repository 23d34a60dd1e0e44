"""The members of taxon sets, which are stored as text so that SQL can both read and search them.

Each part of a set has its taxon ids in columns of one width. A space stands before and after every
id, so a search for " 12 " finds no other.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, exists, func, select

from ...phylo.arrays import Ints, offsets
from .. import schema
from ..database.bulk import batches, matching
from . import packing

_part = schema.taxon_set_part.c
PART_COLUMNS = ("taxon_set_id", "position", "width", "members")
_PARTS_AT_ONCE = 2000


def part_rows(set_id: int, taxa: Sequence[int]) -> Iterator[tuple[int, int, int, str]]:
    """Give the rows of `PART_COLUMNS` for a set whose taxon ids are in the order of their keys."""
    for position, ids in enumerate(batches(taxa, schema.MEMBERS_PER_PART)):
        digits = len(str(max(ids)))
        yield set_id, position, digits + 1, (f" %-{digits}d" * len(ids)) % tuple(ids) + " "


def members_of(connection: Connection, set_ids: Iterable[int]) -> dict[int, str]:
    """Give the members of each set, as text that `unpack_members` reads."""
    query = select(_part.taxon_set_id, _part.members).order_by(_part.taxon_set_id, _part.position)
    parts: dict[int, list[str]] = {}
    for id, members in matching(connection, query, _part.taxon_set_id, set_ids):
        parts.setdefault(id, []).append(members)
    return {id: "".join(texts) for id, texts in parts.items()}


def unpack_members(texts: Sequence[str]) -> tuple[Ints, Ints]:
    """Give the bounds of the sets, and all their taxon ids in one array."""
    # No taxon has the id 0, so a 0 can mark the end of each set.
    text = " 0 ".join([*texts, ""])
    if text.encode().translate(None, b" 0123456789"):
        raise ValueError("a taxon set holds something other than ids")
    numbers = np.fromstring(text, dtype=np.int64, sep=" ")
    ends = np.flatnonzero(numbers == 0)
    if len(ends) != len(texts):
        raise ValueError("a taxon set holds an impossible id")
    return offsets(np.diff(ends, prepend=-1) - 1), numbers[numbers != 0]


def records_per_label(connection: Connection, records_per_set: Mapping[int, int]) -> Counter[str]:
    """Count the records that have each taxon, from the number that have each set."""
    members = members_of(connection, records_per_set)
    with packing.decoding("a taxon set"):
        bounds, taxa = unpack_members(list(members.values()))
    ids, place = np.unique(taxa, return_inverse=True)
    records = np.array([records_per_set[id] for id in members], dtype=np.int64)
    counts = np.bincount(place, np.repeat(records, np.diff(bounds))).astype(np.int64)
    uses = dict(zip(ids.tolist(), counts.tolist(), strict=True))
    taxon = schema.taxon.c
    rows = matching(connection, select(taxon.id, taxon.label), taxon.id, uses)
    return Counter({label: uses[id] for id, label in rows})


def has_taxon(set_id: ColumnElement[Any], taxon_id: int, *, sqlite: bool) -> ColumnElement[bool]:
    """Make the condition that a taxon set has a taxon."""
    find = func.instr if sqlite else func.strpos
    return exists().where(_part.taxon_set_id == set_id, find(_part.members, f" {taxon_id} ") > 0)


def sets_with_any(connection: Connection, taxon_ids: Iterable[int]) -> set[int]:
    """Find the sets that have one of the taxa, in one pass however many those are."""
    wanted = set(map(str, taxon_ids))
    if not wanted:
        return set()
    query = select(_part.taxon_set_id, _part.members)
    with connection.execute(query, execution_options={"yield_per": _PARTS_AT_ONCE}) as rows:
        return {id for id, members in rows if not wanted.isdisjoint(members.split())}

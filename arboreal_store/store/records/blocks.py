"""Loading the systems of stored networks, in the form that the kernels read.

A network with cycles has its blocks stored. Those of any other follow quickly from its arcs.
"""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np
from sqlalchemy import Connection, case, select

from ...errors import StoreDamagedError
from ...phylo.arrays import Ints, offsets
from ...phylo.systems.blocks import Blocks
from ...phylo.systems.pack import Pack
from .. import schema
from ..database.bulk import column_of, matching
from . import arcs, packing
from .taxon_sets import members_of, unpack_members
from .topologies import parts_of

_record = schema.record.c
_topology = schema.topology.c
# A network with cycles has no blocks if its system was too large to derive.
_HAS_SYSTEM = _topology.arboreal | _topology.blocks.is_not(None)
PACK_COLUMNS = (
    _record.id,
    _record.taxon_set_id,
    (_record.triplets + _record.duets).label("size"),
    case((_topology.arboreal, _topology.arcs), else_=_topology.blocks).label("packed"),
    _topology.arboreal,
)


def with_systems(rows: Sequence[Any]) -> list[Any]:
    """Keep those rows of `PACK_COLUMNS` that have a system."""
    return [row for row in rows if row.arboreal or row.packed is not None]


def sound_pack(connection: Connection, rows: Sequence[Any]) -> tuple[Ints, Pack]:
    """Give the record ids and the pack, for rows of `PACK_COLUMNS` that have a system.

    The pack is checked, because damaged bytes would crash the kernels.
    """
    from ...phylo.kernels.packs.soundness import first_unsound

    ids = np.array(column_of(rows, "id"), dtype=np.int64)
    with packing.decoding("a stored system"):
        taxon_set, set_start, taxa = _taxon_sets(connection, rows)
        stream, start, stop, damaged = _streams(connection, rows, np.diff(set_start)[taxon_set])
        sizes = np.array(column_of(rows, "size"), dtype=np.int64)
    pack = Pack(stream, start, stop, sizes, taxon_set, set_start, taxa)
    if damaged < 0:
        damaged = first_unsound(pack)
    if damaged >= 0 or (taxa >= 1 << 32).any():
        name = connection.scalar(select(_record.name).where(_record.id == int(ids[damaged])))
        raise StoreDamagedError(
            f"the stored system of {name} is damaged; run `arboreal db check --repair`"
        )
    return ids, pack


def _taxon_sets(connection: Connection, rows: Sequence[Any]) -> tuple[Ints, Ints, Ints]:
    """Give the last three fields of the rows' `Pack`."""
    set_of_row = np.array(column_of(rows, "taxon_set_id"), dtype=np.int64)
    set_ids, taxon_set = np.unique(set_of_row, return_inverse=True)
    members = members_of(connection, set_ids.tolist())
    set_start, taxa = unpack_members([members[id] for id in set_ids.tolist()])
    return taxon_set.astype(np.int64), set_start, taxa


def _streams(
    connection: Connection, rows: Sequence[Any], leaves: Ints
) -> tuple[Ints, Ints, Ints, int]:
    """Give the first three fields of the rows' `Pack`, and a row with damaged arcs or else −1."""
    from ...phylo.kernels.packs.from_arcs import blocks_from_arcs

    packed = _packed(connection, rows)
    is_arboreal = np.array(column_of(rows, "arboreal"), dtype=bool)
    any_cycles = not is_arboreal.all()
    arrays = list(compress(packed, is_arboreal)) if any_cycles else packed
    data = np.frombuffer(b"".join(arrays), dtype=np.uint8)
    sizes = np.fromiter(map(len, arrays), np.int64, len(arrays))
    stream, bounds, damaged = blocks_from_arcs(data, offsets(sizes), leaves[is_arboreal])
    start, stop = np.empty((2, len(rows)), dtype=np.int64)
    start[is_arboreal] = bounds[:-1]
    stop[is_arboreal] = bounds[1:]
    if any_cycles:
        is_cyclic = ~is_arboreal
        stored, stored_start, stored_stop = packing.unpack_streams([*compress(packed, is_cyclic)])
        start[is_cyclic] = stored_start + len(stream)
        stop[is_cyclic] = stored_stop + len(stream)
        stream = np.concatenate((stream, stored))
    if damaged >= 0:
        damaged = int(np.flatnonzero(is_arboreal)[damaged])
    return stream, start, stop, damaged


def _packed(connection: Connection, rows: Sequence[Any]) -> list[bytes]:
    """Give each row's arcs or blocks, and fetch the arcs that are in parts."""
    packed = column_of(rows, "packed")
    if all(packed):
        return packed
    place_of = {rows[place].id: place for place, array in enumerate(packed) if not array}
    query = select(_record.id, _record.topology_id)
    topology_of = {
        id: topology for id, topology in matching(connection, query, _record.id, place_of)
    }
    parts = parts_of(connection, set(topology_of.values()))
    whole = {id: arcs.joined(list(by_position.values())) for id, by_position in parts.items()}
    for id, place in place_of.items():
        packed[place] = whole.get(topology_of[id], b"")
    return packed


def rows_of(connection: Connection, ids: Iterable[int]) -> list[Any]:
    """Give the rows of `PACK_COLUMNS` for those records that are networks with a derived system."""
    query = select(*PACK_COLUMNS).join_from(schema.record, schema.topology)
    query = query.where(_HAS_SYSTEM).order_by(_record.id)
    return list(matching(connection, query, _record.id, ids))


def stored_blocks(connection: Connection, ids: Iterable[int]) -> dict[int, Blocks]:
    """Load the blocks of networks by id."""
    record_ids, pack = sound_pack(connection, rows_of(connection, ids))
    keys_of_set = _keys_of_sets(connection, pack.set_start, pack.taxa)
    triplet_counts = pack.size - pack.stream[pack.start]  # a stream starts with its count of duets
    columns = (record_ids, pack.taxon_set, pack.start, pack.stop, triplet_counts)
    members = zip(*(column.tolist() for column in columns), strict=True)
    return {
        id: Blocks(keys_of_set[taxon_set], pack.stream[start:stop], triplets)
        for id, taxon_set, start, stop, triplets in members
    }


def unchecked_blocks(connection: Connection, ids: Iterable[int]) -> dict[int, Blocks]:
    """Do as `stored_blocks` without Numba, for a listing. No kernel may read these blocks."""
    rows = rows_of(connection, ids)
    taxon_set, set_start, taxa = _taxon_sets(connection, rows)
    keys_of_set = _keys_of_sets(connection, set_start, taxa)
    blocks = {}
    for row, packed, number in zip(rows, _packed(connection, rows), taxon_set, strict=True):
        keys = keys_of_set[number]
        if row.arboreal:
            blocks[row.id] = arcs.unpack_blocks(packed, keys, row.size)
        else:
            stream, (start,), _ = packing.unpack_streams([packed])
            blocks[row.id] = Blocks(keys, stream[start:], row.size - int(stream[start]))
    return blocks


def _keys_of_sets(connection: Connection, set_start: Ints, taxa: Ints) -> list[tuple[str, ...]]:
    taxon = schema.taxon.c
    rows = matching(connection, select(taxon.id, taxon.key), taxon.id, set(taxa.tolist()))
    key_of = {id: key for id, key in rows}
    return [tuple(key_of[id] for id in ids.tolist()) for ids in np.split(taxa, set_start[1:-1])]

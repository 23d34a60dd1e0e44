"""Loading the stored systems of networks, in the form that the kernels read."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from ...errors import StoreDamagedError
from ...phylo.arrays import Ints, offsets
from ...phylo.systems.blocks import Blocks
from ...phylo.systems.pack import Pack
from .. import schema
from ..database.bulk import column_of, matching
from . import packing

_record = schema.record.c
PACK_COLUMNS = (
    _record.id,
    _record.taxon_set_id,
    (_record.triplets + _record.duets).label("size"),
    schema.topology.c.blocks,
)


def taxon_set_members(connection: Connection, ids: Iterable[int]) -> dict[int, bytes]:
    """Give the packed taxon ids of each taxon set."""
    taxon_set = schema.taxon_set.c
    query = select(taxon_set.id, taxon_set.members)
    return {id: members for id, members in matching(connection, query, taxon_set.id, ids)}


def pack_rows(connection: Connection, rows: Sequence[Any]) -> tuple[Ints, Pack]:
    """Give the record ids and the pack, for rows of `PACK_COLUMNS` whose blocks are not null."""
    with packing.decoding("a stored system"):
        set_of_row = np.array(column_of(rows, "taxon_set_id"), dtype=np.int64)
        set_ids, taxon_set = np.unique(set_of_row, return_inverse=True)
        members = taxon_set_members(connection, set_ids.tolist())
        taxa = [members[id] for id in set_ids.tolist()]
        pack = Pack(
            *packing.unpack_streams(column_of(rows, "blocks")),
            np.array(column_of(rows, "size"), dtype=np.int64),
            taxon_set.astype(np.int64),
            offsets([len(packed) // packing.BYTES_PER_ID for packed in taxa]),
            packing.unpack_ids(b"".join(taxa)),
        )
    return np.array(column_of(rows, "id"), dtype=np.int64), pack


def sound_pack(connection: Connection, rows: Sequence[Any]) -> tuple[Ints, Pack]:
    """Do as `pack_rows`, and check the pack, because damaged bytes would crash the kernels."""
    from ...phylo.kernels.packs.soundness import first_unsound

    ids, pack = pack_rows(connection, rows)
    member = first_unsound(pack)
    has_impossible_taxon = ((pack.taxa < 1) | (pack.taxa >= 1 << 32)).any()
    if member >= 0 or has_impossible_taxon:
        name = connection.scalar(select(_record.name).where(_record.id == int(ids[member])))
        raise StoreDamagedError(
            f"the stored system of {name} is damaged; run `arboreal db check --repair`"
        )
    return ids, pack


def rows_of(connection: Connection, ids: Iterable[int]) -> list[Any]:
    """Give the rows of `PACK_COLUMNS` for those records that are networks with a derived system."""
    query = select(*PACK_COLUMNS).join_from(schema.record, schema.topology)
    query = query.where(schema.topology.c.blocks.is_not(None)).order_by(_record.id)
    return list(matching(connection, query, _record.id, ids))


def stored_blocks(
    connection: Connection, ids: Iterable[int], *, checked: bool = True
) -> dict[int, Blocks]:
    """Load the blocks of networks by id. A listing skips the check, which needs Numba."""
    load = sound_pack if checked else pack_rows
    record_ids, pack = load(connection, rows_of(connection, ids))
    taxon = schema.taxon.c
    rows = matching(connection, select(taxon.id, taxon.key), taxon.id, set(pack.taxa.tolist()))
    key_of = {id: key for id, key in rows}
    keys_of_set = [
        tuple(key_of[id] for id in taxa.tolist())
        for taxa in np.split(pack.taxa, pack.set_start[1:-1])
    ]
    triplet_counts = pack.size - pack.stream[pack.start]  # a stream starts with its count of duets
    columns = (record_ids, pack.taxon_set, pack.start, pack.stop, triplet_counts)
    members = zip(*(column.tolist() for column in columns), strict=True)
    return {
        id: Blocks(keys_of_set[taxon_set], pack.stream[start:stop], triplets)
        for id, taxon_set, start, stop, triplets in members
    }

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
from ..database.bulk import matching
from . import packing

_record = schema.record.c
PACK_COLUMNS = (
    _record.id,
    _record.taxon_set_id,
    _record.triplets + _record.duets,
    schema.topology.c.blocks,
)


def set_members(connection: Connection, ids: Iterable[int]) -> dict[int, bytes]:
    sets = schema.taxon_set.c
    return {
        id: own for id, own in matching(connection, select(sets.id, sets.members), sets.id, ids)
    }


def pack_rows(connection: Connection, rows: Sequence[Any]) -> tuple[Ints, Pack]:
    """The record ids and the pack, for rows of `PACK_COLUMNS` whose blocks are not null."""
    ids, sets, sizes, blobs = ([row[at] for row in rows] for at in range(4))
    with packing.decoding("a stored system"):
        set_ids, taxon_set = np.unique(np.array(sets, dtype=np.int64), return_inverse=True)
        members = set_members(connection, set_ids.tolist())
        taxa = [members[id] for id in set_ids.tolist()]
        pack = Pack(
            *packing.unpack_streams(blobs),
            np.array(sizes, dtype=np.int64),
            taxon_set.astype(np.int64),
            offsets([len(packed) // 8 for packed in taxa]),
            packing.unpack_ids(b"".join(taxa)),
        )
    return np.array(ids, dtype=np.int64), pack


def sound_pack(connection: Connection, rows: Sequence[Any]) -> tuple[Ints, Pack]:
    """`pack_rows` for the kernels, which damaged bytes would otherwise crash."""
    from ...phylo.kernels.packs.soundness import first_unsound

    ids, pack = pack_rows(connection, rows)
    if (member := first_unsound(pack)) >= 0 or ((pack.taxa < 1) | (pack.taxa >> 32 > 0)).any():
        name = connection.scalar(select(_record.name).where(_record.id == int(ids[member])))
        raise StoreDamagedError(
            f"the stored system of {name} is damaged; run `arboreal db check --repair`"
        )
    return ids, pack


def rows_of(connection: Connection, ids: Iterable[int]) -> list[Any]:
    """The rows of `PACK_COLUMNS` of those records that are networks with a derived system."""
    query = select(*PACK_COLUMNS).join_from(schema.record, schema.topology)
    query = query.where(schema.topology.c.blocks.is_not(None)).order_by(_record.id)
    return list(matching(connection, query, _record.id, ids))


def stored_blocks(
    connection: Connection, ids: Iterable[int], *, checked: bool = True
) -> dict[int, Blocks]:
    """Checking them needs Numba, which a listing does without."""
    found, pack = (sound_pack if checked else pack_rows)(connection, rows_of(connection, ids))
    taxon = schema.taxon.c
    query = select(taxon.id, taxon.key)
    key = {id: key for id, key in matching(connection, query, taxon.id, set(pack.taxa.tolist()))}
    keys = [
        tuple(key[id] for id in own.tolist()) for own in np.split(pack.taxa, pack.set_start[1:-1])
    ]
    columns = (found, pack.taxon_set, pack.start, pack.stop, pack.size - pack.stream[pack.start])
    return {
        id: Blocks(keys[own], pack.stream[start:stop], triplets)
        for id, own, start, stop, triplets in zip(*(c.tolist() for c in columns), strict=True)
    }

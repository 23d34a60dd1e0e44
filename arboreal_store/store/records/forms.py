"""Loading networks in the form that a metric compares, and saying which it cannot."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from ... import notices
from ...errors import LimitError
from ...phylo.arrays import Ints
from ...phylo.metrics.metric import Metric
from ...phylo.systems.pack import Pack, join_packs, pack_blocks
from .. import schema
from ..database.bulk import matching
from .access import bodies, names_of
from .blocks import PACK_COLUMNS, sound_pack
from .interning import taxon_ids

_record, _topology = schema.record.c, schema.topology.c
UNDERIVED = "with cycles, and too large for triplets to be derived"
FORM_COLUMNS = (
    *PACK_COLUMNS,
    _topology.arboreal,
    _topology.stack_free,
    _record.leaves,
    _record.unrooted,
)


class Forms(NamedTuple):
    ids: Ints  # ascending
    pack: Pack
    left_out: dict[int, str]  # the reason, by id
    unrooted: Ints  # ids


def load_forms(connection: Connection, metric: Metric, rows: Sequence[Any]) -> Forms:
    """For rows of `FORM_COLUMNS` that are networks, in order of id."""
    stored, others, left_out = [], [], {}
    most, any_system = metric.most_leaves, metric.takes_systems
    for row in rows:
        id, _, _, blocks, arboreal, stack_free, leaves, _ = row[:8]
        if leaves > most:
            left_out[id] = f"with too many leaves for their {metric.items} to be counted"
        elif blocks is not None and (any_system or (arboreal and stack_free)):
            stored.append(row)
        elif not arboreal and not metric.takes_cycles:
            left_out[id] = f"with cycles, and so without {metric.items}"
        elif any_system:
            left_out[id] = UNDERIVED
        else:
            others.append(id)
    ids, pack = sound_pack(connection, stored)
    derived = {}
    for id, body in zip(others, bodies(connection, others) if others else (), strict=True):
        try:
            derived[id] = metric.blocks(body.open())
        except LimitError:
            left_out[id] = f"with cycles, and too large for {metric.items} to be derived"
    if derived:
        taxa = taxon_ids(connection, {key for own in derived.values() for key in own.keys})
        ids = np.append(ids, list(derived))
        order = np.argsort(ids)
        pack = join_packs([pack, pack_blocks(list(derived.values()), taxa)]).select(order)
        ids = ids[order]
    unrooted = np.array([row[0] for row in rows if row[7] and row[0] not in left_out], np.int64)
    return Forms(ids, metric.prepared(pack), left_out, unrooted)


def form_rows(connection: Connection, ids: Sequence[int]) -> list[Any]:
    """Of those of the records, given in order, that are networks."""
    query = select(*FORM_COLUMNS).join_from(schema.record, schema.topology).order_by(_record.id)
    return list(matching(connection, query, _record.id, ids))


def warn_of_left_out(connection: Connection, left_out: Mapping[int, str]) -> None:
    by_reason: dict[str, list[int]] = {}
    for id in sorted(left_out):
        by_reason.setdefault(left_out[id], []).append(id)
    for reason, ids in by_reason.items():
        names = names_of(connection, ids if len(ids) <= 3 else [ids[0], ids[-1]])
        shown = ", ".join(names.values()) if len(ids) <= 3 else " … ".join(names.values())
        notices.warn(f"left out {len(ids):,} ({shown}) {reason}")

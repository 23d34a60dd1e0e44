"""Loading networks in the form that a metric compares, and saying which it cannot."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from ... import notices
from ...errors import LimitError
from ...phylo.arrays import Ints
from ...phylo.metrics.metric import Metric
from ...phylo.systems.pack import Pack, join_packs, pack_blocks
from .. import schema
from ..database.bulk import column_of, matching
from ..database.history import MOST_NAMED, counted
from .access import bodies, names_of
from .blocks import PACK_COLUMNS, sound_pack
from .interning import taxon_ids

_record = schema.record.c
_topology = schema.topology.c
UNDERIVED = "with cycles, and too large for triplets to be derived"
FORM_COLUMNS = (
    *PACK_COLUMNS,
    _topology.stack_free,
    _record.leaves,
    _record.unrooted,
)


class Forms(NamedTuple):
    """Networks in the form that one metric compares."""

    ids: Ints  # ascending
    pack: Pack
    left_out: dict[int, str]  # the reason, by id
    unrooted: Ints  # the ids of the unrooted networks in the pack


def load_forms(connection: Connection, metric: Metric, rows: Sequence[Any]) -> Forms:
    """Load networks for a metric. The rows start with `FORM_COLUMNS`, and are in order of id."""
    stored_rows, to_derive, left_out = _sort_by_source(metric, rows)
    ids, pack = sound_pack(connection, stored_rows)
    derived = {}
    if to_derive:
        for id, body in zip(to_derive, bodies(connection, to_derive), strict=True):
            try:
                derived[id] = metric.blocks(body.open())
            except LimitError:
                left_out[id] = f"with cycles, and too large for {metric.items} to be derived"
    if derived:
        taxa = taxon_ids(connection, {key for blocks in derived.values() for key in blocks.keys})
        ids = np.append(ids, list(derived))
        order = np.argsort(ids)
        pack = join_packs([pack, pack_blocks(list(derived.values()), taxa)]).select(order)
        ids = ids[order]
    unrooted_rows = list(compress(rows, column_of(rows, "unrooted")))
    unrooted = [id for id in column_of(unrooted_rows, "id") if id not in left_out]
    return Forms(ids, metric.prepared(pack), left_out, np.array(unrooted, np.int64))


def _sort_by_source(
    metric: Metric, rows: Sequence[Any]
) -> tuple[list[Any], list[int], dict[int, str]]:
    """Give the rows whose stored blocks serve, the ids to derive anew, and those left out."""
    stored_rows = []
    to_derive = []
    left_out = {}
    most_leaves = metric.most_leaves
    takes_systems = metric.takes_systems
    width = len(FORM_COLUMNS)
    for row in rows:
        id, _taxon_set, _size, packed, arboreal, stack_free, leaves, _unrooted = row[:width]
        if leaves > most_leaves:
            left_out[id] = f"with too many tips for {metric.items} to be counted"
        elif (arboreal and stack_free) or (takes_systems and (arboreal or packed is not None)):
            stored_rows.append(row)
        elif not arboreal and not metric.takes_cycles:
            left_out[id] = f"with cycles, and so without {metric.items}"
        elif takes_systems:
            left_out[id] = UNDERIVED
        else:
            to_derive.append(id)
    return stored_rows, to_derive, left_out


def form_rows(connection: Connection, ids: Sequence[int]) -> list[Any]:
    """Give the rows of `FORM_COLUMNS` for the networks among records whose ids ascend."""
    query = select(*FORM_COLUMNS).join_from(schema.record, schema.topology).order_by(_record.id)
    return list(matching(connection, query, _record.id, ids))


def network_rows(rows: Sequence[Any]) -> list[Any]:
    """Keep the networks among rows of `FORM_COLUMNS`. A system's topology columns are null."""
    return list(compress(rows, [flag is not None for flag in column_of(rows, "arboreal")]))


def rows_among(rows: Sequence[Any], ids: Ints) -> list[Any]:
    """Keep the rows of these records."""
    wanted = set(ids.tolist())
    return list(compress(rows, [id in wanted for id in column_of(rows, "id")]))


def warn_of_left_out(connection: Connection, left_out: Mapping[int, str]) -> None:
    """Give one warning for each reason. A reason is a phrase that can follow "3 records"."""
    ids_by_reason: dict[str, list[int]] = {}
    for id in sorted(left_out):
        ids_by_reason.setdefault(left_out[id], []).append(id)
    for reason, ids in ids_by_reason.items():
        if len(ids) <= MOST_NAMED:
            names = ", ".join(names_of(connection, ids).values())
        else:
            names = " … ".join(names_of(connection, [ids[0], ids[-1]]).values())
        notices.warn(f"left out {counted(len(ids), 'record')} ({names}) {reason}")


def warn_of_systems(systems: int, records: int, reason: str) -> None:
    """Say that some of the chosen records were left out for not being networks."""
    if systems:
        notices.warn(
            f"{reason}, so the sets of triplets and tables of distances "
            f"({systems:,} of {counted(records, 'record')}) were left out"
        )

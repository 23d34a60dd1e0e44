"""The networks of a selection, gathered for pooling."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from ... import notices
from ...errors import NotFoundError
from ...phylo.systems.blocks import Blocks
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve, selected_ids
from ..database.bulk import matching
from ..records import lineage
from ..records.blocks import stored_blocks
from ..records.forms import UNDERIVED, warn_of_left_out


class PoolInput(NamedTuple):
    members: list[tuple[Blocks, float]]  # each distinct topology, with its summed weight
    labels: dict[str, str]  # by key
    facts: dict[str, Any]  # for the provenance of the pool
    used: lineage.Lineage


def warn_of_some_weights(weighted: int, networks: int) -> None:
    if 0 < weighted < networks:
        notices.warn(f"{weighted:,} of {networks:,} networks have a weight; the others count as 1")


def pooled_networks(connection: Connection, filter: Filter) -> PoolInput:
    record, taxon = schema.record.c, schema.taxon.c
    ids = selected_ids(connection, resolve(connection, filter))
    query = select(record.id, record.topology_id, record.triplets, record.dataset_id, record.weight)
    query = query.add_columns(record.unrooted, schema.topology.c.arboreal)
    query = query.join_from(schema.record, schema.topology)
    rows: list[Any] = list(matching(connection, query.order_by(record.id), record.id, ids))
    if systems := len(ids) - len(rows):
        notices.warn(f"a pool is of networks, so the systems ({systems:,}) were left out")
    warn_of_left_out(connection, {row.id: UNDERIVED for row in rows if row.triplets is None})
    if unrooted := sum(bool(row.unrooted) for row in rows):
        notices.warn(
            f"{unrooted:,} unrooted trees were pooled as they are written, and triplets depend on "
            "the root; root them first with `arboreal derive --root-like` or `--outgroup`"
        )
    rows = [row for row in rows if row.triplets is not None]
    weighted = sum(row.weight is not None for row in rows)
    warn_of_some_weights(weighted, len(rows))
    totals: dict[int, float] = {}
    for row in rows:
        weight = 1 if row.weight is None else row.weight
        totals[row.topology_id] = totals.get(row.topology_id, 0) + weight
    if not any(totals.values()):
        cause = "every network that matches weighs 0" if rows else "no stored network matches"
        raise NotFoundError(f"{cause}, so there is nothing to pool")
    topology_of = {id: own for own, id in {row.topology_id: row.id for row in rows}.items()}
    blocks = stored_blocks(connection, topology_of)
    keys = {key for own in blocks.values() for key in own.keys}
    labels = matching(connection, select(taxon.key, taxon.label), taxon.key, keys)
    counts = {"weighted": weighted, "cyclic": sum(not row.arboreal for row in rows)}
    return PoolInput(
        [(own, totals[topology_of[id]]) for id, own in blocks.items()],
        {key: label for key, label in labels},
        {"networks": len(rows), "datasets": sorted({row.dataset_id for row in rows} - {None})}
        | {name: count for name, count in counts.items() if count},
        lineage.of_many(connection, [row.id for row in rows]),
    )

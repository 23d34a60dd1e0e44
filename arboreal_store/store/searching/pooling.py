"""The networks of a selection, gathered for pooling."""

from collections import Counter
from typing import Any

from sqlalchemy import Connection, select

from ...errors import NotFoundError
from ...phylo.blocks import Blocks
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve, selected_ids
from ..database.bulk import matching
from ..records.blocks import stored_blocks
from .questions import warn_of_underived


def pooled_networks(
    connection: Connection, filter: Filter
) -> tuple[list[tuple[Blocks, int]], dict[str, str], list[int]]:
    """Each distinct topology's blocks and frequency, the labels by key, and the datasets."""
    record, taxon = schema.record.c, schema.taxon.c
    ids = selected_ids(connection, resolve(connection, filter))
    query = select(record.id, record.topology_id, record.triplets, record.dataset_id).where(
        record.kind == "network"
    )
    rows: list[Any] = list(matching(connection, query.order_by(record.id), record.id, ids))
    warn_of_underived(connection, (row.id for row in rows if row.triplets is None))
    times = Counter(row.topology_id for row in rows)
    topology_of = {id: own for own, id in {row.topology_id: row.id for row in rows}.items()}
    blocks = stored_blocks(connection, topology_of)
    if not blocks:
        raise NotFoundError("no stored network matches, so there is nothing to pool")
    keys = {key for own in blocks.values() for key in own.keys}
    labels = matching(connection, select(taxon.key, taxon.label), taxon.key, keys)
    members = [(own, times[topology_of[id]]) for id, own in blocks.items()]
    datasets = sorted({row.dataset_id for row in rows} - {None})
    return members, {key: label for key, label in labels}, datasets

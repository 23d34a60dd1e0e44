"""A collection at a glance."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from statistics import median
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from ...phylo.metrics.registry import metric_named
from ...results.catalogue import Frequency, Summary
from .. import schema
from ..database.bulk import column_of
from ..records.blocks import rows_of, sound_pack
from ..records.taxon_sets import records_per_label
from .filter import Filter
from .filter_sql import resolve

_MOST_TOPOLOGIES_FOR_MEDOID = 5_000  # unless the caller asks for the medoid
_record = schema.record.c
_topology = schema.topology.c
_COLUMNS = (
    _record.id,
    _record.name,
    _record.leaves,
    _record.taxon_set_id,
    _record.weight,
    _record.unrooted,
    _topology.digest,
    _topology.roots,
    _topology.hybrids,
    _topology.arboreal,
    _topology.encoded,
    _topology.stack_free,
    _topology.banyan,
)


def summarise(connection: Connection, name: str, medoid: bool | None) -> Summary:
    selection = resolve(connection, Filter(collection=name))
    rows = connection.execute(selection.query(*_COLUMNS)).all()
    networks = list(compress(rows, column_of(rows, "digest")))  # a system has no digest
    topologies = _topologies(networks)
    if medoid is None:
        medoid = len(topologies) <= _MOST_TOPOLOGIES_FOR_MEDOID
    medoid_name, medoid_distance = _medoid(connection, topologies) if medoid else (None, None)
    collection = schema.collection.c
    description = select(collection.description).where(collection.name == name)
    return Summary(
        name=name,
        description=connection.execute(description).scalar_one(),
        records=len(rows),
        classes=_class_counts(networks, systems=len(rows) - len(networks)),
        leaves=_spread(column_of(rows, "leaves")),
        roots=_spread(column_of(networks, "roots")),
        taxa=_records_per_taxon(connection, Counter(column_of(rows, "taxon_set_id"))),
        topologies=sorted(topologies.values(), key=lambda topology: -topology.weight),
        medoid=medoid_name,
        medoid_distance=medoid_distance,
    )


def _class_counts(networks: Sequence[Any], systems: int) -> dict[str, int]:
    def having(column: str) -> int:
        return sum(map(bool, column_of(networks, column)))

    arboreal = having("arboreal")
    return {
        "network": len(networks),
        "system": systems,
        "tree": len(networks) - having("hybrids"),
        "multi-rooted": sum(roots > 1 for roots in column_of(networks, "roots")),
        "cyclic": len(networks) - arboreal,
        "unrooted": having("unrooted"),
        "arboreal": arboreal,
        "encoded": having("encoded"),
        "stack-free": having("stack_free"),
        "banyan": having("banyan"),
    }


def _topologies(networks: Sequence[Any]) -> dict[int, Frequency]:
    """Count and weigh each distinct topology, under the id of the first record that has it."""
    digests = column_of(networks, "digest")
    counts = Counter(digests)
    weights: dict[str, float] = dict.fromkeys(counts, 0)
    first_rows: dict[str, Any] = {}
    for row, digest, weight in zip(networks, digests, column_of(networks, "weight"), strict=True):
        weights[digest] += 1 if weight is None else weight
        first_rows.setdefault(digest, row)
    return {
        row.id: Frequency(digest, counts[digest], row.name, weights[digest])
        for digest, row in first_rows.items()
    }


def _spread(values: list[int]) -> dict[str, float]:
    return {"min": min(values), "median": median(values), "max": max(values)} if values else {}


def _records_per_taxon(connection: Connection, records_per_set: Counter[int]) -> dict[str, int]:
    """Count the records that have each taxon, with the commonest taxa first."""
    counts = records_per_label(connection, records_per_set)
    commonest_first = sorted(counts, key=lambda label: (-counts[label], label))
    return {label: counts[label] for label in commonest_first}


def _medoid(
    connection: Connection, topologies: dict[int, Frequency]
) -> tuple[str, float] | tuple[None, None]:
    """Name the network with the least weighted sum of distances to all, and give that sum."""
    from ...search.matrix import AllPairs

    ids, pack = sound_pack(connection, rows_of(connection, sorted(topologies)))
    if not len(ids):
        return None, None
    pairs = AllPairs(metric_named("triplet"), pack, pack)
    weights = np.array([topologies[id].weight for id in ids.tolist()])
    largest_possible_sum = 2.0 * pack.size.max() * weights.sum()
    if largest_possible_sum > 2**62:
        weights = weights.astype(object)  # Python's integers do not overflow
    sums = np.concatenate([pairs.tile(rows) @ weights for rows in pairs.tiles()])
    best = sums.argmin()
    return topologies[int(ids[best])].example, sums.tolist()[best]

"""A collection at a glance."""

from collections import Counter
from statistics import median

import numpy as np
from sqlalchemy import Connection, select

from ...phylo.metrics.registry import metric_named
from ...results.catalogue import Frequency, Summary
from .. import schema
from ..database.bulk import matching
from ..records import packing
from ..records.blocks import rows_of, set_members, sound_pack
from .filter import Filter
from .filter_sql import resolve

_MEDOID_UNASKED = 5_000  # topologies


def summarise(connection: Connection, name: str, medoid: bool | None) -> Summary:
    record, topology, collection = schema.record.c, schema.topology.c, schema.collection.c
    selection = resolve(connection, Filter(collection=name))
    flags = (topology.arboreal, topology.encoded, topology.stack_free, topology.banyan)
    rows = connection.execute(
        selection.query(
            *(record.id, record.name, record.leaves, record.taxon_set_id),
            *(record.weight, record.unrooted),
            *(topology.digest, topology.roots, topology.hybrids, *flags),
        )
    ).all()
    networks = [row for row in rows if row.digest]
    classes = {
        "network": len(networks),
        "system": len(rows) - len(networks),
        "tree": sum(not row.hybrids for row in networks),
        "multi-rooted": sum(row.roots > 1 for row in networks),
        "cyclic": sum(not row.arboreal for row in networks),
        "unrooted": sum(bool(row.unrooted) for row in networks),
    } | {flag.name.replace("_", "-"): sum(row._mapping[flag] for row in networks) for flag in flags}
    counts = Counter(row.digest for row in networks)
    weights: dict[str, float] = dict.fromkeys(counts, 0)
    for row in networks:
        weights[row.digest] += 1 if row.weight is None else row.weight
    first = {row.digest: row for row in reversed(networks)}
    centre = None
    if medoid or (medoid is None and len(counts) <= _MEDOID_UNASKED):
        centre = _medoid(connection, {first[digest].id: n for digest, n in weights.items()})
    return Summary(
        name,
        connection.execute(
            select(collection.description).where(collection.name == name)
        ).scalar_one(),
        len(rows),
        classes,
        _spread([row.leaves for row in rows]),
        _spread([row.roots for row in networks]),
        _coverage(connection, Counter(row.taxon_set_id for row in rows)),
        [
            Frequency(digest, counts[digest], first[digest].name, weights[digest])
            for digest in sorted(weights, key=lambda digest: -weights[digest])
        ],
        centre and next(row.name for row in rows if row.id == centre[0]),
        centre and centre[1],
    )


def _spread(values: list[int]) -> dict[str, float]:
    return {"min": min(values), "median": median(values), "max": max(values)} if values else {}


def _coverage(connection: Connection, sets: Counter[int]) -> dict[str, int]:
    uses: Counter[int] = Counter()
    for id, members in set_members(connection, sets).items():
        uses.update(dict.fromkeys(packing.unpack_ids(members).tolist(), sets[id]))
    taxon = schema.taxon.c
    labels = matching(connection, select(taxon.id, taxon.label), taxon.id, uses)
    return dict(sorted(((label, uses[id]) for id, label in labels), key=lambda x: (-x[1], x[0])))


def _medoid(connection: Connection, frequencies: dict[int, float]) -> tuple[int, float] | None:
    from ...search.matrix import AllPairs

    ids, pack = sound_pack(connection, rows_of(connection, sorted(frequencies)))
    if not len(ids):
        return None
    pairs, weights = (
        AllPairs(metric_named("triplet"), pack, pack),
        np.array([frequencies[id] for id in ids.tolist()]),
    )
    if 2.0 * pack.size.max() * weights.sum() > 2**62:
        weights = weights.astype(object)  # Python's integers do not overflow
    sums = np.concatenate([pairs.tile(rows) @ weights for rows in pairs.tiles()])
    return int(ids[sums.argmin()]), sums.tolist()[sums.argmin()]

"""Records that have the same topology, the same system, or the same splits."""

from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from hashlib import blake2b
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection

from ...phylo.arrays import Ints, offsets
from ...phylo.metrics.comparing import distance
from ...phylo.metrics.distance import blocks_of
from ...phylo.metrics.registry import metric_named
from ...phylo.systems.blocks import Blocks
from .. import schema
from ..catalogue.filter_sql import Selection, selected_ids
from ..database.bulk import batches, matching
from ..records.access import bodies
from ..records.blocks import stored_blocks
from ..records.forms import form_rows, load_forms, warn_of_left_out

_record = schema.record.c
_Item = TypeVar("_Item")


def duplicates(connection: Connection, selection: Selection, by: str) -> list[list[str]]:
    """Groups of two or more names, in order of ingest."""
    query = selection.query(_record.id, _record.name, _record.topology_id, _record.triplets)
    rows = list(matching(connection, query, _record.id, selected_ids(connection, selection)))
    # A system has no topology, and stands alone.
    groups = _grouped(rows, lambda row: row.topology_id or -row.id)
    if by == "splits":
        prints = _split_prints(connection, [row.id for row in rows])
        groups = _grouped((row for row in rows if row.id in prints), lambda row: prints[row.id])
    elif by == "system":
        comparable = {own[0].id: own for own in groups if own[0].triplets is not None}
        groups = [own for own in groups if own[0].triplets is None] + [
            sorted((row for id in ids for row in comparable[id]), key=lambda row: row.id)
            for ids in _same_systems(connection, list(comparable))
        ]
    groups.sort(key=lambda own: own[0].id)
    return [[row.name for row in own] for own in groups if len(own) > 1]


def _grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups: dict[Hashable, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _split_prints(connection: Connection, ids: list[int]) -> dict[int, bytes]:
    """A digest of each network's taxa and splits."""
    from ...phylo.kernels.splits.shared_splits import fingerprints

    digests: dict[int, bytes] = {}
    left_out = dict.fromkeys(ids, "that are systems, and so without splits")
    for batch in batches(ids):
        forms = load_forms(connection, metric_named("rf"), form_rows(connection, batch))
        left_out |= forms.left_out
        prints, counts = fingerprints(forms.pack, unrooted=True)
        ends = offsets(counts)
        for member, id in enumerate(forms.ids.tolist()):
            own = np.sort(prints[ends[member] : ends[member + 1]].copy().view("V16"), axis=0)
            digests[id] = blake2b(forms.pack.taxa_of(member).tobytes() + own.tobytes()).digest()
            del left_out[id]
    warn_of_left_out(connection, left_out)
    return digests


def _same_systems(connection: Connection, ids: list[int]) -> list[list[int]]:
    """Fingerprints find the candidates, and the distance confirms them."""
    prints: dict[int, int] = {}
    for batch in batches(ids, 1000):
        networks = stored_blocks(connection, batch)
        prints |= {id: _fingerprint(blocks) for id, blocks in networks.items()}
        systems = [id for id in batch if id not in networks]
        for id, body in zip(systems, bodies(connection, systems), strict=True):
            prints[id] = _fingerprint(blocks_of(body.open()))
    groups = []
    for alike in _grouped(ids, prints.__getitem__):
        if len(alike) == 1:
            groups.append(alike)
            continue
        left = {id: body.open() for id, body in zip(alike, bodies(connection, alike), strict=True)}
        while left:
            first = next(iter(left.values()))
            groups.append([id for id, other in left.items() if not distance(first, other).distance])
            for id in groups[-1]:
                del left[id]
    return groups


def _fingerprint(blocks: Blocks) -> int:
    from ...phylo.kernels.triplets.walk_by_taxon import fingerprint

    return fingerprint(blocks.stream, _leaf_values(blocks.keys))


@lru_cache(maxsize=16)
def _leaf_values(keys: tuple[str, ...]) -> Ints:
    hashes = bytearray().join(blake2b(key.encode(), digest_size=16).digest() for key in keys)
    return np.frombuffer(hashes, dtype=np.int64).reshape(-1, 2) | 1

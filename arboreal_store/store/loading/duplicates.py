"""Records that have the same topology, the same system, or the same splits."""

from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple, TypeVar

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
_SYSTEMS_AT_ONCE = 1000
_NO_SPLITS = "without splits, which sets of triplets and tables of distances do not have"


class _Candidate(NamedTuple):
    id: int
    name: str
    topology_id: int | None
    triplets: int | None


def duplicates(connection: Connection, selection: Selection, by: str) -> list[list[str]]:
    """Find groups of two or more equal records, and give their names in order of ingest."""
    query = selection.query(_record.id, _record.name, _record.topology_id, _record.triplets)
    rows = matching(connection, query, _record.id, selected_ids(connection, selection))
    records = list(map(_Candidate._make, rows))
    if by == "splits":
        groups = _by_splits(connection, records)
    elif by == "system":
        groups = _by_system(connection, records)
    else:
        groups = _by_topology(records)
    groups.sort(key=lambda group: group[0].id)
    return [[record.name for record in group] for group in groups if len(group) > 1]


def _by_topology(records: list[_Candidate]) -> list[list[_Candidate]]:
    # A system has no topology. Its negated id is a key that no other record has.
    return _grouped(records, lambda record: record.topology_id or -record.id)


def _by_splits(connection: Connection, records: list[_Candidate]) -> list[list[_Candidate]]:
    digests = _split_digests(connection, [record.id for record in records])
    with_splits = (record for record in records if record.id in digests)
    return _grouped(with_splits, lambda record: digests[record.id])


def _by_system(connection: Connection, records: list[_Candidate]) -> list[list[_Candidate]]:
    """Records with one topology have one system, so only the first of each is compared."""
    groups = []
    comparable = {}
    for group in _by_topology(records):
        first = group[0]
        if first.triplets is None:
            groups.append(group)
        else:
            comparable[first.id] = group
    for ids in _same_systems(connection, list(comparable)):
        merged = [record for id in ids for record in comparable[id]]
        groups.append(sorted(merged, key=lambda record: record.id))
    return groups


def _grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups: dict[Hashable, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _split_digests(connection: Connection, ids: list[int]) -> dict[int, bytes]:
    """Give a digest of each network's taxa and splits."""
    from ...phylo.kernels.splits.shared_splits import fingerprints

    digests: dict[int, bytes] = {}
    left_out = dict.fromkeys(ids, _NO_SPLITS)  # until a record turns out to be a network
    for batch in batches(ids):
        forms = load_forms(connection, metric_named("rf"), form_rows(connection, batch))
        left_out |= forms.left_out
        prints, counts = fingerprints(forms.pack, unrooted=True)
        starts = offsets(counts)
        for member, id in enumerate(forms.ids.tolist()):
            # A split's fingerprint is two words. Viewed as 16 raw bytes, they sort together.
            splits = prints[starts[member] : starts[member + 1]].copy().view("V16")
            sorted_splits = np.sort(splits, axis=0)
            taxa = forms.pack.taxa_of(member)
            digests[id] = blake2b(taxa.tobytes() + sorted_splits.tobytes()).digest()
            del left_out[id]
    warn_of_left_out(connection, left_out)
    return digests


def _same_systems(connection: Connection, ids: list[int]) -> list[list[int]]:
    """Group records by their systems. Fingerprints find candidates, and the distance confirms."""
    prints: dict[int, int] = {}
    for batch in batches(ids, _SYSTEMS_AT_ONCE):
        networks = stored_blocks(connection, batch)
        prints |= {id: _fingerprint(blocks) for id, blocks in networks.items()}
        systems = [id for id in batch if id not in networks]
        for id, body in zip(systems, bodies(connection, systems), strict=True):
            prints[id] = _fingerprint(blocks_of(body.open()))
    groups = []
    for alike in _grouped(ids, prints.__getitem__):
        if len(alike) == 1:
            groups.append(alike)
        else:
            groups += _at_distance_zero(connection, alike)
    return groups


def _at_distance_zero(connection: Connection, ids: list[int]) -> list[list[int]]:
    remaining = {id: body.open() for id, body in zip(ids, bodies(connection, ids), strict=True)}
    groups = []
    while remaining:
        first = next(iter(remaining.values()))
        group = [id for id, other in remaining.items() if distance(first, other).distance == 0]
        groups.append(group)
        for id in group:
            del remaining[id]
    return groups


def _fingerprint(blocks: Blocks) -> int:
    from ...phylo.kernels.triplets.walk_by_taxon import fingerprint

    return fingerprint(blocks.stream, _leaf_values(blocks.keys))


@lru_cache(maxsize=16)
def _leaf_values(keys: tuple[str, ...]) -> Ints:
    """Hash each taxon to two words. They are odd, so that no product of them overflows to 0."""
    hashes = bytearray().join(blake2b(key.encode(), digest_size=16).digest() for key in keys)
    return np.frombuffer(hashes, dtype=np.int64).reshape(-1, 2) | 1

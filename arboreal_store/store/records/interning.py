"""Storing each taxon, taxon set and topology once."""

from collections.abc import Iterable, Sequence
from unicodedata import normalize

import numpy as np
from sqlalchemy import Connection, delete, exists, select

from ...phylo.arrays import Ints, offsets
from ...phylo.graphs.canonical import taxa_digest
from ...phylo.taxa import spelled, taxon_key
from .. import schema
from ..database.bulk import allocate, batches, insert_numbers, insert_rows, matching
from . import packing
from .derived import TOPOLOGY_COLUMNS, Derived, Synonyms, Topology

_SETS_REMEMBERED = 1000


def taxon_ids(connection: Connection, keys: Iterable[str]) -> dict[str, int]:
    taxon = schema.taxon.c
    return {k: id for k, id in matching(connection, select(taxon.key, taxon.id), taxon.key, keys)}


def load_synonyms(connection: Connection) -> Synonyms:
    """Chains are followed: a synonym of a synonym has the last one's accepted label."""
    own, other = schema.taxon, schema.taxon.alias()
    query = select(own.c.key, other.c.key, other.c.label).where(own.c.accepted_id > 0)
    step = {
        row[0]: (row[1], row[2])
        for row in connection.execute(query.join_from(own, other, own.c.accepted_id == other.c.id))
    }
    synonyms = {}
    for start, (key, label) in step.items():
        for _ in step:
            if key not in step:
                break
            key, label = step[key]
        synonyms[start] = label
    return synonyms


def folded(key: str) -> str:
    """The same for keys that look alike: they differ by case, or by a no-break space."""
    return normalize("NFKC", key).casefold()[:500]


class Interner:
    """For use within one change, which keeps other writers from adding the same things."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._taxa: dict[str, int] = {}
        self._sets: dict[tuple[str, ...], tuple[int, Ints]] = {}
        self._look_alikes: list[str] = []

    def warnings(self) -> list[str]:
        if not self._look_alikes:
            return []
        more = len(self._look_alikes) - 5
        return [
            f"these taxa differ only by case or look alike, but count as different: "
            f"{'; '.join(self._look_alikes[:5])}{f'; {more} more' if more > 0 else ''} "
            "(`arboreal taxa synonym` joins them)"
        ]

    def taxa(self, labels: Sequence[str]) -> list[int]:
        keys = list(map(taxon_key, labels))
        unseen = {
            key: label for key, label in zip(keys, labels, strict=True) if key not in self._taxa
        }
        self._taxa |= taxon_ids(self._connection, unseen)
        if new := [key for key in unseen if key not in self._taxa]:
            taxon = schema.taxon.c
            query = select(taxon.folded, taxon.label)
            alike = {
                f: x for f, x in matching(self._connection, query, taxon.folded, map(folded, new))
            }
            for key in new:
                if (other := alike.setdefault(folded(key), unseen[key])) != unseen[key]:
                    self._look_alikes.append(f"{spelled(unseen[key])} and {spelled(other)}")
            self._taxa.update(
                zip(new, allocate(self._connection, schema.taxon, len(new)), strict=True)
            )
            rows = [(self._taxa[key], key, unseen[key], folded(key)) for key in new]
            insert_rows(self._connection, schema.taxon, ("id", "key", "label", "folded"), rows)
        return [self._taxa[key] for key in keys]

    def taxon_sets(
        self, wanted: Iterable[tuple[str, ...]]
    ) -> dict[tuple[str, ...], tuple[int, Ints]]:
        """For labels in the order of their keys: the id of their set, and their own ids."""
        if len(self._sets) > _SETS_REMEMBERED:
            self._sets = {}
        unseen = {
            labels: taxa_digest(tuple(map(taxon_key, labels))).hex()
            for labels in dict.fromkeys(wanted)
            if labels not in self._sets
        }
        if not unseen:
            return self._sets
        self.taxa(list(dict.fromkeys(label for labels in unseen for label in labels)))
        members = {digest: self.taxa(labels) for labels, digest in unseen.items()}
        sets = schema.taxon_set.c
        query = select(sets.digest, sets.id)
        ids = {digest: id for digest, id in matching(self._connection, query, sets.digest, members)}
        new = [digest for digest in members if digest not in ids]
        ids.update(zip(new, allocate(self._connection, schema.taxon_set, len(new)), strict=True))
        rows = [(ids[digest], digest, packing.pack_ids(members[digest])) for digest in new]
        insert_rows(self._connection, schema.taxon_set, ("id", "digest", "members"), rows)
        pairs = ((ids[digest], id) for digest in new for id in sorted(members[digest]))
        insert_rows(self._connection, schema.taxon_set_member, ("taxon_set_id", "taxon_id"), pairs)
        self._sets |= {labels: (ids[d], np.array(members[d])) for labels, d in unseen.items()}
        return self._sets

    def columns(
        self, batch: Sequence[tuple[tuple[str, ...], Derived]]
    ) -> list[tuple[float | None, ...]]:
        """For labels as written and what was derived, the values of `DERIVED_COLUMNS`."""
        sets = self.taxon_sets(labels for written, own in batch for labels in (written, own.taxa))
        shapes = {own.topology.digest: (own.topology, own.taxa) for _, own in batch if own.topology}
        topology = schema.topology.c
        query = select(topology.digest, topology.id)
        ids = {d: id for d, id in matching(self._connection, query, topology.digest, shapes)}
        new = [shape for digest, shape in shapes.items() if digest not in ids]
        numbers = allocate(self._connection, schema.topology, len(new))
        ids.update(zip((shape.digest for shape, _ in new), numbers, strict=True))
        rows = [(ids[shape.digest], *shape[: len(TOPOLOGY_COLUMNS)]) for shape, _ in new]
        insert_rows(self._connection, schema.topology, ("id", *TOPOLOGY_COLUMNS), rows)
        if new:
            arcs = arc_rows(numbers, [(shape, sets[taxa][1]) for shape, taxa in new])
            insert_numbers(self._connection, schema.arc, arcs)
        return [
            (
                len(own.taxa),
                own.triplets,
                own.duets,
                own.topology and ids[own.topology.digest],
                sets[own.taxa][0],
                sets[written][0],
                own.weight,
                own.unrooted,
                own.pairs,
            )
            for written, own in batch
        ]


DERIVED_COLUMNS = (
    "leaves",
    "triplets",
    "duets",
    "topology_id",
    "taxon_set_id",
    "written_set_id",
    "weight",
    "unrooted",
    "pairs",
)


def arc_rows(ids: Sequence[int], shapes: Sequence[tuple[Topology, Ints]]) -> Ints:
    """The rows of `arc`, with 0 for no taxon, for topologies with their leaves' taxon ids."""
    degrees = np.frombuffer(b"".join(shape.degrees for shape, _ in shapes), dtype=np.intc)
    heads = np.frombuffer(b"".join(shape.heads for shape, _ in shapes), dtype=np.intc)
    inner = np.array([len(shape.degrees) // degrees.itemsize for shape, _ in shapes])
    leaves = np.array([len(taxa) for _, taxa in shapes])
    vertex = np.repeat(np.arange(len(degrees)), degrees)  # of each arc, counted over all shapes
    owner = np.repeat(np.arange(len(shapes)), inner)[vertex]
    is_leaf = heads < leaves[owner]
    taxon = np.zeros(len(heads), dtype=np.int64)
    every = np.concatenate([taxa for _, taxa in shapes])
    taxon[is_leaf] = every[(offsets(leaves)[owner] + heads)[is_leaf]]
    parent = vertex - offsets(inner)[owner] + leaves[owner]
    position = np.arange(len(heads)) - offsets(degrees)[vertex]
    return np.column_stack((np.array(ids)[owner], parent, position, heads, taxon))


def drop_unused(connection: Connection, topologies: Iterable[int], sets: Iterable[int]) -> None:
    """Delete those of the topologies and taxon sets that no record has any more."""
    record = schema.record.c
    for table, ids, users in (
        (schema.topology, topologies, [record.topology_id]),
        (schema.taxon_set, sets, [record.taxon_set_id, record.written_set_id]),
    ):
        unused = [~exists().where(user == table.c.id) for user in users]
        for batch in batches(set(ids)):
            connection.execute(delete(table).where(table.c.id.in_(batch), *unused))

"""Storing each taxon, taxon set and topology once."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
from sqlalchemy import Column, Connection, Table, delete, exists, select

from ...phylo.arrays import Ints, offsets
from ...phylo.graphs.canonical import taxa_digest
from ...phylo.taxa import spelled, taxon_key
from .. import schema
from ..database.bulk import allocate, batches, insert_numbers, insert_rows, matching
from . import packing
from .derived import TOPOLOGY_COLUMNS, Derived, Synonyms, Topology

_SETS_REMEMBERED = 1000
_LOOK_ALIKES_SHOWN = 5
_FOLDED_LENGTH = 500  # characters, so that the database can index the column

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

Labels = tuple[str, ...]
"""A record's taxa, in the order of their keys."""


class TaxonSet(NamedTuple):
    id: int
    taxon_ids: Ints  # in the order of the labels


def taxon_ids(connection: Connection, keys: Iterable[str]) -> dict[str, int]:
    """Give the id of each taxon key that the store knows."""
    taxon = schema.taxon.c
    rows = matching(connection, select(taxon.key, taxon.id), taxon.key, keys)
    return {key: id for key, id in rows}


def load_synonyms(connection: Connection) -> Synonyms:
    """Load all synonyms. A synonym of a synonym gets the label at the end of the chain."""
    synonym = schema.taxon
    target = schema.taxon.alias()
    query = (
        select(synonym.c.key, target.c.key, target.c.label)
        .where(synonym.c.accepted_id > 0)
        .join_from(synonym, target, synonym.c.accepted_id == target.c.id)
    )
    points_to = {key: (target_key, label) for key, target_key, label in connection.execute(query)}
    synonyms = {}
    for start, (key, label) in points_to.items():
        for _ in points_to:  # bounded, so that a cycle in a damaged store cannot hang
            if key not in points_to:
                break
            key, label = points_to[key]
        synonyms[start] = label
    return synonyms


def folded(key: str) -> str:
    """Give the same text for keys that look alike, as when they differ only by case."""
    return normalize("NFKC", key).casefold()[:_FOLDED_LENGTH]


class Interner:
    """Finds the ids of taxa, taxon sets and topologies, and inserts those that are new.

    Use it within one change, which keeps other writers from adding the same things.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._taxa: dict[str, int] = {}  # by key
        self._sets: dict[Labels, TaxonSet] = {}
        self._look_alikes: list[str] = []

    def warnings(self) -> list[str]:
        if not self._look_alikes:
            return []
        pairs = "; ".join(self._look_alikes[:_LOOK_ALIKES_SHOWN])
        if len(self._look_alikes) > _LOOK_ALIKES_SHOWN:
            pairs += f"; {len(self._look_alikes) - _LOOK_ALIKES_SHOWN} more"
        return [
            f"these taxa differ only by case or look alike, but count as different: {pairs} "
            "(`arboreal taxa synonym` joins them)"
        ]

    def taxa(self, labels: Sequence[str]) -> list[int]:
        """Give the taxon id of each label."""
        keys = list(map(taxon_key, labels))
        unseen = {
            key: label for key, label in zip(keys, labels, strict=True) if key not in self._taxa
        }
        self._taxa |= taxon_ids(self._connection, unseen)
        if new := {key: label for key, label in unseen.items() if key not in self._taxa}:
            self._note_look_alikes(new)
            self._insert_taxa(new)
        return [self._taxa[key] for key in keys]

    def _note_look_alikes(self, new_labels: dict[str, str]) -> None:
        taxon = schema.taxon.c
        query = select(taxon.folded, taxon.label)
        rows = matching(self._connection, query, taxon.folded, map(folded, new_labels))
        label_of_folded = {folded_key: label for folded_key, label in rows}
        for key, label in new_labels.items():
            other = label_of_folded.setdefault(folded(key), label)
            if other != label:
                self._look_alikes.append(f"{spelled(label)} and {spelled(other)}")

    def _insert_taxa(self, new_labels: dict[str, str]) -> None:
        ids = allocate(self._connection, schema.taxon, len(new_labels))
        self._taxa.update(zip(new_labels, ids, strict=True))
        rows = [(self._taxa[key], key, label, folded(key)) for key, label in new_labels.items()]
        insert_rows(self._connection, schema.taxon, ("id", "key", "label", "folded"), rows)

    def taxon_sets(self, wanted: Iterable[Labels]) -> dict[Labels, TaxonSet]:
        """Give a mapping that has the taxon set for each of the wanted tuples of labels."""
        if len(self._sets) > _SETS_REMEMBERED:
            self._sets = {}
        unseen = {
            labels: taxa_digest(tuple(map(taxon_key, labels))).hex()
            for labels in dict.fromkeys(wanted)
            if labels not in self._sets
        }
        if not unseen:
            return self._sets
        # Interning all labels at once leaves no query for the calls that follow.
        self.taxa(list(dict.fromkeys(label for labels in unseen for label in labels)))
        members = {digest: self.taxa(labels) for labels, digest in unseen.items()}
        ids = self._taxon_set_ids(members)
        for labels, digest in unseen.items():
            self._sets[labels] = TaxonSet(ids[digest], np.array(members[digest]))
        return self._sets

    def _taxon_set_ids(self, members: dict[str, list[int]]) -> dict[str, int]:
        """Give the id for each set's digest, and insert the sets that are new."""
        ids = self._stored_ids(schema.taxon_set, members)
        new = [digest for digest in members if digest not in ids]
        ids.update(zip(new, allocate(self._connection, schema.taxon_set, len(new)), strict=True))
        rows = [(ids[digest], digest, packing.pack_ids(members[digest])) for digest in new]
        insert_rows(self._connection, schema.taxon_set, ("id", "digest", "members"), rows)
        pairs = ((ids[digest], id) for digest in new for id in sorted(members[digest]))
        insert_rows(self._connection, schema.taxon_set_member, ("taxon_set_id", "taxon_id"), pairs)
        return ids

    def columns(self, batch: Sequence[tuple[Labels, Derived]]) -> list[tuple[float | None, ...]]:
        """Give the values of `DERIVED_COLUMNS` for each record's written labels and `Derived`."""
        sets = self.taxon_sets(
            labels for written, derived in batch for labels in (written, derived.taxa)
        )
        topology_ids = self._topology_ids((derived for _, derived in batch), sets)
        return [
            (
                len(derived.taxa),
                derived.triplets,
                derived.duets,
                topology_ids[derived.topology.digest] if derived.topology else None,
                sets[derived.taxa].id,
                sets[written].id,
                derived.weight,
                derived.unrooted,
                derived.pairs,
            )
            for written, derived in batch
        ]

    def _topology_ids(
        self, records: Iterable[Derived], sets: dict[Labels, TaxonSet]
    ) -> dict[str, int]:
        """Give the id for each topology's digest, and insert the topologies that are new."""
        shapes = {
            derived.topology.digest: (derived.topology, derived.taxa)
            for derived in records
            if derived.topology
        }
        ids = self._stored_ids(schema.topology, shapes)
        new = [shape for digest, shape in shapes.items() if digest not in ids]
        new_ids = allocate(self._connection, schema.topology, len(new))
        ids.update(zip((topology.digest for topology, _ in new), new_ids, strict=True))
        rows = [(ids[topology.digest], *topology[: len(TOPOLOGY_COLUMNS)]) for topology, _ in new]
        insert_rows(self._connection, schema.topology, ("id", *TOPOLOGY_COLUMNS), rows)
        if new:
            arcs = arc_rows(new_ids, [(topology, sets[taxa].taxon_ids) for topology, taxa in new])
            insert_numbers(self._connection, schema.arc, arcs)
        return ids

    def _stored_ids(self, table: Table, digests: Iterable[str]) -> dict[str, int]:
        query = select(table.c.digest, table.c.id)
        rows = matching(self._connection, query, table.c.digest, digests)
        return {digest: id for digest, id in rows}


def arc_rows(ids: Sequence[int], shapes: Sequence[tuple[Topology, Ints]]) -> Ints:
    """Build the rows of `arc` for topologies with their leaves' taxon ids. 0 means no taxon."""
    degrees = np.frombuffer(b"".join(topology.degrees for topology, _ in shapes), dtype=np.intc)
    heads = np.frombuffer(b"".join(topology.heads for topology, _ in shapes), dtype=np.intc)
    inner_counts = np.array([len(topology.degrees) // degrees.itemsize for topology, _ in shapes])
    leaf_counts = np.array([len(taxa) for _, taxa in shapes])
    all_taxa = np.concatenate([taxa for _, taxa in shapes])

    # The arrays below have an entry for each arc. `tail` counts inner vertices over all shapes.
    tail = np.repeat(np.arange(len(degrees)), degrees)
    shape = np.repeat(np.arange(len(shapes)), inner_counts)[tail]
    # Within a topology, the leaves are numbered first, and then the inner vertices.
    is_leaf = heads < leaf_counts[shape]
    taxon = np.zeros(len(heads), dtype=np.int64)
    taxon[is_leaf] = all_taxa[(offsets(leaf_counts)[shape] + heads)[is_leaf]]
    parent = tail - offsets(inner_counts)[shape] + leaf_counts[shape]
    position = np.arange(len(heads)) - offsets(degrees)[tail]
    return np.column_stack((np.array(ids)[shape], parent, position, heads, taxon))


def drop_unused(connection: Connection, topologies: Iterable[int], sets: Iterable[int]) -> None:
    """Delete those of the topologies and taxon sets that no record has any more."""
    record = schema.record.c
    delete_unreferenced(connection, schema.topology, topologies, [record.topology_id])
    links_to_sets = [record.taxon_set_id, record.written_set_id]
    delete_unreferenced(connection, schema.taxon_set, sets, links_to_sets)


def delete_unreferenced(
    connection: Connection, table: Table, ids: Iterable[int], links: Sequence[Column[Any]]
) -> None:
    """Delete the rows with these ids, except those that one of the `links` still refers to."""
    unreferenced = [~exists().where(link == table.c.id) for link in links]
    for batch in batches(set(ids)):
        connection.execute(delete(table).where(table.c.id.in_(batch), *unreferenced))

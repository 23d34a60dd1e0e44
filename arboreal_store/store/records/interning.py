"""Storing each taxon, label set, taxon set and topology once."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any
from unicodedata import normalize

from sqlalchemy import Column, Connection, Table, delete, exists, select, update

from ...phylo.graphs.canonical import taxa_digest
from ...phylo.taxa import spelled, taxon_keys
from .. import schema
from ..database.bulk import allocate, batches, insert_rows, matching
from . import label_sets, taxon_sets
from .batch import PreparedBatch
from .derived import Synonyms
from .topologies import insert_topologies

_LOOK_ALIKES_SHOWN = 5
_FOLDED_LENGTH = 500  # characters, so that the database can index the column

DERIVED_COLUMNS = (
    "kind",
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
    """Finds the ids of taxa, sets and topologies, and inserts those that are new.

    Use it within one change, which keeps other writers from adding the same things.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._taxa: dict[str, int] = {}  # by key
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
        keys = taxon_keys(labels) if labels else ()
        unseen: dict[str, str] = {}  # the first spelling of each key
        for key, label in zip(keys, labels, strict=True):
            if key not in self._taxa:
                unseen.setdefault(key, label)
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

    def _keys(self, sets: Iterable[Labels]) -> dict[Labels, Sequence[str]]:
        """Give the keys of each distinct tuple of labels, and see that all have their taxa."""
        distinct = dict.fromkeys(sets)
        self.taxa(list(dict.fromkeys(chain.from_iterable(distinct))))
        return {labels: taxon_keys(labels) for labels in distinct}

    def _ids(self, keys: Sequence[str]) -> list[int]:
        return list(map(self._taxa.__getitem__, keys))

    def label_sets(self, wanted: Iterable[Labels]) -> dict[Labels, int]:
        """Give the id of the label set for each tuple of labels."""
        keys_of = self._keys(wanted)
        digests = {labels: label_sets.digest_of(labels) for labels in keys_of}
        packed = {
            digests[labels]: label_sets.LabelSet.of(labels, keys, self._ids(keys)).pack()
            for labels, keys in keys_of.items()
        }
        ids = self._stored_label_sets(packed)
        new = self._allocate(schema.label_set, packed, ids)
        rows = [(ids[digest], digest, packed[digest]) for digest in new]
        insert_rows(self._connection, schema.label_set, ("id", "digest", "data"), rows)
        return {labels: ids[digest] for labels, digest in digests.items()}

    def _stored_label_sets(self, packed: dict[str, bytes]) -> dict[str, int]:
        """Give the ids by digest, and mend a damaged set, which new records would share."""
        table = schema.label_set
        rows = list(matching(self._connection, select(table), table.c.digest, packed))
        for id, digest, data in rows:
            if data != packed[digest]:
                statement = update(table).where(table.c.id == id).values(data=packed[digest])
                self._connection.execute(statement)
        return {digest: id for id, digest, _ in rows}

    def _taxon_sets(self, taxa: Iterable[Labels]) -> dict[Labels, int]:
        """Give the id of the taxon set for each tuple of labels."""
        keys_of = self._keys(taxa)
        digests = {labels: taxa_digest(tuple(keys)).hex() for labels, keys in keys_of.items()}
        members = {digests[labels]: keys for labels, keys in keys_of.items()}
        ids = self._stored_ids(schema.taxon_set, members)
        new = self._allocate(schema.taxon_set, members, ids)
        rows = [(ids[digest], digest) for digest in new]
        insert_rows(self._connection, schema.taxon_set, ("id", "digest"), rows)
        parts = chain.from_iterable(
            taxon_sets.part_rows(ids[digest], self._ids(members[digest])) for digest in new
        )
        insert_rows(self._connection, schema.taxon_set_part, taxon_sets.PART_COLUMNS, parts)
        return {labels: ids[digest] for labels, digest in digests.items()}

    def columns(self, written: Sequence[Labels], batch: PreparedBatch) -> list[Sequence[Any]]:
        """Give the `DERIVED_COLUMNS` of records that have these labels as written.

        The batch is derived under accepted names.
        """
        set_of = self._taxon_sets(chain(written, batch.taxa))
        set_ids = list(map(set_of.__getitem__, batch.taxa))
        written_set_ids = set_ids if written is batch.taxa else [set_of[taxa] for taxa in written]
        leaves = list(map(len, batch.taxa))
        return [
            ["network" if digest else "system" for digest in batch.digest],
            leaves,
            batch.triplets,
            batch.duets,
            self._topology_ids(batch, leaves, set_ids),
            set_ids,
            written_set_ids,
            batch.weight,
            batch.unrooted,
            batch.pairs,
        ]

    def _topology_ids(
        self, batch: PreparedBatch, leaves: list[int], set_ids: list[int]
    ) -> list[int | None]:
        """Give the id of each record's topology, and insert the topologies that are new."""
        values = zip(leaves, set_ids, *batch.topology_columns(), strict=True)
        shapes = {digest: row for digest, row in zip(batch.digest, values, strict=True) if digest}
        ids = self._stored_ids(schema.topology, shapes)
        new = self._allocate(schema.topology, shapes, ids)
        insert_topologies(self._connection, [(ids[digest], *shapes[digest]) for digest in new])
        return [ids[digest] if digest else None for digest in batch.digest]

    def _stored_ids(self, table: Table, digests: Iterable[str]) -> dict[str, int]:
        query = select(table.c.digest, table.c.id)
        rows = matching(self._connection, query, table.c.digest, digests)
        return {digest: id for digest, id in rows}

    def _allocate(self, table: Table, digests: Iterable[str], ids: dict[str, int]) -> list[str]:
        """Add new ids for the digests that `ids` lacks, and give those digests."""
        new = [digest for digest in digests if digest not in ids]
        ids.update(zip(new, allocate(self._connection, table, len(new)), strict=True))
        return new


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

"""The labels of a network's tips as written, kept once for all the records that have them.

A label set refers to taxa, and says how each label differs from its taxon's key. Unlike a taxon
set it is not derived, since it is a part of its records. Its digest guards it.
"""

import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from itertools import accumulate, chain
from operator import sub
from typing import NamedTuple

from sqlalchemy import Connection, select

from ...phylo.taxa import taxon_key
from .. import schema
from ..database.bulk import matching
from .packing import deflate

_VERSION = 1
_taxon = schema.taxon.c


class LabelSet(NamedTuple):
    taxon_ids: list[int]
    underscores: bool  # whether a label has _ where its key has a space
    exceptions: dict[int, str]  # by position, the labels that are spelled in another way

    @classmethod
    def of(cls, labels: Sequence[str], keys: Sequence[str], taxon_ids: list[int]) -> "LabelSet":
        text = "".join(labels)
        underscores = text.count("_") > text.count(" ")
        usual = _spelled(keys, underscores)
        exceptions = {}
        if usual != list(labels):
            exceptions = {at: label for at, label in enumerate(labels) if label != usual[at]}
        return cls(taxon_ids, underscores, exceptions)

    @classmethod
    def unpack(cls, data: bytes) -> "LabelSet | None":
        """Give None if the bytes are damaged."""
        try:
            fields = json.loads(zlib.decompress(data))
            if fields["layout"] != _VERSION:
                return None
            ids = list(accumulate(map(int, fields["taxa"])))
            exceptions = {range(len(ids))[at]: str(label) for at, label in fields["exceptions"]}
            return cls(ids, fields["underscores"], exceptions)
        except (zlib.error, ValueError, LookupError, TypeError):
            return None

    def pack(self) -> bytes:
        ids = self.taxon_ids
        fields = {
            "layout": _VERSION,
            "taxa": list(map(sub, ids, [0, *ids])),  # mostly 1, which deflates well
            "underscores": self.underscores,
            "exceptions": list(self.exceptions.items()),
        }
        return deflate(json.dumps(fields, separators=(",", ":")).encode())

    def labels(self, keys: Mapping[int, str], digest: str) -> tuple[str, ...] | None:
        """Spell the labels from the keys by taxon id. Give None if they lack this digest."""
        if not all(map(keys.__contains__, self.taxon_ids)):
            return None
        labels = _spelled([keys[id] for id in self.taxon_ids], self.underscores)
        for at, label in self.exceptions.items():
            labels[at] = label
        return tuple(labels) if digest_of(labels) == digest else None


def _spelled(keys: Sequence[str], underscores: bool) -> list[str]:
    return "\n".join(keys).replace(" ", "_").split("\n") if underscores else list(keys)


def digest_of(labels: Sequence[str]) -> str:
    """No label holds a line break, so the joined text stands for one list only."""
    return sha256("\n".join(labels).encode(errors="replace")).hexdigest()


class Loaded(NamedTuple):
    labels: dict[int, tuple[str, ...]]  # by the id of the set; a damaged one is missing
    damaged_keys: set[int]  # the taxa whose labels had to stand in for their keys


def load(connection: Connection, ids: Iterable[int]) -> Loaded:
    label_set = schema.label_set.c
    query = select(label_set.id, label_set.digest, label_set.data)
    readable = [
        (id, digest, unpacked)
        for id, digest, data in matching(connection, query, label_set.id, ids)
        if (unpacked := LabelSet.unpack(data))
    ]
    taxon_ids = set(chain.from_iterable(unpacked.taxon_ids for _, _, unpacked in readable))
    query = select(_taxon.id, _taxon.key, _taxon.label)
    taxa = list(matching(connection, query, _taxon.id, taxon_ids))
    keys = {id: key for id, key, _ in taxa}

    loaded = Loaded({}, set())
    spare_keys: dict[int, str] = {}
    for id, digest, unpacked in readable:
        labels = unpacked.labels(keys, digest)
        if not labels:  # a taxon's label is a second copy of its key
            spare_keys = spare_keys or {id: taxon_key(label) for id, _, label in taxa}
            if labels := unpacked.labels(spare_keys, digest):
                loaded.damaged_keys.update(
                    taxon for taxon in unpacked.taxon_ids if keys[taxon] != spare_keys[taxon]
                )
        if labels:
            loaded.labels[id] = labels
    return loaded

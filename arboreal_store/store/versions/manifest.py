"""What a version records, and its checksum. No SQL here.

Papers quote these checksums, so their definition in docs/reference/store.md may never change.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import numpy as np

from ...phylo.graphs.graph import Columns, Graph
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System, chunks
from ...phylo.taxa import taxon_key
from ...results.catalogue import Provenance


@dataclass(frozen=True)
class FrozenFile:
    """An attachment. The checksum covers only its name and its SHA-256."""

    name: str
    sha256: str
    size: int
    made_at: str
    made_by: str


@dataclass(frozen=True)
class Member:
    """A record as it was. The checksum covers the first four fields."""

    name: str
    content: str  # see `content_checksum`
    tags: dict[str, str]
    files: list[FrozenFile]
    provenance: list[Provenance]  # never empty; the first step has the number of the revision
    added_at: str
    added_by: str
    run: str | None  # the run of a Bayesian analysis that `convergence` counts it to
    # The members that it was computed from, as runs [first, last] of their numbers from 1.
    sources: list[list[int]] = field(default_factory=list)


@dataclass(frozen=True)
class FrozenTaxon:
    """A taxon of the members, under its accepted name."""

    label: str
    synonyms: list[str]
    tags: dict[str, str]


@dataclass(frozen=True)
class Manifest:
    """All of a version, apart from its name and the bytes of its records and files."""

    description: str
    tags: dict[str, str]
    files: list[FrozenFile]
    taxa: list[FrozenTaxon]
    members: list[Member]  # in the order in which they were stored
    made_at: str
    made_by: str
    release: str

    def checksum(self) -> str:
        """Sum up what the version holds, and not who stored it, when or where."""
        checksum = sha256()
        for line in self._lines():
            checksum.update(_canonical(line))
        return checksum.hexdigest()

    def synonyms(self) -> dict[str, str]:
        """Give the accepted label of each taxon key that is a synonym."""
        return {taxon_key(other): taxon.label for taxon in self.taxa for other in taxon.synonyms}

    def _lines(self) -> Iterator[list[Any]]:
        yield ["collection", self.description, self.tags, file_checksums(self.files)]
        for member in self.members:
            yield ["record", member.name, member.content, member.tags, file_checksums(member.files)]
        # Keys stand in for labels, since each store spells a taxon as it first met it.
        for taxon in sorted(self.taxa, key=lambda taxon: taxon_key(taxon.label)):
            synonyms = sorted(map(taxon_key, taxon.synonyms))
            yield ["taxon", taxon_key(taxon.label), synonyms, taxon.tags]


def file_checksums(files: list[FrozenFile]) -> dict[str, str]:
    return {file.name: file.sha256 for file in files}


def content_checksum(content: Graph | System) -> str:
    """Sum up a record as it was written, which is what `packing.unpack_record` gives."""
    if isinstance(content, Graph):
        shape = [content.labels, content.tails, content.heads]
        attributes = [_filled(content.vertex_data), _filled(content.arc_data), content.data]
        return sha256(_canonical(["network", *shape, *attributes])).hexdigest()
    if isinstance(content, DistanceTable):
        return _table_checksum(content)
    checksum = sha256(_canonical(["system", content.taxa, len(content), content.weighted]))
    for codes in chunks(content._codes):
        checksum.update(codes.astype("<i8").tobytes())
    if content._weights is not None:
        checksum.update(content._weights.astype("<f8").tobytes())
    return checksum.hexdigest()


def _table_checksum(table: DistanceTable) -> str:
    cut_offs = [table.unrelated_above, table.tie]
    exact = [None if value is None else float(value).hex() for value in cut_offs]
    checksum = sha256(_canonical(["table", table.taxa, *exact]))
    for row, distances in enumerate(table.distances):
        if table.uncompared is not None:
            distances = np.where(table.uncompared[row], -1.0, distances)
        checksum.update(distances[:row].astype("<f8").tobytes())
    return checksum.hexdigest()


def _filled(columns: Columns) -> Columns:
    return {name: column for name, column in columns.items() if any(column)}


def _canonical(value: list[Any]) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode() + b"\n"

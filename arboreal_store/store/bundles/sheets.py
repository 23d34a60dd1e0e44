"""The sheets of a bundle: its records, its taxa and its attachments."""

from collections.abc import Iterator

from ...formats.tables.tag_sheets import LISTED_OF_TAXA, PREFIX
from . import making
from .deposit import Deposit

Rows = Iterator[list[object]]

RECORD_COLUMNS = {
    "number": "The record's number in this deposit.",
    "name": "Its name.",
    "kind": "A tree, a network, a triplet set or a distance table.",
    "taxa": "The number of its taxa.",
    "rooted": "Whether its root means anything.",
    "file": "The file that holds it.",
    "position": "Its place in that file, counted from 1.",
    "origin": "The file that it was read from, or the method that computed it.",
    "origin_position": "Its place in the file that it was read from.",
    "options": "The options of that reading or that method.",
    "sources": "The numbers of the records in this deposit that it was computed from.",
    "derived_from": "For a record with one source, that source and its own origin.",
    "made_at": "When it was read or computed, in UTC.",
    "software_version": "The version of Arboreal Store that did so.",
}


def record_rows(deposit: Deposit) -> Rows:
    members = deposit.manifest.members
    keys = sorted({key for member in members for key in member.tags})
    yield [*RECORD_COLUMNS, *(PREFIX + key for key in keys)]
    for number, (member, entry) in enumerate(zip(members, deposit.entries, strict=True), 1):
        step = making.steps(member)[0]
        yield [
            number,
            member.name,
            entry.kind,
            entry.taxa,
            {True: "yes", False: "no", None: None}[entry.rooted],
            entry.path,
            entry.position,
            making.origin(step),
            step.position,
            making.options(step) or None,
            making.run_numbers(member.sources) or None,
            making.earlier_records(member) or None,
            step.made_at,
            step.version,
            *map(member.tags.get, keys),
        ]


def taxon_rows(deposit: Deposit) -> Rows:
    taxa = deposit.manifest.taxa
    keys = sorted({key for taxon in taxa for key in taxon.tags})
    yield [*LISTED_OF_TAXA, *(PREFIX + key for key in keys)]
    for taxon in taxa:
        records = deposit.records_with([taxon.label, *taxon.synonyms])
        yield [taxon.label, records, "; ".join(taxon.synonyms) or None, *map(taxon.tags.get, keys)]


def attachment_rows(deposit: Deposit) -> Rows:
    yield ["record", "name", "file", "bytes", "sha256"]
    for record, file in deposit.attachments():
        yield [record, file.name, deposit.file_paths[file.sha256], file.size, file.sha256]

"""Preparing the records of a large file of Newick or NEXUS in batches, by kernels on all cores."""

from collections.abc import Iterator
from itertools import chain, compress, islice
from typing import NamedTuple

from ...formats.newick.batches import ReadBatch, read_batch
from ...formats.reader import Reader, Wanted
from ...formats.shaping.findings import Findings, Place
from ...phylo.kernels.runtime.pipeline import pipelined
from ..records import packing
from ..records.arcs import pack_arcs
from ..records.batch import PreparedBatch
from ..records.derived import prepare

_RECORDS_AT_ONCE = 1_000
_CHARACTERS_AT_ONCE = 1 << 21
_LEAST_SHARE = 0.5  # of the first records, that the kernels must take


class UnsuitableError(Exception):
    """The kernels refuse most of the first records, so that processes will be quicker."""


class _Outcome(NamedTuple):
    group: list[Wanted]
    read: ReadBatch
    batch: PreparedBatch  # of the records that the kernels took


def compiled_batches(reader: Reader, cores: int) -> Iterator[tuple[list[Place], PreparedBatch]]:
    """Yield the reader's records in order. Each that the kernels refuse is read the general way."""
    groups = _groups(reader.wanted())
    first = list(islice(groups, 1))
    for group, read, batch in chain(map(_tried, first), pipelined(_read, groups, cores)):
        _count(read, reader.report.findings)
        places = [Place(group[at].position) for at in read.taken]
        if len(places) < len(group):
            places, batch = _with_the_rest(reader, group, places, batch)
        if places:
            yield places, batch
    reader.finish()


def _groups(wanted: Iterator[Wanted]) -> Iterator[list[Wanted]]:
    """Group the records. Those of one group share their table of taxa."""
    group: list[Wanted] = []
    characters = 0
    for record in wanted:
        text = record.entry.newick
        is_full = len(group) == _RECORDS_AT_ONCE or characters >= _CHARACTERS_AT_ONCE
        if group and (is_full or text.table is not group[0].entry.newick.table):
            yield group
            group = []
            characters = 0
        group.append(record)
        characters += len(text.body)
    if group:
        yield group


def _tried(group: list[Wanted]) -> _Outcome:
    """Read the first group. That is done in this thread, where Ctrl-C can stop a compilation."""
    least = _LEAST_SHARE * len(group)
    if sum(bool(record.entry.newick.body) for record in group) < least:
        raise UnsuitableError  # as for a table in NEXUS, which need not wait for a compilation
    outcome = _read(group)
    if outcome.batch.size < least:
        raise UnsuitableError
    return outcome


def _read(group: list[Wanted]) -> _Outcome:
    read = read_batch([record.entry.newick for record in group])
    return _Outcome(group, read, _prepared(read))


def _count(read: ReadBatch, findings: Findings) -> None:
    findings.records_read += len(read.taken)
    findings.networks_made += len(read.taken)
    for children_of_root in compress(read.last_degrees.tolist(), read.unrooted):
        findings.note_unrooted(children_of_root)


def _prepared(read: ReadBatch) -> PreparedBatch:
    if not read.taken:
        return PreparedBatch.of([])
    size = len(read.taken)
    distinct_taxa = {id(taxa): taxa for taxa in read.taxa}
    labels = {key: packing.pack_labels(taxa) for key, taxa in distinct_taxa.items()}
    return PreparedBatch(
        chunks=[[labels[id(taxa)], own] for taxa, own in zip(read.taxa, read.own, strict=True)],
        taxa=read.taxa,
        triplets=read.triplets.tolist(),
        duets=read.duets.tolist(),
        weight=read.weights,
        unrooted=read.unrooted,
        pairs=[None] * size,
        digest=read.digests,
        roots=read.roots.tolist(),
        hybrids=read.hybrids.tolist(),
        arboreal=[True] * size,
        stack_free=read.stack_free.tolist(),
        banyan=(read.stack_free & (read.inner_vertices == read.roots + read.hybrids)).tolist(),
        encoded=(read.stack_free & read.has_binary_roots).tolist(),
        blocks=[None] * size,
        arcs=pack_arcs(read.tips, read.inner_vertices, read.degrees, read.heads),
    )


def _with_the_rest(
    reader: Reader, group: list[Wanted], places: list[Place], batch: PreparedBatch
) -> tuple[list[Place], PreparedBatch]:
    """Add the records of a group that the kernels refused, each at its place."""
    records = {place: batch.record(at) for at, place in enumerate(places)}
    for record in group:
        if Place(record.position) not in records:
            records |= {place: prepare(subject) for place, subject in reader.records_of(record)}
    places = sorted(records)
    return places, PreparedBatch.of(map(records.__getitem__, places))

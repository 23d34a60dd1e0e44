"""Preparing the records of one file into temporary spools, on several cores if it is large.

Kernels take a large file of Newick or NEXUS, unless an option edits its records. Otherwise helper
processes divide it. Each reads the whole file, which is cheap, and parses only its share.
"""

import gc
import pickle
import subprocess
import sys
from array import array
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import countOf
from pathlib import Path

from ...errors import InputError
from ...formats.newick import parser
from ...formats.options import Reading
from ...formats.reader import Reader, Report
from ...formats.shaping.findings import Place
from ...formats.text.sources import Source
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress, silent
from ..records.batch import PreparedBatch
from ..records.derived import Prepared, prepare

_BYTES_PER_PROCESS = 1_000_000  # about as long to read as a process takes to start
_MOST_PROCESSES = 8
_BATCH_WEIGHT = 50_000  # in leaves, roughly
_BYTES_PER_LEAF = 100  # so many stored bytes weigh as much as one leaf
_HELPER_GC_THRESHOLD = 1_000_000  # parsing makes many objects, and few cycles
_CHOOSING_OPTIONS = {"format", "encoding", "burnin", "thin", "skip_bad"}

Placed = tuple[Place, Prepared]
Batch = list[Placed]
PlacedBatch = tuple[list[Place], PreparedBatch]


class Places(Collection[Place]):
    """Many places, with no object for each."""

    def __init__(self, places: Iterable[Place] = ()) -> None:
        self._numbers = array("i")
        self.extend(places)

    def extend(self, places: Iterable[Place]) -> None:
        self._numbers.extend(chain.from_iterable(places))

    def __iter__(self) -> Iterator[Place]:
        numbers = iter(self._numbers)
        return map(Place, numbers, numbers)  # two at a time

    def __contains__(self, place: object) -> bool:
        return any(place == other for other in self)

    def __len__(self) -> int:
        return len(self._numbers) // 2


@dataclass
class Spool:
    """One share of a file's records. The pickles are written a moment before, and never stored."""

    path: Path
    report: Report
    places: Places = field(default_factory=Places)
    underived: int = 0  # the number of networks that are too large for their triplets

    def fill(self, records: Iterable[tuple[Place, Network | System]]) -> None:
        def prepared() -> Iterator[Placed]:
            shared_taxa: tuple[str, ...] = ()
            for place, subject in records:
                if subject.taxa != shared_taxa:
                    shared_taxa = subject.taxa
                subject.taxa = shared_taxa  # one object for equal taxa is pickled only once
                yield place, prepare(subject)

        self.write(map(as_columns, in_batches(prepared())))

    def write(self, batches: Iterable[PlacedBatch]) -> None:
        with self.path.open("wb") as file:
            for places, batch in batches:
                self.places.extend(places)
                sizes = zip(batch.triplets, batch.pairs, strict=True)
                self.underived += countOf(sizes, (None, None))
                pickle.dump(batch, file)

    def batches(self) -> Iterator[PlacedBatch]:
        places = iter(self.places)
        with self.path.open("rb") as file:
            while file.peek(1):
                batch: PreparedBatch = pickle.load(file)
                yield list(islice(places, batch.size)), batch

    def __iter__(self) -> Iterator[Placed]:
        for places, batch in self.batches():
            yield from zip(places, map(batch.record, range(batch.size)), strict=True)


def as_columns(records: Batch) -> PlacedBatch:
    return [place for place, _ in records], PreparedBatch.of(record for _, record in records)


def in_batches(records: Iterable[Placed]) -> Iterator[Batch]:
    """Group records so that each batch takes about the same memory."""
    batch: Batch = []
    weight = 0
    for record in records:
        batch.append(record)
        _, prepared = record
        weight += len(prepared.derived.taxa) + sum(map(len, prepared.chunks)) // _BYTES_PER_LEAF
        if weight > _BATCH_WEIGHT:
            yield batch
            batch = []
            weight = 0
    if batch:
        yield batch


def spool(source: Source, reading: Reading, cores: int, progress: Progress) -> list[Spool]:
    """Parse a file into spools. They go beside the source, which is a temporary copy."""
    size = source.path.stat().st_size
    is_large = size >= min(parser.COMPILED_FROM, 2 * _BYTES_PER_PROCESS)  # for either way
    is_divisible = is_large and Reader(source, reading).divisible()
    if is_divisible and size >= parser.COMPILED_FROM and not _edits(reading):
        from .compiled import UnsuitableError, compiled_batches

        with suppress(UnsuitableError):
            reader = Reader(source, reading, progress)
            result = Spool(source.path.with_suffix(".spool"), reader.report)
            result.write(compiled_batches(reader, cores))
            return [result]
    shares = min(cores, _MOST_PROCESSES, size // _BYTES_PER_PROCESS)
    if is_divisible and shares > 1:
        # After any failure the file is read again in order, which finds its first fault.
        with suppress(InputError, OSError, EOFError, pickle.UnpicklingError):
            return _with_helpers(source, reading, shares, progress)
    return [_spool_share(source, reading, (0, 1), progress)]


def _edits(reading: Reading) -> bool:
    """Tell whether any option does more than choose among the records."""
    given = (name for name, value in vars(reading).items() if value != getattr(Reading, name))
    return not _CHOOSING_OPTIONS.issuperset(given)


def _with_helpers(source: Source, reading: Reading, shares: int, progress: Progress) -> list[Spool]:
    helpers: list[subprocess.Popen[bytes]] = []
    try:
        for number in range(1, shares):
            helpers.append(_start_helper(source, reading, number, shares))
        spools = [_spool_share(source, reading, (0, shares), progress)]
        for helper in helpers:
            output, _ = helper.communicate()
            spools.append(pickle.loads(output))
        return spools
    finally:
        for helper in helpers:
            with helper:
                helper.kill()


def _start_helper(
    source: Source, reading: Reading, number: int, shares: int
) -> subprocess.Popen[bytes]:
    task = source.path.with_suffix(f".task{number}")
    task.write_bytes(pickle.dumps((source, reading, (number, shares))))
    program = f"import {__name__} as parsing; parsing.run_helper()"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program, task],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def run_helper() -> None:
    """Do the task in the file that the command line names, and print the pickled `Spool`."""
    gc.set_threshold(_HELPER_GC_THRESHOLD)
    source, reading, share = pickle.loads(Path(sys.argv[1]).read_bytes())
    sys.stdout.buffer.write(pickle.dumps(_spool_share(source, reading, share, silent)))


def _spool_share(
    source: Source, reading: Reading, share: tuple[int, int], progress: Progress
) -> Spool:
    """A share is its number from 0, and the number of shares."""
    number, _ = share
    reader = Reader(source, reading, progress, share)
    result = Spool(source.path.with_suffix(f".spool{number}"), reader.report)
    result.fill(reader)
    return result

"""Preparing the records of one file into temporary spools, on several cores if it is large.

Each helper process reads the whole file, which is cheap, and parses only its share of the records.
"""

import gc
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError
from ...formats.options import Reading
from ...formats.reader import Reader, Report
from ...formats.shaping.findings import Place
from ...formats.text.sources import Source
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress, silent
from ..records.derived import Prepared, prepare

_BYTES_PER_PROCESS = 1_000_000  # about as long to read as a process takes to start
_MOST_PROCESSES = 8
_BATCH_WEIGHT = 50_000  # leaves, roughly

Placed = tuple[Place, Prepared]
Batch = list[Placed]


@dataclass
class Spool:
    """One share of a file's records. The pickles are written a moment before, and never stored."""

    path: Path
    report: Report
    places: list[Place] = field(default_factory=list)
    underived: int = 0

    def fill(self, records: Iterable[tuple[Place, Network | System]]) -> None:
        def prepared() -> Iterator[Placed]:
            taxa: tuple[str, ...] = ()
            for place, subject in records:
                subject.taxa = taxa = taxa if subject.taxa == taxa else subject.taxa  # pickled once
                record = prepare(subject)
                self.places.append(place)
                self.underived += record.derived.triplets is None and record.derived.pairs is None
                yield place, record

        with self.path.open("wb") as file:
            for batch in in_batches(prepared()):
                pickle.dump(batch, file)

    def __iter__(self) -> Iterator[Placed]:
        with self.path.open("rb") as file:
            while file.peek(1):
                yield from pickle.load(file)


def in_batches(records: Iterable[Placed]) -> Iterator[Batch]:
    batch: Batch = []
    weight = 0
    for record in records:
        batch.append(record)
        weight += len(record[1].derived.taxa) + sum(map(len, record[1].chunks)) // 100
        if weight > _BATCH_WEIGHT:
            yield batch
            batch, weight = [], 0
    if batch:
        yield batch


def spool(source: Source, reading: Reading, cores: int, progress: Progress) -> list[Spool]:
    """The spools go beside the source, which is a temporary copy."""
    shares = min(cores, _MOST_PROCESSES, source.path.stat().st_size // _BYTES_PER_PROCESS)
    if shares > 1 and Reader(source, reading).divisible():
        # After any failure the file is read again in order, which finds its first fault.
        with suppress(InputError, OSError, EOFError, pickle.UnpicklingError):
            return _with_helpers(source, reading, shares, progress)
    return [_spool_share(source, reading, (0, 1), progress)]


def _with_helpers(source: Source, reading: Reading, shares: int, progress: Progress) -> list[Spool]:
    helpers: list[subprocess.Popen[bytes]] = []
    try:
        for number in range(1, shares):
            task = source.path.with_suffix(f".task{number}")
            task.write_bytes(pickle.dumps((source, reading, (number, shares))))
            line = [sys.executable, "-P", "-c", f"import {__name__} as own; own.help_with()"]
            helpers.append(
                subprocess.Popen(
                    [*line, task],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
            )
        own = _spool_share(source, reading, (0, shares), progress)
        return [own, *(pickle.loads(helper.communicate()[0]) for helper in helpers)]
    finally:
        for helper in helpers:
            with helper:
                helper.kill()


def help_with() -> None:
    """What a helper process runs."""
    gc.set_threshold(1_000_000)
    source, reading, share = pickle.loads(Path(sys.argv[1]).read_bytes())
    sys.stdout.buffer.write(pickle.dumps(_spool_share(source, reading, share, silent)))


def _spool_share(
    source: Source, reading: Reading, share: tuple[int, int], progress: Progress
) -> Spool:
    reader = Reader(source, reading, progress, share)
    result = Spool(source.path.with_suffix(f".spool{share[0]}"), reader.report)
    result.fill(reader)
    return result

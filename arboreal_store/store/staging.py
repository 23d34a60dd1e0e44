"""The first half of an ingest: files become prepared records in a temporary folder.

It needs no database. So a bad record never touches the store, the store is locked only for the
second half, and a worker process can do the parsing.
"""

import hashlib
import pickle
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import ArborealError, InputError
from ..formats.options import Reading
from ..formats.reading import Reader
from ..formats.source import Source
from ..progress import Progress, silent
from .records import Prepared, check_name, prepare

_LEAVES_PER_BATCH = 50_000

Batch = list[tuple[int, Prepared]]
"""Records with their positions in the file."""


@dataclass
class StagedFile:
    source: Source  # a copy, since a running program may still be writing the original
    spool: Path
    sha256: str
    format: str = ""
    names: dict[int, str] = field(default_factory=dict)  # by position

    def batches(self) -> Iterator[Batch]:
        with self.spool.open("rb") as file:
            while file.peek(1):
                yield pickle.load(file)  # what `stage` wrote a moment ago, and never stored


@dataclass
class Staged:
    options: dict[str, Any]  # those that differ from the default
    files: list[StagedFile] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def renamed(sources: Sequence[Source], name: str | None) -> list[Source]:
    """A name replaces the stem of a single file, and goes before the stems of several."""
    if name is None:
        return list(sources)
    check_name(name)
    return [replace(s, stem=name if len(sources) == 1 else f"{name}/{s.stem}") for s in sources]


def changed_options(reading: Reading) -> dict[str, Any]:
    usual = vars(Reading())
    changed = {name: value for name, value in vars(reading).items() if value != usual[name]}
    return changed | ({"outgroup": list(reading.outgroup)} if reading.outgroup else {})


def stage(
    sources: Iterable[Source], reading: Reading, folder: Path, progress: Progress = silent
) -> Staged:
    staged = Staged(changed_options(reading))
    try:
        for number, source in enumerate(sources):
            copy = folder / f"{number}.copy"
            try:
                original = source.path.open("rb")
            except OSError as error:
                refusal = InputError(f"it cannot be read: {error.strerror}", source.name)
                if not reading.skip_bad:
                    raise refusal from None
                staged.skipped.append(str(refusal))
                continue
            with original, copy.open("w+b") as target:
                shutil.copyfileobj(original, target)
                target.seek(0)
                digest = hashlib.file_digest(target, "sha256").hexdigest()
            file = StagedFile(replace(source, path=copy), folder / f"{number}.spool", digest)
            _stage_file(file, Reader(file.source, reading, progress), staged)
    except OSError as error:
        raise ArborealError(
            f"the temporary folder {folder.parent} cannot be written ({error.strerror}), so "
            "nothing was stored; free some space, or name another folder in TMPDIR"
        ) from None
    if not staged.files:
        raise InputError("no record could be read: " + "; ".join(staged.skipped[:5]))
    return staged


def _stage_file(file: StagedFile, reader: Reader, staged: Staged) -> None:
    positions, underived = [], 0
    batch: Batch = []
    leaves = 0
    taxa: tuple[str, ...] = ()
    with file.spool.open("wb") as spool:
        for position, subject in reader:
            if subject.taxa == taxa:
                subject.taxa = taxa  # one copy for the batch
            taxa = subject.taxa
            batch.append((position, prepared := prepare(subject)))
            positions.append(position)
            underived += prepared.derived.triplets is None
            if (
                leaves := leaves + len(taxa) + sum(map(len, prepared.chunks)) // 100
            ) > _LEAVES_PER_BATCH:
                pickle.dump(batch, spool)
                batch, leaves = [], 0
        if batch:
            pickle.dump(batch, spool)
    suffixes = reader.suffixes()
    file.format = reader.format
    file.names = {at: check_name(file.source.stem + suffixes[at - 1]) for at in positions}
    staged.files += [file] if positions else []
    staged.skipped += reader.skipped
    staged.warnings += reader.warnings()
    if underived:
        staged.warnings.append(
            f"{file.source.name}: {underived:,} with cycles are too large for their triplets to "
            "be derived; they are stored, but searches leave them out"
        )

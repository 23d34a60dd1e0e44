"""The first half of an ingest: files become prepared records in a temporary folder.

It needs no database. So a bad record never touches the store, the store is locked only for the
second half, and a worker process can do the parsing.
"""

import hashlib
import heapq
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...errors import ArborealError, InputError
from ...formats.options import Reading
from ...formats.shaping.findings import Place
from ...formats.text.sources import Source
from ...notices import grouped
from ...phylo.taxa import check_name
from ...progress import Progress
from .parsing import Batch, Spool, in_batches, spool


@dataclass
class StagedFile:
    source: Source  # a copy, since a running program may still be writing the original
    sha256: str
    format: str
    spools: list[Spool]
    names: dict[Place, str]
    tags: dict[Place, dict[str, str]]  # that reading gave them

    def batches(self) -> Iterator[Batch]:
        return in_batches(heapq.merge(*self.spools, key=lambda record: record[0]))


@dataclass
class Staged:
    options: dict[str, Any]  # those that differ from the default
    files: list[StagedFile] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def stage(
    sources: Sequence[Source], reading: Reading, folder: Path, cores: int, progress: Progress
) -> Staged:
    staged = Staged(reading.summary())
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
            copied = replace(source, path=copy)
            _add(staged, copied, digest, spool(copied, reading, cores, progress))
    except InputError as error:
        if len(sources) > 1 and "--skip-bad" not in error.cause:
            raise type(error)(f"{error.cause} (--skip-bad takes the rest)", error.place) from None
        raise
    except OSError as error:
        raise ArborealError(
            f"the temporary folder {folder.parent} cannot be written ({error.strerror}), so "
            "nothing was stored; free some space, or name another folder in TMPDIR"
        ) from None
    if not staged.files:
        raise InputError("no record could be read: " + "; ".join(grouped(staged.skipped)[:5]))
    staged.warnings = grouped(staged.warnings)
    return staged


def _add(staged: Staged, source: Source, sha256: str, spools: list[Spool]) -> None:
    report = spools[0].report
    for other in spools[1:]:
        report.absorb(other.report)
    if names := report.names(source.stem, heapq.merge(*(own.places for own in spools))):
        for name in names.values():
            check_name(name)
        tags = report.findings.tags
        staged.files.append(StagedFile(source, sha256, report.format, spools, names, tags))
    staged.skipped += report.skipped.values()
    staged.warnings += report.warnings()
    if underived := sum(own.underived for own in spools):
        staged.warnings.append(
            f"{source.name}: {underived:,} with cycles are too large for their triplets to "
            "be derived; they are stored, but searches leave them out"
        )

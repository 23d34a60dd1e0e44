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

from ...errors import ArborealError, InputError, UsageError
from ...formats.carried import RecordMetadata
from ...formats.options import Reading
from ...formats.reader import Report
from ...formats.shaping.findings import Place
from ...formats.text.sources import Source
from ...notices import grouped
from ...phylo.taxa import check_name
from ...progress import Progress
from ..catalogue.tags import checked
from .parsing import Batch, Spool, in_batches, spool


@dataclass
class StagedFile:
    source: Source  # a copy, since a running program may still be writing the original
    sha256: str
    format: str
    spools: list[Spool]
    names: dict[Place, str]
    tags: dict[Place, dict[str, str]]  # that reading gave them
    carried: dict[int, RecordMetadata] = field(
        default_factory=dict
    )  # by position, if names are kept

    def batches(self) -> Iterator[Batch]:
        return in_batches(heapq.merge(*self.spools, key=lambda record: record[0]))


@dataclass
class Staged:
    options: dict[str, Any]  # those that differ from the default
    files: list[StagedFile] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def stage(
    sources: Sequence[Source],
    reading: Reading,
    keep_names: bool,
    folder: Path,
    cores: int,
    progress: Progress,
) -> Staged:
    staged = Staged(reading.summary() | ({"keep_names": True} if keep_names else {}))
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
        file = StagedFile(source, sha256, report.format, spools, names, report.findings.tags)
        if staged.options.get("keep_names"):
            _keep_names(file, report)
        elif any(own.get("tags") or own.get("collections") for own in report.extras.values()):
            staged.warnings.append(
                f"{source.name}: its tags and collections are taken only by "
                "`arboreal ingest --keep-names`"
            )
        for name in file.names.values():
            check_name(name)
        staged.files.append(file)
    staged.skipped += report.skipped.values()
    staged.warnings += report.warnings()
    if underived := sum(own.underived for own in spools):
        staged.warnings.append(
            f"{source.name}: {underived:,} with cycles are too large for their triplets to "
            "be derived; they are stored, but searches leave them out"
        )


def _keep_names(file: StagedFile, report: Report) -> None:
    for place in file.names:
        try:
            if not (title := report.titles[place.position - 1]):
                raise InputError("it has no name to keep; of our formats, json has the names")
            file.names[place] = place.name(check_name(title))
            file.carried[place.position] = own = RecordMetadata.of(
                report.extras.get(place.position, {})
            )
            checked(own.tags), list(map(check_name, own.collections))
        except (InputError, UsageError) as error:
            raise InputError(str(error), f"{file.source.name}, record {place.position}") from None

"""The first half of an ingest: files become prepared records in a temporary folder.

It needs no database. So a bad record never touches the store, the store is locked only for the
second half, and a worker process can do the parsing.
"""

import hashlib
import heapq
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from pathlib import Path
from typing import Any, BinaryIO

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
from .parsing import PlacedBatch, Places, Spool, as_columns, in_batches, spool

_REASONS_SHOWN = 5


@dataclass
class StagedFile:
    source: Source  # a copy, since a running program may still be writing the original
    sha256: str
    format: str
    spools: list[Spool]
    names: Mapping[Place, str]
    tags: dict[Place, dict[str, str]]  # those that reading gave to the records
    # What the file says of its records, by position. This is filled only if names are kept.
    carried: dict[int, RecordMetadata] = field(default_factory=dict)

    def batches(self) -> Iterator[PlacedBatch]:
        """Read the records of all spools, in the order of their places in the file."""
        if len(self.spools) == 1:
            return self.spools[0].batches()
        place_of = itemgetter(0)
        return map(as_columns, in_batches(heapq.merge(*self.spools, key=place_of)))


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
    """Copy the files into the folder, and parse the copies."""
    options = reading.summary()
    if keep_names:
        options = options | {"keep_names": True}
    staged = Staged(options)
    try:
        for number, source in enumerate(sources):
            try:
                original = source.path.open("rb")
            except OSError as error:
                refusal = InputError(f"this file cannot be read: {error.strerror}", source.name)
                if not reading.skip_bad:
                    raise refusal from None
                staged.skipped.append(str(refusal))
                continue
            copy = replace(source, path=folder / f"{number}.copy")
            with original:
                sha256 = _copy_and_digest(original, copy.path)
            _add_file(staged, copy, sha256, spool(copy, reading, cores, progress))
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
        reasons = grouped(staged.skipped)[:_REASONS_SHOWN]
        raise InputError("no record could be read: " + "; ".join(reasons))
    staged.warnings = grouped(staged.warnings)
    return staged


def _copy_and_digest(original: BinaryIO, path: Path) -> str:
    with path.open("w+b") as copy:
        shutil.copyfileobj(original, copy)
        copy.seek(0)
        return hashlib.file_digest(copy, "sha256").hexdigest()


def _add_file(staged: Staged, source: Source, sha256: str, spools: list[Spool]) -> None:
    report = spools[0].report
    for share in spools[1:]:
        report.absorb(share.report)
    places = spools[0].places
    if len(spools) > 1:
        places = Places(heapq.merge(*(share.places for share in spools)))
    names = report.names(source.stem, places)
    if names:
        file = StagedFile(source, sha256, report.format, spools, names, report.findings.tags)
        if staged.options.get("keep_names"):
            _keep_names(file, report)
        elif any(extra.get("tags") or extra.get("collections") for extra in report.extras.values()):
            staged.warnings.append(
                f"{source.name}: the tags and collections in this file were not stored; "
                "`arboreal ingest --keep-names` stores them"
            )
        for name in file.names.values():
            check_name(name)
        staged.files.append(file)
    staged.skipped += report.skipped.values()
    staged.warnings += report.warnings()
    if underived := sum(share.underived for share in spools):
        staged.warnings.append(
            f"{source.name}: some networks with cycles ({underived:,} of {len(names):,} in this "
            "file) are too large for their triplets to be derived; they are stored, but searches "
            "leave them out"
        )


def _keep_names(file: StagedFile, report: Report) -> None:
    """Give the records the names, tags and collections that the file has for them."""
    kept_names = {}
    for place in file.names:
        try:
            title = report.titles[place.position - 1]
            if not title:
                raise InputError(
                    "this record has no name to keep; an export in the format json has the names"
                )
            kept_names[place] = place.name(check_name(title))
            metadata = RecordMetadata.of(report.extras.get(place.position, {}))
            checked(metadata.tags)
            for collection in metadata.collections:
                check_name(collection)
            file.carried[place.position] = metadata
        except (InputError, UsageError) as error:
            raise InputError(str(error), f"{file.source.name}, record {place.position}") from None
    file.names = kept_names

"""The first half of an ingest: files become prepared records in a temporary folder.

It needs no database. So a bad record never touches the store, the store is locked only for the
second half, and a worker process can do the parsing.
"""

import hashlib
import heapq
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

from ...errors import ArborealError, InputError
from ...formats.options import Reading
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
    names: dict[int, str]  # by position
    tags: dict[int, dict[str, str]]  # that reading gave them

    def batches(self) -> Iterator[Batch]:
        return in_batches(heapq.merge(*self.spools, key=lambda record: record[0]))


@dataclass
class Staged:
    options: dict[str, Any]  # those that differ from the default
    files: list[StagedFile] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def renamed(sources: Sequence[Source], name: str | None) -> list[Source]:
    """A name replaces the stem of a single file, and goes before the stems of several.

    Different files with one stem keep their endings, or else get their folder in front.
    """
    found = list(sources)
    for longer in _with_ending, _with_folder:
        files: dict[str, dict[str, str]] = {}
        for own in found:
            files.setdefault(own.stem, {})[own.name] = longer(own)
        apart = {stem for stem, named in files.items() if len(set(named.values())) > 1}
        found = [replace(own, stem=longer(own)) if own.stem in apart else own for own in found]
    if name is None:
        return found
    check_name(name)
    return [replace(own, stem=name if len(found) == 1 else f"{name}/{own.stem}") for own in found]


def _with_ending(source: Source) -> str:
    return source.stem + source.suffix


def _with_folder(source: Source) -> str:
    return PurePath(PurePath(source.name).parent.name, source.stem).as_posix()


def stage(
    sources: Iterable[Source], reading: Reading, folder: Path, cores: int, progress: Progress
) -> Staged:
    staged = Staged(reading.changed())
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
    suffixes, positions = report.suffixes(), heapq.merge(*(own.positions for own in spools))
    if names := {at: check_name(source.stem + suffixes[at - 1]) for at in positions}:
        tags = report.findings.tags
        staged.files.append(StagedFile(source, sha256, report.format, spools, names, tags))
    staged.skipped += report.skipped.values()
    staged.warnings += report.warnings()
    if underived := sum(own.underived for own in spools):
        staged.warnings.append(
            f"{source.name}: {underived:,} with cycles are too large for their triplets to "
            "be derived; they are stored, but searches leave them out"
        )

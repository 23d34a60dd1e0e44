"""The first half of restoring a bundle: checking all of it, and preparing it in a folder.

As for any ingest, this needs no database, and a worker process can do it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...errors import StoreFullError
from ...formats.reader import Report
from ...formats.shaping.findings import Place
from ...formats.text.sources import Source
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress
from ..intake.parsing import Spool
from ..records import file_contents
from ..versions.manifest import Manifest, Member
from . import exact
from .deposit import attachments_in
from .unpacked import UnpackedBundle


class PackedFile(NamedTuple):
    """Where the chunks of an attachment wait, as a `file_contents.StagedFile` says."""

    start: int
    chunk_sizes: list[int]


@dataclass
class StagedBundle:
    source: str  # the name of the bundle's file
    name: str  # of the version
    checksum: str
    manifest: Manifest
    records: Spool
    file_spool: Path
    files: dict[str, PackedFile]  # by their SHA-256


def stage(sources: Sequence[Source], folder: Path, progress: Progress) -> StagedBundle:
    bundle = UnpackedBundle.among(sources)
    by_checksum = bundle.check(progress)
    mark = exact.read_mark(bundle)
    records = Spool(folder / "records.spool", Report(bundle.name))
    file_spool = folder / "files.spool"
    try:
        records.fill(_placed(bundle, mark.manifest.members, progress))
        files = _pack_files(bundle, mark.manifest, by_checksum, file_spool, progress)
    except OSError as error:
        raise StoreFullError(f"the temporary folder cannot be written: {error.strerror}") from None
    return StagedBundle(
        bundle.name, mark.name, mark.checksum, mark.manifest, records, file_spool, files
    )


def _placed(
    bundle: UnpackedBundle, members: list[Member], progress: Progress
) -> Iterator[tuple[Place, Network | System]]:
    for number, subject in enumerate(exact.read_contents(bundle, members), 1):
        progress(f"reading {bundle.name}", number / len(members))
        yield Place(number), subject


def _pack_files(
    bundle: UnpackedBundle,
    manifest: Manifest,
    by_checksum: Mapping[str, Source],
    path: Path,
    progress: Progress,
) -> dict[str, PackedFile]:
    staged: dict[str, file_contents.StagedFile] = {}
    with path.open("wb") as spool:
        for _, file in attachments_in(manifest):
            if file.sha256 not in staged and file.sha256 in by_checksum:
                staged[file.sha256] = file_contents.stage(by_checksum[file.sha256], spool, progress)
            found = staged.get(file.sha256)
            if found is None or (found.sha256, found.size) != (file.sha256, file.size):
                raise bundle.damage(f"it lacks the attachment {file.name}")
    return {sha256: PackedFile(file.start, file.chunk_sizes) for sha256, file in staged.items()}

"""Writing a version as a bundle, one record and one piece of a file at a time."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import IO

from sqlalchemy import Connection, select

from ... import limits, notices
from ...errors import LimitError, NotFoundError
from ...formats.export import Named, Output, UnopenedNetwork
from ...formats.registry import WRITERS
from ...formats.tables.cells import table_text
from ...formats.text.compression import check_expansion
from ...phylo.graphs.graph import Graph
from ...progress import Progress
from .. import schema
from ..catalogue.version_rows import lookup_version
from ..records import packing
from ..versions.stored import StoredVersion, pinned_chunks
from . import exact, paths, sheets
from .crate import crate_text
from .deposit import NETWORK, TABLE, TREE, TRIPLETS, Credits, Deposit
from .readme import readme_text
from .zipping import SteadyZip

_TEXT = "text/plain"
_CSV = "text/csv"
_XML = "application/xml"
_JSON = "application/json"
_JSON_LINES = "application/jsonl"
_BYTES = "application/octet-stream"

# For each kind of graph, its files: the path, the format, the media type and a description.
_GRAPH_FILES = {
    TREE: (
        ("trees.nwk", "newick", _TEXT, "The trees as Newick, with lengths and supports as given."),
        ("trees.nex", "nexus", _TEXT, "The same trees as NEXUS, with their names."),
        ("trees.xml", "nexml", _XML, "The same trees as NeXML, with the tags of their taxa."),
    ),
    NETWORK: (
        (
            "networks.nwk",
            "newick",
            _TEXT,
            "The networks as extended Newick. A label such as #H1 marks one node with several "
            "parents. A network with several roots has a subtree for each, with commas between.",
        ),
        ("networks.xml", "nexml", _XML, "The same networks as NeXML, with the tags of their taxa."),
    ),
}
# Each of these records has a file of its own: its folder, ending, format, media type and meaning.
_OWN_FILES = {
    TRIPLETS: (
        "triplets",
        ".txt",
        "system",
        _TEXT,
        "A line `a b | c` says that a and b are closer to each other than to c. A line `a b |` "
        "says that they are the only two taxa below one root. A weight follows a colon.",
    ),
    TABLE: (
        "distances",
        ".csv",
        "csv",
        _CSV,
        "NA marks an unrelated pair, and `uncompared` one that was never compared.",
    ),
}


def version_to_bundle(connection: Connection, name: str) -> StoredVersion:
    is_collection = select(schema.collection.c.id).where(schema.collection.c.name == name)
    if not lookup_version(connection, name) and connection.scalar(is_collection):
        raise NotFoundError(
            f"{name} is a collection, which may still change, and a bundle needs a frozen version; "
            f"`arboreal collections freeze {shlex.quote(name)} v1` makes {name}@v1"
        )
    return StoredVersion.named(connection, name)


def write_bundle(
    version: StoredVersion, credits: Credits, file: IO[bytes], progress: Progress
) -> int:
    """Write the bundle into a file that can seek, and return the number of files within it."""
    with closing(SteadyZip(file)) as archive:
        _Writer(version, credits, archive, progress).write()
    limits.check(len(archive.files), limits.ARCHIVE_FILES, "files")
    try:
        check_expansion(sum(written.size for written in archive.files), file.tell())
    except LimitError:
        notices.warn(
            "the bundle expands past the limit for archives; to restore it, unpack it and ingest "
            "its folder"
        )
    credits.warn_of_missing()
    return len(archive.files)


class _Writer:
    def __init__(
        self, version: StoredVersion, credits: Credits, archive: SteadyZip, progress: Progress
    ) -> None:
        self._version = version
        self._manifest = version.manifest
        self._archive = archive
        self._progress = progress
        self._deposit = Deposit(version.row.name, version.row.checksum, version.manifest, credits)
        self._taxon_tags = {
            name: taxon.tags
            for taxon in self._manifest.taxa
            for name in (taxon.label, *taxon.synonyms)
        }

    def write(self) -> None:
        """Each part describes only what the earlier parts have written."""
        self._write_exact_files()
        self._write_graphs()
        self._write_systems()
        self._write_attachments()
        self._write_sheets()
        archive = self._archive
        readme = readme_text(self._deposit, list(archive.files))
        archive.add_text(paths.README, readme, "A description for readers.", _TEXT)
        archive.add_text(paths.CRATE, crate_text(self._deposit, list(archive.files)), "", _JSON)
        checksums = [f"{file.sha256}  {file.path}\n" for file in archive.files]
        archive.add_text(paths.CHECKSUMS, checksums, "", _TEXT)

    def _write_exact_files(self) -> None:
        add = self._archive.add
        mark = exact.mark_lines(self._deposit.name, self._deposit.checksum, self._manifest)
        add(paths.MARK, mark, "For Arboreal Store: the version and its taxa, as JSON.", _JSON)
        about = "For Arboreal Store: the name, tags and full provenance of each record, as JSON."
        add(paths.MEMBERS, exact.member_lines(self._manifest.members), about, _JSON_LINES)
        about = "For Arboreal Store: the exact content of each record, as JSON."
        add(paths.CONTENTS, self._content_lines(), about, _JSON_LINES)

    def _content_lines(self) -> Iterator[bytes]:
        for done, body in enumerate(self._version.bodies()):
            self._progress("writing the records", done / len(self._manifest.members))
            content = packing.unpack_record(body.chunks)
            self._deposit.enter(content)
            yield exact.content_line(body.name, content)

    def _write_graphs(self) -> None:
        for kind, files in _GRAPH_FILES.items():
            places = self._deposit.places_of(kind)
            for position, place in enumerate(places, 1):
                self._deposit.entries[place].path = files[0][0]
                self._deposit.entries[place].position = position
            for path, format, media_type, about in files if places else ():
                self._write_records(places, path, format, media_type, about)

    def _write_systems(self) -> None:
        for kind, (folder_name, ending, format, media_type, meaning) in _OWN_FILES.items():
            folder = paths.Folder(folder_name)
            for place in self._deposit.places_of(kind):
                name = self._manifest.members[place].name
                path = self._deposit.entries[place].path = folder.place(name, ending)
                about = f"The {kind} {name}. {meaning}"
                self._write_records([place], path, format, media_type, about)

    def _write_records(
        self, places: Sequence[int], path: str, format: str, media_type: str, about: str
    ) -> None:
        output = Output(format, taxon_tags=self._taxon_tags)
        text = WRITERS[format](self._records(places, f"writing {path}"), output)
        self._archive.add_text(path, text, about, media_type)
        if output.losses:
            about += f" This format cannot hold {' or '.join(output.losses)}."
            self._archive.files[-1] = self._archive.files[-1]._replace(about=about)

    def _records(self, places: Sequence[int], step: str) -> Iterator[Named]:
        """Read some members again. They were checked when they were first read."""
        pins = [self._version.pins[place] for place in places]
        for done, chunks in enumerate(pinned_chunks(self._version.connection, pins)):
            self._progress(step, done / len(places))
            content = packing.unpack_record(chunks)
            name = self._manifest.members[places[done]].name
            yield name, UnopenedNetwork(content) if isinstance(content, Graph) else content

    def _write_attachments(self) -> None:
        top = paths.Folder("attachments")
        folders: dict[str | None, paths.Folder] = {None: top}
        written = self._deposit.file_paths
        attachments = list(self._deposit.attachments())
        for done, (record, file) in enumerate(attachments):
            if file.sha256 in written:
                continue
            self._progress("writing the attachments", done / len(attachments))
            if record is not None and record not in folders:
                folders[record] = paths.Folder(top.place(record))
            written[file.sha256] = folders[record].place(file.name)
            about = f"The file {file.name}, attached to {record or 'the whole deposit'}."
            self._archive.add(written[file.sha256], self._version.file_bytes(file), about, _BYTES)

    def _write_sheets(self) -> None:
        def add(path: str, rows: sheets.Rows, about: str) -> None:
            self._archive.add_text(path, table_text(rows, ","), about, _CSV)

        about = "A row for each record, with its name, its place, its origin and its tags."
        add(paths.RECORD_SHEET, sheets.record_rows(self._deposit), about)
        about = "A row for each taxon, with its synonyms and its tags."
        add(paths.TAXON_SHEET, sheets.taxon_rows(self._deposit), about)
        if self._deposit.file_paths:
            about = "A row for each attached file."
            add(paths.ATTACHMENT_SHEET, sheets.attachment_rows(self._deposit), about)

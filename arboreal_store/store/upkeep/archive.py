"""A backup: one ZIP file of JSON Lines, which describes itself."""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Connection,
    Float,
    Integer,
    LargeBinary,
    Table,
    func,
    select,
)

from ... import notices
from ...errors import InputError, StoreDamagedError
from ...formats.newick.writer import newick_text
from ...formats.text.whole_file import whole_file
from ...phylo.graphs.graph import Graph
from ...progress import Progress
from ...version import VERSION
from .. import schema
from ..database import caller
from ..database.bulk import batches
from ..database.clock import now
from ..database.transactions import Database
from ..records import packing
from ..records.access import LIVE, bodies
from .transfer import fill, kept_tables, rows_per_read, table_rows

_FORMAT = "arboreal-store-backup"
_TYPES = {
    LargeBinary: "base64",
    JSON: "json text",
    Boolean: "boolean",
    Integer: "integer",
    Float: "number",
}
_README = """\
A backup of an Arboreal Store. `arboreal db restore` reads it, but nothing here needs that program.

manifest.json       the revision of the schema, and each table's columns, types and row count;
                    tokens_left_out is above 0 if whoever made this might not see the tokens
tables/NAME.jsonl   one JSON array a row, in the order of the manifest's columns
networks.jsonl      the name and the extended Newick of each network, for other programs;
                    a network with several roots has one subtree a root, with commas between

An owner's chunks go in order of position. Each is a zlib stream, unless it has a label_set_id.
dataset_chunk   joined, the bytes of an ingested file; its name and SHA-256 are in dataset.
label_set       a zlib stream of JSON: the differences between the ids of a network's taxa. A label
                is its taxon's key, with _ for a space if underscores is true, or is in exceptions.
record_chunk    with a label_set_id, a network as a CRC-32 and arrays. The manual's page on the
                database has their layout. Otherwise chunk 0 is JSON.
                For a network it is the graph: labels, tails, heads and attributes.
                For a system it gives taxa and size. The next chunks hold 64-bit little-endian
                words, stored byte plane by byte plane: the differences between the codes
                x<<42 | y<<21 | z of the triplets xy|z (z = 2097151 for a duet), starting from 0 in
                each chunk. If it is weighted, the weights follow as doubles, stored likewise.
                For a table of distances it gives taxa and the cut-off, and the next chunks hold
                the lower triangle row by row, as doubles stored likewise.
revision_chunk  the other contents that a replaced record has had, each as in record_chunk.
file_content_chunk  joined, the bytes of an attached file. Its SHA-256 is in file_content, and its
                name and its record or collection are in attachment.
history_chunk   JSON: what a change altered, as [aspect, key, before, after, ids].
The tables topology, topology_part, taxon_set and taxon_set_part can be derived from these.
"""


_ENCODER = json.JSONEncoder(separators=(",", ":"), default=lambda data: b64encode(data).decode())
_BYTES_PER_READ = 1 << 20


def _type_name(column: Column[Any]) -> str:
    return next((name for kind, name in _TYPES.items() if isinstance(column.type, kind)), "text")


def _json_line(value: object) -> str:
    return _ENCODER.encode(value) + "\n"


def backup(database: Database, path: Path, progress: Progress) -> dict[str, int]:
    """Write the archive in one read transaction, so that it is consistent while others write."""
    with (
        whole_file(path) as file,
        database.read() as connection,
        ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        tokens_left_out = _tokens_to_leave_out(connection)
        tables = _write_tables(archive, connection, progress, with_tokens=not tokens_left_out)
        with archive.open("networks.jsonl", "w", force_zip64=True) as member:
            for line in _newick_lines(connection, progress):
                member.write(line.encode())
        manifest = {
            "format": _FORMAT,
            "revision": schema.REVISION,
            "version": VERSION,
            "made_at": now(),
            "tables": tables,
            "tokens_left_out": tokens_left_out,
        }
        archive.writestr("manifest.json", json.dumps(manifest, indent=1))
        archive.writestr("README.txt", _README)
    if tokens_left_out:
        notices.warn(
            f"the store's tokens ({tokens_left_out:,}) were left out, because only a token that "
            "may purge gets their hashes; all else is there"
        )
    return {name: description["rows"] for name, description in tables.items()}


def _write_tables(
    archive: ZipFile, connection: Connection, progress: Progress, *, with_tokens: bool
) -> dict[str, dict[str, Any]]:
    """Write each table's rows, and return the tables' descriptions for the manifest."""
    tables = kept_tables(connection)
    descriptions = {}
    for done, table in enumerate(tables):
        is_withheld = table.name == schema.token.name and not with_tokens
        rows = () if is_withheld else table_rows(connection, table)
        count = 0
        with archive.open(f"tables/{table.name}.jsonl", "w", force_zip64=True) as member:
            for batch in batches(rows, rows_per_read(table)):
                progress(f"saving {table.name}", done / len(tables))
                member.write("".join([_json_line(tuple(row)) for row in batch]).encode())
                count += len(batch)
        columns = {column.name: _type_name(column) for column in table.columns}
        descriptions[table.name] = {"columns": columns, "rows": count}
    return descriptions


def _tokens_to_leave_out(connection: Connection) -> int:
    if caller.may("purge"):
        return 0
    return connection.execute(select(func.count()).select_from(schema.token)).scalar_one()


def _newick_lines(connection: Connection, progress: Progress) -> Iterator[str]:
    record = schema.record.c
    query = select(record.id).where(record.kind == "network", LIVE).order_by(record.id)
    ids = connection.scalars(query).all()
    for done, body in enumerate(bodies(connection, ids)):
        progress("saving Newick", done / len(ids))
        try:
            with packing.decoding(body.name):
                graph = packing.unpack_record(body.chunks)
        except StoreDamagedError:  # its bytes are saved all the same
            continue
        if isinstance(graph, Graph):
            yield _json_line({"name": body.name, "newick": newick_text(graph)})


def restore(database: Database, path: Path, progress: Progress) -> dict[str, int]:
    try:
        with ZipFile(path) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["format"] != _FORMAT:
                raise ValueError("its manifest is another program's")

            def rows(table: Table) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
                description = manifest["tables"][table.name]
                return list(description["columns"]), _read_rows(archive, table.name, description)

            counts = fill(database, str(manifest["revision"]), rows, progress)
            if manifest.get("tokens_left_out"):
                notices.warn(
                    "the new store has no tokens, because its backup was made without them; "
                    "`arboreal tokens create` makes new ones"
                )
            return counts
    except OSError as error:
        raise InputError(f"this file cannot be read: {error.strerror}", str(path)) from None
    except (BadZipFile, EOFError, zlib.error, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"this file is not a backup, or is a damaged one ({error}); nothing was restored",
            str(path),
        ) from None


def _read_rows(archive: ZipFile, name: str, description: dict[str, Any]) -> Iterator[list[Any]]:
    types = list(description["columns"].values())
    binary_columns = [column for column, type in enumerate(types) if type == "base64"]
    count = 0
    with archive.open(f"tables/{name}.jsonl") as member:
        while lines := member.readlines(_BYTES_PER_READ):
            # Parsing many lines as one array is quicker than parsing each.
            for row in json.loads(b"[" + b",".join(lines) + b"]"):
                if len(row) != len(types):
                    raise ValueError(f"a row of {name} has the wrong length")
                for column in binary_columns:
                    if row[column] is not None:
                        row[column] = b64decode(row[column], validate=True)
                count += 1
                yield row
    if count != description["rows"]:
        raise ValueError(f"{name} has {count:,} rows, and should have {description['rows']:,}")

"""A whole store as rows, out of one database and into another."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import JSON, Connection, MetaData, Table, Text, cast, delete, func, select

from ...errors import ConflictError, StoreTooNewError
from ...progress import Progress
from .. import schema
from ..database.bulk import batches, insert_rows, update_statistics
from ..database.engines import check_steady
from ..database.transactions import Database, is_older
from .upgrading import compact

_NOT_KEPT = ("alembic_version", "daemon", "request")
_CHUNKS_AT_ONCE = 16  # a chunk may have megabytes
_ROWS_PER_READ = 5000
_ROWS_PER_WRITE = 20_000

Rows = Callable[[Table], tuple[Sequence[str], Iterable[Sequence[Any]]]]
"""Gives a table's column names and rows. JSON is text."""


def kept_tables(connection: Connection) -> list[Table]:
    """Give the tables as the database has them, in any revision, with parents before children."""
    metadata = MetaData()
    metadata.reflect(connection)
    return [table for table in metadata.sorted_tables if table.name not in _NOT_KEPT]


def _holds_chunks(table: Table) -> bool:
    return table.name.endswith("_chunk")


def rows_per_read(table: Table) -> int:
    return _CHUNKS_AT_ONCE if _holds_chunks(table) else _ROWS_PER_READ


def table_rows(connection: Connection, table: Table) -> Iterator[Sequence[Any]]:
    columns = [
        cast(column, Text) if isinstance(column.type, JSON) else column for column in table.columns
    ]
    query = select(*columns).order_by(*table.primary_key)
    with connection.execute(query, execution_options={"yield_per": rows_per_read(table)}) as rows:
        yield from rows
    check_steady(connection)


def fill(target: Database, revision: str, rows: Rows, progress: Progress) -> dict[str, int]:
    """Build the schema of that revision, load it and upgrade it, all in one transaction."""
    from ..database.migrating import migrate

    if revision != schema.REVISION and not is_older(revision):
        raise StoreTooNewError(
            f"this comes from a newer release, in format {revision}; upgrade arboreal-store"
        )
    with target.altering() as connection:
        _check_empty(target, connection, revision)
        migrate(connection, revision)
        connection.execute(delete(schema.counter))  # the source's counters take their place
        counts = _load_tables(connection, rows, progress)
        if connection.dialect.name != "sqlite":  # or pending checks would block a schema change
            connection.exec_driver_sql("SET CONSTRAINTS ALL IMMEDIATE")
        migrate(connection, schema.REVISION, progress)
        update_statistics(connection, sum(counts.values()))
    if revision != schema.REVISION:
        compact(target, progress)
    return counts


def _check_empty(target: Database, connection: Connection, revision: str) -> None:
    """A store counts as empty if it has the right revision, and has never given out an id."""
    present_revision = target.revision(connection)
    if present_revision is None:
        return
    ids_used = connection.scalar(select(func.sum(schema.counter.c.value)))
    if ids_used or present_revision != revision:
        raise ConflictError(
            f"{target.location} is already a store; name a new file or an empty database"
        )


def _load_tables(connection: Connection, rows: Rows, progress: Progress) -> dict[str, int]:
    tables = kept_tables(connection)
    counts = {}
    for done, table in enumerate(tables):
        columns, values = rows(table)
        counts[table.name] = 0
        for batch in batches(values, _CHUNKS_AT_ONCE if _holds_chunks(table) else _ROWS_PER_WRITE):
            progress(f"loading {table.name}", done / len(tables))
            insert_rows(connection, table, columns, batch)
            counts[table.name] += len(batch)
    return counts


def copy(source: Database, target: Database, progress: Progress) -> dict[str, int]:
    with source.read() as connection:
        source_tables = {table.name: table for table in kept_tables(connection)}

        def rows(table: Table) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
            source_table = source_tables[table.name]
            return source_table.columns.keys(), table_rows(connection, source_table)

        return fill(target, schema.REVISION, rows, progress)

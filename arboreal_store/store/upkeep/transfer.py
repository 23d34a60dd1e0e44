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

_NOT_KEPT = ("alembic_version", "daemon", "request")

Rows = Callable[[Table], tuple[Sequence[str], Iterable[Sequence[Any]]]]
"""Gives a table's column names and rows. JSON is text."""


def kept_tables(connection: Connection) -> list[Table]:
    """As the database has them, whatever its revision, with parents before children."""
    found = MetaData()
    found.reflect(connection)
    return [table for table in found.sorted_tables if table.name not in _NOT_KEPT]


def table_rows(connection: Connection, table: Table) -> Iterator[Sequence[Any]]:
    columns = [cast(c, Text) if isinstance(c.type, JSON) else c for c in table.columns]
    query = select(*columns).order_by(*table.primary_key)
    few = table.name.endswith("_chunk")
    with connection.execute(query, execution_options={"yield_per": 16 if few else 5000}) as rows:
        yield from rows
    check_steady(connection)


def fill(target: Database, revision: str, rows: Rows, progress: Progress) -> dict[str, int]:
    """Build the schema of that revision, load it and upgrade it, all in one transaction."""
    from ..database.migrating import migrate

    if revision != schema.REVISION and not is_older(revision):
        raise StoreTooNewError(
            f"this comes from a newer release, in format {revision}; upgrade arboreal-store"
        )
    counts = {}
    with target.altering() as connection:
        if (found := target.revision(connection)) is not None:
            used = select(func.sum(schema.counter.c.value))
            if connection.scalar(used) or found != revision:
                raise ConflictError(
                    f"{target.location} is already a store; name a new file or an empty database"
                )
        migrate(connection, revision)
        connection.execute(delete(schema.counter))
        tables = kept_tables(connection)
        for at, table in enumerate(tables):
            columns, values = rows(table)
            counts[table.name] = 0
            for batch in batches(values, 16 if table.name.endswith("_chunk") else 20_000):
                progress(f"loading {table.name}", at / len(tables))
                insert_rows(connection, table, columns, batch)
                counts[table.name] += len(batch)
        if connection.dialect.name != "sqlite":  # or pending checks would block a schema change
            connection.exec_driver_sql("SET CONSTRAINTS ALL IMMEDIATE")
        migrate(connection, schema.REVISION)
        update_statistics(connection, sum(counts.values()))
    return counts


def copy(source: Database, target: Database, progress: Progress) -> dict[str, int]:
    with source.read() as connection:
        own = {table.name: table for table in kept_tables(connection)}

        def rows(table: Table) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
            return own[table.name].columns.keys(), table_rows(connection, own[table.name])

        return fill(target, schema.REVISION, rows, progress)

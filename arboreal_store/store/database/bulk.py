"""Statements over many rows, within both databases' limits on parameters."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import ColumnElement, Connection, Table, select, update
from sqlalchemy.exc import DBAPIError

from ...phylo.arrays import Ints
from .. import schema

_Item = TypeVar("_Item")
_PARAMETERS = 5_000
_ROWS_WORTH_A_SURVEY = 1_000
_WRITERS_CACHE_KIB = 128 * 1024
_LISTED = (schema.record, schema.topology, schema.membership, schema.record_tag)


def batches(items: Iterable[_Item], size: int = _PARAMETERS) -> Iterator[list[_Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def matching(
    connection: Connection, query: Any, column: ColumnElement[Any], values: Iterable[Any]
) -> Iterator[Any]:
    """The rows of the query whose column is among any number of values."""
    for batch in batches(values):
        yield from connection.execute(query.where(column.in_(batch))).all()


def insert_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Insert plain values by the driver's quickest means. JSON must already be text."""
    quote = connection.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(map(quote, columns))})"
    if connection.dialect.name == "sqlite":
        marks = f"({', '.join('?' * len(columns))})"
        for batch in batches(rows, _PARAMETERS // len(columns)):
            statement = f"INSERT INTO {target} VALUES {', '.join([marks] * len(batch))}"
            connection.exec_driver_sql(statement, tuple(chain.from_iterable(batch)))
        return
    with _copying(connection, f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


@contextmanager
def _copying(connection: Connection, statement: str) -> Iterator[Any]:
    cursor: Any = connection.connection.cursor()
    try:
        with cursor, cursor.copy(statement) as copy:
            yield copy
    except connection.dialect.loaded_dbapi.Error as error:
        raise DBAPIError(statement, None, error) from None


def _copy_numbers(connection: Connection, table: Table, rows: Ints) -> None:
    """In PostgreSQL's binary form: a row is its number of fields, and each one's size and value."""
    kinds = (column.type.compile(connection.dialect) for column in table.columns)
    sizes, target = (
        [8 if kind == "BIGINT" else 4 for kind in kinds],
        ", ".join(table.columns.keys()),
    )
    with _copying(connection, f"COPY {table.name} ({target}) FROM STDIN (FORMAT binary)") as copy:
        copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8))
        for null in False, True:
            own = rows[(rows[:, -1] == 0) == null]
            fields = [(">i2", len(sizes))]
            for size, values in zip(sizes, own.T, strict=True):
                fields += (">i4", size), (f">i{size}", values)
            fields[-2:] = [(">i4", -1)] if null else fields[-2:]
            packed = np.empty(len(own), ",".join(kind for kind, _ in fields))
            for at, (_, values) in enumerate(fields):
                packed[f"f{at}"] = values
            copy.write(packed.tobytes())
        copy.write(b"\xff\xff")


def insert_numbers(connection: Connection, table: Table, rows: Ints) -> None:
    """Millions of whole rows of integers. In the last column, 0 stands for NULL."""
    if connection.dialect.name != "sqlite":
        _copy_numbers(connection, table, rows)
        return
    # Measured: 100 rows a statement is quickest, and binding a None is slow.
    whole = len(rows) - len(rows) % 100
    marks = ", ".join([f"({'?, ' * (rows.shape[1] - 1)}nullif(?, 0))"] * 100)
    statements = rows[:whole].reshape(-1, 100 * rows.shape[1])
    for first in range(0, len(statements), 1000):
        values = list(map(tuple, statements[first : first + 1000].tolist()))
        connection.exec_driver_sql(f"INSERT INTO {table.name} VALUES {marks}", values)
    rest = ((*row[:-1], row[-1] or None) for row in rows[whole:].tolist())
    insert_rows(connection, table, table.columns.keys(), rest)


@contextmanager
def large_cache(connection: Connection) -> Iterator[None]:
    """Digests arrive in random order, so SQLite would write out a page of their index for each."""
    if connection.dialect.name != "sqlite":
        yield
        return
    usual = connection.exec_driver_sql("PRAGMA cache_size").scalar_one()
    connection.exec_driver_sql(f"PRAGMA cache_size = -{_WRITERS_CACHE_KIB}")
    try:
        yield
    finally:
        if not connection.invalidated:  # or every pooled connection would come to hold as much
            connection.exec_driver_sql(f"PRAGMA cache_size = {usual}")


def update_statistics(connection: Connection, changed_rows: int) -> None:
    """Until autovacuum comes by, PostgreSQL would read all that was loaded to list one page."""
    if connection.dialect.name != "sqlite" and changed_rows >= _ROWS_WORTH_A_SURVEY:
        tables = ", ".join(table.name for table in _LISTED)
        connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {tables}")


def allocate(connection: Connection, table: Table, count: int = 1) -> range:
    """New ids. The counter stays locked until the transaction ends, so they commit in order."""
    if not count:
        return range(0)
    counter = schema.counter.c
    own = counter.name == table.name
    connection.execute(update(schema.counter).where(own).values(value=counter.value + count))
    last: int = connection.execute(select(counter.value).where(own)).scalar_one()
    return range(last - count + 1, last + 1)


def stored_chunks(connection: Connection, table: Table, owner: int) -> Iterator[bytes]:
    """One at a time, since together they may not fit in memory."""
    own = table.c[0] == owner
    positions = connection.scalars(select(table.c.position).where(own).order_by(table.c.position))
    for position in positions.all():
        query = select(table.c.data).where(own, table.c.position == position)
        yield connection.execute(query).scalar_one()

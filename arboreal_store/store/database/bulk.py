"""Statements over many rows, within both databases' limits on parameters."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import Column, ColumnElement, Connection, Table, select, update
from sqlalchemy.exc import DBAPIError

from ...phylo.arrays import Ints
from .. import schema

_Item = TypeVar("_Item")
_MOST_PARAMETERS = 5_000  # in one statement
_ROWS_WORTH_ANALYSING = 1_000
_WRITERS_CACHE_KIB = 128 * 1024
_TABLES_OF_A_LISTING = (schema.record, schema.topology, schema.membership, schema.record_tag)
_ROWS_PER_INSERT = 100  # of integers; this was measured to be quickest in SQLite
_INSERTS_PER_CALL = 1000
_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"


def batches(items: Iterable[_Item], size: int = _MOST_PARAMETERS) -> Iterator[list[_Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def matching(
    connection: Connection, query: Any, column: ColumnElement[Any], values: Iterable[Any]
) -> Iterator[Any]:
    """Yield the rows of the query in which the column has one of the values, however many."""
    for batch in batches(values):
        yield from connection.execute(query.where(column.in_(batch))).all()


def column_of(rows: Sequence[Any], name: str) -> list[Any]:
    """Take one column out of the rows of a query. This is much quicker than `row.name` for each."""
    if not rows:
        return []
    return list(map(itemgetter(rows[0]._fields.index(name)), rows))


def owner_column(table: Table) -> Column[Any]:
    """In a table of chunks, tags or arcs, the first column has the id of the row's owner."""
    return table.columns[0]


def has_id(table: Table, id: int) -> ColumnElement[bool]:
    """Match a row by a user's id. An id beyond 64 bits becomes 0, which no row has."""
    return table.c.id == (id if 0 < id < 2**63 else 0)


def capped(count: int | None) -> int | None:
    """Cut a user's limit or offset down to what the database can hold."""
    return None if count is None else min(count, 2**62)


def insert_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Insert plain values by the driver's quickest means. JSON must already be text."""
    quote = connection.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(map(quote, columns))})"
    if connection.dialect.name == "sqlite":
        marks = f"({', '.join('?' * len(columns))})"
        for batch in batches(rows, _MOST_PARAMETERS // len(columns)):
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


def insert_numbers(connection: Connection, table: Table, rows: Ints) -> None:
    """Insert up to millions of whole rows of integers. In the last column, 0 stands for NULL."""
    if connection.dialect.name == "sqlite":
        _insert_numbers_in_sqlite(connection, table, rows)
    else:
        _copy_numbers_to_postgres(connection, table, rows)


def _insert_numbers_in_sqlite(connection: Connection, table: Table, rows: Ints) -> None:
    width = rows.shape[1]
    row_marks = f"({'?, ' * (width - 1)}nullif(?, 0))"  # binding a None is slow
    statement = f"INSERT INTO {table.name} VALUES {', '.join([row_marks] * _ROWS_PER_INSERT)}"
    in_full_inserts = len(rows) - len(rows) % _ROWS_PER_INSERT
    inserts = rows[:in_full_inserts].reshape(-1, _ROWS_PER_INSERT * width)
    for first in range(0, len(inserts), _INSERTS_PER_CALL):
        values = list(map(tuple, inserts[first : first + _INSERTS_PER_CALL].tolist()))
        connection.exec_driver_sql(statement, values)
    rest = ((*leading, last or None) for *leading, last in rows[in_full_inserts:].tolist())
    insert_rows(connection, table, table.columns.keys(), rest)


def _copy_numbers_to_postgres(connection: Connection, table: Table, rows: Ints) -> None:
    types = (column.type.compile(connection.dialect) for column in table.columns)
    sizes = [8 if type == "BIGINT" else 4 for type in types]
    columns = ", ".join(table.columns.keys())
    ends_in_null = rows[:, -1] == 0
    with _copying(connection, f"COPY {table.name} ({columns}) FROM STDIN (FORMAT binary)") as copy:
        copy.write(_COPY_HEADER)
        # A NULL takes fewer bytes than a number, so each kind of row needs an array to itself.
        copy.write(_binary_rows(rows[~ends_in_null], sizes, last_is_null=False))
        copy.write(_binary_rows(rows[ends_in_null], sizes, last_is_null=True))
        copy.write(_COPY_TRAILER)


def _binary_rows(rows: Ints, sizes: list[int], *, last_is_null: bool) -> bytes:
    """In binary COPY, a row is its number of fields, and then each field's size and value."""
    fields: list[tuple[str, Any]] = [(">i2", len(sizes))]
    for size, values in zip(sizes, rows.T, strict=True):
        fields.append((">i4", size))
        fields.append((f">i{size}", values))
    if last_is_null:
        fields[-2:] = [(">i4", -1)]  # a NULL has the size -1, and no value
    packed = np.empty(len(rows), ",".join(dtype for dtype, _ in fields))
    for position, (_, values) in enumerate(fields):
        packed[f"f{position}"] = values
    return packed.tobytes()


@contextmanager
def large_cache(connection: Connection) -> Iterator[None]:
    """Enlarge SQLite's page cache for the time of a change.

    Digests arrive in random order, so with a small cache each would write out a page of the index.
    """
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
    """Update PostgreSQL's statistics after a large change.

    Otherwise, until autovacuum comes by, listing one page would read all that was loaded.
    """
    if connection.dialect.name != "sqlite" and changed_rows >= _ROWS_WORTH_ANALYSING:
        tables = ", ".join(table.name for table in _TABLES_OF_A_LISTING)
        connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {tables}")


def allocate(connection: Connection, table: Table, count: int = 1) -> range:
    """Reserve new ids. The counter stays locked until the commit, so ids commit in order."""
    if not count:
        return range(0)
    counter = schema.counter.c
    of_table = counter.name == table.name
    connection.execute(update(schema.counter).where(of_table).values(value=counter.value + count))
    last: int = connection.execute(select(counter.value).where(of_table)).scalar_one()
    return range(last - count + 1, last + 1)


def insert_chunks(
    connection: Connection, table: Table, owner: int, chunks: Iterable[bytes]
) -> None:
    """Insert an owner's chunks one at a time, since together they may not fit in memory."""
    columns = (owner_column(table).name, "position", "data")
    for position, chunk in enumerate(chunks):
        insert_rows(connection, table, columns, [(owner, position, chunk)])


def stored_chunks(connection: Connection, table: Table, owner: int) -> Iterator[bytes]:
    """Read an owner's chunks one at a time, since together they may not fit in memory."""
    of_owner = owner_column(table) == owner
    positions = select(table.c.position).where(of_owner).order_by(table.c.position)
    for position in connection.scalars(positions).all():
        query = select(table.c.data).where(of_owner, table.c.position == position)
        yield connection.execute(query).scalar_one()

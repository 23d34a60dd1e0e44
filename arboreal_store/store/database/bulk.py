"""Statements over many rows, within both databases' limits on parameters."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from operator import itemgetter
from typing import Any, TypeVar

from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Table,
    Text,
    func,
    insert,
    literal,
    select,
    update,
)
from sqlalchemy.exc import DBAPIError
from sqlalchemy.types import NullType

from .. import schema

_Item = TypeVar("_Item")
_MOST_PARAMETERS = 5_000  # in one statement
_VALUES_WORTH_A_TEXT = 32
_ROWS_WORTH_ANALYSING = 1_000
_WRITERS_CACHE_KIB = 128 * 1024
_TABLES_OF_A_LISTING = (schema.record, schema.topology, schema.membership, schema.record_tag)


def batches(items: Iterable[_Item], size: int = _MOST_PARAMETERS) -> Iterator[list[_Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def matching(
    connection: Connection, query: Any, column: ColumnElement[Any], values: Iterable[Any]
) -> Iterator[Any]:
    """Yield the rows of the query in which the column has one of the values, however many."""
    for batch in batches(values):
        yield from connection.execute(query.where(_is_among(connection, column, batch))).all()


def _is_among(
    connection: Connection, column: ColumnElement[Any], values: list[Any]
) -> ColumnElement[bool]:
    """A long list travels as one text, since each parameter takes longer than a row's search."""
    if len(values) < _VALUES_WORTH_A_TEXT:
        return column.in_(values)
    is_text = isinstance(column.type, Text)
    values = [value if is_text else int(value) for value in values if value is not None]
    if connection.dialect.name == "sqlite":
        listed = func.json_each(json.dumps(values, ensure_ascii=False)).table_valued("value")
        return column.in_(select(listed.c.value))
    if is_text:
        values = ['"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"' for text in values]
    # Without a type, the text becomes an array once. A cast would be repeated for every row.
    array = literal("{" + ",".join(map(str, values)) + "}", NullType())
    return column == func.any(array)


def column_of(rows: Sequence[Any], name: str) -> list[Any]:
    """Take one column out of the rows of a query. This is much quicker than `row.name` for each."""
    if not rows:
        return []
    return list(map(itemgetter(rows[0]._fields.index(name)), rows))


def owner_column(table: Table) -> Column[Any]:
    """In a table of chunks, parts or tags, the first column has the id of the row's owner."""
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
    remaining = iter(rows)
    if (first_row := next(remaining, None)) is None:
        return
    rows = chain([first_row], remaining)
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


def insert_columns(
    connection: Connection, table: Table, columns: Mapping[str, Sequence[Any]]
) -> None:
    """Do as `insert_rows`. Binding a None is slow, so a column that has no value is left out."""
    filled = {name: values for name, values in columns.items() if values.count(None) < len(values)}
    insert_rows(connection, table, list(filled), zip(*filled.values(), strict=True))


@contextmanager
def _copying(connection: Connection, statement: str) -> Iterator[Any]:
    cursor: Any = connection.connection.cursor()
    try:
        with cursor, cursor.copy(statement) as copy:
            yield copy
    except connection.dialect.loaded_dbapi.Error as error:
        raise DBAPIError(statement, None, error) from None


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
    for position, chunk in enumerate(chunks):
        # A parameter travels to PostgreSQL as it is, where COPY would spell it in hexadecimal.
        row = {owner_column(table).name: owner, "position": position, "data": chunk}
        connection.execute(insert(table), row)


def stored_chunks(connection: Connection, table: Table, owner: int) -> Iterator[bytes]:
    """Read an owner's chunks one at a time, since together they may not fit in memory."""
    of_owner = owner_column(table) == owner
    positions = select(table.c.position).where(of_owner).order_by(table.c.position)
    for position in connection.scalars(positions).all():
        query = select(table.c.data).where(of_owner, table.c.position == position)
        yield connection.execute(query).scalar_one()

"""The views, which show packed arrays as rows to any SQL client.

They use only what each database has built in. They hold no data, so a migration need not know
them: they are dropped before the migrations run, and made anew afterwards.
"""

from typing import NamedTuple

from sqlalchemy import Connection, inspect

from .schema import ARCS_PER_PART, MEMBERS_PER_PART

NAMES = ("arc", "arc_to_taxon", "taxon_set_member")
_HEAD_BYTES = 4

# A topology has its array in its own row, or else in parts. Either way, this is one array.
_STORED = "coalesce(part.arcs, topology.arcs)"
_FIRST_ARC = f"coalesce(part.position, 0) * {ARCS_PER_PART}"


class _Dialect(NamedTuple):
    """What the two databases say differently, as formats."""

    array: str  # the array of arcs at hand
    array_join: str  # what must be joined for that
    series: str  # joins `series.key`, which runs from 0 to below a count
    find: str  # the function that gives the place of one text in another, from 1
    byte: str  # the byte of the array at an offset
    head_byte: str  # the same for a byte that is known to be from 1 to 127


_POSTGRES = _Dialect(
    # A long array is stored compressed. This copy spares unpacking it anew for every byte.
    array="unpacked.arcs",
    array_join=f"CROSS JOIN LATERAL (SELECT {_STORED} || '' AS arcs OFFSET 0) AS unpacked",
    series="CROSS JOIN generate_series(0, {} - 1) AS series (key)",
    find="strpos",
    byte="get_byte(unpacked.arcs, {})",
    head_byte="get_byte(unpacked.arcs, {})",
)
_SQLITE = _Dialect(
    array=_STORED,
    array_join="",
    # Unlike a recursive query, a JSON array of zeros can take its length from the row at hand.
    series="JOIN json_each('[' || replace(hex(zeroblob({} - 1)), '00', '0,') || '0]') AS series",
    find="instr",
    # The value of a byte is its place in a list of all bytes.
    byte=f"(instr(x'{bytes(range(256)).hex()}', substr({_STORED}, {{}} + 1, 1)) - 1)",
    head_byte=f"unicode(substr({_STORED}, {{}} + 1, 1))",
)


def create(connection: Connection) -> None:
    dialect = _SQLITE if connection.dialect.name == "sqlite" else _POSTGRES
    queries = _arc(dialect), _arc_to_taxon(dialect), _taxon_set_member(dialect)
    for name, query in zip(NAMES, queries, strict=True):
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")


def drop(connection: Connection) -> None:
    """In the first formats some of these names are tables, and those stay."""
    for name in set(NAMES).intersection(inspect(connection).get_view_names()):
        connection.exec_driver_sql(f"DROP VIEW {name}")


def _head(dialect: _Dialect) -> tuple[str, str]:
    """Read the width of a number, and the count of numbers for each arc."""
    return dialect.head_byte.format(1), dialect.head_byte.format(3)


def _field(dialect: _Dialect, arc: str, field: int) -> str:
    """Read one number of an arc, which is counted within its array."""
    width, fields = _head(dialect)

    def number(size: int) -> str:
        start = f"{_HEAD_BYTES} + {size} * ({fields} * ({arc}) + {field})"
        digits = (dialect.byte.format(f"{start} + {at}") for at in range(size))
        return " + ".join(f"{256**at} * {digit}" for at, digit in enumerate(digits))

    return f"CASE {width} WHEN 1 THEN {number(1)} WHEN 2 THEN {number(2)} ELSE {number(4)} END"


def _member(number: str) -> str:
    """Read the taxon id with this number, which is counted within its part of a taxon set."""
    return f"CAST(substr(taxa.members, ({number}) * taxa.width + 1, taxa.width) AS BIGINT)"


def _arc(dialect: _Dialect) -> str:
    width, fields = _head(dialect)
    count = f"(length({dialect.array}) - {_HEAD_BYTES}) / ({width} * {fields})"
    arc = f"({_FIRST_ARC} + series.key)"  # the first arcs end in the tips, in their order
    parent, position, child = (_field(dialect, "series.key", field) for field in range(3))
    return f"""
        SELECT
            topology.id AS topology_id,
            CAST(topology.tips + {parent} AS INTEGER) AS parent,
            CAST({position} AS INTEGER) AS position,
            CAST(CASE WHEN topology.hybrids = 0 THEN {arc} ELSE {child} END AS INTEGER) AS child,
            CAST(CASE WHEN {arc} < topology.tips THEN (
                SELECT {_member(f"{arc} - taxa.position * {MEMBERS_PER_PART}")}
                FROM taxon_set_part AS taxa
                WHERE taxa.taxon_set_id = topology.tip_set_id
                AND taxa.position = {arc} / {MEMBERS_PER_PART}
            ) END AS BIGINT) AS taxon_id
        FROM topology LEFT JOIN topology_part AS part ON part.topology_id = topology.id
        {dialect.array_join} {dialect.series.format(count)}
        WHERE length({dialect.array}) > {_HEAD_BYTES}"""


def _arc_to_taxon(dialect: _Dialect) -> str:
    """The arcs that end in tips. A taxon's place in a set is the number of its arc."""
    found = f"{dialect.find}(taxa.members, ' ' || taxon.id || ' ')"
    tip = f"(taxa.position * {MEMBERS_PER_PART} + ({found} - 1) / taxa.width)"
    arc = f"{tip} - {_FIRST_ARC}"
    return f"""
        SELECT
            topology.id AS topology_id,
            CAST(topology.tips + {_field(dialect, arc, 0)} AS INTEGER) AS parent,
            CAST({_field(dialect, arc, 1)} AS INTEGER) AS position,
            CAST({tip} AS INTEGER) AS child,
            taxon.id AS taxon_id
        FROM taxon
        JOIN taxon_set_part AS taxa ON {found} > 0
        JOIN topology ON topology.tip_set_id = taxa.taxon_set_id
        LEFT JOIN topology_part AS part ON part.topology_id = topology.id
        AND part.position = taxa.position / {ARCS_PER_PART // MEMBERS_PER_PART} {dialect.array_join}
        WHERE length({dialect.array}) > {_HEAD_BYTES}"""


def _taxon_set_member(dialect: _Dialect) -> str:
    series = dialect.series.format("length(taxa.members) / taxa.width")
    return f"""
        SELECT taxa.taxon_set_id, {_member("series.key")} AS taxon_id
        FROM taxon_set_part AS taxa {series}"""

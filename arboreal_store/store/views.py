"""The views, which show packed arrays as rows to any SQL client.

They use only what each database has built in. They hold no data, so a migration need not know
them: they are dropped before the migrations run, and made anew afterwards.
"""

from sqlalchemy import Connection, inspect

from .schema import ARCS_PER_PART, MEMBERS_PER_PART

NAMES = ("arc", "arc_to_taxon", "taxon_set_member")
_HEAD_BYTES = 4

# A topology has its array in its own row, or else in parts. Either way, this is one array.
_PARTS = "topology LEFT JOIN topology_part AS part ON part.topology_id = topology.id"
_ARRAY = "coalesce(part.arcs, topology.arcs)"
_FIRST_ARC = f"coalesce(part.position, 0) * {ARCS_PER_PART}"


class _Postgres:
    series = "CROSS JOIN generate_series(0, {count} - 1) AS series (key)"
    find = "strpos"

    def byte(self, offset: str) -> str:
        return f"get_byte({_ARRAY}, {offset})"

    def head(self, offset: int) -> str:
        return self.byte(str(offset))


class _Sqlite(_Postgres):
    # Unlike a recursive query, a JSON array of zeros can take its length from the row at hand.
    series = "JOIN json_each('[' || replace(hex(zeroblob({count} - 1)), '00', '0,') || '0]') series"
    find = "instr"

    def byte(self, offset: str) -> str:
        """The value of a byte is its place in a list of all bytes."""
        return f"(instr(x'{bytes(range(256)).hex()}', substr({_ARRAY}, {offset} + 1, 1)) - 1)"

    def head(self, offset: int) -> str:
        """These bytes are small and not 0, so they can be read as characters, which is quicker."""
        return f"unicode(substr({_ARRAY}, {offset + 1}, 1))"


def create(connection: Connection) -> None:
    dialect = _Sqlite() if connection.dialect.name == "sqlite" else _Postgres()
    queries = _arc(dialect), _arc_to_taxon(dialect), _taxon_set_member(dialect)
    for name, query in zip(NAMES, queries, strict=True):
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")


def drop(connection: Connection) -> None:
    """In the first formats some of these names are tables, and those stay."""
    for name in set(NAMES).intersection(inspect(connection).get_view_names()):
        connection.exec_driver_sql(f"DROP VIEW {name}")


def _field(dialect: _Postgres, arc: str, field: int) -> str:
    """Read one number of an arc, which is counted within its array."""
    width, fields = dialect.head(1), dialect.head(3)

    def number(size: int) -> str:
        start = f"{_HEAD_BYTES} + {size} * ({fields} * ({arc}) + {field})"
        return " + ".join(f"{256**at} * {dialect.byte(f'{start} + {at}')}" for at in range(size))

    return f"CASE {width} WHEN 1 THEN {number(1)} WHEN 2 THEN {number(2)} ELSE {number(4)} END"


def _member(number: str) -> str:
    """Read the taxon id with this number, which is counted within its part of a taxon set."""
    return f"CAST(substr(taxa.members, ({number}) * taxa.width + 1, taxa.width) AS BIGINT)"


def _arc(dialect: _Postgres) -> str:
    count = f"(length({_ARRAY}) - {_HEAD_BYTES}) / ({dialect.head(1)} * {dialect.head(3)})"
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
        FROM {_PARTS} {dialect.series.format(count=count)}
        WHERE length({_ARRAY}) > {_HEAD_BYTES}"""


def _arc_to_taxon(dialect: _Postgres) -> str:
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
        AND part.position = taxa.position / {ARCS_PER_PART // MEMBERS_PER_PART}
        WHERE length({_ARRAY}) > {_HEAD_BYTES}"""


def _taxon_set_member(dialect: _Postgres) -> str:
    series = dialect.series.format(count="length(taxa.members) / taxa.width")
    return f"""
        SELECT taxa.taxon_set_id, {_member("series.key")} AS taxon_id
        FROM taxon_set_part AS taxa {series}"""

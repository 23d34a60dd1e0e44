"""The rows of topologies. A long array of arcs is kept in parts."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Connection, select

from .. import schema
from ..database.bulk import insert_rows, matching
from . import arcs
from .derived import Topology

_part = schema.topology_part.c
_COLUMNS = ("id", "tips", "tip_set_id", *Topology._fields)
_SURELY_ONE_PART = arcs.HEAD_BYTES + arcs.TREE_FIELDS * schema.ARCS_PER_PART  # in bytes


def stored_form(packed: bytes) -> tuple[bytes | None, list[bytes]]:
    """Give the value of `topology.arcs`, and the parts. Only one of the two holds anything."""
    parts = arcs.in_parts(packed, schema.ARCS_PER_PART)
    return (None, parts) if len(parts) > 1 else (packed, [])


def insert_topologies(connection: Connection, rows: Iterable[Sequence[Any]]) -> None:
    """Each row has an id, the number of tips, their taxon set, and the fields of `Topology`."""
    topology_rows = []
    part_rows = []
    for row in rows:
        if len(row[-1]) <= _SURELY_ONE_PART:
            topology_rows.append(row)
            continue
        whole, parts = stored_form(row[-1])
        topology_rows.append((*row[:-1], whole))
        part_rows += [(row[0], position, part) for position, part in enumerate(parts)]
    insert_rows(connection, schema.topology, _COLUMNS, topology_rows)
    insert_rows(connection, schema.topology_part, _part.keys(), part_rows)


def parts_of(connection: Connection, ids: Iterable[int]) -> dict[int, dict[int, bytes]]:
    """Give the parts by position, in order, for those of the topologies that have any."""
    query = select(schema.topology_part).order_by(_part.topology_id, _part.position)
    parts: dict[int, dict[int, bytes]] = {}
    for id, position, part in matching(connection, query, _part.topology_id, ids):
        parts.setdefault(id, {})[position] = part
    return parts

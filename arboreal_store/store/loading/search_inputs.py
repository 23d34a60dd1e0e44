"""What searches and matrices do first, whichever metric they use."""

import math
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from ...options.comparing import NearestOptions
from ...phylo.taxa import is_shared
from .. import schema
from ..catalogue.filter_sql import Selection
from ..database.bulk import column_of
from ..records.forms import FORM_COLUMNS, network_rows, warn_of_systems

_DEFAULT_NEIGHBOURS = 10


def with_defaults(options: NearestOptions, query_leaves: int) -> tuple[NearestOptions, int]:
    """Give the options with `k` filled in, and how many of the query's taxa a neighbour needs."""
    min_shared = options.min_shared
    if min_shared is None:
        min_shared = math.ceil(query_leaves / 2) if is_shared(options.taxa) else 2
    if options.k is None and not options.has_radius:
        options = replace(options, k=_DEFAULT_NEIGHBOURS)
    return options, min(min_shared, 2**62)  # it is compared with 64-bit counts


def matrix_side(connection: Connection, selection: Selection) -> tuple[list[Any], dict[int, str]]:
    """Give the rows of `FORM_COLUMNS` for the selected networks, and their names by id."""
    rows = connection.execute(selection.query(*FORM_COLUMNS, schema.record.c.name)).all()
    networks = network_rows(rows)
    warn_of_systems(len(rows) - len(networks), len(rows), "a matrix compares networks")
    names = dict(zip(column_of(networks, "id"), column_of(networks, "name"), strict=True))
    return networks, names

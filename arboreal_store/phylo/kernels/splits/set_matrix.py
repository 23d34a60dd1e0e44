"""The distances of Robinson and Foulds for many pairs, with the columns in vector lanes."""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..packs.dictionary import run_grid
from ..packs.fingerprints import Numbering
from ..runtime.compiler import kernel
from .shared_splits import fingerprints

MOST_SETS = 1 << 12  # of one member, so that a table stays small and a count fits in 16 bits
_LANES = 128


class NumberedSets(NamedTuple):
    """The clusters or splits of many networks. Member i has `sets[bounds[i]:bounds[i + 1]]`."""

    sets: Ints
    bounds: Ints

    def select(self, members: slice) -> "NumberedSets":
        return self._replace(bounds=self.bounds[members.start : members.stop + 1])


def numbered_sets(pack: Pack, unrooted: bool, numbering: Numbering) -> NumberedSets:
    prints, counts = fingerprints(pack, unrooted)
    return NumberedSets(numbering.add(prints), offsets(counts))


def set_distances(rows: NumberedSets, columns: NumberedSets, distinct: int) -> Ints:
    """Count the sets that only one of each row and each column has."""
    row_count = len(rows.bounds) - 1
    column_count = len(columns.bounds) - 1
    distances = np.empty((row_count, column_count), np.int64)
    table_rows = 1 + min(distinct, _LANES * int(np.diff(columns.bounds).max()))

    def run(groups: slice, members: slice) -> None:
        first = groups.start * _LANES
        some_columns = columns.select(slice(first, groups.stop * _LANES))
        row_of_set = np.zeros(distinct, np.uint32)
        table = np.empty((table_rows, _LANES), np.uint8)
        _count_in_lanes(
            rows.select(members), some_columns, row_of_set, table, distances[members], first
        )

    group_count = -(-column_count // _LANES)
    run_grid(run, group_count, row_count, column_count * int(rows.bounds[-1] - rows.bounds[0]))
    return distances


@kernel
def _count_in_lanes(
    rows: NumberedSets,
    columns: NumberedSets,
    row_of_set: Ints,
    table: Ints,
    distances: Ints,
    first_column: int,
) -> None:
    """`table` gets a row for each set of a group of columns, to mark the columns that have it."""
    shared = np.empty(_LANES, np.uint16)
    column_count = len(columns.bounds) - 1
    for first in range(0, column_count, _LANES):
        lanes = min(_LANES, column_count - first)
        bounds = columns.bounds[first : first + lanes + 1]
        next_row = 1  # 0 stands for a set that none of these columns has
        for lane in range(lanes):
            for number in columns.sets[bounds[lane] : bounds[lane + 1]]:
                if not row_of_set[number]:
                    row_of_set[number] = next_row
                    for other_lane in range(_LANES):
                        table[next_row, other_lane] = 0
                    next_row += 1
                table[row_of_set[number], lane] = 1

        for member in range(len(rows.bounds) - 1):
            own_sets = rows.sets[rows.bounds[member] : rows.bounds[member + 1]]
            for lane in range(_LANES):
                shared[lane] = 0
            for number in own_sets:
                row = row_of_set[number]
                if row:
                    for lane in range(table.shape[1]):
                        shared[lane] += table[row, lane]
            cells = distances[member, first_column + first :]
            for lane in range(lanes):
                both_sizes = len(own_sets) + bounds[lane + 1] - bounds[lane]
                cells[lane] = both_sizes - 2 * np.int64(shared[lane])

        for number in columns.sets[bounds[0] : bounds[lanes]]:
            row_of_set[number] = 0

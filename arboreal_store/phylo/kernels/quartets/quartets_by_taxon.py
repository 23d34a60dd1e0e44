"""In how many shared quartets each taxon takes part.

They are the triplets that the two trees share when both are rooted at that taxon. A pair of
vertices adds to these an amount that depends only on the two branches in which the taxon lies.

The branches of the query's vertex are the rows of a table, and those of the other vertex are its
columns. A cell has m of the n taxa and p = m(m − 1)/2 pairs, its row has R taxa, and its column C.
A taxon gains a triplet for each pair in a cell outside its row and column, together with each third
taxon outside the rows and columns of both. With primes for the cell of the pair, it thus gains

    Σ p′ · ((n − R − C + m) + (m′ − R′ − C′) + the two cells where these rows and columns cross)

Sums over whole rows and columns give this for each cell in constant time.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..triplets.tiles import outline
from .vertices import inner_vertices

# Products of the two numbers of leaves. Between the first two, the shapes of the trees decide.
_PAINTED_FROM = 400**2
_PAIRED_UP_TO = 5_000**2  # a very wide vertex then takes some 300 MB
_PAIRS_FOR_A_PAINTING = 10

# Sums over the cells of a row: of p, of p · (m − R − C), and of m · (the column's other pairs).
_PAIRS, _WEIGHTED, _CROSSING = range(3)


def shared_quartets_by_leaf(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> Ints:
    """Count the shared quartets that each leaf of `stream` is in, by the quicker of two methods.

    `image` has each leaf's number in the query, counted from 1, or 0 if the query lacks the leaf.
    """
    pairs = query_leaves * len(image)
    if pairs >= _PAINTED_FROM:
        from .quartets_by_painting import paintings, shared_by_painting

        fewest_paintings = min(paintings(query, query_leaves), paintings(stream, len(image)))
        if pairs > min(_PAIRS_FOR_A_PAINTING * fewest_paintings, _PAIRED_UP_TO):
            return shared_by_painting(query, query_leaves, stream, image)
    return shared_by_vertex_pairs(query, query_leaves, stream, image)


@kernel
def shared_by_vertex_pairs(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> Ints:
    """Count as `shared_quartets_by_leaf` does, in a time that is the product of the two sizes."""
    leaves = len(image)
    tree = inner_vertices(query, query_leaves)
    begins, _, _ = outline(stream, leaves)
    counterparts = np.full(query_leaves, -1, np.int64)  # of each leaf of the query, in `stream`
    for leaf in range(leaves):
        if image[leaf]:
            counterparts[image[leaf] - 1] = leaf

    row_of = np.empty(leaves, np.int64)  # −1 for a leaf that the query lacks
    shared = np.zeros(leaves, np.int64)
    for vertex in range(len(tree.first_row) - 1):
        # Branches with one taxon all behave alike, and share one row after the others.
        rows = tree.first_row[vertex + 1] - tree.first_row[vertex]
        for leaf in range(leaves):
            row_of[leaf] = rows if image[leaf] else -1
        for row in range(rows):
            start, stop, is_rest = tree.rows[tree.first_row[vertex] + row]
            # The branch is the run itself, or else what lies before the run and after it.
            first_start = 0 if is_rest else start
            first_stop = start if is_rest else stop
            second_stop = query_leaves if is_rest else 0
            for run_start, run_stop in ((first_start, first_stop), (stop, second_stop)):
                for place in range(run_start, run_stop):
                    counterpart = counterparts[tree.leaves[place]]
                    if counterpart >= 0:
                        row_of[counterpart] = row
        _add_vertex(stream, begins, row_of, rows, shared)
    return shared


@kernel
def _add_vertex(stream: Ints, begins: Ints, row_of: Ints, rows: int, shared: Ints) -> None:
    """Add what each leaf gains from one vertex of the query, paired with each one of `stream`."""
    leaves = len(row_of)
    root = leaves + len(begins) - 1

    # Count the taxa below each vertex, by row and in all.
    counts = np.zeros((root + 1, rows + 1), np.int64)
    sizes = np.zeros(root + 1, np.int64)
    for leaf in range(leaves):
        if row_of[leaf] >= 0:
            counts[leaf, row_of[leaf]] = 1
            sizes[leaf] = 1
    most_columns = 0
    for cluster, begin in enumerate(begins):
        most_columns = max(most_columns, stream[begin] + 1)
        for position in range(begin + 1, begin + 1 + stream[begin]):
            sizes[leaves + cluster] += sizes[stream[position]]
            for row in range(rows + 1):
                counts[leaves + cluster, row] += counts[stream[position], row]

    gains = np.zeros_like(counts)  # for each taxon of that row that lies below that vertex
    row_sums = np.empty((rows + 1, 3), np.int64)
    cells = np.empty((most_columns, rows + 1), np.int64)
    for cluster, begin in enumerate(begins):
        vertex = leaves + cluster
        columns = stream[begin] + 1  # the children, and last the branch above
        row_sums[:] = 0
        all_pairs = all_weighted = 0
        for has_sums in range(2):  # one pass makes the sums, and the next gives out the gains
            for column in range(columns):
                is_up = column == columns - 1
                child = vertex if is_up else np.int64(stream[begin + 1 + column])
                column_size = sizes[root] - sizes[vertex] if is_up else sizes[child]
                for row in range(rows + 1):
                    cells[column, row] = (
                        counts[root, row] - counts[vertex, row] if is_up else counts[child, row]
                    )

                column_pairs = column_weighted = column_crossing = 0
                for row in range(rows):
                    cell = cells[column, row]
                    pairs = cell * (cell - 1) // 2
                    weighted = pairs * (cell - counts[root, row] - column_size)
                    column_pairs += pairs
                    column_weighted += weighted
                    if has_sums:
                        column_crossing += cell * (row_sums[row, _PAIRS] - pairs)
                    else:
                        row_sums[row, _PAIRS] += pairs
                        row_sums[row, _WEIGHTED] += weighted
                if not has_sums:
                    all_pairs += column_pairs
                    all_weighted += column_weighted
                    for row in range(rows):
                        cell = cells[column, row]
                        row_sums[row, _CROSSING] += cell * (column_pairs - cell * (cell - 1) // 2)
                    continue

                for row in range(rows + 1):
                    is_single = row == rows  # each taxon there is a row by itself
                    cell = 1 if is_single else cells[column, row]
                    row_size = 1 if is_single else counts[root, row]
                    pairs = cell * (cell - 1) // 2
                    weighted = pairs * (cell - row_size - column_size)
                    # The sum outside a row and a column is the whole less both, plus their cell.
                    pairs_outside = all_pairs - row_sums[row, _PAIRS] - column_pairs + pairs
                    gain = (sizes[root] - row_size - column_size + cell) * pairs_outside
                    gain += all_weighted - row_sums[row, _WEIGHTED] - column_weighted + weighted
                    gain += column_crossing
                    if not is_single:
                        # Both crossing sums include this very cell, which does not count.
                        pairs_in_line = row_sums[row, _PAIRS] + column_pairs - 2 * pairs
                        gain += row_sums[row, _CROSSING] - cell * pairs_in_line
                    # The branch above is all taxa, less those below the vertex.
                    gains[root, row] += gain * is_up
                    gains[child, row] += -gain if is_up else gain

    # Hand the gains down to the leaves.
    for cluster in range(len(begins) - 1, -1, -1):
        begin = begins[cluster]
        for position in range(begin + 1, begin + 1 + stream[begin]):
            for row in range(rows + 1):
                gains[stream[position], row] += gains[leaves + cluster, row]
    for leaf in range(leaves):
        if row_of[leaf] >= 0:
            shared[leaf] += gains[leaf, row_of[leaf]]

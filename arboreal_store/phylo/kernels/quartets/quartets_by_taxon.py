"""In how many shared quartets each taxon takes part.

They are the triplets that the two trees share when both are rooted at that taxon. A pair of
vertices adds to these an amount that depends only on the two branches in which the taxon lies.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..triplets.tiles import outline
from .shared_quartets import inner_vertices

# Products of the two numbers of leaves. Between these, the shapes of the trees decide.
_PAINTED_FROM = 400**2
_PAIRED_UP_TO = 5_000**2  # a very wide vertex then takes some 300 MB
_PAIRS_FOR_A_PAINTING = 10


def shared_quartets_by_leaf(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> Ints:
    """For each leaf of `stream`, whose number in the query is `image` − 1, or which it lacks."""
    pairs = query_leaves * len(image)
    if pairs >= _PAINTED_FROM:
        from .quartets_by_painting import paintings, shared_by_painting

        least = min(paintings(query, query_leaves), paintings(stream, len(image)))
        if pairs > min(_PAIRS_FOR_A_PAINTING * least, _PAIRED_UP_TO):
            return shared_by_painting(query, query_leaves, stream, image)
    return shared_by_vertex_pairs(query, query_leaves, stream, image)


@kernel
def shared_by_vertex_pairs(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> Ints:
    leaves, tree = len(image), inner_vertices(query, query_leaves)
    begins, _, _ = outline(stream, leaves)
    own_leaf = np.full(query_leaves, -1, np.int64)
    for leaf in range(leaves):
        if image[leaf]:
            own_leaf[image[leaf] - 1] = leaf
    branch, result = np.empty(leaves, np.int64), np.zeros(leaves, np.int64)
    for vertex in range(len(tree.first_row) - 1):
        # Branches with one taxon all behave alike, and share the last number.
        rows = tree.first_row[vertex + 1] - tree.first_row[vertex]
        for leaf in range(leaves):
            branch[leaf] = rows if image[leaf] else -1
        for row in range(rows):
            start, stop, is_rest = tree.rows[tree.first_row[vertex] + row]
            for first, last in (
                (start * (1 - is_rest), start if is_rest else stop),
                (stop, query_leaves * is_rest),
            ):
                for place in range(first, last):
                    if own_leaf[tree.leaves[place]] >= 0:
                        branch[own_leaf[tree.leaves[place]]] = row
        _add_vertex(stream, begins, branch, rows, result)
    return result


@kernel
def _add_vertex(stream: Ints, begins: Ints, branch: Ints, rows: int, result: Ints) -> None:
    leaves = len(branch)
    root = leaves + len(begins) - 1
    counts = np.zeros((root + 1, rows + 1), np.int64)
    gains, size = np.zeros_like(counts), np.zeros(root + 1, np.int64)
    for leaf in range(leaves):
        if branch[leaf] >= 0:
            counts[leaf, branch[leaf]] = size[leaf] = 1
    widest = 0
    for cluster, at in enumerate(begins):
        widest = max(widest, stream[at] + 1)
        for position in range(at + 1, at + 1 + stream[at]):
            size[leaves + cluster] += size[stream[position]]
            for row in range(rows + 1):
                counts[leaves + cluster, row] += counts[stream[position], row]

    # For each row: Σ p, Σ p·β, and Σ p·m over its cells, where p = C(m, 2) and β = m − R − C.
    by_row, m = np.empty((rows + 1, 3), np.int64), np.empty((widest, rows + 1), np.int64)
    for cluster, at in enumerate(begins):
        own, columns = leaves + cluster, stream[at] + 1
        by_row[:] = 0
        pairs = weighted = 0
        for step in range(2):  # the sums, and then what each cell's taxa gain
            for column in range(columns):
                is_up = column == columns - 1
                child = own if is_up else np.int64(stream[at + 1 + column])
                width = size[root] - size[own] if is_up else size[child]
                own_pairs = own_weighted = across = 0
                for row in range(rows + 1):
                    m[column, row] = (
                        counts[root, row] - counts[own, row] if is_up else counts[child, row]
                    )
                for row in range(rows):
                    both = m[column, row]
                    p = both * (both - 1) // 2
                    own_pairs += p
                    own_weighted += p * (both - counts[root, row] - width)
                    if step:
                        across += both * (by_row[row, 0] - p)
                    else:
                        by_row[row, 0] += p
                        by_row[row, 1] += p * (both - counts[root, row] - width)
                if not step:
                    pairs, weighted = pairs + own_pairs, weighted + own_weighted
                    for row in range(rows):
                        both = m[column, row]
                        by_row[row, 2] += both * (own_pairs - both * (both - 1) // 2)
                    continue
                for row in range(rows + 1):
                    is_single = row == rows
                    both, height = (1, 1) if is_single else (m[column, row], counts[root, row])
                    p = both * (both - 1) // 2
                    rest = pairs - by_row[row, 0] - own_pairs + p
                    gain = (size[root] - height - width + both) * rest
                    gain += weighted - by_row[row, 1] - own_weighted + p * (both - height - width)
                    gain += across
                    if not is_single:
                        gain += by_row[row, 2] - both * (by_row[row, 0] + own_pairs - 2 * p)
                    gains[root, row] += gain * is_up
                    gains[child, row] += -gain if is_up else gain

    for cluster in range(len(begins) - 1, -1, -1):
        at = begins[cluster]
        for position in range(at + 1, at + 1 + stream[at]):
            for row in range(rows + 1):
                gains[stream[position], row] += gains[leaves + cluster, row]
    for leaf in range(leaves):
        if branch[leaf] >= 0:
            result[leaf] += gains[leaf, branch[leaf]]

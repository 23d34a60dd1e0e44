"""How unevenly a table detects the pairs that are surely related.

The likelihood takes each pair as an independent piece of evidence. In real tables, two clades tend
to be detected or missed as a whole, so a large block of missing pairs can be a single event. The
table itself shows how far that goes: a block in which some pairs are seen is related, and yet it
may lack far more pairs than chance allows. A root must stand out from such blocks.
"""

import numpy as np
from scipy.special import rel_entr

from ..arrays import Floats
from ..kernels.paths.marked_tree import MarkedTree, depth_first
from ..kernels.paths.pairs import tally_by_vertex
from .workbench import Rating, Workbench

_MARGIN = 3  # in a very patchy table, a root needs so many times the evidence of any related block


def patchiness(bench: Workbench, tree: MarkedTree, rating: Rating, penalty: float) -> float:
    """Give the factor by which evidence is divided, for the tree that was rated last.

    It is 1 unless a related block lacks so many pairs that it would pass for a root.
    """
    pairs, seen, expected = _related_blocks(bench, tree, rating).T
    is_short = (seen > 0.5) & (seen < expected)
    deficits = rel_entr(seen, expected) + rel_entr(pairs - seen, pairs - expected)
    greatest = float(deficits.max(where=is_short, initial=0))
    return max(1.0, 1 + _MARGIN * (greatest / penalty - 1))


def _related_blocks(bench: Workbench, tree: MarkedTree, rating: Rating) -> Floats:
    """Count the pairs between each two sides of each vertex: related, seen, and expected."""
    leaving, meeting = crossing_pairs(bench, tree, rating)
    ports = depth_first(tree, 0)[1:]
    # What a subtree does not share with its sibling, it shares with the rest of the tree.
    with_rest = leaving[ports // 3] - meeting[tree.across[ports] // 3]
    blocks: Floats = np.concatenate((meeting[bench.leaves :], with_rest))
    return blocks.clip(min=0)


def crossing_pairs(bench: Workbench, tree: MarkedTree, rating: Rating) -> tuple[Floats, Floats]:
    """Count the pairs that leave each vertex towards leaf 0, and those that meet at the vertex.

    Each count has three columns: the related pairs, those that are seen, and those expected to be.
    """
    squares = bench.distances, bench.paths, bench.related, bench.meeting
    leaving, meeting = tally_by_vertex(*squares, rating.detection.chances())
    # The pairs that leave a subtree are those that leave its halves, unless they meet at its top.
    for port in depth_first(tree, 0)[::-1].tolist():
        leaving[port // 3] -= 2 * meeting[port // 3]
        leaving[tree.across[port] // 3] += leaving[port // 3]
    return leaving, meeting

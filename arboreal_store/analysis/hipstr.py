"""The highest independent posterior subtree reconstruction, of Baele and others (2025).

Each clade may be divided in any way in which some tree divides it. Of all trees that can be put
together like that, this finds the one whose clade frequencies have the greatest product.
"""

import numpy as np

from ..phylo.arrays import Ints, Mask, offsets
from ..phylo.kernels.splits.refinement import nest
from ..phylo.kernels.splits.subtrees import best_occurrences
from .tally import Tally


def best_subtrees(tally: Tally, is_counted: Mask, taxon_count: int) -> Ints:
    """Give the sets of the best tree. `is_counted` says which members have any weight."""
    numbers, members, runs = tally.occurrences()

    # The root of each member is an occurrence too, of one more clade that has all taxa.
    root = len(tally.frequencies)
    member_count = len(is_counted)
    clades = np.append(np.full(member_count, root), numbers)
    members = np.append(np.arange(member_count), members)
    starts = np.append(np.zeros(member_count, np.int64), runs[:, 0])
    sizes = np.append(np.full(member_count, taxon_count), runs[:, 1])
    parents = _parents(members * taxon_count + starts, sizes)

    counted = np.flatnonzero(is_counted[members])
    small_sizes = sizes[counted].astype(np.min_scalar_type(taxon_count))  # which sort quickest
    by_size = counted[np.argsort(small_sizes, kind="stable")]
    logs = np.append(tally.log_frequencies(), 0)
    chosen = best_occurrences(by_size, sizes, clades, parents, logs)

    # Only the children of chosen occurrences can be in the tree.
    children = np.flatnonzero((parents >= 0) & (chosen[clades[parents]] == parents))
    children = children[np.argsort(clades[parents[children]])]
    bounds = offsets(np.bincount(clades[parents[children]], minlength=root + 1))
    kept = [root]
    for clade in kept:  # the list grows while it is read
        kept += clades[children[bounds[clade] : bounds[clade + 1]]].tolist()
    return np.array(kept[1:], np.int64)


def _parents(starts: Ints, sizes: Ints) -> Ints:
    """Give each run the smallest run around it, or −1."""
    # One more run is put around all others, so that they form a single tree.
    top = len(starts)
    sizes = np.append(sizes, (starts + sizes).max() + 1)
    starts = np.append(starts, 0)
    parents = np.full(len(starts), top)
    nest(np.lexsort((-sizes, starts)), starts, sizes, parents)
    return np.where(parents == top, -1, parents)[:top]

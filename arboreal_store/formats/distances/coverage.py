"""Whether a pair that a table lacks had no hit, or was never compared."""

import numpy as np

from ...phylo.model.table import PairMask
from ..text.decoding import Text
from .layouts import PairLayout


def never_compared(
    listed: PairMask, layout: PairLayout, clusters: list[str], text: Text
) -> PairMask:
    """Mark the absent pairs that the program never compared. Other absent pairs are unrelated.

    `listed[x, y]` is true if some row has x in its first column and y in its second. `clusters`
    gives each taxon's group, where the program has already found the groups to be unrelated.
    """
    absent = ~(listed | listed.T)
    np.fill_diagonal(absent, False)
    if layout.lists_misses:
        groups = np.unique(clusters, return_inverse=True)[1]
        same_cluster: PairMask = groups[:, None] == groups
        return absent & same_cluster

    is_query = listed.any(axis=1)
    is_reference = listed.any(axis=0)
    no_pairs = np.zeros_like(absent)
    # A taxon that is in both sets of a search finds itself. In half a square it need not.
    if (is_query & is_reference & ~np.diagonal(listed)).any():
        return no_pairs
    across_sets = np.outer(is_query, is_reference) | np.outer(is_reference, is_query)
    absent_within_a_set: PairMask = absent & ~across_sets
    if not absent_within_a_set.any() or _is_a_search(~absent, layout):
        return absent_within_a_set
    text.warn(
        "the table has no pair of two taxa from its first column, or of two from its second, and "
        "such pairs were taken as unrelated. If the table compares queries with references, these "
        "pairs were never compared, and the roots and groups found from it mean nothing"
    )
    return no_pairs


def _is_a_search(present: PairMask, layout: PairLayout) -> bool:
    """Tell a search of queries from a few hits that fall into two sets by chance."""
    partners = present.sum(axis=1) - 1
    if layout.queries == "always" or (layout.queries == "perhaps" and partners.max() > 1):
        return True
    # With as many pairs as taxa there is a ring, which a complete table of hits would have closed.
    pair_count = partners.sum() // 2
    return bool(pair_count >= len(partners))

"""Whether a pair that a table lacks had no hit, or was never compared."""

import numpy as np

from ...phylo.model.table import PairMask
from ..text.decoding import Text
from .layouts import PairLayout


def never_compared(
    listed: PairMask, layout: PairLayout, clusters: list[str], text: Text
) -> PairMask:
    """`listed` is true where a row has one taxon in its first column and the other in its second.

    `clusters` are the groups, if any, between which the program has found no likeness.
    """
    absent = ~(listed | listed.T)
    np.fill_diagonal(absent, False)
    if layout.lists_misses:
        groups = np.unique(clusters, return_inverse=True)[1]
        same_cluster: PairMask = groups[:, None] == groups
        return absent & same_cluster
    is_query, is_reference = listed.any(axis=1), listed.any(axis=0)
    nothing = np.zeros_like(absent)
    # A taxon that is in both sets of a search finds itself. In half a square it need not.
    if (is_query & is_reference & ~np.diagonal(listed)).any():
        return nothing
    within: PairMask = absent & ~(
        np.outer(is_query, is_reference) | np.outer(is_reference, is_query)
    )
    if not within.any() or _is_a_search(~absent, layout):
        return within
    text.warn(
        "no pair lies within its first column or within its second, and such pairs were taken as "
        "unrelated; if it compares queries with references, they were never compared, and its "
        "roots and groups mean nothing"
    )
    return nothing


def _is_a_search(present: PairMask, layout: PairLayout) -> bool:
    """A few hits among all pairs can fall into two sets by chance, too."""
    partners = present.sum(axis=1) - 1
    if layout.queries == "always" or (layout.queries == "perhaps" and partners.max() > 1):
        return True
    # With as many pairs as taxa there is a ring, which a complete table of hits would have closed.
    return bool(partners.sum() // 2 >= len(partners))

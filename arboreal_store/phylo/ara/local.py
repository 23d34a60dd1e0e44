"""The smallest witnesses, on three or four taxa.

A wrong triplet often trips a stage far from itself, so once a stage has failed these are
sought first.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from ..arrays import Ints, Mask, locate
from ..kernels.reconstruction.system_passes import first_unclosed
from ..systems.system import chunks, decode, encode
from .ties import Ties
from .witness import NoNetwork, Witness, sentence, written


def local_refusal(ties: Ties) -> NoNetwork | None:
    """Find two triplets that conflict, or that imply a third which is absent."""
    return _two_on_three_taxa(ties) or _absent_consequence(ties)


def _are_present(ties: Ties, codes: Ints) -> Mask:
    _, present = locate(ties.triplets, codes)
    return present


def _two_on_three_taxa(ties: Ties) -> NoNetwork | None:
    for chunk in chunks(ties.triplets):
        x, y, z = decode(chunk)
        for rivals in encode(x, z, y), encode(y, z, x):
            clashes = np.flatnonzero(_are_present(ties, rivals))
            if len(clashes):
                first = clashes[0]
                items = written(ties.taxa, (chunk[first], rivals[first]))
                return NoNetwork(
                    f"{sentence(items)} conflict: three taxa can be resolved in one way only",
                    Witness("conflict", items),
                )
    return None


def _rules(x: int, y: int, c: int, d: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Given xy|c, yield the pairs (premise, conclusion) that hold in every arboreal network."""
    for a, b in permutations((x, y)):
        yield encode(a, d, c), encode(b, d, c)
        yield encode(a, c, d), encode(b, c, d)
        yield encode(c, d, a), encode(c, d, b)


def _absent_consequence(ties: Ties) -> NoNetwork | None:
    position = first_unclosed(ties.triplets)
    if position < 0:
        return None
    code = int(ties.triplets[position])
    other_leaves = np.delete(np.arange(len(ties.taxa)), decode(code))
    for premises, conclusions in _rules(*decode(code), other_leaves):
        broken = np.flatnonzero(_are_present(ties, premises) & ~_are_present(ties, conclusions))
        if len(broken):
            first = broken[0]
            return _broken_rule(ties, (code, int(premises[first])), int(conclusions[first]))
    return None


def _broken_rule(ties: Ties, premises: tuple[int, int], conclusion: int) -> NoNetwork:
    items = written(ties.taxa, premises)
    implied = written(ties.taxa, [conclusion])
    implication = f"{sentence(items)} together imply {sentence(implied)}"
    x, y, z = decode(conclusion)
    rivals = np.array([encode(x, z, y), encode(y, z, x)])
    conflicting = written(ties.taxa, rivals[_are_present(ties, rivals)])
    if conflicting:
        return NoNetwork(
            f"{implication}, which conflicts with {sentence(conflicting)}",
            Witness("conflict", items + conflicting),
        )
    return NoNetwork(f"{implication}, which is missing", Witness("missing", items, implied))

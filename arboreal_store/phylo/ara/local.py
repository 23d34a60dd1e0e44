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
    return _two_on_a_triple(ties) or _unclosed(ties)


def _held(ties: Ties, codes: Ints) -> Mask:
    return locate(ties.triplets, codes)[1]


def _two_on_a_triple(ties: Ties) -> NoNetwork | None:
    for chunk in chunks(ties.triplets):
        x, y, z = decode(chunk)
        for rival in encode(x, z, y), encode(y, z, x):
            for at in np.flatnonzero(_held(ties, rival))[:1]:
                items = written(ties.taxa, (chunk[at], rival[at]))
                return NoNetwork(
                    f"{sentence(items)} conflict: three taxa can be resolved in one way only",
                    Witness("conflict", items),
                )
    return None


def _rules(x: int, y: int, c: int, d: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Given xy|c, the pairs (premise, conclusion) that hold in every arboreal network."""
    for a, b in permutations((x, y)):
        yield encode(a, d, c), encode(b, d, c)
        yield encode(a, c, d), encode(b, c, d)
        yield encode(c, d, a), encode(c, d, b)


def _unclosed(ties: Ties) -> NoNetwork | None:
    position = first_unclosed(ties.triplets)
    if position < 0:
        return None
    code = int(ties.triplets[position])
    others = np.delete(np.arange(len(ties.taxa)), decode(code))
    for premises, conclusions in _rules(*decode(code), others):
        for at in np.flatnonzero(_held(ties, premises) & ~_held(ties, conclusions))[:1]:
            items = written(ties.taxa, (code, premises[at]))
            implied = written(ties.taxa, [conclusions[at]])
            x, y, z = decode(int(conclusions[at]))
            rivals = np.array([encode(x, z, y), encode(y, z, x)])
            because = f"{sentence(items)} together imply {sentence(implied)}"
            if against := written(ties.taxa, rivals[_held(ties, rivals)]):
                return NoNetwork(
                    f"{because}, which conflicts with {sentence(against)}",
                    Witness("conflict", items + against),
                )
            return NoNetwork(f"{because}, which is missing", Witness("missing", items, implied))
    return None

"""A numbering of the vertices that depends on the topology alone, and its digest.

Digests are stored, so every choice made here is part of the store's format.
"""

import json
from collections import Counter
from functools import lru_cache
from hashlib import blake2b, sha256

import numpy as np

from ..arrays import Ints

Children = tuple[tuple[int, ...], ...]

_MODULUS = 2**44 - 17
_MOST_FREE_CHOICES = 64


def canonical(leaves: int, inner: list[list[int]]) -> Children:
    """The children of every vertex, renumbered canonically with children before parents."""
    order, number = numbering(leaves, inner)
    result: list[tuple[int, ...]] = [()] * leaves
    for old in order:
        if len(children := inner[old - leaves]) == 2:  # nearly all, and much quicker this way
            one, other = number[children[0]], number[children[1]]
            result.append((one, other) if one < other else (other, one))
        else:
            result.append(tuple(sorted(number[child] for child in children)))
    return tuple(result)


def numbering(leaves: int, inner: list[list[int]]) -> tuple[list[int], list[int]]:
    """The inner vertices in canonical order, and the new number of every vertex.

    A vertex weighs one more than its children together, so the order of weights is topological.
    With scattered leaf weights it seldom has ties; colour refinement breaks those.
    """
    weights = leaf_weight_array(leaves).tolist()
    for children in inner:
        weight = 1
        for child in children:
            weight += weights[child]
        weights.append(weight)
    vertices = range(leaves, len(weights))
    if len(set(weights)) == len(weights):
        order = sorted(vertices, key=weights.__getitem__)
    else:
        colours = _distinct_colours(leaves, inner)
        order = sorted(vertices, key=lambda vertex: (weights[vertex], colours[vertex]))
    number = list(range(len(weights)))
    for new, old in enumerate(order, leaves):
        number[old] = new
    return order, number


def digest(keys: tuple[str, ...], inner: Ints) -> str:
    """SHA-256 of the taxa and the numbered arcs, so equal digests mean isomorphic networks.

    `inner` has for each inner vertex the number of its children, and then those.
    """
    return sha256(taxa_digest(keys) + inner.astype("<u4").tobytes()).hexdigest()


@lru_cache(maxsize=16)
def taxa_digest(keys: tuple[str, ...]) -> bytes:
    return sha256(json.dumps(keys).encode()).digest()


@lru_cache(maxsize=64)
def leaf_weight_array(leaves: int) -> Ints:
    """(leaf + 2)¹¹ mod `_MODULUS`, plus 1. Up to the limit on leaves, products fit in 64 bits."""
    base = weights = np.arange(2, leaves + 2, dtype=np.uint64)
    for _ in range(10):
        weights = weights * base % np.uint64(_MODULUS)
    return weights + np.uint64(1)


def _distinct_colours(leaves: int, inner: list[list[int]]) -> list[bytes]:
    """Colours that tell vertices apart by their place in the network.

    Refinement is enough for an arboreal network. With cycles, vertices can stay alike because
    the network is symmetric; then one is singled out, and it does not matter which.
    """
    below: list[list[int]] = [[] for _ in range(leaves)] + inner
    above: list[list[int]] = [[] for _ in below]
    for vertex, children in enumerate(below):
        for child in children:
            above[child].append(vertex)
    colours = [b"%d" % min(vertex, leaves) for vertex in range(len(below))]

    def sweep(vertices: range, neighbours: list[list[int]]) -> None:
        for v in vertices:
            seen = b",".join([colours[v], *sorted(colours[w] for w in neighbours[v])])
            colours[v] = blake2b(seen, digest_size=16).digest()

    for _ in range(_MOST_FREE_CHOICES):
        known = 0
        while known < (known := len(set(colours))) < len(colours):
            sweep(range(len(below)), below)
            sweep(range(len(below))[::-1], above)
        alike = [colour for colour, count in Counter(colours).items() if count > 1]
        if not alike:
            break
        colours[colours.index(min(alike))] += b"!"
    return colours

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
_EXPONENT = 11
_MOST_FREE_CHOICES = 64  # how often a vertex may be singled out among symmetric ones


def canonical(leaves: int, inner: list[list[int]]) -> Children:
    """Return the children of every vertex, renumbered canonically with children before parents."""
    order, number = numbering(leaves, inner)
    result: list[tuple[int, ...]] = [()] * leaves
    for old in order:
        children = inner[old - leaves]
        if len(children) == 2:  # true of nearly all vertices, and much quicker than sorting
            one, other = number[children[0]], number[children[1]]
            result.append((one, other) if one < other else (other, one))
        else:
            result.append(tuple(sorted(number[child] for child in children)))
    return tuple(result)


def numbering(leaves: int, inner: list[list[int]]) -> tuple[list[int], list[int]]:
    """Return the inner vertices in canonical order, and the new number of every vertex.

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
    """Hash the taxa and the numbered arcs, so that equal digests mean isomorphic networks.

    `inner` has for each inner vertex the number of its children, and then those.
    """
    return digest_of_bytes(taxa_digest(keys), inner.astype("<u4").tobytes())


def digest_of_bytes(of_taxa: bytes, inner: bytes) -> str:
    return sha256(of_taxa + inner).hexdigest()


@lru_cache(maxsize=16)
def taxa_digest(keys: tuple[str, ...]) -> bytes:
    return sha256(json.dumps(keys).encode()).digest()


@lru_cache(maxsize=64)
def leaf_weight_array(leaves: int) -> Ints:
    """Return the weight of each leaf, which is (leaf + 2)¹¹ mod `_MODULUS`, plus 1.

    Up to the limit on leaves, each product fits in 64 bits.
    """
    base = weights = np.arange(2, leaves + 2, dtype=np.uint64)
    for _ in range(_EXPONENT - 1):
        weights = weights * base % np.uint64(_MODULUS)
    return weights + np.uint64(1)


def _distinct_colours(leaves: int, inner: list[list[int]]) -> list[bytes]:
    """Find colours that tell vertices apart by their place in the network.

    Refinement is enough for an arboreal network. With cycles, vertices can stay alike because
    the network is symmetric; then one is singled out, and it does not matter which.
    """
    below: list[list[int]] = [[] for _ in range(leaves)] + inner
    above: list[list[int]] = [[] for _ in below]
    for vertex, children in enumerate(below):
        for child in children:
            above[child].append(vertex)
    # At first each leaf has its own colour, and all inner vertices share one.
    colours = [b"%d" % min(vertex, leaves) for vertex in range(len(below))]
    for _ in range(_MOST_FREE_CHOICES):
        _refine(colours, below, above)
        shared = [colour for colour, count in Counter(colours).items() if count > 1]
        if not shared:
            break
        singled_out = colours.index(min(shared))
        colours[singled_out] += b"!"
    return colours


def _refine(colours: list[bytes], below: list[list[int]], above: list[list[int]]) -> None:
    """Recolour upwards and downwards, until all colours differ or their number stops growing."""
    upwards = range(len(colours))
    count_before = 0
    count = len(set(colours))
    while count_before < count < len(colours):
        _recolour(colours, upwards, below)
        _recolour(colours, upwards[::-1], above)
        count_before = count
        count = len(set(colours))


def _recolour(colours: list[bytes], vertices: range, neighbours: list[list[int]]) -> None:
    """Give each vertex in turn a hash of its colour and of its neighbours' colours."""
    for vertex in vertices:
        around = sorted(colours[neighbour] for neighbour in neighbours[vertex])
        signature = b",".join([colours[vertex], *around])
        colours[vertex] = blake2b(signature, digest_size=16).digest()

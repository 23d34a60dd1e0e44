"""Networks of A(X): at random, near a given one, or all of them.

With each hybrid merged into its child, a network of A(X) is a set of clusters in which roots have
two children, other clusters two or more, and the undirected graph is a tree.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product
from random import Random

from ...errors import InputError, LimitError, UsageError
from ...limits import LEAVES
from .network import Network, network_from_clusters

_MOST_ENUMERATED = 7


def _labels(taxa: int | Sequence[str]) -> list[str]:
    count = taxa if isinstance(taxa, int) else len(taxa)
    if not 2 <= count <= LEAVES:
        raise UsageError(f"a network has from 2 to {LEAVES:,} leaves, not {count:,}")
    return [f"t{leaf + 1}" for leaf in range(taxa)] if isinstance(taxa, int) else list(taxa)


def random_network(
    taxa: int | Sequence[str], roots: int = 1, *, seed: int | Random | None = None
) -> Network:
    """A network of A(X) with so many roots, in which every tree vertex has two children.

    `taxa` are labels, or their number. The leaves are dealt into one random tree for each root,
    and each tree after the first also takes in a random clade of the earlier ones.
    """
    labels = _labels(taxa)
    if not 1 <= roots < len(labels):
        raise UsageError(f"{len(labels)} leaves allow from 1 to {len(labels) - 1} roots")
    random = seed if isinstance(seed, Random) else Random(seed)
    leaves = random.sample(range(len(labels)), len(labels))
    cuts = [0, *sorted(random.sample(range(2, len(labels)), roots - 1)), len(labels)]
    clusters: list[list[int]] = []
    clades: list[int] = []
    for root in range(roots):
        loose = leaves[cuts[root] : cuts[root + 1]]
        taken = [random.choice(clades)] if clades else []
        clades += loose
        loose += taken
        while len(loose) > 1:
            pair = []
            for _ in range(2):
                at = random.randrange(len(loose))
                loose[at], loose[-1] = loose[-1], loose[at]
                pair.append(loose.pop())
            loose.append(len(labels) + len(clusters))
            clades.append(loose[-1])
            clusters.append(pair)
        clades.pop()
    return network_from_clusters(labels, clusters)


def random_neighbour(
    network: Network, moves: int = 1, *, seed: int | Random | None = None
) -> Network:
    """The network after so many random nearest-neighbour interchanges.

    An interchange swaps a child of a vertex with a sibling of that vertex. A banyan network has
    none, so there two leaves change places.
    """
    if not network.arboreal:
        raise InputError("near neighbours are made for arboreal networks, and this one has cycles")
    random = seed if isinstance(seed, Random) else Random(seed)
    labels, leaves = list(network.taxa), len(network.taxa)
    children = [list(below) for below in network.children]
    parents = [list(above) for above in network.parents]
    inner = [v for v in range(leaves, len(children)) if len(children[v]) > 1 and parents[v]]
    for _ in range(moves):
        if not inner:
            one, other = random.sample(range(leaves), 2)
            labels[one], labels[other] = labels[other], labels[one]
            continue
        vertex = top = random.choice(inner)
        while len(children[parent := random.choice(parents[top])]) == 1:
            top = parent
        sibling = random.choice([child for child in children[parent] if child != top])
        child = random.choice(children[vertex])
        for moved, old, new in (child, vertex, parent), (sibling, parent, vertex):
            children[old].remove(moved)
            children[new].append(moved)
            parents[moved][parents[moved].index(old)] = new
    return network_from_clusters(labels, children[leaves:])


def all_networks(taxa: int | Sequence[str]) -> Iterator[Network]:
    """Every network of A(X) once, for up to 7 taxa."""
    labels = _labels(taxa)
    if len(labels) > _MOST_ENUMERATED:
        raise LimitError(f"A(X) is listed for up to {_MOST_ENUMERATED} leaves; ask for a sample")
    for branches in _around(tuple(range(1, len(labels))), "leaf"):
        clusters: list[list[int]] = []
        stack = [(0, branch) for branch in branches]
        while stack:
            near, (direction, (leaf, further)) = stack.pop()
            far = len(labels) + len(clusters) if leaf is None else leaf
            if leaf is None:
                clusters.append([])
            tail, head = (near, far) if direction == "down" else (far, near)
            clusters[tail - len(labels)].append(head)
            stack += [(far, branch) for branch in further]
        yield network_from_clusters(labels, clusters)


# Seen from leaf 0, the undirected tree branches at each vertex into parts with disjoint leaves.
# A branch is the direction of its arc and the vertex at its far end: a leaf or None, with that
# vertex's own branches.
_Branch = tuple[str, tuple[int | None, tuple["_Branch", ...]]]


@cache
def _branches(leaves: tuple[int, ...], direction: str) -> list[_Branch]:
    ends = [(None, rest) for rest in _around(leaves, "child" if direction == "down" else "parent")]
    found: list[_Branch] = [(direction, end) for end in ends]
    if direction == "down":
        for leaf in leaves:
            others = tuple(other for other in leaves if other != leaf)
            found += [(direction, (leaf, rest)) for rest in _around(others, "leaf")]
    return found


def _around(leaves: tuple[int, ...], role: str) -> Iterator[tuple[_Branch, ...]]:
    """The further branches of a leaf, or of a cluster reached as a child or as a parent."""
    for parts in _partitions(leaves):
        for directions in product(("up", "down"), repeat=len(parts)):
            up, down = directions.count("up"), directions.count("down")
            if {"leaf": not down, "child": down > 1, "parent": down == 1 or (down and up)}[role]:
                yield from product(*map(_branches, parts, directions))


def _partitions(leaves: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], ...]]:
    if not leaves:
        yield ()
    for size in range(len(leaves)):
        for companions in combinations(leaves[1:], size):
            rest = tuple(leaf for leaf in leaves[1:] if leaf not in companions)
            for parts in _partitions(rest):
                yield ((leaves[0], *companions), *parts)

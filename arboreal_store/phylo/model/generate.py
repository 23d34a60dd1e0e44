"""Networks of A(X): at random, near a given one, or all of them.

With each hybrid merged into its child, a network of A(X) is a set of clusters in which roots have
two children, other clusters two or more, and the undirected graph is a tree.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, pairwise, product
from random import Random
from typing import NamedTuple

from ...errors import InputError, LimitError, UsageError
from ...limits import LEAVES
from .network import Network, network_from_clusters

_MOST_ENUMERATED = 7


def _labels(taxa: int | Sequence[str]) -> list[str]:
    count = taxa if isinstance(taxa, int) else len(taxa)
    if not 2 <= count <= LEAVES:
        raise UsageError(f"a network has from 2 to {LEAVES:,} tips, not {count:,}")
    return [f"t{leaf + 1}" for leaf in range(taxa)] if isinstance(taxa, int) else list(taxa)


def random_network(
    taxa: int | Sequence[str], roots: int = 1, *, seed: int | Random | None = None
) -> Network:
    """Make a random tree, or a random arboreal network with several roots.

    The taxa are dealt into one random tree for each root, and each tree after the first also takes
    in a random clade of the earlier ones. Every inner node that is not a hybrid has two children,
    and the network is `encoded`.

    Parameters
    ----------
    taxa : int or sequence of str
        The labels of the tips, or their number, which gives the labels t1, t2 and so on.
    roots : int, default 1
        The number of roots, which must be less than the number of taxa.
    seed : int or random.Random, optional
        The same seed gives the same network. Default: a new network each time.

    Returns
    -------
    Network
        The network, without branch lengths.

    Raises
    ------
    UsageError
        If the number of taxa or of roots is out of range.
    InputError
        If a label is empty or repeated.

    Examples
    --------
    >>> network = arb.random_network(10, roots=2, seed=1)
    >>> len(network.taxa), len(network.roots)
    (10, 2)
    """
    labels = _labels(taxa)
    leaf_count = len(labels)
    if not 1 <= roots < leaf_count:
        raise UsageError(f"a network of {leaf_count} tips has from 1 to {leaf_count - 1} roots")
    random = seed if isinstance(seed, Random) else Random(seed)
    shuffled = random.sample(range(leaf_count), leaf_count)
    # The first tree takes in no clade, so it needs two leaves.
    cuts = [0, *sorted(random.sample(range(2, leaf_count), roots - 1)), leaf_count]
    clusters: list[list[int]] = []
    clades: list[int] = []  # the vertices that a later tree may take in
    for start, stop in pairwise(cuts):
        unjoined = shuffled[start:stop]
        taken_in = [random.choice(clades)] if clades else []
        clades += unjoined
        unjoined += taken_in
        while len(unjoined) > 1:
            parent = leaf_count + len(clusters)
            clusters.append([_pop_at_random(unjoined, random), _pop_at_random(unjoined, random)])
            unjoined.append(parent)
            clades.append(parent)
        clades.pop()  # the root must stay one
    return network_from_clusters(labels, clusters)


def _pop_at_random(vertices: list[int], random: Random) -> int:
    position = random.randrange(len(vertices))
    vertices[position], vertices[-1] = vertices[-1], vertices[position]
    return vertices.pop()


def random_neighbour(
    network: Network, moves: int = 1, *, seed: int | Random | None = None
) -> Network:
    """Change a tree or an arboreal network by random nearest-neighbour interchanges (NNI).

    An interchange swaps a child of a node with a sibling of that node. A `banyan` network allows
    none, so there two tips change places instead.

    Parameters
    ----------
    network : Network
        The network to start from. It does not change.
    moves : int, default 1
        The number of interchanges. A later one may undo an earlier one.
    seed : int or random.Random, optional
        The same seed gives the same network. Default: a new network each time.

    Returns
    -------
    Network
        The new topology, without branch lengths or annotations.

    Raises
    ------
    InputError
        If the network has cycles.

    Examples
    --------
    >>> tree = arb.parse("(((a,b),c),d);")
    >>> arb.random_neighbour(tree, seed=1) == tree
    False
    """
    if not network.arboreal:
        raise InputError("near neighbours are made for arboreal networks, and this one has cycles")
    random = seed if isinstance(seed, Random) else Random(seed)
    labels = list(network.taxa)
    leaves = len(labels)
    children = [list(below) for below in network.children]
    parents = [list(above) for above in network.parents]
    inner = range(leaves, len(children))
    pivots = [vertex for vertex in inner if len(children[vertex]) > 1 and parents[vertex]]
    for _ in range(moves):
        if pivots:
            _interchange(random.choice(pivots), children, parents, random)
        else:
            one, other = random.sample(range(leaves), 2)
            labels[one], labels[other] = labels[other], labels[one]
    return network_from_clusters(labels, children[leaves:])


def _interchange(
    vertex: int, children: list[list[int]], parents: list[list[int]], random: Random
) -> None:
    """Swap a random child of the vertex with a random sibling of the vertex."""
    top = vertex
    parent = random.choice(parents[top])
    while len(children[parent]) == 1:  # a hybrid has no other child, so look above it
        top = parent
        parent = random.choice(parents[top])
    sibling = random.choice([child for child in children[parent] if child != top])
    child = random.choice(children[vertex])
    for moved, old_parent, new_parent in (child, vertex, parent), (sibling, parent, vertex):
        children[old_parent].remove(moved)
        children[new_parent].append(moved)
        parents[moved][parents[moved].index(old_parent)] = new_parent


def all_networks(taxa: int | Sequence[str]) -> Iterator[Network]:
    """Iterate over all `encoded` networks on up to 7 taxa.

    These are the arboreal networks in which every root has two children and no hybrid is the child
    of a hybrid. Huber and St. John call this class A(X).

    Parameters
    ----------
    taxa : int or sequence of str
        The labels of the tips, or their number, which gives the labels t1, t2 and so on.

    Yields
    ------
    Network
        Each network once.

    Raises
    ------
    UsageError
        If there are fewer than 2 taxa.
    LimitError
        If there are more than 7 taxa.

    Examples
    --------
    >>> sum(len(network.roots) == 1 for network in arb.all_networks(3))
    3
    """
    labels = _labels(taxa)
    if len(labels) > _MOST_ENUMERATED:
        raise LimitError(
            f"all networks can be listed only for up to {_MOST_ENUMERATED} tips; "
            "ask for a random sample instead"
        )
    other_leaves = tuple(range(1, len(labels)))
    for branches in _branchings(other_leaves, "leaf"):
        yield network_from_clusters(labels, _clusters(branches, len(labels)))


class _Branch(NamedTuple):
    """Seen from leaf 0, the undirected tree branches at each vertex into disjoint leaf sets."""

    direction: str  # "up" to a parent, or "down" to a child
    leaf: int | None  # the vertex at the far end, or None if that is a cluster
    further: tuple["_Branch", ...]  # the branches that go on from the far end


def _clusters(branches: tuple[_Branch, ...], leaves: int) -> list[list[int]]:
    """Return the children of each cluster, from the branches at leaf 0."""
    clusters: list[list[int]] = []
    stack = [(0, branch) for branch in branches]
    while stack:
        near, branch = stack.pop()
        far = branch.leaf
        if far is None:
            far = leaves + len(clusters)
            clusters.append([])
        if branch.direction == "down":
            clusters[near - leaves].append(far)
        else:
            clusters[far - leaves].append(near)
        stack += [(far, further) for further in branch.further]
    return clusters


@cache
def _branches(leaves: tuple[int, ...], direction: str) -> list[_Branch]:
    """List every branch that starts in this direction and leads to just these leaves."""
    role = "child" if direction == "down" else "parent"
    branches = [_Branch(direction, None, further) for further in _branchings(leaves, role)]
    if direction == "down":
        for leaf in leaves:
            others = tuple(other for other in leaves if other != leaf)
            branches += [_Branch("down", leaf, further) for further in _branchings(others, "leaf")]
    return branches


def _branchings(leaves: tuple[int, ...], role: str) -> Iterator[tuple[_Branch, ...]]:
    """Yield each way to go on to these leaves from a vertex with this role."""
    for parts in _partitions(leaves):
        for directions in product(("up", "down"), repeat=len(parts)):
            if _is_allowed(role, directions.count("up"), directions.count("down")):
                yield from product(*map(_branches, parts, directions))


def _is_allowed(role: str, further_parents: int, further_children: int) -> bool:
    """Whether a leaf, or a cluster reached as a child or as a parent, may go on in this way."""
    if role == "leaf":
        return further_children == 0
    if role == "child":
        return further_children > 1
    # It was reached from one child, and a root must have just two.
    return further_children == 1 or (further_children > 1 and further_parents > 0)


def _partitions(leaves: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], ...]]:
    if not leaves:
        yield ()
    for size in range(len(leaves)):
        for companions in combinations(leaves[1:], size):
            rest = tuple(leaf for leaf in leaves[1:] if leaf not in companions)
            for parts in _partitions(rest):
                yield ((leaves[0], *companions), *parts)

"""The definitions, followed literally and slowly, for the fast code to be held against.

A triplet is (x, y, z) and a duet (x, y), with x < y.
"""

from itertools import combinations, product

import networkx as nx


def system(network):
    graph = nx.DiGraph(network.arcs())
    label = dict(enumerate(network.taxa))
    below = {v: {label[w] for w in nx.descendants(graph, v) | {v} if w in label} for v in graph}
    roots = [v for v in graph if not graph.in_degree(v)]
    if network.arboreal:
        triplets = {t for root in roots for t in _triplets_under(graph, root, label)}
    else:
        triplets = _embedded_triplets(graph, label)
    pairs = {tuple(sorted(below[root])) for root in roots if len(below[root]) == 2}
    return triplets | {pair for pair in pairs if not any(set(pair) < set(t) for t in triplets)}


def _triplets_under(tree, root, label):
    """z is not below the last common ancestor of x and y."""
    paths = nx.single_source_shortest_path(tree, root)
    paths = {label[v]: set(path) for v, path in paths.items() if v in label}
    return {
        (x, y, z)
        for x, y in combinations(sorted(paths), 2)
        for z in paths
        if not paths[x] & paths[y] <= paths[z]
    }


def _embedded_triplets(graph, label):
    """Those of every forest that is left when each hybrid keeps one parent."""
    hybrids = [v for v in graph if graph.in_degree(v) > 1]
    found = set()
    for parents in product(*(list(graph.predecessors(h)) for h in hybrids)):
        kept = dict(zip(hybrids, parents, strict=True))
        forest = nx.DiGraph([(a, b) for a, b in graph.edges if kept.get(b, a) == a])
        for root in (v for v in forest if not forest.in_degree(v)):
            found |= _triplets_under(forest, root, label)
    return found


def items(listed):
    return {(*sorted(each[:2]), *each[2:]) for each in listed}


def sides(first, second, taxa):
    """The two systems as they are counted, for networks or systems."""
    one, other = (system(x) if hasattr(x, "arcs") else items(x) for x in (first, second))
    if taxa == "all":
        return one, other
    common = set(first.taxa) & set(second.taxa)
    return {t for t in one if set(t) <= common}, {t for t in other if set(t) <= common}


def distance(first, second, taxa="all"):
    one, other = sides(first, second, taxa)
    return len(one ^ other)


def isomorphic(first, second):
    same = nx.algorithms.isomorphism.categorical_node_match("label", "")
    return nx.is_isomorphic(first.to_networkx(), second.to_networkx(), node_match=same)

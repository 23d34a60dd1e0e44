"""The definitions, followed literally and slowly, for the fast code to be held against.

A triplet is (x, y, z) and a duet (x, y), with x < y.
"""

from collections import Counter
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


def splits(network):
    """Both sides of every edge of the underlying tree."""
    tree, label = nx.Graph(network.arcs()), dict(enumerate(network.taxa))
    found = set()
    for edge in tree.edges:
        parts = nx.connected_components(nx.restricted_view(tree, [], [edge]))
        found.add(frozenset(frozenset(label[v] for v in part if v in label) for part in parts))
    return found


def clusters(network):
    return {network.leaves_below(vertex) for vertex in range(len(network.children))}


def items_on(subject, taxa, metric):
    if metric == "triplet":
        every = system(subject) if hasattr(subject, "arcs") else items(subject)
        return {each for each in every if set(each) <= taxa}
    if metric == "rooted-rf":
        return {
            cluster & taxa for cluster in clusters(subject) if 2 <= len(cluster & taxa) < len(taxa)
        }
    cut = [[side & taxa for side in split] for split in splits(subject)]
    if metric == "rf":
        return {frozenset(split) for split in cut if min(map(len, split)) >= 2}
    pairs = ([combinations(sorted(side), 2) for side in split] for split in cut)
    return {tuple(sorted(quartet)) for pair in pairs for quartet in product(*pair)}


def sides(first, second, taxa, metric="triplet"):
    """The two sets of items as they are counted, for networks or systems."""
    common = set(first.taxa) & set(second.taxa)
    return [items_on(x, set(x.taxa) if taxa == "all" else common, metric) for x in (first, second)]


def distance(first, second, taxa="all", metric="triplet"):
    one, other = sides(first, second, taxa, metric)
    return len(one ^ other)


def split_lengths(tree, taxa):
    """The summed length of the branches that divide these taxa in each way."""
    found = {}
    for _, head, length in tree.to_networkx().edges(data="length"):
        below = tree.leaves_below(head) & taxa
        if below and below != taxa:
            split = frozenset((below, frozenset(taxa - below)))
            found[split] = found.get(split, 0) + length
    return found


def length_distance(first, second, taxa, metric):
    """The distance, and what it would be if the trees shared no split."""
    common = set(first.taxa) & set(second.taxa)
    one, other = (
        split_lengths(x, set(x.taxa) if taxa == "all" else common) for x in (first, second)
    )
    power = {"weighted-rf": 1, "branch-score": 2}[metric]
    differences = [one.get(split, 0) - other.get(split, 0) for split in one | other]
    return [
        sum(abs(value) ** power for value in values) ** (1 / power)
        for values in (differences, [*one.values(), *other.values()])
    ]


def isomorphic(first, second):
    same = nx.algorithms.isomorphism.categorical_node_match("label", "")
    return nx.is_isomorphic(first.to_networkx(), second.to_networkx(), node_match=same)


def table_system(taxa, distances, tie=0):
    """`distances` has each related pair, as a frozenset."""
    found = set()
    for x, y in combinations(sorted(taxa), 2):
        if (own := distances.get(frozenset((x, y)))) is not None:
            thirds = {z: [distances.get(frozenset((w, z))) for w in (x, y)] for z in taxa}
            thirds = {z: both for z, both in thirds.items() if None not in both}
            found |= {(x, y, z) for z, both in thirds.items() if min(both) - own > tie}
            found |= set() if thirds else {(x, y)}
    return found


def distances(network, random):
    """Twice the height of each pair's last common ancestor, for random heights."""
    heights, found = [], {}
    for vertex, below in enumerate(network.children):
        heights.append(max(heights[v] for v in below) + random.uniform(0.01, 1) if below else 0)
        for pair in combinations(network.leaves_below(vertex), 2):
            found.setdefault(frozenset(pair), 2 * heights[vertex])
    return found


def compatible(one, other, metric):
    """Whether one tree can have both clusters, or both splits."""
    if metric == "rooted-rf":
        return one <= other or other <= one or not one & other
    return any(not side & other_side for side in one for other_side in other)


def greedy(trees, weights, taxa, metric):
    """The most frequent sets first. Equal ones go by the first tree that has them."""
    frequencies = {}
    for tree, weight in zip(trees, weights, strict=True):
        for each in items_on(tree, taxa, metric):
            frequencies[each] = frequencies.get(each, 0) + weight
    kept = {}
    for each in sorted(frequencies, key=lambda each: -frequencies[each]):
        if all(compatible(each, other, metric) for other in kept):
            kept[each] = frequencies[each] / sum(weights)
    return kept


def rooted_concordance(reference, trees, cluster):
    """Of a binary reference: the decisive trees, and those with each resolution around the edge."""
    vertex = next(v for v in range(len(reference.children)) if reference.leaves_below(v) == cluster)
    sibling = reference.leaves_below(reference.parents[vertex][0]) - cluster
    one, other = map(reference.leaves_below, reference.children[vertex])
    decisive = [
        tree for tree in trees if all(part & set(tree.taxa) for part in (one, other, sibling))
    ]
    return len(decisive), {
        group: sum(group & set(tree.taxa) in clusters(tree) for tree in decisive)
        for group in (cluster, one | sibling, other | sibling)
    }


def topology_weights(tree, groups, topologies):
    """The share of the picks that show each topology, and then of those that show none."""

    def on_groups(all_splits, group_of):
        sides = (
            [frozenset(group_of[tip] for tip in side if tip in group_of) for side in split]
            for split in all_splits
        )
        return frozenset(frozenset(pair) for pair in sides if min(map(len, pair)) > 1)

    tree_splits = splits(tree)
    picks = list(product(*groups.values()))
    shown = Counter(on_groups(tree_splits, dict(zip(pick, groups, strict=True))) for pick in picks)
    names = {name: name for name in groups}
    counts = [shown[on_groups(splits(topology), names)] for topology in topologies]
    return [count / len(picks) for count in (*counts, len(picks) - sum(counts))]

"""Quartets of gene trees, listed one by one, and random gene trees to list them from."""

from collections import Counter
from itertools import combinations, pairwise
from math import exp, prod

import networkx as nx


def random_gene(random, labels, polytomies=0.2):
    """Give a tree as Newick, and as a graph whose edges have their length and support."""
    graph = nx.Graph()
    graph.add_nodes_from(labels)
    subtrees = [(label, label) for label in labels]
    while len(subtrees) > 1:
        random.shuffle(subtrees)
        # The top gets three branches, as in an unrooted tree.
        is_wide = len(subtrees) == 3 or (len(subtrees) > 4 and random.random() < polytomies)
        size = 3 if is_wide else 2
        node, parts = len(graph), []
        for child, text in subtrees[:size]:
            length, support = random.randint(0, 40) / 100, random.randint(0, 100)
            graph.add_edge(node, child, length=length, support=support / 100)
            parts.append(f"{text}{'' if child in labels else support}:{length}")
        subtrees[:size] = [(node, f"({','.join(parts)})")]
    return subtrees[0][1] + ";", graph


def weighted_quartets(graph, weigh):
    """Yield each resolved quartet as two pairs of tips, with its weight."""
    tips = [node for node in graph if isinstance(node, str)]
    paths = dict(nx.all_pairs_shortest_path(graph))

    def edges(first, second):
        return {frozenset(edge) for edge in pairwise(paths[first][second])}

    for a, *others in combinations(tips, 4):
        for b in others:
            c, d = (tip for tip in others if tip != b)
            if set(paths[a][b]) & set(paths[c][d]):
                continue
            weight = 1
            if weigh in ("support", "both"):
                middle = edges(a, c) & edges(b, d)
                weight *= 1 - prod(1 - graph.edges[tuple(edge)]["support"] for edge in middle)
            if weigh in ("length", "both"):
                outer = edges(a, b) | edges(c, d)
                weight *= exp(-sum(graph.edges[tuple(edge)]["length"] for edge in outer))
            yield (a, b), (c, d), weight


def pooled(graphs, weights, weigh, species_of=lambda tip: tip):
    """Add up the weights of the quartets, by the species of their two pairs."""
    total = Counter()
    for graph, gene_weight in zip(graphs, weights, strict=True):
        for *pairs, weight in weighted_quartets(graph, weigh):
            key = tuple(frozenset(map(species_of, pair)) for pair in pairs)
            total[key] += gene_weight * weight
    return total


def literal_score(quartets, sides):
    """`sides` has one side of every branch of a species tree, with the branches to its tips."""

    def parts(side, first, second):
        return first <= side and not second & side

    return sum(
        weight
        for (first, second), weight in quartets.items()
        if any(parts(side, first, second) or parts(side, second, first) for side in sides)
    )


def sides_of(network):
    return [frozenset(network.leaves_below(vertex)) for vertex in range(len(network.children))]


def all_trees(species):
    """Yield the sides of every unrooted binary tree. No side has the first species."""
    if len(species) == 2:
        yield [frozenset(species[1:])]
        return
    new = frozenset(species[-1:])
    for sides in all_trees(species[:-1]):
        for split in sides:
            yield [side | new if side > split else side for side in sides] + [split | new, new]

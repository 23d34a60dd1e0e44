"""Trees as Newick text, made without the library, since some have a million leaves."""

from collections.abc import Iterator
from random import Random

Clusters = list[list[int]]
"""The children of each inner vertex. Leaves are −1, −2, …, and the root is last."""


def random_tree(leaves: int, seed: int, widest: int = 2) -> Clusters:
    random, loose, clusters = Random(seed), list(range(-leaves, 0)), []
    while len(loose) > 1:
        clusters.append([])
        for _ in range(min(len(loose), random.randint(2, widest))):
            at = random.randrange(len(loose))
            loose[at], loose[-1] = loose[-1], loose[at]
            clusters[-1].append(loose.pop())
        loose.append(len(clusters) - 1)
    return clusters


def caterpillar(leaves: int, seed: int) -> Clusters:
    first, *others = Random(seed).sample(range(-leaves, 0), leaves)
    return [[at - 1 if at else first, leaf] for at, leaf in enumerate(others)]


def related(base: Clusters, moves: int, seeds: range) -> Iterator[str]:
    """Each is so many random interchanges from the base."""
    above = {child: parent for parent, children in enumerate(base) for child in children}
    for seed in seeds:
        random, tree, moved = Random(seed), base.copy(), {}
        for _ in range(moves):
            vertex = random.randrange(len(tree) - 1)
            parent = moved.get(vertex, above[vertex])
            (sibling,), at = set(tree[parent]) - {vertex}, random.randrange(2)
            child = tree[vertex][at]
            tree[vertex], tree[parent] = [sibling, tree[vertex][1 - at]], [vertex, child]
            moved |= {sibling: vertex, child: parent}
        yield newick(tree)


def newick(tree: Clusters) -> str:
    parts, stack = [], [";\n", len(tree) - 1]
    while stack:
        if isinstance(top := stack.pop(), str):
            parts.append(top)
        elif top < 0:
            parts.append(str(-top))
        else:
            stack.append(")")
            for child in tree[top]:
                stack += child, ","
            stack[-1] = "("
    return "".join(parts)

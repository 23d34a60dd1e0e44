"""The best tree that can be put together from given nodes, by dynamic programming."""

from collections.abc import Iterable, Iterator

from .counting import QuartetCounter, node_score
from .unrooted_tree import Divisions

Node = tuple[int, int]  # the two parts of a clade


def best_of(nodes: Iterable[Node], counter: QuartetCounter, sampled_twice: int) -> Divisions:
    """Each part of a node must be a single species, or the clade of another node."""
    ordered = sorted(set(nodes), key=lambda parts: (sum(parts), parts))  # parts before wholes
    gains = counter.totals(
        [node_score(node, counter.everything, sampled_twice) for node in ordered]
    )
    best_scores: dict[int, float] = {}
    best_nodes: dict[int, Node] = {}
    for (first, second), gain in zip(ordered, gains, strict=True):
        clade = first | second
        score = gain + best_scores.get(first, 0) + best_scores.get(second, 0)
        if clade not in best_scores or score > best_scores[clade]:
            best_scores[clade] = score
            best_nodes[clade] = first, second

    clades = [counter.everything ^ 1]
    for clade in clades:
        clades += [part for part in best_nodes[clade] if part in best_nodes]
    return {clade: best_nodes[clade] for clade in clades}


def all_nodes(species_count: int) -> Iterator[Node]:
    """Yield the nodes of all trees that hang from species 0."""
    for clade in range(2, 1 << species_count, 2):
        part = clade
        while part := (part - 1) & clade:  # this runs through all subsets
            if part < clade ^ part:
                yield part, clade ^ part

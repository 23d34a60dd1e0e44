"""The order in which a topology is written or drawn: as near to that of its taxa as it allows."""

from collections.abc import Mapping, Sequence

from ..taxa import natural_order
from .canonical import Children
from .graph import Graph, columns

ArcData = Mapping[tuple[int, int], dict[str, str]]
"""The attributes of arcs, by their tail and head."""


def ordered_graph(
    taxa: Sequence[str], children: Children, names: Mapping[int, str], arc_data: ArcData
) -> Graph:
    """Turn a topology into a graph, with these names of inner vertices and attributes of arcs."""
    order = _vertex_order(taxa, children)
    place = {vertex: position for position, vertex in enumerate(order)}
    arcs = sorted(
        (place[tail], place[head]) for tail, below in enumerate(children) for head in below
    )
    leaves = len(taxa)
    labels = [taxa[vertex] if vertex < leaves else names.get(vertex, "") for vertex in order]
    rows = [arc_data.get((order[tail], order[head]), {}) for tail, head in arcs] if arc_data else []
    tails = [tail for tail, _ in arcs]
    heads = [head for _, head in arcs]
    return Graph(labels, tails, heads, {}, columns(rows))


def root_and_hybrid_names(
    taxa: Sequence[str], children: Children, roots: Sequence[int]
) -> dict[int, str]:
    """Name the roots R1, R2, … and then the hybrids H1, H2, …, as Newick comes to them."""
    place = {vertex: position for position, vertex in enumerate(_vertex_order(taxa, children))}
    ordered_roots = sorted(roots, key=place.__getitem__)
    hybrid_names: dict[int, str] = {}
    stack = ordered_roots[::-1]
    while stack:
        vertex = stack.pop()
        if vertex in hybrid_names:
            continue
        if len(children[vertex]) == 1:
            hybrid_names[vertex] = f"H{len(hybrid_names) + 1}"
        stack += sorted(children[vertex], key=place.__getitem__, reverse=True)
    root_names = {root: f"R{number}" for number, root in enumerate(ordered_roots, 1)}
    return root_names | hybrid_names


def _vertex_order(taxa: Sequence[str], children: Children) -> list[int]:
    """Sort the vertices by the first taxon below each, in the natural order of the taxa."""
    leaves = sorted(range(len(taxa)), key=lambda leaf: natural_order(taxa[leaf]))
    rank = [0] * len(taxa)
    for position, leaf in enumerate(leaves):
        rank[leaf] = position
    for below in children[len(taxa) :]:
        rank.append(min(rank[child] for child in below))
    return sorted(range(len(rank)), key=rank.__getitem__)

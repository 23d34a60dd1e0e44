"""A network in box-drawing characters."""

from .. import limits
from ..errors import LimitError
from ..phylo.model.network import Network, topology_graph
from .printable import printable


def sketch(network: Network) -> str:
    """One tree for each root. A hybrid is drawn once, and its other parents point to it."""
    _check_size(network)
    graph = topology_graph(network)
    arcs_out, arcs_in = graph.arcs_out(), graph.arcs_in()
    tags: dict[int, str] = {}
    rows: list[tuple[str, str]] = []
    # Each entry has what precedes a vertex in its own row, and in the rows below it.
    stack = [(root, "●", " ") for root in reversed(graph.roots())]
    while stack:
        vertex, lead, indent = stack.pop()
        children = [graph.heads[arc] for arc in arcs_out[vertex]]
        if vertex in tags:
            rows.append((lead, f"▷ {tags[vertex]}"))
        elif len(arcs_in[vertex]) > 1:
            tags[vertex] = tag = f"#H{len(tags) + 1}"
            stack.append((children[0], f"{lead}{tag}─", indent + " " * (len(tag) + 1)))
        elif not children:
            rows.append((lead, f" {printable(graph.labels[vertex])}"))
        else:
            stack.append((children[-1], indent + "└─", indent + "  "))
            stack += [(child, indent + "├─", indent + "│ ") for child in children[-2:0:-1]]
            stack.append((children[0], lead + "┬─", indent + "│ "))
    width = max(len(lead) for lead, _ in rows)
    return "\n".join(lead.ljust(width, "─") + end for lead, end in rows)


def _check_size(network: Network) -> None:
    """Every row is as wide as the deepest, so the text can grow with the square of the leaves."""
    tag = len(f"#H{len(network.hybrids)}─")
    widths = [0] * len(network.taxa)
    for below in network.children[len(widths) :]:
        widths.append(max(widths[child] for child in below) + (2 if len(below) > 1 else tag))
    rows = 1 + sum(len(below) - 1 for below in network.children if below)
    if rows * max(widths) > limits.SKETCH_CHARACTERS:
        raise LimitError(
            f"as text it would be {rows:,} rows of {max(widths):,} columns, past the limit of "
            f"{limits.SKETCH_CHARACTERS:,} characters; `arboreal export` writes it as Newick"
        )

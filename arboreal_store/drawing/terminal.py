"""A network in box-drawing characters."""

from .. import limits
from ..errors import LimitError
from ..phylo.model.network import Network, topology_graph
from .printable import printable


def sketch(network: Network) -> str:
    """Draw a tree or network as text, for a terminal.

    Each root has a tree of its own. A hybrid is drawn once, with a tag such as ``#H1``, and its
    other parents point to that tag. Branch lengths and supports are not shown.

    Parameters
    ----------
    network : Network
        The tree or network.

    Returns
    -------
    str
        The lines of the drawing, without a line break after the last.

    Raises
    ------
    LimitError
        If the network is so large and deep that the text would pass the limit for a sketch.

    Examples
    --------
    >>> print(arb.sketch(arb.parse("((Chimp,Human),Gorilla);")))
    ●┬─┬─ Chimp
     │ └─ Human
     └─── Gorilla
    """
    _check_size(network)
    graph = topology_graph(network)
    arcs_out = graph.arcs_out()
    arcs_in = graph.arcs_in()
    tags: dict[int, str] = {}  # of the hybrids that have been drawn
    rows: list[tuple[str, str]] = []  # the lines of each row, and the text at their end
    # With each vertex goes what precedes it in its own row, and what precedes the rows below it.
    stack = [(root, "●", " ") for root in reversed(graph.roots())]
    while stack:
        vertex, lead, indent = stack.pop()
        children = [graph.heads[arc] for arc in arcs_out[vertex]]
        if vertex in tags:
            rows.append((lead, f"▷ {tags[vertex]}"))
        elif len(arcs_in[vertex]) > 1:
            tag = f"#H{len(tags) + 1}"
            tags[vertex] = tag
            stack.append((children[0], f"{lead}{tag}─", indent + " " * (len(tag) + 1)))
        elif not children:
            rows.append((lead, f" {printable(graph.labels[vertex])}"))
        else:
            stack.append((children[-1], indent + "└─", indent + "  "))
            stack += [(child, indent + "├─", indent + "│ ") for child in reversed(children[1:-1])]
            stack.append((children[0], lead + "┬─", indent + "│ "))
    width = max(len(lead) for lead, _ in rows)
    return "\n".join(lead.ljust(width, "─") + text for lead, text in rows)


def _check_size(network: Network) -> None:
    """Every row is as wide as the deepest, so the text can grow with the square of the leaves."""
    tag_width = len(f"#H{len(network.hybrids)}─")
    widths = [0] * len(network.taxa)  # of the drawing from each vertex on
    for children in network.children[len(widths) :]:
        vertex_width = len("┬─") if len(children) > 1 else tag_width
        widths.append(vertex_width + max(widths[child] for child in children))
    row_count = 1 + sum(len(children) - 1 for children in network.children if children)
    if row_count * max(widths) > limits.SKETCH_CHARACTERS:
        raise LimitError(
            f"as text, this network would take {row_count:,} rows of {max(widths):,} columns, "
            f"past the limit of {limits.SKETCH_CHARACTERS:,} characters; `arboreal export` writes "
            "it as Newick"
        )

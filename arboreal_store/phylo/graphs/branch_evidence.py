"""What the gene trees say of a branch, as its comment.

Concordance counts have the keys that IQ-TREE uses, and quartet shares those of ASTRAL.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

from . import comments
from .graph import Columns, Graph

COUNT_KEYS = re.compile(r"gN|g[CD]F[\w/]*")
QUARTET_KEYS = re.compile(r"(?:q|f|pp)[123]|EN|localPP")
_COMMENTS = "comment", "lead_comment"


def counts_comment(
    decisive: float, concordant: float, first: float | None, second: float | None
) -> str:
    """Write the counts of one branch. Beside a polytomy, it has no `first` and `second`."""
    counts = {"gCF_N": concordant, "gDF1_N": first, "gDF2_N": second, "gN": decisive}
    entries = [f"{key}={count:.12g}" for key, count in counts.items() if count is not None]
    return f"[&{','.join(entries)}]"


def quartet_comment(
    q1: float, q2: float, q3: float, local_posterior: float, effective_genes: float
) -> str:
    values = {"q1": q1, "q2": q2, "q3": q3, "pp1": local_posterior, "EN": effective_genes}
    return "[&" + ",".join(f"{key}={value:.6g}" for key, value in values.items()) + "]"


def without_entries(graph: Graph, keys: re.Pattern[str]) -> Graph:
    """Remove the attributes, and the entries of comments, that have such a key."""

    def has_key(entry: str) -> bool:
        key, _, _ = entry.partition("=")
        return bool(keys.fullmatch(key.strip()))

    def cleaned(columns: Columns) -> Columns:
        kept = {name: column for name, column in columns.items() if not keys.fullmatch(name)}
        for name in kept.keys() & _COMMENTS:
            kept[name] = [comments.divide(text, has_key)[1] for text in kept[name]]
        return kept

    return replace(graph, vertex_data=cleaned(graph.vertex_data), arc_data=cleaned(graph.arc_data))


def with_comments(graph: Graph, comment_above: Mapping[int, str]) -> Graph:
    """Add these comments to the arcs above their vertices."""
    vertex_data = {name: list(column) for name, column in graph.vertex_data.items()}
    arc_data = {name: list(column) for name, column in graph.arc_data.items()}
    arcs_in = graph.arcs_in()
    for vertex, comment in comment_above.items():
        if not arcs_in[vertex]:
            continue
        # It joins a comment before the length, since most programs read only one there.
        place = arcs_in[vertex][0]
        column = arc_data.get("lead_comment")
        if not column or not column[place]:
            place = vertex
            column = vertex_data.setdefault("comment", [""] * len(graph.labels))
        column[place] = comments.combine(column[place], comment)
    return replace(graph, vertex_data=vertex_data, arc_data=arc_data)

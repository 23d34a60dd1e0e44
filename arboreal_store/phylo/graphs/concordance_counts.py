"""Gene concordance counts in the comment of a branch, under the keys that IQ-TREE uses."""

import re
from collections.abc import Mapping
from dataclasses import replace

from . import comments
from .graph import Graph

_KEY = re.compile(r"gN|g[CD]F[\w/]*")
_COMMENTS = "comment", "lead_comment"


def counts_comment(
    decisive: float, concordant: float, first: float | None, second: float | None
) -> str:
    """Write the counts of one branch. Beside a polytomy, it has no `first` and `second`."""
    counts = {"gCF_N": concordant, "gDF1_N": first, "gDF2_N": second, "gN": decisive}
    entries = [f"{key}={count:.12g}" for key, count in counts.items() if count is not None]
    return f"[&{','.join(entries)}]"


def with_counts(graph: Graph, comment_above: Mapping[int, str]) -> Graph:
    """Remove a graph's old counts, and write these comments on the arcs above their vertices."""
    vertex_data = _without_counts(graph.vertex_data)
    arc_data = _without_counts(graph.arc_data)
    arcs_in = graph.arcs_in()
    for vertex, comment in comment_above.items():
        if not arcs_in[vertex]:
            continue
        # The counts join a comment before the length, since most programs read only one there.
        place = arcs_in[vertex][0]
        column = arc_data.get("lead_comment")
        if not column or not column[place]:
            place = vertex
            column = vertex_data.setdefault("comment", [""] * len(graph.labels))
        column[place] = comments.combine(column[place], comment)
    return replace(graph, vertex_data=vertex_data, arc_data=arc_data)


def _without_counts(columns: Mapping[str, list[str]]) -> dict[str, list[str]]:
    kept = {name: column for name, column in columns.items() if not _KEY.fullmatch(name)}
    for name in kept.keys() & _COMMENTS:
        kept[name] = [comments.divide(text, _is_count)[1] for text in kept[name]]
    return kept


def _is_count(entry: str) -> bool:
    key, _, _ = entry.partition("=")
    return bool(_KEY.fullmatch(key.strip()))

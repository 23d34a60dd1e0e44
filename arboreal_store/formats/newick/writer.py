"""A graph as extended Newick, with one subtree for each root."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import count

from ...phylo.graphs.graph import Graph
from ...phylo.taxa import quoted
from ..export import Named, Output
from ..text.scanner import COMMENT
from .mentions import MARK, TAG, VALUE, arc_text, mark_text

_BARE = re.compile(r"""(?![$@][-+.\d])[^\s()\[\]{}<>:;,'"#%=\\\ufeff]*(?<!\$\d)""")
_COMMENTS = rf"(?:{COMMENT})*"
# What Newick has a place for, and the form that the text must have to stand there.
_FORMS = {
    "length": VALUE,
    "support": VALUE,
    "gamma": VALUE,
    "comment": _COMMENTS,
    "lead_comment": _COMMENTS,
    "reference_comment": _COMMENTS,
    "note": _COMMENTS,
    "tag": TAG,
    "reference": TAG,
    "mark": rf"(?:(?:{MARK}|[#$]\d+)\s*)+",
    "quoted": "yes",
    "stem": rf"(?::{_COMMENTS}{VALUE}?){{1,3}}{_COMMENTS}",
    "remark": rf"(?:[^\n()\[\];]|{COMMENT})*(?:[^\s()\[\];]\s*\([^\n()\[\]]* [^\n()\[\]]*\))?",
}
_OF_VERTEX = ("comment", "tag", "mark", "quoted", "stem")
_OF_ARC = (
    "length",
    "support",
    "gamma",
    "comment",
    "lead_comment",
    "reference",
    "reference_comment",
    "mark",
)


def write_newick(records: Iterable[Named], output: Output) -> Iterator[str]:
    for number, (name, graph) in enumerate(output.graphs(records)):
        if number and name:
            output.lost("the names of the records")
        data = _placed(graph.data, ("note", "remark"), "note")
        remark = data.get("remark", "")
        if remark and not re.fullmatch(rf"(?:\s|{COMMENT})*", remark):
            remark = f" [{remark.strip(', ')}]"  # bare text would trip other programs
        yield f"{data.get('note', '')}{newick_text(graph)}{remark}\n"


def leading_comments(graph: Graph) -> str:
    """Everything said of the graph as a whole, for a format that has no text after a tree."""
    return _placed(graph.data, ("note",), "note").get("note", "")


def newick_text(graph: Graph, spell: Callable[[int], str] | None = None) -> str:
    """`spell` gives the word for a vertex's label, where that is not as Newick has it."""
    arcs_out, arcs_in = graph.arcs_out(), graph.arcs_in()
    vertices = [_placed(graph.of_vertex(v), _OF_VERTEX, "comment") for v in range(len(arcs_in))]
    arcs = [_placed(graph.of_arc(at), _OF_ARC, "comment") for at in range(len(graph.tails))]
    given = {data.get("tag", "") for data in vertices}
    fresh = (tag for number in count(1) if (tag := f"#H{number}") not in given)
    tags: dict[int, str] = {}
    used = {""}
    written: set[int] = set()

    def name(vertex: int) -> str:
        """Hybrids without a tag of their own are numbered in the order of their first mention."""
        label, data = graph.labels[vertex], vertices[vertex]
        if vertex not in tags and (len(arcs_in[vertex]) > 1 or "tag" in data):
            own = data.get("tag", "")
            tags[vertex] = next(fresh) if own in used else own
            used.add(own)
        if spell:
            return spell(vertex)
        # After `a:1,` a bare number with no length would look like a decimal fraction.
        fraction = (
            "length" in graph.arc_data
            and not arcs_out[vertex]
            and re.fullmatch(r"\d+(?:[eE][-+]?\d+)?", label)
            and any("length" not in arcs[at] for at in arcs_in[vertex])
        )
        bare = _BARE.fullmatch(label) and not fraction and not (label and "quoted" in data)
        return label if bare else quoted(label)

    parts: list[str] = []
    stack: list[str | tuple[int, int]] = [";"]
    for root in reversed(graph.roots()):
        stack += [(root, -1), ","]
    stack.pop()
    while stack:
        if isinstance(top := stack.pop(), str):
            parts.append(top)
            continue
        vertex, at = top
        label, data, arc = name(vertex), vertices[vertex], arcs[at] if at >= 0 else {}
        tag = tags.get(vertex, "")
        if vertex in written or (
            "reference" in arc and any("reference" not in arcs[a] for a in arcs_in[vertex])
        ):
            tag = "#" + tag if arc.get("reference") == "#" + tag else tag
            label = "" if arcs_out[vertex] and re.fullmatch(VALUE, label) else label
            parts.append(label + tag + arc.get("reference_comment", "") + arc_text(arc))
            continue
        written.add(vertex)
        mark = mark_text(data.get("mark", ""))
        ending = arc_text(arc) if at >= 0 else data.get("stem", "")
        stack.append(label + tag + mark + data.get("comment", "") + ending)
        if arcs_out[vertex]:
            stack.append(")")
            for below in reversed(arcs_out[vertex]):
                stack += [(graph.heads[below], below), ","]
            stack[-1] = "("
    return "".join(parts)


def _placed(data: dict[str, str], names: tuple[str, ...], comment: str) -> dict[str, str]:
    """The attributes that Newick has a place for, with all others added to the comment."""
    if not data:
        return data
    placed = {n: v for n, v in data.items() if n in names and re.fullmatch(_FORMS[n], v)}
    others = [f"{_word(n)}={_word(v)}" for n, v in data.items() if n not in placed]
    if others:
        placed[comment] = placed.get(comment, "") + f"[&{','.join(others)}]"
    return placed


def _word(text: str) -> str:
    """As BEAST writes a value. What would end the comment or the quotes is percent-encoded."""
    text = re.sub(r'[\[\]"\n\r\0]|%(?=[0-9A-F]{2})', lambda m: f"%{ord(m[0]):02X}", text)
    return text if re.fullmatch(r"[-+\w.]+", text) else f'"{text}"'

"""A graph as extended Newick, with one subtree for each root."""

import re
from collections.abc import Callable, Iterable, Iterator
from string import ascii_letters, digits

from ...phylo.graphs.graph import Graph
from ...phylo.taxa import quoted
from ..export import Named, Output
from ..text.scanner import COMMENT
from .mentions import MARK, TAG, VALUE, arc_text, mark_text, unused_tags
from .packed_writer import PackedWriter

# A label that needs no quotes: it has no punctuation, and neither starts nor ends like a mark.
_BARE = re.compile(r"""(?![$@][-+.\d])[^\s()\[\]{}<>:;,'"#%=\\\ufeff]*(?<!\$\d)""")
_ALWAYS_BARE = ascii_letters + digits + "_.-+/|*"
_LIKE_A_FRACTION = re.compile(r"\d+(?:[eE][-+]?\d+)?")
_NO_ARC = -1  # above a root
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
    # What follows a root's label: up to three colons, with their numbers and comments.
    "stem": rf"(?::{_COMMENTS}{VALUE}?){{1,3}}{_COMMENTS}",
    # Text after the semicolon. It may end in words in parentheses, but not in what could be a tree.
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
    packed_writer = PackedWriter(_tip_words, _ALWAYS_BARE)
    for number, (name, graph) in enumerate(output.graphs(records)):
        if number and name:
            output.lost("the names of the records")
        data = _placed(graph.data, ("note", "remark"), "note")
        remark = data.get("remark", "")
        if remark and not re.fullmatch(rf"(?:\s|{COMMENT})*", remark):
            remark = f" [{remark.strip(', ')}]"  # bare text would trip other programs
        text = packed_writer.text(graph) or newick_text(graph)
        yield f"{data.get('note', '')}{text}{remark}\n"


def _tip_words(label: str) -> tuple[str, str, bool]:
    usual = label if _BARE.fullmatch(label) else quoted(label)
    return usual, quoted(label), bool(_LIKE_A_FRACTION.fullmatch(label))


def leading_comments(graph: Graph) -> str:
    """Put all data of the graph as a whole into comments, for a format with none after a tree."""
    return _placed(graph.data, ("note",), "note").get("note", "")


def newick_text(graph: Graph, spell: Callable[[int], str] | None = None) -> str:
    """Write one graph. `spell` gives the word for a vertex's label, if not as Newick has it."""
    return _GraphWriter(graph, spell).text()


class _GraphWriter:
    def __init__(self, graph: Graph, spell: Callable[[int], str] | None) -> None:
        self._graph = graph
        self._spell = spell
        self._arcs_out = graph.arcs_out()
        self._arcs_in = graph.arcs_in()
        self._vertex_data = [
            _placed(graph.of_vertex(vertex), _OF_VERTEX, "comment")
            for vertex in range(len(graph.labels))
        ]
        self._arc_data = [
            _placed(graph.of_arc(arc), _OF_ARC, "comment") for arc in range(len(graph.tails))
        ]
        self._new_tags = unused_tags({data.get("tag", "") for data in self._vertex_data})
        self._tag_of: dict[int, str] = {}
        self._kept_tags: set[str] = set()

    def text(self) -> str:
        parts: list[str] = []
        written: set[int] = set()
        # An entry is finished text, or a vertex to write, with the arc by which it is reached.
        stack: list[str | tuple[int, int]] = [";"]
        for root in reversed(self._graph.roots()):
            stack += [(root, _NO_ARC), ","]
        stack.pop()  # no comma stands before the first root
        while stack:
            entry = stack.pop()
            if isinstance(entry, str):
                parts.append(entry)
                continue
            vertex, arc = entry
            vertex_data = self._vertex_data[vertex]
            arc_data = {} if arc == _NO_ARC else self._arc_data[arc]
            label = self._spell(vertex) if self._spell else self._label(vertex)
            has_tag = len(self._arcs_in[vertex]) > 1 or "tag" in vertex_data
            tag = self._tag(vertex) if has_tag else ""
            # A hybrid's children are written under the same parent as in the file it came from.
            if vertex in written or ("reference" in arc_data and self._has_defining_arc(vertex)):
                parts.append(self._reference(vertex, label, tag, arc_data))
                continue
            written.add(vertex)
            mark = mark_text(vertex_data.get("mark", ""))
            ending = vertex_data.get("stem", "") if arc == _NO_ARC else arc_text(arc_data)
            stack.append(label + tag + mark + vertex_data.get("comment", "") + ending)
            if self._arcs_out[vertex]:
                stack.append(")")
                for arc_below in reversed(self._arcs_out[vertex]):
                    stack += [(self._graph.heads[arc_below], arc_below), ","]
                stack[-1] = "("  # in place of the comma before the first child
        return "".join(parts)

    def _label(self, vertex: int) -> str:
        label = self._graph.labels[vertex]
        was_quoted = label and "quoted" in self._vertex_data[vertex]
        # After `a:1,` a bare number with no length would look like a decimal fraction.
        looks_like_fraction = (
            "length" in self._graph.arc_data
            and not self._arcs_out[vertex]
            and _LIKE_A_FRACTION.fullmatch(label)
            and any("length" not in self._arc_data[arc] for arc in self._arcs_in[vertex])
        )
        if was_quoted or looks_like_fraction or not _BARE.fullmatch(label):
            return quoted(label)
        return label

    def _tag(self, vertex: int) -> str:
        """Give a hybrid the tag that it came with, or a new one if it has none of its own."""
        if vertex not in self._tag_of:
            tag = self._vertex_data[vertex].get("tag", "")
            if tag and tag not in self._kept_tags:
                self._kept_tags.add(tag)
            else:
                tag = next(self._new_tags)
            self._tag_of[vertex] = tag
        return self._tag_of[vertex]

    def _has_defining_arc(self, vertex: int) -> bool:
        return any("reference" not in self._arc_data[arc] for arc in self._arcs_in[vertex])

    def _reference(self, vertex: int, label: str, tag: str, arc_data: dict[str, str]) -> str:
        """Write a mention of a hybrid without its children."""
        if arc_data.get("reference") == "#" + tag:  # the file had ##H1 here
            tag = "#" + tag
        if self._arcs_out[vertex] and re.fullmatch(VALUE, label):  # a support, and not a name
            label = ""
        return label + tag + arc_data.get("reference_comment", "") + arc_text(arc_data)


def _placed(data: dict[str, str], names: tuple[str, ...], comment_key: str) -> dict[str, str]:
    """Keep the attributes that Newick has a place for, and add all others to the comment."""
    if not data:
        return data
    placed = {
        name: value
        for name, value in data.items()
        if name in names and re.fullmatch(_FORMS[name], value)
    }
    others = [
        f"{_comment_word(name)}={_comment_word(value)}"
        for name, value in data.items()
        if name not in placed
    ]
    if others:
        placed[comment_key] = placed.get(comment_key, "") + f"[&{','.join(others)}]"
    return placed


def _comment_word(text: str) -> str:
    """Write a value as BEAST does. What would end the comment or the quotes is percent-encoded."""
    text = re.sub(r'[\[\]"\n\r\0]|%(?=[0-9A-F]{2})', lambda match: f"%{ord(match[0]):02X}", text)
    return text if re.fullmatch(r"[-+\w.]+", text) else f'"{text}"'

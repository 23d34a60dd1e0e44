"""Graphviz DOT.

The reader is ours because pydot, which networkx uses, is too slow for large trees and does not
say where a fault lies.
"""

import html
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise, product

from ... import limits
from ...errors import InputError, LimitError
from ...phylo.graphs.graph import GraphBuilder
from ..entry import Entry, parsed_weight
from ..export import Named, Output, vertex_ids, without_newick_spelling
from ..text.decoding import Text
from ..text.scanner import Span

# Blanks, comments as in C++, and lines that start with #.
_IGNORED = r"(?:\s++|//[^\n]*+|/\*.*?\*/|(?m:^)\#[^\n]*+)*+"
# A name is in double quotes, or is HTML in angle brackets, or is a bare word or number.
_QUOTED = r'(?P<quoted>"(?:[^"\\]++|\\.)*+")'
_HTML = r"(?P<html><(?:[^<>]++|<[^<>]*+>)*+>)"
_WORD = r"(?P<word>(?:-(?=[.0-9]))?[\w.\x80-\U0010ffff]++)"
# Anything else is a sign. The end of the file is the empty sign.
_SIGN = r"(?P<sign>->|--|.|\Z)"
_TOKEN = re.compile(f"{_IGNORED}(?:{_QUOTED}|{_HTML}|{_WORD}|{_SIGN})", re.DOTALL)
# A backslash before a quote or a backslash, which group 1 keeps, or before a line break.
_BACKSLASH_ESCAPE = re.compile(r'\\(["\\])|\\\n')
_ENTITY = re.compile(r"&#?\w+;")

_KEYWORDS = ("digraph", "edge", "graph", "node", "strict", "subgraph")
_DEEPEST = 50  # subgraphs within subgraphs
# Sets and defaults multiply what is written: `{a b} -> {c d}` is four arcs. So the vertices, arcs
# and attributes that a file may stand for are limited to a budget, which grows with its length.
_BASE_BUDGET = 500_000
_BUDGET_PER_CHARACTER = 4


@dataclass(frozen=True)
class _Scope:
    """A scope is a graph or a subgraph, with the default attributes that hold in it."""

    builder: GraphBuilder
    depth: int = 0
    vertex_defaults: dict[str, str] = field(default_factory=dict)
    arc_defaults: dict[str, str] = field(default_factory=dict)


class _Parser:
    def __init__(self, text: str) -> None:
        self._span = Span(text, 1, 1)
        self._tokens = _TOKEN.finditer(text)
        self._token = next(self._tokens)
        self._strict = False  # in a strict graph, a repeated arc only adds its attributes
        self._strict_arcs: dict[tuple[str, str], dict[str, str]] = {}
        self._budget = _BASE_BUDGET + _BUDGET_PER_CHARACTER * len(text)

    def graphs(self) -> Iterator[Entry]:
        number = 0
        while self._token["sign"] != "":
            self._strict = self._accept("strict")
            self._strict_arcs = {}
            if self._accept("graph"):
                raise self._fault("the graph is undirected; a network must be a digraph, with ->")
            self._expect("digraph")
            name = "" if self._token["sign"] else self._id()
            builder = GraphBuilder()
            self._body(_Scope(builder))
            self._accept(";")
            number += 1
            parse = partial(builder.build, ids_are_labels=True)
            yield Entry(name, f"graph {number}", parse, weight=parsed_weight(parse))

    def _body(self, scope: _Scope) -> list[str]:
        """Read `{ … }`, and return the vertices named in it."""
        if scope.depth > _DEEPEST:
            raise self._fault(f"subgraphs are nested more than {_DEEPEST} deep")
        self._expect("{")
        vertices: list[str] = []
        while not self._accept("}"):
            if self._accept(";") or self._accept(","):
                continue
            if self._accept("node"):
                scope = replace(scope, vertex_defaults=scope.vertex_defaults | self._attributes())
            elif self._accept("edge"):
                scope = replace(scope, arc_defaults=scope.arc_defaults | self._attributes())
            elif self._accept("graph"):
                data = self._attributes()
                if not scope.depth:
                    scope.builder.data.update(data)
            else:
                vertices += self._statement(scope)
        return list(dict.fromkeys(vertices))

    def _statement(self, scope: _Scope) -> list[str]:
        """Read `a = b`, `a […]` or `a -> b -> … […]`, and return the vertices named in it."""
        ends = [self._end(scope)]
        if self._accept("="):
            value = self._id()
            if not scope.depth:
                scope.builder.data.update(dict.fromkeys(ends[0], value))
            return []
        while self._accept("->"):
            ends.append(self._end(scope))
        data = self._attributes()
        vertices = [vertex for end in ends for vertex in end]
        # The attributes belong to the arcs, if there are any.
        self._add_vertices(scope, vertices, data if len(ends) == 1 else {})
        self._add_arcs(scope.builder, ends, scope.arc_defaults | data)
        return vertices

    def _add_vertices(self, scope: _Scope, vertices: list[str], stated: dict[str, str]) -> None:
        for vertex in vertices:
            defaults = {} if vertex in scope.builder.numbers else scope.vertex_defaults
            data = defaults | stated
            self._spend(1, data)
            if data.get("label") == "\\N":  # which stands for the vertex's id
                del data["label"]
            scope.builder.vertex(vertex, data)

    def _add_arcs(self, builder: GraphBuilder, ends: list[list[str]], data: dict[str, str]) -> None:
        for tails, heads in pairwise(ends):
            self._spend(len(tails) * len(heads), data)
            if "invis" in data.get("style", ""):
                continue  # an invisible arc only steers the layout
            for arc in product(tails, heads):
                if arc in self._strict_arcs:
                    self._strict_arcs[arc] |= data
                    continue
                tail, head = arc[::-1] if data.get("dir") == "back" else arc
                arc_data = dict(data)
                builder.arc(tail, head, arc_data)
                if self._strict:
                    self._strict_arcs[arc] = arc_data

    def _spend(self, count: int, data: dict[str, str]) -> None:
        """Take `count` vertices or arcs, each with these attributes, from the budget."""
        self._budget -= count * (1 + len(data))
        if self._budget < 0 or count > limits.ARCS:
            raise LimitError(
                "the file's sets and defaults stand for too many branches and attributes. The "
                f"limit is {_BASE_BUDGET:,}, and {_BUDGET_PER_CHARACTER} more for each character "
                "of the file",
                self._place(),
            )

    def _end(self, scope: _Scope) -> list[str]:
        """Read one end of an arrow: a subgraph, or vertices with commas between them."""
        if self._accept("subgraph") and not self._token["sign"]:
            self._id()
        if self._token["sign"] == "{":
            return self._body(replace(scope, depth=scope.depth + 1))
        vertices = [self._vertex()]
        while self._accept(",") and self._vertex_is_next():
            vertices.append(self._vertex())
        return vertices

    def _vertex_is_next(self) -> bool:
        return self._token["sign"] is None and (self._token["word"] or "").lower() not in _KEYWORDS

    def _vertex(self) -> str:
        vertex = self._id()
        while self._accept(":"):
            self._id()  # a port
        return vertex

    def _attributes(self) -> dict[str, str]:
        data = {}
        while self._accept("["):
            while not self._accept("]"):
                if not self._accept(",") and not self._accept(";"):
                    name = self._id()
                    data[name] = self._id() if self._accept("=") else "true"
        return data

    def _id(self) -> str:
        token = self._token
        if token["sign"] is not None:
            raise self._fault(f"a name should stand here, not {self._described_token()}")
        self._token = next(self._tokens)
        if token["html"]:
            without_tags = re.sub("<[^<>]*>", "", token["html"][1:-1])
            return _decoded(without_tags.strip())
        if token["word"]:
            return token["word"]
        text = token["quoted"][1:-1]
        while self._accept("+"):
            if not self._token["quoted"]:
                raise self._fault("only quoted text can follow a +")
            text += self._token["quoted"][1:-1]
            self._token = next(self._tokens)
        return _decoded(_BACKSLASH_ESCAPE.sub(lambda match: match[1] or "", text))

    def _accept(self, wanted: str) -> bool:
        """Step over the next token if it is the wanted sign or keyword."""
        matches = wanted in (self._token["sign"], (self._token["word"] or "").lower())
        if matches:
            self._token = next(self._tokens)
        return matches

    def _expect(self, wanted: str) -> None:
        if not self._accept(wanted):
            raise self._fault(f"{wanted!r} should stand here, not {self._described_token()}")

    def _described_token(self) -> str:
        text = self._token[self._token.lastgroup or 0]
        return repr(text[:30]) if text else "the end of the file"

    def _place(self) -> str:
        return self._span.place(self._token.start(self._token.lastgroup or 0))

    def _fault(self, cause: str) -> InputError:
        return InputError(cause, self._place())


def _decoded(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def read_dot(text: Text) -> Iterator[Entry]:
    return _Parser(text.whole()).graphs()


def write_dot(records: Iterable[Named], output: Output) -> Iterator[str]:
    for name, graph in output.graphs(records):
        ids = list(map(_quoted, vertex_ids(graph)))
        lines = [f"digraph {_quoted(name)} {{"]
        if graph.data:
            lines.append(f"    graph{_attribute_list(graph.data)};")
        for vertex, label in enumerate(graph.labels):
            data = {"label": label} | graph.of_vertex(vertex)
            lines.append(f"    {ids[vertex]}{_attribute_list(data)};")
        for arc, (tail, head) in enumerate(zip(graph.tails, graph.heads, strict=True)):
            data = graph.of_arc(arc)
            if data.get("dir") == "back":  # the arc was turned round when it was read
                del data["dir"]
            lines.append(f"    {ids[tail]} -> {ids[head]}{_attribute_list(data)};")
        yield "\n".join(lines) + "\n}\n"


def _attribute_list(data: dict[str, str]) -> str:
    pairs = [
        f"{_key(name)}={_quoted(value)}" for name, value in without_newick_spelling(data).items()
    ]
    return f" [{', '.join(pairs)}]" if pairs else ""


def _key(name: str) -> str:
    return name if re.fullmatch("[a-z_]+", name) and name not in _KEYWORDS else _quoted(name)


def _quoted(text: str) -> str:
    """Graphviz reads backslashes and HTML entities even between quotes, so both are escaped."""
    text = re.sub(r'(["\\])', r"\\\1", text)
    text = re.sub(r"&(?=#?\w+;)", "&amp;", text)
    return f'"{text}"'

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
from ..export import Named, Output, meaningful, vertex_ids
from ..text.decoding import Text
from ..text.scanner import Span

_TOKEN = re.compile(
    r"""(?:\s++|//[^\n]*+|/\*.*?\*/|(?m:^)\#[^\n]*+)*+"""
    r"""(?:(?P<quoted>"(?:[^"\\]++|\\.)*+")|(?P<html><(?:[^<>]++|<[^<>]*+>)*+>)"""
    r"""|(?P<word>(?:-(?=[.0-9]))?[\w.\x80-\U0010ffff]++)|(?P<sign>->|--|.|\Z))""",
    re.DOTALL,
)
_DEEPEST = 50  # subgraphs within subgraphs
_KEYWORDS = ("digraph", "edge", "graph", "node", "strict", "subgraph")
_ENTITY = re.compile(r"&#?\w+;")
# Sets and defaults multiply what is written. So many vertices, arcs and attributes are let in.
_FREELY, _FOR_EACH_CHARACTER = 500_000, 4


@dataclass(frozen=True)
class _Scope:
    """A graph or a subgraph, with the defaults that hold in it."""

    builder: GraphBuilder
    depth: int = 0
    of_vertices: dict[str, str] = field(default_factory=dict)
    of_arcs: dict[str, str] = field(default_factory=dict)


class _Parser:
    def __init__(self, text: str) -> None:
        self._span = Span(text, 1, 1)
        self._tokens = _TOKEN.finditer(text)
        self._token = next(self._tokens)
        self._strict = False
        self._arcs: dict[tuple[str, str], dict[str, str]] = {}
        self._room = _FREELY + _FOR_EACH_CHARACTER * len(text)

    def graphs(self) -> Iterator[Entry]:
        number = 0
        while self._token["sign"] != "":
            self._strict, self._arcs = self._accept("strict"), {}
            if self._accept("graph"):
                raise self._fault("the graph is undirected; a network is a digraph, with ->")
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
        named: list[str] = []
        while not self._accept("}"):
            if self._accept(";") or self._accept(","):
                continue
            if self._accept("node"):
                scope = replace(scope, of_vertices=scope.of_vertices | self._attributes())
            elif self._accept("edge"):
                scope = replace(scope, of_arcs=scope.of_arcs | self._attributes())
            elif self._accept("graph"):
                data = self._attributes()
                scope.builder.data.update({} if scope.depth else data)
            else:
                named += self._statement(scope)
        return list(dict.fromkeys(named))

    def _statement(self, scope: _Scope) -> list[str]:
        builder, ends = scope.builder, [self._end(scope)]
        if self._accept("="):
            value = self._id()
            builder.data.update({} if scope.depth else dict.fromkeys(ends[0], value))
            return []
        while self._accept("->"):
            ends.append(self._end(scope))
        data = self._attributes()
        named = [vertex for end in ends for vertex in end]
        for vertex in named:
            own = {} if vertex in builder.numbers else scope.of_vertices
            own = own | data if len(ends) == 1 else dict(own)
            self._spend(1, own)
            if own.get("label") == "\\N":  # which stands for the vertex's id
                del own["label"]
            builder.vertex(vertex, own)
        data = scope.of_arcs | data
        for tails, heads in pairwise(ends):
            self._spend(len(tails) * len(heads), data)
            # An invisible arc only steers the layout.
            for arc in () if "invis" in data.get("style", "") else product(tails, heads):
                if self._strict and arc in self._arcs:
                    self._arcs[arc] |= data
                    continue
                tail, head = arc[::-1] if data.get("dir") == "back" else arc
                builder.arc(tail, head, own := dict(data))
                self._arcs |= {arc: own} if self._strict else {}
        return named

    def _spend(self, count: int, data: dict[str, str]) -> None:
        self._room -= count * (1 + len(data))
        if self._room < 0 or count > limits.ARCS:
            fault = self._fault(
                f"its sets and defaults stand for more arcs and attributes than the limit of "
                f"{_FREELY:,}, and {_FOR_EACH_CHARACTER} more for each character of the file"
            )
            raise LimitError(fault.cause, fault.place)

    def _end(self, scope: _Scope) -> list[str]:
        if self._accept("subgraph") and not self._token["sign"]:
            self._id()
        if self._token["sign"] == "{":
            return self._body(replace(scope, depth=scope.depth + 1))
        vertices = [self._vertex()]
        while self._accept(",") and self._at_vertex():
            vertices.append(self._vertex())
        return vertices

    def _at_vertex(self) -> bool:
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
            raise self._fault(f"a name should stand here, not {self._found()}")
        self._token = next(self._tokens)
        if token["html"]:
            return _decoded(re.sub("<[^<>]*>", "", token["html"][1:-1]).strip())
        if token["word"]:
            return token["word"]
        text = token["quoted"][1:-1]
        while self._accept("+"):
            if not self._token["quoted"]:
                raise self._fault("only quoted text can follow a +")
            text += self._token["quoted"][1:-1]
            self._token = next(self._tokens)
        return _decoded(re.sub(r'\\(["\\])|\\\n', lambda match: match[1] or "", text))

    def _accept(self, wanted: str) -> bool:
        found = wanted in (self._token["sign"], (self._token["word"] or "").lower())
        if found:
            self._token = next(self._tokens)
        return found

    def _expect(self, wanted: str) -> None:
        if not self._accept(wanted):
            raise self._fault(f"{wanted!r} should stand here, not {self._found()}")

    def _found(self) -> str:
        text = self._token[self._token.lastgroup or 0]
        return repr(text[:30]) if text else "the end of the file"

    def _fault(self, cause: str) -> InputError:
        return InputError(cause, self._span.place(self._token.start(self._token.lastgroup or 0)))


def _decoded(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def read_dot(text: Text) -> Iterator[Entry]:
    return _Parser(text.whole()).graphs()


def write_dot(records: Iterable[Named], output: Output) -> Iterator[str]:
    for name, graph in output.graphs(records):
        ids = list(map(_string, vertex_ids(graph)))
        lines = [f"digraph {_string(name)} {{"]
        if graph.data:
            lines.append(f"    graph{_attributes(graph.data)};")
        for vertex, label in enumerate(graph.labels):
            lines.append(
                f"    {ids[vertex]}{_attributes({'label': label} | graph.of_vertex(vertex))};"
            )
        for at, (tail, head) in enumerate(zip(graph.tails, graph.heads, strict=True)):
            data = graph.of_arc(at)
            if data.get("dir") == "back":  # it was turned round when it was read
                del data["dir"]
            lines.append(f"    {ids[tail]} -> {ids[head]}{_attributes(data)};")
        yield "\n".join(lines) + "\n}\n"


def _attributes(data: dict[str, str]) -> str:
    pairs = [f"{_name(name)}={_string(value)}" for name, value in meaningful(data).items()]
    return f" [{', '.join(pairs)}]" if pairs else ""


def _name(name: str) -> str:
    return name if re.fullmatch("[a-z_]+", name) and name not in _KEYWORDS else _string(name)


def _string(text: str) -> str:
    """Graphviz reads backslashes and HTML entities even between quotes."""
    return '"' + re.sub(r"&(?=#?\w+;)", "&amp;", re.sub(r'(["\\])', r"\\\1", text)) + '"'

"""Graphviz DOT.

The reader is ours because pydot, which networkx uses, is too slow for large trees and does not
say where a fault lies.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise, product

from ...errors import InputError
from ...phylo.graph import GraphBuilder
from ..entry import Entry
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


class _Parser:
    def __init__(self, text: str) -> None:
        self._span = Span(text, 1, 1)
        self._tokens = _TOKEN.finditer(text)
        self._token = next(self._tokens)
        self._strict = False
        self._arcs: set[tuple[str, str]] = set()

    def graphs(self) -> Iterator[Entry]:
        number = 0
        while self._token["sign"] != "":
            self._strict, self._arcs = self._accept("strict"), set()
            if self._accept("graph"):
                raise self._fault("the graph is undirected; a network is a digraph, with ->")
            self._expect("digraph")
            name = "" if self._token["sign"] else self._id()
            builder = GraphBuilder()
            self._body(builder, 0, {})
            self._accept(";")
            number += 1
            yield Entry(name, f"graph {number}", partial(builder.build, ids_are_labels=True))

    def _body(self, builder: GraphBuilder, depth: int, usual: dict[str, str]) -> list[str]:
        """Read `{ … }`, and return the vertices named in it. `usual` are the defaults of arcs."""
        if depth > _DEEPEST:
            raise self._fault(f"subgraphs are nested more than {_DEEPEST} deep")
        self._expect("{")
        named: list[str] = []
        while not self._accept("}"):
            if self._accept(";") or self._accept(","):
                continue
            if self._accept("node"):
                self._attributes()  # defaults for drawing, which say nothing of one vertex
            elif self._accept("edge"):
                usual = usual | self._attributes()
            elif self._accept("graph"):
                data = self._attributes()
                builder.data.update({} if depth else data)
            else:
                named += self._statement(builder, depth, usual)
        return list(dict.fromkeys(named))

    def _statement(self, builder: GraphBuilder, depth: int, usual: dict[str, str]) -> list[str]:
        ends = [self._end(builder, depth, usual)]
        if self._accept("="):
            value = self._id()
            builder.data.update({} if depth else dict.fromkeys(ends[0], value))
            return []
        while self._accept("->"):
            ends.append(self._end(builder, depth, usual))
        data = self._attributes()
        named = [vertex for end in ends for vertex in end]
        if len(ends) == 1 and data.get("label") == "\\N":
            del data["label"]
        for vertex in named:
            builder.vertex(vertex, data if len(ends) == 1 else None)
        for tails, heads in pairwise(ends):
            for arc in product(tails, heads):
                drawn = usual | data
                # An invisible arc only steers the layout, and a strict graph has no arc twice.
                if "invis" not in drawn.get("style", "") and not (
                    self._strict and arc in self._arcs
                ):
                    self._arcs.add(arc)
                    tail, head = arc[::-1] if drawn.get("dir") == "back" else arc
                    builder.arc(tail, head, data)
        return named

    def _end(self, builder: GraphBuilder, depth: int, usual: dict[str, str]) -> list[str]:
        if self._accept("subgraph") and not self._token["sign"]:
            self._id()
        if self._token["sign"] == "{":
            return self._body(builder, depth + 1, usual)
        vertex = self._id()
        while self._accept(":"):
            self._id()  # a port
        return [vertex]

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
            return re.sub("<[^<>]*>", "", token["html"][1:-1]).strip()
        if token["word"]:
            return token["word"]
        text = token["quoted"][1:-1]
        while self._accept("+"):
            if not self._token["quoted"]:
                raise self._fault("only quoted text can follow a +")
            text += self._token["quoted"][1:-1]
            self._token = next(self._tokens)
        return re.sub(r'\\(["\\])|\\\n|(&)amp;', lambda match: match[1] or match[2] or "", text)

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
    pairs = [
        f"{name if re.fullmatch('[a-z_]+', name) else _string(name)}={_string(value)}"
        for name, value in meaningful(data).items()
    ]
    return f" [{', '.join(pairs)}]" if pairs else ""


def _string(text: str) -> str:
    """Graphviz reads backslashes and HTML entities even between quotes."""
    return '"' + re.sub(r"&(?=#?\w+;)", "&amp;", re.sub(r'(["\\])', r"\\\1", text)) + '"'

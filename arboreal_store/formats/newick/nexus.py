"""NEXUS: the TREES and NETWORKS blocks, with the TAXA and TRANSLATE that they rely on."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...errors import InputError
from ...phylo.graphs.graph import Graph
from ..entry import Entry, refused
from ..text.decoding import Text
from ..text.scanner import COMMENT, QUOTED, WORD_START, Scanner, Span, unquoted
from .dialects import sampled_ancestors
from .nexus_matrix import row_labels
from .parser import NewickRecord

NEXUS_START = rf"(?i)(?:\s|{COMMENT})*+(?:#nexus|begin\s+\w+\s*;)"
_GAP = re.compile(rf"(?:[\s\ufeff]++|{COMMENT}|(?i:#nexus)\b)*+")
_COMMAND = re.compile(
    rf"""(?:[^;'"\[]++|{COMMENT}|{WORD_START}(?:'(?:[^']++|'')*+'|{QUOTED})|"|(?<![\s(),\]=*])')*+"""
)
_WORD = re.compile(rf"{COMMENT}|({QUOTED}|,|[^\s,\[]+)")
_LINK = re.compile(rf"(?i)\btaxa\s*=\s*({QUOTED}|\S+)")
_TREE = re.compile(
    rf"(?P<head>\w+(?:\s++|\*|{COMMENT})*+(?P<name>{QUOTED}|[^=\[(]*+)(?:\s++|{COMMENT})*+)"
    rf"=(?P<note>(?:\s++|{COMMENT})*+)(?=\()"
)


class DistancesBlock(NamedTuple):
    """What the reader of tables needs of one. Words keep their quotes."""

    title: str
    taxa: list[str]
    settings: str
    matrix: Span


@dataclass
class _Context:
    """What earlier commands said of the taxa. Words keep their quotes."""

    block: str = ""
    title: str = ""
    taxa: list[str] = field(default_factory=list)
    taxa_by_title: dict[str, list[str]] = field(default_factory=dict)
    translation: Span | None = None
    settings: str = ""  # of the block's matrix
    matrix: tuple[str, str] | None = None  # with its settings

    def note(self, command: str, span: Span) -> None:
        vars(self).pop("labels", None)
        if command == "begin":
            self.block = "".join(_words(span)[1:2]).lower()
            self.translation, self.settings = None, ""
        elif command in ("dimensions", "format"):
            self.settings += f" {span.text}"
        elif command == "matrix" and self.block in ("data", "characters") and not self.taxa:
            self.matrix = span.text, self.settings
        elif command == "matrix":
            self.matrix = self.matrix or ("", "")  # whose rows we cannot tell
        elif command in ("end", "endblock"):
            self.block = self.title = ""
        elif command == "title":
            self.title = _title(span.text[len(command) :])
        elif command == "link" and (linked := _LINK.search(span.text)):
            self.taxa = self.taxa_by_title.get(_title(linked[1]), self.taxa)
        elif command == "taxlabels":
            self.taxa = self.taxa_by_title[self.title] = [w for w in _words(span)[1:] if w != ","]
        elif command == "translate":
            self.translation = span  # read only if a tree follows, since other blocks differ

    @cached_property
    def labels(self) -> "_Labels":
        table = _translation(self.translation) if self.translation else {}
        return _Labels(self.taxa or (row_labels(*self.matrix) if self.matrix else []), table)


class _Labels:
    """A leaf is a token of TRANSLATE, else a label, else a taxon's number."""

    def __init__(self, taxa: list[str], table: dict[str, str]) -> None:
        words = [*taxa, *table.values()]
        known = {str(number): word for number, word in enumerate(taxa, 1)}
        known |= {unquoted(word): word for word in words} | table
        self.known = {token: unquoted(word) for token, word in known.items()}
        self.quoted = {unquoted(word) for word in table.values() if "_" in word != unquoted(word)}
        self._strict = bool(table)
        self._declared = {label for label in self.known.values() if not label.isdigit()}

    def ancestors(self, graph: Graph) -> list[int]:
        """A declared taxon is one however many children it has, unless it is a leaf too."""
        inner = set(graph.tails)
        named = [vertex for vertex in inner if graph.labels[vertex] in self._declared]
        leaves = {graph.labels[leaf] for leaf in graph.leaves()} if named else set()
        return sorted(
            {*sampled_ancestors(graph), *(v for v in named if graph.labels[v] not in leaves)}
        )

    def name_ancestors(self, graph: Graph) -> None:
        """Elsewhere an inner number is a support."""
        children = Counter(graph.tails)
        single = [vertex for vertex, count in children.items() if count == 1]
        single += [  # RevBayes repeats the number
            vertex
            for vertex, comment in enumerate(graph.vertex_data.get("comment", ()))
            if comment.replace(",", "]").startswith(f"[&index={graph.labels[vertex]}]")
            and vertex in children
        ]
        leaves = {graph.labels[leaf] for leaf in graph.leaves()} if single else set()
        for vertex in single:
            if (taxon := self.known.get(graph.labels[vertex])) and taxon not in leaves:
                graph.labels[vertex] = taxon

    def translate(self, token: str) -> str:
        if self._strict and token.isdigit() and token not in self.known:
            raise InputError(f"the leaf {token} is not in the TRANSLATE table")
        return self.known.get(token, token)


def is_nexus(text: Text) -> bool:
    return bool(re.match(NEXUS_START, text.head))


def read_nexus(text: Text, tables: list[DistancesBlock]) -> Iterator[Entry]:
    """Its trees and networks. Any DISTANCES blocks are added to `tables`."""
    scanner, context = Scanner(text), _Context()
    found = False
    while scanner.take(scanner.measure(_GAP)) and scanner.peek():
        length = scanner.measure(_COMMAND)
        stop = scanner.peek(length)
        span = scanner.take(length)
        command = re.split(r"\W", span.text[:20])[0].lower()
        is_tree = command in ("tree", "utree", "network")
        if is_tree and found and stop != ";" and "\n" not in scanner.take().text.rstrip():
            text.warn(
                f"the tree in line {span.line} has no semicolon yet, as in a run that is "
                "still being written, and was left out"
            )
        elif stop not in ";":
            what = "comment" if stop == "[" else "quote"
            raise InputError(f"this {what} is never closed", span.place(length))
        elif is_tree:
            if (
                context.matrix
                and not context.labels.known
                and re.search(r"\(1[,:]|,1[,:)]", span.text)
            ):
                text.warn("its leaves are numbers, and without TAXLABELS or TRANSLATE stay so")
            yield _tree(span, context.labels, text, ended=bool(stop))
            found = True
        elif context.block in ("trees", "networks") and stop and _resembles_tree(span):
            yield refused(f"{command!r} should be TREE or NETWORK", span.place())
        else:
            if command == "matrix" and context.block == "distances":
                taxa = context.taxa or (row_labels(*context.matrix) if context.matrix else [])
                tables.append(DistancesBlock(context.title, taxa, context.settings, span))
            context.note(command, span)
        scanner.take(1)
    if not found and not tables:
        raise InputError("this NEXUS file has no tree or network in a TREES or NETWORKS block")


def _resembles_tree(span: Span) -> bool:
    """Whether a command has the form `name = (…, …)`, outside its quotes and comments."""
    bare = re.sub(rf"{COMMENT}|{WORD_START}{QUOTED}", "", span.text)
    return bool(re.search(r"=[^=(]*+\(.*,", bare)) and not bare.lower().startswith("translate")


def _title(text: str) -> str:
    return unquoted(text.strip()).replace("_", " ").lower()


def _words(span: Span) -> list[str]:
    return [word for word in _WORD.findall(span.text) if word]


def _translation(span: Span) -> dict[str, str]:
    table: dict[str, str] = {}
    pair: list[str] = []
    for word in [*_words(span)[1:], ","]:
        if word != ",":
            pair.append(word if pair else unquoted(word))
        elif pair:
            if len(pair) != 2 or pair[0] in table:
                raise InputError(
                    f"TRANSLATE needs a new token and one label between commas, "
                    f"not {' '.join(pair)[:60]!r}",
                    span.place(),
                )
            table[pair[0]], pair = pair[1], []
    return table


def _tree(span: Span, labels: _Labels, text: Text, *, ended: bool) -> Entry:
    match = _TREE.match(span.text)
    if not match:
        return refused("a tree is written as TREE name = (…);", span.place())
    note = "".join(re.findall(COMMENT, match["head"].replace(match["name"], "", 1) + match["note"]))
    translate = labels.translate if labels.known else None
    record = NewickRecord(
        span.after(match.end()),
        ended=ended,
        data={"note": note},
        text=text,
        translate=translate,
        declared=labels.known,
    )

    def parse() -> Graph:
        labels.name_ancestors(graph := record.parse())
        if labels.quoted:  # other programs keep an underscore only within quotes
            graph.vertex_data["quoted"] = [
                "yes" * (label in labels.quoted) for label in graph.labels
            ]
        return graph

    name = unquoted(match["name"].strip())
    place = f"line {span.line}"
    return Entry(name, place, parse, record.locate, labels.ancestors, weight=record.weight)

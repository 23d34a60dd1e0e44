"""NEXUS: the TREES and NETWORKS blocks, with the TAXA and TRANSLATE that they rely on."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...errors import InputError
from ...phylo.graphs.annotations import SUPPORT
from ...phylo.graphs.graph import Graph
from ..entry import NO_NEWICK, Entry, refused
from ..text.decoding import Text
from ..text.scanner import COMMENT, QUOTED, WORD_START, Scanner, Span, unquoted
from .dialects import sampled_ancestors
from .nexus_matrix import row_labels
from .parser import NewickRecord

NEXUS_START = rf"(?i)(?:\s|{COMMENT})*+(?:#nexus|begin\s+\w+\s*;)"
# What may lie between two commands, also in files that were joined end to end.
_GAP = re.compile(rf"(?:[\s\ufeff]++|{COMMENT}|(?i:#nexus)\b)*+")
# A command up to its semicolon, or up to a comment or a quote that is never closed.
_COMMAND = re.compile(
    rf"""(?:[^;'"\[]++|{COMMENT}"""
    rf"|{WORD_START}(?:'(?:[^']++|'')*+'|{QUOTED})"  # single quotes may span lines
    r"""|"|(?<![\s(),\]=*])')*+"""  # a quote that opens nothing
)
# A comment, or in the group a word or a comma.
_WORD = re.compile(rf"{COMMENT}|({QUOTED}|,|[^\s,\[]+)")
_LINK = re.compile(rf"(?i)\btaxa\s*=\s*({QUOTED}|\S+)")  # as in LINK TAXA = title
# The start of `TREE * name [comments] = [comments] (`.
_TREE = re.compile(
    rf"(?P<head>\w+(?:\s++|\*|{COMMENT})*+(?P<name>{QUOTED}|[^=\[(]*+)(?:\s++|{COMMENT})*+)"
    rf"=(?P<note>(?:\s++|{COMMENT})*+)(?=\()"
)
_LEAF_NUMBER_ONE = re.compile(r"\(1[,:]|,1[,:)]")


class DistancesBlock(NamedTuple):
    """What the reader of tables needs of a DISTANCES block. Words keep their quotes."""

    title: str
    taxa: list[str]
    settings: str
    matrix: Span


class _Matrix(NamedTuple):
    text: str
    settings: str


@dataclass
class _Context:
    """What earlier commands said of the taxa. Words keep their quotes."""

    block: str = ""
    title: str = ""
    taxa: list[str] = field(default_factory=list)
    taxa_by_title: dict[str, list[str]] = field(default_factory=dict)
    translation: Span | None = None
    settings: str = ""  # of the block's matrix
    matrix: _Matrix | None = None  # of characters, whose rows may name the taxa

    def note(self, command: str, span: Span) -> None:
        """Take in a command that is not a tree."""
        vars(self).pop("labels", None)  # the cached property may be out of date
        if command == "begin":
            self.block = "".join(_words(span)[1:2]).lower()
            self.translation = None
            self.settings = ""
        elif command in ("dimensions", "format"):
            self.settings += f" {span.text}"
        elif command == "matrix" and self.block in ("data", "characters") and not self.taxa:
            self.matrix = _Matrix(span.text, self.settings)
        elif command == "matrix":
            self.matrix = self.matrix or _Matrix("", "")  # whose rows we cannot tell
        elif command in ("end", "endblock"):
            self.block = ""
            self.title = ""
        elif command == "title":
            self.title = _title(span.text[len(command) :])
        elif command == "link" and (linked := _LINK.search(span.text)):
            self.taxa = self.taxa_by_title.get(_title(linked[1]), self.taxa)
        elif command == "taxlabels":
            self.taxa = [word for word in _words(span)[1:] if word != ","]
            self.taxa_by_title[self.title] = self.taxa
        elif command == "translate":
            self.translation = span  # read only if a tree follows, since other blocks differ

    def declared_taxa(self) -> list[str]:
        """List the taxa of the TAXA block, or without one those of the character matrix."""
        if self.taxa or not self.matrix:
            return self.taxa
        return row_labels(self.matrix.text, self.matrix.settings)

    @cached_property
    def labels(self) -> "_Labels":
        table = _translation(self.translation) if self.translation else {}
        return _Labels(self.declared_taxa(), table)


class _Labels:
    """Finds the taxon of a leaf: by TRANSLATE first, then as a label, then as a taxon's number."""

    def __init__(self, taxa: list[str], table: dict[str, str]) -> None:
        words = [*taxa, *table.values()]
        known = {str(number): word for number, word in enumerate(taxa, 1)}
        known |= {unquoted(word): word for word in words} | table
        self.known = {token: unquoted(word) for token, word in known.items()}
        # Other programs keep an underscore only within quotes, so the quotes are remembered.
        self.quoted = {
            unquoted(word) for word in table.values() if "_" in word and word != unquoted(word)
        }
        self._has_table = bool(table)
        self._declared = {label for label in self.known.values() if not label.isdigit()}
        # Then an inner vertex with a support, or with no label, may be a taxon.
        self.may_pass_for_supports = "" in known or any(map(SUPPORT.fullmatch, self._declared))

    def ancestors(self, graph: Graph) -> list[int]:
        """List the inner vertices that are taxa.

        A declared taxon counts however many children it has, unless it is a leaf too.
        """
        named = [vertex for vertex in set(graph.tails) if graph.labels[vertex] in self._declared]
        leaf_labels = {graph.labels[leaf] for leaf in graph.leaves()} if named else set()
        declared = [vertex for vertex in named if graph.labels[vertex] not in leaf_labels]
        return sorted({*sampled_ancestors(graph), *declared})

    def name_ancestors(self, graph: Graph) -> None:
        """Translate the numbers of sampled ancestors. On other inner vertices they are supports."""
        child_counts = Counter(graph.tails)
        candidates = [vertex for vertex, count in child_counts.items() if count == 1]
        candidates += [  # RevBayes repeats the number in a comment
            vertex
            for vertex, comment in enumerate(graph.vertex_data.get("comment", ()))
            if comment.replace(",", "]").startswith(f"[&index={graph.labels[vertex]}]")
            and vertex in child_counts
        ]
        leaf_labels = {graph.labels[leaf] for leaf in graph.leaves()} if candidates else set()
        for vertex in candidates:
            taxon = self.known.get(graph.labels[vertex])
            if taxon and taxon not in leaf_labels:
                graph.labels[vertex] = taxon

    def translate(self, token: str) -> str:
        if self._has_table and token.isdigit() and token not in self.known:
            raise InputError(f"the tip {token} is not in the TRANSLATE table")
        return self.known.get(token, token)


def is_nexus(text: Text) -> bool:
    return bool(re.match(NEXUS_START, text.head))


def read_nexus(text: Text, tables: list[DistancesBlock]) -> Iterator[Entry]:
    """Yield the file's trees and networks, and add any DISTANCES blocks to `tables`."""
    scanner = Scanner(text)
    context = _Context()
    has_trees = False
    while True:
        scanner.take(scanner.measure(_GAP))
        if not scanner.peek():
            break
        length = scanner.measure(_COMMAND)
        stop = scanner.peek(length)  # empty at the end of the file
        ended = stop == ";"
        span = scanner.take(length)
        command = re.split(r"\W", span.text[:20])[0].lower()
        is_tree = command in ("tree", "utree", "network")
        if is_tree and has_trees and not ended and _take_last_line(scanner):
            text.warn(
                f"the tree in line {span.line} has no semicolon yet, as in a run that is "
                "still being written, and was left out"
            )
        elif stop and not ended:
            unclosed = "comment" if stop == "[" else "quote"
            raise InputError(f"this {unclosed} is never closed", span.place(length))
        elif is_tree:
            if context.matrix and not context.labels.known and _LEAF_NUMBER_ONE.search(span.text):
                text.warn(
                    "the tips are numbers, and stay numbers, because the file has no TAXLABELS or "
                    "TRANSLATE command that names them"
                )
            yield _tree_entry(span, context.labels, text, ended=ended)
            has_trees = True
        elif context.block in ("trees", "networks") and ended and _resembles_tree(span):
            yield refused(f"{command!r} should be TREE or NETWORK", span.place())
        else:
            if command == "matrix" and context.block == "distances":
                taxa = context.declared_taxa()
                tables.append(DistancesBlock(context.title, taxa, context.settings, span))
            context.note(command, span)
        scanner.take(1)
    if not has_trees and not tables:
        raise InputError("this NEXUS file has no tree or network in a TREES or NETWORKS block")


def _take_last_line(scanner: Scanner) -> bool:
    """Consume the rest of the file, and tell whether that was only the rest of one line."""
    return "\n" not in scanner.take().text.rstrip()


def _resembles_tree(span: Span) -> bool:
    """Tell whether a command has the form `name = (…, …)`, outside its quotes and comments."""
    bare = re.sub(rf"{COMMENT}|{WORD_START}{QUOTED}", "", span.text)
    return bool(re.search(r"=[^=(]*+\(.*,", bare)) and not bare.lower().startswith("translate")


def _title(text: str) -> str:
    return unquoted(text.strip()).replace("_", " ").lower()


def _words(span: Span) -> list[str]:
    return [word for word in _WORD.findall(span.text) if word]


def _translation(span: Span) -> dict[str, str]:
    """Read a TRANSLATE command into a label for each token. Labels keep their quotes."""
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
            token, label = pair
            table[token] = label
            pair = []
    return table


def _tree_entry(span: Span, labels: _Labels, text: Text, *, ended: bool) -> Entry:
    match = _TREE.match(span.text)
    if not match:
        return refused("a tree is written as TREE name = (…);", span.place())
    around_name = match["head"].replace(match["name"], "", 1) + match["note"]
    note = "".join(re.findall(COMMENT, around_name))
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
        graph = record.parse()
        labels.name_ancestors(graph)
        if labels.quoted:
            graph.vertex_data["quoted"] = [
                "yes" if label in labels.quoted else "" for label in graph.labels
            ]
        return graph

    name = unquoted(match["name"].strip())
    place = f"line {span.line}"
    newick = record.text(labels if labels.known else None)
    if labels.may_pass_for_supports:
        newick = NO_NEWICK
    return Entry(name, place, parse, record.locate, labels.ancestors, None, record.weight, newick)

"""The trees of TNT's `tread`: blanks in place of commas, and a star between two trees."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from ... import limits
from ...errors import InputError
from ...phylo.graphs.graph import Graph, GraphBuilder
from ..entry import Entry
from ..text.decoding import Text
from ..text.scanner import Span

# The command with its optional title, up to the first tree.
TREAD = re.compile(r"(?im)(?:^|;)[ \t]*+tread\s++(?:'[^']*+'\s*+)?(?=\()")
# The matrix: an optional title, the numbers of characters and of taxa, and the rows.
_XREAD = re.compile(r"(?i)\bxread\s++(?:'[^']*+'\s*+)?\d++\s++(?P<taxa>\d++)\s(?P<rows>[^;]*+)")
# The first of several words in a line. A line such as `&[dna]` starts a section.
_ROW_LABEL = re.compile(r"(?m)^[ \t]*+([^\s&]\S*+)[ \t]++\S")
_TREE = re.compile(r"[^*\s][^*]*+")
_TOKEN = re.compile(r"[()]|=[^\s(),]*+|[^\s(),=]++")  # a parenthesis, =support, or a leaf
_VERTEX = re.compile(r"\(|(?<!=)\b[^\s(),=]++")


def read_tnt(text: Text) -> Iterator[Entry]:
    content = text.whole()
    taxa = _matrix_taxa(content)
    if re.search(r"(?im)^\s*ttags\b", content):
        text.warn("the file's ttags, which may hold supports, were not read")
    line = 1
    previous_start = 0
    for command in TREAD.finditer(content):
        semicolon = content.find(";", command.end())
        end = semicolon if semicolon >= 0 else len(content)
        for tree in _TREE.finditer(content, command.end(), end):
            start = tree.start()
            line += content.count("\n", previous_start, start)
            previous_start = start
            column = start - content.rfind("\n", 0, start)
            span = Span(tree[0], line, column)
            yield Entry("", f"line {line}", partial(_parse_tree, span, taxa, text))


def _matrix_taxa(content: str) -> dict[str, str]:
    """Give the taxon of each row of the file's matrix. Leaves may be these numbers, from 0."""
    matrix = _XREAD.search(content)
    if not matrix:
        return {}
    names = list(dict.fromkeys(_ROW_LABEL.findall(matrix["rows"])))
    if len(names) != int(matrix["taxa"]):
        return {}
    return {str(row): name for row, name in enumerate(names)}


def _parse_tree(span: Span, taxa: dict[str, str], text: Text) -> Graph:
    _check_size(span.text)
    builder = GraphBuilder()
    open_vertices: list[int] = []
    latest_vertex = -1  # to which a support belongs
    all_leaves_are_numbers = True
    for index, token in enumerate(_TOKEN.finditer(span.text)):
        word = token[0]
        is_support = word[0] == "="
        if index and not open_vertices and not is_support:
            raise InputError("a * or a ; is missing before this", span.place(token.start()))
        if word == ")" and open_vertices:
            latest_vertex = open_vertices.pop()
        elif is_support and latest_vertex >= 0:
            builder.vertex(latest_vertex, {"confidence": word[1:]})
        elif ":" in word:
            cause = f"the tip {word[:40]!r} has a colon, but TNT's trees have no branch lengths"
            raise InputError(cause, span.place(token.start()))
        elif word.isdigit() and taxa and word not in taxa:
            cause = f"the tip {word[:40]!r} is not the number of a row of the matrix"
            raise InputError(cause, span.place(token.start()))
        elif word == "(" or open_vertices:
            latest_vertex = index
            builder.vertex(index, {"label": "" if word == "(" else taxa.get(word, word)})
            if open_vertices:
                builder.arc(open_vertices[-1], index)
            if word == "(":
                open_vertices.append(index)
            elif not word.isdigit():
                all_leaves_are_numbers = False
        else:
            raise InputError("a tree starts with a parenthesis", span.place(token.start()))
    if open_vertices:
        raise InputError("the tree is cut short: it ends inside parentheses", span.place())
    if all_leaves_are_numbers and not taxa:
        text.warn(
            "the tips are numbers, and stay numbers. To get names, run `taxname=;` in TNT before "
            "saving the trees"
        )
    return builder.build()


def _check_size(tree: str) -> None:
    """Refuse a tree that is past the limits, before anything is made for each vertex."""
    limits.check(tree.count("("), limits.NESTING, "levels of nesting")
    if len(tree) > limits.ARCS:
        vertices = sum(1 for _ in islice(_VERTEX.finditer(tree), limits.ARCS + 2))
        limits.check(vertices - 1, limits.ARCS, "branches")

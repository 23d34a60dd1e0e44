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

TREAD = re.compile(r"(?im)(?:^|;)[ \t]*+tread\s++(?:'[^']*+'\s*+)?(?=\()")
_XREAD = re.compile(r"(?i)\bxread\s++(?:'[^']*+'\s*+)?\d++\s++(\d++)\s([^;]*+)")
_TOKEN = re.compile(r"[()]|=[^\s(),]*+|[^\s(),=]++")


def read_tnt(text: Text) -> Iterator[Entry]:
    whole = text.whole()
    taxa = _matrix_taxa(whole)
    if re.search(r"(?im)^\s*ttags\b", whole):
        text.warn("its ttags, which may hold supports, were not read")
    line, counted = 1, 0
    for command in TREAD.finditer(whole):
        end = whole.find(";", command.end())
        for tree in re.compile(r"[^*\s][^*]*+").finditer(
            whole, command.end(), end if end >= 0 else len(whole)
        ):
            line, counted = line + whole.count("\n", counted, tree.start()), tree.start()
            span = Span(tree[0], line, counted - whole.rfind("\n", 0, counted))
            yield Entry("", f"line {line}", partial(_tree, span, taxa, text))


def _matrix_taxa(whole: str) -> dict[str, str]:
    """Leaves may be the rows of the file's matrix, counted from 0."""
    if not (matrix := _XREAD.search(whole)):
        return {}
    names = list(dict.fromkeys(re.findall(r"(?m)^[ \t]*+([^\s&]\S*+)[ \t]++\S", matrix[2])))
    return {str(at): name for at, name in enumerate(names)} if len(names) == int(matrix[1]) else {}


def _tree(span: Span, taxa: dict[str, str], text: Text) -> Graph:
    limits.check(span.text.count("("), limits.NESTING, "levels of nesting")
    if len(span.text) > limits.ARCS:  # before anything is made for each vertex
        words = islice(re.finditer(r"\(|(?<!=)\b[^\s(),=]++", span.text), limits.ARCS + 2)
        limits.check(sum(1 for _ in words) - 1, limits.ARCS, "arcs")
    builder, last, numbered = GraphBuilder(), -1, True
    opened: list[int] = []
    for at, token in enumerate(_TOKEN.finditer(span.text)):
        word = token[0]
        if at and not opened and word[0] != "=":
            raise InputError("a * or a ; is missing before this", span.place(token.start()))
        if word == ")" and opened:
            last = opened.pop()
        elif word[0] == "=" and last >= 0:
            builder.vertex(last, {"confidence": word[1:]})
        elif ":" in word or (word.isdigit() and taxa and word not in taxa):
            cause = "is no row of the matrix" if word.isdigit() else "has a colon, which TNT lacks"
            raise InputError(f"the leaf {word[:40]!r} {cause}", span.place(token.start()))
        elif word == "(" or opened:
            builder.vertex(last := at, {"label": "" if word == "(" else taxa.get(word, word)})
            if opened:
                builder.arc(opened[-1], at)
            opened += [at] * (word == "(")
            numbered &= word == "(" or word.isdigit()
        else:
            raise InputError("a tree starts with a parenthesis", span.place(token.start()))
    if opened:
        raise InputError("the tree is cut short: it ends inside parentheses", span.place())
    if numbered and not taxa:
        text.warn("its leaves are numbers, and stay so; for names, save it after `taxname=;`")
    return builder.build()

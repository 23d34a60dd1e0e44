"""One record of extended Newick, with any number of roots, as a graph.

Written here because the published readers recurse on a tree's depth and know a single root.
"""

import re
from collections.abc import Callable, Container
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, islice
from typing import NoReturn

from ... import limits
from ...errors import InputError
from ...phylo.graphs.annotations import NUMBER, unparsed_weight
from ...phylo.graphs.graph import Graph, columns
from ..entry import Entry, NewickText, TaxonTable
from ..text.decoding import Text
from ..text.scanner import COMMENT, QUOTED, WORD_START, Span
from . import dialects
from .hybrids import resolve_hybrids
from .mentions import LINE_COMMENT, MESQUITE, TOKEN, Mention, MentionError, arc_text, read_mention

COMPILED_FROM = 500_000  # bytes of a file or a record, whose reading repays importing Numba

_PAGE_WIDTH = 40  # a program that wraps its lines makes them at least this long

# The characters that a record of only labels and lengths does not have.
_NEEDS_CARE = re.compile(r"""['"\[\]#\s{<$]""")
_PLAIN_BYTES = bytes(code for code in range(128) if not _NEEDS_CARE.match(chr(code)))
_DELIMITER = re.compile(r"([(),])")
# An opening parenthesis that is not at the start, and follows neither a comma nor another one.
_MISPLACED_OPENING = re.compile(r"\((?<![(,]\()(?<!^\()")
# A delimiter, and the text up to the next one that is outside all comments and quotes.
_DELIMITER_AND_PIECE = re.compile(
    r"([(),])"
    rf"""((?:[^(),'"\[%<]++|{COMMENT}|{WORD_START}{QUOTED}|{LINE_COMMENT}|{MESQUITE}|[^(),])*+)"""
)
_MAY_HIDE_DELIMITERS = re.compile(r"""['"\[%<]""")
_LENGTHS = re.compile(rf"(?:(?:{NUMBER})?,)*+")  # each is a number or empty, and ends in a comma


class NewickRecord:
    """One record that is yet to be parsed.

    Its `span` runs from the first parenthesis up to, but not over, the semicolon, and `ended`
    says whether there is one. `translate` turns the labels of leaves into taxa.
    """

    def __init__(
        self,
        span: Span,
        *,
        ended: bool,
        data: dict[str, str],
        text: Text,
        translate: Callable[[str], str] | None = None,
        declared: Container[str] = (),
    ) -> None:
        self._span = span
        self._ended = ended
        self._translate = translate
        self._declared = declared
        self._warn = text.warn
        self._use_kernels = max(text.file_size, len(span.text)) >= COMPILED_FROM
        self._data = {name: value for name, value in data.items() if value}
        self._tokens: list[str] = []  # delimiters, each followed by the text up to the next
        self._token_of: list[int] = []  # for each mention, and in the end for each vertex

    def entry(self, name: str, line: int) -> Entry:
        ancestors = dialects.sampled_ancestors
        return Entry(
            name, f"line {line}", self.parse, self.locate, ancestors, None, self.weight, self.text()
        )

    def text(self, table: TaxonTable | None = None) -> NewickText:
        data = self._data
        return NewickText(self._span.text, data.get("note", ""), data.get("remark", ""), table)

    def weight(self) -> float | None:
        return unparsed_weight(self._data.get("note", ""), self._span.text)

    def locate(self, vertex: int) -> str:
        if not self._token_of:  # the kernels read it, and kept no tokens
            self._tokens = _DELIMITER.split(self._span.text)[1:]
            self._nesting()
        return self._place(self._token_of[vertex])

    def parse(self) -> Graph:
        """Parse by the quickest way that suits: by kernels, in bulk, or mention by mention."""
        _check_size(self._span.text)
        text = dialects.with_decimal_points(self._span.text, self._warn, self._declared)
        if self._use_kernels and text is self._span.text:
            from .plain import plain_tree

            if tree := plain_tree(text, self._data):
                return self._translated(tree)
        is_plain = _is_plain(text)
        if is_plain:
            self._tokens = _DELIMITER.split(text)[1:]
        else:
            self._tokens = [token for pair in _DELIMITER_AND_PIECE.findall(text) for token in pair]
            self._check_openings()
        parents, pieces = self._nesting()
        tree = self._plain_tree(parents, pieces) if is_plain else None
        return tree or self._annotated_graph(parents, pieces)

    def _place(self, token: int, offset: int = 0) -> str:
        return self._span.place(sum(map(len, self._tokens[:token])) + offset)

    def _check_openings(self) -> None:
        """Refuse an opening parenthesis that follows a label or a closing one."""
        tokens = self._tokens
        for index in range(2, len(tokens), 2):
            if tokens[index] == "(":
                piece_before = tokens[index - 1]
                kinds = {token.lastgroup for token in TOKEN.finditer(piece_before)}
                if "stray" in kinds:
                    self._mention(piece_before, index - 1)  # raises a more exact error
                if tokens[index - 2] == ")" or kinds - {"comment", "blank"}:
                    raise InputError(
                        "a comma or a semicolon is missing before this parenthesis; "
                        "a label that holds parentheses must be in quotes",
                        self._place(index),
                    )

    def _nesting(self) -> tuple[list[int], list[str]]:
        """List the parent (or −1) and the text of each mention, in the order in which they open."""
        parents = [-1]
        pieces = [""]
        token_of = [0]
        current = 0
        index = -1  # of `piece` among the tokens
        tokens = iter(self._tokens)
        for delimiter, piece in zip(tokens, tokens, strict=True):  # two at a time
            index += 2
            if delimiter == ")":
                current = parents[current]
                if current < 0:
                    raise InputError("this parenthesis was never opened", self._place(index - 1))
                pieces[current] += piece
                token_of[current] = index
            else:
                parents.append(current if delimiter == "(" else parents[current])
                current = len(pieces)
                pieces.append(piece)
                token_of.append(index)
        self._token_of = token_of
        if parents[current] >= 0:
            self._refuse_unclosed(pieces)
        return parents, pieces

    def _refuse_unclosed(self, pieces: list[str]) -> NoReturn:
        for piece, token in zip(pieces, self._token_of, strict=True):
            if "'" in piece or "[" in piece:
                self._mention(piece, token)  # raises for an unclosed quote, the likelier cause
        if self._ended:
            cause = "the semicolon stands inside parentheses; close them, or quote the label"
        else:
            cause = "the record is cut short: it ends inside parentheses"
        raise InputError(cause, self._place(len(self._tokens)))

    def _plain_tree(self, parents: list[int], pieces: list[str]) -> Graph | None:
        """Take a tree of only labels and lengths in bulk, or give None if the record is more."""
        if parents.count(-1) > 1:
            return None
        labels = pieces
        arc_data = {}
        vertex_data = {}
        if ":" in self._span.text:
            parts = [piece.partition(":") for piece in pieces]
            labels = [label for label, _, _ in parts]
            lengths = [length for _, _, length in parts]
            if not _LENGTHS.fullmatch(",".join(lengths) + ","):
                return None
            if any(lengths[1:]):
                arc_data["length"] = lengths[1:]
            if lengths[0]:  # the root has no arc to hold its length
                vertex_data["stem"] = [":" + lengths[0]] + [""] * (len(labels) - 1)
        heads = list(range(1, len(labels)))
        tree = Graph(labels, parents[1:], heads, vertex_data, arc_data, self._data)
        return self._translated(tree)

    def _translated(self, tree: Graph) -> Graph:
        translate = self._translate
        if not translate:
            return tree
        inner = set(tree.tails)
        labels = [
            label if vertex in inner else translate(label)
            for vertex, label in enumerate(tree.labels)
        ]
        return replace(tree, labels=labels)

    @cached_property
    def _looks_wrapped(self) -> bool:
        """Whether a line break within a word is likelier to be wrapping than a missing comma."""
        if ":" in self._span.text:  # then a missing comma would show as a bad length
            return True
        end_of_first_line = self._span.column + self._span.text.find("\n")
        return end_of_first_line >= _PAGE_WIDTH

    def _mention(self, piece: str, token: int) -> Mention:
        try:
            return read_mention(piece, self._warn, wrapped="\n" in piece and self._looks_wrapped)
        except MentionError as error:
            raise InputError(error.cause, self._place(token, error.offset)) from None

    def _mentions(self, pieces: list[str], inner: set[int]) -> list[Mention]:
        places = zip(pieces, self._token_of, strict=True)
        mentions = [self._mention(piece, token) for piece, token in places]
        for index, mention in enumerate(mentions):
            # A leaf needs a label, so what looked like a mark on its own must be one.
            if "mark" in mention.vertex and not (mention.label or mention.tag or index in inner):
                mentions[index] = mention._replace(label=mention.vertex.pop("mark"))
        if dialects.has_introgression(self._span.text):
            dialects.tag_introgressions(mentions)
        return mentions

    def _annotated_graph(self, parents: list[int], pieces: list[str]) -> Graph:
        """Build any graph. Each mention becomes a vertex, unless it only refers to a hybrid."""
        inner = set(parents)
        mentions = self._mentions(pieces, inner)
        definition_of = resolve_hybrids(mentions, inner)
        kept = [index for index in range(len(mentions)) if definition_of.get(index, index) == index]
        vertex_of = {index: vertex for vertex, index in enumerate(kept)}
        tails = []
        heads = []
        arcs = []
        for index, (mention, parent) in enumerate(zip(mentions, parents, strict=True)):
            if index not in vertex_of:
                mention.arc["reference"] = mention.tag
                mention.arc["reference_comment"] = mention.vertex.get("comment", "")
            if parent >= 0:
                tails.append(vertex_of[parent])
                heads.append(vertex_of[definition_of.get(index, index)])
                arcs.append(mention.arc)
            elif mention.arc:
                mention.vertex["stem"] = arc_text(mention.arc)
        translate = self._translate or str
        labels = [
            mentions[index].label if index in inner else translate(mentions[index].label)
            for index in kept
        ]
        self._token_of = [self._token_of[index] for index in kept]
        vertices = [mentions[index].vertex for index in kept]
        graph = Graph(labels, tails, heads, columns(vertices), columns(arcs), self._data)
        dialects.warn_of_doubts(graph, self._warn)
        return graph


def _is_plain(text: str) -> bool:
    # Deleting the plain bytes is quicker than searching for the others.
    needs_care = (
        text.encode().translate(None, _PLAIN_BYTES) if text.isascii() else _NEEDS_CARE.search(text)
    )
    return not needs_care and not _MISPLACED_OPENING.search(text)


def _check_size(text: str) -> None:
    """Refuse a record that is past the limits, before anything is made for each vertex."""
    if text.count("(") + text.count(",") <= min(limits.ARCS, limits.NESTING):
        return
    if _MAY_HIDE_DELIMITERS.search(text):  # commas in comments and quotes make no arcs
        matches = islice(_DELIMITER_AND_PIECE.finditer(text), 2 * limits.ARCS + 2)
        text = "".join(match[1] for match in matches)
    openings = text.count("(")
    closings = text.count(")")
    limits.check(openings - closings, limits.NESTING, "levels of nesting")
    limits.check(max(openings + text.count(","), closings), limits.ARCS, "branches")
    steps = (1 if bracket == "(" else -1 for bracket in re.findall("[()]", text))
    limits.check(max(accumulate(steps)), limits.NESTING, "levels of nesting")

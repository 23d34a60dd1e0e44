"""One record of extended Newick, with any number of roots, as a graph.

Written here because the published readers recurse on a tree's depth and know a single root.
"""

import re
from collections.abc import Callable, Container
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, islice

from ... import limits
from ...errors import InputError
from ...phylo.graphs.annotations import NUMBER, unparsed_weight
from ...phylo.graphs.graph import Graph, VertexError, columns
from ..entry import Entry
from ..text.decoding import Text
from ..text.scanner import COMMENT, QUOTED, WORD_START, Span
from . import dialects
from .mentions import LINE_COMMENT, MESQUITE, TOKEN, Mention, MentionError, arc_text, read_mention

COMPILED_FROM = 500_000  # bytes of a file or a record, whose reading repays importing Numba

_NEEDS_CARE = re.compile(r"""['"\[\]#\s{<$]""")
_PLAIN_BYTES = bytes(code for code in range(128) if not _NEEDS_CARE.match(chr(code)))
_DELIMITER = re.compile(r"([(),])")
_MISPLACED_OPENING = re.compile(r"\((?<![(,]\()(?<!^\()")
_PIECE = re.compile(
    rf"""([(),])((?:[^(),'"\[%<]++|{COMMENT}|{WORD_START}{QUOTED}|{LINE_COMMENT}|{MESQUITE}"""
    r"|[^(),])*+)"
)
_LENGTHS = re.compile(rf"(?:(?:{NUMBER})?,)*+")


class NewickRecord:
    """`span` runs from the first parenthesis up to, but not over, the semicolon."""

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
        self._span, self._ended, self._translate = span, ended, translate
        self._warn, self._declared = text.warn, declared
        self._compiled = max(text.file_size, len(span.text)) >= COMPILED_FROM
        self._data = {name: value for name, value in data.items() if value}
        self._tokens: list[str] = []  # delimiters, each followed by the text up to the next
        self._token_of: list[int] = []  # of each mention

    def entry(self, name: str, line: int) -> Entry:
        ancestors = dialects.sampled_ancestors
        return Entry(name, f"line {line}", self.parse, self.locate, ancestors, weight=self.weight)

    def weight(self) -> float | None:
        return unparsed_weight(self._data.get("note", ""), self._span.text)

    def locate(self, vertex: int) -> str:
        if not self._token_of:  # it was read in bulk
            self._tokens = _DELIMITER.split(self._span.text)[1:]
            self._nesting()
        return self._place(self._token_of[vertex])

    def parse(self) -> Graph:
        _check_size(self._span.text)
        text = dialects.with_decimal_points(self._span.text, self._warn, self._declared)
        if self._compiled and text is self._span.text:
            from .plain import plain_tree

            if tree := plain_tree(text, self._data):
                return self._translated(tree)
        if plain := _is_plain(text):
            self._tokens = _DELIMITER.split(text)[1:]
        else:
            self._tokens = [token for pair in _PIECE.findall(text) for token in pair]
            self._check_openings()
        parents, pieces = self._nesting()
        return (plain and self._plain_tree(parents, pieces)) or self._annotated(parents, pieces)

    def _place(self, token: int, offset: int = 0) -> str:
        return self._span.place(sum(map(len, self._tokens[:token])) + offset)

    def _check_openings(self) -> None:
        tokens = self._tokens
        for at in range(2, len(tokens), 2):
            if tokens[at] == "(":
                kinds = {token.lastgroup for token in TOKEN.finditer(tokens[at - 1])}
                if "stray" in kinds:
                    self._mention(tokens[at - 1], at - 1)
                if tokens[at - 2] == ")" or kinds - {"comment", "blank"}:
                    raise InputError(
                        "a comma or a semicolon is missing before this parenthesis; "
                        "a label that holds parentheses must be in quotes",
                        self._place(at),
                    )

    def _nesting(self) -> tuple[list[int], list[str]]:
        """For each mention in the order written, the one it stands in (or −1) and its text."""
        parents, pieces, token_of = [-1], [""], [0]
        current, at = 0, -1
        tokens = iter(self._tokens)
        for delimiter, piece in zip(tokens, tokens, strict=True):
            at += 2
            if delimiter == ")":
                current = parents[current]
                if current < 0:
                    raise InputError("this parenthesis was never opened", self._place(at - 1))
                pieces[current] += piece
                token_of[current] = at
            else:
                parents.append(current if delimiter == "(" else parents[current])
                current = len(pieces)
                pieces.append(piece)
                token_of.append(at)
        self._token_of = token_of
        if parents[current] >= 0:
            for piece, at in zip(pieces, token_of, strict=True):
                if "'" in piece or "[" in piece:
                    self._mention(piece, at)  # an unclosed quote is the likelier cause
            raise InputError(
                "the semicolon stands inside parentheses; close them, or quote the label"
                if self._ended
                else "the record is cut short: it ends inside parentheses",
                self._place(len(self._tokens)),
            )
        return parents, pieces

    def _plain_tree(self, parents: list[int], pieces: list[str]) -> Graph | None:
        """Most records are just labels and lengths, which can be taken in bulk."""
        if parents.count(-1) > 1:
            return None
        labels, arc_data, vertex_data = pieces, {}, {}
        if ":" in self._span.text:
            parts = [piece.partition(":") for piece in pieces]
            labels, lengths = [part[0] for part in parts], [part[2] for part in parts]
            if not _LENGTHS.fullmatch(",".join(lengths) + ","):
                return None
            if any(lengths[1:]):
                arc_data["length"] = lengths[1:]
            if lengths[0]:
                vertex_data["stem"] = [":" + lengths[0]] + [""] * (len(labels) - 1)
        heads = list(range(1, len(labels)))
        return self._translated(
            Graph(labels, parents[1:], heads, vertex_data, arc_data, self._data)
        )

    def _translated(self, tree: Graph) -> Graph:
        if not (translate := self._translate):
            return tree
        inner = set(tree.tails)
        labels = [text if v in inner else translate(text) for v, text in enumerate(tree.labels)]
        return replace(tree, labels=labels)

    @cached_property
    def _wrapped(self) -> bool:
        """With lengths, a missing comma would show. Without, lines must be as long as a page's."""
        return ":" in self._span.text or self._span.column + self._span.text.find("\n") >= 40

    def _mention(self, piece: str, at: int) -> Mention:
        try:
            return read_mention(piece, self._warn, wrapped="\n" in piece and self._wrapped)
        except MentionError as error:
            raise InputError(error.args[0], self._place(at, error.args[1])) from None

    def _annotated(self, parents: list[int], pieces: list[str]) -> Graph:
        mentions = [self._mention(*each) for each in zip(pieces, self._token_of, strict=True)]
        inner = set(parents)
        for at, mention in enumerate(mentions):
            if "mark" in mention.vertex and not (mention.label or mention.tag or at in inner):
                mentions[at] = mention._replace(label=mention.vertex.pop("mark"))
        if "phi" in self._span.text or "tau-parent" in self._span.text:
            dialects.tag_introgressions(mentions)
        main = self._hybrids(mentions, inner)
        kept = [at for at in range(len(mentions)) if main.get(at, at) == at]
        number = {at: vertex for vertex, at in enumerate(kept)}
        tails, heads, arcs = [], [], []
        for at, (mention, parent) in enumerate(zip(mentions, parents, strict=True)):
            if at not in number:
                mention.arc["reference"] = mention.tag
                mention.arc["reference_comment"] = mention.vertex.get("comment", "")
            if parent >= 0:
                tails.append(number[parent])
                heads.append(number[main.get(at, at)])
                arcs.append(mention.arc)
            elif mention.arc:
                mention.vertex["stem"] = arc_text(mention.arc)
        translate = self._translate or str
        labels = [
            mentions[at].label if at in inner else translate(mentions[at].label) for at in kept
        ]
        self._token_of = [self._token_of[at] for at in kept]
        vertices = [mentions[at].vertex for at in kept]
        graph = Graph(labels, tails, heads, columns(vertices), columns(arcs), self._data)
        dialects.warn_of_doubts(graph, self._warn)
        return graph

    def _hybrids(self, mentions: list[Mention], inner: set[int]) -> dict[int, int]:
        """For each mention of a hybrid, the one that defines it. Other `#` are part of a label."""
        groups: dict[str, list[int]] = {}
        for at, mention in enumerate(mentions):
            if mention.tag:
                groups.setdefault("#" + mention.tag.lstrip("#"), []).append(at)
        main = {}
        for tag, group in groups.items():
            defining = [at for at in group if at in inner]
            names = list(dict.fromkeys(mentions[at].label for at in group if mentions[at].label))
            if not defining and not names:
                raise VertexError(
                    f"the hybrid {tag} is not defined in this record; "
                    "the roots of one network are separated by commas, not semicolons"
                ).at(group[0])
            # PAML marks branches with #1, on a clade and on an unrelated leaf alike.
            marks = tag[1:].isdigit() and names and any(not mentions[at].label for at in defining)
            clash = len(defining) > 1 or len(names) > 1 or marks
            surely = re.fullmatch(r"#(H|LGT|R)\d+", tag) or any(
                at not in inner and not mentions[at].label for at in group
            )
            if clash and surely:
                raise VertexError(
                    f"the hybrid {tag} is defined twice; give it one name and one list of children"
                ).at((defining or group)[-1])
            if clash or not (surely or len(group) > 1):
                for at in group:
                    label, written, vertex, _ = mentions[at]
                    if at in inner and not label and written[1:].isdigit():
                        vertex["mark"], written = f"{written} {vertex.get('mark', '')}".strip(), ""
                    mentions[at] = mentions[at]._replace(label=label + written)
                continue
            first = (defining or [at for at in group if mentions[at].label])[0]
            mentions[first] = mentions[first]._replace(label=names[0] if names else "")
            mentions[first].vertex["tag"] = tag
            main.update(dict.fromkeys(group, first))
        return main


def _is_plain(text: str) -> bool:
    if not text.isascii():
        return not _NEEDS_CARE.search(text) and not _MISPLACED_OPENING.search(text)
    return not text.encode().translate(None, _PLAIN_BYTES) and not _MISPLACED_OPENING.search(text)


def _check_size(text: str) -> None:
    """Before anything is made for each vertex. Commas in comments are no arcs."""
    if text.count("(") + text.count(",") <= min(limits.ARCS, limits.NESTING):
        return
    if re.search(r"""['"\[%<]""", text):
        text = "".join(piece[1] for piece in islice(_PIECE.finditer(text), 2 * limits.ARCS + 2))
    limits.check(text.count("(") - text.count(")"), limits.NESTING, "levels of nesting")
    limits.check(max(text.count("(") + text.count(","), text.count(")")), limits.ARCS, "arcs")
    steps = (1 if bracket == "(" else -1 for bracket in re.findall("[()]", text))
    limits.check(max(accumulate(steps)), limits.NESTING, "levels of nesting")

"""One record of extended Newick, with any number of roots, as a graph.

Written here because the published readers recurse on a tree's depth and know a single root.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from ...errors import InputError
from ...phylo.editing import NUMBER
from ...phylo.graph import Graph, VertexError, columns
from ..text.scanner import COMMENT, QUOTED, WORD_START, Span, unquoted

LINE_COMMENT = r"(?<!\S)%[^\n]*+"
VALUE = rf"(?:{NUMBER}(?:/{NUMBER})*|(?i:[-+]?(?:nan?|inf(?:inity)?)))"
TAG = r"##?\w+"
FIELDS = ("length", "support", "gamma")

_NEEDS_CARE = re.compile(r"""['"\[\]#\s]""")
_DELIMITER = re.compile(r"([(),])")
_MISPLACED_OPENING = re.compile(r"\((?<![(,]\()(?<!^\()")
_PIECE = re.compile(
    rf"""([(),])((?:[^(),'"\[%]++|{COMMENT}|{WORD_START}{QUOTED}|{LINE_COMMENT}|[^(),])*+)"""
)
_LENGTHS = re.compile(rf"(?:(?:{NUMBER})?,)*+")
_TOKEN = re.compile(
    rf"""(?P<comment>{COMMENT})|(?P<blank>{LINE_COMMENT}|\s+)|(?P<quoted>{QUOTED})|(?P<colon>:)"""
    r"""|(?P<bare>[^\s:\[\]'"][^\s:\[\]]*(?:[^\S\n]+[^\s:\[\]%][^\s:\[\]]*)*)|(?P<stray>.)"""
)
_VALUE = re.compile(VALUE)
_TAGGED = re.compile(rf"(.*[^\s#]|)(\s*+)({TAG})")
_STRAY = {
    "[": "this comment is never closed",
    "]": "this bracket closes no comment",
    "'": "this quote is not closed on its line",
    '"': "this quote is not closed on its line",
}


class _Mention(NamedTuple):
    """What is written at one place in the nesting. A hybrid is mentioned once for each parent."""

    label: str
    tag: str
    vertex: dict[str, str]
    arc: dict[str, str]


class NewickRecord:
    """`span` runs from the first parenthesis up to, but not over, the semicolon."""

    def __init__(
        self,
        span: Span,
        *,
        ended: bool,
        data: dict[str, str],
        translate: Callable[[str], str] | None = None,
    ) -> None:
        self._span, self._ended, self._translate = span, ended, translate
        self._data = {name: value for name, value in data.items() if value}
        self._tokens: list[str] = []  # delimiters, each followed by the text up to the next
        self._token_of: list[int] = []  # of each mention

    def locate(self, vertex: int) -> str:
        return self._place(self._token_of[vertex])

    def parse(self) -> Graph:
        text = self._span.text
        plain = not _NEEDS_CARE.search(text) and not _MISPLACED_OPENING.search(text)
        if plain:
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
                kinds = {token.lastgroup for token in _TOKEN.finditer(tokens[at - 1])}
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
        if self._translate:
            inner = set(parents)
            labels = [
                text if v in inner else self._translate(text) for v, text in enumerate(labels)
            ]
        heads = list(range(1, len(labels)))
        return Graph(labels, parents[1:], heads, vertex_data, arc_data, self._data)

    def _mention(self, piece: str, at: int) -> _Mention:
        label = tag = ""
        vertex: dict[str, str] = {}
        arc: dict[str, str] = {}
        colons, named = 0, False
        for token in _TOKEN.finditer(piece):
            kind, text, fault = token.lastgroup, token[0], ""
            if kind == "comment":
                holder = arc if colons else vertex
                name = "lead_comment" if colons == 1 and "length" not in arc else "comment"
                holder[name] = holder.get(name, "") + text
            elif kind == "colon":
                colons += 1
                fault = "only length, support and gamma may follow colons" * (colons > 3)
            elif kind == "stray":
                fault = _STRAY[text]
            elif kind == "blank":
                continue
            elif colons:
                name = FIELDS[colons - 1]
                if name in arc or not _VALUE.fullmatch(text):
                    fault = (
                        f"the {name} {text[:40]!r} is not a number; a comma may be missing, "
                        "or a label with a colon lacks its quotes"
                    )
                arc[name] = text
            elif named and not tag and re.fullmatch(TAG, text):
                tag = text
            elif named:
                fault = f"a comma is missing before {text[:40]!r}"
            elif kind == "quoted":
                label, named = unquoted(text), True
                if "_" in label:  # other programs turn it into a space, unless it is in quotes
                    vertex["quoted"] = "yes"
            elif "#" in text and (tagged := _TAGGED.fullmatch(text)):
                (label, space, tag), named = tagged.groups(), True
                if space and tag[1:].isdigit():  # a branch mark of PAML's
                    vertex["mark"], tag = tag, ""
            else:
                label, named = text, True
            if fault:
                raise InputError(fault, self._place(at, token.start()))
        return _Mention(label, tag, vertex, arc)

    def _annotated(self, parents: list[int], pieces: list[str]) -> Graph:
        mentions = [self._mention(*each) for each in zip(pieces, self._token_of, strict=True)]
        inner = set(parents)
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
        return Graph(labels, tails, heads, columns(vertices), columns(arcs), self._data)

    def _hybrids(self, mentions: list[_Mention], inner: set[int]) -> dict[int, int]:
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
                    mentions[at] = mentions[at]._replace(
                        label=mentions[at].label + mentions[at].tag
                    )
                continue
            first = (defining or [at for at in group if mentions[at].label])[0]
            mentions[first] = mentions[first]._replace(label=names[0] if names else "")
            mentions[first].vertex["tag"] = tag
            main.update(dict.fromkeys(group, first))
        return main


def arc_text(arc: dict[str, str]) -> str:
    """`:length:support:gamma`, as far as they are given, with the arc's comments."""
    length, support, gamma = (arc.get(name, "") for name in FIELDS)
    lead, comment = arc.get("lead_comment", ""), arc.get("comment", "")
    fields = f"{length}:{support}:{gamma}".rstrip(":")
    return f":{lead}{fields}{comment}" if fields else lead + comment

"""What stands at one place in the nesting of Newick: a label, a tag, marks, comments, numbers."""

import re
from collections.abc import Callable, Container, Iterator
from itertools import count
from typing import NamedTuple

from ... import limits
from ...phylo.graphs.annotations import NUMBER
from ..text.scanner import COMMENT, QUOTED, unquoted

FIELDS = ("length", "support", "gamma")  # the numbers after the first, second and third colon

LINE_COMMENT = r"(?<!\S)%[^\n]*+"
# What may follow a colon: a number, several with slashes as in 80/95, or NA, NaN or infinity.
VALUE = rf"(?:{NUMBER}(?:/{NUMBER})*|(?i:[-+]?(?:nan?|inf(?:inity)?)))"
TAG = r"##?\w+"  # of a hybrid, such as #H1
MESQUITE = r"<\s*+(?:\w++\s*+=[^<>\n]*+|selected)>"  # its comments, such as <color = 5>
_THETA = r"(?:\d*+\.\d++(?:[eE][-+]?\d++)?|\d[eE]-\d++)"  # a number that is not whole
MARK = (
    r"(?:\{[^{}(),:;'\[\]\n]*+\}"  # HyPhy's {Foreground}
    rf"|(?<!\S)[#$@]{NUMBER}"  # PAML's #1, $1 and @0.5, after a blank: a#1 may be a name
    rf"|\#{_THETA})"  # BPP's #0.002
)

_MOST_TOKENS = 100_000
_WORD = rf"(?:[^\s:\[\]<]++|(?!{MESQUITE})<)++"
# Words may be joined by blanks, by a line break, or as in Rfam by text in brackets.
_JOINT = r"[^\S\n]++(?!%)|\n(?!%)|\[[^\s\[\]&%]*+\](?![#{'\"])"
TOKEN = re.compile(
    rf"(?P<comment>{COMMENT})"
    rf"|(?P<blank>{LINE_COMMENT}|\s+)"
    rf"|(?P<quoted>{QUOTED})"
    r"|(?P<colon>:)"
    rf"|(?P<mesquite>{MESQUITE})"
    rf"""|(?P<bare>(?!['"]){_WORD}(?:(?:{_JOINT}){_WORD})*+)"""
    r"|(?P<stray>.)"
)
_VALUE = re.compile(VALUE)
_LABEL_AND_TAG = re.compile(rf"(.*[^\s#]|)\s*+({TAG})")
_LABEL_AND_MARKS = re.compile(rf"(.*?)\s*+((?:{MARK}\s*+)++)")
_NUMBER_AND_MARKS = re.compile(rf"({VALUE})\s*+((?:(?:{MARK}|[#$]\d++)\s*+)++)")
_FAULT_OF_STRAY = {
    "[": "this comment is never closed",
    "]": "this bracket closes no comment",
    "'": "this quote is not closed on its line",
    '"': "this quote is not closed on its line",
}


class Mention(NamedTuple):
    """A vertex as it is written, with the arc above it. A hybrid has one for each parent."""

    label: str
    tag: str
    vertex: dict[str, str]
    arc: dict[str, str]


class MentionError(Exception):
    """A fault at an offset in the text of one mention."""

    def __init__(self, cause: str, offset: int) -> None:
        super().__init__(cause, offset)
        self.cause = cause
        self.offset = offset


def read_mention(piece: str, warn: Callable[[str], None], *, wrapped: bool) -> Mention:
    """Read the text between two delimiters.

    If the record looks `wrapped`, a word may go on after a line break. If not, a comma is missing.
    """
    label = ""
    tag = ""
    vertex: dict[str, str] = {}
    arc: dict[str, str] = {}
    colons = 0
    has_label = False
    for number, token in enumerate(TOKEN.finditer(piece)):
        if number > _MOST_TOKENS:
            raise MentionError(f"one node has over {_MOST_TOKENS:,} comments", token.start())
        kind = token.lastgroup
        text = token[0]
        if kind == "mesquite":
            kind = "comment"
            text = "[" + re.sub(r"[\[\]]", "", text[1:-1]).strip() + "]"
        elif kind == "bare" and "\n" in text:
            text = _unwrapped(token, warn, wrapped=wrapped)

        if kind == "comment":
            holder = arc if colons else vertex
            name = "lead_comment" if colons == 1 and "length" not in arc else "comment"
            holder[name] = holder.get(name, "") + text
        elif kind == "colon":
            colons += 1
            if colons > len(FIELDS):
                cause = "there are too many colons: only length, support and gamma may follow them"
                raise MentionError(cause, token.start())
        elif kind == "stray":
            raise MentionError(_FAULT_OF_STRAY[text], token.start())
        elif kind == "blank":
            continue
        elif colons:
            _read_number(text, FIELDS[colons - 1], arc, token)
        elif kind == "quoted" and not has_label:
            label = unquoted(text)
            has_label = True
            if "_" in label:  # other programs turn it into a space, unless it is in quotes
                vertex["quoted"] = "yes"
        else:
            word = _without_marks(text, vertex)
            tagged = _LABEL_AND_TAG.fullmatch(word) if "#" in word else None
            # After the label, only marks and one tag may follow.
            if has_label and word and (tag or not tagged or tagged[1]):
                raise MentionError(f"a comma is missing before {text[:40]!r}", token.start())
            if tagged:
                word, tag = tagged.groups()
            label = label or word
            has_label = True
    return Mention(label, tag, vertex, arc)


def _unwrapped(token: re.Match[str], warn: Callable[[str], None], *, wrapped: bool) -> str:
    """Join up a word that holds a line break. A hybrid's tag may always be on the next line."""
    text = token[0]
    if not wrapped and not re.match(rf"[^\n]*\n{TAG}$", text):
        next_line = text.index("\n") + 1
        cause = f"a comma is missing before {text[next_line : next_line + 40]!r}"
        raise MentionError(cause, token.start() + next_line)
    warn(
        "a label or number goes on after a line break, and was joined up. If two separate labels "
        "were meant, add the missing comma"
    )
    return text.replace("\n", "")


def _without_marks(text: str, vertex: dict[str, str]) -> str:
    """Move the marks at the end of a word into `vertex`, and return the rest.

    A `#3` with no name before it, or straight after a quoted one, stays: it may be a hybrid's tag.
    """
    if re.fullmatch(TAG, text) or not re.search("[#$@}]", text) or len(text) > limits.LABEL_BYTES:
        return text
    marked = _LABEL_AND_MARKS.fullmatch(text)
    if not marked:
        return text
    label, marks = marked.groups()
    vertex["mark"] = f"{vertex.get('mark', '')} {marks}".strip()
    return label


def _read_number(text: str, name: str, arc: dict[str, str], token: re.Match[str]) -> None:
    """Put a word that follows a colon into `arc`: a number, marks, or a number with marks."""
    if not _VALUE.fullmatch(text):
        if re.fullmatch(rf"{MARK}|[#$]\d+", text) and name in arc:
            arc["mark"] = text
            return
        if marked := _NUMBER_AND_MARKS.fullmatch(text):
            text, arc["mark"] = marked.groups()
    if name in arc or not _VALUE.fullmatch(text):
        raise MentionError(
            f"the {name} {text[:40]!r} is not a number; a comma may be missing, "
            "or a label with a colon lacks its quotes",
            token.start(),
        )
    arc[name] = "" if text == "NA" else text  # R's word for none


def unused_tags(used: Container[str]) -> Iterator[str]:
    """Yield #H1, #H2 and so on, without the tags that are already in use."""
    for number in count(1):
        tag = f"#H{number}"
        if tag not in used:
            yield tag


def mark_text(mark: str) -> str:
    """Write a mark, after a blank if it could otherwise be taken for part of the label."""
    return f" {mark}" if mark[:1] in ("#", "$", "@") else mark


def arc_text(arc: dict[str, str]) -> str:
    """Write `:length:support:gamma`, as far as they are given, with the arc's comments."""
    length, support, gamma = (arc.get(name, "") for name in FIELDS)
    lead = arc.get("lead_comment", "")
    comment = arc.get("comment", "")
    fields = f"{length}:{support}:{gamma}".rstrip(":")
    mark = mark_text(arc.get("mark", ""))
    return f":{lead}{fields}{mark}{comment}" if fields else mark + lead + comment

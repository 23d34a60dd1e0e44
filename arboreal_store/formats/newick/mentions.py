"""What stands at one place in the nesting of Newick: a label, a tag, marks, comments, numbers."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ... import limits
from ...phylo.graphs.annotations import NUMBER
from ..text.scanner import COMMENT, QUOTED, unquoted

LINE_COMMENT = r"(?<!\S)%[^\n]*+"
VALUE = rf"(?:{NUMBER}(?:/{NUMBER})*|(?i:[-+]?(?:nan?|inf(?:inity)?)))"
TAG = r"##?\w+"
FIELDS = ("length", "support", "gamma")
MESQUITE = r"<\s*+(?:\w++\s*+=[^<>\n]*+|selected)>"
_THETA = r"(?:\d*+\.\d++(?:[eE][-+]?\d++)?|\d[eE]-\d++)"
_MOST_TOKENS = 100_000
# HyPhy's {Foreground}, PAML's #1, $1 and @0.5, and BPP's #0.002. A bare a#1 may be a name.
MARK = rf"(?:\{{[^{{}}(),:;'\[\]\n]*+\}}|(?<!\S)[#$@]{NUMBER}|\#{_THETA})"

_WORD = rf"(?:[^\s:\[\]<]++|(?!{MESQUITE})<)++"
# Words may be joined by blanks, by a line break, or as in Rfam by text in brackets.
_JOINT = r"[^\S\n]++(?!%)|\n(?!%)|\[[^\s\[\]&%]*+\](?![#{'\"])"
TOKEN = re.compile(
    rf"(?P<comment>{COMMENT})|(?P<blank>{LINE_COMMENT}|\s+)|(?P<quoted>{QUOTED})|(?P<colon>:)"
    rf"""|(?P<mesquite>{MESQUITE})|(?P<bare>(?!['"]){_WORD}(?:(?:{_JOINT}){_WORD})*+)|(?P<stray>.)"""
)
_VALUE = re.compile(VALUE)
_TAGGED = re.compile(rf"(.*[^\s#]|)\s*+({TAG})")
_MARKED = re.compile(rf"(.*?)\s*+((?:{MARK}\s*+)++)")
_MARKED_NUMBER = re.compile(rf"({VALUE})\s*+((?:(?:{MARK}|[#$]\d++)\s*+)++)")
_STRAY = {
    "[": "this comment is never closed",
    "]": "this bracket closes no comment",
    "'": "this quote is not closed on its line",
    '"': "this quote is not closed on its line",
}


class Mention(NamedTuple):
    """A hybrid is mentioned once for each parent."""

    label: str
    tag: str
    vertex: dict[str, str]
    arc: dict[str, str]


class MentionError(Exception):
    """Its arguments are the cause, and the offset in the piece."""


def read_mention(piece: str, warn: Callable[[str], None], *, wrapped: bool) -> Mention:
    """Unless the record looks `wrapped`, two words on two lines lack a comma."""
    label = tag = ""
    vertex: dict[str, str] = {}
    arc: dict[str, str] = {}
    colons, named = 0, False
    for number, token in enumerate(TOKEN.finditer(piece)):
        if number > _MOST_TOKENS:
            raise MentionError(f"one vertex has over {_MOST_TOKENS:,} comments", token.start())
        kind, text, fault = token.lastgroup, token[0], ""
        if kind == "mesquite":
            kind, text = "comment", "[" + re.sub(r"[\[\]]", "", text[1:-1]).strip() + "]"
        elif kind == "bare" and "\n" in text:
            if not wrapped and not re.match(rf"[^\n]*\n{TAG}$", text):
                after = text.index("\n") + 1
                cause = f"a comma is missing before {text[after : after + 40]!r}"
                raise MentionError(cause, token.start() + after)
            text = text.replace("\n", "")
            warn(
                "a label or number goes on after a line break, and was joined up; "
                "if two were meant, a comma is missing"
            )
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
            fault = _read_number(text, FIELDS[colons - 1], arc)
        elif kind == "quoted" and not named:
            label, named = unquoted(text), True
            if "_" in label:  # other programs turn it into a space, unless it is in quotes
                vertex["quoted"] = "yes"
        else:
            rest = _without_marks(text, vertex)
            tagged = _TAGGED.fullmatch(rest) if "#" in rest else None
            if named and rest and (tag or not tagged or tagged[1]):
                fault = f"a comma is missing before {text[:40]!r}"
            own, tag = tagged.groups() if tagged else (rest, tag)
            label, named = label or own, True
        if fault:
            raise MentionError(fault, token.start())
    return Mention(label, tag, vertex, arc)


def _without_marks(text: str, vertex: dict[str, str]) -> str:
    """A `#3` with no name before it, or straight after a quoted one, may be a hybrid's tag."""
    if re.fullmatch(TAG, text) or not re.search("[#$@}]", text) or len(text) > limits.LABEL_BYTES:
        return text
    if not (marked := _MARKED.fullmatch(text)):
        return text
    vertex["mark"] = f"{vertex.get('mark', '')} {marked[2]}".strip()
    return marked[1]


def _read_number(text: str, name: str, arc: dict[str, str]) -> str:
    """Returns the fault, if there is one."""
    if not _VALUE.fullmatch(text):
        if re.fullmatch(rf"{MARK}|[#$]\d+", text) and name in arc:
            arc["mark"] = text
            return ""
        if marked := _MARKED_NUMBER.fullmatch(text):
            text, arc["mark"] = marked.groups()
    if name in arc or not _VALUE.fullmatch(text):
        return (
            f"the {name} {text[:40]!r} is not a number; a comma may be missing, "
            "or a label with a colon lacks its quotes"
        )
    arc[name] = "" if text == "NA" else text  # R's word for none
    return ""


def mark_text(mark: str) -> str:
    return f" {mark}" if mark[:1] in ("#", "$", "@") else mark


def arc_text(arc: dict[str, str]) -> str:
    """`:length:support:gamma`, as far as they are given, with the arc's comments."""
    length, support, gamma = (arc.get(name, "") for name in FIELDS)
    lead, comment = arc.get("lead_comment", ""), arc.get("comment", "")
    fields = f"{length}:{support}:{gamma}".rstrip(":")
    mark = mark_text(arc.get("mark", ""))
    return f":{lead}{fields}{mark}{comment}" if fields else mark + lead + comment

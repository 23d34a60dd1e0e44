"""Newick comments with several entries, such as `[&&NHX:S=ab:B=90]` and `[&rate=1,x={2,3}]`."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_SEPARATORS = {"[&&NHX:": ":", "[&": ","}
"""The separator for each opening of a comment: NHX's, and that of BEAST, MrBayes and TreeTime."""


class _Comment(NamedTuple):
    opening: str  # "" where the comment is free text, which is then its only entry
    entries: list[str]

    def text(self) -> str:
        if not self.opening or not self.entries:
            return "".join(self.entries)
        return self.opening + _SEPARATORS[self.opening].join(self.entries) + "]"


def divide(text: str, is_wanted: Callable[[str], bool]) -> tuple[str, str]:
    """Divide comments into those with the wanted entries, and those with all other entries.

    `is_wanted` is given an entry such as `B=90`, or a whole comment that has no entries.
    """
    wanted, others = [], []
    for comment in _comments(text):
        chosen = [entry for entry in comment.entries if is_wanted(entry)]
        rest = [entry for entry in comment.entries if not is_wanted(entry)]
        wanted.append(_Comment(comment.opening, chosen).text())
        others.append(_Comment(comment.opening, rest).text())
    return "".join(wanted), "".join(others)


def combine(first: str, second: str) -> str:
    """Join comments of the same form into one, since most programs read only one at a vertex."""
    comments = list(_comments(first))
    for added in _comments(second):
        alike = [comment for comment in comments if comment.opening == added.opening]
        if added.opening and alike:
            alike[-1].entries.extend(added.entries)
        else:
            comments.append(added)
    return "".join(comment.text() for comment in comments)


def value_of(text: str, key: str) -> str:
    """Find the value of an entry such as `key=ab` or `key="a, b"`, or give "" if there is none."""
    for comment in _comments(text):
        for entry in comment.entries:
            name, _, value = entry.partition("=")
            if name.strip() == key:
                return _decoded(value.strip())
    return ""


def values_in(text: str) -> dict[str, str]:
    """Give the value of every entry by its key. Of two with one key, the first counts."""
    values: dict[str, str] = {}
    for comment in _comments(text):
        for entry in comment.entries if comment.opening else ():
            key, _, value = entry.partition("=")
            values.setdefault(_decoded(key.strip()), _decoded(value.strip()))
    return values


def _decoded(value: str) -> str:
    """Take off a value's quotes or braces, and undo the percent-encoding of our Newick writer."""
    if value.startswith("{") and value.endswith("}"):
        value = value[1:-1]
    value = value.replace('"', "")
    return re.sub(r"%([0-7][0-9A-F])", lambda code: chr(int(code[1], 16)), value)


def _comments(text: str) -> Iterator[_Comment]:
    for whole in _bracketed(text):
        opening = next((opening for opening in _SEPARATORS if whole.startswith(opening)), "")
        if opening and whole.endswith("]"):
            content = whole[len(opening) : -1]
            yield _Comment(opening, _entries(content, _SEPARATORS[opening]))
        else:
            yield _Comment("", [whole])


def _bracketed(text: str) -> Iterator[str]:
    """Yield each outermost pair of brackets with its content, and then any text that is left."""
    start = depth = 0
    for bracket in re.finditer(r"[\[\]]", text):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            yield text[start : bracket.end()]
            start = bracket.end()
    if start < len(text):
        yield text[start:]


def _entries(content: str, separator: str) -> list[str]:
    """Split a comment into entries. A piece without a key is part of the value before it."""
    entries: list[list[str]] = []
    for piece in _split_at_top_level(content, separator):
        if entries and "=" not in piece:
            entries[-1].append(piece)
        else:
            entries.append([piece])
    return [separator.join(entry) for entry in entries]


def _split_at_top_level(content: str, separator: str) -> list[str]:
    """Split at each separator that is outside all quotes, braces and brackets."""
    pieces = []
    start = depth = 0
    for token in re.finditer(rf'"[^"]*"|[{{}}\[\]]|{separator}', content):
        if token[0] in "{[":
            depth += 1
        elif token[0] in "}]":
            depth -= 1
        elif token[0] == separator and depth == 0:
            pieces.append(content[start : token.start()])
            start = token.end()
    pieces.append(content[start:])
    return pieces

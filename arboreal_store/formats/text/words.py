"""Lines of words with blanks between them, where a word may be in quotes."""

import re

from .scanner import QUOTED, unquoted

_WORD = re.compile(rf"(?:#|//).*|({QUOTED}(?!\S)|\S+)")


def split_words(line: str) -> list[str]:
    """The words before any comment."""
    return [unquoted(word) for word in _WORD.findall(line) if word]


def label_list(text: str) -> list[str]:
    """Labels with commas between them. One that holds a comma is in quotes."""
    words = re.findall(rf"\s*+({QUOTED}(?=\s*+(?:,|\Z))|[^,]++)", text)
    return [unquoted(word.strip()) for word in words]

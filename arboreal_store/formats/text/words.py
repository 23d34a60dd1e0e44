"""Lines of words with blanks between them, where a word may be in quotes."""

import re

from .scanner import QUOTED, unquoted

# A comment to the end of the line, or in the group a word, which may be in quotes.
_COMMENT_OR_WORD = re.compile(rf"(?:#|//).*|({QUOTED}(?!\S)|\S+)")
# Quotes count only if they enclose all that stands between two commas.
_LIST_ENTRY = re.compile(rf"\s*+({QUOTED}(?=\s*+(?:,|\Z))|[^,]++)")
_TAG_ENTRY = re.compile(r"@\s*[^=!<>\s][^=!<>]*(!=|[=<>]).*")


def split_words(line: str) -> list[str]:
    """List the words before any comment."""
    return [unquoted(word) for word in _COMMENT_OR_WORD.findall(line) if word]


def label_list(text: str) -> list[str]:
    """Split labels at the commas between them. A label that holds a comma is in quotes."""
    return [unquoted(entry.strip()) for entry in _LIST_ENTRY.findall(text)]


def names_a_tag(entry: str) -> bool:
    """Say whether an entry in a list of taxa has the form of ``@order=Primates``."""
    return bool(_TAG_ENTRY.fullmatch(entry))

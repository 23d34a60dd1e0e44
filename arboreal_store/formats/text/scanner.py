"""A window on a long text, for the formats whose statements end in a semicolon."""

import re
from typing import NamedTuple

from .decoding import Text, check_size

COMMENT = r"\[[^\[\]]*+\]"
for _ in range(3):  # NEXUS comments nest
    COMMENT = rf"\[(?:[^\[\]]++|{COMMENT})*+\]"

# A quote opens a label only at the start of a word: O'Brien and 5'UTR are ordinary labels.
WORD_START = r"(?<![^\s(),\]=*])"
_QUOTED_TWICE = r"''\w[^'\n]*+''"  # as SplitsTree writes
QUOTED = rf"""(?:{_QUOTED_TWICE}|'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+")"""


class Span(NamedTuple):
    """A piece of a file, and where it begins."""

    text: str
    line: int
    column: int

    def after(self, offset: int) -> "Span":
        breaks = self.text.count("\n", 0, offset)
        column = offset - self.text.rfind("\n", 0, offset) if breaks else self.column + offset
        return Span(self.text[offset:], self.line + breaks, column)

    def place(self, offset: int = 0) -> str:
        _, line, column = self.after(offset)
        return f"line {line}, column {column}"


def unquoted(word: str) -> str:
    if word.startswith("''") and re.fullmatch(_QUOTED_TWICE, word):
        return word[2:-2]
    quote = word[:1]
    return word[1:-1].replace(quote * 2, quote) if re.fullmatch(QUOTED, word) else word


class Scanner:
    """Holds whole lines, from the current place to as far as has been looked ahead."""

    def __init__(self, text: Text) -> None:
        self._chunks = text.chunks()
        self._buffer = ""
        self._at = 0
        self.line = self.column = 1

    def measure(self, pattern: re.Pattern[str], skip: int = 0) -> int:
        """How far the pattern reaches from `skip` characters ahead.

        It must always match, and stop at an opening bracket or quote only if that is unclosed.
        """
        while True:
            match = pattern.match(self._buffer, self._at + skip)
            assert match is not None
            length = match.end() - self._at
            if self._buffer[match.end() : match.end() + 1] not in "['" or not self._grow():
                return length

    def peek(self, offset: int = 0, length: int = 1) -> str:
        return self._buffer[self._at + offset : self._at + offset + length]

    def rest_of_line(self) -> str:
        end = self._buffer.find("\n", self._at)
        return self._buffer[self._at : end if end >= 0 else None]

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """A match within the current line."""
        return pattern.match(self._buffer, self._at)

    def take(self, length: int | None = None) -> Span:
        """The next characters, or all that have been looked at."""
        end = len(self._buffer) if length is None else min(self._at + length, len(self._buffer))
        span = Span(self._buffer[self._at : end], self.line, self.column)
        _, self.line, self.column = span.after(len(span.text))
        self._at = end
        return span

    def _grow(self) -> bool:
        """Double what lies ahead, so that a long statement is scanned only a few times."""
        parts = [self._buffer[self._at :]]
        check_size(wanted := len(parts[0]), f"the statement that starts in line {self.line}")
        for chunk in self._chunks:
            parts.append(chunk)
            if (wanted := wanted - len(chunk)) < 0:
                break
        self._buffer, self._at = "".join(parts), 0
        return len(parts) > 1

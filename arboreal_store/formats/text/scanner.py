"""A window on a long text, for the formats whose statements end in a semicolon."""

import re
from typing import NamedTuple

from .decoding import Text, check_size

# Text in square brackets. NEXUS comments nest, and each round allows one more level.
COMMENT = r"\[[^\[\]]*+\]"
for _ in range(3):
    COMMENT = rf"\[(?:[^\[\]]++|{COMMENT})*+\]"

# A quote opens a label only at the start of a word: O'Brien and 5'UTR are ordinary labels.
WORD_START = r"(?<![^\s(),\]=*])"
_QUOTED_TWICE = r"''\w[^'\n]*+''"  # as SplitsTree writes
# A label in single or double quotes, on one line. A quote inside it is doubled.
QUOTED = rf"""(?:{_QUOTED_TWICE}|'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+")"""


class Span(NamedTuple):
    """A piece of a file, and where it begins."""

    text: str
    line: int
    column: int

    def after(self, offset: int) -> "Span":
        """Give the rest of the span, from this offset on."""
        breaks = self.text.count("\n", 0, offset)
        column = offset - self.text.rfind("\n", 0, offset) if breaks else self.column + offset
        return Span(self.text[offset:], self.line + breaks, column)

    def place(self, offset: int = 0) -> str:
        rest = self.after(offset)
        return f"line {rest.line}, column {rest.column}"


def unquoted(word: str) -> str:
    if word.startswith("''") and re.fullmatch(_QUOTED_TWICE, word):
        return word[2:-2]
    if not re.fullmatch(QUOTED, word):
        return word
    quote = word[0]
    return word[1:-1].replace(quote + quote, quote)


class Scanner:
    """Holds whole lines, from the current place to as far as has been looked ahead."""

    def __init__(self, text: Text) -> None:
        self._chunks = text.chunks()
        self._buffer = ""
        self._position = 0
        self.line = 1
        self.column = 1

    def measure(self, pattern: re.Pattern[str], skip: int = 0) -> int:
        """Match from `skip` characters ahead, and give the distance to the end of the match.

        The pattern must always match, and stop at an opening bracket or quote only if that is
        unclosed.
        """
        while True:
            match = pattern.match(self._buffer, self._position + skip)
            assert match is not None
            length = match.end() - self._position
            following = self._buffer[match.end() : match.end() + 1]
            may_go_on = following in ("", "[", "'")
            if not may_go_on or not self._grow():
                return length

    def peek(self, offset: int = 0, length: int = 1) -> str:
        return self._buffer[self._position + offset : self._position + offset + length]

    def rest_of_line(self) -> str:
        end = self._buffer.find("\n", self._position)
        return self._buffer[self._position : end if end >= 0 else None]

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match at the current place. Only the current line is sure to have been read."""
        return pattern.match(self._buffer, self._position)

    def take(self, length: int | None = None) -> Span:
        """Consume the next characters. Default: all that have been read so far."""
        end = (
            len(self._buffer) if length is None else min(self._position + length, len(self._buffer))
        )
        span = Span(self._buffer[self._position : end], self.line, self.column)
        rest = span.after(len(span.text))
        self.line = rest.line
        self.column = rest.column
        self._position = end
        return span

    def pass_line(self, length: int) -> None:
        """Consume so many characters, of which the first and no other is a line break."""
        self._position += length
        self.line += 1
        self.column = length

    def _grow(self) -> bool:
        """Double what lies ahead, so that a long statement is scanned only a few times."""
        parts = [self._buffer[self._position :]]
        wanted = len(parts[0])
        check_size(wanted, f"the statement that starts in line {self.line}")
        for chunk in self._chunks:
            parts.append(chunk)
            wanted -= len(chunk)
            if wanted < 0:
                break
        self._buffer = "".join(parts)
        self._position = 0
        return len(parts) > 1

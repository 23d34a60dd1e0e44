"""Labels as they can be shown to a person."""

import re

# Control characters other than tab and line feed, Unicode's line breaks and its marks for the
# direction of text, surrogates, and the two code points that XML forbids.
_UNSAFE = re.compile(
    "[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """Escape what could command a terminal, and what XML or UTF-8 cannot hold."""
    return _UNSAFE.sub(lambda match: ascii(match[0]).strip("'"), text)

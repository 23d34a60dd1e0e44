"""Labels as they can be shown to a person."""

import re

_UNSAFE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Control characters made visible, so that a label cannot command a terminal."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)

"""Any text as XML can hold it, and back.

XML cannot hold most control characters, and its names allow few characters at all. Such a
character is written as _xHHHH_, as office formats do. So is an underscore that would be read as
the start of such an escape.
"""

import re
from xml.sax.saxutils import escape

# Only control characters and blanks are ever escaped in a text, so other codes stay as they are.
_CODE = "00[0-9A-F]{2}|1680|20[0-5][0-9A-F]|3000|FFF[EF]"
_UNFIT_IN_TEXT = re.compile(f"[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x(?:{_CODE}))")
_ESCAPE_IN_TEXT = re.compile(f"_x({_CODE})_")
_OUTER_BLANK = re.compile(r"\A\s|\s\Z")  # which a reader would strip
_UNFIT_IN_NAME = re.compile(r"[^A-Za-z0-9_.-]|\A[0-9.-]|_(?=x[0-9A-F]{4})")
_ESCAPE_IN_NAME = re.compile("_x(?!D[89A-F].._)((?:10|[1-9A-F])?[0-9A-F]{4})_")  # no surrogate
_ENTITIES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;"}


def escaped(text: str) -> str:
    return _UNFIT_IN_TEXT.sub(_escape, text)


def unescaped(text: str) -> str:
    return _ESCAPE_IN_TEXT.sub(_character, text)


def markup(text: str) -> str:
    """Write a text so that it can stand in an element, or in an attribute's double quotes."""
    return escape(_OUTER_BLANK.sub(_escape, escaped(text)), _ENTITIES)


def escaped_name(name: str) -> str:
    return _UNFIT_IN_NAME.sub(_escape, name)


def unescaped_name(name: str) -> str:
    return _ESCAPE_IN_NAME.sub(_character, name)


def _escape(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"


def _character(match: re.Match[str]) -> str:
    return chr(int(match[1], 16))

"""MEGA's files of distances: commands, the names after `#`, and then one triangle."""

import re
from itertools import islice

import numpy as np

from ...errors import InputError
from ...phylo.model.table import check_table_size
from ..text.decoding import Text
from ..text.scanner import COMMENT
from .layouts import MEGA
from .numbers import values_of
from .shapes import SHAPES, MatrixRow, as_square, distinct_names
from .values import RawTable

# The line `#mega`, which a command may follow.
_SIGNATURE = re.compile(r"(?i)\s*#mega[\s,;]*(!|$)")
# All that is not data: a comment, a command from ! to ;, the signature, or an old-style title.
_NOT_DATA = re.compile(rf"(?im){COMMENT}|^[ \t]*(?:![^;]*+;?|#mega\b|title\b[^\n]*+)")
# The group that may follow a taxon's name, as in Human_{primates}.
_GROUP = re.compile(r"_?\{[^{}]*\}$")

_Numbered = list[tuple[int, str]]  # names or lines, each with its line number


def is_mega(lines: list[str]) -> bool:
    return any(map(_SIGNATURE.match, lines))


def read_mega(text: Text) -> RawTable:
    content = _from_signature(text.whole())
    settings = _format_settings(content)
    if not settings.get("datatype", "distance").startswith("dist"):
        raise InputError(
            "this MEGA file holds sequences, not distances; compute its distances or a tree first"
        )
    names, value_lines = _names_and_value_lines(content)
    check_table_size(len(names))
    taxa = distinct_names(names)
    if "ntaxa" in settings and settings["ntaxa"] != str(len(taxa)):
        text.warn(f"the file announces {settings['ntaxa']} taxa, but names {len(taxa):,}")
    _check_value_count(value_lines, len(taxa))

    missing_mark = settings.get("missing", settings.get("missingsymbol", "?"))
    values = (
        value
        for number, line in value_lines
        for value in values_of(_cells(line, missing_mark), text, number, first_column=1)
    )
    is_upper = settings.get("dataformat", "").startswith("upper")
    shape = SHAPES["upper" if is_upper else "lower"]
    rows = []
    for index, (number, name) in enumerate(names):
        row = np.fromiter(islice(values, len(shape(len(taxa), index))), float)
        rows.append(MatrixRow(number, name, row, len(row)))
    return RawTable(taxa, as_square(rows, text, shape), MEGA)


def _from_signature(content: str) -> str:
    """Blank out any text above `#mega`, and keep the line numbers."""
    signature = re.search(r"(?im)^\s*#mega", content)
    start = signature.start() if signature else 0
    return "\n" * content.count("\n", 0, start) + content[start:]


def _format_settings(content: str) -> dict[str, str]:
    command = re.search(r"(?i)!format\b([^;]*)", content)
    if not command:
        return {}
    return dict(re.findall(r"(\w+)\s*=\s*(\S+)", command[1].lower()))


def _names_and_value_lines(content: str) -> tuple[_Numbered, _Numbered]:
    data = _NOT_DATA.sub(lambda match: "\n" * match[0].count("\n"), content)
    names: _Numbered = []
    value_lines: _Numbered = []
    for number, line in enumerate(data.split("\n"), 1):
        if line.lstrip().startswith("#"):
            in_line = re.split(r"\s#", line.strip().removeprefix("#"))
            names += [(number, _GROUP.sub("", name.strip())) for name in in_line]
        elif line.strip():
            value_lines.append((number, line))
    return names, value_lines


def _check_value_count(value_lines: _Numbered, taxon_count: int) -> None:
    present = sum(len(line.split()) for _, line in value_lines)
    needed = taxon_count * (taxon_count - 1) // 2
    if present != needed:
        raise InputError(
            f"{taxon_count:,} taxa need {needed:,} distances, but the file has {present:,}"
        )


def _cells(line: str, missing_mark: str) -> list[str]:
    return ["" if word == missing_mark else word for word in line.split()]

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
from .shapes import SHAPES, MatrixRow, distinct_names, laid_out
from .values import Cells

_COMMAND = re.compile(rf"(?im){COMMENT}|^[ \t]*(?:![^;]*+;?|#mega\b|title\b[^\n]*+)")
_GROUP = re.compile(r"_?\{[^{}]*\}$")


def is_mega(lines: list[str]) -> bool:
    return any(re.match(r"(?i)\s*#mega[\s,;]*(!|$)", line) for line in lines)


def read_mega(text: Text) -> Cells:
    whole = text.whole()
    start = re.search(r"(?im)^\s*#mega", whole)
    skipped = whole[: start.start() if start else 0]
    whole = "\n" * skipped.count("\n") + whole[len(skipped) :]
    stated = re.search(r"(?i)!format\b([^;]*)", whole)
    settings = dict(re.findall(r"(\w+)\s*=\s*(\S+)", stated[1].lower() if stated else ""))
    if not settings.get("datatype", "distance").startswith("dist"):
        raise InputError(
            "this MEGA file holds sequences, not distances; compute its distances or a tree first"
        )
    plain = _COMMAND.sub(lambda found: "\n" * found[0].count("\n"), whole)
    named: list[tuple[int, str]] = []
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(plain.split("\n"), 1):
        if line.lstrip().startswith("#"):
            names = re.split(r"\s#", line.strip().removeprefix("#"))
            named += [(number, _GROUP.sub("", name.strip())) for name in names]
        elif line.strip():
            lines.append((number, line))
    check_table_size(len(named))
    taxa = distinct_names(named)
    if settings.get("ntaxa", str(len(taxa))) != str(len(taxa)):
        text.warn(f"it announces {settings['ntaxa']} taxa, and names {len(taxa):,}")
    missing = settings.get("missing", settings.get("missingsymbol", "?"))
    values = (
        value
        for number, line in lines
        for value in values_of(["" if x == missing else x for x in line.split()], text, number, 1)
    )
    shape = SHAPES["upper" if settings.get("dataformat", "").startswith("upper") else "lower"]
    found, due = sum(len(line.split()) for _, line in lines), len(taxa) * (len(taxa) - 1) // 2
    if found != due:
        raise InputError(f"its {len(taxa):,} taxa need {due:,} distances, and it has {found:,}")
    rows = []
    for at, (number, name) in enumerate(named):
        row = np.fromiter(islice(values, len(shape(len(taxa), at))), float)
        rows.append(MatrixRow(number, name, row, len(row)))
    return Cells(taxa, laid_out(rows, text, shape), MEGA)

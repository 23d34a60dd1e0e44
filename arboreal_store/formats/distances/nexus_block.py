"""The DISTANCES block of a NEXUS file, as PAUP* and SplitsTree write it."""

import re
from collections.abc import Iterator
from itertools import groupby, islice
from operator import itemgetter

from ...errors import InputError
from ...phylo.model.table import check_table_size
from ...phylo.taxa import taxon_key
from ..newick.nexus import DistancesBlock
from ..tables.cells import Row
from ..text.decoding import Text
from ..text.scanner import COMMENT, QUOTED, unquoted
from .layouts import NEXUS
from .numbers import values_of
from .shapes import SHAPES, MatrixRow, Shape, laid_out, names_of
from .values import Cells

_WORD = re.compile(rf"{COMMENT}|\n|({QUOTED}|[^\s\[]+)")
_Word = tuple[int, str]  # with its line


def read_block(block: DistancesBlock, text: Text) -> Cells:
    settings = re.sub(COMMENT, " ", block.settings).lower()
    declared = list(map(unquoted, block.taxa))
    stated = re.search(r"\bntax\s*=\s*(\d{1,9})", settings)
    taxa = int(stated[1]) if stated else len(declared)
    labelled = _is_on(settings, "labels", usual=True)
    if not taxa or (not labelled and len(declared) != taxa):
        raise InputError("a DISTANCES block needs its taxa: as NTAX and labels, or as TAXLABELS")
    check_table_size(taxa)
    shape = _shape(settings)
    if not _is_on(settings, "interleave", usual=False):
        cut = _one_after_another(_words(block), shape, taxa, None if labelled else declared)
    elif labelled:
        cut = _interleaved(_words(block))
    else:
        raise InputError("an interleaved DISTANCES block can be read only with its labels")
    missing = re.search(r"\bmissing\s*=\s*'?([^\s'])", settings)
    rows = []
    for line, (name, *cells) in cut:
        if missing:
            cells = ["" if cell.lower() == missing[1] else cell for cell in cells]
        values = values_of(cells, text, line, 2)
        rows.append(MatrixRow(line, _label(name, declared), values, len(cells)))
    if len(rows) != taxa:
        raise InputError(f"it announces {taxa:,} taxa, and has rows for {len(rows):,}")
    return Cells(names_of(rows), laid_out(rows, text, shape), NEXUS)


def _is_on(settings: str, word: str, *, usual: bool) -> bool:
    if re.search(rf"\bno{word}\b|\b{word}\s*=\s*(no|false)\b", settings):
        return False
    return usual or bool(re.search(rf"\b{word}\b", settings))


def _shape(settings: str) -> Shape:
    stated = re.search(r"\btriangle\s*=\s*(\w+)", settings)
    triangle = stated[1] if stated else "lower"
    if triangle not in ("lower", "upper", "both"):
        raise InputError(f"TRIANGLE is LOWER, UPPER or BOTH, not {triangle!r}")
    diagonal = _is_on(settings, "diagonal", usual=True)
    if triangle == "both" and not diagonal:
        raise InputError("TRIANGLE=BOTH cannot go with NODIAGONAL")
    return SHAPES["square" if triangle == "both" else triangle + " with diagonal" * diagonal]


def _words(block: DistancesBlock) -> Iterator[_Word]:
    line = block.matrix.line
    for found in _WORD.finditer(block.matrix.text, len("matrix")):
        if found[1]:
            yield line, found[1]
        else:
            line += found[0].count("\n")


def _one_after_another(
    words: Iterator[_Word], shape: Shape, taxa: int, names: list[str] | None
) -> Iterator[Row]:
    line = 0
    for at in range(taxa):
        row = list(islice(words, len(shape(taxa, at)) + (names is None)))
        if not row and names is None:
            return
        line = row[0][0] if row else line
        cells = [word for _, word in row]
        yield line, [unquoted(cells[0]), *cells[1:]] if names is None else [names[at], *cells]
    for line, word in islice(words, 1):
        raise InputError(
            f"the matrix goes on with {word[:40]!r} after the last row that its FORMAT allows",
            f"line {line}",
        )


def _interleaved(words: Iterator[_Word]) -> Iterator[Row]:
    rows: dict[str, Row] = {}
    for line, in_line in groupby(words, itemgetter(0)):
        name, *cells = (word for _, word in in_line)
        name = unquoted(name)
        rows.setdefault(taxon_key(name), (line, [name]))[1].extend(cells)
    return iter(rows.values())


def _label(name: str, declared: list[str]) -> str:
    """A row may be named by the number of its taxon."""
    numbered = re.fullmatch("[1-9][0-9]{0,8}", name) and int(name) <= len(declared)
    return declared[int(name) - 1] if numbered and name not in declared else name

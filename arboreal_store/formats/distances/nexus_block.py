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
from .shapes import SHAPES, MatrixRow, Shape, as_square, names_of
from .values import RawTable

# A comment, a line break, or a word. Only a word fills group 1.
_TOKEN = re.compile(rf"{COMMENT}|\n|({QUOTED}|[^\s\[]+)")
_TAXON_NUMBER = re.compile("[1-9][0-9]{0,8}")

_Word = tuple[int, str]  # a line number and a word


def read_block(block: DistancesBlock, text: Text) -> RawTable:
    settings = re.sub(COMMENT, " ", block.settings).lower()
    declared = list(map(unquoted, block.taxa))
    ntax = re.search(r"\bntax\s*=\s*(\d{1,9})", settings)
    taxon_count = int(ntax[1]) if ntax else len(declared)
    labelled = _is_on(settings, "labels", default=True)
    if not taxon_count or (not labelled and len(declared) != taxon_count):
        raise InputError("a DISTANCES block needs its taxa: as NTAX and labels, or as TAXLABELS")
    check_table_size(taxon_count)

    shape = _shape(settings)
    if not _is_on(settings, "interleave", default=False):
        names = None if labelled else declared
        text_rows = _sequential_rows(_words(block), shape, taxon_count, names)
    elif labelled:
        text_rows = _interleaved_rows(_words(block))
    else:
        raise InputError("an interleaved DISTANCES block can be read only with its labels")

    missing_mark = re.search(r"\bmissing\s*=\s*'?([^\s'])", settings)
    rows = []
    for line, (name, *cells) in text_rows:
        if missing_mark:
            cells = ["" if cell.lower() == missing_mark[1] else cell for cell in cells]
        values = values_of(cells, text, line, first_column=2)
        rows.append(MatrixRow(line, _label(name, declared), values, len(cells)))
    if len(rows) != taxon_count:
        raise InputError(
            f"the DISTANCES block announces {taxon_count:,} taxa, and has rows for {len(rows):,}"
        )
    return RawTable(names_of(rows), as_square(rows, text, shape), NEXUS)


def _is_on(settings: str, switch: str, *, default: bool) -> bool:
    """Read a switch such as LABELS, which NOLABELS and LABELS=NO turn off."""
    if re.search(rf"\bno{switch}\b|\b{switch}\s*=\s*(no|false)\b", settings):
        return False
    return default or bool(re.search(rf"\b{switch}\b", settings))


def _shape(settings: str) -> Shape:
    stated = re.search(r"\btriangle\s*=\s*(\w+)", settings)
    triangle = stated[1] if stated else "lower"
    if triangle not in ("lower", "upper", "both"):
        raise InputError(f"TRIANGLE must be LOWER, UPPER or BOTH, not {triangle!r}")
    has_diagonal = _is_on(settings, "diagonal", default=True)
    if triangle == "both":
        if not has_diagonal:
            raise InputError("TRIANGLE=BOTH cannot go with NODIAGONAL")
        return SHAPES["square"]
    return SHAPES[f"{triangle} with diagonal" if has_diagonal else triangle]


def _words(block: DistancesBlock) -> Iterator[_Word]:
    line = block.matrix.line
    for token in _TOKEN.finditer(block.matrix.text, len("matrix")):
        if token[1]:
            yield line, token[1]
        else:
            line += token[0].count("\n")


def _sequential_rows(
    words: Iterator[_Word], shape: Shape, taxon_count: int, names: list[str] | None
) -> Iterator[Row]:
    """Cut the words into rows by counting. Without `names`, each row starts with its label."""
    label_count = 1 if names is None else 0
    line = 0
    for index in range(taxon_count):
        row = list(islice(words, label_count + len(shape(taxon_count, index))))
        if row:
            line, _ = row[0]
        cells = [word for _, word in row]
        if names is not None:
            yield line, [names[index], *cells]
        elif cells:
            yield line, [unquoted(cells[0]), *cells[1:]]
        else:
            return
    if surplus := next(words, None):
        line, word = surplus
        raise InputError(
            f"the matrix goes on with {word[:40]!r} after the last row that its FORMAT allows",
            f"line {line}",
        )


def _interleaved_rows(words: Iterator[_Word]) -> Iterator[Row]:
    """Join the lines that start with the same taxon."""
    rows: dict[str, Row] = {}
    for line, in_line in groupby(words, itemgetter(0)):
        name, *cells = (word for _, word in in_line)
        name = unquoted(name)
        _, row = rows.setdefault(taxon_key(name), (line, [name]))
        row.extend(cells)
    return iter(rows.values())


def _label(name: str, declared: list[str]) -> str:
    """A row may be named by the number of its taxon."""
    is_number = _TAXON_NUMBER.fullmatch(name) and int(name) <= len(declared)
    if is_number and name not in declared:
        return declared[int(name) - 1]
    return name

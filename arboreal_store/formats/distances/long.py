"""Tables with a row for each pair, as Mash, skani, FastANI and Vclust write them."""

import re
from array import array
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.table import check_table_size
from ...phylo.taxa import taxon_key
from ..tables.cells import TITLE_ROWS, delimiter_of, heading, raw_rows, unguarded, with_row_names
from ..text.decoding import Text
from .values import Cells, Values, is_value, value_of

_VALUE_COLUMNS: tuple[tuple[Values | None, str], ...] = (  # in order of preference
    ("distances", r"\w*(dist|distances?|dissimilarity|divergence)|snps?"),
    ("similarities", "tani"),  # Vclust's, which is over both whole genomes
    ("similarities", r"ani|aai|\w*(similarity|identity)|sim|pident"),
    ("similarities", "gani"),
    (None, "value|score"),
)
_PAIRS = ("query", "reference"), ("reffile", "queryfile"), ("first", "second"), ("qidx", "ridx")
_NAMES = r"[^\t]+\t[^\t]+\t"
_HEADLESS: dict[str, tuple[re.Pattern[str], Values]] = {
    "Mash": (re.compile(rf"{_NAMES}[-+\d.,e]+\t[-+\d.,e]+\t\d+/\d+\s*"), "distances"),
    "FastANI": (
        re.compile(rf"{_NAMES}(100|[5-9]\d([.,]\d+)?)\t\d+\t([2-9]|\d\d+)\s*"),
        "similarities",
    ),
}


class Columns(NamedTuple):
    delimiter: str | None
    skipped: int  # rows, up to and with any header
    places: tuple[int, int, int]  # of the two taxa and the value
    width: int
    stated: Values | None = None
    program: str = ""
    header: tuple[str, ...] = ()


def find_columns(lines: list[str], *, sure: bool) -> Columns | None:
    """With `sure`, it is known to be a table of distances, and needs no header that says so."""
    for delimiter in dict.fromkeys((delimiter_of("\n".join(lines)), None)):
        table = [list(map(unguarded, own)) for _, own in raw_rows(lines, delimiter, whole=False)]
        for program, (form, stated) in _HEADLESS.items():
            fitting = [bool(form.fullmatch("\t".join(cells))) for cells in table]
            if 4 * sum(fitting) > 3 * len(table):
                titles = next(at for at, cells in enumerate(table) if len(cells) >= 5)
                return Columns(delimiter, titles, (0, 1, 2), 5, stated, program)
        for at, header in enumerate(table[: min(TITLE_ROWS, len(table) - 1)]):
            if lines[0].startswith('"'):
                header = with_row_names(header, table[at + 1 :])
            if found := _by_header(header, table[at + 1 :], sure):
                return found._replace(delimiter=delimiter, skipped=at + 1)
        if sure and table and len(table[0]) == 3 and is_value(table[0][2]):
            return Columns(delimiter, 0, (0, 1, 2), 3)
    return None


def _by_header(header: list[str], body: list[list[str]], sure: bool) -> Columns | None:
    names = list(map(heading, header))
    filled = {at for own in body for at, cell in enumerate(own) if cell}
    named = [at for at, name in enumerate(names) if name and at in filled]
    if len(named) < 3 or 2 * sum(len(own) >= len(named) for own in body) < len(body):
        return None
    meant = (
        (kind, at)
        for kind, pattern in _VALUE_COLUMNS
        for at in named[::-1]
        if re.fullmatch(pattern, names[at])
    )
    kind, value = next(meant, (None, -1))
    if value < 0 and sure and len(named) == 3 and not is_value(header[named[2]]):
        value = named[2]
    cells = [own[value] for own in body if len(own) > value]
    if value < 0 or 2 * sum(map(is_value, cells)) < len(cells):
        return None
    if kind is None and not sure and set(header) & {cell for own in body for cell in own} - {""}:
        return None
    pair = next((own for own in _PAIRS if set(own) <= set(names)), None)
    one, other = map(names.index, pair) if pair else [at for at in named if at != value][:2]
    program = "skani" if pair == _PAIRS[1] else "Vclust" if "qidx" in names else ""
    return Columns(None, 0, (one, other, value), len(header), kind, program, tuple(header))


def read_columns(text: Text, columns: Columns) -> Cells:
    one, other, place = _places(text, columns)
    numbers: dict[str, int] = {}  # of each cell as it is written
    taxa: dict[str, tuple[int, str]] = {}
    firsts, seconds, values = array("i"), array("i"), array("d")

    def number(cell: str) -> int:
        if not (label := unguarded(cell)):
            raise InputError("a name is missing")
        numbers[cell] = taxa.setdefault(taxon_key(label), (len(taxa), label))[0]
        check_table_size(len(taxa))
        return numbers[cell]

    least, mash = max(one, other, place) + 1, columns.program == "Mash"
    for line, cells in islice(raw_rows(text.lines(), columns.delimiter), columns.skipped, None):
        try:
            if len(cells) != columns.width:
                if len(cells) == 1 and cells[0].startswith("#"):
                    continue
                if len(cells) < max(least, 5 * mash) or "".join(cells[columns.width :]).strip():
                    raise InputError(
                        f"the table is ragged: this row has {len(cells)} cells, not {columns.width}"
                    )
            if columns.header and cells[place] == columns.header[place]:  # files joined end to end
                continue
            x, y = cells[one], cells[other]
            firsts.append(numbers[x] if x in numbers else number(x))
            seconds.append(numbers[y] if y in numbers else number(y))
            unshared = mash and cells[4].startswith("0/")
            values.append(np.nan if unshared else value_of(cells[place], text))
        except InputError as error:
            raise type(error)(error.cause, f"line {line}") from None
    found = _gathered([label for _, label in taxa.values()], firsts, seconds, values)
    found.stated, found.usual = columns.stated, None if columns.header else "distances"
    found.percent = {"skani": True, "FastANI": True, "Vclust": False}.get(columns.program)
    return found


def _places(text: Text, columns: Columns) -> tuple[int, int, int]:
    (one, other, value), header = columns.places, columns.header
    if columns.program == "skani" and {"Ref_name", "Query_name"} <= set(header):
        # With -i, a file holds many sequences and only their names tell them apart.
        names = header.index("Ref_name"), header.index("Query_name")
        rows = islice(raw_rows(text.lines(), columns.delimiter), columns.skipped, None)
        pairs = (one, names[0]), (other, names[1])
        seen = {(own[a], own[b]) for _, own in rows if len(own) > max(names) for a, b in pairs}
        one, other = names if len(seen) > len(dict(seen)) else (one, other)
    if others := [own for at, own in enumerate(header) if own and at not in (one, other, value)]:
        text.warn(
            f"the taxa are {header[one]} and {header[other]}, and the values {header[value]}; "
            f"the columns {', '.join(others)} were passed over"
        )
    return one, other, value


def _gathered(
    taxa: list[str], firsts: "array[int]", seconds: "array[int]", values: "array[float]"
) -> Cells:
    """Values that a file repeats for one pair in one direction are averaged."""
    size, numbers = len(taxa), np.asarray(values)
    known = ~np.isnan(numbers)
    at = (np.asarray(firsts, np.int64) * size + np.asarray(seconds))[known]
    numbers, counts = numbers[known], np.bincount(at, minlength=size**2)
    with np.errstate(invalid="ignore"):
        means = np.bincount(at, numbers, size**2) / counts
    cells = Cells(taxa, means.reshape(size, size))
    repeated: dict[int, list[float]] = {}
    for cell, value in zip(*(own[counts[at] > 1].tolist() for own in (at, numbers)), strict=True):
        repeated.setdefault(cell, []).append(value)
    cells.repeats = [(*divmod(cell, size), min(own), max(own)) for cell, own in repeated.items()]
    return cells

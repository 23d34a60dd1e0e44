"""CSV and TSV as spreadsheets save them, and as they can open them safely."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from types import SimpleNamespace

from ...errors import InputError
from ..text.decoding import Text
from ..text.missing import NO_VALUE
from ..text.words import split_words

Row = tuple[int, list[str]]
"""A line number and the cells that start in that line."""

_END = "\0"  # follows the last line; no text holds it
TITLE_ROWS = 20  # how far down a header is looked for
GROUPED_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
MISSING = ("", "NA", "<NA>", "NA_real_", "N/A", "#N/A", "NULL", "None")  # in place of a number
DELIMITERS = {"csv": ",", "tsv": "\t"}


def delimiter_of(head: str) -> str | None:
    """The one of tab, semicolon and comma that cuts most lines into as many cells."""
    if stated := re.match(r'"?sep=(.)"?\n', head):
        return stated[1]
    best, choice = (0, 0), None
    for delimiter in "\t;,":
        try:
            table = list(islice(csv.reader(head.split("\n"), delimiter=delimiter), 200))
        except csv.Error:
            continue
        widths = Counter(len(cells) for cells in table if len(cells) > 1)
        for width, lines in widths.items():
            if (lines, width) > best:
                best, choice = (lines, width), delimiter
    return choice


def bare_delimiter(head: str) -> str | None:
    """What separates the columns of a list without a header, or None for blanks."""
    lines = [line for line in head.split("\n")[:200] if split_words(line)]
    delimiter = delimiter_of("\n".join(lines))
    unquoted = [re.sub("'[^']*'", "", line).strip() for line in lines]
    return (
        delimiter if delimiter and 2 * sum(delimiter in x for x in unquoted) > len(lines) else None
    )


def rows(lines: Iterable[str], delimiter: str | None, *, whole: bool = True) -> Iterator[Row]:
    """The rows that hold anything, trimmed, and without empty cells at their end.

    No `delimiter` means blanks. Lines that are not the `whole` file may end within a quote.
    """
    for line, raw in raw_rows(lines, delimiter, whole=whole):
        cells = [cell and unguarded(cell) for cell in raw] if delimiter else raw
        while delimiter and not cells[-1]:
            cells.pop()
        yield line, cells


def raw_rows(lines: Iterable[str], delimiter: str | None, *, whole: bool = True) -> Iterator[Row]:
    """The same rows, with all their cells as they stand."""
    source = _without_r_missing(lines, delimiter or " ")
    if delimiter is None:
        yield from (row for row in enumerate(map(split_words, source), 1) if row[1])
        return
    ended = chain((line + "\n" for line in source), [_END])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for raw in reader:
            if raw and raw[-1].endswith(_END):
                if raw != [_END] and whole:
                    raise csv.Error("the file ends within it")
                return
            if any(map(str.strip, raw)) and not (line == 1 and re.fullmatch("sep=.?", raw[0])):
                yield line, raw
            line = reader.line_num + 1
    except csv.Error as error:
        if whole and "field limit" in str(error):
            cause = f"a cell has more than {csv.field_size_limit():,} characters, or a quote"
            raise InputError(f"{cause} is not closed", f"line {line}") from None
        if whole:
            raise InputError(f"a quote is not closed ({error})", f"line {line}") from None


def _without_r_missing(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """R puts all text in quotes, its header too, so there a bare NA is a missing value."""
    edge = f"[^{re.escape(delimiter)}]"
    missing = re.compile(rf'("[^"]*")|(?<!{edge})NA(?!{edge})')
    from_r = None
    for line in lines:
        from_r = line.startswith('"') if from_r is None else from_r
        yield missing.sub(lambda match: match[1] or '""', line) if from_r else line


def with_row_names(header: list[str], body: list[list[str]]) -> list[str]:
    """R's `write.table` gives its column of row names no heading at all."""
    widths = [len(cells) for cells in body]
    numbered = 2 * widths.count(len(header) + 1) > len(widths)
    return ["", *header] if numbered and len({cells[0] for cells in body}) == len(body) else header


def heading(cell: str) -> str:
    """A column's name, without the differences of case and punctuation."""
    return re.sub(r"[\W_]+", "", cell).casefold()


def plain_number(cell: str) -> str:
    """A number with a decimal comma or with grouped thousands, in the usual form."""
    for group, point in (" ", "[.,]"), (",", r"\."), (r"\.", ","):
        # A lone point or comma is taken as the decimal mark, and so is not matched here.
        grouped = re.fullmatch(rf"([-+]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+)(?:{point}(\d+))?", cell)
        if grouped and (grouped[2] or not GROUPED_OR_DECIMAL.fullmatch(cell)):
            return re.sub(group, "", grouped[1]) + (f".{grouped[2]}" if grouped[2] else "")
    return cell.replace(",", ".") if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", cell) else cell


def number_cell(cell: str, text: Text) -> str:
    """`plain_number`, with a warning where a comma could as well group thousands."""
    if "," in cell and GROUPED_OR_DECIMAL.fullmatch(cell):
        text.warn("a number such as 1,234 was read with a decimal comma, as 1.234")
    return plain_number(cell)


def check_width(row: Row, header: Sequence[str]) -> None:
    if len(row[1]) > len(header):
        raise InputError(
            f"this row has {len(row[1])} cells under a header of {len(header)}; "
            "a cell that holds the separator must be in double quotes",
            f"line {row[0]}",
        )


def table_text(table: Iterable[Iterable[object]], delimiter: str) -> Iterator[str]:
    """Rows as text, many at a time. Text is guarded, numbers are not, and None is empty."""
    remaining = iter(table)
    while batch := list(islice(remaining, 2000)):
        lines: list[str] = []
        # Python quotes a cell for the characters of the line end, so that must have both.
        sink = SimpleNamespace(write=lines.append)
        csv.writer(sink, delimiter=delimiter, lineterminator="\r\n").writerows(
            [guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in batch
        )
        yield "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def guarded(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text, and us from changing it."""
    return "'" + text if _needs_guard(text) else text


def _needs_guard(text: str) -> bool:
    core = text.lstrip("'")
    if core.startswith(("=", "+", "-", "@", "\ufeff")) or core != _tidied(core):
        return True
    return bool(NO_VALUE.fullmatch(core))


def _tidied(cell: str) -> str:
    """No-break spaces come with text that was copied from a web page."""
    return cell.strip().replace("\xa0", " ").replace("\u202f", " ")


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else _tidied(cell)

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

TITLE_ROWS = 20  # how far down a header is looked for
SAMPLED_LINES = 200  # by which a delimiter is chosen
MISSING = ("", "NA", "<NA>", "NA_real_", "N/A", "#N/A", "NULL", "None")  # in place of a number
DELIMITERS = {"csv": ",", "tsv": "\t"}

# A number such as 1,234 or 1.234, whose mark could group thousands or could start the decimals.
GROUPED_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# For each mark that can group thousands, the numbers that use it: 1 234,5 or 1,234.5 or 1.234,5.
_GROUPED_NUMBERS = {
    " ": re.compile(r"(?P<whole>[-+]?[1-9]\d{0,2}(?: \d{3})+)(?:[.,](?P<decimals>\d+))?"),
    ",": re.compile(r"(?P<whole>[-+]?[1-9]\d{0,2}(?:,\d{3})+)(?:\.(?P<decimals>\d+))?"),
    ".": re.compile(r"(?P<whole>[-+]?[1-9]\d{0,2}(?:\.\d{3})+)(?:,(?P<decimals>\d+))?"),
}
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")

_END = "\0"  # follows the last line; no text holds it
_ROWS_AT_ONCE = 2000


def delimiter_of(head: str) -> str | None:
    """Choose among tab, semicolon and comma the one that cuts the most lines to the same width."""
    if stated := re.match(r'"?sep=(.)"?\n', head):  # Excel's way to name it
        return stated[1]
    best_score = (0, 0)
    choice = None
    for delimiter in "\t;,":
        try:
            table = list(islice(csv.reader(head.split("\n"), delimiter=delimiter), SAMPLED_LINES))
        except csv.Error:
            continue
        widths = Counter(len(cells) for cells in table if len(cells) > 1)
        for width, line_count in widths.items():
            if (line_count, width) > best_score:
                best_score = (line_count, width)
                choice = delimiter
    return choice


def bare_delimiter(head: str) -> str | None:
    """Find what separates the columns of a list without a header. None stands for blanks."""
    lines = [line for line in head.split("\n")[:SAMPLED_LINES] if split_words(line)]
    delimiter = delimiter_of("\n".join(lines))
    if not delimiter:
        return None
    outside_quotes = [re.sub("'[^']*'", "", line).strip() for line in lines]
    delimited = sum(delimiter in line for line in outside_quotes)
    return delimiter if 2 * delimited > len(lines) else None


def rows(lines: Iterable[str], delimiter: str | None, *, whole: bool = True) -> Iterator[Row]:
    """Yield the rows that hold anything, with their cells trimmed and no empty cells at the end.

    No `delimiter` means blanks. Lines that are not the `whole` file may end within a quote.
    """
    for line, cells in raw_rows(lines, delimiter, whole=whole):
        if delimiter:
            cells = [cell and unguarded(cell) for cell in cells]
            while not cells[-1]:
                cells.pop()
        yield line, cells


def raw_rows(lines: Iterable[str], delimiter: str | None, *, whole: bool = True) -> Iterator[Row]:
    """Yield the same rows as `rows` does, but with all their cells untouched."""
    source = _without_r_missing(lines, delimiter or " ")
    if delimiter is None:
        for line, words in enumerate(map(split_words, source), 1):
            if words:
                yield line, words
        return
    # Python's reader accepts a quote that is never closed. The mark _END then ends up in its cell.
    marked_lines = chain((line + "\n" for line in source), [_END])
    reader = csv.reader(marked_lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells != [_END] and whole:
                    raise csv.Error("the file ends within it")
                return
            if any(map(str.strip, cells)) and not (line == 1 and re.fullmatch("sep=.?", cells[0])):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if whole:
            raise InputError(_cause_of(error), f"line {line}") from None


def _cause_of(error: csv.Error) -> str:
    if "field limit" in str(error):
        limit = csv.field_size_limit()
        return f"a cell has more than {limit:,} characters, or a quote is not closed"
    return f"a quote is not closed ({error})"


def _without_r_missing(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """R puts all text in quotes, its header too, so there a bare NA is a missing value."""
    in_cell = f"[^{re.escape(delimiter)}]"
    # Quoted text matches first, as group 1, so that an NA within it stays.
    quoted_or_missing = re.compile(rf'("[^"]*")|(?<!{in_cell})NA(?!{in_cell})')
    from_r = None
    for line in lines:
        if from_r is None:
            from_r = line.startswith('"')
        yield quoted_or_missing.sub(lambda match: match[1] or '""', line) if from_r else line


def with_row_names(header: list[str], body: list[list[str]]) -> list[str]:
    """Add an empty heading for the row names, to which R's `write.table` gives none at all."""
    wider_rows = sum(len(cells) == len(header) + 1 for cells in body)
    if 2 * wider_rows > len(body) and len({cells[0] for cells in body}) == len(body):
        return ["", *header]
    return header


def heading(cell: str) -> str:
    """Give a column's name without the differences of case and punctuation."""
    return re.sub(r"[\W_]+", "", cell).casefold()


def plain_number(cell: str) -> str:
    """Put a number with a decimal comma or with grouped thousands into the usual form."""
    for mark, pattern in _GROUPED_NUMBERS.items():
        number = pattern.fullmatch(cell)
        # A lone point or comma is taken as the decimal mark.
        if number and (number["decimals"] or not GROUPED_OR_DECIMAL.fullmatch(cell)):
            whole = number["whole"].replace(mark, "")
            return f"{whole}.{number['decimals']}" if number["decimals"] else whole
    return cell.replace(",", ".") if _WITH_DECIMAL_COMMA.fullmatch(cell) else cell


def number_cell(cell: str, text: Text) -> str:
    """Do as `plain_number` does, and warn where a comma could as well group thousands."""
    if "," in cell and GROUPED_OR_DECIMAL.fullmatch(cell):
        text.warn("a number such as 1,234 was read with a decimal comma, as 1.234")
    return plain_number(cell)


def check_width(row: Row, header: Sequence[str]) -> None:
    line, cells = row
    if len(cells) > len(header):
        raise InputError(
            f"this row has {len(cells)} cells under a header of {len(header)}; "
            "a cell that holds the separator must be in double quotes",
            f"line {line}",
        )


def table_text(table: Iterable[Iterable[object]], delimiter: str) -> Iterator[str]:
    """Yield rows as text, many at a time. Text is `guarded`, numbers are not, and None is empty."""
    remaining = iter(table)
    while batch := list(islice(remaining, _ROWS_AT_ONCE)):
        lines: list[str] = []
        sink = SimpleNamespace(write=lines.append)
        # Python quotes a cell only for the characters of the line end, so that must have both.
        writer = csv.writer(sink, delimiter=delimiter, lineterminator="\r\n")
        writer.writerows(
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
    """Undo `guarded`, or else tidy the cell's blanks."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else _tidied(cell)

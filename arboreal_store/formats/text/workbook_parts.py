"""The XML files inside an .xlsx workbook.

They are streamed, and only cells that hold something are kept. openpyxl's reader makes an object
of every empty row and cell up to the last that a file mentions, and has no merged cells.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import NamedTuple
from xml.parsers import expat

from ...errors import InputError

# The size of a sheet in Excel.
LAST_ROW = 1_048_576
LAST_COLUMN = 16_384

_DEEPEST = 100  # levels of XML
_CHUNK = 1 << 16
_LONGEST_MERGE_TAG = 200  # bytes
_CELL = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,20})")  # such as B7 or $B$7
# The two corners in a tag such as <mergeCell ref="A1:B2"/>.
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^<>]{0,100}?ref=["']([$\w]{2,24}):([$\w]{2,24})""")
# A control character or an underscore, written as in _x000D_.
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")


class _Element(NamedTuple):
    """An XML element whose closing tag has been read."""

    name: str
    parent: str
    attributes: dict[str, str]
    text: str


class Sheet(NamedTuple):
    title: str
    part: str  # the name of its XML file in the archive
    visible: bool


class Merged(NamedTuple):
    """A range of cells, numbered from 1 and with both ends."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class SheetRow:
    number: int
    cells: dict[int, str] = field(default_factory=dict)  # by column, without the empty ones
    unsaved_formula: bool = False


def _elements(archive: zipfile.ZipFile, part: str) -> Iterator[_Element]:
    """Yield the elements of one XML file as they end, so children come before their parent."""
    ended: list[_Element] = []
    begun: list[tuple[str, dict[str, str]]] = [("", {})]
    texts: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        begun.append((name.rpartition(":")[2], attributes))
        texts.clear()
        if len(begun) > _DEEPEST:
            raise ValueError("its XML is nested too deeply")

    def end(_tag: str) -> None:
        name, attributes = begun.pop()
        parent, _ = begun[-1]
        ended.append(_Element(name, parent, attributes, "".join(texts)))
        texts.clear()

    def refuse_entities(*_: object) -> None:
        raise ValueError("its XML has a document type, which no workbook needs")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = texts.append
    parser.StartDoctypeDeclHandler = refuse_entities
    with archive.open(part) as stream:
        size = _CHUNK
        while chunk := stream.read(size):
            parser.Parse(chunk)
            # Expat starts a long tag again with each chunk, so give it more at a time.
            size = _CHUNK if ended else min(2 * size, 64 * _CHUNK)
            yield from ended
            ended.clear()
    parser.Parse(b"", True)
    yield from ended


def _position(cell: str) -> tuple[int, int]:
    """Give the row and the column of a cell such as B7."""
    match = _CELL.fullmatch(cell.upper())
    if not match:
        raise ValueError(f"{cell[:20]!r} is not the name of a cell")
    letters, row = match.groups()
    column = 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(row), column


def _unescaped(pieces: list[str]) -> str:
    """Join the pieces of a text and undo its escapes. NUL becomes the replacement character."""
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16) or 0xFFFD), "".join(pieces))


class Workbook:
    """The sheets of a workbook, with the strings and the number formats that they share."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._from_1904 = False
        sheet_parts = {}  # by the id of their relationship
        part_by_kind = {}
        for element in _elements(archive, "xl/_rels/workbook.xml.rels"):
            if element.name == "Relationship":
                link = element.attributes
                part = posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
                kind = link["Type"].rpartition("/")[2]
                part_by_kind[kind] = part
                if kind == "worksheet":
                    sheet_parts[link["Id"]] = part
        self.sheets = list(self._sheets(sheet_parts))
        present = {kind: part for kind, part in part_by_kind.items() if part in archive.namelist()}
        self._strings: list[str] = []
        if "sharedStrings" in present:
            self._strings = self._shared_strings(present["sharedStrings"])
        self._formats = self._number_formats(present["styles"]) if "styles" in present else []
        self._time_kinds: dict[str, str] = {}  # a cache of `_time_kind`

    def _sheets(self, parts: dict[str, str]) -> Iterator[Sheet]:
        seen = set()
        for name, _, attributes, _ in _elements(self._archive, "xl/workbook.xml"):
            if name == "workbookPr":
                self._from_1904 = attributes.get("date1904") in ("1", "true")
            elif name == "sheet":
                links = (value for key, value in attributes.items() if key.endswith(":id"))
                part = parts.get(next(links, ""))
                if part and part not in seen:
                    seen.add(part)
                    visible = attributes.get("state", "visible") == "visible"
                    yield Sheet(attributes["name"], part, visible)

    def _shared_strings(self, part: str) -> list[str]:
        strings: list[str] = []
        pieces: list[str] = []
        for name, parent, _, text in _elements(self._archive, part):
            if name == "t" and parent != "rPh":  # which is a guide to pronunciation
                pieces.append(text)
            elif name == "si":
                strings.append(_unescaped(pieces))
                pieces.clear()
        return strings

    def _number_formats(self, part: str) -> list[str]:
        """List the number format of each style."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        formats = []
        for name, parent, attributes, _ in _elements(self._archive, part):
            if name == "numFmt" and parent == "numFmts":
                codes[attributes["numFmtId"]] = attributes["formatCode"][:255]
            elif name == "xf" and parent == "cellXfs":
                formats.append(codes.get(attributes.get("numFmtId", "0"), ""))
        return formats

    def merged(self, sheet: Sheet) -> list[Merged]:
        """List a sheet's merged ranges.

        They follow all the cells, so they are sought in the bytes, which is far quicker than
        parsing the XML twice.
        """
        ranges = set()
        with self._archive.open(sheet.part) as stream:
            tail = b""
            while chunk := stream.read(16 * _CHUNK):
                data = tail + chunk
                # The last tag may be incomplete, so it waits for the next chunk.
                cut = max(data.rfind(b"<"), len(data) - _LONGEST_MERGE_TAG)
                tail = data[cut:]
                for first, last in _MERGED.findall(data[:cut]):
                    ranges.add(Merged(*_position(first.decode()), *_position(last.decode())))
        return sorted(ranges)

    def rows(self, sheet: Sheet) -> Iterator[SheetRow]:
        """Yield the rows that hold a value or a formula.

        In the XML, `c` is a cell, `v` its value, `t` a text, `f` a formula and `r` a position.
        """
        row = SheetRow(0)
        last_row = 0
        column = 0
        pieces: list[str] = []
        formula = False
        for name, parent, attributes, text in _elements(self._archive, sheet.part):
            if name == "v" or (name == "t" and parent != "rPh"):
                pieces.append(text)
            elif name == "f" and parent == "c":
                formula = True
            elif name == "c":
                if "r" in attributes:
                    _, column = _position(attributes["r"])
                else:
                    column += 1
                value = self._value(pieces, attributes) if any(pieces) else ""
                if value:
                    if column > LAST_COLUMN:
                        raise InputError(
                            f"this sheet has more than Excel's limit of {LAST_COLUMN:,} columns"
                        )
                    row.cells[column] = value
                elif formula and attributes.get("t") != "str":
                    row.unsaved_formula = True
                pieces = []
                formula = False
            elif name == "row":
                row.number = int(float(attributes.get("r", last_row + 1)))
                last_row = row.number
                if row.cells or row.unsaved_formula:
                    yield row
                row = SheetRow(0)
                column = 0

    def _value(self, pieces: list[str], attributes: dict[str, str]) -> str:
        """Give a cell as text. It is a shared string (s), boolean (b), date (d) or number (n)."""
        kind = attributes.get("t", "n")
        text = pieces[0].strip()
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return "TRUE" if text in ("1", "true") else "FALSE"
        if kind == "d":
            return text.removesuffix("Z").removesuffix("T00:00:00")
        if kind != "n" or not text:
            return _unescaped(pieces)
        number = int(text) if text.lstrip("-").isdigit() else float(text)
        style = int(attributes.get("s") or 0)
        format = self._formats[style] if style < len(self._formats) else ""
        return self._number_text(number, format)

    def _number_text(self, number: float, format: str) -> str:
        """Write a number, or the date or duration that its format makes of it."""
        if format not in self._time_kinds:
            self._time_kinds[format] = _time_kind(format)
        time_kind = self._time_kinds[format]
        if not time_kind:
            return str(number)
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        epoch = MAC_EPOCH if self._from_1904 else WINDOWS_EPOCH
        try:
            moment = from_excel(number, epoch, timedelta=time_kind == "duration")
        except (OverflowError, ValueError):
            return "#VALUE!"
        if isinstance(moment, datetime):
            return moment.date().isoformat() if moment.time() == time() else moment.isoformat()
        return str(moment)


def _time_kind(format: str) -> str:
    """Say whether a number format shows a "date" or a "duration". Others give an empty string."""
    from openpyxl.styles.numbers import is_date_format, is_timedelta_format

    if not is_date_format(format):
        return ""
    return "duration" if is_timedelta_format(format) else "date"

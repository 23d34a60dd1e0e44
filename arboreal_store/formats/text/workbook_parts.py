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

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384  # of a sheet in Excel
_DEEPEST = 100  # levels of XML
_CHUNK = 1 << 16
_CELL = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,20})")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^<>]{0,100}?ref=["']([$\w]{2,24}):([$\w]{2,24})""")
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")


class _Element(NamedTuple):
    """One that has ended."""

    name: str
    parent: str
    attributes: dict[str, str]
    text: str


class Sheet(NamedTuple):
    title: str
    part: str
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
    ended: list[_Element] = []
    begun: list[tuple[str, dict[str, str]]] = [("", {})]
    texts: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        begun.append((name.rpartition(":")[2], attributes))
        texts.clear()
        if len(begun) > _DEEPEST:
            raise ValueError("its XML is nested too deeply")

    def end(_: str) -> None:
        name, attributes = begun.pop()
        ended.append(_Element(name, begun[-1][0], attributes, "".join(texts)))
        texts.clear()

    def refuse_entities(*_: object) -> None:
        raise ValueError("its XML has a document type, which no workbook needs")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = texts.append, refuse_entities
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
    """The row and the column of a cell such as B7."""
    found = _CELL.fullmatch(cell.upper())
    if not found:
        raise ValueError(f"{cell[:20]!r} is no cell")
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]), column


def _unescaped(pieces: list[str]) -> str:
    """Control characters are written as _x000D_."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16) or 0xFFFD), "".join(pieces))


class Workbook:
    """Its sheets, with the strings and the formats of dates that they share."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._from_1904 = False
        parts, kinds = {}, {}
        for element in _elements(archive, "xl/_rels/workbook.xml.rels"):
            if element.name == "Relationship":
                link = element.attributes
                part = posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
                kinds[kind := link["Type"].rpartition("/")[2]] = part
                if kind == "worksheet":
                    parts[link["Id"]] = part
        self.sheets = list(self._sheets(parts))
        present = {kind: part for kind, part in kinds.items() if part in archive.namelist()}
        self._strings = self._shared(present["sharedStrings"]) if "sharedStrings" in present else []
        self._formats = self._number_formats(present["styles"]) if "styles" in present else []
        self._dates: dict[str, str] = {}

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
                    yield Sheet(
                        attributes["name"], part, attributes.get("state", "visible") == "visible"
                    )

    def _shared(self, part: str) -> list[str]:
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
        """That of each style."""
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
        """They follow all the cells, so they are sought in the bytes, which is far quicker."""
        found = set()
        with self._archive.open(sheet.part) as stream:
            tail = b""
            while chunk := stream.read(16 * _CHUNK):
                data = tail + chunk
                cut = max(data.rfind(b"<"), len(data) - 200)
                data, tail = data[:cut], data[cut:]
                for first, last in _MERGED.findall(data):
                    found.add(Merged(*_position(first.decode()), *_position(last.decode())))
        return sorted(found)

    def rows(self, sheet: Sheet) -> Iterator[SheetRow]:
        """Those that hold a value or a formula."""
        row, last_row, column = SheetRow(0), 0, 0
        pieces: list[str] = []
        formula = False
        for name, parent, attributes, text in _elements(self._archive, sheet.part):
            if name == "v" or (name == "t" and parent != "rPh"):
                pieces.append(text)
            elif name == "f" and parent == "c":
                formula = True
            elif name == "c":
                column = _position(attributes["r"])[1] if "r" in attributes else column + 1
                if value := any(pieces) and self._value(pieces, attributes):
                    if column > LAST_COLUMN:
                        raise InputError(f"a sheet has {LAST_COLUMN:,} columns, and this has more")
                    row.cells[column] = value
                elif formula and attributes.get("t") != "str":
                    row.unsaved_formula = True
                pieces, formula = [], False
            elif name == "row":
                last_row = row.number = int(float(attributes.get("r", last_row + 1)))
                if row.cells or row.unsaved_formula:
                    yield row
                row, column = SheetRow(0), 0

    def _value(self, pieces: list[str], attributes: dict[str, str]) -> str:
        kind, text = attributes.get("t", "n"), pieces[0].strip()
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
        return self._shown(number, self._formats[style] if style < len(self._formats) else "")

    def _shown(self, number: float, format: str) -> str:
        """A date is a number with the format of one."""
        if format not in self._dates:
            from openpyxl.styles.numbers import is_date_format, is_timedelta_format

            kind = "span" if is_timedelta_format(format) else "date"
            self._dates[format] = kind if is_date_format(format) else ""
        if not self._dates[format]:
            return str(number)
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        epoch = MAC_EPOCH if self._from_1904 else WINDOWS_EPOCH
        try:
            moment = from_excel(number, epoch, timedelta=self._dates[format] == "span")
        except (OverflowError, ValueError):
            return "#VALUE!"
        if isinstance(moment, datetime):
            return moment.date().isoformat() if moment.time() == time() else moment.isoformat()
        return str(moment)

"""From bytes to text: the one place that knows about encodings and line ends."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

from ... import limits, notices
from ...errors import InputError, LimitError, UsageError
from ...progress import Progress, silent
from .sources import File, Source, sources
from .workbooks import is_workbook, sheet_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[-\w]+)""", re.IGNORECASE)
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


@dataclass
class Text:
    """A source as text with `\\n` line ends. Readers add their `warnings` here."""

    source: Source
    encoding: str | None = None
    progress: Progress = silent
    warnings: list[str] = field(default_factory=list)
    exact: bool = False  # whether carriage returns and byte-order marks stay

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    @cached_property
    def file_size(self) -> int:
        """As it lies on disk, which may be packed."""
        return self.source.path.stat().st_size

    @cached_property
    def head(self) -> str:
        """Enough of the start to tell the format. Its last line may be cut."""
        head = ""
        for text in self._decoded(silent):
            if len(head := (head + text).lstrip("\n")) >= 1 << 16:
                break
        return head[: 1 << 16]

    def chunks(self) -> Iterator[str]:
        """The text in pieces of whole lines."""
        pending: list[str] = []
        waiting = 0
        for text in self._decoded(self.progress):
            end = text.rfind("\n") + 1
            if end:
                yield "".join([*pending, text[:end]])
                pending, waiting = [], 0
            pending.append(text[end:])
            check_size(waiting := waiting + len(text) - end, "a line")
        if waiting:
            yield "".join(pending)

    def lines(self) -> Iterator[str]:
        for chunk in self.chunks():
            yield from chunk.removesuffix("\n").split("\n")

    def whole(self) -> str:
        parts, size = [], 0
        for chunk in self.chunks():
            check_size(size := size + len(chunk), "a file of this format")
            parts.append(chunk)
        return "".join(parts)

    def _decoded(self, progress: Progress) -> Iterator[str]:
        if is_workbook(self.source.path):
            if self.encoding:
                self.warn("--encoding has no effect on a workbook")
            for text in sheet_text(self.source.path, self.warn):
                yield re.sub("\r\n?", "\n", text)
            return
        chunks = self.source.chunks(progress)
        first = next(chunks, b"")
        encoding = self.encoding or _encoding_of(first)
        guessing = encoding == "utf-8" and not self.encoding
        try:
            b"a".decode(encoding, "ignore")  # refuses the codecs that do not give text
            decoder = codecs.getincrementaldecoder(encoding)(
                "surrogateescape" if guessing else "strict"
            )
        except (LookupError, ValueError):
            error = UsageError if self.encoding else InputError
            raise error(f"{encoding!r} is not a known text encoding") from None
        held, line = "", 1
        starts_line = True
        for chunk in chain([first], chunks, [b""]):
            try:
                text = held + decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                raise InputError(
                    f"the bytes are not {encoding} ({error}); name the right one with --encoding"
                ) from None
            held = "\r" if chunk and text.endswith("\r") else ""
            text = text.removesuffix(held)
            if "\r" in text and not self.exact:
                text = re.sub("\r+\n|\r", "\n", text)
            if not text.isascii():
                text = self._from_windows(text)
            if "\ufeff" in text and not self.exact:
                # Files that were joined end to end have a byte-order mark at the start of each.
                text = text.replace("\n\ufeff", "\n")
                if starts_line:
                    text = text.removeprefix("\ufeff")
            if text:
                starts_line = text.endswith("\n")
            if "\0" in text:
                line += text.count("\n", 0, text.index("\0"))
                raise InputError(
                    f"there is a NUL byte in line {line}, so this is not text; "
                    "from a spreadsheet or a damaged or nested archive, save or unpack it first"
                )
            line += text.count("\n")
            yield text.rstrip("\x1a") if len(chunk) < 1 << 20 else text

    def _from_windows(self, text: str) -> str:
        if not (found := _NOT_UTF8.search(text)):
            return text
        text = text.translate(_WINDOWS)
        if not any("Windows-1252" in warning for warning in self.warnings):
            example = text[max(0, found.start() - 10) : found.end() + 10].strip()
            self.warn(
                f"it is not UTF-8 and was read as Windows-1252, as in {example!r}; "
                "if that looks wrong, use --encoding"
            )
        return text


@contextmanager
def opened(file: File, encoding: str | None) -> Iterator[Text]:
    """One file's text. Errors get its name in front, and warnings go to the log."""
    with sources(file) as found:
        if len(found) > 1 or (isinstance(file, Path) and file.is_dir()):
            place = file[0] if isinstance(file, tuple) else str(file)
            raise InputError("a file is needed here, not a folder", place)
        text = Text(found[0], encoding)
        try:
            yield text
        except InputError as error:
            raise error.within(text.source.name) from None
    for warning in text.warnings:
        notices.warn(f"{text.source.name}: {warning}")


def check_size(characters: int, what: str) -> None:
    if characters > limits.RECORD_CHARACTERS:
        raise LimitError(f"{what} may be {limits.RECORD_CHARACTERS >> 20} MiB long at most")


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:200:2].count(0), start[1:200:2].count(0)
    if max(even, odd) > max(1, 4 * min(even, odd), len(start[:200]) // 4):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(start)
    return declared[1].decode() if declared else "utf-8"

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
from .compression import CHUNK
from .sources import File, Source, sources
from .workbooks import is_workbook, sheet_text

HEAD_CHARACTERS = 1 << 16

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# The encoding that an XML declaration names, unless that is a form of Unicode.
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[-\w]+)""", re.IGNORECASE)
# Decoding with "surrogateescape" turns each byte that is not UTF-8 into one of these characters.
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_ESCAPED_TO_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_DOS_END_OF_FILE = "\x1a"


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
        """The size of the file on disk, where it may be compressed."""
        return self.source.path.stat().st_size

    @cached_property
    def head(self) -> str:
        """Enough of the start to tell the format. Its last line may be cut."""
        head = ""
        for text in self._decoded(silent):
            head = (head + text).lstrip("\n")
            if len(head) >= HEAD_CHARACTERS:
                break
        return head[:HEAD_CHARACTERS]

    def chunks(self) -> Iterator[str]:
        """Yield the text in pieces of whole lines."""
        open_line: list[str] = []
        open_length = 0
        for text in self._decoded(self.progress):
            end = text.rfind("\n") + 1
            if end:
                yield "".join([*open_line, text[:end]])
                open_line = []
                open_length = 0
            open_line.append(text[end:])
            open_length += len(text) - end
            check_size(open_length, "a line")
        if open_length:
            yield "".join(open_line)

    def lines(self) -> Iterator[str]:
        for chunk in self.chunks():
            yield from chunk.removesuffix("\n").split("\n")

    def whole(self) -> str:
        parts = []
        size = 0
        for chunk in self.chunks():
            size += len(chunk)
            check_size(size, "a file of this format")
            parts.append(chunk)
        return "".join(parts)

    def _decoded(self, progress: Progress) -> Iterator[str]:
        if is_workbook(self.source.path):
            return self._workbook_text()
        return self._file_text(progress)

    def _workbook_text(self) -> Iterator[str]:
        if self.encoding:
            self.warn("--encoding has no effect on a workbook")
        for text in sheet_text(self.source.path, self.warn):
            yield re.sub("\r\n?", "\n", text)

    def _file_text(self, progress: Progress) -> Iterator[str]:
        chunks = self.source.chunks(progress)
        first_chunk = next(chunks, b"")
        encoding = self.encoding or _guess_encoding(first_chunk)
        decoder = self._decoder(encoding)
        held_back = ""
        line = 1
        starts_line = True
        for chunk in chain([first_chunk], chunks, [b""]):
            try:
                text = held_back + decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                raise InputError(
                    f"the file is not {encoding} ({error}); name the right encoding with --encoding"
                ) from None
            # A carriage return at the end may be the first half of a line end.
            held_back = "\r" if chunk and text.endswith("\r") else ""
            text = self._cleaned(text.removesuffix(held_back), starts_line=starts_line)
            if text:
                starts_line = text.endswith("\n")
            _check_no_nul(text, line)
            line += text.count("\n")
            is_last = len(chunk) < CHUNK
            yield text.rstrip(_DOS_END_OF_FILE) if is_last else text

    def _decoder(self, encoding: str) -> codecs.IncrementalDecoder:
        is_guess = encoding == "utf-8" and not self.encoding
        try:
            b"a".decode(encoding, "ignore")  # refuses the codecs that do not give text
            make_decoder = codecs.getincrementaldecoder(encoding)
            return make_decoder("surrogateescape" if is_guess else "strict")
        except (LookupError, ValueError):
            error_class = UsageError if self.encoding else InputError
            raise error_class(f"{encoding!r} is not a known text encoding") from None

    def _cleaned(self, text: str, *, starts_line: bool) -> str:
        """Unify the line ends, mend the bytes that were not UTF-8, and drop byte-order marks."""
        if "\r" in text and not self.exact:
            text = re.sub("\r+\n|\r", "\n", text)
        if not text.isascii():
            text = self._with_windows_characters(text)
        if "\ufeff" in text and not self.exact:
            # Files that were joined end to end have a byte-order mark at the start of each.
            text = text.replace("\n\ufeff", "\n")
            if starts_line:
                text = text.removeprefix("\ufeff")
        return text

    def _with_windows_characters(self, text: str) -> str:
        escaped = _ESCAPED_BYTE.search(text)
        if not escaped:
            return text
        text = text.translate(_ESCAPED_TO_WINDOWS)
        if not any("Windows-1252" in warning for warning in self.warnings):
            example = text[max(0, escaped.start() - 10) : escaped.end() + 10].strip()
            self.warn(
                f"the file is not UTF-8 and was read as Windows-1252, as in {example!r}; "
                "if that looks wrong, use --encoding"
            )
        return text


@contextmanager
def opened(file: File, encoding: str | None) -> Iterator[Text]:
    """Open one file as text. Errors get its name in front, and warnings go to the log."""
    with sources(file) as members:
        if len(members) > 1 or (isinstance(file, Path) and file.is_dir()):
            place = file[0] if isinstance(file, tuple) else str(file)
            raise InputError("a file is needed here, not a folder", place)
        text = Text(members[0], encoding)
        try:
            yield text
        except InputError as error:
            raise error.within(text.source.name) from None
    for warning in text.warnings:
        notices.warn(f"{text.source.name}: {warning}")


@contextmanager
def opened_for_option(path: Path) -> Iterator[Text]:
    """Open a file that an option names. --encoding does not apply to it, so is not advised."""
    with opened(path, None) as text:
        yield text
        text.warnings[:] = [
            warning.replace("use --encoding", "save it as UTF-8") for warning in text.warnings
        ]


def check_size(characters: int, what: str) -> None:
    if characters > limits.RECORD_CHARACTERS:
        raise LimitError(f"{what} may be {limits.RECORD_CHARACTERS >> 20} MiB long at most")


def _check_no_nul(text: str, first_line: int) -> None:
    if "\0" in text:
        line = first_line + text.count("\n", 0, text.index("\0"))
        raise InputError(
            f"there is a NUL byte in line {line}, so this file is not text. If it is a "
            "spreadsheet, save it as CSV; if it is a damaged or nested archive, unpack it first"
        )


def _guess_encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # In UTF-16, every other byte of mostly ASCII text is zero.
    sample = start[:200]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more > max(1, 4 * fewer, len(sample) // 4):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    declared = _XML_ENCODING.match(start)
    return declared[1].decode() if declared else "utf-8"

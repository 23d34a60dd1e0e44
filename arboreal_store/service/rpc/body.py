"""The body of a call: its arguments as JSON, and the files that may follow them."""

import hashlib
import json
import os
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import IO, Any

from ... import limits
from ...errors import LimitError
from ...formats.text.sources import Source, stem_of
from ...phylo.taxa import check_text
from ..served_methods import MalformedCall

_CHUNK_BYTES = 2**20


class CallBody:
    """A body is a JSON object of the arguments.

    A body `with_files` is instead one line of JSON, which has the arguments and the sizes of the
    files, and then the bytes of the files.
    """

    def __init__(self, stream: IO[bytes], *, with_files: bool) -> None:
        self.with_files = with_files
        self._stream = stream
        document = self._read_json()
        self._files_start = stream.tell()
        if not with_files:
            document = {"arguments": document, "files": []}
        if not isinstance(document, dict) or not isinstance(document.get("arguments"), dict):
            raise MalformedCall("the arguments are not well formed: they must be a JSON object")
        self.arguments: dict[str, Any] = document["arguments"]
        self._file_sizes = self._checked_sizes(document.get("files"))

    def _read_json(self) -> Any:
        self._stream.seek(0)
        read = self._stream.readline if self.with_files else self._stream.read
        text = read(limits.RECORD_CHARACTERS + 1)
        if len(text) > limits.RECORD_CHARACTERS:
            raise LimitError(
                "the arguments of a call may take at most 256 MiB; ingest larger data as a file"
            )
        try:
            return json.loads(text or b"{}")
        except (RecursionError, ValueError) as error:
            raise MalformedCall(f"the arguments are not well formed: {error}") from None

    def _checked_sizes(self, sizes: Any) -> list[int]:
        bytes_sent = self._stream.seek(0, os.SEEK_END) - self._files_start
        is_list = isinstance(sizes, list) and all(type(size) is int for size in sizes)
        if is_list and min(sizes, default=0) >= 0 and sum(sizes) == bytes_sent:
            return list(sizes)
        raise MalformedCall(
            "the arguments are not well formed: the files do not have the sizes that are stated"
        )

    def digest(self, method: str, arguments: dict[str, Any]) -> bytes:
        """Hash the method, its arguments by name, and the contents of the files."""
        text = json.dumps([method, arguments, self._file_sizes], sort_keys=True)
        digest = hashlib.sha256(text.encode())
        self._stream.seek(self._files_start)
        while chunk := self._stream.read(_CHUNK_BYTES):
            digest.update(chunk)
        return digest.digest()

    def files_in(self, folder: Path) -> "SentFiles":
        return SentFiles(self._stream, self._files_start, self._file_sizes, folder)


class SentFiles:
    """Writes the files of a call into a folder, each when an argument refers to it."""

    def __init__(self, stream: IO[bytes], start: int, sizes: list[int], folder: Path) -> None:
        self._stream = stream
        self._sizes = sizes
        self._folder = folder
        self._starts = list(accumulate(sizes, initial=start))
        self._used_numbers: set[int] = set()
        self._count = 0

    def source(self, sent: dict[str, Any]) -> Source:
        """Write out one file. Its content is its `text`, or the attached file with its `number`.

        The `name` that the client gave is only a label, and never part of the path.
        """
        self._count += 1
        limits.check(self._count, limits.ARCHIVE_FILES, "files")
        for field in "name", "stem", "text":
            if not isinstance(sent.get(field, ""), str):
                raise ValueError(f"the {field} of a file must be text")
        if "text" not in sent and type(sent.get("number")) is not int:
            raise ValueError("a file needs its text")
        name = check_text(sent["name"], "file name")
        path = self._folder / f"{self._count}.sent"
        with path.open("wb") as file:
            if "text" in sent:
                file.write(sent["text"].encode())
            else:
                file.writelines(self._chunks(sent["number"]))
        stem = check_text(sent.get("stem", stem_of(name)), "name")
        return Source(path, name, stem)

    def _chunks(self, number: int) -> Iterator[bytes]:
        if not 0 <= number < len(self._sizes) or number in self._used_numbers:
            raise ValueError("a file is named twice, or was not sent")
        self._used_numbers.add(number)
        self._stream.seek(self._starts[number])
        for bytes_left in range(self._sizes[number], 0, -_CHUNK_BYTES):
            yield self._stream.read(min(bytes_left, _CHUNK_BYTES))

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

_CHUNK_BYTES = 1 << 20


class CallBody:
    """It is the arguments, or `with_files` a line that holds them and then the files."""

    def __init__(self, stream: IO[bytes], *, with_files: bool) -> None:
        self.with_files = with_files
        self._stream = stream
        stream.seek(0)
        text = (stream.readline if with_files else stream.read)(limits.RECORD_CHARACTERS + 1)
        if len(text) > limits.RECORD_CHARACTERS:
            raise LimitError("a call's arguments may take 256 MiB; ingest so much as a file")
        self._files_start = stream.tell()
        try:
            document = json.loads(text or b"{}")
        except (RecursionError, ValueError) as error:
            raise MalformedCall(f"the arguments are not well formed: {error}") from None
        if not with_files:
            document = {"arguments": document, "files": []}
        if not isinstance(document, dict) or not isinstance(document.get("arguments"), dict):
            raise MalformedCall("the arguments are not well formed: they must be a JSON object")
        self.arguments: dict[str, Any] = document["arguments"]
        self._sizes: list[int] = self._checked_sizes(document.get("files"))

    def _checked_sizes(self, sizes: Any) -> list[int]:
        rest = self._stream.seek(0, os.SEEK_END) - self._files_start
        is_list = isinstance(sizes, list) and all(type(size) is int for size in sizes)
        if is_list and min(sizes, default=0) >= 0 and sum(sizes) == rest:
            return list(sizes)
        raise MalformedCall(
            "the arguments are not well formed: the files have other sizes than it says"
        )

    def digest(self, method: str, arguments: dict[str, Any]) -> bytes:
        """Of the method, its arguments by name, and the contents of the files."""
        text = json.dumps([method, arguments, self._sizes], sort_keys=True)
        digest = hashlib.sha256(text.encode())
        self._stream.seek(self._files_start)
        while chunk := self._stream.read(_CHUNK_BYTES):
            digest.update(chunk)
        return digest.digest()

    def files_in(self, folder: Path) -> "Files":
        return Files(self._stream, self._files_start, self._sizes, folder)


class Files:
    """Writes out the files of a call, as its arguments name them."""

    def __init__(self, stream: IO[bytes], start: int, sizes: list[int], folder: Path) -> None:
        self._stream = stream
        self._sizes = sizes
        self._folder = folder
        self._starts = list(accumulate(sizes, initial=start))
        self._taken: set[int] = set()
        self._count = 0

    def source(self, given: dict[str, Any]) -> Source:
        """Its name is only a label. Its content is its `text`, or the file with that `number`."""
        self._count += 1
        limits.check(self._count, limits.ARCHIVE_FILES, "files")
        for field in "name", "stem", "text":
            if not isinstance(given.get(field, ""), str):
                raise ValueError(f"the {field} of a file must be text")
        if "text" not in given and type(given.get("number")) is not int:
            raise ValueError("a file needs its text")
        name = check_text(given["name"], "file name")
        with (path := self._folder / f"{self._count}.sent").open("wb") as file:
            if "text" in given:
                file.write(given["text"].encode())
            else:
                file.writelines(self._chunks(given["number"]))
        return Source(path, name, check_text(given.get("stem", stem_of(name)), "name"))

    def _chunks(self, number: int) -> Iterator[bytes]:
        if not 0 <= number < len(self._sizes) or number in self._taken:
            raise ValueError("a file is named twice, or was not sent")
        self._taken.add(number)
        self._stream.seek(self._starts[number])
        for left in range(self._sizes[number], 0, -_CHUNK_BYTES):
            yield self._stream.read(min(left, _CHUNK_BYTES))

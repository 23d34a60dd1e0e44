"""Views on disk, so that a new process maps one and reads only what has changed since.

They are derived data in the user's cache. A file is never changed, only replaced, and one that is
missing, of another release, damaged or unwritable costs just the time to load from the store.
A file is its checksum, the length of its JSON head, the head, and arrays at multiples of 64.
"""

import json
import mmap
import os
import secrets
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ...phylo.arrays import Ints, Mask
from ...phylo.kernels.runtime.threads import run_all, slices
from ...phylo.metrics.metric import Metric
from ...phylo.systems.pack import Pack
from ...search.index import Index
from ...search.segment import Pivots, Segment
from ...version import VERSION
from ..catalogue.filter_sql import Selection
from .index_folder import IndexFolder
from .views import LoadWarnings, View

_LAYOUT = 1
_START = struct.Struct("<32sQ")
_CHUNK = 1 << 20


def path_of(folder: IndexFolder, selection: Selection, metric: Metric) -> Path | None:
    return folder.path(repr((_LAYOUT, VERSION, selection, metric.name)))


def save(path: Path, selection: Selection, view: View) -> None:
    """Raises `OSError`, and then leaves nothing behind."""
    arrays = [view.remarks.unrooted, view.remarks.unrooted_clades]
    for segment, alive in view.index.parts:
        arrays += segment.ids, alive, *segment.kept, *(segment.pivots or [segment.ids[:0]] * 2)
    head = {
        "name": path.name,
        "filter": selection.filter._stated(),
        "metric": view.index.metric.name,
        "state": [view.history_id, view.made_at, view.last_record],
        "left_out": list(view.remarks.left_out.items()),
        "arrays": [(own.dtype.str, own.shape) for own in arrays],
    }
    text, draft = json.dumps(head).encode(), path.with_suffix(f".{secrets.token_hex(4)}.draft")
    try:
        with draft.open("xb") as file:
            file.write(_START.pack(b"", len(text)) + text)
            for own in arrays:
                file.write(bytes(-file.tell() % 64))
                file.write(np.ascontiguousarray(own).data)
        with draft.open("r+b") as file:
            file.write(_checksum(file.fileno()))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read(path: Path) -> tuple[dict[str, Any], list[Ints]] | None:
    """The head and the arrays, unless the file is missing or damaged."""
    with suppress(OSError, ValueError, struct.error), path.open("rb") as file:
        checksum, length = _START.unpack(file.read(_START.size))
        if checksum != _checksum(file.fileno()):
            return None
        # A private map is writable, so the kernels need no second compilation for it.
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
        head, at, arrays = json.loads(file.read(length)), _START.size + length, []
        for kind, shape in head["arrays"]:
            arrays.append(np.ndarray(shape, kind, mapped, at := at + -at % 64))
            at += arrays[-1].nbytes
        return (head, arrays) if head["name"] == path.name else None
    return None


def view_of(metric: Metric, head: dict[str, Any], arrays: list[Ints]) -> View:
    def parts() -> Iterator[tuple[Segment, Mask]]:
        for at in range(2, len(arrays), step := len(Pack._fields) + 4):
            ids, alive, *pack, members, distances = arrays[at : at + step]
            pivots = Pivots(members, distances) if len(members) else None
            yield Segment(metric, ids, Pack(*pack), pivots), alive

    remarks = LoadWarnings(dict(head["left_out"]), *arrays[:2])
    return View(Index(metric, tuple(parts())), remarks, *head["state"])


def _checksum(file: int) -> bytes:
    """Of all that follows it. Reading, unlike mapping, adds nothing to the process's memory."""
    starts = range(32, os.fstat(file).st_size, _CHUNK)
    sums = np.zeros(len(starts), dtype="<u4")

    def run(some: slice) -> None:
        for at in range(some.start, some.stop):
            sums[at] = zlib.crc32(os.pread(file, _CHUNK, starts[at]))

    run_all(run, slices(len(starts), 1 + len(starts) // 16))
    return sha256(sums.tobytes()).digest()

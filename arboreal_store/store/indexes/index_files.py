"""Views on disk, so that a new process maps one and reads only what has changed since.

They are derived data in the user's cache. A file is never changed, only replaced, and one that is
missing, of another release, damaged or unwritable costs just the time to load from the store.

A file holds its checksum, the length of its JSON head, the head, and then arrays that start at
multiples of 64 bytes: two of `LoadWarnings`, and `_ARRAYS_PER_SEGMENT` for each segment.
"""

import json
import mmap
import os
import secrets
import struct
import zlib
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
_CHECKSUM_BYTES = 32
_PREAMBLE = struct.Struct(f"<{_CHECKSUM_BYTES}sQ")  # the checksum, and the length of the head
_ALIGNMENT = 64
_ARRAYS_PER_SEGMENT = len(Pack._fields) + 4  # with the ids, the mask, and two for the pivots
_CHUNK_BYTES = 1 << 20
_CHUNKS_PER_THREAD = 16


def path_of(folder: IndexFolder, selection: Selection, metric: Metric) -> Path | None:
    return folder.path(repr((_LAYOUT, VERSION, selection, metric.name)))


def save(path: Path, selection: Selection, view: View) -> None:
    """Write a view to its file. This may raise `OSError`, and then leaves nothing behind."""
    arrays = [view.remarks.unrooted, view.remarks.unrooted_clades]
    for segment, alive in view.index.parts:
        empty = segment.ids[:0]
        pivots = segment.pivots or (empty, empty)
        arrays += [segment.ids, alive, *segment.kept, *pivots]
    head = {
        "name": path.name,
        "filter": selection.filter._stated(),
        "metric": view.index.metric.name,
        "state": [view.history_id, view.made_at, view.last_record],
        "left_out": list(view.remarks.left_out.items()),
        "arrays": [(array.dtype.str, array.shape) for array in arrays],
    }
    head_bytes = json.dumps(head).encode()
    draft = path.with_suffix(f".{secrets.token_hex(4)}.draft")
    try:
        with draft.open("xb") as file:
            file.write(_PREAMBLE.pack(b"", len(head_bytes)) + head_bytes)
            for array in arrays:
                file.write(bytes(_padding(file.tell())))
                file.write(np.ascontiguousarray(array).data)
        with draft.open("r+b") as file:
            file.write(_checksum(file.fileno()))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read(path: Path) -> tuple[dict[str, Any], list[Ints]] | None:
    """Give the head and the arrays of a file, or None if it is missing or damaged."""
    with suppress(OSError, ValueError, struct.error), path.open("rb") as file:
        checksum, head_length = _PREAMBLE.unpack(file.read(_PREAMBLE.size))
        if checksum != _checksum(file.fileno()):
            return None
        # A private map is writable, so the kernels need no second compilation for it.
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
        head = json.loads(file.read(head_length))
        offset = _PREAMBLE.size + head_length
        arrays = []
        for dtype, shape in head["arrays"]:
            offset += _padding(offset)
            array = np.ndarray(shape, dtype, mapped, offset)
            arrays.append(array)
            offset += array.nbytes
        return (head, arrays) if head["name"] == path.name else None
    return None


def view_of(metric: Metric, head: dict[str, Any], arrays: list[Ints]) -> View:
    unrooted, unrooted_clades, *of_segments = arrays
    parts: list[tuple[Segment, Mask]] = []
    for first in range(0, len(of_segments), _ARRAYS_PER_SEGMENT):
        ids, alive, *pack, members, distances = of_segments[first : first + _ARRAYS_PER_SEGMENT]
        pivots = Pivots(members, distances) if len(members) else None
        parts.append((Segment(metric, ids, Pack(*pack), pivots), alive))
    warnings = LoadWarnings(dict(head["left_out"]), unrooted, unrooted_clades)
    history_id, made_at, last_record = head["state"]
    return View(Index(metric, tuple(parts)), warnings, history_id, made_at, last_record)


def _padding(offset: int) -> int:
    return -offset % _ALIGNMENT


def _checksum(descriptor: int) -> bytes:
    """Digest all of the file that follows its checksum, on several threads.

    The file is read and not mapped, because reading adds nothing to the process's memory.
    """
    starts = range(_CHECKSUM_BYTES, os.fstat(descriptor).st_size, _CHUNK_BYTES)
    sums = np.zeros(len(starts), dtype="<u4")

    def sum_chunks(share: slice) -> None:
        for chunk in range(share.start, share.stop):
            sums[chunk] = zlib.crc32(os.pread(descriptor, _CHUNK_BYTES, starts[chunk]))

    run_all(sum_chunks, slices(len(starts), 1 + len(starts) // _CHUNKS_PER_THREAD))
    return sha256(sums.tobytes()).digest()

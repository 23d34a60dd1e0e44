"""The stored bytes, whose layouts are in docs/reference/store.md. None may change its meaning."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...cores import threads
from ...errors import InputError, StoreDamagedError
from ...phylo.arrays import Ints, offsets
from ...phylo.graphs.graph import Graph
from ...phylo.graphs.packed import Packed, pack_graph
from ...phylo.graphs.unpacked import unpack_graph
from ...phylo.kernels.runtime.pipeline import pipelined
from ...phylo.model.network import Network
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System, chunks, sorted_system

VERSION = 1
NETWORK_VERSION = 2  # networks of layout 1 are still read
_FILE_CHUNK = 1 << 22
_SMALL_BYTES = 1 << 13
_STREAM_HEAD_BYTES = 4
_DEFLATE_FROM = 4096  # numbers in a stream; a catalogue of small trees then loads without it
_READING_ERRORS = (zlib.error, ValueError, LookupError, TypeError, InputError)


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """Report any failure to read stored bytes as damage to `what`."""
    try:
        yield
    except _READING_ERRORS as error:
        raise StoreDamagedError(f"{what} is damaged ({error}); run `arboreal db check`") from None


def deflate(data: bytes) -> bytes:
    # Most records are small, and clearing zlib's largest tables would take longer than packing.
    if len(data) < _SMALL_BYTES:
        packer = zlib.compressobj(level=1, wbits=12, memLevel=5)
    else:
        packer = zlib.compressobj(level=1, wbits=15, memLevel=8)
    return packer.compress(data) + packer.flush()


def file_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from pipelined(deflate, iter(partial(file.read, _FILE_CHUNK), b""), threads())


def pack_record(subject: Network | System) -> list[bytes]:
    """Pack a record into chunks, of which the first is JSON."""
    if isinstance(subject, Network):
        return network_chunks(subject._graph)
    if isinstance(subject, DistanceTable):
        return _pack_table(subject)
    return _pack_system(subject)


def network_chunks(graph: Graph) -> list[bytes]:
    """Give the label chunk, which is alike for all networks with these tips, and the own chunk."""
    tips, own = pack_graph(graph)
    return [pack_labels(tuple(tips)), own]


@lru_cache(maxsize=2)  # the trees of a file mostly have the same tips
def pack_labels(tips: tuple[str, ...]) -> bytes:
    head = {"layout": NETWORK_VERSION, "tips": tips}
    return deflate(json.dumps(head, separators=(",", ":")).encode())


def unpack_labels(chunk: bytes) -> list[str]:
    return _tips(json.loads(zlib.decompress(chunk)))


def tips_of(packed: Sequence[bytes]) -> list[str] | None:
    """Give the labels of a network in layout 2, or None for other records and damaged labels."""
    try:
        labels, _own = packed
        return unpack_labels(labels)
    except _READING_ERRORS:
        return None


def _pack_table(table: DistanceTable) -> list[bytes]:
    """The lower triangle of the distances follows the head, row by row."""
    cut_off = {"unrelated_above": table.unrelated_above, "tie": table.tie}
    head = {"layout": VERSION, "taxa": table.taxa, "table": cut_off}
    lower_triangle = np.tri(len(table.taxa), k=-1, dtype=bool)
    distances = table.distances[lower_triangle]
    if table.uncompared is not None:
        distances[table.uncompared[lower_triangle]] = np.nan  # infinity is for an unrelated pair
    words = distances.view(np.int64)
    return [deflate(json.dumps(head).encode()), *map(pack_words, chunks(words))]


def _pack_system(system: System) -> list[bytes]:
    """The differences between the sorted codes follow the head, and then any weights."""
    head = {
        "layout": VERSION,
        "taxa": system.taxa,
        "size": len(system),
        "weighted": system.weighted,
    }
    packed = [deflate(json.dumps(head).encode())]
    packed += [pack_words(np.diff(codes, prepend=0)) for codes in chunks(system._codes)]
    if system._weights is not None:
        packed += [pack_words(part) for part in chunks(system._weights.view(np.int64))]
    return packed


def unpack_record(packed: Sequence[bytes]) -> Graph | System:
    head = json.loads(zlib.decompress(packed[0]))
    if head["layout"] == NETWORK_VERSION:
        _, own = packed
        return unpack_graph(Packed(_tips(head), own))
    if head.pop("layout") != VERSION:
        raise ValueError("its layout is unknown")
    if "taxa" not in head:
        return Graph(**head)
    if "table" in head:
        return _unpack_table(head, packed[1:])
    return _unpack_system(head, packed[1:])


def _unpack_table(head: dict[str, Any], packed: Sequence[bytes]) -> DistanceTable:
    size = len(head["taxa"])
    lower = np.zeros((size, size))
    words = np.concatenate([unpack_words(chunk) for chunk in packed])
    lower[np.tri(size, k=-1, dtype=bool)] = words.view(np.float64)
    return DistanceTable(head["taxa"], lower + lower.T, uncompared=np.isnan(lower), **head["table"])


def _unpack_system(head: dict[str, Any], packed: Sequence[bytes]) -> System:
    size = head["size"]
    words = np.empty(2 * size if head["weighted"] else size, dtype=np.int64)
    filled = 0
    for chunk in packed:
        part = unpack_words(chunk)
        holds_codes = filled < size
        words[filled : filled + len(part)] = np.cumsum(part) if holds_codes else part
        filled += len(part)
    if filled != len(words):
        raise ValueError("a chunk is missing")
    weights = words[size:].view(np.float64) if head["weighted"] else None
    return sorted_system(head["taxa"], words[:size], weights)


def packed_graphs(records: Iterable[Sequence[bytes]]) -> list[Packed]:
    """Give networks in the form that kernels read. Those with equal tips share one list of them."""
    graphs = []
    tips_of: dict[bytes, list[str]] = {}
    for record in records:
        if len(record) == 1:  # layout 1, as an undo or a queued job may bring it back
            graphs.append(pack_graph(unpack_network(record)))
            continue
        labels, own = record
        if labels not in tips_of:
            tips_of[labels] = unpack_labels(labels)
        graphs.append(Packed(tips_of[labels], own))
    return graphs


def unpack_network(packed: Sequence[bytes]) -> Graph:
    graph = unpack_record(packed)
    if not isinstance(graph, Graph):
        raise TypeError("it holds no network")
    return graph


def _tips(head: dict[str, Any]) -> list[str]:
    if head["layout"] != NETWORK_VERSION:
        raise ValueError("its layout is unknown")
    return list(map(str.__str__, head["tips"]))  # which refuses anything but text


def pack_words(words: Ints) -> bytes:
    """Pack 64-bit words with all their lowest bytes first, which deflates far better."""
    planes = words.astype("<i8").view(np.uint8).reshape(-1, 8).T
    return deflate(planes.tobytes())


def unpack_words(chunk: bytes) -> Ints:
    planes = np.frombuffer(zlib.decompress(chunk), dtype=np.uint8).reshape(8, -1)
    return np.ascontiguousarray(planes.T).view("<i8").ravel()


def pack_stream(stream: Ints) -> bytes:
    """Write a head of four bytes (version, width, deflated, 0), and then numbers of that width."""
    largest = int(stream.max())
    if largest < 1 << 8:
        width = 1
    elif largest < 1 << 16:
        width = 2
    else:
        width = 4
    body = stream.astype(f"<u{width}").tobytes()
    deflated = len(stream) > _DEFLATE_FROM
    if deflated:
        body = deflate(body)
    return bytes((VERSION, width, deflated, 0)) + body


def unpack_streams(packed: Sequence[bytes]) -> tuple[Ints, Ints, Ints]:
    """Unpack many streams into one array, and give where each starts and stops.

    Streams with the same head are joined and converted at once. Their heads stay in the array,
    since skipping a head is cheaper than cutting it off.
    """
    heads = [blob[:_STREAM_HEAD_BYTES] for blob in packed]
    distinct_heads = dict.fromkeys(heads)
    all_alike = len(distinct_heads) == 1
    start, stop = np.empty((2, len(packed)), dtype=np.int64)
    parts: list[Ints] = [np.empty(0, dtype=np.uint32)]
    for head in distinct_heads:
        version, width, deflated, _ = head
        if version != VERSION or width not in (1, 2, 4):
            raise ValueError("its layout is unknown")
        members: slice | list[int]
        if all_alike:
            members = slice(None)
            blobs = packed
        else:
            members = [member for member, other in enumerate(heads) if other == head]
            blobs = [packed[member] for member in members]
        if deflated:
            blobs = [head + zlib.decompress(blob[_STREAM_HEAD_BYTES:]) for blob in blobs]
        bounds = offsets(list(map(len, blobs))) // width + sum(map(len, parts))
        start[members] = bounds[:-1] + _STREAM_HEAD_BYTES // width
        stop[members] = bounds[1:]
        parts.append(np.frombuffer(b"".join(blobs), dtype=f"<u{width}"))
    return np.concatenate(parts, dtype=np.uint32), start, stop

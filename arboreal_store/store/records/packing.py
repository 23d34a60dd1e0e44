"""The bytes that are stored. docs/store.md states each layout; none may change its meaning."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...errors import InputError, StoreDamagedError
from ...phylo.arrays import Ints, offsets
from ...phylo.graphs.graph import Graph
from ...phylo.model.network import Network
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System, chunks, sorted_system

VERSION = 1
_FILE_CHUNK = 1 << 22
_DEFLATE_FROM = 4096  # numbers in a stream; a catalogue of small trees then loads without it


@contextmanager
def decoding(what: str) -> Iterator[None]:
    try:
        yield
    except (zlib.error, ValueError, LookupError, TypeError, InputError) as error:
        raise StoreDamagedError(f"{what} is damaged ({error}); run `arboreal db check`") from None


def deflate(data: bytes) -> bytes:
    # Most records are small, and clearing zlib's largest tables would take longer than packing.
    small = len(data) < 1 << 13
    packer = zlib.compressobj(1, zlib.DEFLATED, 12 if small else 15, 5 if small else 8)
    return packer.compress(data) + packer.flush()


def file_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while data := file.read(_FILE_CHUNK):
            yield deflate(data)


def pack_record(subject: Network | System) -> list[bytes]:
    """A JSON head, and in further chunks a system's codes and weights, or a table's distances."""
    if isinstance(subject, Network):
        return [deflate(f'{{"layout":{VERSION},{subject._graph.json_members()}}}'.encode())]
    if isinstance(subject, DistanceTable):
        cut = {"unrelated_above": subject.unrelated_above, "tie": subject.tie}
        half = np.tri(len(subject.taxa), k=-1, dtype=bool)
        distances = subject.distances[half]
        if subject.uncompared is not None:
            distances[subject.uncompared[half]] = np.nan  # infinity is for an unrelated pair
        lower = distances.view(np.int64)
        table = {"layout": VERSION, "taxa": subject.taxa, "table": cut}
        return [deflate(json.dumps(table).encode()), *map(pack_words, chunks(lower))]
    head = {"layout": VERSION, "taxa": subject.taxa, "size": len(subject)}
    packed = [deflate(json.dumps(head | {"weighted": subject.weighted}).encode())]
    packed += [pack_words(np.diff(codes, prepend=0)) for codes in chunks(subject._codes)]
    if subject._weights is not None:
        packed += [pack_words(part) for part in chunks(subject._weights.view(np.int64))]
    return packed


def unpack_record(packed: Sequence[bytes]) -> Graph | System:
    head = json.loads(zlib.decompress(packed[0]))
    if head.pop("layout") != VERSION:
        raise ValueError("its layout is unknown")
    if "taxa" not in head:
        return Graph(**head)
    if "table" in head:
        values = np.zeros((len(head["taxa"]),) * 2)
        lower = np.concatenate([unpack_words(chunk) for chunk in packed[1:]]).view(np.float64)
        values[np.tri(len(values), k=-1, dtype=bool)] = lower
        return DistanceTable(
            head["taxa"], values + values.T, uncompared=np.isnan(values), **head["table"]
        )
    words = np.empty(head["size"] * (1 + head["weighted"]), dtype=np.int64)
    at = 0
    for chunk in packed[1:]:
        part = unpack_words(chunk)
        words[at : at + len(part)] = np.cumsum(part) if at < head["size"] else part
        at += len(part)
    if at != len(words):
        raise ValueError("a chunk is missing")
    weights = words[head["size"] :].view(np.float64) if head["weighted"] else None
    return sorted_system(head["taxa"], words[: head["size"]], weights)


def graph_json(chunk: bytes) -> bytes:
    """A network's graph, for readers that need only a part of it."""
    if not (text := zlib.decompress(chunk)).startswith(b'{"layout":%d,' % VERSION):
        raise ValueError("its layout is unknown")
    return text


def pack_words(words: Ints) -> bytes:
    """64-bit words, all their lowest bytes first, which deflates far better."""
    return deflate(words.astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes())


def unpack_words(chunk: bytes) -> Ints:
    planes = np.frombuffer(zlib.decompress(chunk), dtype=np.uint8).reshape(8, -1)
    return np.ascontiguousarray(planes.T).view("<i8").ravel()


def pack_stream(stream: Ints) -> bytes:
    """Four bytes (version, width, deflated, 0), then numbers of that width."""
    largest = int(stream.max())
    width = 1 if largest < 1 << 8 else 2 if largest < 1 << 16 else 4
    body, deflated = stream.astype(f"<u{width}").tobytes(), len(stream) > _DEFLATE_FROM
    return bytes((VERSION, width, deflated, 0)) + (deflate(body) if deflated else body)


def unpack_streams(packed: Sequence[bytes]) -> tuple[Ints, Ints, Ints]:
    """Many streams in one array, with where each starts and stops."""
    heads = [blob[:4] for blob in packed]
    start, stop = np.empty((2, len(packed)), dtype=np.int64)
    parts: list[Ints] = [np.empty(0, dtype=np.uint32)]
    kinds = dict.fromkeys(heads)
    for head in kinds:
        version, width, deflated, _ = head
        if version != VERSION or width not in (1, 2, 4):
            raise ValueError("its layout is unknown")
        own = (
            range(len(heads)) if len(kinds) == 1 else [i for i, h in enumerate(heads) if h == head]
        )
        blobs = [head + zlib.decompress(packed[i][4:]) if deflated else packed[i] for i in own]
        bounds = offsets(list(map(len, blobs))) // width + sum(map(len, parts))
        at = slice(None) if len(kinds) == 1 else own
        start[at], stop[at] = bounds[:-1] + 4 // width, bounds[1:]
        parts.append(np.frombuffer(b"".join(blobs), dtype=f"<u{width}"))
    return np.concatenate(parts, dtype=np.uint32), start, stop


def pack_ids(ids: Iterable[int]) -> bytes:
    return np.fromiter(ids, dtype="<i8").tobytes()


def unpack_ids(packed: bytes) -> Ints:
    return np.frombuffer(bytearray(packed), dtype="<i8")

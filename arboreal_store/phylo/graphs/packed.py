"""A graph as compact arrays: layout 2 of docs/reference/store.md. It may not change its meaning.

The labels of the tips are kept apart, since many graphs share them. All else is in the graph's *own
bytes*, which are a checksum and then *fields*. A field is an array of unsigned numbers. Four fields
give the shape, and five more give each column of attributes.

A column takes the numbers out of its texts, and keeps their characters at two to a byte. What is
left of a text is its *template*, such as `[&rate=…]`, and is kept once. So every text comes back
exactly as it was written.

This module and `unpacked` are the definition. The kernels in `kernels/records` do the same.
"""

import re
import zlib
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..taxa import taxon_keys
from .graph import Graph

CHECKSUM_BYTES = 4
SHAPE_FIELDS = 4
VERTICES, TAILS, HEADS, PLACES = range(SHAPE_FIELDS)
COLUMN_FIELDS = 5
NAME, TEMPLATES, RUN_TEMPLATES, RUN_LENGTHS, DIGITS = range(COLUMN_FIELDS)

# The first letter of a column's name says what it describes. The inner labels have no other.
INNER_LABELS, OF_VERTICES, OF_ARCS, OF_GRAPH = "lvag"

# UTF-8 has neither of these bytes. One ends a text, and the other stands for a number.
END, HOLE = 0xFE, 0xFF
NUMBER_CHARACTERS = b"0123456789.-+Ee"  # by their half-bytes; the sixteenth ends a number

END_BYTE, HOLE_BYTE = bytes([END]), bytes([HOLE])
_NUMBER = re.compile(rb"([0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,4})?)")
HEXADECIMAL = b"0123456789abcde"
_TO_HEXADECIMAL = bytes.maketrans(NUMBER_CHARACTERS, HEXADECIMAL)
FIELD_TYPES = ("u1", "<u2", "<u4")


class Packed(NamedTuple):
    tips: Sequence[str]  # their labels, in the order of their taxon keys
    own: bytes


def pack_graph(graph: Graph) -> Packed:
    leaves = graph.leaves()
    labels = [graph.labels[leaf] for leaf in leaves]
    order = sorted(range(len(leaves)), key=taxon_keys(labels).__getitem__)
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order))
    inner_labels = list(graph.labels)
    for leaf in leaves:
        inner_labels[leaf] = ""

    are_heads_serial = graph.heads == list(range(1, len(graph.labels)))  # as in a Newick tree
    shape = [len(graph.labels)], graph.tails, [] if are_heads_serial else graph.heads, places
    fields = [_array_field(numbers) for numbers in shape]
    columns = {INNER_LABELS: inner_labels} if any(inner_labels) else {}
    columns |= {OF_VERTICES + name: texts for name, texts in graph.vertex_data.items()}
    columns |= {OF_ARCS + name: texts for name, texts in graph.arc_data.items()}
    columns |= {OF_GRAPH + name: [text] for name, text in graph.data.items()}
    for name, texts in columns.items():
        fields += _column_fields(name, texts)
    return Packed(tuple(map(labels.__getitem__, order)), with_checksum(b"".join(fields)))


def with_checksum(fields: bytes) -> bytes:
    return zlib.crc32(fields).to_bytes(CHECKSUM_BYTES, "little") + fields


def check_own(own: bytes) -> None:
    """Raise a ValueError unless the bytes are those that were packed."""
    if zlib.crc32(own[CHECKSUM_BYTES:]).to_bytes(CHECKSUM_BYTES, "little") != own[:CHECKSUM_BYTES]:
        raise ValueError("its checksum is wrong")


def _column_fields(name: str, texts: list[str]) -> list[bytes]:
    parts = _NUMBER.split(END_BYTE.join([text.encode(errors="surrogatepass") for text in texts]))
    templates = HOLE_BYTE.join(parts[0::2]).split(END_BYTE)
    number_of = {template: number for number, template in enumerate(dict.fromkeys(templates))}
    runs = [(number_of[template], len(list(run))) for template, run in groupby(templates)]
    half_bytes = b"f".join([*parts[1::2], b""]).translate(_TO_HEXADECIMAL).decode()
    padding = "f" * (len(half_bytes) % 2)
    return [
        _bytes_field(name.encode(errors="surrogatepass")),
        _bytes_field(END_BYTE.join([*number_of, b""])),
        _array_field([template for template, _ in runs]),
        _array_field([length for _, length in runs]),
        _bytes_field(bytes.fromhex(half_bytes + padding)),
    ]


def _array_field(numbers: Sequence[int] | Ints) -> bytes:
    array = np.asarray(numbers, np.int64)
    largest = int(array.max(initial=0))
    width_class = (largest >= 1 << 8) + (largest >= 1 << 16)
    return _field_head(len(array), width_class) + array.astype(FIELD_TYPES[width_class]).tobytes()


def _bytes_field(data: bytes) -> bytes:
    return _field_head(len(data), 0) + data


def _field_head(count: int, width_class: int) -> bytes:
    """Write 4 · count + width class, seven bits at a time. The eighth says that more follow."""
    rest = 4 * count + width_class
    head = bytearray()
    while rest >= 128:
        head.append(rest % 128 + 128)
        rest //= 128
    head.append(rest)
    return bytes(head)

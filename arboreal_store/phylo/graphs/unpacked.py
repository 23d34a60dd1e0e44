"""A graph from the bytes that `packed` defines, whole or a part at a time.

Damaged bytes raise a ValueError, a LookupError or a TypeError.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Ints
from .graph import Columns, Graph
from .packed import (
    CHECKSUM_BYTES,
    COLUMN_FIELDS,
    DIGITS,
    END_BYTE,
    FIELD_TYPES,
    HEADS,
    HEXADECIMAL,
    HOLE_BYTE,
    INNER_LABELS,
    NAME,
    NUMBER_CHARACTERS,
    OF_ARCS,
    OF_GRAPH,
    OF_VERTICES,
    PLACES,
    RUN_LENGTHS,
    RUN_TEMPLATES,
    SHAPE_FIELDS,
    TAILS,
    TEMPLATES,
    VERTICES,
    Packed,
    check_own,
)

_FROM_HEXADECIMAL = bytes.maketrans(HEXADECIMAL, NUMBER_CHARACTERS)

Guard = Callable[[], AbstractContextManager[None]]


def unpack_graph(packed: Packed) -> Graph:
    graph = LazyGraph(packed)
    return Graph(
        graph.labels, graph.tails, graph.heads, graph.vertex_data, graph.arc_data, graph.data
    )


class LazyGraph(Graph):
    """A graph that makes each of its lists when it is first used, within the `guard`."""

    packed: Packed
    guard: Guard

    def __new__(cls, *arguments: Any, **fields: Any) -> Any:
        # `dataclasses.replace` names the fields, and what it changes is an ordinary graph.
        return Graph(**fields) if fields else super().__new__(cls)

    def __init__(self, packed: Packed, guard: Guard = nullcontext, /) -> None:
        vars(self).update(packed=packed, guard=guard)
        with guard():
            check_own(packed.own)

    def __reduce__(self) -> tuple[Any, ...]:
        return LazyGraph, (self.packed, self.guard)

    @cached_property
    def tails(self) -> list[int]:
        return self._arc_ends(TAILS)

    @cached_property
    def heads(self) -> list[int]:
        return self._arc_ends(HEADS) or list(range(1, self._vertices))

    @cached_property
    def labels(self) -> list[str]:
        labels = self._table(INNER_LABELS, self._vertices).get("", [""] * self._vertices)
        inner = set(self.tails)
        leaves = [vertex for vertex in range(self._vertices) if vertex not in inner]
        tips = self.packed.tips
        with self.guard():
            if not len(leaves) == len(tips) == len(self._fields[PLACES]):
                raise ValueError("its labels do not fit its tips")
            for leaf, place in zip(leaves, self._fields[PLACES].tolist(), strict=True):
                labels[leaf] = tips[place]
        return labels

    @cached_property
    def vertex_data(self) -> Columns:
        return self._table(OF_VERTICES, self._vertices)

    @cached_property
    def arc_data(self) -> Columns:
        return self._table(OF_ARCS, len(self._fields[TAILS]))

    @cached_property
    def data(self) -> dict[str, str]:
        return {name: text for name, (text,) in self._table(OF_GRAPH, 1).items()}

    def is_tree(self) -> bool:
        return len(self._fields[TAILS]) == self._vertices - 1 == len(set(self.heads))

    def attribute_names(self) -> set[str]:
        return {name[1:] for name in self._columns if name.startswith((OF_VERTICES, OF_ARCS))}

    @cached_property
    def _fields(self) -> list[Ints]:
        with self.guard():
            fields = list(_fields(self.packed.own))
            if len(fields) < SHAPE_FIELDS or (len(fields) - SHAPE_FIELDS) % COLUMN_FIELDS:
                raise ValueError("it is cut off")
            (vertices,) = fields[VERTICES].tolist()
            arcs = len(fields[TAILS])
            if not 2 <= vertices <= arcs + 1 or (len(fields[HEADS]) or vertices - 1) != arcs:
                raise ValueError("its branches do not fit its nodes")
        return fields

    @cached_property
    def _vertices(self) -> int:
        return int(self._fields[VERTICES][0])

    @cached_property
    def _columns(self) -> dict[str, list[Ints]]:
        fields = self._fields
        firsts = range(SHAPE_FIELDS, len(fields), COLUMN_FIELDS)
        columns = [fields[first : first + COLUMN_FIELDS] for first in firsts]
        with self.guard():
            return {_decoded(column[NAME].tobytes()): column for column in columns}

    def _arc_ends(self, field: int) -> list[int]:
        ends: list[int] = self._fields[field].tolist()
        with self.guard():
            if max(ends, default=0) >= self._vertices:
                raise ValueError("its branches do not fit its nodes")
        return ends

    def _table(self, kind: str, size: int) -> Columns:
        columns = self._columns.items()
        with self.guard():
            return {name[1:]: _texts(column, size) for name, column in columns if name[0] == kind}


def _fields(own: bytes) -> Iterator[Ints]:
    position = CHECKSUM_BYTES
    while position < len(own):
        head = shift = 0
        goes_on = True
        while goes_on:
            head += own[position] % 128 << shift
            goes_on = own[position] >= 128
            shift += 7
            position += 1
        count, width_class = divmod(head, 4)
        if count << width_class > len(own) - position:
            raise ValueError("it is cut off")
        yield np.frombuffer(own, FIELD_TYPES[width_class], count, position)
        position += count << width_class


def _texts(column: list[Ints], size: int) -> list[str]:
    # Each template becomes a format, so that one `%` fills all the holes of the column.
    escaped = column[TEMPLATES].tobytes().replace(b"%", b"%%").replace(HOLE_BYTE, b"%b")
    formats = [template + END_BYTE for template in escaped.split(END_BYTE)[:-1]]
    lengths = column[RUN_LENGTHS].tolist()
    if sum(lengths) != size:
        raise ValueError("its attributes do not fit its nodes and branches")
    runs = zip(column[RUN_TEMPLATES].tolist(), lengths, strict=True)
    whole_format = b"".join([formats[template] * length for template, length in runs])
    characters = column[DIGITS].tobytes().hex().encode().translate(_FROM_HEXADECIMAL)
    numbers = characters.replace(b"f", b" ").split()
    texts = (whole_format % tuple(numbers)).split(END_BYTE)[:-1]
    return list(map(_decoded, texts))


def _decoded(text: bytes) -> str:
    return text.decode(errors="surrogatepass")

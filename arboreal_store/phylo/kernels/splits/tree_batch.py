"""The shapes and lengths of many trees, read from packed bytes with no object for a vertex."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, offsets
from ...graphs.packed import OF_ARCS, Packed, check_own
from ..records.numbers import column_numbers, decimals
from ..records.unpacking import (
    NO_TIP,
    column_texts,
    fill_shape,
    find_columns,
    find_fields,
    sizes_of,
)
from ..runtime.compiler import kernel

_START, _STOP = range(2)  # the columns of the bounds of texts


@dataclass(frozen=True)
class PackedBytes:
    """The own bytes of graphs, joined, with the tables of `unpacking.find_fields`."""

    codes: Ints
    fields: Ints
    first_rows: Ints

    @classmethod
    def of(cls, graphs: Sequence[Packed]) -> "PackedBytes":
        owns = [graph.own for graph in graphs]
        for own in owns:
            check_own(own)
        codes = np.frombuffer(b"".join(owns), np.uint8)
        return cls(codes, *find_fields(codes, offsets(list(map(len, owns)))))

    def columns(self, name: str) -> Ints:
        """Give for each graph the first row of its column with this name, or −1."""
        letters = np.frombuffer(name.encode(), np.uint8)
        return find_columns(self.codes, self.fields, self.first_rows, letters)


@dataclass(frozen=True)
class TreeBatch:
    """Trees side by side, with their vertices and arcs numbered through."""

    measured: Ints  # the graphs that have lengths; the others are left out
    names: list[str]
    named: Ints  # for each vertex its place in `names`, or −1 if it is no leaf
    tails: Ints
    heads: Ints
    owners: Ints  # for each arc its place in `measured`
    lengths: Floats  # to a few units in the last place, and NaN where there is no number
    vertex_counts: Ints  # of each tree
    arc_counts: Ints
    packed: PackedBytes | None  # of all the graphs, unless none has lengths


def read_tree_batch(graphs: Sequence[Packed]) -> TreeBatch:
    """Read the trees that have lengths. Damaged bytes raise a ValueError."""
    name = OF_ARCS + "length"
    if not any(name.encode() in graph.own for graph in graphs):  # then no kernel is compiled here
        for graph in graphs:
            check_own(graph.own)
        empty = np.empty(0, np.int64)
        return TreeBatch(empty, [], empty, empty, empty, empty, np.empty(0), empty, empty, None)

    packed = PackedBytes.of(graphs)
    columns = packed.columns(name)
    measured = np.flatnonzero(columns >= 0)
    names, name_places, spans = _names([graphs[graph].tips for graph in measured.tolist()])
    shapes = packed.first_rows[measured]
    vertex_counts, arc_counts, named, tails, heads = _shapes(
        packed.codes, packed.fields, shapes, name_places, spans
    )
    return TreeBatch(
        measured=measured,
        names=names,
        named=named,
        tails=tails,
        heads=heads,
        owners=np.repeat(np.arange(len(measured)), arc_counts),
        lengths=_lengths(packed, columns[measured], arc_counts),
        vertex_counts=vertex_counts,
        arc_counts=arc_counts,
        packed=packed,
    )


def _names(tip_lists: list[Sequence[str]]) -> tuple[list[str], Ints, Ints]:
    """Give the distinct labels, and the places there of each tree's tips, as bounds in one array.

    Trees with the same tips mostly share one list, which is then looked at only once.
    """
    place_of: dict[str, int] = {}
    places: list[int] = []
    span_of: dict[int, tuple[int, int]] = {}
    for tips in tip_lists:
        if id(tips) not in span_of:
            span_of[id(tips)] = len(places), len(places) + len(tips)
            places += [place_of.setdefault(label, len(place_of)) for label in tips]
    spans = np.array([span_of[id(tips)] for tips in tip_lists], np.int64).reshape(-1, 2)
    return list(place_of), np.array(places, np.int64), spans


def _lengths(packed: PackedBytes, columns: Ints, arc_counts: Ints) -> Floats:
    """Read the lengths: mostly from their packed digits, but odd ones from their texts."""
    lengths, is_read = column_numbers(packed.codes, packed.fields, columns, arc_counts)
    if not is_read.all():
        odd_lengths = _lengths_of_texts(packed, columns[~is_read], arc_counts[~is_read])
        lengths[np.repeat(~is_read, arc_counts)] = odd_lengths
    return lengths


def _lengths_of_texts(packed: PackedBytes, columns: Ints, arc_counts: Ints) -> Floats:
    """Read plain decimals by a kernel, and the few others as Python does."""
    text, bounds = column_texts(packed.codes, packed.fields, columns, arc_counts)
    lengths = decimals(text, bounds)
    unread = np.flatnonzero(np.isnan(lengths))
    for arc in unread[bounds[unread, _START] < bounds[unread, _STOP]].tolist():
        with suppress(ValueError):
            lengths[arc] = float(text[bounds[arc, _START] : bounds[arc, _STOP]].tobytes().decode())
    return lengths


@kernel
def _shapes(
    codes: Ints, fields: Ints, shapes: Ints, name_places: Ints, spans: Ints
) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Give the `vertex_counts`, `arc_counts`, `named`, `tails` and `heads` of a batch."""
    vertex_counts = np.empty(len(shapes), np.int64)
    arc_counts = np.empty(len(shapes), np.int64)
    vertices = arcs = 0
    for tree in range(len(shapes)):
        vertex_counts[tree], arc_counts[tree] = sizes_of(codes, fields, shapes[tree])
        vertices += vertex_counts[tree]
        arcs += arc_counts[tree]
    named = np.empty(vertices, np.int64)
    tails = np.empty(arcs, np.int64)
    heads = np.empty(arcs, np.int64)

    first_vertex = first_arc = 0
    for tree in range(len(shapes)):
        own_tails = tails[first_arc : first_arc + arc_counts[tree]]
        own_heads = heads[first_arc : first_arc + arc_counts[tree]]
        places = named[first_vertex : first_vertex + vertex_counts[tree]]
        names = name_places[spans[tree, _START] : spans[tree, _STOP]]
        fill_shape(codes, fields, shapes[tree], len(names), own_tails, own_heads, places)
        for arc in range(len(own_tails)):
            own_tails[arc] += first_vertex
            own_heads[arc] += first_vertex
        for vertex in range(len(places)):
            name = names[np.uint64(max(places[vertex], 0))]
            places[vertex] = NO_TIP if places[vertex] == NO_TIP else name
        first_vertex += len(places)
        first_arc += len(own_tails)
    return vertex_counts, arc_counts, named, tails, heads

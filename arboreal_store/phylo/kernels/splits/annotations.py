"""The annotations of many trees, such as `[&rate=0.1]`, read from their graphs' JSON."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask, offsets
from ..packs.fingerprints import Numbering
from ..runtime.compiler import kernel
from .tree_batch import TreeBatch, _decimals, _fingerprints, _string_bounds

_OPEN, _CLOSE, _AMPERSAND, _EQUALS, _COMMA, _SPACE, _BRACE, _END_BRACE = b"[]&=, {}"
_QUOTE, _APOSTROPHE, _ESCAPE = b"\"'\\"
_OF_A_BRANCH = ord("B")  # MrBayes writes [&B name value]
_START, _STOP = range(2)  # the columns of a table of bounds
_LONGEST_LIST = 20

# How the columns begin that can hold comments. The first also ends the key "lead_comment".
_COMMENTS = b'comment":['
_STEMS = b'"stem":['


class Annotation(NamedTuple):
    """The values of one annotation in a batch. A value is either a number or a word."""

    name: str
    vertices: Ints  # that have a number
    numbers: Floats
    vertices_with_words: Ints
    word_places: Ints  # in `words`
    words: list[str]


def read_annotations(batch: TreeBatch, is_wanted: Mask) -> tuple[list[Annotation], set[str]]:
    """Give the annotations of the wanted vertices, and the names of those that cannot be read.

    What stands on an arc counts for the vertex below it. A list of numbers, such as
    `location={1.5,2}`, gives the annotations `location1` and `location2`.
    """
    codes = np.frombuffer(batch.text, np.uint8)
    comment_bounds, vertices = _comments(batch, codes)
    kept = np.flatnonzero(is_wanted[vertices])
    if not len(kept):
        return [], set()
    comments, name_bounds, value_bounds = _entries(codes, comment_bounds, kept)
    vertices = vertices[comments]
    names, name_places = _distinct_texts(batch.text, name_bounds)

    annotations = []
    unreadable = set()
    for place, name in enumerate(names):
        rows = np.flatnonzero(name_places == place)
        columns = dict(_columns(codes, name, value_bounds.take(rows, axis=0)))
        read = [_read(batch.text, key, vertices[rows], bounds) for key, bounds in columns.items()]
        is_list_of_words = name not in columns and any(column.words for column in read)
        if read and not is_list_of_words:
            annotations += read
        else:
            unreadable.add(name)
    return annotations, unreadable


def _comments(batch: TreeBatch, codes: Ints) -> tuple[Ints, Ints]:
    """Give the bounds of all strings that can hold comments, and the vertex of each."""
    text = batch.text
    first_vertices = offsets(batch.vertex_counts).tolist()
    first_arcs = offsets(batch.arc_counts).tolist()
    vertex_count = len(batch.named)
    starts = []
    first_holders = []  # vertices, or arcs counted on from the last vertex
    sizes = []
    for tree, (vertex_data, arc_data, stop) in enumerate(batch.sections):
        for key in _COMMENTS, _STEMS:
            for start in _column_starts(text, key, vertex_data, arc_data):
                starts.append(start)
                first_holders.append(first_vertices[tree])
                sizes.append(first_vertices[tree + 1] - first_vertices[tree])
        for start in _column_starts(text, _COMMENTS, arc_data, stop):
            starts.append(start)
            first_holders.append(vertex_count + first_arcs[tree])
            sizes.append(first_arcs[tree + 1] - first_arcs[tree])
    bounds, counts = _string_bounds(codes, np.array(starts, np.int64))
    if counts.tolist() != sizes:
        raise ValueError("the comments of a stored tree do not fit its nodes and branches")
    shifts = np.array(first_holders, np.int64) - offsets(counts)[:-1]
    holders = np.arange(len(bounds)) + np.repeat(shifts, counts)
    return bounds, np.append(np.arange(vertex_count), batch.heads)[holders]


def _column_starts(text: bytes, key: bytes, start: int, stop: int) -> Iterator[int]:
    while (found := text.find(key, start, stop)) >= 0:
        start = found + len(key)
        yield start


def _columns(codes: Ints, name: str, bounds: Ints) -> Iterator[tuple[str, Ints]]:
    """Yield the bounds of the values under their name, or of each item if the values are lists.

    Yield nothing for empty values, or for lists that are long or differ in length.
    """
    starts, stops = bounds.T
    is_list = (codes[starts] == _BRACE) & (codes[stops - 1] == _END_BRACE)
    if (starts == stops).all():
        return
    if not is_list.any():
        yield name, bounds
        return
    commas = np.flatnonzero(codes == _COMMA)
    first_commas = commas.searchsorted(starts)
    comma_counts = commas.searchsorted(stops) - first_commas
    items = int(comma_counts[0]) + 1
    if not is_list.all() or (comma_counts != items - 1).any() or items > _LONGEST_LIST:
        return
    # Each item stands between two of these: the opening brace, the commas and the closing brace.
    fences = [starts, *(commas[first_commas + item] for item in range(items - 1)), stops - 1]
    for item in range(items):
        item_starts = fences[item] + 1
        item_starts += codes[item_starts] == _SPACE
        item_stops = np.maximum(fences[item + 1], item_starts)
        yield f"{name}{item + 1}", np.column_stack((item_starts, item_stops))


def _read(text: bytes, name: str, vertices: Ints, bounds: Ints) -> Annotation:
    values = _decimals(np.frombuffer(text, np.uint8), bounds)
    is_number = np.isfinite(values)
    is_word = ~is_number & (bounds[:, _START] < bounds[:, _STOP])
    words, word_places = _distinct_texts(text, bounds[is_word])
    words = [word.strip("\"'") for word in words]
    return Annotation(
        name, vertices[is_number], values[is_number], vertices[is_word], word_places, words
    )


def _distinct_texts(text: bytes, bounds: Ints) -> tuple[list[str], Ints]:
    """Give the distinct texts within these bounds, each decoded once, and the place of each row."""
    rows = np.arange(len(bounds))
    numbering = Numbering()
    places = numbering.add(_fingerprints(np.frombuffer(text, np.uint8), bounds, rows))
    examples = np.empty(numbering.count, np.int64)
    examples[places] = rows
    quoted = [b'"%s"' % text[start:stop] for start, stop in bounds[examples].tolist()]
    return json.loads(b"[" + b",".join(quoted) + b"]"), places


@kernel
def _entries(codes: Ints, bounds: Ints, chosen: Ints) -> tuple[Ints, Ints, Ints]:
    """Find each `name=value` within `[&…]` in the chosen strings.

    Give its string, the bounds of its name, and the bounds of its value, which may be empty.
    """
    room = 0  # an ampersand or a comma stands before each entry
    for position in range(len(codes)):
        room += (codes[position] == _AMPERSAND) | (codes[position] == _COMMA)
    strings = np.empty(room, np.int64)
    names = np.empty((room, 2), np.int64)
    values = np.empty((room, 2), np.int64)
    count = 0
    for string in chosen:
        position = bounds[string, _START]
        stop = bounds[string, _STOP]
        while position < stop:
            goes_on = codes[position] == _OPEN and codes[position + 1] == _AMPERSAND
            position += 1
            while goes_on:
                name_start = position + 1
                name_stop = _end_of_name(codes, name_start, stop)
                value_start = position = name_stop
                if codes[name_stop] == _EQUALS:
                    value_start += 1
                    while codes[value_start] == _SPACE:
                        value_start += 1
                    position = _end_of_value(codes, value_start, stop)
                goes_on = codes[position] == _COMMA
                if codes[name_stop] != _EQUALS:
                    name_start, name_stop, value_start = _words(codes, name_start, position)
                    goes_on &= name_stop == position  # prose may have commas
                strings[count] = string
                names[count, _START], names[count, _STOP] = _trimmed(codes, name_start, name_stop)
                values[count, _START], values[count, _STOP] = _trimmed(codes, value_start, position)
                count += names[count, _START] < names[count, _STOP]
    return strings[:count], names[:count], values[:count]


@kernel
def _end_of_name(codes: Ints, position: int, stop: int) -> int:
    while position < stop:
        code = codes[np.uint64(position)]  # which spares Numba's check for negative indices
        if (code == _EQUALS) | (code == _COMMA) | (code == _CLOSE):
            break
        position += 1
    return position


@kernel
def _words(codes: Ints, start: int, stop: int) -> tuple[int, int, int]:
    """Give the start and stop of the name, and the start of the value, in an entry without `=`.

    The name is the first word, and there is no value. Only MrBayes's form has both.
    """
    has_value = codes[start] == _OF_A_BRANCH and codes[start + 1] == _SPACE
    start, _ = _trimmed(codes, start + has_value, stop)
    name_stop = start
    while name_stop < stop and codes[name_stop] != _SPACE:
        name_stop += 1
    return start, name_stop, name_stop if has_value else stop


@kernel
def _end_of_value(codes: Ints, position: int, stop: int) -> int:
    """Find the comma or the bracket after a value. One within quotes or braces does not count."""
    # JSON has put an escape before each double quote.
    opening = position + (codes[position] == _ESCAPE)
    if opening < stop and (codes[opening] == _QUOTE or codes[opening] == _APOSTROPHE):
        closing = opening + 1
        while closing < stop and codes[closing] != codes[opening]:
            closing += 1
        if closing < stop:
            position = closing
    depth = 0
    while position < stop:
        code = codes[np.uint64(position)]
        if code == _CLOSE or (code == _COMMA and depth <= 0):
            break
        if code == _BRACE:
            depth += 1
        elif code == _END_BRACE:
            depth -= 1
        position += 1
    return position


@kernel
def _trimmed(codes: Ints, start: int, stop: int) -> tuple[int, int]:
    while start < stop and codes[start] == _SPACE:
        start += 1
    while start < stop and codes[stop - 1] == _SPACE:
        stop -= 1
    return start, stop

"""The annotations of many trees, such as `[&rate=0.1]`, read from their packed bytes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask, offsets
from ...graphs.packed import OF_ARCS, OF_VERTICES
from ..packs.fingerprints import Numbering, mixed
from ..records.numbers import decimals
from ..records.unpacking import column_texts
from ..runtime.compiler import kernel
from .tree_batch import TreeBatch

_OPEN, _CLOSE, _AMPERSAND, _EQUALS, _COMMA, _SPACE, _BRACE, _END_BRACE = b"[]&=, {}"
_QUOTE, _APOSTROPHE = b"\"'"
_OF_A_BRANCH = ord("B")  # MrBayes writes [&B name value]
_START, _STOP = range(2)  # the columns of a table of bounds
_LONGEST_LIST = 20
_FULL_WORD_SHIFT = 48  # a word with bits from here on holds seven bytes

# The columns that can hold comments.
_COMMENTS = (
    OF_VERTICES + "comment",
    OF_VERTICES + "stem",
    OF_ARCS + "lead_comment",
    OF_ARCS + "comment",
    OF_ARCS + "reference_comment",
)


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
    codes, comment_bounds, vertices = _comments(batch)
    kept = np.flatnonzero(is_wanted[vertices])
    if not len(kept):
        return [], set()
    comments, name_bounds, value_bounds = _entries(codes, comment_bounds, kept)
    vertices = vertices[comments]
    names, name_places = _distinct_texts(codes, name_bounds)

    annotations = []
    unreadable = set()
    for place, name in enumerate(names):
        rows = np.flatnonzero(name_places == place)
        columns = dict(_columns(codes, name, value_bounds.take(rows, axis=0)))
        read = [_read(codes, key, vertices[rows], bounds) for key, bounds in columns.items()]
        is_list_of_words = name not in columns and any(column.words for column in read)
        if read and not is_list_of_words:
            annotations += read
        else:
            unreadable.add(name)
    return annotations, unreadable


def _comments(batch: TreeBatch) -> tuple[Ints, Ints, Ints]:
    """Give the texts that can hold comments, tree by tree, with their bounds and their vertices."""
    packed = batch.packed
    assert packed is not None
    rows = np.column_stack([packed.columns(name)[batch.measured] for name in _COMMENTS])
    trees, kinds = np.nonzero(rows >= 0)
    is_of_arcs = np.array([name.startswith(OF_ARCS) for name in _COMMENTS])[kinds]
    sizes = np.where(is_of_arcs, batch.arc_counts[trees], batch.vertex_counts[trees])
    codes, bounds = column_texts(packed.codes, packed.fields, rows[trees, kinds], sizes)

    # The holder of a text is a vertex, or an arc counted on from the last vertex.
    vertex_count = len(batch.named)
    first_vertices = offsets(batch.vertex_counts)[trees]
    first_arcs = offsets(batch.arc_counts)[trees]
    first_holders = np.where(is_of_arcs, vertex_count + first_arcs, first_vertices)
    holders = np.arange(len(bounds)) + np.repeat(first_holders - offsets(sizes)[:-1], sizes)
    return codes, bounds, np.append(np.arange(vertex_count), batch.heads)[holders]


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


def _read(codes: Ints, name: str, vertices: Ints, bounds: Ints) -> Annotation:
    values = decimals(codes, bounds)
    is_number = np.isfinite(values)
    is_word = ~is_number & (bounds[:, _START] < bounds[:, _STOP])
    words, word_places = _distinct_texts(codes, bounds[is_word])
    words = [word.strip("\"'") for word in words]
    return Annotation(
        name, vertices[is_number], values[is_number], vertices[is_word], word_places, words
    )


def _distinct_texts(codes: Ints, bounds: Ints) -> tuple[list[str], Ints]:
    """Give the distinct texts within these bounds, each decoded once, and the place of each row."""
    rows = np.arange(len(bounds))
    numbering = Numbering()
    places = numbering.add(_fingerprints(codes, bounds, rows))
    examples = np.empty(numbering.count, np.int64)
    examples[places] = rows
    texts = [codes[start:stop].tobytes() for start, stop in bounds[examples].tolist()]
    return [text.decode(errors="surrogatepass") for text in texts], places


@kernel
def _fingerprints(codes: Ints, bounds: Ints, chosen: Ints) -> Ints:
    """Give 128 bits for each of the `chosen` strings, whose bytes are mixed in seven at a time."""
    prints = np.empty((len(chosen), 2), np.int64)
    for row, string in enumerate(chosen):
        low = high = word = 0
        for position in range(bounds[string, _START], bounds[string, _STOP]):
            word = 256 * word + codes[position]
            if word >> _FULL_WORD_SHIFT:
                low, high = mixed(low ^ word, high)
                word = 0
        prints[row, 0], prints[row, 1] = mixed(low ^ word, high)
    return prints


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
    opening = position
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

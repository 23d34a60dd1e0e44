"""A packed graph as Newick, just as the general writer gives it. An unusual graph gives no text."""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...graphs.packed import (
    COLUMN_FIELDS,
    INNER_LABELS,
    NAME,
    OF_ARCS,
    OF_GRAPH,
    OF_VERTICES,
    SHAPE_FIELDS,
)
from ..runtime.compiler import kernel
from ..runtime.lean import lean_kernel
from .scanning import MOST_TAG_DIGITS, are_equal
from .spelling import (
    CLOSE,
    COLON,
    COMMA,
    HASH,
    OPEN,
    ZERO,
    after_comments,
    after_digits,
    after_number,
    after_word,
)
from .unpacking import (
    COUNT,
    NO_TIP,
    START,
    column_texts,
    fill_shape,
    find_fields,
    sizes_of,
)

_OF_VERTEX = ("quoted", "comment", "tag", "stem")
_OF_ARC = (
    "lead_comment",
    "length",
    "support",
    "gamma",
    "comment",
    "reference",
    "reference_comment",
)
_COLUMNS = (
    INNER_LABELS,
    *(OF_VERTICES + name for name in _OF_VERTEX),
    *(OF_ARCS + name for name in _OF_ARC),
)
_LABEL, _QUOTED, _COMMENT, _TAG, _STEM, _LEAD, _LENGTH = range(7)
_SUPPORT, _GAMMA, _ARC_COMMENT, _REFERENCE, _REFERENCE_COMMENT = range(7, 12)
_COLUMN_COUNT = len(_COLUMNS)
_NAMES = np.frombuffer("".join(_COLUMNS).encode(), np.uint8)
_NAME_STARTS = np.cumsum([0, *map(len, _COLUMNS)])

_OF_GRAPH, _H, _Y, _E, _S = (OF_GRAPH + "Hyes").encode()
_NONE = -1  # as an arc, or as the first cell of a column that the graph lacks


class Spelling(NamedTuple):
    """How the labels are written."""

    words: Ints  # the bytes of all tips' words
    cuts: Ints  # for each tip, where its usual word starts, where that in quotes does, and the end
    is_numeric: Ints  # such a tip needs quotes if it lacks a length that other arcs have
    is_bare: Ints  # the bytes that an inner label may have and need no quotes


@kernel
def newick_bytes(codes: Ints, spelling: Spelling) -> Ints:
    """Write the graph with these own bytes, without the semicolon. Damage raises a ValueError."""
    ends = np.zeros(2, np.int64)
    ends[1] = len(codes)
    fields, _ = find_fields(codes, ends)
    shape = ends[0]
    vertices, arcs = sizes_of(codes, fields, shape)
    tails = np.empty(arcs, np.int64)
    heads = np.empty(arcs, np.int64)
    places = np.empty(vertices, np.int64)
    fill_shape(codes, fields, shape, len(spelling.cuts), tails, heads, places)

    rows = np.empty(_COLUMN_COUNT, np.int64)
    sizes = np.empty(_COLUMN_COUNT, np.int64)
    firsts = np.empty(_COLUMN_COUNT, np.int64)
    firsts[:] = _NONE
    found = cells = 0
    for row in range(SHAPE_FIELDS, len(fields), COLUMN_FIELDS):
        name = codes[fields[row + NAME, START] :][: fields[row + NAME, COUNT]]
        if len(name) and name[0] == _OF_GRAPH:
            continue
        column = _column_named(name)
        if column == _NONE or firsts[column] != _NONE:
            return np.empty(0, np.uint8)
        rows[found] = row
        sizes[found] = vertices if column < _LEAD else arcs
        firsts[column] = cells
        cells += sizes[found]
        found += 1
    text, bounds = column_texts(codes, fields, rows[:found], sizes[:found])

    for column in range(_COLUMN_COUNT):
        if firsts[column] != _NONE:
            own_bounds = bounds[firsts[column] :][: vertices if column < _LEAD else arcs]
            if not _has_its_form(column, text, own_bounds, spelling.is_bare):
                return np.empty(0, np.uint8)
    is_reference = np.zeros(arcs, np.bool_)
    defining = np.empty(vertices, np.int64)
    if not _find_definitions(text, bounds, firsts, heads, places, is_reference, defining):
        return np.empty(0, np.uint8)
    return _write(text, bounds, firsts, tails, heads, places, is_reference, defining, spelling)


@kernel
def _column_named(name: Ints) -> int:
    for column in range(_COLUMN_COUNT):
        is_equal = len(name) == _NAME_STARTS[column + 1] - _NAME_STARTS[column]
        for index in range(len(name)):
            is_equal = is_equal and name[index] == _NAMES[_NAME_STARTS[column] + index]
        if is_equal:
            return column
    return _NONE


@kernel
def _has_its_form(column: int, text: Ints, bounds: Ints, is_bare: Ints) -> bool:
    """Tell whether all texts of a column can be written as they are. No tag may be repeated."""
    is_used = np.zeros(10**MOST_TAG_DIGITS if column == _TAG else 0, np.bool_)
    for cell in range(len(bounds)):
        start = bounds[cell, 0]
        stop = bounds[cell, 1]
        if start == stop or column == _REFERENCE:  # which is compared with its hybrid's tag
            continue
        end = start
        if column == _LABEL:
            end = after_word(text, start, is_bare)
        elif _LENGTH <= column <= _GAMMA:
            end = after_number(text, start)
        elif column == _QUOTED:
            if text[start] == _Y and text[start + 1] == _E and text[start + 2] == _S:
                end = start + len("yes")
        elif column == _STEM:
            if text[start] == COLON:
                end = after_comments(text, after_number(text, after_comments(text, start + 1)))
        elif column == _TAG:
            digits = start + len("#H")
            if text[start] == HASH and text[start + 1] == _H and stop - digits <= MOST_TAG_DIGITS:
                end = after_digits(text, digits)
                number = 0
                for position in range(digits, end):
                    number = 10 * number + text[position] - ZERO
                end = start if is_used[number] else end
                is_used[number] = True
        else:
            end = after_comments(text, start)
        if end != stop:
            return False
    return True


@lean_kernel
def _cell(bounds: Ints, first: int, index: int) -> tuple[int, int]:
    if first == _NONE:
        return 0, 0
    return bounds[np.uint64(first + index), 0], bounds[np.uint64(first + index), 1]


@lean_kernel
def _find_definitions(
    text: Ints,
    bounds: Ints,
    firsts: Ints,
    heads: Ints,
    places: Ints,
    is_reference: Ints,
    defining: Ints,
) -> bool:
    """Find the arc below which each vertex is written. All others into it must refer to its tag."""
    for vertex in range(len(defining)):
        defining[vertex] = _NONE
    for arc in range(len(heads)):
        start, stop = _cell(bounds, firsts[_REFERENCE], arc)
        if start < stop:
            is_reference[arc] = True
            tag_start, tag_stop = _cell(bounds, firsts[_TAG], heads[arc])
            label_start, label_stop = _cell(bounds, firsts[_LABEL], heads[arc])
            if label_start < label_stop or not are_equal(text, start, stop, tag_start, tag_stop):
                return False
        elif defining[heads[arc]] == _NONE:
            defining[heads[arc]] = arc
        else:
            return False
    for arc in range(len(heads)):
        if defining[heads[arc]] == _NONE:
            return False
    for vertex in range(len(places) if firsts[_QUOTED] != _NONE else 0):
        start, stop = _cell(bounds, firsts[_QUOTED], vertex)
        if start < stop and places[vertex] == NO_TIP:
            return False
    return True


@kernel
def _write(
    text: Ints,
    bounds: Ints,
    firsts: Ints,
    tails: Ints,
    heads: Ints,
    places: Ints,
    is_reference: Ints,
    defining: Ints,
    spelling: Spelling,
) -> Ints:
    words, cuts, is_numeric, _ = spelling
    first_arc = np.empty(len(places), np.int64)
    first_arc[:] = _NONE
    next_arc = np.empty(len(tails), np.int64)
    needs_quotes = np.zeros(len(places), np.int64)
    room = len(text) + 6 * (len(places) + len(tails))  # for brackets, commas and colons
    for arc in range(len(tails) - 1, -1, -1):
        next_arc[arc] = first_arc[tails[arc]]
        first_arc[tails[arc]] = arc
        place = places[heads[arc]]
        if place != NO_TIP:
            room += cuts[place, 2] - cuts[place, 0]
            start, stop = _cell(bounds, firsts[_LENGTH], arc)
            lacks_length = firsts[_LENGTH] != _NONE and start == stop
            start, stop = _cell(bounds, firsts[_QUOTED], heads[arc])
            needs_quotes[heads[arc]] |= (lacks_length and is_numeric[place]) or start < stop

    out = np.empty(room, np.uint8)
    size = written = 0
    for root in range(len(places)):
        if defining[root] != _NONE:
            continue
        if places[root] != NO_TIP:
            return out[:0]
        vertex = root
        arc = _NONE
        goes_down = True
        while True:
            refers = arc != _NONE and is_reference[arc]
            if goes_down and not refers and first_arc[vertex] != _NONE:
                out[size] = OPEN
                size += 1
                arc = first_arc[vertex]
                vertex = heads[arc]
                continue

            # All that is below the vertex has been written, so its mention follows.
            written += not refers
            if places[vertex] == NO_TIP:
                start, stop = _cell(bounds, firsts[_LABEL], vertex)
                size = _copy(text, start, stop, out, size)
            else:
                start = cuts[places[vertex], needs_quotes[vertex]]
                stop = cuts[places[vertex], needs_quotes[vertex] + 1]
                size = _copy(words, start, stop, out, size)
            start, stop = _cell(bounds, firsts[_TAG], vertex)
            size = _copy(text, start, stop, out, size)
            column, index = (_REFERENCE_COMMENT, arc) if refers else (_COMMENT, vertex)
            start, stop = _cell(bounds, firsts[column], index)
            size = _copy(text, start, stop, out, size)
            if arc == _NONE:
                break

            last_number = _LEAD
            for column in range(_LENGTH, _GAMMA + 1):
                start, stop = _cell(bounds, firsts[column], arc)
                last_number = column if start < stop else last_number
            for column in range(_LEAD, last_number + 1):
                if column != _LENGTH and last_number != _LEAD:  # the lead comes after the colon
                    out[size] = COLON
                    size += 1
                start, stop = _cell(bounds, firsts[column], arc)
                size = _copy(text, start, stop, out, size)
            start, stop = _cell(bounds, firsts[_ARC_COMMENT], arc)
            size = _copy(text, start, stop, out, size)

            goes_down = next_arc[arc] != _NONE
            out[size] = COMMA if goes_down else CLOSE
            size += 1
            vertex = heads[next_arc[arc]] if goes_down else tails[arc]
            arc = next_arc[arc] if goes_down else defining[vertex]
        start, stop = _cell(bounds, firsts[_STEM], root)
        size = _copy(text, start, stop, out, size)
        out[size] = COMMA
        size += 1
    return out[: size - 1 if written == len(places) else 0]


@lean_kernel
def _copy(source: Ints, start: int, stop: int, out: Ints, size: int) -> int:
    for position in range(start, stop):
        out[np.uint64(size)] = source[np.uint64(position)]
        size += 1
    return size

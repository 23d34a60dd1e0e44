"""Reading the own bytes of graphs, which `graphs.packed` defines.

The bytes come from a store, so every kernel here checks what it reads, and raises a ValueError.
A table of `fields` has a row for each field: where its numbers start, their count, and their width.
"""

import numpy as np

from ...arrays import Ints
from ...graphs.packed import (
    CHECKSUM_BYTES,
    COLUMN_FIELDS,
    DIGITS,
    END,
    HEADS,
    HOLE,
    NAME,
    NUMBER_CHARACTERS,
    PLACES,
    RUN_LENGTHS,
    RUN_TEMPLATES,
    SHAPE_FIELDS,
    TAILS,
    TEMPLATES,
    VERTICES,
)
from ..runtime.compiler import kernel
from ..runtime.lean import lean_kernel

START, COUNT, WIDTH = range(3)  # the columns of `fields`
NO_TIP = -1
_END_OF_NUMBER = 15
_CHARACTERS = np.frombuffer(NUMBER_CHARACTERS + b" ", np.uint8)
_LONGEST_HEAD = 35  # bits


@kernel
def find_fields(codes: Ints, bounds: Ints) -> tuple[Ints, Ints]:
    """Give the fields of the graphs between these bounds, and each graph's first row."""
    first_rows = np.zeros(len(bounds), np.int64)
    for graph in range(len(bounds) - 1):
        rows = 0
        position = bounds[graph] + CHECKSUM_BYTES
        while position < bounds[graph + 1]:
            start, count, width = _field_at(codes, position, bounds[graph + 1])
            position = start + count * width
            rows += 1
        if rows < SHAPE_FIELDS or (rows - SHAPE_FIELDS) % COLUMN_FIELDS:
            raise ValueError("it is cut off")
        first_rows[graph + 1] = first_rows[graph] + rows

    fields = np.empty((first_rows[-1], 3), np.int64)
    for graph in range(len(bounds) - 1):
        position = bounds[graph] + CHECKSUM_BYTES
        for row in range(first_rows[graph], first_rows[graph + 1]):
            start, count, width = _field_at(codes, position, bounds[graph + 1])
            fields[row, START] = start
            fields[row, COUNT] = count
            fields[row, WIDTH] = width
            position = start + count * width
        shape = first_rows[graph]
        arcs = fields[shape + TAILS, COUNT]
        heads = fields[shape + HEADS, COUNT]
        vertices = number_at(codes, fields, shape, 0) if fields[shape, COUNT] == 1 else 0
        if not 2 <= vertices <= arcs + 1 or (heads if heads else vertices - 1) != arcs:
            raise ValueError("its branches do not fit its nodes")
    return fields, first_rows


@lean_kernel
def _field_at(codes: Ints, position: int, stop: int) -> tuple[int, int, int]:
    head = shift = 0
    goes_on = True
    while goes_on and position < stop and shift < _LONGEST_HEAD:
        head += (codes[position] & 127) << shift
        goes_on = codes[position] >= 128
        shift += 7
        position += 1
    count = head >> 2
    width = 1 << (head & 3)
    if goes_on or width > 4 or position + count * width > stop:
        raise ValueError("it is cut off")
    return position, count, width


@lean_kernel
def number_at(codes: Ints, fields: Ints, row: int, index: int) -> int:
    width = fields[row, WIDTH]
    start = fields[row, START] + index * width
    number = 0
    for byte in range(width):
        number |= (codes[start + byte] & 255) << 8 * byte
    return number


@lean_kernel
def _copy_field(codes: Ints, fields: Ints, row: int, numbers: Ints, limit: int) -> None:
    """Copy the numbers of a field, which must be below the limit."""
    start = fields[row, START]
    largest = 0
    if fields[row, WIDTH] == 1:  # the usual case, whose loop is many times as fast
        source = codes[start : start + len(numbers)]
        for index in range(len(numbers)):
            numbers[index] = source[index]
    else:
        for index in range(len(numbers)):
            numbers[index] = number_at(codes, fields, row, index)
    for index in range(len(numbers)):
        largest = max(largest, numbers[index])
    if largest >= limit:
        raise ValueError("its branches or labels do not fit its nodes")


@kernel
def fill_shape(
    codes: Ints, fields: Ints, shape: int, tips: int, tails: Ints, heads: Ints, places: Ints
) -> None:
    """Fill in the arcs of the graph whose first row is `shape`, and each vertex's place or NO_TIP.

    The arrays must have the sizes that the graph's fields state.
    """
    _copy_field(codes, fields, shape + TAILS, tails, len(places))
    if fields[shape + HEADS, COUNT]:
        _copy_field(codes, fields, shape + HEADS, heads, len(places))
    else:
        for arc in range(len(heads)):
            heads[arc] = arc + 1
    if fields[shape + PLACES, COUNT] != tips:
        raise ValueError("its labels do not fit its tips")
    places_of_tips = np.zeros(len(places) + tips, np.int64)  # with room for any miscount
    _copy_field(codes, fields, shape + PLACES, places_of_tips[:tips], tips)

    for vertex in range(len(places)):
        places[vertex] = 0
    for arc in range(len(tails)):
        places[np.uint64(tails[arc])] = NO_TIP
    found = 0
    for vertex in range(len(places)):
        # NO_TIP has all bits set, so no branch is needed, which would be hard to predict.
        is_tip = places[vertex] + 1
        places[vertex] |= places_of_tips[np.uint64(found)]
        found += is_tip
    if found != tips:
        raise ValueError("its labels do not fit its tips")


@lean_kernel
def sizes_of(codes: Ints, fields: Ints, shape: int) -> tuple[int, int]:
    """Give the numbers of vertices and arcs of the graph whose first row is `shape`."""
    return number_at(codes, fields, shape + VERTICES, 0), fields[shape + TAILS, COUNT]


@kernel
def find_columns(codes: Ints, fields: Ints, first_rows: Ints, name: Ints) -> Ints:
    """Give for each graph the first row of its column with this name, or −1."""
    found = np.empty(len(first_rows) - 1, np.int64)
    for graph in range(len(found)):
        found[graph] = -1
        for row in range(first_rows[graph] + SHAPE_FIELDS, first_rows[graph + 1], COLUMN_FIELDS):
            is_equal = fields[row + NAME, COUNT] == len(name)
            for index in range(len(name)):
                is_equal = is_equal and codes[fields[row + NAME, START] + index] == name[index]
            if is_equal:
                found[graph] = row
    return found


@kernel
def column_texts(codes: Ints, fields: Ints, columns: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Write out columns that must have so many texts. Give the bytes, and each text's bounds.

    An END follows each text.
    """
    room = cells = 0
    for index in range(len(columns)):
        starts = template_starts(codes, fields, columns[index])
        room += check_runs(codes, fields, columns[index], sizes[index], starts)
        cells += sizes[index]
    text = np.empty(room, np.uint8)
    bounds = np.empty((cells, 2), np.int64)
    size = cell = 0
    for column in columns:
        starts = template_starts(codes, fields, column)
        half_byte = 2 * fields[column + DIGITS, START]
        last_half_byte = half_byte + 2 * fields[column + DIGITS, COUNT]
        for run in range(fields[column + RUN_LENGTHS, COUNT]):
            template = number_at(codes, fields, column + RUN_TEMPLATES, run)
            for _ in range(number_at(codes, fields, column + RUN_LENGTHS, run)):
                bounds[cell, 0] = size
                for position in range(starts[template], starts[template + 1]):
                    code = codes[np.uint64(position)]
                    if code == HOLE:
                        half_byte, size = _write_number(
                            codes, half_byte, last_half_byte, text, size
                        )
                    else:
                        text[np.uint64(size)] = code
                        size += 1
                bounds[cell, 1] = size - 1
                cell += 1
    return text[:size], bounds


@lean_kernel
def _write_number(codes: Ints, half_byte: int, last: int, text: Ints, size: int) -> tuple[int, int]:
    while half_byte < last:
        # Unsigned positions spare Numba's check for negative indices.
        character = codes[np.uint64(half_byte >> 1)] >> 4 * (~half_byte & 1) & 15
        half_byte += 1
        if character == _END_OF_NUMBER:
            return half_byte, size
        text[np.uint64(size)] = _CHARACTERS[np.uint64(character)]
        size += 1
    raise ValueError("it lacks some of its numbers")


@kernel
def template_starts(codes: Ints, fields: Ints, column: int) -> Ints:
    """Give where each template of a column starts, and where the last one stops."""
    start = fields[column + TEMPLATES, START]
    size = fields[column + TEMPLATES, COUNT]
    starts = np.empty(size + 1, np.int64)
    starts[0] = start
    count = 1
    for position in range(start, start + size):
        if codes[position] == END:
            starts[count] = position + 1
            count += 1
    return starts[:count]


@lean_kernel
def check_runs(codes: Ints, fields: Ints, column: int, size: int, starts: Ints) -> int:
    """Check the runs of a column of this size, and give a bound on the bytes of its texts."""
    runs = fields[column + RUN_LENGTHS, COUNT]
    is_sound = runs == fields[column + RUN_TEMPLATES, COUNT]
    room: int = 2 * fields[column + DIGITS, COUNT]
    for run in range(runs if is_sound else 0):
        template = number_at(codes, fields, column + RUN_TEMPLATES, run)
        length = number_at(codes, fields, column + RUN_LENGTHS, run)
        size -= length
        is_sound = is_sound and template < len(starts) - 1
        if is_sound:
            room += length * (starts[template + 1] - starts[template])
    if size or not is_sound:
        raise ValueError("its attributes do not fit its nodes and branches")
    return room

"""Writing the fields that `graphs.packed` defines. Each kernel gives the new size of `out`."""

import numpy as np

from ...arrays import Ints
from ...graphs.packed import END, HOLE, NUMBER_CHARACTERS
from ..runtime.compiler import kernel
from ..runtime.lean import lean_kernel
from .scanning import are_equal, hash_of
from .spelling import after_unsigned, is_digit

_END_OF_NUMBER = 15
_HALF_BYTES = np.zeros(256, np.uint8)
_HALF_BYTES[list(NUMBER_CHARACTERS)] = range(len(NUMBER_CHARACTERS))


@kernel
def write_numbers(numbers: Ints, out: Ints, size: int) -> int:
    largest = 0
    for index in range(len(numbers)):
        largest = max(largest, numbers[index])
    width_class = int(largest >= 1 << 8) + int(largest >= 1 << 16)
    size = _write_head(4 * len(numbers) + width_class, out, size)
    width = 1 << width_class
    for byte in range(width):
        for index in range(len(numbers)):
            out[np.uint64(size + index * width + byte)] = numbers[index] >> 8 * byte
    return size + len(numbers) * width


@kernel
def write_bytes(data: Ints, out: Ints, size: int) -> int:
    size = _write_head(4 * len(data), out, size)
    for index in range(len(data)):
        out[np.uint64(size + index)] = data[index]
    return size + len(data)


@lean_kernel
def _write_head(head: int, out: Ints, size: int) -> int:
    while head >= 128:
        out[size] = head & 127 | 128
        head >>= 7
        size += 1
    out[size] = head
    return size + 1


@kernel
def write_column(codes: Ints, bounds: Ints, out: Ints, size: int) -> int:
    """Write the four fields after a column's name. No number may go on past the end of its text."""
    cells = len(bounds)
    characters = 0
    for cell in range(cells):
        characters += bounds[cell, 1] - bounds[cell, 0]
    templates = np.empty(characters + cells, np.uint8)
    starts = np.zeros(cells + 1, np.int64)  # of the distinct templates
    half_bytes = np.empty(2 * characters + 1, np.uint8)
    run_templates = np.empty(cells, np.int64)
    run_lengths = np.empty(cells, np.int64)
    slot_count = 2
    while slot_count < 2 * cells:
        slot_count *= 2
    slots = np.zeros(slot_count, np.int32)

    distinct = runs = halves = 0
    for cell in range(cells):
        # The template is drafted after the known ones, and stays there only if it is new.
        start = stop = starts[distinct]
        position = bounds[cell, 0]
        while position < bounds[cell, 1]:
            code = codes[np.uint64(position)]
            if is_digit(code):
                number_stop = after_unsigned(codes, position)
                for character in range(position, number_stop):
                    half_bytes[np.uint64(halves)] = _HALF_BYTES[codes[np.uint64(character)]]
                    halves += 1
                half_bytes[halves] = _END_OF_NUMBER
                halves += 1
                position = number_stop
                templates[stop] = HOLE
            else:
                templates[np.uint64(stop)] = code
                position += 1
            stop += 1
        templates[stop] = END
        stop += 1

        slot = hash_of(templates, start, stop) & (slot_count - 1)
        while slots[slot]:
            if are_equal(templates, start, stop, starts[slots[slot] - 1], starts[slots[slot]]):
                break
            slot = (slot + 1) & (slot_count - 1)
        if not slots[slot]:
            distinct += 1
            slots[slot] = distinct
            starts[distinct] = stop
        if not runs or run_templates[runs - 1] != slots[slot] - 1:
            run_templates[runs] = slots[slot] - 1
            run_lengths[runs] = 0
            runs += 1
        run_lengths[runs - 1] += 1

    half_bytes[halves] = _END_OF_NUMBER  # which fills the last byte if the count is odd
    digits = np.empty((halves + 1) // 2, np.uint8)
    for byte in range(len(digits)):
        digits[byte] = half_bytes[2 * byte] << 4 | half_bytes[2 * byte + 1]
    size = write_bytes(templates[: starts[distinct]], out, size)
    size = write_numbers(run_templates[:runs], out, size)
    size = write_numbers(run_lengths[:runs], out, size)
    return write_bytes(digits, out, size)

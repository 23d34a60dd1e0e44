"""The lengths of many trees, read from their graphs' JSON with no object for each vertex."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, offsets
from ..packs.fingerprints import Numbering, mixed
from ..runtime.compiler import kernel

_QUOTE, _ESCAPE, _COMMA, _POINT, _PLUS, _MINUS, _ZERO, _E = b'"\\,.+-0e'
_LOWER_CASE = 32  # the bit that turns E into e
_POWERS = np.array([float(10**power) for power in range(309)])  # all that a float can hold
_FULL_MANTISSA = 10**17  # from here on, further digits are beyond the precision of a float
_EXPONENT_DIGITS = 4  # longer exponents are left to Python
_FULL_WORD_SHIFT = 48  # a word with bits from here on holds seven bytes

_LENGTHS = b'"length":['
_START, _STOP = range(2)  # the columns of the bounds of strings, which leave out the quotes


@dataclass(frozen=True)
class TreeBatch:
    """Trees side by side, with their vertices and arcs numbered through."""

    measured: Ints  # the texts that have lengths; the others are left out
    names: list[str]
    named: Ints  # for each vertex its place in `names`, or −1 if it is no leaf
    tails: Ints
    heads: Ints
    owners: Ints  # for each arc its place in `measured`
    lengths: Floats  # to a few units in the last place, and NaN where there is no number
    vertex_counts: Ints  # of each tree
    arc_counts: Ints
    text: bytes  # of all these trees
    sections: list[list[int]]  # for each tree where its vertex data and arc data begin, and its end


def read_tree_batch(texts: Sequence[bytes]) -> TreeBatch:
    """Read the trees that have lengths, from texts that each hold `Graph.json_members`."""
    starts_by_text = {}
    for number, text in enumerate(texts):
        if array_starts := _array_starts(text):
            starts_by_text[number] = array_starts
    if not starts_by_text:  # so that trees without lengths compile no kernel here
        empty = np.empty(0, np.int64)
        return TreeBatch(empty, [], empty, empty, empty, empty, np.empty(0), empty, empty, b"", [])

    measured_texts = [texts[number] for number in starts_by_text]
    joined = b"".join(measured_texts) + b"]"  # the last byte ends any scan of a damaged text
    codes = np.frombuffer(joined, np.uint8)
    starts = np.array(list(starts_by_text.values()), np.int64).T.copy()
    starts += offsets(list(map(len, measured_texts)))[:-1]
    label_starts, tail_starts, head_starts, length_starts = starts[:4]

    label_bounds, vertex_counts = _string_bounds(codes, label_starts)
    length_bounds, arc_counts = _string_bounds(codes, length_starts)
    tails, heads = np.empty((2, len(length_bounds)), np.int64)
    _fill_arc_ends(codes, tail_starts, vertex_counts, arc_counts, tails)
    _fill_arc_ends(codes, head_starts, vertex_counts, arc_counts, heads)
    names, named = _leaf_names(joined, label_bounds, tails)
    return TreeBatch(
        measured=np.array(list(starts_by_text), np.int64),
        names=names,
        named=named,
        tails=tails,
        heads=heads,
        owners=np.repeat(np.arange(len(measured_texts)), arc_counts),
        lengths=_lengths(joined, length_bounds),
        vertex_counts=vertex_counts,
        arc_counts=arc_counts,
        text=joined,
        sections=starts[4:].T.tolist(),
    )


def _array_starts(text: bytes) -> list[int] | None:
    """Find where the labels, tails, heads and lengths begin, or give None if there are no lengths.

    The three places of `TreeBatch.sections` follow. Quotes within strings are escaped, so no label
    can pass for one of these keys.
    """
    starts = []
    position = 0
    for key in b'"labels":[', b'"tails":[', b'"heads":[', b'"vertex_data":{', b'"arc_data":{':
        position = text.index(key, position) + len(key)
        starts.append(position)
    *arrays, vertex_data, arc_data = starts
    lengths = text.find(_LENGTHS, arc_data)
    while lengths >= 0 and text[lengths - 1] == _ESCAPE:  # this is the end of a longer key
        lengths = text.find(_LENGTHS, lengths + 1)
    if lengths < 0:
        return None
    return [*arrays, lengths + len(_LENGTHS), vertex_data, arc_data, len(text)]


def _leaf_names(joined: bytes, label_bounds: Ints, tails: Ints) -> tuple[list[str], Ints]:
    """Give the distinct labels of the leaves, each decoded once, and every vertex's place there."""
    vertices = len(label_bounds)
    leaves = np.flatnonzero(np.bincount(tails, minlength=vertices) == 0)
    numbering = Numbering()
    numbers = numbering.add(_fingerprints(np.frombuffer(joined, np.uint8), label_bounds, leaves))
    named = np.full(vertices, -1)
    named[leaves] = numbers

    leaf_with_name = np.empty(numbering.count, np.int64)
    leaf_with_name[numbers] = leaves
    quoted = [joined[start - 1 : stop + 1] for start, stop in label_bounds[leaf_with_name].tolist()]
    return json.loads(b"[" + b",".join(quoted) + b"]"), named


def _lengths(joined: bytes, bounds: Ints) -> Floats:
    """Read the lengths: plain decimals by a kernel, and the few others as Python does."""
    lengths = _decimals(np.frombuffer(joined, np.uint8), bounds)
    is_unread = np.isnan(lengths) & (bounds[:, _START] < bounds[:, _STOP])
    for arc in np.flatnonzero(is_unread).tolist():
        quoted = joined[bounds[arc, _START] - 1 : bounds[arc, _STOP] + 1]
        with suppress(ValueError):
            lengths[arc] = float(json.loads(quoted))
    return lengths


@kernel
def _string_bounds(codes: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """Find where each string of these arrays starts and stops, and count each array's strings."""
    bounds = np.empty((len(codes) // 2, 2), np.int64)
    counts = np.zeros_like(starts)
    strings = 0
    last = len(codes) - 1
    for array, position in enumerate(starts):
        while position < last and codes[position] == _QUOTE:
            position += 1
            bounds[strings, _START] = position
            position = _end_of_string(codes, position, last)
            if position >= last or strings + 1 == len(bounds):
                raise ValueError("the stored text of a tree is cut off")
            bounds[strings, _STOP] = position
            strings += 1
            counts[array] += 1
            position += 1 + (codes[position + 1] == _COMMA)
    return bounds[:strings], counts


@kernel
def _end_of_string(codes: Ints, position: int, last: int) -> int:
    """Find the first quote that is not escaped, or else give `last`."""
    while True:
        # An unsigned position spares Numba's check for negative indices.
        while position < last and codes[np.uint64(position)] != _QUOTE:
            position += 1
        escapes = 0
        while codes[position - escapes - 1] == _ESCAPE:
            escapes += 1
        if position >= last or escapes % 2 == 0:  # two escapes are one backslash
            return position
        position += 1


@kernel
def _fill_arc_ends(
    codes: Ints, starts: Ints, vertex_counts: Ints, arc_counts: Ints, ends: Ints
) -> None:
    """Read one end of every arc, with the vertices of all trees numbered through."""
    arc = first_vertex = 0
    for tree, position in enumerate(starts):
        for arcs_left in range(arc_counts[tree] - 1, -1, -1):
            vertex = 0
            while 0 <= codes[position] - _ZERO <= 9:
                vertex = 10 * vertex + codes[position] - _ZERO
                position += 1
            goes_on = codes[position] == _COMMA
            if not 0 <= vertex < vertex_counts[tree] or goes_on != (arcs_left > 0):
                raise ValueError("the branches of a stored tree do not fit its nodes and lengths")
            ends[arc] = first_vertex + vertex
            arc += 1
            position += 1
        first_vertex += vertex_counts[tree]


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
def _decimals(codes: Ints, bounds: Ints) -> Floats:
    """Read the strings that are plain decimals, and give NaN for all others.

    A quote follows each string, and that ends every loop without a check of the bounds.
    """
    values = np.full(len(bounds), np.nan)
    for row in range(len(bounds)):
        position = bounds[row, _START]
        is_negative = codes[position] == _MINUS
        sign = -1 if is_negative else 1
        position += is_negative

        # The number is mantissa · 10^power. `points` is 1 after the decimal point, and 0 before.
        mantissa = power = digits = points = 0
        while True:
            digit = codes[np.uint64(position)] - _ZERO
            if not 0 <= digit <= 9:
                if points or codes[position] != _POINT:
                    break
                points = 1
            elif mantissa < _FULL_MANTISSA:
                mantissa = 10 * mantissa + digit
                power -= points
                digits += 1
            else:  # the digit is dropped, but before the point it still has a place
                power += 1 - points
            position += 1

        if digits and (codes[position] | _LOWER_CASE) == _E:
            has_minus = codes[position + 1] == _MINUS
            has_sign = has_minus or codes[position + 1] == _PLUS
            position += 1 + has_sign
            exponent = digits = 0  # an exponent needs digits too
            while 0 <= codes[position] - _ZERO <= 9 and digits < _EXPONENT_DIGITS:
                exponent = 10 * exponent + codes[position] - _ZERO
                digits += 1
                position += 1
            power += -exponent if has_minus else exponent

        if digits and position == bounds[row, _STOP] and abs(power) < len(_POWERS):
            size = mantissa / _POWERS[-power] if power < 0 else mantissa * _POWERS[power]
            values[row] = sign * size
    return values

"""The lengths of many trees, read from their graphs' JSON with no object for each vertex."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, offsets
from ..packs.fingerprints import Numbering, mixed
from ..runtime.compiler import kernel

_QUOTE, _ESCAPE, _COMMA, _POINT, _PLUS, _MINUS, _ZERO, _E = b'"\\,.+-0e'
_POWERS = np.array([float(10**power) for power in range(309)])
_LENGTHS = re.compile(rb'[{,]"length":\[')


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


def forest_of(texts: Sequence[bytes]) -> TreeBatch:
    """Each text holds `Graph.json_members`."""
    found = {at: places for at, text in enumerate(texts) if (places := _starts(text))}
    if not found:  # so that trees without lengths compile no kernel here
        none = np.empty(0, np.int64)
        return TreeBatch(none, [], none, none, none, none, np.empty(0))
    kept = [texts[at] for at in found]
    codes = np.frombuffer(joined := b"".join(kept) + b"]", np.uint8)
    starts = np.array(list(found.values()), np.int64).T.copy()
    starts += offsets(list(map(len, kept)))[:-1]
    (labels, vertices), (spelt, arcs) = _strings(codes, starts[0]), _strings(codes, starts[3])
    owners = np.repeat(np.arange(len(kept)), arcs)
    tails, heads = (_vertices(codes, own, vertices, arcs) for own in starts[1:3])

    leaves = np.flatnonzero(np.bincount(tails, minlength=len(labels)) == 0)
    named, numbering = np.full(len(labels), -1), Numbering()
    named[leaves] = numbers = numbering.add(_prints(codes, labels, leaves))
    examples = np.empty(numbering.count, np.int64)
    examples[numbers] = leaves
    quoted = b",".join(joined[start - 1 : stop + 1] for start, stop in labels[examples].tolist())

    lengths = _decimals(codes, spelt)
    for arc in np.flatnonzero(np.isnan(lengths) & (spelt[:, 0] < spelt[:, 1])).tolist():
        with suppress(ValueError):
            lengths[arc] = float(json.loads(joined[spelt[arc, 0] - 1 : spelt[arc, 1] + 1]))
    names = json.loads(b"[" + quoted + b"]")
    return TreeBatch(np.array(list(found), np.int64), names, named, tails, heads, owners, lengths)


def _starts(text: bytes) -> list[int] | None:
    """Of the labels, tails, heads and lengths. Quotes within strings are escaped, so none match."""
    if not (lengths := _LENGTHS.search(text, text.index(b'"arc_data":{'))):
        return None
    keys = b'"labels":[', b'"tails":[', b'"heads":['
    return [*(text.index(key) + len(key) for key in keys), lengths.end()]


@kernel
def _strings(codes: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """Where each string of these arrays starts and stops, and how many each array has."""
    bounds, counts = np.empty((len(codes) // 2, 2), np.int64), np.zeros_like(starts)
    found, last = 0, len(codes) - 1
    for array, at in enumerate(starts):
        while at < last and codes[at] == _QUOTE:
            bounds[found, 0] = at = at + 1
            while at < last and codes[at] != _QUOTE:
                at += 1 + (codes[at] == _ESCAPE)
            if at >= last or found + 1 == len(bounds):
                raise ValueError("a text is cut off")
            bounds[found, 1], found, counts[array] = at, found + 1, counts[array] + 1
            at += 1 + (codes[at + 1] == _COMMA)
    return bounds[:found], counts


@kernel
def _vertices(codes: Ints, starts: Ints, vertices: Ints, arcs: Ints) -> Ints:
    """One end of every arc."""
    ends, found, first = np.empty(arcs.sum(), np.int64), 0, 0
    for array, at in enumerate(starts):
        for left in range(arcs[array] - 1, -1, -1):
            vertex = 0
            while 0 <= codes[at] - _ZERO <= 9:
                vertex, at = 10 * vertex + codes[at] - _ZERO, at + 1
            if not 0 <= vertex < vertices[array] or (codes[at] == _COMMA) != (left > 0):
                raise ValueError("its arcs do not fit its vertices and lengths")
            ends[found], found, at = first + vertex, found + 1, at + 1
        first += vertices[array]
    return ends


@kernel
def _prints(codes: Ints, bounds: Ints, chosen: Ints) -> Ints:
    prints = np.empty((len(chosen), 2), np.int64)
    for row, string in enumerate(chosen):
        low = high = word = 0
        for at in range(bounds[string, 0], bounds[string, 1]):
            word = 256 * word + codes[at]
            if word >> 48:
                low, high = mixed(low ^ word, high)
                word = 0
        prints[row, 0], prints[row, 1] = mixed(low ^ word, high)
    return prints


@kernel
def _decimals(codes: Ints, bounds: Ints) -> Floats:
    """NaN for all but plain decimals. A quote follows each, which ends every loop."""
    values = np.full(len(bounds), np.nan)
    for row in range(len(bounds)):
        at = bounds[row, 0]
        sign, at = 1 - 2 * (codes[at] == _MINUS), at + (codes[at] == _MINUS)
        whole = power = digits = points = 0
        while 0 <= codes[at] - _ZERO <= 9 or (codes[at] == _POINT and not points):
            if codes[at] == _POINT:
                points = 1
            elif whole < 10**17:
                whole, power, digits = 10 * whole + codes[at] - _ZERO, power - points, digits + 1
            else:
                power += 1 - points
            at += 1
        if digits and codes[at] | 32 == _E:
            negative, exponent = codes[at + 1] == _MINUS, 0
            first = at = at + 1 + (negative or codes[at + 1] == _PLUS)
            while 0 <= codes[at] - _ZERO <= 9 and at < first + 4:
                exponent, at = 10 * exponent + codes[at] - _ZERO, at + 1
            power, digits = power + (-exponent if negative else exponent), at - first
        if digits and at == bounds[row, 1] and abs(power) < len(_POWERS):
            values[row] = sign * (whole / _POWERS[-power] if power < 0 else whole * _POWERS[power])
    return values

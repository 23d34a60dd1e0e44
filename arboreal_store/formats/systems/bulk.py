"""Millions of lines of system text at compiled speed.

A kernel cuts lines into words and numbers each distinct word, so that Python looks at a word only
once. A piece of text with anything unusual in it goes to the line-by-line reader instead, which
alone reports faults.
"""

import numpy as np

from ...errors import InputError
from ...phylo.arrays import Ints, distinct
from ...phylo.kernels.runtime.compiler import kernel
from ...phylo.systems.system import NO_LEAF, encode
from ..text.scanner import unquoted
from .builder import SystemBuilder
from .lines import FORMS, tokens_of, weight_of

_WORD, _BAR, _COLON, _BLANK, _END = range(1, 6)
_QUOTE = ord("'")
_KINDS = np.full(256, _WORD, dtype=np.uint8)
for _characters, _kind in (b"|", _BAR), (b":", _COLON), (b" \t,;", _BLANK), (b"\n", _END):
    _KINDS[list(_characters)] = _kind
_FORMS = {
    int(shape.translate(str.maketrans("w|:", "123")), 4): form for shape, form in FORMS.items()
}


def add_in_bulk(chunk: str, first_line: int, builder: SystemBuilder) -> bool:
    """Add all the lines of the chunk, or none of them and return False."""
    data = np.frombuffer(chunk.encode() + b"\n", dtype=np.uint8)
    lines = chunk.count("\n") + 1
    shapes = np.empty(lines, dtype=np.int64)
    words = np.empty((4, lines), dtype=np.int32)
    spans = np.empty((1 << 16, 2), dtype=np.uint32)
    found = _scan(data, _KINDS, shapes, words, spans)
    if found < 0:
        return False
    texts = [data[start:stop].tobytes().decode() for start, stop in spans[:found].tolist()]
    if any(tokens_of(t) != [t] or (t[0] in "'\"" and unquoted(t) == t) for t in texts):
        return False
    parts = []
    try:
        for shape in distinct(shapes[shapes != 0]).tolist():
            if not (form := _FORMS.get(shape)):
                return False
            rows = np.flatnonzero(shapes == shape)
            named = words[[at for at in form[:3] if at is not None]].take(rows, axis=1)
            leaf = np.zeros(found, dtype=np.int64)
            for word in np.flatnonzero(np.bincount(named.ravel())).tolist():
                leaf[word] = builder.leaf(unquoted(texts[word]))
            x, y, z = [*leaf[named], NO_LEAF][:3]
            if np.any((x == y) | (x == z) | (y == z)):
                return False
            weights = None
            if form.weight is not None:
                used, back = np.unique(words[form.weight, rows], return_inverse=True)
                weights = np.array([weight_of(texts[word]) for word in used.tolist()])[back]
            parts.append((encode(x, y, z), weights, rows + first_line))
    except InputError:
        return False
    for part in parts:
        builder.add_many(*part)
    return True


@kernel
def _scan(data: Ints, kinds: Ints, shapes: Ints, words: Ints, spans: Ints) -> int:
    """Fill in each line's shape and words, and each distinct word's span. Return their number."""
    slots = np.zeros(4 * len(spans), np.int32)  # open addressing, and never more than ¼ full
    one, at, end = np.uint64(1), np.uint64(0), np.uint64(len(data))
    found = line = shape = count = 0
    while at < end:
        kind = kinds[data[at]]
        if kind != _WORD:
            if kind == _END:
                shapes[line] = shape
                line, shape, count = line + 1, 0, 0
            elif kind != _BLANK:
                shape = (shape * 4 + kind) & 0xFFFFFFFF
            at += one
            continue
        start, code, in_quotes = at, np.uint64(0), False
        if data[at] == _QUOTE:
            while kinds[data[at]] != _END and (in_quotes or kinds[data[at]] == _WORD):
                in_quotes ^= data[at] == _QUOTE
                code = code * np.uint64(31) + data[at]
                at += one
        else:
            while kinds[data[at]] == _WORD:
                code = code * np.uint64(31) + data[at]
                at += one
        if in_quotes or count == 4 or found == len(spans):
            return -1
        slot = np.int64((code * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(46))
        while slots[slot]:
            other, stop = np.uint64(spans[slots[slot] - 1, 0]), spans[slots[slot] - 1, 1]
            own = start
            if stop - other == at - start:
                while own < at and data[own] == data[other]:
                    own, other = own + one, other + one
                if own == at:
                    break
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            spans[found, 0], spans[found, 1] = start, at
            slots[slot] = found = found + 1
        words[count, line] = slots[slot] - 1
        shape, count = shape * 4 + _WORD, count + 1
    return found

"""Millions of lines of triplets and duets at compiled speed.

A kernel cuts lines into words and numbers each distinct word, so that Python looks at a word only
once. A piece of text with anything unusual in it goes to the line-by-line reader instead, which
alone reports faults.
"""

import numpy as np

from ...errors import InputError
from ...phylo.arrays import Floats, Ints, distinct
from ...phylo.kernels.runtime.compiler import kernel
from ...phylo.systems.system import NO_LEAF, encode
from ..text.scanner import unquoted
from .builder import SystemBuilder
from .lines import FORMS, Form, tokens_of, weight_of

# The kinds of bytes.
_WORD, _BAR, _COLON, _BLANK, _END = range(1, 6)
_KINDS = np.full(256, _WORD, dtype=np.uint8)
_KINDS[ord("|")] = _BAR
_KINDS[ord(":")] = _COLON
_KINDS[list(b" \t,;")] = _BLANK
_KINDS[ord("\n")] = _END
_QUOTE = ord("'")

# Here a line's shape is a number in base 4, with a digit for each word, bar and colon.
_DIGITS = str.maketrans("w|:", f"{_WORD}{_BAR}{_COLON}")
_FORMS = {int(shape.translate(_DIGITS), 4): form for shape, form in FORMS.items()}

_MOST_WORDS_IN_A_LINE = 4
_MOST_DISTINCT_WORDS = 1 << 16
# The hash table has 4 slots for each word, so 2**18. A slot is the top 18 of a product's 64 bits.
_HASH_SHIFT = 64 - 18


def add_in_bulk(chunk: str, first_line: int, builder: SystemBuilder) -> bool:
    """Add all the lines of the chunk, or none of them and return False."""
    data = np.frombuffer(chunk.encode() + b"\n", dtype=np.uint8)
    line_count = chunk.count("\n") + 1
    shapes = np.empty(line_count, dtype=np.int64)
    words = np.empty((_MOST_WORDS_IN_A_LINE, line_count), dtype=np.int32)
    spans = np.empty((_MOST_DISTINCT_WORDS, 2), dtype=np.uint32)
    word_count = _scan(data, _KINDS, shapes, words, spans)
    if word_count < 0:
        return False
    texts = [data[start:stop].tobytes().decode() for start, stop in spans[:word_count].tolist()]
    if not all(map(_is_ordinary, texts)):
        return False
    batches = []
    try:
        for shape in distinct(shapes[shapes != 0]).tolist():
            form = _FORMS.get(shape)
            if not form:
                return False
            rows = np.flatnonzero(shapes == shape)
            taxon_words = words[form.taxon_places()].take(rows, axis=1)
            x, y, z = [*_leaves(taxon_words, texts, builder), NO_LEAF][:3]
            if np.any((x == y) | (x == z) | (y == z)):
                return False
            weights = _weights(form, words, rows, texts)
            batches.append((encode(x, y, z), weights, rows + first_line))
    except InputError:
        return False
    for codes, weights, lines in batches:
        builder.add_many(codes, weights, lines)
    return True


def _is_ordinary(word: str) -> bool:
    """Tell whether the line-by-line reader would also see one word here, with its quotes closed."""
    has_open_quote = word[0] in "'\"" and unquoted(word) == word
    return tokens_of(word) == [word] and not has_open_quote


def _leaves(taxon_words: Ints, texts: list[str], builder: SystemBuilder) -> Ints:
    """Turn the numbers of words into those of taxa, with one look-up for each distinct word."""
    leaf_of_word = np.zeros(len(texts), dtype=np.int64)
    for word in np.flatnonzero(np.bincount(taxon_words.ravel())).tolist():
        leaf_of_word[word] = builder.leaf(unquoted(texts[word]))
    leaves: Ints = leaf_of_word[taxon_words]
    return leaves


def _weights(form: Form, words: Ints, rows: Ints, texts: list[str]) -> Floats | None:
    if form.weight is None:
        return None
    used_words, inverse = np.unique(words[form.weight, rows], return_inverse=True)
    weights: Floats = np.array([weight_of(texts[word]) for word in used_words.tolist()])[inverse]
    return weights


@kernel
def _scan(data: Ints, kinds: Ints, shapes: Ints, words: Ints, spans: Ints) -> int:
    """Fill in each line's shape and words, and where each distinct word starts and stops.

    Return the number of distinct words, or -1 if the text needs the line-by-line reader.
    """
    # A hash table with open addressing, never more than ¼ full. A slot has a word's number + 1.
    slots = np.zeros(4 * len(spans), np.int32)
    # Positions are unsigned, which spares each access the check for a negative index.
    one = np.uint64(1)
    position = np.uint64(0)
    end = np.uint64(len(data))
    word_count = line = shape = words_in_line = 0
    while position < end:
        kind = kinds[data[position]]
        if kind != _WORD:
            if kind == _END:
                shapes[line] = shape
                line += 1
                shape = words_in_line = 0
            elif kind != _BLANK:
                shape = (shape * 4 + kind) & 0xFFFFFFFF  # a long row of bars must not overflow
            position += one
            continue

        # Step over one word, and hash it on the way.
        start = position
        code = np.uint64(0)
        in_quotes = False
        if data[position] == _QUOTE:
            while kinds[data[position]] != _END and (in_quotes or kinds[data[position]] == _WORD):
                in_quotes ^= data[position] == _QUOTE
                code = code * np.uint64(31) + data[position]
                position += one
        else:
            while kinds[data[position]] == _WORD:
                code = code * np.uint64(31) + data[position]
                position += one
        if in_quotes or words_in_line == _MOST_WORDS_IN_A_LINE or word_count == len(spans):
            return -1

        # Find the word's slot, or an empty one. The factor, 2**64 over the golden ratio, spreads
        # similar codes over the whole table.
        slot = np.int64((code * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(_HASH_SHIFT))
        while slots[slot]:
            in_known = np.uint64(spans[slots[slot] - 1, 0])
            known_stop = spans[slots[slot] - 1, 1]
            in_new = start
            if known_stop - in_known == position - start:
                while in_new < position and data[in_new] == data[in_known]:
                    in_new += one
                    in_known += one
                if in_new == position:
                    break
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            spans[word_count, 0] = start
            spans[word_count, 1] = position
            word_count += 1
            slots[slot] = word_count
        words[words_in_line, line] = slots[slot] - 1
        shape = shape * 4 + _WORD
        words_in_line += 1
    return word_count

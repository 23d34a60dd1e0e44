"""Finding the mentions of many Newick records. A record that is at all unusual gets none.

A mention is a vertex as it is written, with the arc above it. Its text is divided into the parts
below, most of which are empty. Part p of a mention lies between its cuts p and p + 1.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.lean import lean_kernel
from .spelling import (
    BRACKET,
    CLOSE,
    COLON,
    COMMA,
    HASH,
    MINUS,
    OPEN,
    QUOTE,
    ZERO,
    after_comments,
    after_digits,
    after_number,
    after_word,
    is_digit,
)

LABEL, TAG, COMMENT, FIRST_COLON, LEAD_COMMENT, LENGTH = range(6)
SECOND_COLON, SUPPORT, THIRD_COLON, GAMMA, ARC_COMMENT, LAST_CUT = range(6, 12)

NO_WORD = -1
MOST_TAG_DIGITS = 4
_UNUSUAL = -1  # in place of a position or a count

_H, _AT, _PERCENT, _SLASH, _NEWLINE = b"H@%/\n"
_IS_BLANK = np.array([chr(code) in " \t\n" for code in range(256)])
_IN_LABEL = np.array(
    [code > 32 and chr(code) not in "(),:;'\"[]#{}<$\\\x7f" for code in range(256)]
)
_IN_INNER_LABEL = _IN_LABEL & (np.arange(256) < 128)


class Mentions(NamedTuple):
    """The mentions of all records, in the order in which they open."""

    parents: Ints  # counted within the record, and −1 for a root
    cuts: Ints
    words: Ints  # the number of a childless mention's label among the distinct ones, or NO_WORD
    firsts: Ints  # the first mention of each record, and then the end of the last
    parts: Ints  # for each record, a bit for each part that any of its mentions has

    @classmethod
    def with_room(cls, mentions: int, records: int) -> "Mentions":
        return cls(
            np.empty(mentions, np.int32),
            np.empty((mentions, LAST_CUT + 1), np.int32),
            np.empty(mentions, np.int32),
            np.zeros(records + 1, np.int64),
            np.zeros(records, np.int64),
        )


@kernel
def count_delimiters(codes: Ints) -> int:
    """Count the bytes that may each start a mention."""
    count = 0
    for position in range(len(codes)):
        count += (codes[position] == OPEN) | (codes[position] == COMMA)
    return count


@kernel
def scan(codes: Ints, starts: Ints, has_table: bool, mentions: Mentions, slots: Ints) -> Ints:
    """Fill in the mentions of the records that start here. A NUL follows each record.

    Give for each distinct word a mention that has it. `slots` is an empty hash table for them,
    whose length is a power of two.
    """
    parents, cuts, words, firsts, parts = mentions
    for record in range(len(starts)):
        first = firsts[record]
        count = _scan_record(
            codes, starts[record], has_table, parents[first:], cuts[first:], words[first:]
        )
        firsts[record + 1] = first + max(count, 0)
        found = 0
        for mention in range(first, first + count):
            for part in range(LAST_CUT):
                found |= (cuts[mention, part] < cuts[mention, part + 1]) * (1 << part)
        parts[record] = found

    examples = np.empty(firsts[-1], np.int64)
    distinct = 0
    for mention in range(firsts[-1]):
        if words[mention] == NO_WORD:
            continue
        start = cuts[mention, LABEL]
        stop = cuts[mention, LABEL + 1]
        slot = hash_of(codes, start, stop) & (len(slots) - 1)
        while slots[slot]:
            other = examples[slots[slot] - 1]
            if are_equal(codes, start, stop, cuts[other, LABEL], cuts[other, LABEL + 1]):
                break
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            examples[distinct] = mention
            distinct += 1
            slots[slot] = distinct
        words[mention] = slots[slot] - 1
    return examples[:distinct]


@lean_kernel
def hash_of(codes: Ints, start: int, stop: int) -> int:
    value = 0
    for position in range(start, stop):
        value = (value ^ codes[np.uint64(position)]) * 0x2545F4914F6CDD1D
    return value >> 32  # since a product's high bits depend on all of its factor's


@lean_kernel
def are_equal(codes: Ints, start: int, stop: int, other_start: int, other_stop: int) -> bool:
    if stop - start != other_stop - other_start:
        return False
    offset = 0
    while start + offset < stop and codes[start + offset] == codes[other_start + offset]:
        offset += 1
    return start + offset == stop


@lean_kernel
def _scan_record(
    codes: Ints, position: int, has_table: bool, parents: Ints, cuts: Ints, words: Ints
) -> int:
    """Give the number of the record's mentions. A word is only marked, by a 0, and not numbered."""
    count = 0
    enclosing = -1
    may_end_in_whole_number = False
    while True:
        position = after_word(codes, position, _IS_BLANK)
        mention = count
        count += 1
        parents[mention] = enclosing
        words[mention] = NO_WORD
        if codes[position] == OPEN:
            enclosing = mention
            may_end_in_whole_number = False
            position += 1
            continue

        start = position
        position = _cut(codes, start, _after_tip_label(codes, start), cuts, mention)
        if position == _UNUSUAL or enclosing < 0:
            return _UNUSUAL
        if start < cuts[mention, TAG]:
            words[mention] = 0
        has_length = cuts[mention, LENGTH] < cuts[mention, LENGTH + 1]
        if may_end_in_whole_number and is_digit(codes[start]) and not has_length:
            return _UNUSUAL  # the comma may be a decimal one, as in a:0,012

        is_zero = False
        while codes[position] == CLOSE and enclosing >= 0:
            mention = enclosing
            enclosing = parents[mention]
            start = position + 1
            stop = _after_inner_label(codes, start, has_table)
            position = _cut(codes, start, stop, cuts, mention)
            if position == _UNUSUAL or _is_doubtful(codes, cuts, mention, has_table):
                return _UNUSUAL
            is_zero = (codes[start] == ZERO) | (codes[start] == MINUS)
        may_end_in_whole_number = is_zero | (cuts[mention, FIRST_COLON] < cuts[mention, LAST_CUT])
        if codes[position] != COMMA:
            return count if codes[position] == 0 and enclosing < 0 else _UNUSUAL
        position += 1


@lean_kernel
def _after_tip_label(codes: Ints, start: int) -> int:
    if codes[start] == _AT or codes[start] == _PERCENT:  # which start a mark or a comment
        return start
    if codes[start] != QUOTE:
        return after_word(codes, start, _IN_LABEL)
    if codes[start + 1] == QUOTE:
        return start
    position = start
    while codes[position] == QUOTE:  # a doubled quote is one that closes, and one that opens
        position += 1
        while codes[position] != QUOTE:
            if codes[position] == 0 or codes[position] == _NEWLINE:
                return start
            position += 1
        position += 1
    return position


@lean_kernel
def _after_inner_label(codes: Ints, start: int, has_table: bool) -> int:
    if codes[start] == _AT or codes[start] == _PERCENT:
        return start
    if not has_table:
        return after_word(codes, start, _IN_INNER_LABEL)
    # Anything but a support might be one of the table's taxa.
    position = after_number(codes, start)
    while position > start and codes[position] == _SLASH and is_digit(codes[position + 1]):
        position = after_number(codes, position + 1)
    return position


@lean_kernel
def _is_doubtful(codes: Ints, cuts: Ints, mention: int, has_table: bool) -> bool:
    """Tell whether the comments of an inner mention may give a weight, or make it a taxon."""
    has_label = cuts[mention, LABEL] < cuts[mention, TAG]
    if has_table and has_label and cuts[mention, TAG] < cuts[mention, FIRST_COLON]:
        return True
    if mention == 0:  # PHYLIP writes a weight after the root, as in [0.5]
        for position in range(cuts[mention, COMMENT], cuts[mention, LAST_CUT]):
            if codes[position] == BRACKET and is_digit(codes[position + 1]):
                return True
    return False


@lean_kernel
def _cut(codes: Ints, start: int, position: int, cuts: Ints, mention: int) -> int:
    """Cut a mention whose label reaches from `start` to `position`. Pass any blanks after it."""
    cuts[mention, LABEL] = start
    cuts[mention, TAG] = position
    if codes[position] == HASH:
        if codes[position + 1] != _H or codes[position + 2] == ZERO:
            return _UNUSUAL
        number = position + 2
        position = after_digits(codes, number)
        if not 0 < position - number <= MOST_TAG_DIGITS:
            return _UNUSUAL
    cuts[mention, COMMENT] = position
    if codes[position] == BRACKET:
        position = after_comments(codes, position)
    if codes[position] != COLON:
        for cut in range(FIRST_COLON, LAST_CUT + 1):
            cuts[mention, cut] = position
        return after_word(codes, position, _IS_BLANK)

    cuts[mention, FIRST_COLON] = position
    position += 1
    cuts[mention, LEAD_COMMENT] = position
    if codes[position] == BRACKET:
        position = after_comments(codes, position)
        if not is_digit(codes[position]) and codes[position] != MINUS:
            return _UNUSUAL
    cuts[mention, LENGTH] = position
    position = after_number(codes, position)
    for colon in range(SECOND_COLON, ARC_COMMENT, 2):  # and the support or the gamma after it
        cuts[mention, colon] = position
        has_colon = codes[position] == COLON
        position += has_colon
        cuts[mention, colon + 1] = position
        if has_colon:
            position = after_number(codes, position)
    if codes[position - 1] == COLON:
        return _UNUSUAL
    cuts[mention, ARC_COMMENT] = position
    if codes[position] == BRACKET:
        position = after_comments(codes, position)
    cuts[mention, LAST_CUT] = position
    return after_word(codes, position, _IS_BLANK)

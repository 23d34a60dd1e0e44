"""The packed bytes and the topologies of many scanned records, in flat arrays."""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...graphs.packed import INNER_LABELS, OF_ARCS, OF_GRAPH, OF_VERTICES
from ..runtime.compiler import kernel
from .packing import write_bytes, write_column, write_numbers
from .scanning import (
    ARC_COMMENT,
    COMMENT,
    FIRST_COLON,
    GAMMA,
    LABEL,
    LAST_CUT,
    LEAD_COMMENT,
    LENGTH,
    MOST_TAG_DIGITS,
    SUPPORT,
    TAG,
    Mentions,
)
from .shaping import (
    ARC,
    FACTS,
    INNER,
    INNER_VERTICES,
    QUOTED,
    REFERENCE,
    ROOT,
    VERTEX,
    assign_roles,
    normalised_arcs,
    number_canonically,
    order_tips,
)
from .spelling import POINT, ZERO, is_digit

YES = "yes"
"""The text of the column `quoted`. The bytes of a batch start with it."""

# A column has a cell for each mention with the first role. For a mention with the second role, the
# cell holds the text between the two cuts. The order is that in which the parser meets them.
_COLUMNS = {
    INNER_LABELS: (VERTEX, INNER, LABEL, LABEL + 1),
    OF_VERTICES + "quoted": (VERTEX, QUOTED, LABEL, LABEL + 1),
    OF_VERTICES + "comment": (VERTEX, VERTEX, COMMENT, COMMENT + 1),
    OF_VERTICES + "tag": (VERTEX, VERTEX, TAG, TAG + 1),
    OF_VERTICES + "stem": (VERTEX, ROOT, FIRST_COLON, LAST_CUT),
    OF_ARCS + "lead_comment": (ARC, ARC, LEAD_COMMENT, LEAD_COMMENT + 1),
    OF_ARCS + "length": (ARC, ARC, LENGTH, LENGTH + 1),
    OF_ARCS + "support": (ARC, ARC, SUPPORT, SUPPORT + 1),
    OF_ARCS + "gamma": (ARC, ARC, GAMMA, GAMMA + 1),
    OF_ARCS + "comment": (ARC, ARC, ARC_COMMENT, ARC_COMMENT + 1),
    OF_ARCS + "reference": (ARC, REFERENCE, TAG, TAG + 1),
    OF_ARCS + "reference_comment": (ARC, REFERENCE, COMMENT, COMMENT + 1),
}
_RULES = np.array(list(_COLUMNS.values()))
_HOLDER, _ROLE, _FIRST_CUT, _SECOND_CUT = range(4)
_LABELS_COLUMN, _QUOTED_COLUMN = range(2)
_SUPPORT_COLUMN = list(_COLUMNS).index(OF_ARCS + "support")
_GAMMA_COLUMN = list(_COLUMNS).index(OF_ARCS + "gamma")

_ALL_NAMES = [*_COLUMNS, OF_GRAPH + "note", OF_GRAPH + "remark"]
_NAMES = np.frombuffer("".join(_ALL_NAMES).encode(), np.uint8)
_NAME_STARTS = np.cumsum([0, *map(len, _ALL_NAMES)])
_FIVE, _NINE, _FIRST_LETTER = b"59A"
_ABSENT = 1 << 62  # as the place of a column in the order

# A field's number takes four bytes at most, and a cell of a column a run of two and an END.
_MOST_BYTES_PER_MENTION = 3 * 4 + len(_COLUMNS) * 9 + len(YES)
_MOST_BYTES_PER_RECORD = 50 * len(_ALL_NAMES)


class Words(NamedTuple):
    """What the distinct labels of a batch stand for."""

    ranks: Ints  # the place of each one's taxon in the order of keys, or NO_RANK
    is_quoted: Ints
    are_quotes_from_table: bool  # then every record has the column `quoted`, as its last


class Results(NamedTuple):
    """The flat arrays hold the records one after another, apart from those with no tips."""

    facts: Ints  # a row for each record
    own_sizes: Ints
    own: Ints  # without checksums
    sorted_words: Ints
    degrees: Ints
    stream: Ints  # for each inner vertex its degree and its children, as a digest takes them

    @classmethod
    def with_room(cls, characters: int, mentions: int, records: int) -> "Results":
        own = 2 * characters + _MOST_BYTES_PER_MENTION * mentions + _MOST_BYTES_PER_RECORD * records
        return cls(
            np.zeros((records, FACTS), np.int64),
            np.zeros(records, np.int64),
            np.empty(own, np.uint8),
            np.empty(mentions, np.int32),
            np.empty(mentions, np.int64),
            np.empty(3 * mentions, np.uint32),
        )


@kernel
def pack_batch(
    codes: Ints, ends: Ints, mentions: Mentions, words: Words, tip_weights: Ints, results: Results
) -> None:
    """Fill in the results. `ends` has for each record the ends of its text, note and remark."""
    definitions = np.zeros((10**MOST_TAG_DIGITS, 2), np.int64)
    own_size = tips = inner = streamed = 0
    for record in range(len(ends)):
        first = mentions.firsts[record]
        stop = mentions.firsts[record + 1]
        parents = mentions.parents[first:stop]
        cuts = mentions.cuts[first:stop]
        own_words = mentions.words[first:stop]
        roles = np.empty(stop - first, np.int64)
        vertices = assign_roles(codes, parents, cuts, own_words, definitions, roles)
        if not len(vertices):
            continue
        places = order_tips(roles, own_words, words.ranks, results.sorted_words[tips:])
        if not 2 <= len(places) <= len(tip_weights):
            continue

        tails = np.empty(len(roles), np.int64)
        heads = np.empty(len(roles), np.int64)
        arcs = vertex_count = 0
        are_heads_serial = True
        for mention in range(len(roles)):
            vertex_count += roles[mention] & VERTEX
            if roles[mention] & (VERTEX | INNER) == VERTEX and words.is_quoted[own_words[mention]]:
                roles[mention] |= QUOTED
            if roles[mention] & ARC:
                tails[arcs] = vertices[parents[mention]]
                heads[arcs] = vertices[mention]
                arcs += 1
                are_heads_serial &= vertices[mention] == arcs
        order = _column_order(cuts, roles, mentions.parts[record], words.are_quotes_from_table)
        has_two_numbers = order[_SUPPORT_COLUMN] != _ABSENT and order[_GAMMA_COLUMN] == _ABSENT
        if arcs != vertex_count - 1 or (has_two_numbers and _may_be_swapped(codes, cuts, roles)):
            continue

        all_tails, all_heads = normalised_arcs(tails[:arcs], heads[:arcs])
        facts = results.facts[record]
        stream = results.stream[streamed:]
        degrees = results.degrees[inner:]
        if not len(all_tails) or not number_canonically(
            all_tails, all_heads, places, tip_weights, stream, degrees, facts
        ):
            continue
        tips += len(places)
        inner += facts[INNER_VERTICES]
        streamed += facts[INNER_VERTICES] + len(all_tails)

        out = results.own
        size = write_numbers(np.array([vertex_count]), out, own_size)
        size = write_numbers(tails[:arcs], out, size)
        size = write_numbers(heads[: 0 if are_heads_serial else arcs], out, size)
        size = write_numbers(places, out, size)
        size = _write_columns(codes, cuts, roles, order, ends[record], out, size)
        results.own_sizes[record] = size - own_size
        own_size = size


@kernel
def _may_be_swapped(codes: Ints, cuts: Ints, roles: Ints) -> bool:
    """Tell whether the general reader must judge if lengths and supports have changed places.

    It has no doubt if most arcs with both have a length below 1 and a support of 0.5 or more.
    """
    pairs = plausible = 0
    for mention in range(len(roles)):
        length = cuts[mention, LENGTH]
        support = cuts[mention, SUPPORT]
        has_both = length < cuts[mention, LENGTH + 1] and support < cuts[mention, SUPPORT + 1]
        if has_both and roles[mention] & ARC:
            pairs += 1
            is_short = codes[length] == ZERO and not is_digit(codes[length + 1])
            is_fraction = codes[support] == ZERO and codes[support + 1] == POINT
            is_half_or_more = is_fraction and _FIVE <= codes[support + 2] <= _NINE
            is_high = codes[support] > ZERO or is_half_or_more
            has_exponent = False
            for position in range(length, cuts[mention, SUPPORT + 1]):
                has_exponent |= codes[position] >= _FIRST_LETTER
            plausible += is_short and is_high and not has_exponent
    return 2 * plausible <= pairs


@kernel
def _column_order(cuts: Ints, roles: Ints, parts: int, are_quotes_from_table: bool) -> Ints:
    """Give each column a number to sort by: its kind, and then its first mention with a text."""
    order = np.empty(len(_RULES), np.int64)
    for column in range(len(_RULES)):
        order[column] = _ABSENT
        first_cut = _RULES[column, _FIRST_CUT]
        second_cut = _RULES[column, _SECOND_CUT]
        for mention in range(len(roles) if parts >> first_cut & 1 else 0):
            has_role = roles[mention] & _RULES[column, _ROLE] != 0
            if has_role & (cuts[mention, first_cut] < cuts[mention, second_cut]):
                is_of_arcs = _RULES[column, _HOLDER] == ARC
                order[column] = mention + is_of_arcs * (len(roles) + 1)
                break
    if order[_LABELS_COLUMN] != _ABSENT:
        order[_LABELS_COLUMN] = -1
    if are_quotes_from_table:
        order[_QUOTED_COLUMN] = len(roles)
    return order


@kernel
def _write_columns(
    codes: Ints, cuts: Ints, roles: Ints, order: Ints, ends: Ints, out: Ints, size: int
) -> int:
    bounds = np.empty((len(roles), 2), np.int64)
    while True:
        column = 0
        for other in range(len(order)):
            if order[other] < order[column]:
                column = other
        if order[column] == _ABSENT:
            break
        order[column] = _ABSENT
        cells = 0
        for mention in range(len(roles)):
            if roles[mention] & _RULES[column, _HOLDER]:
                start = cuts[mention, _RULES[column, _FIRST_CUT]]
                stop = cuts[mention, _RULES[column, _SECOND_CUT]]
                if column == _QUOTED_COLUMN:
                    start, stop = 0, len(YES)
                bounds[cells, 0] = start
                bounds[cells, 1] = stop if roles[mention] & _RULES[column, _ROLE] else start
                cells += 1
        size = write_bytes(_NAMES[_NAME_STARTS[column] : _NAME_STARTS[column + 1]], out, size)
        size = write_column(codes, bounds[:cells], out, size)

    for text in range(2):  # the note and the remark
        bounds[0, 0] = ends[text] + 1
        bounds[0, 1] = ends[text + 1]
        if bounds[0, 0] < bounds[0, 1]:
            column = len(_RULES) + text
            size = write_bytes(_NAMES[_NAME_STARTS[column] : _NAME_STARTS[column + 1]], out, size)
            size = write_column(codes, bounds[:1], out, size)
    return size

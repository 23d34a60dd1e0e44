"""Which layout a table of distances has. The surest signs are tried first."""

from collections.abc import Callable
from functools import partial

from ..tables.choices import TableOptions
from ..text.decoding import Text
from .mega import is_mega, read_mega
from .one_sided import (
    find_named_columns,
    find_named_rows,
    find_unnamed,
    read_named_columns,
    read_named_rows,
    read_unnamed,
)
from .pair_columns import chosen_columns, declared_columns, evident_columns
from .pairs import read_pairs
from .phylip import find_count, read_counted
from .sample import TableSample, first_lines, samples
from .square import find_square, read_square
from .values import Cells

Read = Callable[[], Cells]


def recognise(text: Text, choices: TableOptions, *, sure: bool) -> Read | None:
    """How to read it, if it is a table of distances. With `sure`, the user has said that it is."""
    lines = first_lines(text)
    if not lines:
        return None
    cuts = samples(text, lines)
    if choices.columns:
        return partial(read_pairs, chosen_columns(cuts, choices.columns))
    read = _by_plain_signs(text, lines, cuts, choices)
    for sample in cuts:
        if not read and choices.names and (numbers := find_unnamed(sample, sure=True)):
            read = partial(read_unnamed, numbers, choices.names)
    for sample in cuts:
        if sure and not read:
            read = _by_weak_signs(sample)
    if choices.names and read and read.func is not read_unnamed:
        text.warn("--names had no effect, since the table names its taxa; --taxon-map renames them")
    return read


def is_headed_square(text: Text) -> bool:
    """Taxa such as sp1, sp2 and sp3 above a square of numbers look like a system's header."""
    cuts = samples(text, first_lines(text))
    return any(find_named_columns(sample) or find_square(sample, sure=False) for sample in cuts)


def _by_plain_signs(
    text: Text, lines: list[str], cuts: list[TableSample], choices: TableOptions
) -> "partial[Cells] | None":
    if is_mega(lines):
        return partial(read_mega, text)
    if counted := find_count(lines):
        return partial(read_counted, text, counted)
    for sample in cuts:
        if numbers := find_unnamed(sample, sure=False):
            return partial(read_unnamed, numbers, choices.names)
        declared = declared_columns(sample)
        if declared and declared.header:
            return partial(read_pairs, declared)
        if square := find_square(sample, sure=False):
            return partial(read_square, square)
        if numbers := find_named_columns(sample):
            return partial(read_named_columns, numbers)
        if numbers := find_named_rows(sample):
            return partial(read_named_rows, numbers)
        # Only now, since the rows of a small matrix of identities look like FastANI's.
        if columns := declared or evident_columns(sample, sure=False):
            return partial(read_pairs, columns)
    return None


def _by_weak_signs(sample: TableSample) -> "partial[Cells] | None":
    if columns := evident_columns(sample, sure=True):
        return partial(read_pairs, columns)
    if square := find_square(sample, sure=True):
        return partial(read_square, square)
    return None

"""Which layout a table of distances has. The surest signs are tried first."""

from collections.abc import Callable
from functools import partial

from ..tables.choices import TableOptions
from ..text.decoding import Text
from .chosen_columns import chosen_columns
from .evident_columns import evident_columns
from .mega import is_mega, read_mega
from .one_sided import (
    find_named_columns,
    find_named_rows,
    find_unnamed,
    read_named_columns,
    read_named_rows,
    read_unnamed,
)
from .pair_columns import declared_columns
from .pairs import read_pairs
from .phylip import find_count, read_counted
from .sample import TableSample, first_lines, samples_of
from .square import find_square, read_square
from .values import RawTable

TableReader = Callable[[], RawTable]


def recognise(text: Text, choices: TableOptions, *, sure: bool) -> TableReader | None:
    """Give a function that reads the text, if the text is a table of distances.

    With `sure`, the user has said that it is one, so weaker signs of a layout count too.
    """
    lines = first_lines(text)
    if not lines:
        return None
    samples = samples_of(text, lines)
    if choices.columns:
        return partial(read_pairs, chosen_columns(samples, choices.columns))
    reader = _by_clear_signs(text, lines, samples, choices)
    if not reader and choices.names:
        reader = _as_unnamed(samples, choices.names)
    if not reader and sure:
        reader = _by_weak_signs(samples)
    if choices.names and reader and reader.func is not read_unnamed:
        text.warn(
            "--names had no effect, since the table names its taxa; to rename them, use --taxon-map"
        )
    return reader


def is_headed_square(text: Text) -> bool:
    """Taxa such as sp1, sp2 and sp3 above a square of numbers look like a header for triplets."""
    samples = samples_of(text, first_lines(text))
    return any(find_named_columns(sample) or find_square(sample, sure=False) for sample in samples)


def _by_clear_signs(
    text: Text, lines: list[str], samples: list[TableSample], choices: TableOptions
) -> "partial[RawTable] | None":
    if is_mega(lines):
        return partial(read_mega, text)
    if count := find_count(lines):
        return partial(read_counted, text, count)
    for sample in samples:
        if body := find_unnamed(sample, sure=False):
            return partial(read_unnamed, body, choices.names)
        declared = declared_columns(sample)
        if declared and declared.header:
            return partial(read_pairs, declared)
        if square := find_square(sample, sure=False):
            return partial(read_square, square)
        if body := find_named_columns(sample):
            return partial(read_named_columns, body)
        if body := find_named_rows(sample):
            return partial(read_named_rows, body)
        # These come last, since the rows of a small matrix of identities look like FastANI's.
        if columns := declared or evident_columns(sample, sure=False):
            return partial(read_pairs, columns)
    return None


def _as_unnamed(samples: list[TableSample], names: tuple[str, ...]) -> "partial[RawTable] | None":
    for sample in samples:
        if body := find_unnamed(sample, sure=True):
            return partial(read_unnamed, body, names)
    return None


def _by_weak_signs(samples: list[TableSample]) -> "partial[RawTable] | None":
    for sample in samples:
        if columns := evident_columns(sample, sure=True):
            return partial(read_pairs, columns)
        if square := find_square(sample, sure=True):
            return partial(read_square, square)
    return None

"""The filters on clades and splits, which SQL cannot decide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from ... import notices
from ...phylo.arrays import Ints
from ...phylo.metrics.registry import metric_named
from ..records.forms import form_rows, load_forms

UNDECIDED = "with too few of the taxa, or of other taxa, for the clade or split to be asked about"


class SetTest(NamedTuple):
    taxa: tuple[int, ...]
    is_split: bool
    wanted: bool  # whether a record must have it, or must not
    ignore_missing: bool


class Verdicts(NamedTuple):
    passed: Ints  # ids
    left_out: dict[int, str]  # which pass neither a test nor its negation
    unrooted: Ints  # of which a clade was asked


def apply_tests(connection: Connection, tests: Sequence[SetTest], ids: Sequence[int]) -> Verdicts:
    from ...phylo.kernels.splits import clade_membership

    rows, passed = form_rows(connection, ids), np.array(ids, dtype=np.int64)
    left_out, unrooted = dict[int, str](), passed[:0]
    for is_split in sorted({test.is_split for test in tests}):
        forms = load_forms(connection, metric_named("rf" if is_split else "rooted-rf"), rows)
        left_out |= forms.left_out
        unrooted = unrooted if is_split else forms.unrooted
        for test in (test for test in tests if test.is_split == is_split):
            verdicts = clade_membership.having(
                forms.pack,
                np.array(test.taxa),
                unrooted=is_split,
                ignore_missing=test.ignore_missing,
            )
            left_out |= dict.fromkeys(
                forms.ids[verdicts == clade_membership.UNDECIDED].tolist(), UNDECIDED
            )
            passed = np.intersect1d(passed, forms.ids[verdicts == test.wanted])
    return Verdicts(passed, left_out, unrooted)


def warn_of_clades(any_unrooted: bool) -> None:
    if any_unrooted:
        notices.warn(
            "the clades of an unrooted tree depend on how it was written; ask for a --split"
        )

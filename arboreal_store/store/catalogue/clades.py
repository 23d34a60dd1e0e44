"""The filters on clades and splits, which SQL cannot decide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from ... import notices
from ...phylo.arrays import Ints
from ...phylo.metrics.registry import metric_named
from ..records.forms import Forms, form_rows, load_forms

UNDECIDED = "with too few taxa inside or outside the clade or split for it to be tested"


class SetTest(NamedTuple):
    """One filter on a clade or a split."""

    taxa: tuple[int, ...]
    is_split: bool
    wanted: bool  # whether a record must have the clade or split, or must lack it
    ignore_missing: bool


class Verdicts(NamedTuple):
    passed: Ints  # ids
    left_out: dict[int, str]  # the reason, for each id that passes neither a test nor its negation
    unrooted: Ints  # the ids of unrooted trees that were tested for a clade


def apply_tests(connection: Connection, tests: Sequence[SetTest], ids: Sequence[int]) -> Verdicts:
    """Find which of these records pass all tests."""
    rows = form_rows(connection, ids)
    passed = np.array(ids, dtype=np.int64)
    left_out: dict[int, str] = {}
    unrooted = np.empty(0, dtype=np.int64)
    for is_split in sorted({test.is_split for test in tests}):
        forms = load_forms(connection, metric_named("rf" if is_split else "rooted-rf"), rows)
        left_out |= forms.left_out
        if not is_split:
            unrooted = forms.unrooted
        for test in tests:
            if test.is_split == is_split:
                passing, undecided = _apply_test(test, forms)
                passed = np.intersect1d(passed, passing)
                left_out |= dict.fromkeys(undecided.tolist(), UNDECIDED)
    return Verdicts(passed, left_out, unrooted)


def _apply_test(test: SetTest, forms: Forms) -> tuple[Ints, Ints]:
    """Give the ids of the networks that pass, and of those that the test cannot decide."""
    from ...phylo.kernels.splits import clade_membership

    verdicts = clade_membership.having(
        forms.pack, np.array(test.taxa), unrooted=test.is_split, ignore_missing=test.ignore_missing
    )
    return forms.ids[verdicts == test.wanted], forms.ids[verdicts == clade_membership.UNDECIDED]


def warn_of_clades(any_unrooted: bool) -> None:
    if any_unrooted:
        notices.warn(
            "the clades of an unrooted tree depend on how it was written; ask for a --split"
        )

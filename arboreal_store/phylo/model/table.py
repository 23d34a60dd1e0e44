"""Tables of distances, in which a pair may be unrelated."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import limits, notices
from ...errors import InputError, LimitError, UsageError
from ..arrays import Floats, Ints
from ..systems.system import System
from ..taxa import spelled, taxon_key

PairMask = NDArray[np.bool]
"""A square with a truth value for each pair of taxa."""


class DistanceTable(System):
    """All-against-all distances, which stand for a system.

    Three taxa that are all related give the triplet of their closest pair, unless the two least
    distances are within `tie`. A related pair gives a duet if no third taxon is related to both.
    A pair is unrelated if its distance is NaN or infinite, or lies beyond `unrelated_above`.

    A pair that is `uncompared` has no distance either, but nothing is known of it. No network is
    reconstructed from a table that has such pairs.

    >>> DistanceTable("abc", [[0, 1, 2], [1, 0, 2], [2, 2, 0]]).cut(unrelated_above=1.5)
    <DistanceTable: 3 taxa, 1 related pairs>
    """

    distances: Floats  # in the order of `taxa`; infinite where there is none, whatever the cut-off
    unrelated_above: float | None
    tie: float
    uncompared: PairMask | None  # in the order of `taxa`; None if every pair was compared
    _weights = None

    def __init__(
        self,
        taxa: Sequence[str],
        distances: Any,
        *,
        unrelated_above: float | None = None,
        tie: float = 0,
        uncompared: Any = None,
    ) -> None:
        """Check the distances, and put the taxa in their usual order.

        Parameters
        ----------
        taxa : sequence of str
            The labels of the rows and columns.
        distances : array_like
            A symmetric square. Its diagonal is not read.
        unrelated_above : float, optional
            Pairs that are farther apart are unrelated.
        tie : float, default 0
            Distances that differ by no more than this are equal.
        uncompared : array_like of bool, optional
            A square that is true for the pairs that were never compared, and so have no distance.
        """
        check_cut(unrelated_above, tie)
        check_table_size(len(taxa))
        values, keys = np.array(distances, dtype=float), [taxon_key(own) for own in taxa]
        if values.shape != (len(keys), len(keys)) or len(keys) < 2:
            raise InputError("a table needs two taxa or more, and a row and a column for each")
        order = sorted(range(len(keys)), key=keys.__getitem__)
        for one, other in zip(order, order[1:], strict=False):  # noqa: RUF007
            if keys[one] == keys[other] or not keys[one]:
                raise InputError(f"the name {spelled(taxa[one])} is empty or stands twice")
        values[np.isnan(values)] = np.inf
        np.fill_diagonal(values, 0)
        for fault, wrong in ("a negative distance", values < 0), ("two", values != values.T):
            if wrong.any():
                x, y = (spelled(taxa[at]) for at in divmod(int(wrong.argmax()), len(keys)))
                raise InputError(f"{x} and {y} have {fault}" + " distances" * (fault == "two"))
        self.taxa = tuple(taxa[at] for at in order)
        self.distances = values[np.ix_(order, order)]
        self.distances.flags.writeable = False
        self.unrelated_above, self.tie = unrelated_above, float(tie)
        self.uncompared = None if uncompared is None else _checked_mask(uncompared, values, order)

    def cut(
        self, unrelated_above: float | None = None, tie: float | None = None
    ) -> "DistanceTable":
        """The same distances under another cut-off or tie. What is not given stays."""
        check_cut(unrelated_above, tie)
        table = DistanceTable.__new__(DistanceTable)
        table.taxa, table.distances = self.taxa, self.distances
        table.uncompared = self.uncompared
        table.unrelated_above = self.unrelated_above if unrelated_above is None else unrelated_above
        table.tie = self.tie if tie is None else float(tie)
        return table

    @property
    def pairs(self) -> int:
        """How many are related."""
        return int(np.count_nonzero(self._related < np.inf)) // 2

    def groups(self) -> list["DistanceTable"]:
        """The parts that related pairs hold together, largest first. Lone taxa are in none."""
        if len(self._pieces) == 1:
            return [self]
        return [self._among(leaves) for leaves in self._pieces if len(leaves) > 1]

    @property
    def unrelated(self) -> list[str]:
        """The taxa that are related to nothing."""
        return [self.taxa[leaves[0]] for leaves in self._pieces if len(leaves) == 1]

    def _among(
        self, leaves: Sequence[int] | Ints, labels: Sequence[str] | None = None
    ) -> "DistanceTable":
        taxa = [(labels or self.taxa)[leaf] for leaf in leaves]
        cells = np.ix_(*[np.array(leaves, int)] * 2)
        return DistanceTable(
            taxa,
            self.distances[cells],
            unrelated_above=self.unrelated_above,
            tie=self.tie,
            uncompared=None if self.uncompared is None else self.uncompared[cells],
        )

    def _uncompared_pairs(self) -> str:
        """Their number and the first of them, for a message."""
        mask = np.asarray(self.uncompared)
        count = np.count_nonzero(mask) // 2
        x, y = (spelled(self.taxa[at]) for at in divmod(int(mask.argmax()), len(mask)))
        if count == 1:
            return f"the taxa {x} and {y} were never compared"
        return f"{count:,} pairs of taxa, such as {x} and {y}, were never compared"

    def _check_compared(self) -> None:
        if self.uncompared is not None:
            raise InputError(
                f"{self._uncompared_pairs()}, as in a table of queries against references. To "
                "take such pairs as unrelated would invent roots. Compare all the taxa with each "
                "other, and use that table"
            )

    @cached_property
    def _related(self) -> Floats:
        """Infinite for each unrelated pair, and on the diagonal."""
        most = math.inf if self.unrelated_above is None else self.unrelated_above
        values = np.where(self.distances <= most, self.distances, np.inf)
        np.fill_diagonal(values, np.inf)
        return values

    @cached_property
    def _pieces(self) -> list[list[int]]:
        related, unseen, pieces = self._related < np.inf, np.ones(len(self.taxa), bool), []
        while unseen.any():
            pieces.append(piece := [int(unseen.argmax())])
            unseen[piece] = False
            for leaf in piece:
                piece += (new := np.flatnonzero(related[leaf] & unseen)).tolist()
                unseen[new] = False
        return sorted(pieces, key=len, reverse=True)

    @cached_property
    def _counts(self) -> tuple[int, int]:
        from ..kernels.reconstruction.table_triplets import count_items

        return count_items(self._related, self.tie)

    @cached_property
    def _codes(self) -> Ints:  # type: ignore[override]
        from ..kernels.reconstruction.table_triplets import list_items

        if self.uncompared is not None:
            notices.warn(f"{self._uncompared_pairs()}, so the table's duets may be false")
        limits.check_system_size(len(self))
        list_items(self._related, self.tie, codes := np.empty(len(self), np.int64))
        return codes

    @property
    def duet_count(self) -> int:
        return self._counts[1]

    def __len__(self) -> int:
        return sum(self._counts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DistanceTable):
            return False if isinstance(other, System) else NotImplemented
        same = [(own._keys, own.unrelated_above, own.tie) for own in (self, other)]
        return (
            same[0] == same[1]
            and np.array_equal(self.distances, other.distances)
            and np.array_equal(np.asarray(self.uncompared), np.asarray(other.uncompared))
        )

    def __hash__(self) -> int:
        return hash(self._keys)

    def __repr__(self) -> str:
        return f"<DistanceTable: {len(self.taxa):,} taxa, {self.pairs:,} related pairs>"


def _checked_mask(uncompared: Any, distances: Floats, order: list[int]) -> PairMask | None:
    mask = np.array(uncompared, dtype=bool)
    if mask.shape != distances.shape:
        raise InputError("`uncompared` needs a row and a column for each taxon")
    mask |= mask.T
    np.fill_diagonal(mask, False)
    if not mask.any():
        return None
    if (distances[mask] < np.inf).any():
        raise InputError("a pair that was never compared cannot have a distance")
    ordered = mask[np.ix_(order, order)]
    ordered.flags.writeable = False
    return ordered


def check_cut(unrelated_above: float | None, tie: float | None) -> None:
    if not all(0 <= (own or 0) < math.inf for own in (unrelated_above, tie)):
        raise UsageError("--unrelated-above and --tie are distances, from 0 up")


def check_table_size(taxa: int) -> None:
    if taxa > limits.TABLE_TAXA:
        raise LimitError(f"a table of distances is limited to {limits.TABLE_TAXA:,} taxa")

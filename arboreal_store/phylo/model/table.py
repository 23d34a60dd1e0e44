"""Tables of distances, in which a pair may be unrelated."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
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
    """A table of the distances between all taxa, which stands for a set of triplets and duets.

    Three taxa that are all related give the triplet of their closest pair, unless the two least
    distances are within `tie`. A related pair gives a duet if no third taxon is related to both.
    A pair is unrelated if its distance is NaN or infinite, or lies beyond `unrelated_above`.

    A pair that is `uncompared` has no distance either, but nothing is known of it. No network is
    reconstructed from a table that has such pairs.

    Parameters
    ----------
    taxa : sequence of str
        The labels of the rows and columns. The table sorts them.
    distances : array_like
        A symmetric square of distances. Its diagonal is not read.
    unrelated_above : float, optional
        The cut-off: pairs that are farther apart are unrelated. Default: no cut-off.
    tie : float, default 0
        Distances that differ by no more than this count as equal.
    uncompared : array_like of bool, optional
        A square that is true for the pairs that were never compared, and so have no distance.

    Attributes
    ----------
    distances : numpy.ndarray
        The distances in the order of `taxa`, whatever the cut-off. A missing one is infinite.
    unrelated_above : float or None
        The cut-off.
    tie : float
        The largest difference at which two distances count as equal.
    uncompared : numpy.ndarray or None
        The pairs that were never compared, in the order of `taxa`. None if there are none.

    Raises
    ------
    InputError
        If the table is not a symmetric square on two taxa or more, a distance is negative, a name
        is empty or repeated, or an uncompared pair has a distance.
    LimitError
        If there are too many taxa.
    UsageError
        If `unrelated_above` or `tie` is negative or not finite.

    Examples
    --------
    >>> table = arb.DistanceTable("abc", [[0, 1, 2], [1, 0, 2], [2, 2, 0]])
    >>> table.cut(unrelated_above=1.5)
    <DistanceTable: 3 taxa, 1 related pairs>
    """

    distances: Floats
    unrelated_above: float | None
    tie: float
    uncompared: PairMask | None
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
        check_cut(unrelated_above, tie)
        check_table_size(len(taxa))
        values = np.array(distances, dtype=float)
        keys = [taxon_key(label) for label in taxa]
        if values.shape != (len(keys), len(keys)) or len(keys) < 2:
            raise InputError("a table needs two taxa or more, and a row and a column for each")
        order = sorted(range(len(keys)), key=keys.__getitem__)
        for row, next_row in pairwise(order):
            if keys[row] == keys[next_row] or not keys[row]:
                raise InputError(f"the name {spelled(taxa[row])} is empty or appears twice")
        values[np.isnan(values)] = np.inf
        np.fill_diagonal(values, 0)
        _check_distances(taxa, values)
        self.taxa = tuple(taxa[row] for row in order)
        self.distances = values[np.ix_(order, order)]
        self.distances.flags.writeable = False
        self.unrelated_above = unrelated_above
        self.tie = float(tie)
        self.uncompared = None if uncompared is None else _checked_mask(uncompared, values, order)

    def cut(
        self, unrelated_above: float | None = None, tie: float | None = None
    ) -> "DistanceTable":
        """Give the same distances another cut-off, or another tolerance for ties.

        Parameters
        ----------
        unrelated_above : float, optional
            Pairs that are farther apart are unrelated. Default: this table's cut-off.
        tie : float, optional
            Distances that differ by no more than this count as equal. Default: this table's.

        Returns
        -------
        DistanceTable
            A new table. This one does not change.

        Raises
        ------
        UsageError
            If `unrelated_above` or `tie` is negative or not finite.
        """
        check_cut(unrelated_above, tie)
        table = DistanceTable.__new__(DistanceTable)
        table.taxa = self.taxa
        table.distances = self.distances
        table.uncompared = self.uncompared
        table.unrelated_above = self.unrelated_above if unrelated_above is None else unrelated_above
        table.tie = self.tie if tie is None else float(tie)
        return table

    @property
    def pairs(self) -> int:
        """The number of pairs of taxa that are related."""
        return int(np.count_nonzero(self._related < np.inf)) // 2

    def groups(self) -> list["DistanceTable"]:
        """Divide the table into the groups of taxa that related pairs hold together.

        Returns
        -------
        list of DistanceTable
            A table for each group, largest first. A taxon that is related to no other is in none.
        """
        if len(self._pieces) == 1:
            return [self]
        return [self._among(leaves) for leaves in self._pieces if len(leaves) > 1]

    @property
    def unrelated(self) -> list[str]:
        """The taxa that are related to no other taxon."""
        return [self.taxa[leaves[0]] for leaves in self._pieces if len(leaves) == 1]

    def _among(
        self, leaves: Sequence[int] | Ints, labels: Sequence[str] | None = None
    ) -> "DistanceTable":
        """Return the table of these leaves. `labels` renames all taxa of the whole table."""
        labels = labels or self.taxa
        taxa = [labels[leaf] for leaf in leaves]
        rows = np.array(leaves, int)
        cells = np.ix_(rows, rows)
        return DistanceTable(
            taxa,
            self.distances[cells],
            unrelated_above=self.unrelated_above,
            tie=self.tie,
            uncompared=None if self.uncompared is None else self.uncompared[cells],
        )

    def _uncompared_pairs(self) -> str:
        """Say for a message how many pairs were never compared, and name the first."""
        mask = np.asarray(self.uncompared)
        count = np.count_nonzero(mask) // 2
        first_pair = _first_pair(self.taxa, mask)
        if count == 1:
            return f"the taxa {first_pair} were never compared"
        return f"{count:,} pairs of taxa, such as {first_pair}, were never compared"

    def _check_compared(self) -> None:
        if self.uncompared is not None:
            raise InputError(
                f"{self._uncompared_pairs()}, as in a table of queries against references. To "
                "take such pairs as unrelated would invent roots. Compare all the taxa with each "
                "other, and use that table"
            )

    @cached_property
    def _related(self) -> Floats:
        """These distances are infinite for each unrelated pair, and on the diagonal."""
        cut_off = math.inf if self.unrelated_above is None else self.unrelated_above
        values = np.where(self.distances <= cut_off, self.distances, np.inf)
        np.fill_diagonal(values, np.inf)
        return values

    @cached_property
    def _pieces(self) -> list[list[int]]:
        """These are the sets of leaves that related pairs connect, largest first."""
        related = self._related < np.inf
        unseen = np.ones(len(self.taxa), bool)
        pieces = []
        while unseen.any():
            piece = [int(unseen.argmax())]
            unseen[piece] = False
            for leaf in piece:  # which grows while it is read
                reached = np.flatnonzero(related[leaf] & unseen)
                unseen[reached] = False
                piece += reached.tolist()
            pieces.append(piece)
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
        codes = np.empty(len(self), np.int64)
        list_items(self._related, self.tie, codes)
        return codes

    @property
    def duet_count(self) -> int:
        """The number of duets, which are related pairs with no third taxon related to both."""
        _, duets = self._counts
        return duets

    def __len__(self) -> int:
        return sum(self._counts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DistanceTable):
            return False if isinstance(other, System) else NotImplemented
        return (
            self._keys == other._keys
            and self.unrelated_above == other.unrelated_above
            and self.tie == other.tie
            and np.array_equal(self.distances, other.distances)
            and np.array_equal(np.asarray(self.uncompared), np.asarray(other.uncompared))
        )

    def __hash__(self) -> int:
        return hash(self._keys)

    def __repr__(self) -> str:
        return f"<DistanceTable: {len(self.taxa):,} taxa, {self.pairs:,} related pairs>"


def _check_distances(taxa: Sequence[str], distances: Floats) -> None:
    negative = distances < 0
    if negative.any():
        raise InputError(f"{_first_pair(taxa, negative)} have a negative distance")
    asymmetric = distances != distances.T
    if asymmetric.any():
        raise InputError(
            f"{_first_pair(taxa, asymmetric)} have two distances; the table must be symmetric"
        )


def _first_pair(taxa: Sequence[str], marked: PairMask) -> str:
    row, column = divmod(int(marked.argmax()), len(taxa))
    return f"{spelled(taxa[row])} and {spelled(taxa[column])}"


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
    for distance in unrelated_above, tie:
        if not 0 <= (distance or 0) < math.inf:
            raise UsageError("--unrelated-above and --tie must be finite distances of 0 or more")


def check_table_size(taxa: int) -> None:
    if taxa > limits.TABLE_TAXA:
        raise LimitError(f"a table of distances is limited to {limits.TABLE_TAXA:,} taxa")

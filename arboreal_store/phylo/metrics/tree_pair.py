"""The edges of two trees, matched by their splits, and each taxon's part in their differences."""

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..kernels.packs.fingerprints import Numbering
from ..kernels.splits.edge_tables import SIZE, fill_edges, new_table, taxon_prints
from ..kernels.splits.length_sums import PairSums, pair_sums
from ..kernels.splits.measured_trees import NO_TAXON, MeasuredTrees
from ..taxa import spelled
from .explain import Explanation, LengthDifference

_NOISE = 1e-14  # two lengths that differ by less than this share of themselves are equal
_DIGITS = 12  # significant ones, of the numbers in an explanation


class TreePair:
    """Two trees, each the only member of its arrays. `taxa` is the highest id of a taxon.

    The splits of both are numbered together, with those of the first tree before the rest.
    """

    def __init__(
        self,
        first: MeasuredTrees,
        second: MeasuredTrees,
        taxa: int,
        squared: bool,
        common_only: bool,
    ) -> None:
        self._trees = first, second
        self._taxa = taxa
        self._squared = squared
        self._common_only = common_only
        in_first = _marked_taxa(first, taxa)
        in_second = _marked_taxa(second, taxa)
        self.counted = in_first & in_second if common_only else in_first | in_second  # by id

        prints = taxon_prints(taxa)
        numbering = Numbering()
        self._first = _Edges(first, prints, self.counted, numbering)
        self._second = _Edges(second, prints, self.counted, numbering)
        self._first_lengths = self._first.lengths_by_split(numbering.count)
        self._second_lengths = self._second.lengths_by_split(numbering.count)

    def sums(self) -> PairSums:
        return pair_sums(*self._trees, self._taxa, self._squared, self._common_only)

    def split_counts(self) -> tuple[int, int, int]:
        """Count the splits of both trees, those of only the first, and those of only the second."""
        only_first = int(np.isnan(self._second_lengths).sum())
        only_second = int(np.isnan(self._first_lengths).sum())
        return len(self._first_lengths) - only_first - only_second, only_first, only_second

    def parts_of_normalized(self) -> Floats | None:
        """Divide the normalized distance among the taxa, by id, unless it has no value."""
        size = self._cost(self._first.lengths).sum() + self._cost(self._second.lengths).sum()
        if not size:
            return None
        costs = self._costs()
        normalized = costs.sum() / size
        if self._squared:
            normalized = np.sqrt(normalized)
        return np.asarray(min(1, normalized) * self._shares_of_taxa(costs))

    def explanation(self, distance: float, labels: list[str], most: int) -> Explanation:
        """Explain a distance that is already known. `labels` has the label for each id."""
        costs = self._costs() if distance else np.zeros(len(self._first_lengths))
        total = costs.sum()
        by_cost = np.argsort(-costs, kind="stable")
        differing = by_cost[costs[by_cost] > 0]
        only_first = by_cost[np.isnan(self._second_lengths[by_cost])]
        only_second = by_cost[np.isnan(self._first_lengths[by_cost])]

        def written(split: int) -> str:
            edges = self._second if np.isnan(self._first_lengths[split]) else self._first
            return ",".join(spelled(labels[id]) for id in edges.smaller_side(split).tolist())

        shares = self._shares_of_taxa(costs).tolist()
        parts = [_tidy(distance * share) for share in shares]
        blamed = sorted((id for id, part in enumerate(parts) if part), key=lambda id: -parts[id])
        return Explanation(
            taxa={labels[id]: parts[id] for id in blamed},
            only_first=list(map(written, only_first[:most])),
            only_second=list(map(written, only_second[:most])),
            lengths=[
                LengthDifference(
                    split=written(split),
                    first=_length_or_none(self._first_lengths[split]),
                    second=_length_or_none(self._second_lengths[split]),
                    share=_tidy(costs[split] / total),
                )
                for split in differing[:most]
            ],
        )

    def _cost(self, differences: Floats) -> Floats:
        return np.asarray(differences**2 if self._squared else np.abs(differences))

    def _costs(self) -> Floats:
        """Give what each split adds to the sum."""
        first = np.nan_to_num(self._first_lengths)
        second = np.nan_to_num(self._second_lengths)
        differences = first - second
        differences[np.abs(differences) < _NOISE * np.abs(first)] = 0
        return self._cost(differences)

    def _shares_of_taxa(self, costs: Floats) -> Floats:
        """Divide each split's share of the costs equally among the taxa of its smaller side."""
        shares = costs / (costs.sum() or 1)
        not_in_first = np.isnan(self._first_lengths)
        return np.asarray(self._first.spread(shares) + self._second.spread(shares * not_in_first))


class _Edges:
    """The edges of one tree on the counted taxa, each known by the first of its arcs."""

    def __init__(
        self, tree: MeasuredTrees, prints: Ints, counted: Mask, numbering: Numbering
    ) -> None:
        table = new_table(tree)
        count, _ = fill_edges(tree, 0, prints, counted, table)
        self.lengths = table.lengths[:count]
        self._splits = numbering.add(table.prints[:count])
        self._arcs = table.arcs[:count]
        self._ids = len(counted)
        self._above: list[int] = tree.above[tree.arcs_of(0)].tolist()
        taxa = tree.taxon[tree.arcs_of(0)]
        self._tip_arcs = np.flatnonzero(counted[taxa])
        self._tip_taxa = taxa[self._tip_arcs]

        # Of two equal sides, the one with the first taxon is taken as the larger.
        tips = len(self._tip_arcs)
        sizes_below = table.below[self._arcs, SIZE]
        self._is_flipped = 2 * sizes_below + self._has_first_taxon()[self._arcs] > tips
        self._side_sizes = np.where(self._is_flipped, tips - sizes_below, sizes_below)

    def lengths_by_split(self, splits: int) -> Floats:
        """Give the length of each of the pair's splits, or NaN for one that this tree lacks."""
        lengths = np.full(splits, np.nan)
        lengths[self._splits] = self.lengths
        return lengths

    def smaller_side(self, split: int) -> Ints:
        """Give the ids of the taxa on the smaller side of one of this tree's splits."""
        is_the_edge = self._splits == split
        return np.flatnonzero(self._summed_by_taxon(is_the_edge.astype(float)))

    def spread(self, amounts: Floats) -> Floats:
        """Divide an amount for each split among the taxa of its smaller side, and sum by id."""
        return self._summed_by_taxon(amounts[self._splits] / self._side_sizes)

    def _summed_by_taxon(self, amounts: Floats) -> Floats:
        """Give each taxon the amounts of all edges that have it on their smaller side."""
        # A flipped edge gives to all taxa, and takes back from those below it.
        to_all = amounts[self._is_flipped].sum()
        by_arc = np.zeros(len(self._above) + 1)
        by_arc[self._arcs] = np.where(self._is_flipped, -amounts, amounts)
        from_above = by_arc.tolist()
        for arc in reversed(range(len(self._above))):
            from_above[arc] += from_above[self._above[arc]]
        by_tip = np.array(from_above)[self._tip_arcs] + to_all
        by_tip[by_tip < _NOISE * to_all] = 0
        by_id = np.zeros(self._ids)
        by_id[self._tip_taxa] = by_tip
        return by_id

    def _has_first_taxon(self) -> Mask:
        """Mark the arcs that have the counted taxon with the lowest id below them."""
        has_first = np.zeros(len(self._above), bool)
        root = len(self._above)
        arc = self._tip_arcs[self._tip_taxa.argmin()] if len(self._tip_arcs) else root
        while arc != root:
            has_first[arc] = True
            arc = self._above[arc]
        return has_first


def _marked_taxa(tree: MeasuredTrees, taxa: int) -> Mask:
    marks = np.zeros(taxa + 1, bool)
    marks[tree.taxon[tree.arcs_of(0)]] = True
    marks[NO_TAXON] = False
    return marks


def _tidy(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _length_or_none(length: float) -> float | None:
    return None if np.isnan(length) else _tidy(length)

"""Topology weights: how a few groups of samples are related in each tree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import limits, notices
from ..errors import InputError, LimitError
from ..phylo.arrays import Floats, Ints, Mask
from ..phylo.group_topologies import join_rules, newick, topologies
from ..phylo.systems.pack import Pack
from ..phylo.taxa import spelled, spelled_set
from ..progress import Progress
from .sample import NetworkSet

UNRESOLVED = "unresolved"
_STEPS_AT_ONCE = 10**8  # tips times shapes, between two reports of progress


@dataclass(frozen=True)
class WeightsRow:
    """The topology weights of one record.

    Attributes
    ----------
    name : str
        The name of the record.
    weights : list of float or None
        For each topology, the share of all picks that show it, from 0 to 1. It is None if the
        record lacks a group.
    unresolved : float or None
        The share of the picks that a polytomy leaves unresolved. With `weights`, it adds up to 1.
    lacks : list of str
        The groups of which the record has no sample.
    position : float or None
        The record's value of the tag `along`, if that is a number.
    chromosome : str or None
        The record's value of the tag `by`.
    """

    name: str
    weights: list[float] | None
    unresolved: float | None
    lacks: list[str] = field(default_factory=list)
    position: float | None = None
    chromosome: str | None = None


@dataclass(frozen=True)
class Weights:
    """How some groups are related in each tree, as `Store.weights` gives it.

    A pick takes one sample from each group. The weight of a topology in a tree is the share of all
    picks that the tree joins in that way.

    Attributes
    ----------
    groups : list of str
        The names of the groups.
    samples : list of int
        How many samples of each group the trees have between them.
    topologies : list of str
        The 3, 15 or 105 unrooted topologies, in Newick. Tags and figures call them topo1, topo2
        and so on.
    mean : list of float
        The mean weight of each topology, over the records that have every group.
    unresolved : float
        The mean share of the picks that a polytomy leaves unresolved.
    weighted : bool
        Whether the records differ in their own weights, by which the means are then weighted.
    along, by : str or None
        The keys of the tags that gave the positions and the chromosomes.
    rows : list of WeightsRow
        A row for each record, in the order in which they were stored.
    """

    groups: list[str]
    samples: list[int]
    topologies: list[str]
    mean: list[float]
    unresolved: float
    weighted: bool
    along: str | None
    by: str | None
    rows: list[WeightsRow]


class Places(NamedTuple):
    """Where the records lie: the keys of two tags, and their values by the id of the record."""

    along: str | None
    by: str | None
    positions: Mapping[int, float]
    chromosomes: Mapping[int, str]


def topology_label(index: int) -> str:
    return f"topo{index + 1}"


def as_table(result: Weights) -> tuple[list[str], list[list[object]]]:
    """Give the headings and the rows of a sheet, with a column for each topology."""
    places = ["chromosome"] * bool(result.by) + ["position"] * bool(result.along)
    no_weights = [None] * len(result.topologies)
    rows: list[list[object]] = [
        [
            row.name,
            *(getattr(row, place) for place in places),
            *(row.weights or no_weights),
            row.unresolved,
            ",".join(map(spelled, row.lacks)),
        ]
        for row in result.rows
    ]
    return ["name", *places, *result.topologies, UNRESOLVED, "lacks"], rows


def topology_weights(
    trees: NetworkSet,
    groups: Sequence[str],
    group_of_taxon: Ints,
    places: Places,
    progress: Progress,
) -> Weights:
    """`group_of_taxon` has, by the id of a taxon, its place in `groups` or -1."""
    written = [newick(tree, groups) + ";" for tree in topologies(len(groups))]
    _check_size(len(trees), len(written))
    has_group = _groups_present(trees.pack, group_of_taxon, len(groups))
    is_complete = has_group.all(axis=1)
    _report_incomplete(trees, groups, has_group)
    complete = trees.select(np.flatnonzero(is_complete))
    if not complete.weights.any():
        raise InputError("every record that has all the groups weighs 0")

    counts = _count(complete.pack, group_of_taxon, len(groups), progress)
    shares = counts / counts.sum(axis=1, keepdims=True)
    *mean, mean_unresolved = np.average(shares, axis=0, weights=complete.weights).tolist()

    rows = []
    remaining_shares = iter(shares.tolist())
    for id, name, present in zip(trees.ids.tolist(), trees.names, has_group.tolist(), strict=True):
        place = places.positions.get(id), places.chromosomes.get(id)
        if all(present):
            *weights, unresolved = next(remaining_shares)
            rows.append(WeightsRow(name, weights, unresolved, [], *place))
        else:
            lacks = [group for group, has in zip(groups, present, strict=True) if not has]
            rows.append(WeightsRow(name, None, None, lacks, *place))
    return Weights(
        groups=list(groups),
        samples=np.bincount(group_of_taxon[group_of_taxon >= 0]).tolist(),
        topologies=written,
        mean=mean,
        unresolved=mean_unresolved,
        weighted=bool(np.ptp(complete.weights)),
        along=places.along,
        by=places.by,
        rows=rows,
    )


def _check_size(records: int, topology_count: int) -> None:
    if records * topology_count > limits.TOPOLOGY_WEIGHTS:
        raise LimitError(
            f"{records:,} records with {topology_count} topologies each have more than "
            f"{limits.TOPOLOGY_WEIGHTS:,} weights, which is the limit; choose fewer records, "
            "such as one chromosome at a time"
        )


def _groups_present(pack: Pack, group_of_taxon: Ints, group_count: int) -> Mask:
    """Mark, for each tree and each group, whether the tree has a sample of the group."""
    set_sizes = np.diff(pack.set_start)
    set_of_entry = np.repeat(np.arange(len(set_sizes)), set_sizes)
    # The last column takes the taxa of no group.
    in_set = np.zeros((len(set_sizes), group_count + 1), bool)
    in_set[set_of_entry, group_of_taxon[pack.taxa]] = True
    return np.asarray(in_set[pack.taxon_set, :group_count])


def _report_incomplete(trees: NetworkSet, groups: Sequence[str], has_group: Mask) -> None:
    incomplete = np.flatnonzero(~has_group.all(axis=1))
    if not len(incomplete):
        return
    rarest = spelled(groups[has_group.sum(axis=0).argmin()])
    if len(incomplete) == len(trees):
        raise InputError(
            f"no record has a sample of every group; the group most often lacking is {rarest}"
        )
    names = spelled_set([trees.names[member] for member in incomplete.tolist()])
    notices.warn(
        f"the records that lack a group, most often {rarest}, have no weights and were left out "
        f"of the mean: {len(incomplete):,} of {len(trees):,}, {names}"
    )


def _count(pack: Pack, group_of_taxon: Ints, group_count: int, progress: Progress) -> Floats:
    """Count each tree's picks of each topology, and in a last column the unresolved ones."""
    from ..phylo.kernels.quartets.picks import count_picks
    from ..phylo.kernels.runtime.threads import run_all, slices, workers_for

    rules = join_rules(group_count)
    counts = np.zeros((pack.members, len(topologies(group_count)) + 1))
    steps = int(pack.leaves().sum()) * len(rules.start)
    workers = workers_for(steps)

    def count_batch(batch: slice) -> None:
        progress("counting", batch.start / pack.members)
        count_picks(pack.select(batch), group_of_taxon, rules, counts[batch])

    run_all(count_batch, slices(pack.members, workers + steps // _STEPS_AT_ONCE), workers)
    return counts

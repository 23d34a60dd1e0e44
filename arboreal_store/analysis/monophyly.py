"""How often the taxa that share the value of a tag form a clade."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .. import notices
from ..errors import NotFoundError
from ..phylo.arrays import Ints
from ..phylo.taxa import natural_order, spelled_set
from ..progress import Progress
from .sample import NetworkSet

_MOST_BREAKERS = 10


@dataclass(frozen=True)
class Breaker:
    """A taxon that keeps a group from being a clade.

    Attributes
    ----------
    label : str
        Its accepted name.
    member : bool
        Whether it belongs to the group and lies apart. If not, it intrudes into the group.
    records : int
        The number of trees in which it is in a smallest set of taxa without which the tree would
        not contradict the group.
    """

    label: str
    member: bool
    records: int


@dataclass(frozen=True)
class Monophyly:
    """What the trees say of the taxa that have one value of a tag.

    Attributes
    ----------
    value : str
        The value of the tag.
    taxa : int
        The number of taxa with this value in all the trees together.
    clade : int
        The number of trees in which those of the taxa that the tree has form a clade. In an
        unrooted tree, they must be one side of a branch.
    deciding : int
        The number of trees that have the clade, or a branch that contradicts it.
    share : float or None
        `clade` as a share of `deciding`, from 0 to 1, in which each tree counts by its weight. It
        is None if no tree decides.
    unresolved : int
        The number of trees in which a polytomy leaves the question open.
    too_few : int
        The number of trees that have fewer than two of the taxa, or no other taxon. An unrooted
        tree needs two others.
    breakers : list of Breaker
        Up to ten taxa that break the group, the most frequent first.
    """

    value: str
    taxa: int
    clade: int
    deciding: int
    share: float | None
    unresolved: int
    too_few: int
    breakers: list[Breaker]


def monophyly(
    trees: NetworkSet, key: str, values: Mapping[str, str], progress: Progress
) -> list[Monophyly]:
    """Judge each group. `values` has the tag's value by the accepted name of each taxon."""
    groups: dict[str, list[int]] = {}
    untagged = []
    for id in trees.all_taxa.tolist():
        label = trees.labels[id]
        if label in values:
            groups.setdefault(values[label], []).append(id)
        else:
            untagged.append(label)
    if not groups:
        raise NotFoundError(f"no taxon of these trees has the tag {key!r}")
    if untagged:
        notices.warn(
            f"the taxa without the tag {key!r} count as outside every group: {len(untagged):,} of "
            f"{len(trees.all_taxa):,}, {spelled_set(sorted(untagged, key=natural_order))}"
        )
    rows = []
    for done, value in enumerate(sorted(groups, key=natural_order)):
        progress("testing groups", done / len(groups))
        rows.append(_judged_group(trees, value, groups[value]))
    return rows


def _judged_group(trees: NetworkSet, value: str, members: list[int]) -> Monophyly:
    from ..phylo.kernels.splits.monophyly import BROKEN, CLADE, judged

    is_member = np.zeros(trees.all_taxa.max() + 1, bool)
    is_member[members] = True
    verdicts, breaks = judged(trees.pack, is_member, rooted=trees.rooted)
    clade, broken, unresolved, too_few = np.bincount(verdicts, minlength=4).tolist()
    weight_for = float(trees.weights[verdicts == CLADE].sum())
    weight = weight_for + float(trees.weights[verdicts == BROKEN].sum())
    return Monophyly(
        value=value,
        taxa=len(members),
        clade=clade,
        deciding=clade + broken,
        share=weight_for / weight if weight else None,
        unresolved=unresolved,
        too_few=too_few,
        breakers=_most_frequent(breaks, set(members), trees.labels),
    )


def _most_frequent(breaks: Ints, members: set[int], labels: Mapping[int, str]) -> list[Breaker]:
    ids = np.flatnonzero(breaks).tolist()
    ids.sort(key=lambda id: (-breaks[id], labels[id]))
    return [Breaker(labels[id], id in members, int(breaks[id])) for id in ids[:_MOST_BREAKERS]]

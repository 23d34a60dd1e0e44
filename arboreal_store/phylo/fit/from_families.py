"""A network from gene families, each of which shows that its taxa have a common ancestor."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from ... import notices
from ...errors import InputError
from ...progress import Progress, silent
from ..arrays import Ints, bit_positions
from ..model.network import Network, names_as_written
from ..roots.artefacts import warn_of_chances, warn_of_few_taxa
from ..roots.families import Family, Translation, combined_distances, families_of
from ..roots.losses import LossTest, Separation
from ..roots.overlaps import Overlaps, Test, bits_of, connected, overlaps_of
from ..roots.resolving import resolved
from ..roots.rooting import Arc, Rooted, rooted
from ..roots.skeleton import Skeleton
from ..roots.table_search import is_too_sparse
from ..roots.workbench import Effort, Workbench, typical_distance
from ..systems.system import System
from ..taxa import spelled_set
from .fitting import Conflict, Fit, Fitting, uncounted_fit
from .from_distances import effort_of, warn_if_spent
from .trust import Trust

_MOST_ON_AN_ARC = 20


def fit_of_families(
    genes: Mapping[str, Network | System],
    fitting: Fitting,
    translation: Translation = list,
    progress: Progress = silent,
) -> Fit:
    fitting._check_for_families()
    effort = effort_of(fitting, progress)
    taxa, families = families_of(genes, translation)
    if not families:
        raise InputError("no gene links two taxa, so there is nothing to reconstruct")
    if any(isinstance(gene, Network) and gene.weight is not None for gene in genes.values()):
        notices.warn("some trees have a weight, but each gene family counts once")

    test = _loss_test(len(taxa), families, effort)
    most_roots = fitting.max_roots or len(taxa)
    overlaps = overlaps_of(
        len(taxa), families, test, most_roots, lambda: progress("comparing the families", 0)
    )
    left_out = {*overlaps.cyclic, *overlaps.strays}
    distances = combined_distances(len(taxa), families, left_out)
    kept = {
        family.name: bits_of(family.taxa)
        for number, family in sorted(enumerate(families), key=lambda each: -len(each[1].taxa))
        if number not in left_out
    }
    fits = []
    for members, skeleton in connected(overlaps.root_sets):
        labels = [taxa[member] for member in members]
        table = distances[np.ix_(members, members)]
        if is_too_sparse(table < np.inf, skeleton):
            notices.warn(f"too few hits link {spelled_set(labels, 3)}, so they are in no network")
            continue
        result = rooted(resolved(skeleton, table, effort), labels, typical_distance(table))
        fits.append(_Evidence(result, skeleton, members, kept, test).fit())
    if not fits:
        raise InputError("too few pairs have a hit in any gene to say how the taxa are related")
    warn_if_spent(effort)

    placed = {taxon for fit in fits for taxon in fit.network.taxa}
    unplaced = [taxon for taxon in taxa if taxon not in placed]
    _warn(overlaps, taxa, len(fits), unplaced)
    fits[0] = replace(fits[0], conflicts=_conflicts(overlaps, families, taxa))
    return replace(fits[0], groups=fits, unrelated=unplaced)


def _loss_test(taxa: int, families: list[Family], effort: Effort) -> Test:
    """The test needs a tree of all the taxa, which is fitted only if a root is in question."""

    @cache
    def loss_test() -> LossTest:
        # Half of the time is kept for the network itself.
        deadline = (time.monotonic() + effort.deadline) / 2
        beyond_single_hits = [family for family in families if len(family.taxa) > 2]
        distances = combined_distances(taxa, beyond_single_hits, set())
        return LossTest(Workbench(distances, None, replace(effort, deadline=deadline)))

    return lambda first, second, shared: loss_test().separation(first, second, shared)


def _conflicts(overlaps: Overlaps, families: list[Family], taxa: Sequence[str]) -> list[Conflict]:
    def conflict(number: int, reason: str) -> Conflict:
        family = families[number]
        return Conflict(family.name, reason, [taxa[taxon] for taxon in family.taxa])

    cyclic = [conflict(number, "cycle") for number in overlaps.cyclic]
    return cyclic + [conflict(number, "single hit") for number in overlaps.strays]


def _warn(overlaps: Overlaps, taxa: Sequence[str], networks: int, unplaced: list[str]) -> None:
    if overlaps.merged:
        lacking = sorted({taxon for bits in overlaps.merged for taxon in bit_positions(bits)})
        notices.warn(
            f"{spelled_set([taxa[taxon] for taxon in lacking])} have no family in common with "
            "some other taxa, but they lie scattered among the rest. That was taken for lost "
            "genes, and not for a further root"
        )
    if networks > 1:
        notices.warn(f"the taxa fall into {networks:,} unrelated groups, each with its own network")
    if unplaced:
        notices.warn(f"taxa that no family places are in no network: {spelled_set(unplaced)}")


class _Evidence:
    """The families that carry each root and hybrid of one network.

    Sets of taxa are bits here, numbered among the taxa of all genes.
    """

    def __init__(
        self, result: Rooted, skeleton: Skeleton, members: Ints, kept: dict[str, int], test: Test
    ) -> None:
        self._result = result
        self._skeleton = skeleton
        self._members = members
        self._kept = kept
        self._test = test
        network = result.network
        self._names = names_as_written(network) if network.hybrids else {}
        self._below = [1 << int(member) for member in members]
        for children in network.children[len(members) :]:
            self._below.append(sum(self._below[child] for child in children))  # they are disjoint
        self._part_of = {self._widened(taxa): part for part, taxa in enumerate(skeleton.taxa)}

    def fit(self) -> Fit:
        network = self._result.network
        roots = len(network.roots)
        verdict = "The families give no reason for a second root."
        if roots > 1:
            verdict = f"The overlaps of the families call for {roots} roots."
        self._warn_of_few_taxa()
        labels = {
            (parent, hybrid): {"families": _listed(self._along((parent, hybrid)))}
            for hybrid in network.hybrids
            for parent in network.parents[hybrid]
        }
        ratings = [self._rating(vertex, name) for vertex, name in self._names.items()]
        warn_of_chances([rating.chance or 0 for rating in ratings])
        return uncounted_fit(
            self._result.annotated(labels), heuristic=True, trust=ratings, verdict=verdict
        )

    def _widened(self, taxa: int) -> int:
        """Number a set of the skeleton's taxa among the taxa of all genes."""
        return bits_of(self._members[bit_positions(taxa)])

    def _along(self, arc: Arc) -> list[str]:
        """Name the families that the taxa below a hybrid share with the side of one parent."""
        parent, hybrid = arc
        below = self._below[hybrid]
        relatives = 0
        for root in self._roots_above(parent):
            relatives |= self._below[root] & ~below
        return [name for name, taxa in self._kept.items() if taxa & below and taxa & relatives]

    def _roots_above(self, vertex: int) -> list[int]:
        below = self._below[vertex]
        roots = self._result.network.roots
        return [
            root for root in self._names if root in roots and self._below[root] & below == below
        ]

    def _by_parent(self, vertex: int) -> dict[str, list[str]]:
        """Give the families from each parent, which is known by the names of its roots."""
        by_parent = {}
        for parent in self._result.network.parents[vertex]:
            roots = " and ".join(self._names[root] for root in self._roots_above(parent))
            by_parent[roots] = self._along((parent, vertex))
        return dict(sorted(by_parent.items()))

    def _rating(self, vertex: int, name: str) -> Trust:
        network = self._result.network
        part = self._part_of[self._below[vertex]]
        by_parent = self._by_parent(vertex)
        if by_parent:
            families = [family for families in by_parent.values() for family in families]
            separations = self._separations(part, None)
        else:
            families = self._only_under(vertex)
            children = self._skeleton.children[part]
            separations = [each for child in children for each in self._separations(child, part)]
        below = network.leaves_below(vertex)
        return Trust(
            kind="hybrid" if by_parent else "root",
            name=name,
            taxa=[taxon for taxon in network.taxa if taxon in below],
            worse=min(map(len, by_parent.values() or [families])),
            counts={"families": len(families)},
            chance=max(separation.chance for separation in separations),
            families=families,
            families_by_parent=by_parent,
        )

    def _only_under(self, root: int) -> list[str]:
        """Name the families that no other root could hold."""
        others = [self._below[other] for other in self._result.network.roots if other != root]
        return [
            name
            for name, taxa in self._kept.items()
            if not taxa & ~self._below[root] and all(taxa & ~other for other in others)
        ]

    def _separations(self, part: int, involved: int | None) -> list[Separation]:
        """Test the sides of each two parents of a part, or only the pairs with one `involved`."""
        skeleton = self._skeleton
        shared = self._widened(skeleton.taxa[part])
        sides = {
            parent: self._widened(skeleton.relatives(parent)) ^ shared
            for parent in skeleton.parents[part]
        }
        return [
            self._test(sides[first], sides[second], shared)
            for first, second in combinations(sides, 2)
            if involved in (None, first, second)
        ]

    def _warn_of_few_taxa(self) -> None:
        skeleton = self._skeleton
        taxa = self._result.network.taxa
        sides = links = 0
        for part, parents in enumerate(skeleton.parents):
            if skeleton.taxa[part].bit_count() == 1:
                links |= skeleton.taxa[part]
            for parent in parents:
                side = skeleton.side(parent, part)
                sides |= side if side.bit_count() <= 2 else 0
        warn_of_few_taxa(*([taxa[leaf] for leaf in bit_positions(bits)] for bits in (sides, links)))


def _listed(families: list[str]) -> str:
    listed = ", ".join(families[:_MOST_ON_AN_ARC])
    more = len(families) - _MOST_ON_AN_ARC
    return f"{listed} and {more:,} more" if more > 0 else listed

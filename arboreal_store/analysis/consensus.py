"""The network of the clusters or splits that a collection agrees on.

Here a *set* is a cluster or a split, and is known by its number in a `Tally`.
"""

from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from operator import xor
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import notices
from ..errors import InputError
from ..options.summarising import ConsensusOptions
from ..phylo.arrays import Ints, Mask, run_starts
from ..phylo.model.network import Network, cluster_bits, network_from_clusters
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .clades import Clade, Dates, described
from .listing import restored
from .overlapping import kept_sets, nested
from .sample import Graphs, NetworkSet
from .sides import SetCodes

if TYPE_CHECKING:
    from .tally import Tally

_FEWEST_TAXA = 3


@dataclass(frozen=True)
class Consensus:
    """A stored consensus, as `Store.consensus` gives it.

    Attributes
    ----------
    job : int
        The number of the job that made the consensus.
    name : str
        The name of the new record.
    newick : str
        The consensus in Newick format, with the frequencies or local posteriors as its supports.
    method : str
        The method: "majority", "strict", "greedy", "mcc", "hipstr", "median" or "quartet".
    by : str
        "clusters" if clades were counted, so that the root matters, or "splits" if it does not.
    networks : int
        The number of trees or networks that the consensus summarises.
    clades : list of Clade
        The clades or splits of the consensus, best supported first.
    lengths : str or None
        "heights" if the consensus is dated, so that its branch lengths are differences between
        heights. "mean" if they are the mean lengths of the branches, "coalescent" if they are in
        coalescent units, and None if it has none.
    heights : str or None
        How the heights of a dated consensus were summarised: "mean", "median" or "ca".
    tips : str or None
        Why the trees were taken for time trees: their tips are "level", or they are "dated". It is
        None if the consensus is not dated, or only because `heights` asked for it.
    root_height : float or None
        In a dated consensus, how much older the root is than the youngest tip.
    root_height_hpd : list of float or None
        The two ends of the shortest interval that holds 95% of the root's heights in the trees.
    score : float or None
        For a species tree by quartets, the number of the records' quartets that it has. A record
        counts by its weight, but the quartets are not weighed, so scores can always be compared.
    score_share : float or None
        `score` as a share of all the quartets that the records resolve, from 0 to 1.
    weighted_score : float or None
        The weight of the quartets that `score` counts, if they were weighed.
    outgroup : list of str or None
        The taxa on which a species tree was rooted, if it was.
    weigh : str or None
        What the quartets were weighed by: "none", "support", "length" or "both".
    support_scale : str or None
        The scale on which supports were read: "percent", "fraction" or "abayes".

    Examples
    --------
    >>> store = arb.Store("majority.db")
    >>> first = store.add("first", arb.parse("(((Human,Chimp),Gorilla),Orangutan);"), "apes")
    >>> second = store.add("second", arb.parse("(((Human,Gorilla),Chimp),Orangutan);"), "apes")
    >>> consensus = store.consensus("apes", "majority")
    >>> [(sorted(clade.taxa), clade.frequency) for clade in consensus.clades]
    [(['Chimp', 'Gorilla', 'Human'], 1.0)]
    """

    job: int
    name: str
    newick: str
    method: str
    by: str
    networks: int
    clades: list[Clade] = field(default_factory=list, repr=False)
    lengths: str | None = None
    heights: str | None = None
    tips: str | None = None
    root_height: float | None = None
    root_height_hpd: list[float] | None = None
    score: float | None = None
    score_share: float | None = None
    weighted_score: float | None = None
    outgroup: list[str] | None = None
    weigh: str | None = None
    support_scale: str | None = None

    @staticmethod
    def _from_json(result: dict[str, Any]) -> dict[str, Any]:
        return restored(result)


class Agreement(NamedTuple):
    """A consensus before it is stored."""

    network: Network
    clades: list[Clade]
    dates: Dates | None

    def about_lengths(self) -> dict[str, Any]:
        """Give the fields of `Consensus` that say where its branch lengths come from."""
        if self.dates is None:
            return {"lengths": "mean" if "length" in self.network._graph.arc_data else None}
        (root,) = self.network.roots
        return {
            "lengths": "heights",
            "heights": self.dates.summary,
            "tips": self.dates.tips,
            "root_height": self.dates.heights[root],
            "root_height_hpd": self.dates.intervals[root],
        }


def consensus(
    sample: NetworkSet, graphs: Graphs, options: ConsensusOptions, progress: Progress
) -> Agreement:
    from .dating import dates_of
    from .lengths import mean_lengths
    from .tally import Tally

    if options.method == "median":
        return _median(sample, graphs, options, progress)
    if options.method == "hipstr" and not sample.trees:
        raise InputError(
            "the method hipstr is only for trees, and there are networks with hybrids; use "
            "--method mcc or --method greedy"
        )
    _check_taxa(sample, options)
    taxa = sample.shared_taxa
    labels = [sample.labels[id] for id in taxa.tolist()]
    tally = Tally(sample, taxa, progress)
    candidates, certain = _candidates(sample, tally, options)
    most_sets = len(taxa) - (2 if sample.rooted else 3)  # as in a fully resolved tree
    if sample.trees:
        network, frequencies = _join_trees(tally, candidates, certain, labels, most_sets, progress)
    else:
        kept = kept_sets(candidates, tally.frequencies, certain, tally.bits, most_sets)
        network, frequencies = _join_networks(sample, kept, labels)
    taxa_of_leaves = taxa[_leaf_positions(network, labels)]
    dates = dates_of(sample, graphs, network, taxa_of_leaves, options, progress)
    if dates:
        lengths = dates.lengths
    else:
        lengths = mean_lengths(sample, graphs, network, taxa_of_leaves, progress)
    network, clades = described(network, frequencies, lengths, rooted=sample.rooted, dates=dates)
    return Agreement(network, clades, dates)


def _median(
    sample: NetworkSet, graphs: Graphs, options: ConsensusOptions, progress: Progress
) -> Agreement:
    from .dating import dates_of
    from .median import median

    network, clades = median(sample, graphs, options.seed, progress)
    labels = [sample.labels[id] for id in sample.all_taxa.tolist()]
    taxa_of_leaves = sample.all_taxa[_leaf_positions(network, labels)]
    dates = dates_of(sample, graphs, network, taxa_of_leaves, options, progress)
    if dates:
        # The median is described anew, so the vertex of each clade is found again by its taxa.
        set_codes = SetCodes(network)
        codes = set_codes.of_vertices(network.children)
        vertex_of = {code: vertex for vertex, code in enumerate(codes)}
        frequencies = {
            vertex_of[set_codes.of_taxa(clade.taxa)]: clade.frequency
            for clade in clades
            if clade.frequency is not None
        }
        network, clades = described(network, frequencies, dates.lengths, rooted=True, dates=dates)
    return Agreement(network, clades, dates)


def _candidates(sample: NetworkSet, tally: "Tally", options: ConsensusOptions) -> tuple[Ints, Mask]:
    """Give the sets in the order in which they are tried, and which of them are certain to stay.

    Of equally frequent sets, the one that occurs first is tried first.
    """
    from .hipstr import best_subtrees

    if options.method == "mcc":
        candidates = np.sort(tally.most_credible())
        return candidates, np.ones(len(candidates), bool)
    if options.method == "hipstr":
        candidates = best_subtrees(tally, sample.weights > 0, len(sample.shared_taxa))
        return candidates, np.ones(len(candidates), bool)
    frequencies = tally.frequencies
    threshold = options.threshold
    if threshold is None:
        threshold = {"strict": 1.0, "greedy": 0.0, "majority": None}[options.method]
    if threshold is None:
        is_candidate = frequencies > 0.5
    else:
        is_candidate = (frequencies >= threshold) & (frequencies > 0)
    candidates = np.flatnonzero(is_candidate)
    candidates = candidates[np.argsort(-frequencies[candidates], kind="stable")]
    return candidates, frequencies[candidates] > 0.5


def _join_trees(
    tally: "Tally",
    candidates: Ints,
    certain: Mask,
    labels: list[str],
    most_sets: int,
    progress: Progress,
) -> tuple[Network, dict[int, float]]:
    """Build the consensus of trees, and give the frequency of each of its vertices.

    The sets of one tree fit with each other, so consecutive candidates that come from the same
    tree are tried in one pass. Sorting the certain ones by number brings such sets together.
    """
    from .growing import GrowingTree

    candidates = np.concatenate((np.sort(candidates[certain]), candidates[~certain]))
    members, positions = tally.first_occurrences(candidates)
    bounds = np.append(run_starts(members), len(candidates))
    tree = GrowingTree(len(labels))
    for start, stop in pairwise(bounds.tolist()):
        if len(tree.frequencies) >= most_sets:
            break
        progress("joining", start / len(candidates))
        order, runs = tally.runs(int(members[start]))
        tree.add(order, runs[positions[start:stop]], tally.frequencies[candidates[start:stop]])
    clusters, frequencies = tree.clusters()
    network = network_from_clusters(labels, clusters)

    # The network has numbered its vertices anew, so they are found again by their taxa.
    set_codes = SetCodes(network)
    codes = [set_codes.of_taxa([label]) for label in labels]
    for children in clusters[:-1]:  # the last is the root
        codes.append(reduce(xor, (codes[child] for child in children)))
    by_code = dict(zip(codes[len(labels) :], frequencies, strict=True))
    vertices = enumerate(set_codes.of_vertices(network.children))
    return network, {vertex: by_code[code] for vertex, code in vertices if code in by_code}


def _join_networks(
    sample: NetworkSet, kept: dict[int, float], labels: list[str]
) -> tuple[Network, dict[int, float]]:
    """Build a network from sets that may overlap, and give the frequency of each vertex."""
    most_have_one_root = sample.weights @ (sample.roots == 1) > sample.weights.sum() / 2
    one_root = not sample.rooted or most_have_one_root
    network = network_from_clusters(labels, nested(list(kept), len(labels), one_root))
    below = cluster_bits(network, _leaf_positions(network, labels))
    frequencies = {
        vertex: kept[bits]
        for vertex, bits in enumerate(below)
        if bits in kept and len(network.children[vertex]) > 1
    }
    return network, frequencies


def _leaf_positions(network: Network, labels: list[str]) -> list[int]:
    """Find each leaf of the network among the labels."""
    position_of = {taxon_key(label): position for position, label in enumerate(labels)}
    return [position_of[key] for key in network._keys]


def _check_taxa(sample: NetworkSet, options: ConsensusOptions) -> None:
    """Refuse networks that differ in their taxa, unless they are to be cut to the shared ones."""
    if not sample.patchy:
        return
    unshared_ids = np.setdiff1d(sample.all_taxa, sample.shared_taxa).tolist()
    unshared = spelled_set(sorted(sample.labels[id] for id in unshared_ids))
    enough_are_shared = len(sample.shared_taxa) >= _FEWEST_TAXA
    if options.taxa != "all" and enough_are_shared:
        notices.warn(f"left out the taxa {unshared}, which some of the networks lack")
        return
    method = "median" if sample.hybrids.any() else "quartet"
    advice = f"use --method {method} for the best fit on all {len(sample.all_taxa):,} taxa"
    if enough_are_shared:
        advice += f", or --taxa shared for the {len(sample.shared_taxa):,} taxa that all have"
    raise InputError(
        f"the networks differ in their taxa (some lack {unshared}), so a majority of their "
        f"{'clades' if sample.rooted else 'splits'} has no meaning; {advice}"
    )

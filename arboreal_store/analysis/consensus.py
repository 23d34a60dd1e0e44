"""The network of the clusters or splits that a collection agrees on."""

from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from operator import xor
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import notices
from ..errors import InputError
from ..options.summarising import ConsensusOptions
from ..phylo.arrays import Ints, Mask, run_starts
from ..phylo.model.network import Network, cluster_bits, network_from_clusters
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .clades import Clade, described
from .listing import restored
from .overlapping import kept_sets, nested
from .sample import Graphs, NetworkSet
from .sides import SetCodes

if TYPE_CHECKING:
    from .tally import Tally


@dataclass(frozen=True)
class Consensus:
    """What was stored as `name`, from so many `networks`."""

    job: int
    name: str
    newick: str
    method: str
    by: str
    networks: int
    clades: list[Clade] = field(default_factory=list, repr=False)

    @staticmethod
    def _from_json(result: dict[str, Any]) -> dict[str, Any]:
        return restored(result)


def consensus(
    sample: NetworkSet, graphs: Graphs, options: ConsensusOptions, progress: Progress
) -> tuple[Network, list[Clade]]:
    from .lengths import mean_lengths
    from .median import median
    from .tally import Tally

    if options.method == "median":
        return median(sample, graphs, options.seed, progress)
    taxa = _common_taxa(sample, options)
    labels = [sample.labels[id] for id in taxa.tolist()]
    tally = Tally(sample, taxa, progress)
    numbers, certain = _candidates(tally, options)
    most_sets = len(taxa) - (2 if sample.rooted else 3)
    if sample.trees:
        network, shares = _of_trees(tally, numbers, certain, labels, most_sets, progress)
    else:
        kept = kept_sets(numbers, tally.frequencies, certain, tally.bits, most_sets)
        network, shares = _of_networks(sample, kept, labels)
    ids = taxa[_places(network, labels)]
    lengths = mean_lengths(sample, graphs, network, ids, progress)
    return described(network, shares, lengths, rooted=sample.rooted)


def _candidates(tally: "Tally", options: ConsensusOptions) -> tuple[Ints, Mask]:
    """The sets in the order in which they are tried, and which stay whatever came before.

    Of equally frequent sets, the one that occurs first is tried first.
    """
    frequencies = tally.frequencies
    if options.method == "mcc":
        numbers = np.sort(tally.most_credible())
        return numbers, np.ones(len(numbers), bool)
    usual = {"strict": 1.0, "greedy": 0.0, "majority": None}[options.method]
    least = usual if options.threshold is None else options.threshold
    wanted = frequencies > 0.5 if least is None else (frequencies >= least) & (frequencies > 0)
    numbers = np.flatnonzero(wanted)
    numbers = numbers[np.argsort(-frequencies[numbers], kind="stable")]
    return numbers, frequencies[numbers] > 0.5


def _of_trees(
    tally: "Tally",
    numbers: Ints,
    certain: Mask,
    labels: list[str],
    most_sets: int,
    progress: Progress,
) -> tuple[Network, dict[int, float]]:
    """The sets of one tree fit with each other, so a stretch of them is tried in one pass."""
    from .growing import GrowingTree

    numbers = np.concatenate((np.sort(numbers[certain]), numbers[~certain]))
    members, places = tally.first_occurrences(numbers)
    bounds = np.append(run_starts(members), len(numbers))
    tree = GrowingTree(len(labels))
    for start, stop in pairwise(bounds.tolist()):
        if len(tree.shares) >= most_sets:
            break
        progress("joining", start / len(numbers))
        order, runs = tally.runs(int(members[start]))
        tree.add(order, runs[places[start:stop]], tally.frequencies[numbers[start:stop]])
    clusters, shares = tree.clusters()
    network = network_from_clusters(labels, clusters)

    # The network has numbered its vertices anew, so they are found again by their taxa.
    set_codes = SetCodes(network)
    codes = [set_codes.of_taxa([label]) for label in labels]
    for children in clusters[:-1]:
        codes.append(reduce(xor, (codes[child] for child in children)))
    by_code = dict(zip(codes[len(labels) :], shares, strict=True))
    vertices = enumerate(set_codes.of_vertices(network.children))
    return network, {vertex: by_code[code] for vertex, code in vertices if code in by_code}


def _of_networks(
    sample: NetworkSet, kept: dict[int, float], labels: list[str]
) -> tuple[Network, dict[int, float]]:
    one_root = not sample.rooted or sample.weights @ (sample.roots == 1) > sample.weights.sum() / 2
    network = network_from_clusters(labels, nested(list(kept), len(labels), one_root))
    sets = cluster_bits(network, _places(network, labels))
    return network, {
        vertex: kept[bits]
        for vertex, bits in enumerate(sets)
        if bits in kept and len(network.children[vertex]) > 1
    }


def _places(network: Network, labels: list[str]) -> list[int]:
    """Of the network's leaves among the labels."""
    place = {taxon_key(label): at for at, label in enumerate(labels)}
    return [place[key] for key in network._keys]


def _common_taxa(sample: NetworkSet, options: ConsensusOptions) -> Ints:
    every, common = sample.coverage
    patchy = spelled_set(sorted(sample.labels[id] for id in np.setdiff1d(every, common).tolist()))
    if sample.patchy and (options.taxa == "all" or len(common) < 3):
        cut = f", or --taxa shared for the {len(common):,} that all have" * (len(common) > 2)
        raise InputError(
            f"the networks differ in their taxa (some lack {patchy}), so a majority of their "
            f"{'clusters' if sample.rooted else 'splits'} has no meaning; use --method median for "
            f"the best fit on all {len(every):,} taxa{cut}"
        )
    if sample.patchy:
        notices.warn(f"left out the taxa {patchy}, which some of the networks lack")
    return common

"""The network of the clusters or splits that a collection agrees on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from .. import notices
from ..errors import InputError, UsageError
from ..phylo.arrays import Ints, bit_positions
from ..phylo.network import Network, annotated, cluster_bits, network_from_clusters
from ..phylo.normalise import pieces
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .sample import By, Graphs, Sample, check_by, seeded

Method = Literal["majority", "strict", "greedy", "mcc", "median"]


@dataclass(frozen=True)
class Agreeing:
    """The choices of a consensus, as `Store.consensus` takes them and a job stores them."""

    method: Method = "majority"
    threshold: float | None = None
    by: By | None = None
    taxa: Literal["all", "shared"] = "all"
    seed: int = 0

    def __post_init__(self) -> None:
        check_by(self.by), seeded(self.seed)  # type: ignore[func-returns-value]
        if self.method not in get_args(Method):
            raise UsageError(
                f"--method is one of {', '.join(get_args(Method))}, not {self.method!r}"
            )
        if self.threshold is not None and self.method not in ("majority", "greedy"):
            raise UsageError(f"the method {self.method} has no --threshold")
        if not 0 <= (self.threshold or 0) <= 1:
            raise UsageError("--threshold is a share from 0 to 1, such as 0.75 or 75%")
        if self.taxa not in ("all", "shared") or (self.taxa, self.method) == ("shared", "median"):
            raise UsageError("--taxa is all or shared, and a median is always on all")


@dataclass(frozen=True)
class Clade:
    """A cluster, or the smaller side of a split, with the mean `length` of the arc above it."""

    taxa: list[str]
    frequency: float | None
    length: float | None = None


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


def consensus(
    sample: Sample, graphs: Graphs, agreeing: Agreeing, progress: Progress
) -> tuple[Network, list[Clade]]:
    from .lengths import mean_lengths
    from .median import median
    from .tally import Tally

    if agreeing.method == "median":
        return median(sample, graphs, agreeing.seed, progress)
    taxa = _common_taxa(sample, agreeing)
    tally, single = Tally(sample, taxa, progress), not sample.rooted or not sample.hybrids.any()
    if agreeing.method == "mcc":
        numbers = tally.most_credible().tolist()
        chosen = {tally.bits(number): tally.frequencies[number] for number in numbers}
    else:
        chosen = _frequent(tally.frequencies, tally.bits, len(taxa) - (not sample.rooted), agreeing)
    one_root = single or sample.weights @ (sample.roots == 1) > sample.weights.sum() / 2
    labels = [sample.labels[id] for id in taxa.tolist()]
    network = network_from_clusters(labels, _nested(list(chosen), len(taxa), one_root))
    place = {taxon_key(label): at for at, label in enumerate(labels)}
    order = [place[key] for key in network._keys]
    ids, sets = taxa[order], cluster_bits(network, order)
    lengths = mean_lengths(sample, graphs, network, ids, progress)
    shares = {v: float(chosen[own]) for v, own in enumerate(sets) if own in chosen}
    shares = {v: share for v, share in shares.items() if len(network.children[v]) > 1}
    return described(network, shares, lengths, rooted=sample.rooted)


def described(
    network: Network, shares: dict[int, float], lengths: dict[int, float], *, rooted: bool
) -> tuple[Network, list[Clade]]:
    arcs = {
        arc: {"length": f"{lengths[arc[1]]:.8g}"} for arc in network.arcs() if arc[1] in lengths
    }
    names = {vertex: f"{share:.6g}" for vertex, share in shares.items()}
    sets = cluster_bits(network)
    clades = [
        Clade(side(network, sets[vertex], rooted=rooted), share, lengths.get(vertex))
        for vertex, share in sorted(shares.items(), key=lambda own: (-own[1], own[0]))
    ]
    return annotated(network, names, arcs, rooted=rooted), clades


def side(network: Network, bits: int, *, rooted: bool) -> list[str]:
    """The taxa of a cluster; or of a split the smaller side, or else the one with the first."""
    leaves = len(network.taxa)
    if not rooted and 2 * bits.bit_count() + (not bits & 1) > leaves:
        bits ^= (1 << leaves) - 1
    return [network.taxa[leaf] for leaf in bit_positions(bits).tolist()]


def _common_taxa(sample: Sample, agreeing: Agreeing) -> Ints:
    every, common = sample.coverage
    patchy = spelled_set(sorted(sample.labels[id] for id in np.setdiff1d(every, common).tolist()))
    if sample.patchy and (agreeing.taxa == "all" or len(common) < 3):
        cut = f", or --taxa shared for the {len(common):,} that all have" * (len(common) > 2)
        raise InputError(
            f"the networks differ in their taxa (some lack {patchy}), so a majority of their "
            f"{'clusters' if sample.rooted else 'splits'} has no meaning; use --method median for "
            f"the best fit on all {len(every):,} taxa{cut}"
        )
    if sample.patchy:
        notices.warn(f"left out the taxa {patchy}, which some of the networks lack")
    return common


def _frequent(
    frequencies: np.ndarray, bits: Callable[[int], int], leaves: int, agreeing: Agreeing
) -> dict[int, float]:
    """A set that more than half have always stays. A rarer one must fit with all before it."""
    usual = {"strict": 1.0, "greedy": 0.0, "majority": None}[agreeing.method]
    least = usual if agreeing.threshold is None else agreeing.threshold
    wanted = frequencies > 0.5 if least is None else (frequencies >= least) & (frequencies > 0)
    numbers, chosen = np.flatnonzero(wanted), dict[int, float]()
    for number in numbers[np.argsort(-frequencies[numbers], kind="stable")].tolist():
        if frequencies[number] <= 0.5 and len(chosen) >= leaves - 2:
            break
        own = bits(number)
        if frequencies[number] > 0.5 or all(own & other in (0, own, other) for other in chosen):
            chosen[own] = frequencies[number]
    return chosen


def _nested(sets: list[int], leaves: int, one_root: bool) -> list[list[int]]:
    """The children of each set are the greatest sets within it. Overlapping ones give hybrids."""
    whole, sets = (1 << leaves) - 1, sorted(sets, key=int.bit_count)
    every, clusters = [1 << leaf for leaf in range(leaves)], list[list[int]]()
    tops, overlapping = np.arange(leaves), False

    def add(own: int) -> None:
        nonlocal overlapping
        members = bit_positions(own)
        children = np.unique(tops[members]).tolist()
        if overlapping := overlapping or any(every[child] & ~own for child in children):
            children = []
            for vertex in range(len(every) - 1, -1, -1):
                if not every[vertex] & ~own and all(every[vertex] & ~every[c] for c in children):
                    children.append(vertex)
        tops[members] = len(every)
        every.append(own)
        clusters.append(children)

    for own in sets:
        add(own)
    arcs = ((tail, head) for tail, below in enumerate(clusters, leaves) for head in below)
    if one_root or any(pieces(len(every), arcs)):
        if not one_root:
            notices.warn("the clusters that are left fall apart, so one root was put above them")
        add(whole)
    return clusters

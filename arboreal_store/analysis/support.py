"""How many networks of a collection have each edge, cluster or hybrid of a reference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from .. import notices
from ..errors import NotFoundError
from ..phylo.annotations import inner_label
from ..phylo.arrays import Floats, Ints
from ..phylo.attributes import Attributes
from ..phylo.fit.objective import tidy
from ..phylo.metrics.shapes import disjoint_clusters
from ..phylo.network import Network, cluster_bits, network_of
from ..phylo.pack import pack_one
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .consensus import side
from .sample import Graphs, Sample

VERDICTS = "undecided", "other", "concordant", "first_alternative", "second_alternative"
_CELLS_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class Support:
    """A `split` is given by the `taxa` of its smaller side, a `cluster` or `hybrid` by those below.

    Counts are sums of weights. `concordance` is `concordant` over `decisive`. An edge between two
    vertices with three branches has two other resolutions, whose sets are in `alternatives`.
    `records` has the names behind each count, where they were asked for.
    """

    kind: Literal["split", "cluster", "hybrid"]
    taxa: list[str]
    decisive: float
    concordant: float
    concordance: float | None
    first_alternative: float | None = None
    second_alternative: float | None = None
    alternatives: list[list[str]] = field(default_factory=list, repr=False)
    records: dict[str, list[str]] | None = field(default=None, repr=False)


class Questions:
    """The `edges` of a reference as the kernel takes them, and their `sets` as bits."""

    def __init__(self, reference: Network, *, rooted: bool) -> None:
        self.reference, self.rooted, self.blocks = reference, rooted, disjoint_clusters(reference)
        leaves = len(reference.taxa)
        children: list[Sequence[int]] = [*[()] * leaves, *self.blocks.clusters()]
        self.below = [1 << leaf for leaf in range(leaves)]
        for own in children[leaves:]:
            self.below.append(sum(self.below[child] for child in own))
        parent = {child: vertex for vertex, own in enumerate(children) for child in own}
        whole, rows = (1 << leaves) - 1, dict[int, list[int]]()
        for vertex in range(leaves, len(children)):
            if (bits := self.below[vertex]).bit_count() >= leaves - (not rooted):
                continue
            row = [vertex, -1, -1, -1, -1, 1]
            if not reference.hybrids:
                row[1] = parent[vertex]
                others = [other for other in children[row[1]] if other != vertex]
                beyond = row[1] in parent or rooted
                if not beyond and len(others) == 1:
                    row[1], row[5], others = others[0], 0, list(children[others[0]])
                if len(children[vertex]) == 2 and len(others) + beyond == 2:
                    row[2:5] = *children[vertex], others[0]
            rows.setdefault(bits if rooted else min(bits, bits ^ whole), row)
        self.edges = np.array(list(rows.values()), np.int64).reshape(-1, 6)
        self.sets = [self.below[row[0]] for row in rows.values()]


def counts(sample: Sample, questions: Questions, progress: Progress) -> Floats:
    """For each edge, the weight of each verdict."""
    sums = np.zeros((len(questions.edges), len(VERDICTS)))
    for members, found in _verdicts(sample, questions, progress):
        for verdict in range(len(VERDICTS)):
            sums[:, verdict] += sample.weights[members] @ (found == verdict)
    return sums


def _verdicts(
    sample: Sample, questions: Questions, progress: Progress
) -> Iterator[tuple[slice, Ints]]:
    from ..phylo.kernels.concordance import verdicts
    from ..phylo.kernels.splits import new_table

    ids = {taxon_key(label): id for id, label in sample.labels.items()}
    taxa = np.array([ids.get(key, 0) for key in questions.blocks.keys], np.int64)
    reference, marks = pack_one(questions.blocks, taxa), np.zeros(max(sample.labels) + 1, np.uint8)
    step = 1 + _CELLS_AT_ONCE // len(taxa)
    for first in range(0, len(sample), step):
        progress("counting", first / len(sample))
        some = sample.pack.select(members := slice(first, first + step))
        tables = new_table(reference), new_table(some)
        yield (
            members,
            verdicts(reference, questions.edges, some, not questions.rooted, tables, marks),
        )


def support(
    sample: Sample,
    graphs: Graphs,
    reference: Network,
    edge: Sequence[str] | None,
    progress: Progress,
) -> list[Support]:
    """With `edge`, only the rows of those taxa, and with their `records`."""
    _warn_of_taxa(sample, reference)
    questions, wanted = Questions(reference, rooted=sample.rooted), None
    whole = (1 << len(reference.taxa)) - 1
    if edge is not None:
        leaves = [leaf for leaf, key in enumerate(reference._keys) if key in map(taxon_key, edge)]
        wanted = sum(1 << leaf for leaf in leaves) * (len(leaves) == len(set(edge)))
        kept = [
            own in (wanted, wanted if sample.rooted else wanted ^ whole) for own in questions.sets
        ]
        questions.edges = questions.edges[kept]
    rows = []
    for own, sums in zip(
        questions.edges.tolist(), counts(sample, questions, progress), strict=True
    ):
        sets = [questions.below[own[0]]]
        sets += [
            questions.below[child] | questions.below[own[4]] for child in own[2:4] if child >= 0
        ]
        taxa, *others = (side(reference, bits, rooted=sample.rooted) for bits in sets)
        row = _row("cluster" if sample.rooted else "split", taxa, sums)
        if others:
            first, second = map(tidy, sums[3:])
            row = replace(
                row, first_alternative=first, second_alternative=second, alternatives=others
            )
        if edge is not None:
            found = np.concatenate([own[:, 0] for _, own in _verdicts(sample, questions, progress)])
            row = replace(row, records=_names(sample, found))
        rows.append(row)
    for taxa, found in _hybrid_verdicts(sample, graphs, reference, wanted):
        row = _row("hybrid", taxa, np.bincount(found, sample.weights, len(VERDICTS)))
        rows.append(row if edge is None else replace(row, records=_names(sample, found)))
    if edge is not None and not rows:
        raise NotFoundError(f"no inner edge of the reference has {spelled_set(edge)} on one side")
    return rows


def _row(kind: Literal["split", "cluster", "hybrid"], taxa: list[str], sums: Floats) -> Support:
    decisive = float(sums[1:].sum())
    return Support(
        kind, taxa, tidy(decisive), tidy(sums[2]), float(sums[2]) / decisive if decisive else None
    )


def _names(sample: Sample, found: Ints) -> dict[str, list[str]]:
    order = *VERDICTS[2:], *VERDICTS[1::-1]
    return {own: sample.select(np.flatnonzero(found == VERDICTS.index(own))).names for own in order}


def _hybrid_verdicts(
    sample: Sample, graphs: Graphs, reference: Network, wanted: int | None
) -> Iterator[tuple[list[str], Ints]]:
    """A network decides if it has a taxon of the clade and one outside, as the reference has."""
    sets = cluster_bits(reference) if reference.hybrids else []
    clades = [
        own for own in dict.fromkeys(sets[v] for v in reference.hybrids) if wanted in (None, own)
    ]
    bit = {key: 1 << leaf for leaf, key in enumerate(reference._keys)}
    found = np.zeros((len(clades), len(sample)), np.int64)
    for member, graph in enumerate(graphs if clades else ()):
        network = network_of(graph)
        common = sum(bit.get(key, 0) for key in network._keys)
        own = {
            sum(bit.get(taxon_key(x), 0) for x in network.leaves_below(v)) for v in network.hybrids
        }
        for at, clade in enumerate(clades):
            found[at, member] = (0 < clade & common < common) * (1 + (clade & common in own))
    for clade, verdicts in zip(clades, found, strict=True):
        yield side(reference, clade, rooted=True), verdicts


def _warn_of_taxa(sample: Sample, reference: Network) -> None:
    theirs = {
        taxon_key(own): own for own in map(sample.labels.get, sample.coverage[0].tolist()) if own
    }
    ours = dict(zip(reference._keys, reference.taxa, strict=True))
    for lacking, side_, others in (
        ("no record has", ours, theirs),
        ("the reference lacks", theirs, ours),
    ):
        if absent := sorted(label for key, label in side_.items() if key not in others):
            notices.warn(f"{lacking} the taxa {spelled_set(absent)}, so they play no part")


def with_supports(reference: Network, rows: Sequence[Support]) -> Network:
    """The reference as it was written, with each row's concordance as the label of its edge.

    Labels that were supports go, and names stay.
    """
    graph, bit = reference._accepted, {key: 1 << at for at, key in enumerate(reference._keys)}
    values: dict[tuple[bool, int], str] = {}
    for row in rows:
        bits = sum(bit.get(taxon_key(label), 0) for label in row.taxa)
        for own in bits, bits ^ sum(bit.values()) * (row.kind == "split"):
            text = "" if row.concordance is None else f"{row.concordance:.4g}"
            values[row.kind == "hybrid", own] = text
    sets, labels, inner = cluster_bits(reference), list(graph.labels), set(graph.tails)
    for written, vertex in Attributes(graph).vertices():
        if written in inner:
            value = values.get((vertex in reference.hybrids, sets[vertex]), "")
            labels[written] = "/".join(filter(None, (inner_label(labels[written]).name, value)))
    arc_data = {name: column for name, column in graph.arc_data.items() if name != "support"}
    return network_of(replace(graph, labels=labels, arc_data=arc_data))

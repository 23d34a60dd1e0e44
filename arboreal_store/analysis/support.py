"""How many networks of a collection have each edge, cluster or hybrid of a reference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from .. import notices
from ..errors import NotFoundError
from ..phylo.arrays import Floats, Ints, bit_positions
from ..phylo.fit.objective import tidy
from ..phylo.graphs.annotations import inner_label
from ..phylo.graphs.attributes import Attributes
from ..phylo.metrics.shapes import disjoint_clusters
from ..phylo.model.network import Network, cluster_bits, network_of
from ..phylo.systems.pack import pack_one
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .listing import listed_on_demand, lister
from .sample import Graphs, NetworkSet
from .shares import share_text
from .sides import SetCodes, Sides, sizes_below

VERDICTS = "undecided", "other", "concordant", "first_alternative", "second_alternative"
_CELLS_AT_ONCE = 1 << 21

Kind = Literal["split", "cluster", "hybrid"]


@listed_on_demand("taxa", "alternatives")
@dataclass(frozen=True)
class Support:
    """A `split` is given by the `taxa` of its smaller side, a `cluster` or `hybrid` by those below.

    Counts are sums of weights. `concordance` is `concordant` over `decisive`. An edge between two
    vertices with three branches has two other resolutions, and `alternatives` has the taxa that
    each of them groups together, in the manner of `taxa`.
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


class ReferenceEdges:
    """The inner `edges` of a reference as `verdicts` takes them, and the `codes` of their sets."""

    def __init__(self, reference: Network, *, rooted: bool) -> None:
        self.reference = reference
        self.rooted = rooted
        self.blocks = disjoint_clusters(reference)
        self.set_codes = SetCodes(reference)
        leaves = len(reference.taxa)
        self._children: list[Sequence[int]] = [*[()] * leaves, *self.blocks.clusters()]
        self._parents = {
            child: vertex for vertex, below in enumerate(self._children) for child in below
        }
        codes = self.set_codes.of_vertices(self._children)
        sizes = sizes_below(self._children)
        rows: dict[int, list[int]] = {}
        for vertex in range(leaves, len(self._children)):
            key = self._either_side(codes[vertex])
            if sizes[vertex] < leaves - (not rooted) and key not in rows:
                rows[key] = self._row(vertex)
        self.edges = np.array(list(rows.values()), np.int64).reshape(-1, 6)
        self.codes = [codes[row[0]] for row in rows.values()]

    def keep_only(self, taxa: Sequence[str]) -> None:
        """The edge that has just these taxa below it, or else above it, if there is one."""
        code = self.set_codes.of_taxa(taxa)
        sides = [code]
        if not (self.rooted and self.reference.hybrids):
            sides.append(code ^ self.set_codes.whole)
        kept = [self.codes.index(side) for side in sides if side in self.codes][:1]
        self.edges = self.edges[kept]
        self.codes = [self.codes[at] for at in kept]

    def taxa(self, edge: int) -> Sequence[str]:
        return self._sides.of(int(self.edges[edge, 0]))

    def alternatives(self, edge: int) -> list[Sequence[str]]:
        """Each joins one branch from below the edge to a branch from above it."""
        _, _, first_child, second_child, sibling, _ = self.edges[edge].tolist()
        if sibling < 0:
            return []
        return [self._sides.of(child, sibling) for child in (first_child, second_child)]

    @cached_property
    def _sides(self) -> Sides:
        return Sides(self.reference, self._children, rooted=self.rooted)

    def _either_side(self, code: int) -> int:
        return code if self.rooted else min(code, code ^ self.set_codes.whole)

    def _row(self, vertex: int) -> list[int]:
        if self.reference.hybrids:
            return [vertex, -1, -1, -1, -1, 1]
        upper = self._parents[vertex]
        goes_on = self.rooted or upper in self._parents  # a root counts as a branch
        # Three tell a polytomy, and a slice keeps a very wide one cheap.
        siblings = [other for other in self._children[upper][:4] if other != vertex]
        through_root = not goes_on and len(siblings) == 1
        if through_root:
            upper = siblings[0]
            siblings = list(self._children[upper])
        resolutions = [-1, -1, -1]
        if len(self._children[vertex]) == 2 and len(siblings) + goes_on == 2:
            resolutions = [*self._children[vertex], siblings[0]]
        return [vertex, upper, *resolutions, int(not through_root)]


def counts(sample: NetworkSet, edges: ReferenceEdges, progress: Progress) -> Floats:
    """For each edge, the weight of each verdict."""
    sums = np.zeros((len(edges.edges), len(VERDICTS)))
    for members, found in _verdicts(sample, edges, progress):
        for verdict in range(len(VERDICTS)):
            sums[:, verdict] += sample.weights[members] @ (found == verdict)
    return sums


def _verdicts(
    sample: NetworkSet, edges: ReferenceEdges, progress: Progress
) -> Iterator[tuple[slice, Ints]]:
    from ..phylo.kernels.splits.concordance import verdicts
    from ..phylo.kernels.splits.shared_splits import new_table

    ids = {taxon_key(label): id for id, label in sample.labels.items()}
    taxa = np.array([ids.get(key, 0) for key in edges.blocks.keys], np.int64)
    reference, marks = pack_one(edges.blocks, taxa), np.zeros(max(sample.labels) + 1, np.uint8)
    step = 1 + _CELLS_AT_ONCE // len(taxa)
    for first in range(0, len(sample), step):
        progress("counting", first / len(sample))
        some = sample.pack.select(members := slice(first, first + step))
        tables = new_table(reference), new_table(some)
        yield (
            members,
            verdicts(reference, edges.edges, some, not edges.rooted, tables, marks),
        )


def support(
    sample: NetworkSet,
    graphs: Graphs,
    reference: Network,
    edge: Sequence[str] | None,
    progress: Progress,
) -> list[Support]:
    """With `edge`, only the rows of those taxa, and with their `records`."""
    _warn_of_taxa(sample, reference)
    edges = ReferenceEdges(reference, rooted=sample.rooted)
    wanted = None
    if edge is not None:
        wanted = {taxon_key(label) for label in edge}
        edges.keep_only(sorted(wanted) if wanted <= set(reference._keys) else [])
    sets = [[edges.taxa(at), *edges.alternatives(at)] for at in range(len(edges.edges))]
    listed = lister([taxa for of_edge in sets for taxa in of_edge])
    records = None
    if edge is not None and sets:
        found = [some[:, 0] for _, some in _verdicts(sample, edges, progress)]
        records = _names(sample, np.concatenate(found))
    rows = []
    kind: Kind = "cluster" if sample.rooted else "split"
    for of_edge, sums in zip(sets, counts(sample, edges, progress).tolist(), strict=True):
        taxa, *alternatives = map(listed, of_edge)
        rows.append(_row(kind, taxa, alternatives, sums, records))
    for taxa, verdicts in _hybrid_verdicts(sample, graphs, reference, wanted):
        sums = np.bincount(verdicts, sample.weights, len(VERDICTS)).tolist()
        records = None if edge is None else _names(sample, verdicts)
        rows.append(_row("hybrid", taxa, [], sums, records))
    if edge is not None and not rows:
        raise NotFoundError(f"no inner edge of the reference has {spelled_set(edge)} on one side")
    return rows


def _row(
    kind: Kind,
    taxa: list[str],
    alternatives: list[list[str]],
    sums: list[float],
    records: dict[str, list[str]] | None,
) -> Support:
    _, other, concordant, first, second = sums
    decisive = other + concordant + first + second
    concordance = concordant / decisive if decisive else None
    shown = _count(decisive), _count(concordant)
    if shown[0] == shown[1] and concordant < decisive:
        shown = decisive, concordant
    return Support(
        kind,
        taxa,
        *shown,
        concordance,
        _count(first) if alternatives else None,
        _count(second) if alternatives else None,
        alternatives,
        records,
    )


def _count(weight: float) -> float:
    """Without the noise of adding weights, but 0 only if it is."""
    return tidy(weight) or (float(f"{weight:.6g}") if weight else 0)


def _names(sample: NetworkSet, found: Ints) -> dict[str, list[str]]:
    order = *VERDICTS[2:], *VERDICTS[1::-1]
    return {own: sample.select(np.flatnonzero(found == VERDICTS.index(own))).names for own in order}


def _hybrid_verdicts(
    sample: NetworkSet, graphs: Graphs, reference: Network, wanted: set[str] | None
) -> Iterator[tuple[list[str], Ints]]:
    """A network decides if it has a taxon of the clade and one outside, as the reference has."""
    sets = cluster_bits(reference) if reference.hybrids else []
    bit = {key: 1 << leaf for leaf, key in enumerate(reference._keys if sets else ())}
    clades = list(dict.fromkeys(sets[hybrid] for hybrid in reference.hybrids))
    if wanted is not None:
        wanted_bits = sum(bit[key] for key in wanted) if wanted <= bit.keys() else 0
        clades = [clade for clade in clades if clade == wanted_bits]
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
        yield [reference.taxa[leaf] for leaf in bit_positions(clade).tolist()], verdicts


def _warn_of_taxa(sample: NetworkSet, reference: Network) -> None:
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
    graph = reference._accepted
    set_codes = SetCodes(reference)
    values: dict[tuple[bool, int], str] = {}
    for row in rows:
        code = set_codes.of_taxa(vars(row)["taxa"])  # which may still be runs
        text = "" if row.concordance is None else share_text(row.concordance, 4)
        values[row.kind == "hybrid", code] = text
        if row.kind == "split":
            values[False, code ^ set_codes.whole] = text
    codes = set_codes.of_vertices(reference.children)
    labels = list(graph.labels)
    inner = set(graph.tails)
    hybrids = set(reference.hybrids)
    for written, vertex in Attributes(graph).vertices():
        if written in inner:
            value = values.get((vertex in hybrids, codes[vertex]), "")
            labels[written] = "/".join(filter(None, (inner_label(labels[written]).name, value)))
    arc_data = {name: column for name, column in graph.arc_data.items() if name != "support"}
    return network_of(replace(graph, labels=labels, arc_data=arc_data))

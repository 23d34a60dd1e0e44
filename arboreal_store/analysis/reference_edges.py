"""The inner edges of a reference, and the verdict of each network of a collection on each edge."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Floats, Ints
from ..phylo.metrics.shapes import disjoint_clusters
from ..phylo.model.network import Network
from ..phylo.systems.pack import Pack, pack_one
from ..phylo.taxa import taxon_key
from ..progress import Progress
from .listing import lister
from .sample import NetworkSet
from .sides import SetCodes, Sides, sizes_below

# The verdicts in the order of their numbers in the kernel, which cannot be imported without Numba.
VERDICTS = "undecided", "other", "concordant", "first_alternative", "second_alternative"
UNDECIDED = VERDICTS.index("undecided")
OTHER = VERDICTS.index("other")
CONCORDANT = VERDICTS.index("concordant")
DECISIVE = slice(OTHER, None)  # every verdict but "undecided"

_CELLS_AT_ONCE = 1 << 21
_NO_VERTEX = -1


class _Edge(NamedTuple):
    """A row of the table of edges that the kernel `verdicts` takes."""

    lower: int
    upper: int = _NO_VERTEX  # without it, the branches around the edge are not looked at
    # The three branches from which the two alternatives are made, if the edge has any.
    first_child: int = _NO_VERTEX
    second_child: int = _NO_VERTEX
    sibling: int = _NO_VERTEX
    upper_is_parent: int = 1  # 0 for the edge through the root of an unrooted tree


class ReferenceEdges:
    """The inner `edges` of a reference as a table, and the `codes` of the sets below them."""

    def __init__(self, reference: Network, *, rooted: bool) -> None:
        self.reference = reference
        self.rooted = rooted
        self.blocks = disjoint_clusters(reference)
        self.set_codes = SetCodes(reference)
        leaves = len(reference.taxa)
        self.children: list[Sequence[int]] = [()] * leaves
        self.children += self.blocks.clusters()
        self._parents = {
            child: vertex for vertex, below in enumerate(self.children) for child in below
        }
        codes = self.set_codes.of_vertices(self.children)
        sizes = sizes_below(self.children)
        # An inner edge has a taxon outside its cluster, or two on the other side of its split.
        largest_size = leaves - 1 if rooted else leaves - 2
        edges: dict[int, _Edge] = {}
        for vertex in range(leaves, len(self.children)):
            key = self._same_for_either_side(codes[vertex])
            if sizes[vertex] <= largest_size and key not in edges:
                edges[key] = self._edge_above(vertex)
        self.edges = np.array(list(edges.values()), np.int64).reshape(-1, len(_Edge._fields))
        self.codes = [codes[edge.lower] for edge in edges.values()]

    def __len__(self) -> int:
        return len(self.edges)

    @property
    def lower_vertices(self) -> Ints:
        return self.edges[:, _Edge._fields.index("lower")].copy()

    def pack_for(self, sample: NetworkSet) -> Pack:
        """Pack the reference with the sample's taxon ids, and 0 for a taxon that no member has."""
        ids = {taxon_key(label): id for id, label in sample.labels.items()}
        taxa = np.array([ids.get(key, 0) for key in self.blocks.keys], np.int64)
        return pack_one(self.blocks, taxa)

    def keep_only(self, taxa: Sequence[str]) -> None:
        """Keep the edge that has just these taxa below it, or else above it, if there is one."""
        code = self.set_codes.of_taxa(taxa)
        sides = [code]
        if not (self.rooted and self.reference.hybrids):
            sides.append(code ^ self.set_codes.whole)
        kept = [self.codes.index(side) for side in sides if side in self.codes][:1]
        self.edges = self.edges[kept]
        self.codes = [self.codes[edge] for edge in kept]

    def ignore_surroundings(self) -> None:
        """Ask only for the set below each edge, and not for its branches or alternatives."""
        for name in "upper", "first_child", "second_child", "sibling":
            self.edges[:, _Edge._fields.index(name)] = _NO_VERTEX

    def taxa(self, edge: int) -> Sequence[str]:
        return self._sides.of(self._row(edge).lower)

    def alternatives(self, edge: int) -> list[Sequence[str]]:
        """Give the other resolutions. Each joins a branch from below the edge to one from above."""
        around = self.around(edge)
        return [self._sides.of(child, around[2]) for child in around[:2]]

    def listed_resolutions(self) -> list[tuple[list[str], list[list[str]]]]:
        """Give the taxa and the alternatives of each edge, in the form that results hold."""
        resolutions = [[self.taxa(edge), *self.alternatives(edge)] for edge in range(len(self))]
        listed = lister([taxa for of_edge in resolutions for taxa in of_edge])
        return [(listed(taxa), list(map(listed, others))) for taxa, *others in resolutions]

    def around(self, edge: int) -> list[int]:
        """Give the two vertices below an edge and one beside it, if it has alternatives."""
        row = self._row(edge)
        return [] if row.sibling == _NO_VERTEX else [row.first_child, row.second_child, row.sibling]

    @cached_property
    def _sides(self) -> Sides:
        return Sides(self.reference, self.children, rooted=self.rooted)

    def _row(self, edge: int) -> _Edge:
        return _Edge._make(self.edges[edge].tolist())

    def _same_for_either_side(self, code: int) -> int:
        return code if self.rooted else min(code, code ^ self.set_codes.whole)

    def _edge_above(self, vertex: int) -> _Edge:
        if self.reference.hybrids:
            return _Edge(vertex)
        upper = self._parents[vertex]
        has_branch_above = self.rooted or upper in self._parents  # a root counts as a branch
        # Three siblings are enough to tell a polytomy, so the slice keeps a very wide one cheap.
        siblings = [other for other in self.children[upper][:4] if other != vertex]
        through_root = not has_branch_above and len(siblings) == 1
        if through_root:
            upper = siblings[0]
            siblings = list(self.children[upper])
        upper_is_parent = int(not through_root)
        children = self.children[vertex]
        branches_at_upper_end = len(siblings) + int(has_branch_above)
        if len(children) == 2 and branches_at_upper_end == 2:
            first_child, second_child = children
            return _Edge(vertex, upper, first_child, second_child, siblings[0], upper_is_parent)
        return _Edge(vertex, upper, upper_is_parent=upper_is_parent)


def verdict_weights(sample: NetworkSet, edges: ReferenceEdges, progress: Progress) -> Floats:
    """Sum the members' weights, in a row for each edge and a column for each verdict."""
    sums = np.zeros((len(edges), len(VERDICTS)))
    for members, verdicts in verdict_batches(sample, edges, progress):
        for verdict in range(len(VERDICTS)):
            sums[:, verdict] += sample.weights[members] @ (verdicts == verdict)
    return sums


def verdict_batches(
    sample: NetworkSet, edges: ReferenceEdges, progress: Progress, batch_size: int | None = None
) -> Iterator[tuple[slice, Ints]]:
    """Yield some members at a time, with a row of verdicts for each and a column for each edge."""
    from ..phylo.kernels.splits.concordance import verdicts
    from ..phylo.kernels.splits.shared_splits import new_table

    reference = edges.pack_for(sample)
    marks = np.zeros(max(sample.labels) + 1, np.uint8)  # the kernel's scratch space
    batch_size = batch_size or 1 + _CELLS_AT_ONCE // len(reference.taxa)
    for start in range(0, len(sample), batch_size):
        progress("counting", start / len(sample))
        members = slice(start, start + batch_size)
        batch = sample.pack.select(members)
        tables = new_table(reference), new_table(batch)
        yield members, verdicts(reference, edges.edges, batch, not edges.rooted, tables, marks)

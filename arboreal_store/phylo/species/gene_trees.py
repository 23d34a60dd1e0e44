"""Gene trees with the lengths and supports that their files gave them, as steps for a kernel."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Mask, as_bits, offsets
from ..graphs.annotations import b_is_length, supports, without_b
from ..graphs.graph import Graph
from ..kernels.species.steps import ATTACH, JOIN, PUSH, Steps

_STEP = np.dtype(
    [
        ("kind", np.uint8),
        ("species", np.int32),
        ("tip_length", np.float64),
        ("is_branch", np.bool_),  # whether an inner branch of the tree lies above the new node
        ("length", np.float64),
        ("support", np.float64),
    ]
)
_Row = tuple[int, int, float, bool, float, float]
_NO_BRANCH = False, math.nan, math.nan  # the last three columns, within a polytomy or at the root


class _Branch(NamedTuple):
    """A branch that leads down to `vertex`. NaN stands for a value that the file does not give."""

    vertex: int
    length: float = math.nan
    support: float = math.nan

    def extended(self, lower: "_Branch") -> "_Branch":
        """Join two parts of one branch. As in pruning, the weaker support holds."""
        lengths = [length for length in (self.length, lower.length) if not math.isnan(length)]
        length = sum(lengths) if lengths else math.nan
        return _Branch(lower.vertex, length, float(np.fmin(self.support, lower.support)))


class _Child(NamedTuple):
    branch: _Branch
    is_first: bool = False  # among its siblings
    completes: _Branch | None = None  # for the last sibling, the branch above their parent


@dataclass(frozen=True)
class GeneTrees:
    """Unrooted trees whose tips are numbered by their species. Several may share a species."""

    species_count: int
    names: list[str]
    weights: Floats
    bounds: Ints  # of each tree's rows in `table`
    table: NDArray[np.void]  # a row for each step, with the columns of `_STEP`
    has_several_supports: bool  # whether some branch has more than one, as in 95/100

    @classmethod
    def of(
        cls,
        graphs: Iterable[Graph],
        names: list[str],
        weights: Floats,
        species_of: Callable[[str], int],
    ) -> "GeneTrees":
        tables = []
        has_several_supports = False
        for graph in graphs:
            arc_supports = _supports_of_arcs(graph)
            has_several_supports |= any(len(values) > 1 for values in arc_supports)
            tables.append(np.array(_steps(graph, arc_supports, species_of), _STEP))
        bounds = offsets([len(table) for table in tables])
        table = np.concatenate(tables)
        species_count = int(table["species"].max()) + 1
        return cls(species_count, names, weights, bounds, table, has_several_supports)

    def informative(self) -> tuple["GeneTrees", list[int]]:
        """Keep the trees that resolve quartets, and renumber their species, which are returned."""
        is_kept = self.resolves_quartets
        table = self.table[is_kept[self.genes]]
        species = np.unique(table["species"][table["kind"] != JOIN])
        table["species"] = species.searchsorted(table["species"])
        trees = replace(
            self,
            species_count=len(species),
            names=list(compress(self.names, is_kept)),
            weights=self.weights[is_kept],
            bounds=offsets(np.diff(self.bounds)[is_kept]),
            table=table,
        )
        return trees, species.tolist()

    @cached_property
    def genes(self) -> Ints:
        """The number of the tree that each step belongs to."""
        return np.repeat(np.arange(len(self.names)), np.diff(self.bounds))

    @property
    def adds_tip(self) -> Mask:
        return np.asarray(self.table["kind"] != JOIN)

    def sums(self, of_steps: Floats) -> Floats:
        """Add up a value of the steps for each tree."""
        return np.bincount(self.genes, of_steps, len(self.names))

    @cached_property
    def resolves_quartets(self) -> Mask:
        """Whether each tree has an inner branch, four species, and a weight."""
        genes, _, _ = self._presences
        has_four = np.bincount(genes, minlength=len(self.names)) >= 4
        return np.asarray(has_four & (self.sums(self.table["is_branch"]) > 0) & (self.weights > 0))

    @property
    def tree_counts(self) -> Ints:
        """The number of trees that have each species."""
        _, species, _ = self._presences
        return np.bincount(species, minlength=self.species_count)

    @property
    def sampled_twice(self) -> int:
        """The set of the species that have several tips in some tree."""
        _, species, tips = self._presences
        return as_bits(np.bincount(species[tips > 1], minlength=self.species_count) > 0)

    @cached_property
    def _presences(self) -> tuple[Ints, Ints, Ints]:
        """Each pair of a tree and one of its species, with the number of its tips."""
        pairs = self.genes * self.species_count + self.table["species"]
        distinct, tips = np.unique(pairs[self.adds_tip], return_counts=True)
        return distinct // self.species_count, distinct % self.species_count, tips

    def steps(self, certainties: Floats | None = None, *, with_lengths: bool = False) -> Steps:
        """Weigh the branches. `certainties` has their supports on a scale from 0 to 1."""
        table = self.table
        doubts = np.where(table["is_branch"], 0 if certainties is None else 1 - certainties, 1.0)

        def decays(lengths: Floats) -> Floats:
            return np.exp(-np.fmax(lengths, 0)) if with_lengths else np.ones(len(lengths))

        # Each tree leaves its one subtree behind, which must not count for the trees after it.
        changes = (table["kind"] == PUSH).astype(np.int64) - (table["kind"] == JOIN)
        depth = int((np.cumsum(changes) - self.genes).max())
        return Steps(
            self.bounds,
            self.weights,
            table["kind"].copy(),
            table["species"].copy(),
            decays(table["tip_length"]),
            decays(table["length"]),
            doubts,
            depth,
        )


def _supports_of_arcs(graph: Graph) -> list[list[float]]:
    """Give the supports of each arc into an inner vertex, wherever the file put them."""
    inner = set(graph.tails)
    if not graph.vertex_data.keys() - {"stem"} and not graph.arc_data.keys() - {"length"}:
        return [_in_label(graph.labels[head]) if head in inner else [] for head in graph.heads]
    cleaned = without_b if b_is_length(graph) else dict
    return [
        supports(graph.labels[head], cleaned(graph.of_vertex(head)), cleaned(graph.of_arc(arc)))
        if head in inner
        else []
        for arc, head in enumerate(graph.heads)
    ]


@lru_cache(maxsize=4096)
def _in_label(label: str) -> list[float]:
    return supports(label, {}, {})


def _number(text: str) -> float:
    try:
        number = float(text or "nan")
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _branches_below(graph: Graph, arc_supports: list[list[float]]) -> list[list[_Branch]]:
    """Give the branches below each vertex, running through every vertex with just one child."""
    lengths = graph.arc_data.get("length") or [""] * len(graph.heads)
    below: list[list[_Branch]] = [[] for _ in graph.labels]
    for tail, head, length, values in zip(
        graph.tails, graph.heads, lengths, arc_supports, strict=True
    ):
        below[tail].append(_Branch(head, _number(length), values[0] if values else math.nan))
    for branches in below:
        if len(branches) > 1:
            for place, branch in enumerate(branches):
                while len(below[branch.vertex]) == 1:
                    branch = branch.extended(below[branch.vertex][0])
                branches[place] = branch
    return below


def _steps(
    graph: Graph, arc_supports: list[list[float]], species_of: Callable[[str], int]
) -> list[_Row]:
    below = _branches_below(graph, arc_supports)
    (root,) = graph.roots()
    while len(below[root]) == 1:
        root = below[root][0].vertex
    if len(below[root]) == 2:  # without the root, its two branches are one
        inner, other = sorted(below[root], key=lambda branch: not below[branch.vertex])
        if below[inner.vertex]:
            root = inner.vertex
            below[root].append(inner.extended(other))

    return _steps_backwards(graph, below, root, species_of)[::-1]


def _steps_backwards(
    graph: Graph, below: list[list[_Branch]], root: int, species_of: Callable[[str], int]
) -> list[_Row]:
    """A node's step follows those of its children, so a walk from the root finds them backwards.

    The first child of a node stays on the stack, and each further child is added to it.
    """
    rows: list[_Row] = []
    waiting = [_Child(_Branch(root), is_first=True)]
    while waiting:
        branch, is_first, completes = waiting.pop()
        above = (True, completes.length, completes.support) if completes else _NO_BRANCH
        children = below[branch.vertex]
        if not children:
            species = species_of(graph.labels[branch.vertex])
            rows.append((PUSH if is_first else ATTACH, species, branch.length, *above))
            continue
        if not is_first:
            rows.append((JOIN, 0, math.nan, *above))
        # Tips come last, since attaching one is less work than pushing and joining it.
        first, *middle, last = sorted(children, key=lambda child: not below[child.vertex])
        waiting.append(_Child(first, is_first=True))
        waiting += map(_Child, middle)
        waiting.append(_Child(last, completes=None if branch.vertex == root else branch))
    return rows

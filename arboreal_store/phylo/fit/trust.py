"""How much worse a fit is without each of its roots and hybrids, and what carries them.

Taking one arc from a hybrid leaves two pieces. Hanging a root of one into the other gives a
network with a root fewer. Every such network is priced, and the best that lacks a root or the
hybrid's arc is its *rival*. A longer search might find a better one, so `worse` is an upper bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Ints, locate, without
from ..model.heights import with_ancestor
from ..model.network import Network
from ..model.table import DistanceTable
from ..systems.system import System, item, weights_of
from .objective import Costs, spoken_of, tidy

_MOST_SHOWN = 20


@dataclass(frozen=True)
class Trust:
    """A root or a hybrid above `taxa`, without which the fit is `worse` by so much.

    `name` counts the roots (R1, …) and the hybrids (H1, …) as they stand in the fit's Newick.
    It is carried by the items on which the fit is right and its best rival wrong: `present` ones
    that the rival lacks, and `absent` ones that it adds. For a table there are also the pairs that
    are `unrelated` but have an ancestor in the rival, and those `related` that lose theirs. Lists
    are cut short, and `counts` has their lengths.
    """

    kind: Literal["root", "hybrid"]
    name: str
    taxa: list[str]
    worse: float
    present: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    unrelated: list[list[str]] = field(default_factory=list)
    related: list[list[str]] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)


class Rival(NamedTuple):
    worse: float
    arcs: Ints


def rivals(network: Network, costs: Costs) -> dict[int, Rival]:
    """Of each root and each hybrid. A tree has none."""
    best: dict[int, Rival] = {}
    for lacking, rival in _with_a_root_fewer(network, costs):
        for vertex in lacking:
            if vertex not in best or rival.worse < best[vertex].worse:
                best[vertex] = rival
    return best


def _with_a_root_fewer(network: Network, costs: Costs) -> Iterator[tuple[set[int], Rival]]:
    from .moves import choose, cost_of_join, new_prices, price
    from .workspace import cut, join, new_forest, survey

    leaves, children = len(network.taxa), network.children
    forest, prices, random = new_forest(leaves), new_prices(leaves), np.random.default_rng(0)
    # The kernels have hybrids merged into their children.
    vertices = [vertex for vertex, below in enumerate(children) if len(below) != 1]
    number = {vertex: at for at, vertex in enumerate(vertices)}
    number |= {hybrid: number[children[hybrid][0]] for hybrid in network.hybrids}
    own = [arc for arc in network.arcs() if len(children[arc[0]]) > 1]
    whole = np.zeros((2 * leaves + 1, 2), np.int64)
    whole[: len(own)] = [(number[tail], number[head]) for tail, head in own]
    for chosen, (tail, hybrid) in enumerate(own):
        if len(children[hybrid]) != 1:
            continue
        arcs, moved, clade = whole.copy(), np.zeros(len(whole), np.int64), number[hybrid]
        count, target, beside = cut(arcs, len(own), chosen, moved)
        now = arcs[:count]
        used, piece = survey(now, forest), forest.piece
        price(costs, now, forest, used, clade, piece[target], prices)
        before = cost_of_join(costs, now, forest, prices, (clade, target, beside), moved)
        roots = {number[root]: root for root in network.roots}
        lacking = {hybrid}
        if roots.pop(number[tail], None) is not None:
            if forest.parents[target]:
                lacking.add(tail)
            else:  # what is left of that root
                roots[target] = tail
        for hung, root in roots.items():
            other = piece[target] if piece[hung] == piece[clade] else piece[clade]
            price(costs, now, forest, used, hung, other, prices)
            setting = used, hung, other, len(network.roots) - 1, 0.0
            best = choose(costs, now, forest, prices, setting, moved, random)
            if best.target >= 0:
                joined = arcs.copy()
                size = join(joined, count, forest, hung, best.target, best.beside, moved)
                gone = {root, roots.get(best.target, root)}
                yield lacking | gone, Rival(best.cost - before, joined[:size])


def trust(
    network: Network, vertex: int, name: str, rival: Network, system: System, ignore_missing: bool
) -> Trust:
    taxa, ours, theirs = system.taxa, network.system()._codes, rival.system()._codes
    gains = []  # of having each item that only one of the two has
    for only in without(ours, theirs), without(theirs, ours):
        only = spoken_of(system, only) if ignore_missing else only
        at, listed = locate(system._codes, only)
        weights = np.where(listed, weights_of(system)[at], 0) if len(system) else 0 * only
        gains.append((only, 2 * weights - 1))
    (kept, for_kept), (added, for_added) = gains
    found: dict[str, list[object]] = {}
    counts = {}
    for kind, codes, gain in ("present", kept, for_kept), ("absent", added, -for_added):
        counts[kind] = int(np.count_nonzero(gain > 0))
        order = np.argsort(-gain, kind="stable")[: min(counts[kind], _MOST_SHOWN)]
        found[kind] = [str(item(taxa, code)) for code in codes[order]]
    if isinstance(system, DistanceTable):
        related, here = system._related < np.inf, with_ancestor(network)
        right = np.triu((here == related) & (here != with_ancestor(rival)))
        for kind, marks, sign in ("unrelated", ~related, -1), ("related", related, 1):
            pairs = np.argwhere(right & marks)
            clearest = np.argsort(sign * system.distances[tuple(pairs.T)], kind="stable")
            counts[kind] = len(pairs)
            found[kind] = [[taxa[x], taxa[y]] for x, y in pairs[clearest[:_MOST_SHOWN]]]
    below = network.leaves_below(vertex)
    return Trust(
        "hybrid" if vertex in network.hybrids else "root",
        name,
        [taxon for taxon in taxa if taxon in below],
        tidy(for_kept.sum() - for_added.sum()),
        counts=counts,
        **found,  # type: ignore[arg-type]
    )

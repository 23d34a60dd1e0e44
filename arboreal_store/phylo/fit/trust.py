"""How much worse a fit is without each of its roots and hybrids, and what carries them.

Taking one arc from a hybrid leaves two pieces. Hanging a root of one into the other gives a
network with a root fewer. Every such network is priced, and the best that lacks a root or the
hybrid's arc is its *rival*. A longer search might find a better one, so `worse` is an upper bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, locate, without
from ..model.heights import with_ancestor
from ..model.network import Network
from ..model.table import DistanceTable
from ..systems.system import System, item, weights_of
from .objective import Costs, spoken_of, tidy

_MOST_SHOWN = 20
_NO_NOISE = 0.0  # as a temperature


@dataclass(frozen=True)
class Trust:
    """How strongly the data support one root or one hybrid of a fitted network.

    The fit is compared with its *rival*: the best network found that lacks this root or hybrid.
    The lists of triplets and of pairs hold the evidence on which the fit is right and the rival is
    wrong, with up to 20 entries each, clearest first.

    Attributes
    ----------
    kind : {"root", "hybrid"}
        What is rated.
    name : str
        R1, R2, … for roots and H1, H2, … for hybrids, in the order of the fit's Newick.
    taxa : list of str
        The taxa below the root or hybrid.
    worse : float
        How much farther the rival is from the data than the fit, in triplets and duets. This is
        an upper bound, since a longer search might find a better rival. For a table without a
        clock, it is the difference in log-likelihood. For gene families, it is the number of
        families that carry the root, or the hybrid's weakest parent.
    present : list of str
        Triplets and duets that the data and the fit have, and the rival lacks.
    absent : list of str
        Triplets and duets that the data and the fit lack, and the rival has.
    unrelated : list of list of str
        For a table, unrelated pairs of taxa that have a common ancestor only in the rival.
    related : list of list of str
        For a table, related pairs of taxa that have a common ancestor only in the fit.
    counts : dict of str to int
        The full length of each list, by its name. For a table without a clock, `expected_hits`
        says how many of the unrelated pairs a single tree would have seen, and `false_hits` how
        many more pairs between the same two sets of taxa do have a distance.
    chance : float or None
        For a fit without a clock, how often data from a single tree would give evidence as strong.
    expected : list of float
        For a table without a clock, the distance that each pair of `unrelated` would have at most
        in a single tree.
    families : list of str
        For gene families, those that carry the root or the hybrid, largest first.
    families_by_parent : dict of str to list of str
        For a hybrid from gene families, the families that came through each of its parents. A
        parent is known by the roots above it, as in "R1" or "R2 and R3".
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
    chance: float | None = None
    expected: list[float] = field(default_factory=list)
    families: list[str] = field(default_factory=list)
    families_by_parent: dict[str, list[str]] = field(default_factory=dict)


class Rival(NamedTuple):
    worse: float  # what it adds to the objective
    arcs: Ints  # as the kernels have them


class _Evidence(NamedTuple):
    total: int
    clearest: list[Any]


def rivals(network: Network, costs: Costs) -> dict[int, Rival]:
    """Find the rival of each root and each hybrid. A tree has none."""
    best: dict[int, Rival] = {}
    for lacking, rival in _with_a_root_fewer(network, costs):
        for vertex in lacking:
            if vertex not in best or rival.worse < best[vertex].worse:
                best[vertex] = rival
    return best


def _with_a_root_fewer(network: Network, costs: Costs) -> Iterator[tuple[set[int], Rival]]:
    """Yield networks with a root fewer, each after the roots and the hybrid that it lacks."""
    from .moves import choose, cost_of_join, new_prices, price
    from .workspace import cut, join, new_arcs, new_workspace, survey

    leaves = len(network.taxa)
    workspace = new_workspace(leaves)
    prices = new_prices(leaves)
    random = np.random.default_rng(0)
    number = _kernel_numbers(network)
    hybrids = set(network.hybrids)
    network_arcs = [(tail, head) for tail, head in network.arcs() if tail not in hybrids]
    all_arcs = new_arcs(leaves)
    all_arcs[: len(network_arcs)] = [(number[tail], number[head]) for tail, head in network_arcs]
    for position, (tail, head) in enumerate(network_arcs):
        if head not in hybrids:
            continue
        arcs = all_arcs.copy()
        moved = np.zeros(len(arcs), np.int64)
        clade = number[head]
        count, target, beside = cut(arcs, len(network_arcs), position, moved)
        remaining = arcs[:count]
        used = survey(remaining, workspace)
        clade_piece = workspace.piece[clade]
        target_piece = workspace.piece[target]
        price(costs, remaining, workspace, used, clade, target_piece, prices)
        cost_of_arc = cost_of_join(
            costs, remaining, workspace, prices, (clade, target, beside), moved
        )

        roots = {number[root]: root for root in network.roots}  # by their number in the kernels
        lacking = {head}
        if number[tail] in roots:
            del roots[number[tail]]
            if workspace.parents[target]:
                lacking.add(tail)
            else:  # the target is what is left of that root
                roots[target] = tail
        for top, root in roots.items():
            other_piece = target_piece if workspace.piece[top] == clade_piece else clade_piece
            price(costs, remaining, workspace, used, top, other_piece, prices)
            setting = used, top, other_piece, len(network.roots) - 1, _NO_NOISE
            best = choose(costs, remaining, workspace, prices, setting, moved, random)
            if best.target < 0:
                continue
            joined = arcs.copy()
            joined_count = join(joined, count, workspace, top, best.target, best.beside, moved)
            lost_roots = {root, roots.get(best.target, root)}
            yield lacking | lost_roots, Rival(best.cost - cost_of_arc, joined[:joined_count])


def _kernel_numbers(network: Network) -> dict[int, int]:
    """Number the vertices as the kernels do, with each hybrid merged into its child."""
    children = network.children
    others = [vertex for vertex, below in enumerate(children) if len(below) != 1]
    number = {vertex: position for position, vertex in enumerate(others)}
    return number | {hybrid: number[children[hybrid][0]] for hybrid in network.hybrids}


def trust(
    network: Network, vertex: int, name: str, rival: Network, system: System, ignore_missing: bool
) -> Trust:
    """Rate a root or a hybrid of the fitted network, by comparing the fit with its rival."""
    fit_codes = network.system()._codes
    rival_codes = rival.system()._codes
    only_in_fit = without(fit_codes, rival_codes)
    only_in_rival = without(rival_codes, fit_codes)
    if ignore_missing:
        only_in_fit = spoken_of(system, only_in_fit)
        only_in_rival = spoken_of(system, only_in_rival)
    fit_gains = _gains(system, only_in_fit)
    rival_gains = _gains(system, only_in_rival)
    evidence = {
        "present": _item_evidence(system, only_in_fit, fit_gains),
        "absent": _item_evidence(system, only_in_rival, -rival_gains),
    }
    if isinstance(system, DistanceTable):
        evidence |= _pair_evidence(system, network, rival)
    below = network.leaves_below(vertex)
    lists: dict[str, Any] = {kind: entries.clearest for kind, entries in evidence.items()}
    return Trust(
        kind="hybrid" if vertex in network.hybrids else "root",
        name=name,
        taxa=[taxon for taxon in system.taxa if taxon in below],
        worse=tidy(fit_gains.sum() - rival_gains.sum()),
        counts={kind: entries.total for kind, entries in evidence.items()},
        **lists,
    )


def _gains(system: System, codes: Ints) -> Floats:
    """Return what a network gains by having each item, whose term falls from w to 1 − w."""
    if not len(system):
        return np.full(len(codes), -1.0)
    positions, is_listed = locate(system._codes, codes)
    weights = np.where(is_listed, weights_of(system)[positions], 0)
    gains: Floats = 2 * weights - 1
    return gains


def _item_evidence(system: System, codes: Ints, gains: Floats) -> _Evidence:
    """Pick the items that speak for the fit, with the greatest gain first."""
    total = int(np.count_nonzero(gains > 0))
    clearest = np.argsort(-gains, kind="stable")[: min(total, _MOST_SHOWN)]
    return _Evidence(total, [str(item(system.taxa, code)) for code in codes[clearest]])


def _pair_evidence(table: DistanceTable, network: Network, rival: Network) -> dict[str, _Evidence]:
    """Pick the pairs for which the fit is right about a common ancestor, and the rival wrong."""
    related = table._related < np.inf
    in_fit = with_ancestor(network)
    only_fit_is_right = np.triu((in_fit == related) & (in_fit != with_ancestor(rival)))
    evidence = {}
    # The clearest unrelated pairs are the farthest, and the clearest related ones the closest.
    for kind, is_of_kind, sign in ("unrelated", ~related, -1), ("related", related, 1):
        pairs = np.argwhere(only_fit_is_right & is_of_kind)
        distances = table.distances[tuple(pairs.T)]
        clearest = pairs[np.argsort(sign * distances, kind="stable")[:_MOST_SHOWN]]
        named = [[table.taxa[x], table.taxa[y]] for x, y in clearest]
        evidence[kind] = _Evidence(len(pairs), named)
    return evidence

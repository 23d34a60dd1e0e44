"""Stage 2: the components, and the roots that join them into a tree."""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints, distinct, run_starts
from ..kernels.reconstruction.system_passes import connect, crossing_leaves
from ..systems.system import BITS, NO_LEAF, chunks, decode, encode
from .ties import Ties, first_cycle, grouped
from .witness import NoNetwork, Witness, sentence, written


class Scaffold(NamedTuple):
    component: Ints  # of each leaf
    roots: list[tuple[Ints, Ints]]  # the leaves on the two sides of each root


def scaffold(ties: Ties) -> Scaffold:
    """Find the components, and the two sides of each root.

    A duet, or a triplet whose outgroup lies in another component, witnesses a root.
    """
    component = connect(len(ties.taxa), ties.examples(), False)
    entries = _leaves_by_root(ties, component)
    starts = run_starts(entries >> BITS).tolist()  # of each root's entries
    joins = [(one, other) for one, other, _ in map(decode, entries[starts].tolist())]
    if cycle := first_cycle(joins):
        raise _root_cycle(ties, component, [joins[position] for position in cycle])
    if not joins:
        raise _no_root(ties)

    roots = []
    stops = [*starts[1:], len(entries)]
    for (one, _), start, stop in zip(joins, starts, stops, strict=True):
        leaves = entries[start:stop] & NO_LEAF
        on_one_side = component[leaves] == one
        roots.append((leaves[on_one_side], leaves[~on_one_side]))
    return Scaffold(component, roots)


def _leaves_by_root(ties: Ties, component: Ints) -> Ints:
    """Return a sorted entry for each root and each leaf of its witnesses.

    An entry is coded like a triplet: the root's two components, and then the leaf.
    """
    x, y, _ = decode(ties.duets)
    duet_roots = encode(component[x], component[y], 0)
    entries = [duet_roots | x, duet_roots | y]
    for chunk in chunks(ties.triplets):
        buffer = np.empty(3 * len(chunk), dtype=np.int64)
        filled = crossing_leaves(chunk, component, buffer)
        entries.append(distinct(buffer[:filled]))
    return distinct(np.concatenate(entries))


def _root_cycle(ties: Ties, component: Ints, joins: list[tuple[int, int]]) -> NoNetwork:
    codes = np.concatenate((ties.triplets, ties.duets))
    x, y, z = decode(codes)
    across_root = np.where(z == NO_LEAF, y, z)  # a duet's second leaf, or a triplet's outgroup
    root_of_item = encode(component[x], component[across_root])
    first_witnesses = [codes[np.argmax(root_of_item == encode(*join))] for join in joins]
    items = written(ties.taxa, first_witnesses)
    on_cycle = {end for join in joins for end in join}
    groups = [ties.names(leaves) for leaves in grouped(component) if leaves[0] in on_cycle]
    return NoNetwork(
        f"{sentence(items)} each need a root between two groups of taxa, and those roots close a "
        "cycle; a root with three or more children, as in an unrooted tree, has this effect",
        Witness("cycle", items, groups=groups),
    )


def _no_root(ties: Ties) -> NoNetwork:
    """Find a triplet whose outgroup is tied to neither of its pair, yet linked to them."""
    x, _, z = decode(ties.triplets)
    position = int(np.argmin(ties.count(x, z)))
    links = ties.chain(int(x[position]), int(z[position]), through_outgroups=False)
    items = written(ties.taxa, [ties.triplets[position], *links])
    return NoNetwork(
        f"there is no place for a root: [{items[0]}] needs one between its pair and its outgroup, "
        f"but {sentence(items[1:] or items)} link them without passing a root",
        Witness("cycle", items),
    )

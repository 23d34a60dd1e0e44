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
    """A duet, or a triplet whose outgroup lies in another component, witnesses a root."""
    component = connect(len(ties.taxa), ties.examples(), False)
    x, y, _ = decode(ties.duets)
    # Each leaf of a witness is filed under its root, which is a pair of components.
    root = encode(component[x], component[y], 0)
    filed = [root | x, root | y]
    for chunk in chunks(ties.triplets):
        room = np.empty(3 * len(chunk), dtype=np.int64)
        filed.append(distinct(room[: crossing_leaves(chunk, component, room)]))
    below = distinct(np.concatenate(filed))
    starts = run_starts(below >> BITS).tolist()
    joins = [decode(code)[:2] for code in below[starts].tolist()]
    if cycle := first_cycle(joins):
        raise _root_cycle(ties, component, [joins[at] for at in cycle])
    if not joins:
        raise _no_root(ties)

    roots = []
    for (one, _), start, stop in zip(joins, starts, [*starts[1:], len(below)], strict=True):
        leaves = below[start:stop] & NO_LEAF
        on_one_side = component[leaves] == one
        roots.append((leaves[on_one_side], leaves[~on_one_side]))
    return Scaffold(component, roots)


def _root_cycle(ties: Ties, component: Ints, joins: list[tuple[int, int]]) -> NoNetwork:
    codes = np.concatenate((ties.triplets, ties.duets))
    x, y, z = decode(codes)
    crossed = encode(component[x], component[np.where(z == NO_LEAF, y, z)])
    items = written(ties.taxa, [codes[np.argmax(crossed == encode(*join))] for join in joins])
    passed = {end for join in joins for end in join}
    return NoNetwork(
        f"{sentence(items)} each need a root between two groups of taxa, and those roots close a "
        "cycle; a root with three or more children, as in an unrooted tree, has this effect",
        Witness(
            "cycle", items, groups=[ties.names(g) for g in grouped(component) if g[0] in passed]
        ),
    )


def _no_root(ties: Ties) -> NoNetwork:
    """Find a triplet whose outgroup is tied to neither of its pair, yet linked to them."""
    x, _, z = decode(ties.triplets)
    at = int(np.argmin(ties.count(x, z)))
    links = ties.chain(int(x[at]), int(z[at]), through_outgroups=False)
    items = written(ties.taxa, [ties.triplets[at], *links])
    return NoNetwork(
        f"there is no place for a root: [{items[0]}] needs one between its pair and its outgroup, "
        f"but {sentence(items[1:] or items)} link them without passing a root",
        Witness("cycle", items),
    )

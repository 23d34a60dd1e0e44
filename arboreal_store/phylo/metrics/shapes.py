"""A network's vertices as a stream, where its stored blocks would not show them."""

import numpy as np

from ... import limits
from ...errors import LimitError
from ..arrays import bit_positions
from ..model.network import Network
from ..systems.blocks import Blocks
from ..systems.system import System


def with_hybrids(subject: Network | System) -> Blocks:
    """Give the clusters of an arboreal network, with one for each hybrid if any are stacked.

    Stacked hybrids are vertices of the underlying tree, so each becomes a cluster with one child.
    """
    assert isinstance(subject, Network)
    if subject.stack_free:
        return subject._blocks
    stream = [0]  # no duets
    for children in subject.children[len(subject.taxa) :]:
        stream.append(len(children))
        stream += children
    return Blocks(subject._keys, np.array(stream, dtype=np.uint32), triplets=0)


def disjoint_clusters(subject: Network | System) -> Blocks:
    """Give the clusters of any network, each as the union of disjoint children.

    With cycles, the children of a vertex may overlap. The vertex then keeps, largest first, each
    child that overlaps no earlier one, and lists the remaining leaves one by one.
    """
    assert isinstance(subject, Network)
    if subject.arboreal:
        return subject._blocks
    leaves = len(subject.taxa)
    if leaves * len(subject.children) > limits.CYCLIC_STEPS:
        raise LimitError("this network has cycles and is too large for its clades to be derived")

    below = [1 << leaf for leaf in range(leaves)]  # by vertex: its leaves, as bits of an integer
    cluster_of = list(range(leaves))  # by vertex
    next_cluster = leaves
    stream = [0]  # no duets
    for children in subject.children[leaves:]:
        covered = 0
        parts: list[int] = []
        for child in sorted(children, key=lambda child: -below[child].bit_count()):
            new_leaves = below[child] & ~covered
            if new_leaves == below[child]:
                parts.append(cluster_of[child])
            else:
                parts += bit_positions(new_leaves).tolist()
            covered |= new_leaves
        below.append(covered)
        if len(parts) == 1:
            cluster_of.append(parts[0])
            continue
        cluster_of.append(next_cluster)
        next_cluster += 1
        stream += [len(parts), *parts]
        limits.check(len(stream), limits.SYSTEM_SIZE, "tips in its overlapping clades")
    return Blocks(subject._keys, np.array(stream, dtype=np.uint32), triplets=0)

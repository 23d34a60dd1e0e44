"""A network's vertices as a stream, where its stored blocks would not show them."""

import numpy as np

from ... import limits
from ...errors import LimitError
from ..arrays import bit_positions
from ..model.network import Network
from ..systems.blocks import Blocks
from ..systems.system import System


def with_hybrids(subject: Network | System) -> Blocks:
    """Stacked hybrids are vertices of the underlying tree, so there each is a cluster of one."""
    assert isinstance(subject, Network)
    if subject.stack_free:
        return subject._blocks
    inner = subject.children[len(subject.taxa) :]
    stream = [0, *(number for below in inner for number in (len(below), *below))]
    return Blocks(subject._keys, np.array(stream, dtype=np.uint32), 0)


def disjoint_clusters(subject: Network | System) -> Blocks:
    """With cycles, children may overlap. A vertex then keeps some, and lists the other leaves."""
    assert isinstance(subject, Network)
    if subject.arboreal:
        return subject._blocks
    leaves = len(subject.taxa)
    if leaves * len(subject.children) > limits.CYCLIC_STEPS:
        raise LimitError("this network has cycles and is too large for its clusters to be derived")
    below, cluster = [1 << leaf for leaf in range(leaves)], list(range(leaves))
    stream, made = [0], leaves
    for children in subject.children[leaves:]:
        whole, parts = 0, list[int]()
        for child in sorted(children, key=lambda child: -below[child].bit_count()):
            new = below[child] & ~whole
            parts += [cluster[child]] if new == below[child] else bit_positions(new).tolist()
            whole |= new
        below.append(whole)
        cluster.append(made if len(parts) > 1 else parts[0])
        if len(parts) > 1:
            stream += [len(parts), *parts]
            made += 1
            limits.check(len(stream), limits.SYSTEM_SIZE, "leaves in its overlapping clusters")
    return Blocks(subject._keys, np.array(stream, dtype=np.uint32), 0)

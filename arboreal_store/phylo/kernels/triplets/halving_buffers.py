"""The other forest during a `halving`: cut down to each part, and kept as ranges of its entries.

A part lists its entries in the order of the other forest, so each clade there is a range, counted
from the part's first entry. With each range goes its background: how many entries of the part's
background (see `halving`) lie in the same clade. There are three kinds of record.

- A *block* is a child's range and its parent's, each with its background.
- A *fork* is both blocks of a vertex with two children, packed into two words for speed.
- A *span* is a whole tree, or a closed clade, whose pairs are taken away from those of its tree.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .halving_plan import CLOSED_START, CLOSED_VERTEX, HalvingTree, fill_closed
from .halving_schedule import END, START, TARGET

# The columns of a block.
CHILD_START, CHILD_END, CHILD_BACKGROUND, PARENT_START, PARENT_END, PARENT_BACKGROUND = range(6)

# The columns of a span. Its sign is 1 for a tree, and −1 for a closed clade.
SPAN_START, SPAN_END, SPAN_BACKGROUND, SPAN_SIGN = range(4)

# The columns of a fork. From its low bits up, the first holds the start of the left child, the
# start of the right child, and the end. The second holds the left and the right background.
FORK_BOUNDS, FORK_BACKGROUNDS = range(2)
BOUND_BITS = 21
BOUND_MASK = (1 << BOUND_BITS) - 1
BACKGROUND_BITS = 32
BACKGROUND_MASK = (1 << BACKGROUND_BITS) - 1

# The columns of `HalvingBuffers.held`.
BLOCKS, SPANS, FORKS = range(3)


class HalvingBuffers(NamedTuple):
    """The parts that are waiting to be halved or entered.

    A part of n entries takes n *slots*. If its first slot is s, its entries, forks and spans start
    at row s. Its blocks start at row 2s, since a tree has up to two for each leaf.
    """

    entries: Ints  # each as its place in the divided forest
    blocks: Ints
    forks: Ints
    spans: Ints
    held: Ints  # at a part's first slot: how many blocks, spans and forks it has
    lower_before: Ints  # how many of the first i entries of the part at hand are in its lower half


def new_buffers(slots: int, entries: int) -> HalvingBuffers:
    """Allocate the buffers. They can be generous, since what is never written takes no memory."""
    return HalvingBuffers(
        entries=np.empty(slots, np.int32),
        blocks=np.empty((2 * slots, 6), np.int32),
        forks=np.empty((slots, 2), np.int64),
        spans=np.empty((slots, 4), np.int32),
        held=np.empty((slots, 3), np.int32),
        lower_before=np.empty(entries + 1, np.int32),
    )


def buffers_for(steps: Ints, whole: HalvingBuffers) -> HalvingBuffers:
    """Copy the first part, `whole`, into new buffers that have room for all these steps."""
    entries = len(whole.entries)
    blocks, spans, forks = whole.held[0].tolist()
    buffers = new_buffers(_slots_needed(steps), entries)
    buffers.entries[:entries] = whole.entries
    buffers.blocks[:blocks] = whole.blocks[:blocks]
    buffers.forks[:forks] = whole.forks[:forks]
    buffers.spans[:spans] = whole.spans[:spans]
    buffers.held[0] = whole.held[0]
    return buffers


@kernel
def _slots_needed(steps: Ints) -> int:
    slots = 0
    for step in range(len(steps)):
        slots = max(slots, steps[step, TARGET] + steps[step, END] - steps[step, START])
    return slots


@kernel
def lay_out(
    system: HalvingTree, sizes: Ints, image: Ints, with_forks: bool, buffers: HalvingBuffers
) -> None:
    """Write the whole forest as the first part of the buffers, with no background.

    For now an entry is written as its leaf in the divided forest, which is `image` − 1.
    """
    stream, begins, trees = system
    entries, blocks, forks, spans, held, _ = buffers
    leaves = len(image)
    open_starts = np.full(len(begins), -1, np.int32)
    closed = np.empty((len(stream), 2), np.int32)
    filled = block_count = fork_count = span_count = closed_count = 0
    for vertex in range(len(begins) - 1, leaves - 1, -1):
        size = sizes[vertex]
        begin = begins[vertex]
        is_root = not trees[vertex]
        if is_root:
            open_starts[vertex] = filled
            filled += size
        parent_start = open_starts[vertex]
        if is_root and size > 1:
            spans[span_count, SPAN_START] = parent_start
            spans[span_count, SPAN_END] = filled
            spans[span_count, SPAN_BACKGROUND] = 0
            spans[span_count, SPAN_SIGN] = 1
            span_count += 1

        # A child with none of its parent's entries, or with all, separates no two of them.
        is_fork = with_forks and stream[begin] == 2
        if is_fork and 0 < sizes[stream[begin + 1]] < size:
            middle = np.int64(parent_start + sizes[stream[begin + 1]])
            parent_end = np.int64(parent_start + size)
            bounds = parent_start | (middle << BOUND_BITS) | (parent_end << 2 * BOUND_BITS)
            forks[fork_count, FORK_BOUNDS] = bounds
            forks[fork_count, FORK_BACKGROUNDS] = 0
            fork_count += 1

        start = parent_start
        for position in range(begin + 1, begin + 1 + stream[begin]):
            child = stream[position]
            end = start + sizes[child]
            if not is_fork and 0 < end - start < size:
                blocks[block_count, CHILD_START] = start
                blocks[block_count, CHILD_END] = end
                blocks[block_count, CHILD_BACKGROUND] = 0
                blocks[block_count, PARENT_START] = parent_start
                blocks[block_count, PARENT_END] = parent_start + size
                blocks[block_count, PARENT_BACKGROUND] = 0
                block_count += 1
            if child < leaves:
                for place in range(start, end):
                    entries[place] = image[child] - 1
            elif open_starts[child] < 0:  # a clade is open where it is first met
                open_starts[child] = start
            else:
                closed[closed_count, CLOSED_VERTEX] = child
                closed[closed_count, CLOSED_START] = start
                closed_count += 1
                if end - start > 1:
                    spans[span_count, SPAN_START] = start
                    spans[span_count, SPAN_END] = end
                    spans[span_count, SPAN_BACKGROUND] = 0
                    spans[span_count, SPAN_SIGN] = -1
                    span_count += 1
            start = end
    fill_closed(closed[:closed_count], open_starts[leaves:], leaves, sizes, entries)
    held[0, BLOCKS] = block_count
    held[0, SPANS] = span_count
    held[0, FORKS] = fork_count

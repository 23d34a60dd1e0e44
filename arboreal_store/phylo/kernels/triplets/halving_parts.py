"""The two things that a step of `halving` does to a part: enter it, or halve it.

Both return *twice* the triplets that they find, since they count pairs in both orders. Each stays
one function because it runs for every step, and a call that passes arrays counts references.
Positions are unsigned throughout, which spares Numba's check for negative indices.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .halving_buffers import (
    BACKGROUND_BITS,
    BACKGROUND_MASK,
    BLOCKS,
    BOUND_BITS,
    BOUND_MASK,
    CHILD_BACKGROUND,
    CHILD_END,
    CHILD_START,
    FORK_BACKGROUNDS,
    FORK_BOUNDS,
    FORKS,
    PARENT_BACKGROUND,
    PARENT_END,
    PARENT_START,
    SPAN_BACKGROUND,
    SPAN_END,
    SPAN_SIGN,
    SPAN_START,
    SPANS,
    HalvingBuffers,
)
from .halving_schedule import ALONG_PATH, END, ENTER, KIND, MIDDLE, SOURCE, START, TARGET

Step = Ints | tuple[int, ...]  # a row of `steps_of`; as a tuple it needs no count of references


@kernel
def enter(step: Step, buffers: HalvingBuffers) -> int:
    """Count the triplets with a pair in this clade and an outgroup in its background, doubled.

    The other forest has such a triplet if the outgroup is in the pair's tree, but not below the
    vertex at which the pair meets. So the spans add each pair times the background of its tree,
    and the blocks and forks take away the background of that vertex. A new path starts in the
    clade, so all backgrounds are then cleared.
    """
    blocks = buffers.blocks
    spans = buffers.spans
    slot = np.uint64(step[SOURCE])
    doubled = 0

    first_block = slot + slot
    for block in range(first_block, first_block + np.uint64(buffers.held[slot, BLOCKS])):
        in_child = np.int64(blocks[block, CHILD_END] - blocks[block, CHILD_START])
        in_siblings = blocks[block, PARENT_END] - blocks[block, PARENT_START] - in_child
        doubled -= in_child * in_siblings * blocks[block, PARENT_BACKGROUND]
        blocks[block, CHILD_BACKGROUND] = 0
        blocks[block, PARENT_BACKGROUND] = 0

    for span in range(slot, slot + np.uint64(buffers.held[slot, SPANS])):
        size = np.int64(spans[span, SPAN_END] - spans[span, SPAN_START])
        doubled += size * (size - 1) * spans[span, SPAN_BACKGROUND] * spans[span, SPAN_SIGN]
        spans[span, SPAN_BACKGROUND] = 0

    for fork in range(slot, slot + np.uint64(buffers.held[slot, FORKS])):
        bounds = buffers.forks[fork, FORK_BOUNDS]
        backgrounds = buffers.forks[fork, FORK_BACKGROUNDS]
        start = bounds & BOUND_MASK
        between = (bounds >> BOUND_BITS) & BOUND_MASK
        end = bounds >> 2 * BOUND_BITS
        background = (backgrounds & BACKGROUND_MASK) + (backgrounds >> BACKGROUND_BITS)
        doubled -= 2 * (between - start) * (end - between) * background
        buffers.forks[fork, FORK_BACKGROUNDS] = 0

    # The background of a root is the other trees, which make no triplet with it.
    return doubled if step[KIND] == ENTER else 0


@kernel
def halve(step: Step, buffers: HalvingBuffers) -> int:
    """Write the two halves of a part, and count the triplets that lie across them, doubled.

    The entries keep their order, so a bound i of any range becomes `lower_before[i]` in the lower
    half, and i − `lower_before[i]` in the upper half.

    The lower half joins the background of the upper half. Among siblings, the upper half also joins
    that of the lower, and no triplet is counted until one of them is entered.
    """
    entries, blocks, forks, spans, held, lower_before = buffers
    one = np.uint64(1)
    middle = step[MIDDLE]
    size = np.uint64(step[END] - step[START])
    slot = np.uint64(step[SOURCE])
    lower_slot = np.uint64(step[TARGET])
    upper_slot = lower_slot + np.uint64(middle - step[START])
    among_siblings = np.int64(step[KIND] != ALONG_PATH)  # as a factor, it needs no branch

    lower_count = 0
    lower_before[0] = 0
    for offset in range(size):
        entry = entries[slot + offset]
        if entry < middle:
            target = lower_slot + np.uint64(lower_count)
        else:
            target = upper_slot + offset - np.uint64(lower_count)
        entries[target] = entry
        lower_count += entry < middle
        lower_before[offset + one] = lower_count

    # To avoid a branch, a block is written to both halves. It is overwritten by the next unless
    # both the child and its siblings have entries in that half.
    doubled = 0
    first_block = slot + slot
    lower_row = lower_slot + lower_slot
    upper_row = upper_slot + upper_slot
    for block in range(first_block, first_block + np.uint64(held[slot, BLOCKS])):
        child_start = blocks[block, CHILD_START]
        child_end = blocks[block, CHILD_END]
        parent_start = blocks[block, PARENT_START]
        parent_end = blocks[block, PARENT_END]
        child_background = blocks[block, CHILD_BACKGROUND]
        parent_background = blocks[block, PARENT_BACKGROUND]
        lower_child_start = lower_before[np.uint64(child_start)]
        lower_child_end = lower_before[np.uint64(child_end)]
        lower_parent_start = lower_before[np.uint64(parent_start)]
        lower_parent_end = lower_before[np.uint64(parent_end)]
        child_lower = np.int64(lower_child_end - lower_child_start)
        parent_lower = np.int64(lower_parent_end - lower_parent_start)
        child_upper = child_end - child_start - child_lower
        parent_upper = parent_end - parent_start - parent_lower

        # A pair has both entries in the lower half, or one there and one in the background.
        pairs = child_lower * (child_lower - 1 + 2 * child_background)
        doubled += pairs * (parent_upper - child_upper)

        blocks[lower_row, CHILD_START] = lower_child_start
        blocks[lower_row, CHILD_END] = lower_child_end
        blocks[lower_row, CHILD_BACKGROUND] = child_background
        blocks[lower_row, PARENT_START] = lower_parent_start
        blocks[lower_row, PARENT_END] = lower_parent_end
        blocks[lower_row, PARENT_BACKGROUND] = parent_background + among_siblings * parent_upper
        lower_row += np.uint64((child_lower > 0) & (child_lower < parent_lower))

        blocks[upper_row, CHILD_START] = child_start - lower_child_start
        blocks[upper_row, CHILD_END] = child_end - lower_child_end
        blocks[upper_row, CHILD_BACKGROUND] = child_background + child_lower
        blocks[upper_row, PARENT_START] = parent_start - lower_parent_start
        blocks[upper_row, PARENT_END] = parent_end - lower_parent_end
        blocks[upper_row, PARENT_BACKGROUND] = parent_background + parent_lower
        upper_row += np.uint64((child_upper > 0) & (child_upper < parent_upper))
    held[lower_slot, BLOCKS] = lower_row - lower_slot - lower_slot
    held[upper_slot, BLOCKS] = upper_row - upper_slot - upper_slot

    # A span is kept in each half in which it still has a pair.
    lower_row = lower_slot
    upper_row = upper_slot
    for span in range(slot, slot + np.uint64(held[slot, SPANS])):
        start = spans[span, SPAN_START]
        end = spans[span, SPAN_END]
        background = spans[span, SPAN_BACKGROUND]
        sign = spans[span, SPAN_SIGN]
        lower_start = lower_before[np.uint64(start)]
        lower_end = lower_before[np.uint64(end)]
        in_lower = np.int64(lower_end - lower_start)
        in_upper = np.int64(end - start - in_lower)
        if in_lower > 1:
            spans[lower_row, SPAN_START] = lower_start
            spans[lower_row, SPAN_END] = lower_end
            spans[lower_row, SPAN_BACKGROUND] = background + among_siblings * in_upper
            spans[lower_row, SPAN_SIGN] = sign
            lower_row += one
        if in_upper > 1:
            spans[upper_row, SPAN_START] = start - lower_start
            spans[upper_row, SPAN_END] = end - lower_end
            spans[upper_row, SPAN_BACKGROUND] = background + in_lower
            spans[upper_row, SPAN_SIGN] = sign
            upper_row += one
    held[lower_slot, SPANS] = lower_row - lower_slot
    held[upper_slot, SPANS] = upper_row - upper_slot

    # A fork goes the way of its two blocks. No field of a word overflows or turns negative, so one
    # addition or subtraction does for all the fields.
    lower_row = lower_slot
    upper_row = upper_slot
    for fork in range(slot, slot + np.uint64(held[slot, FORKS])):
        bounds = forks[fork, FORK_BOUNDS]
        backgrounds = forks[fork, FORK_BACKGROUNDS]
        start = bounds & BOUND_MASK
        between = (bounds >> BOUND_BITS) & BOUND_MASK
        end = bounds >> 2 * BOUND_BITS
        lower_start = np.int64(lower_before[np.uint64(start)])
        lower_between = np.int64(lower_before[np.uint64(between)])
        lower_end = np.int64(lower_before[np.uint64(end)])
        left_lower = lower_between - lower_start
        right_lower = lower_end - lower_between
        left_upper = between - start - left_lower
        right_upper = end - between - right_lower

        left_background = backgrounds & BACKGROUND_MASK
        doubled += left_lower * (left_lower - 1 + 2 * left_background) * right_upper
        right_background = backgrounds >> BACKGROUND_BITS
        doubled += right_lower * (right_lower - 1 + 2 * right_background) * left_upper

        lower_bounds = lower_start | (lower_between << BOUND_BITS) | (lower_end << 2 * BOUND_BITS)
        upper_sizes = left_upper | (right_upper << BACKGROUND_BITS)
        forks[lower_row, FORK_BOUNDS] = lower_bounds
        forks[lower_row, FORK_BACKGROUNDS] = backgrounds + among_siblings * upper_sizes
        lower_sizes = left_lower | (right_lower << BACKGROUND_BITS)
        forks[upper_row, FORK_BOUNDS] = bounds - lower_bounds
        forks[upper_row, FORK_BACKGROUNDS] = backgrounds + lower_sizes
        lower_row += np.uint64(min(left_lower, right_lower) > 0)
        upper_row += np.uint64(min(left_upper, right_upper) > 0)
    held[lower_slot, FORKS] = lower_row - lower_slot
    held[upper_slot, FORKS] = upper_row - upper_slot
    return 0 if among_siblings else doubled

"""`halving`, split by taxon: in how many shared triplets each leaf takes part.

The count is linear in each leaf, so a leaf's share is the derivative by its weight. The steps run
forwards as in `halving`, and each is then undone once all the steps within it are. In undoing, a
part credits its own entries, and hands back the *worth* of each of its backgrounds: what one more
entry there would add to the count. All numbers are doubled, and no forks are used.

Credit goes to whole ranges of a part's entries. It is noted in `changes` at the two ends of each
range, and one running sum then hands it out.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .halving import Overlap, prepared
from .halving_buffers import BLOCKS, SPANS, HalvingBuffers, buffers_for
from .halving_parts import enter, halve
from .halving_schedule import ALONG_PATH, END, ENTER, KIND, MIDDLE, SOURCE, START, TARGET

_LOWER, _UPPER = range(2)  # the columns of `changes`: for an entry in each half of the part
_CHILD, _PARENT = range(2)  # the columns of a block's worth: of each of its two backgrounds
_MOST_PENDING = 512  # steps that lie within each other, which grow with the logarithm of entries

Worth = tuple[Ints, Ints]  # of the blocks and of the spans, in the same rows as in the buffers


def shared_by_leaf(pair: Overlap) -> Ints:
    """Count for each leaf of the other system the shared triplets that have it."""
    by_image = np.zeros(len(pair.divided_weights) + 1, np.int64)
    if pair.entries > 2:
        steps, whole, leaf_at = prepared(pair, with_forks=False)
        buffers = buffers_for(steps, whole) if len(steps) else whole
        block_worth = np.empty((len(buffers.blocks), 2), np.int64)
        span_worth = np.empty(len(buffers.spans), np.int64)
        changes = np.zeros((pair.entries + 1, 2), np.int64)
        credit = np.zeros(pair.entries, np.int64)
        _run_steps(steps, buffers, (block_worth, span_worth), changes, credit)
        np.add.at(by_image, leaf_at + 1, credit)
    return np.asarray(by_image[pair.image] // 2)


@kernel
def _run_steps(
    steps: Ints, buffers: HalvingBuffers, worth: Worth, changes: Ints, credit: Ints
) -> None:
    """Carry out and undo every step, and add to `credit` what each place earns."""
    block_worth, span_worth = worth
    pending = np.empty(_MOST_PENDING, np.int64)
    depth = 0
    for row in range(len(steps) + 1):
        # The steps come depth first, so one is finished when the next starts beyond its end.
        is_past_last = row == len(steps)
        while depth and (is_past_last or steps[row, START] >= steps[pending[depth - 1], END]):
            depth -= 1
            finished = steps[pending[depth]]
            if finished[KIND] >= ENTER:
                _undo_enter(finished, buffers, worth)
            else:
                _undo_halve(finished, buffers, worth, changes)
                _hand_out(finished, buffers, changes, credit)
        if is_past_last:
            break

        step = steps[row]
        pending[depth] = row
        depth += 1
        if step[KIND] == ENTER:  # first, since entering clears the backgrounds
            _note_pairs(step, buffers, changes)
            _hand_out(step, buffers, changes, credit)
        if step[KIND] >= ENTER:
            enter(step, buffers)
        else:
            halve(step, buffers)
            # A half that has no step of its own is worth nothing.
            for slot in range(step[TARGET], step[TARGET] + step[END] - step[START]):
                block_worth[2 * slot, _CHILD] = block_worth[2 * slot, _PARENT] = 0
                span_worth[slot] = 0
                block_worth[2 * slot + 1, _CHILD] = block_worth[2 * slot + 1, _PARENT] = 0


@kernel
def _note(changes: Ints, start: int, end: int, if_lower: int, if_upper: int) -> None:
    """Note a credit for each entry of a range, according to the half that the entry is in."""
    changes[start, _LOWER] += if_lower
    changes[end, _LOWER] -= if_lower
    changes[start, _UPPER] += if_upper
    changes[end, _UPPER] -= if_upper


@kernel
def _hand_out(step: Ints, buffers: HalvingBuffers, changes: Ints, credit: Ints) -> None:
    """Give the part's entries the credit that is noted in `changes`, and clear the notes."""
    size = step[END] - step[START]
    if_lower = if_upper = 0
    for offset in range(size):
        if_lower += changes[offset, _LOWER]
        if_upper += changes[offset, _UPPER]
        entry = buffers.entries[step[SOURCE] + offset]
        credit[entry] += if_lower if entry < step[MIDDLE] else if_upper
        changes[offset, _LOWER] = changes[offset, _UPPER] = 0
    changes[size, _LOWER] = changes[size, _UPPER] = 0


@kernel
def _note_pairs(step: Ints, buffers: HalvingBuffers, changes: Ints) -> None:
    """Note the credit of the pairs that `enter` counts. In such a step, every entry is lower."""
    slot = step[SOURCE]
    blocks = buffers.blocks[2 * slot : 2 * slot + buffers.held[slot, BLOCKS]]
    for child_start, child_end, _, parent_start, parent_end, parent_background in blocks:
        in_siblings = int(parent_end - parent_start - child_end + child_start)
        _note(changes, child_start, child_end, -2 * in_siblings * parent_background, 0)
    for start, end, background, sign in buffers.spans[slot : slot + buffers.held[slot, SPANS]]:
        partners = int(end - start - 1)
        _note(changes, start, end, 2 * partners * background * sign, 0)


@kernel
def _undo_enter(step: Ints, buffers: HalvingBuffers, worth: Worth) -> None:
    """Set the worth of each background to the factor that it has in `enter`."""
    block_worth, span_worth = worth
    slot = step[SOURCE]
    is_counted = int(step[KIND] == ENTER)  # entering a root counts nothing
    for block in range(2 * slot, 2 * slot + buffers.held[slot, BLOCKS]):
        child_start, child_end, _, parent_start, parent_end, _ = buffers.blocks[block]
        in_child = child_end - child_start
        in_siblings = parent_end - parent_start - child_end + child_start
        block_worth[block, _CHILD] = 0
        block_worth[block, _PARENT] = -is_counted * in_child * in_siblings
    for span in range(slot, slot + buffers.held[slot, SPANS]):
        start, end, _, sign = buffers.spans[span]
        size = end - start
        span_worth[span] = is_counted * size * (size - 1) * sign


@kernel
def _recount_lower(step: Ints, buffers: HalvingBuffers) -> None:
    """Fill `lower_before` again for this part, since the steps within it have overwritten it."""
    entries = buffers.entries[step[SOURCE] : step[SOURCE] + step[END] - step[START]]
    count = 0
    buffers.lower_before[0] = 0
    for offset in range(len(entries)):
        count += entries[offset] < step[MIDDLE]
        buffers.lower_before[offset + 1] = count


@kernel
def _undo_halve(step: Ints, buffers: HalvingBuffers, worth: Worth, changes: Ints) -> None:
    """Note the credit of what `halve` counts, and take over the worth that the two halves have.

    The tests by which `halve` kept a record in a half are repeated, which finds its row there. An
    entry that joined the background of the opposite half earns the worth of that background.
    """
    _recount_lower(step, buffers)
    block_worth, span_worth = worth
    lower_before = buffers.lower_before
    slot = step[SOURCE]
    lower_slot = step[TARGET]
    upper_slot = step[TARGET] + step[MIDDLE] - step[START]
    along_path = int(step[KIND] == ALONG_PATH)
    among_siblings = 1 - along_path

    lower_row = 2 * lower_slot
    upper_row = 2 * upper_slot
    for block in range(2 * slot, 2 * slot + buffers.held[slot, BLOCKS]):
        child_start, child_end, background, parent_start, parent_end, _ = buffers.blocks[block]
        child_lower = int(lower_before[child_end] - lower_before[child_start])
        parent_lower = int(lower_before[parent_end] - lower_before[parent_start])
        child_upper = child_end - child_start - child_lower
        parent_upper = parent_end - parent_start - parent_lower

        # The block counted pairs × outgroups. The outgroups are the parent's upper entries
        # without the child's, so the child's give back what the parent's get.
        pairs = along_path * child_lower * (child_lower - 1 + 2 * background)
        outgroups = along_path * (parent_upper - child_upper)
        block_worth[block, _CHILD] = 2 * child_lower * outgroups
        block_worth[block, _PARENT] = 0
        partners = child_lower - 1 + background
        _note(changes, child_start, child_end, 2 * partners * outgroups, -pairs)
        _note(changes, parent_start, parent_end, 0, pairs)

        if 0 < child_lower < parent_lower:
            block_worth[block, _CHILD] += block_worth[lower_row, _CHILD]
            block_worth[block, _PARENT] += block_worth[lower_row, _PARENT]
            as_background = among_siblings * block_worth[lower_row, _PARENT]
            _note(changes, parent_start, parent_end, 0, as_background)
            lower_row += 1
        if 0 < child_upper < parent_upper:
            block_worth[block, _CHILD] += block_worth[upper_row, _CHILD]
            block_worth[block, _PARENT] += block_worth[upper_row, _PARENT]
            _note(changes, child_start, child_end, block_worth[upper_row, _CHILD], 0)
            _note(changes, parent_start, parent_end, block_worth[upper_row, _PARENT], 0)
            upper_row += 1

    lower_row = int(lower_slot)
    upper_row = upper_slot
    for span in range(slot, slot + buffers.held[slot, SPANS]):
        start, end, _, _ = buffers.spans[span]
        in_lower = int(lower_before[end] - lower_before[start])
        in_upper = end - start - in_lower
        span_worth[span] = 0
        if in_lower > 1:
            span_worth[span] += span_worth[lower_row]
            _note(changes, start, end, 0, among_siblings * span_worth[lower_row])
            lower_row += 1
        if in_upper > 1:
            span_worth[span] += span_worth[upper_row]
            _note(changes, start, end, span_worth[upper_row], 0)
            upper_row += 1

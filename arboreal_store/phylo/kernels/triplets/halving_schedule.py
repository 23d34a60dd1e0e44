"""The steps by which `halving` divides one of the two forests, along its heavy paths.

The *heavy* child of a vertex is the one with the most entries, and the others are *light*. With
the heavy child laid out first, a heavy path is a row of groups, from its lower end upwards.

- A *group* is the lower end of a path, or the light children of one vertex. Group 0 is the roots.
- A *piece* is one member of a group: a root, a light clade, or all of the group's leaves together.

A step halves a range of groups or a range of pieces, or enters a single piece to go on with the
groups on its path. `halving_plan` explains entries, places, and open and closed clades.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .halving_plan import CLOSED_START, CLOSED_VERTEX, HalvingTree, fill_closed

# The kinds of step. The two that halve come before the two that enter.
ALONG_PATH, AMONG_SIBLINGS, ENTER, ENTER_ROOT = range(4)

# The columns of a step: its kind, the start, middle and end of its places, the slot of the buffers
# at which its part lies, and the slot from which the two halves are written.
STEP_COLUMNS = 6
KIND, START, MIDDLE, END, SOURCE, TARGET = range(STEP_COLUMNS)

# The columns of `groups` and of `pieces`: a range of places, and the range of the group's pieces or
# of the groups on the piece's path. The second is empty for the end of a path and for leaves.
_START, _END, _FIRST_INNER, _INNER_STOP = range(4)

# The columns of `opened`, for each cluster where it is open: its first place, the number that its
# group gets, and the piece on whose path it lies.
_OPEN_START, _OPEN_GROUP, _OPEN_PIECE = range(3)

# The columns of the stack in `steps_of`: whether the range is of groups rather than of pieces, the
# range, the slot of its part, and the first slot that is free.
_OF_GROUPS, _FIRST, _STOP, _SLOT, _FREE_SLOT = range(5)
_STACK_ROWS = 256  # the depth grows only with the logarithm of the entries


@kernel
def heavy_paths(system: HalvingTree, sizes: Ints, leaf_at: Ints) -> tuple[Ints, Ints]:
    """Give the tables of pieces and of groups, and write the leaf at each place to `leaf_at`."""
    stream, begins, trees = system
    leaves, heavy, heights = _heavy_children(system, sizes)
    pieces = np.empty((len(stream), 4), np.int32)
    groups = np.empty((2 * len(stream) + len(leaf_at), 4), np.int32)
    opened = np.full((len(begins) - leaves, 3), -1, np.int32)
    closed = np.empty((len(stream), 2), np.int32)
    piece_count = closed_count = place = 0
    group_count = 1

    # Each new piece reserves the groups of its whole path, and its top vertex takes the last.
    for vertex in range(leaves, len(begins)):
        if sizes[vertex] and not trees[vertex]:
            cluster = vertex - leaves
            root_end = place + sizes[vertex]
            group_count += heights[vertex] + 1
            opened[cluster, _OPEN_START] = place
            opened[cluster, _OPEN_GROUP] = group_count - 1
            opened[cluster, _OPEN_PIECE] = piece_count
            pieces[piece_count, _START] = place
            pieces[piece_count, _END] = root_end
            pieces[piece_count, _INNER_STOP] = group_count
            piece_count += 1
            place = root_end
    groups[0, _START] = 0
    groups[0, _END] = place
    groups[0, _FIRST_INNER] = 0
    groups[0, _INNER_STOP] = piece_count

    # In the order of the stream and not along the paths, so that no read waits for another.
    for vertex in range(len(begins) - 1, leaves - 1, -1):
        cluster = vertex - leaves
        start = opened[cluster, _OPEN_START]
        group = opened[cluster, _OPEN_GROUP]
        piece = opened[cluster, _OPEN_PIECE]
        end = start + sizes[vertex]
        first_piece = piece_count
        light_start = start + sizes[heavy[cluster]]
        # Light clades are laid out forwards after the heavy child, and leaves back from the end.
        place = light_start
        leaves_start = end
        begin = begins[vertex]
        for position in range(begin + 1, begin + 1 + stream[begin]):
            child = stream[position]
            size = sizes[child]
            if not size:
                continue
            if child == heavy[cluster]:
                child_start = start
                child_group = group - (light_start < end)  # without light entries, no group is used
                child_piece = piece
            elif child < leaves:
                leaves_start -= size
                child_start = leaves_start
                child_group = -1
                child_piece = -1
            else:
                group_count += heights[child] + 1
                child_start = place
                child_group = group_count - 1
                child_piece = piece_count
                pieces[piece_count, _START] = place
                pieces[piece_count, _END] = place + size
                pieces[piece_count, _INNER_STOP] = group_count
                piece_count += 1
                place += size

            # A clade is open where it is first met.
            if child >= leaves and opened[child - leaves, _OPEN_START] < 0:
                child_cluster = child - leaves
                opened[child_cluster, _OPEN_START] = child_start
                opened[child_cluster, _OPEN_GROUP] = child_group
                opened[child_cluster, _OPEN_PIECE] = child_piece
                continue

            # The child is a leaf or a closed clade, so a path that has reached it ends here.
            if child_piece >= 0:
                groups[child_group, _START] = child_start
                groups[child_group, _END] = child_start + size
                groups[child_group, _FIRST_INNER] = 0
                groups[child_group, _INNER_STOP] = 0
                pieces[child_piece, _FIRST_INNER] = child_group
            # To avoid a branch, both cases run: a clade fills no place here, and a leaf's row of
            # `closed` is overwritten by the next.
            places_to_fill = size * (child < leaves)
            for leaf_place in range(child_start, child_start + places_to_fill):
                leaf_at[leaf_place] = child
            closed[closed_count, CLOSED_VERTEX] = child
            closed[closed_count, CLOSED_START] = child_start
            closed_count += child >= leaves

        if leaves_start < end:
            pieces[piece_count, _START] = leaves_start
            pieces[piece_count, _END] = end
            pieces[piece_count, _FIRST_INNER] = 0
            pieces[piece_count, _INNER_STOP] = 0
            piece_count += 1
        if light_start < end:
            groups[group, _START] = light_start
            groups[group, _END] = end
            groups[group, _FIRST_INNER] = first_piece
            groups[group, _INNER_STOP] = piece_count
    fill_closed(closed[:closed_count], opened[:, _OPEN_START], leaves, sizes, leaf_at)
    return pieces, groups


@kernel
def _heavy_children(system: HalvingTree, sizes: Ints) -> tuple[int, Ints, Ints]:
    """Give the number of leaves, each cluster's heavy child, and each vertex's height.

    The height is the number of groups of light children on the heavy path from the vertex down.
    """
    stream, begins, _ = system
    leaves = 0
    while leaves < len(begins) and not begins[leaves]:
        leaves += 1
    heavy = np.empty(len(begins) - leaves, np.int32)
    heights = np.zeros(len(begins), np.int32)
    for vertex in range(leaves, len(begins)):
        begin = begins[vertex]
        largest = stream[begin + 1]
        for position in range(begin + 2, begin + 1 + stream[begin]):
            child = stream[position]
            largest = child if sizes[child] > sizes[largest] else largest
        has_light_entries = sizes[largest] < sizes[vertex]
        heights[vertex] = heights[largest] + has_light_entries
        heavy[vertex - leaves] = largest
    return leaves, heavy, heights


@kernel
def steps_of(pieces: Ints, groups: Ints) -> Ints:
    """List the steps of the halving, depth first and with lower halves before upper ones."""
    steps = np.empty((4 * len(pieces), STEP_COLUMNS), np.int32)
    stack = np.empty((_STACK_ROWS, 5), np.int64)
    stack[0, _OF_GROUPS] = 1
    stack[0, _FIRST] = 0
    stack[0, _STOP] = 1
    stack[0, _SLOT] = 0
    stack[0, _FREE_SLOT] = groups[0, _END]
    depth = 1
    step_count = 0
    while depth:
        depth -= 1
        of_groups = stack[depth, _OF_GROUPS]
        first = stack[depth, _FIRST]
        stop = stack[depth, _STOP]
        slot = stack[depth, _SLOT]
        free_slot = stack[depth, _FREE_SLOT]
        if of_groups and stop - first == 1:  # a single group is the range of its pieces
            group = first
            of_groups = 0
            first = groups[group, _FIRST_INNER]
            stop = groups[group, _INNER_STOP]
        if first == stop:
            continue
        start = groups[first, _START] if of_groups else pieces[first, _START]
        end = groups[stop - 1, _END] if of_groups else pieces[stop - 1, _END]
        # Neither a single entry nor a piece of leaves holds the pair of any triplet.
        if end - start < 2 or (stop - first == 1 and not pieces[first, _INNER_STOP]):
            continue

        if stop - first == 1:
            kind = ENTER_ROOT if first < groups[0, _INNER_STOP] else ENTER
            middle = end
            # The part stays where it is, so this row of the stack keeps its two slots.
            stack[depth, _OF_GROUPS] = 1
            stack[depth, _FIRST] = pieces[first, _FIRST_INNER]
            stack[depth, _STOP] = pieces[first, _INNER_STOP]
            depth += 1
        else:
            # Bisect for the two possible cuts around the middle place, and take the nearer one.
            low_cut, high_cut = first, stop
            low_place, high_place = start, end
            while high_cut - low_cut > 1:
                cut = (low_cut + high_cut) // 2
                place = groups[cut, _START] if of_groups else pieces[cut, _START]
                if 2 * place < start + end:
                    low_cut = cut
                    low_place = place
                else:
                    high_cut = cut
                    high_place = place
            if low_place - start >= end - high_place:
                cut = low_cut
                middle = low_place
            else:
                cut = high_cut
                middle = high_place

            kind = ALONG_PATH if of_groups else AMONG_SIBLINGS
            after_halves = free_slot + end - start
            upper_half = (cut, stop, free_slot + middle - start)
            lower_half = (first, cut, free_slot)
            for half_first, half_stop, half_slot in (upper_half, lower_half):
                stack[depth, _OF_GROUPS] = of_groups
                stack[depth, _FIRST] = half_first
                stack[depth, _STOP] = half_stop
                stack[depth, _SLOT] = half_slot
                stack[depth, _FREE_SLOT] = after_halves
                depth += 1

        steps[step_count, KIND] = kind
        steps[step_count, START] = start
        steps[step_count, MIDDLE] = middle
        steps[step_count, END] = end
        steps[step_count, SOURCE] = slot
        steps[step_count, TARGET] = free_slot
        step_count += 1
    return steps[:step_count]

"""Preparing two systems for `halving`: the steps that divide one, and the other's blocks as ranges.

Each is taken as a forest with a tree for each root. A clade below a hybrid is in several of the
trees. It is *open* in one, and *closed* in the others, where only its leaves matter. An *entry* is
a taxon in one tree of each forest.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel

ALONG_PATH, AMONG_SIBLINGS, ENTER, ENTER_ROOT = range(4)
BOUND = 21  # bits for each bound of a fork


class HalvingTree(NamedTuple):
    stream: Ints
    begins: Ints  # of each vertex in the stream; 0 for a leaf
    trees: Ints  # how many trees each vertex is in; 0 for a root


@kernel
def forest(stream: Ints, leaves: int) -> HalvingTree:
    begins, vertices = np.zeros(leaves + len(stream) // 2, np.int32), leaves
    at = 1 + 2 * np.int64(stream[0])
    while at < len(stream):
        begins[vertices], vertices, at = at, vertices + 1, at + 1 + stream[at]
    trees = np.zeros(vertices, np.int32)
    for vertex in range(vertices - 1, leaves - 1, -1):
        at = begins[vertex]
        for position in range(at + 1, at + 1 + stream[at]):
            trees[stream[position]] += max(trees[vertex], 1)
    return HalvingTree(stream, begins[:vertices], trees)


@kernel
def entries_below(own: HalvingTree, weights: Ints) -> Ints:
    """For each vertex, given the entries of each leaf in one tree."""
    stream, begins, _ = own
    sizes = np.zeros(len(begins), np.int32)
    for vertex in range(len(weights)):
        sizes[vertex] = weights[vertex]
    for vertex in range(len(weights), len(begins)):
        for position in range(begins[vertex] + 1, begins[vertex] + 1 + stream[begins[vertex]]):
            sizes[vertex] += sizes[stream[position]]
    return sizes


@kernel
def heavy_paths(own: HalvingTree, sizes: Ints, leaf_at: Ints) -> tuple[Ints, Ints]:
    """Lay out the entries with the largest child first, and note each one's leaf in `leaf_at`.

    A *group* is the light children of one vertex, or the end of a heavy path: its start and end,
    and the range of its pieces. Group 0 is the roots. A *piece* is a root, a light clade, or a run
    of leaves: its start and end, and the range of the groups on its path.
    """
    stream, begins, trees = own
    leaves, heavy, heights = _heavy_children(own, sizes)
    pieces = np.empty((len(stream), 4), np.int32)
    groups = np.empty((2 * len(stream) + len(leaf_at), 4), np.int32)
    opened = np.full((len(begins) - leaves, 3), -1, np.int32)  # its start, group and piece
    closed = np.empty((len(stream), 2), np.int32)
    piece, group, place, copies = 0, 1, 0, 0
    for vertex in range(leaves, len(begins)):
        if sizes[vertex] and not trees[vertex]:
            at, group = vertex - leaves, group + heights[vertex] + 1
            opened[at, 0], opened[at, 1], opened[at, 2] = place, group - 1, piece
            pieces[piece, 0], pieces[piece, 1], pieces[piece, 3] = (
                place,
                place + sizes[vertex],
                group,
            )
            piece, place = piece + 1, place + sizes[vertex]
    groups[0, 0], groups[0, 1], groups[0, 2], groups[0, 3] = 0, place, 0, piece
    # In the order of the stream and not along the paths, so that no read waits for another.
    for vertex in range(len(begins) - 1, leaves - 1, -1):
        at = vertex - leaves
        start, level, path, end = (
            opened[at, 0],
            opened[at, 1],
            opened[at, 2],
            opened[at, 0] + sizes[vertex],
        )
        first, light = piece, start + sizes[heavy[at]]
        place, run = light, end
        for position in range(begins[vertex] + 1, begins[vertex] + 1 + stream[begins[vertex]]):
            child, size = stream[position], sizes[stream[position]]
            if not size:
                continue
            if child == heavy[at]:
                own_start, own_level, own_path = start, level - (light < end), path
            elif child < leaves:
                run -= size
                own_start, own_level, own_path = run, -1, -1
            else:
                group += heights[child] + 1
                own_start, own_level, own_path = place, group - 1, piece
                pieces[piece, 0], pieces[piece, 1], pieces[piece, 3] = place, place + size, group
                piece, place = piece + 1, place + size
            if child >= leaves and opened[child - leaves, 0] < 0:
                below = child - leaves
                opened[below, 0], opened[below, 1], opened[below, 2] = (
                    own_start,
                    own_level,
                    own_path,
                )
                continue
            if own_path >= 0:
                groups[own_level, 0], groups[own_level, 1] = own_start, own_start + size
                groups[own_level, 2] = groups[own_level, 3] = 0
                pieces[own_path, 2] = own_level
            for entry in range(own_start, own_start + size * (child < leaves)):
                leaf_at[entry] = child
            closed[copies, 0], closed[copies, 1] = child, own_start
            copies += child >= leaves
        if run < end:
            pieces[piece, 0], pieces[piece, 1], pieces[piece, 2], pieces[piece, 3] = run, end, 0, 0
            piece += 1
        if light < end:
            groups[level, 0], groups[level, 1], groups[level, 2], groups[level, 3] = (
                light,
                end,
                first,
                piece,
            )
    _fill_closed(closed[:copies], opened[:, 0], leaves, sizes, leaf_at)
    return pieces, groups


@kernel
def _heavy_children(own: HalvingTree, sizes: Ints) -> tuple[int, Ints, Ints]:
    """The number of leaves, each inner vertex's largest child, and the groups below each vertex."""
    stream, begins, _ = own
    leaves = 0
    while leaves < len(begins) and not begins[leaves]:
        leaves += 1
    heavy, heights = np.empty(len(begins) - leaves, np.int32), np.zeros(len(begins), np.int32)
    for vertex in range(leaves, len(begins)):
        best = stream[begins[vertex] + 1]
        for position in range(begins[vertex] + 2, begins[vertex] + 1 + stream[begins[vertex]]):
            best = stream[position] if sizes[stream[position]] > sizes[best] else best
        heavy[vertex - leaves], heights[vertex] = (
            best,
            heights[best] + (sizes[best] < sizes[vertex]),
        )
    return leaves, heavy, heights


@kernel
def _fill_closed(closed: Ints, starts: Ints, leaves: int, sizes: Ints, entries: Ints) -> None:
    """Copy each from where it is open. One that lies within that was met later, and comes first."""
    for copy in range(len(closed) - 1, -1, -1):
        vertex, start = closed[copy, 0], closed[copy, 1]
        for place in range(sizes[vertex]):
            entries[start + place] = entries[starts[vertex - leaves] + place]


@kernel
def steps_of(pieces: Ints, groups: Ints) -> Ints:
    """The halving, depth first.

    A step is its kind, the start, middle and end of its entries, where those lie in the room, and
    where its halves go. What has only one entry needs no step.
    """
    steps = np.empty((4 * len(pieces), 6), np.int32)
    stack = np.empty((256, 5), np.int64)  # whether of groups; the range; its place; the free room
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3], stack[0, 4] = 1, 0, 1, 0, groups[0, 1]
    depth, count = 1, 0
    while depth:
        depth -= 1
        of_groups, first, last = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        place, free = stack[depth, 3], stack[depth, 4]
        if of_groups and last - first == 1:
            of_groups, first, last = 0, groups[first, 2], groups[first, 3]
        if first == last:
            continue
        start = groups[first, 0] if of_groups else pieces[first, 0]
        end = groups[last - 1, 1] if of_groups else pieces[last - 1, 1]
        if end - start < 2 or (last - first == 1 and not pieces[first, 3]):
            continue
        if last - first == 1:
            kind, middle = ENTER_ROOT if first < groups[0, 3] else ENTER, end
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = (
                1,
                pieces[first, 2],
                pieces[first, 3],
            )
            depth += 1
        else:
            low, high = first, last  # the two bounds that come to lie around the middle
            below, above = start, end
            while high - low > 1:
                cut = (low + high) // 2
                middle = groups[cut, 0] if of_groups else pieces[cut, 0]
                if 2 * middle < start + end:
                    low, below = cut, middle
                else:
                    high, above = cut, middle
            cut, middle = (low, below) if below - start >= end - above else (high, above)
            kind, after = ALONG_PATH if of_groups else AMONG_SIBLINGS, free + end - start
            for half in (cut, last, free + middle - start), (first, cut, free):
                stack[depth, 0], stack[depth, 4] = of_groups, after
                stack[depth, 1], stack[depth, 2], stack[depth, 3] = half
                depth += 1
        steps[count, 0], steps[count, 1], steps[count, 2] = kind, start, middle
        steps[count, 3], steps[count, 4], steps[count, 5] = end, place, free
        count += 1
    return steps[:count]


@kernel
def in_order(leaves: Ints, leaf_at: Ints, places: Ints) -> Ints:
    """The place of each entry of `leaves`, where a leaf has so many `places` in each tree."""
    last, earlier = np.zeros(len(places), np.int32), np.empty(len(leaf_at), np.int32)
    place = 0
    while place < len(leaf_at):
        leaf = leaf_at[place]
        earlier[place], last[leaf], place = last[leaf] - 1, place + 1, place + places[leaf]
    found, used, at = np.empty(len(leaves), np.int32), np.zeros(len(places), np.int32), 0
    while at < len(leaves):
        leaf = leaves[at]
        place = last[leaf] - 1
        while place >= 0:
            found[at], place, at = place + used[leaf], earlier[place], at + 1
        used[leaf] += 1
    return found


class HalvingBuffers(NamedTuple):
    """The parts that are waiting. One at place p has its blocks from 2p, and the rest from p.

    A *block* is the range of A, its background, the range of its parent, and that one's background.
    A *fork* is both blocks of a vertex with two children: its three bounds in one word, and their
    backgrounds in another. A *span* is the range of a whole tree or of a closed clade, its
    background, and 1 or −1 for which.
    """

    entries: Ints
    blocks: Ints
    forks: Ints
    spans: Ints
    held: Ints  # how many blocks, spans and forks
    lower: Ints  # the running count of the part at hand


@kernel
def lay_out(
    own: HalvingTree, sizes: Ints, image: Ints, with_forks: bool, room: HalvingBuffers
) -> None:
    """The whole as the room's first part. An entry is its leaf in the other forest: `image` − 1."""
    stream, begins, trees = own
    entries, blocks, forks, spans, held, _ = room
    starts = np.full(len(begins), -1, np.int32)  # of a vertex where it is open
    closed = np.empty((len(stream), 2), np.int32)
    filled = block = fork = span = copies = 0
    for vertex in range(len(begins) - 1, len(image) - 1, -1):
        size, at = sizes[vertex], begins[vertex]
        if not trees[vertex]:
            starts[vertex], filled = filled, filled + size
        first = start = starts[vertex]
        if not trees[vertex] and size > 1:
            spans[span, 0], spans[span, 1], spans[span, 2], spans[span, 3] = first, filled, 0, 1
            span += 1
        is_fork = with_forks and stream[at] == 2
        if is_fork and 0 < sizes[stream[at + 1]] < size:
            middle = np.int64(first + sizes[stream[at + 1]])
            forks[fork, 0] = first | middle << BOUND | np.int64(first + size) << 2 * BOUND
            forks[fork, 1], fork = 0, fork + 1
        for position in range(at + 1, at + 1 + stream[at]):
            child = stream[position]
            end = start + sizes[child]
            if not is_fork and 0 < end - start < size:
                blocks[block, 0], blocks[block, 1], blocks[block, 2] = start, end, 0
                blocks[block, 3], blocks[block, 4], blocks[block, 5] = first, first + size, 0
                block += 1
            if child < len(image):
                for place in range(start, end):
                    entries[place] = image[child] - 1
            elif starts[child] < 0:
                starts[child] = start
            else:
                closed[copies, 0], closed[copies, 1], copies = child, start, copies + 1
                if end - start > 1:
                    spans[span, 0], spans[span, 1], spans[span, 2], spans[span, 3] = (
                        start,
                        end,
                        0,
                        -1,
                    )
                    span += 1
            start = end
    _fill_closed(closed[:copies], starts[len(image) :], len(image), sizes, entries)
    held[0, 0], held[0, 1], held[0, 2] = block, span, fork

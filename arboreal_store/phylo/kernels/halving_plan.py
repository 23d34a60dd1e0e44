"""Preparing two systems for `halving`: the steps that divide one, and the other's blocks as ranges.

Each is taken as a forest with a tree for each root. A clade below a hybrid is in several of the
trees. It is *open* in one, and *closed* in the others, where only its leaves matter. An *entry* is
a taxon in one tree of each forest.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from .compiler import kernel

ALONG_PATH, AMONG_SIBLINGS, ENTER, ENTER_ROOT = range(4)


class Forest(NamedTuple):
    stream: Ints
    begins: Ints  # of each vertex in the stream; 0 for a leaf
    trees: Ints  # how many trees each vertex is in; 0 for a root


@kernel
def forest(stream: Ints, leaves: int) -> Forest:
    begins, vertices = np.zeros(leaves + len(stream) // 2, np.int32), leaves
    at = 1 + 2 * np.int64(stream[0])
    while at < len(stream):
        begins[vertices], vertices, at = at, vertices + 1, at + 1 + stream[at]
    trees = np.zeros(vertices, np.int32)
    for vertex in range(vertices - 1, leaves - 1, -1):
        at = begins[vertex]
        for position in range(at + 1, at + 1 + stream[at]):
            trees[stream[position]] += max(trees[vertex], 1)
    return Forest(stream, begins[:vertices], trees)


@kernel
def entries_below(own: Forest, weights: Ints) -> Ints:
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
def heavy_paths(own: Forest, sizes: Ints, leaf_at: Ints) -> tuple[Ints, Ints]:
    """Lay out the entries with the largest child first, and note each one's leaf in `leaf_at`.

    A *piece* is a root, a light clade, or a run of leaves: its start, end, vertex (or −1 where
    nothing is to be entered), and first and last group. A *group* is the pieces at one vertex of
    a heavy path: its first piece. Group 0 is the roots.
    """
    stream, begins, trees = own
    pieces, groups = np.empty((2 * len(stream), 5), np.int32), np.empty(2 * len(stream), np.int32)
    opened, path = np.zeros(len(begins), np.bool_), np.empty((len(stream), 2), np.int32)
    count = place = 0
    for vertex in range(len(begins)):
        if begins[vertex] and not trees[vertex] and sizes[vertex]:
            pieces[count, 0], pieces[count, 1] = place, place + sizes[vertex]
            pieces[count, 2], count, place = vertex, count + 1, place + sizes[vertex]
    piece, group, waiting = -1, 1, np.empty(len(stream), np.int32)
    while piece + 1 < count:
        piece += 1
        place, vertex, length = pieces[piece, 0], pieces[piece, 2], 0
        if vertex < 0:
            continue
        while begins[vertex] and not opened[vertex]:
            opened[vertex], at = True, begins[vertex]
            heavy = stream[at + 1]
            for position in range(at + 2, at + 1 + stream[at]):
                heavy = stream[position] if sizes[stream[position]] > sizes[heavy] else heavy
            path[length, 0], path[length, 1] = vertex, heavy
            length, vertex = length + (sizes[heavy] < sizes[vertex]), heavy
        pieces[piece, 3] = group
        for level in range(length, -1, -1):  # from the end of the path, which is a group too
            groups[group], group, start, depth = count, group + 1, place, 0
            if level == length:
                waiting[0], depth = vertex, 1
            else:
                at = begins[path[level, 0]]
                for position in range(at + 1, at + 1 + stream[at]):
                    child = stream[position]
                    if child == path[level, 1] or not sizes[child]:
                        continue
                    if begins[child]:
                        pieces[count, 0], pieces[count, 1] = place, place + sizes[child]
                        pieces[count, 2], count, place = child, count + 1, place + sizes[child]
                    else:
                        waiting[depth], depth = child, depth + 1
                start = place
            while depth:
                depth -= 1
                below, at = waiting[depth], begins[waiting[depth]]
                for position in range(at + 1, at + 1 + stream[at] * (at > 0)):
                    waiting[depth] = stream[position]
                    depth += sizes[stream[position]] > 0
                for _ in range(0 if at else sizes[below]):
                    leaf_at[place], place = below, place + 1
            if place > start:
                pieces[count, 0], pieces[count, 1], pieces[count, 2] = start, place, -1
                count += 1
        pieces[piece, 4] = group
    groups[group] = count
    return pieces, groups


@kernel
def steps_of(pieces: Ints, groups: Ints) -> Ints:
    """The halving, depth first.

    A step is its kind, the start, middle and end of its entries, where those lie in the room, and
    where its halves go. What has only one entry needs no step.
    """
    steps = np.empty((2 * len(pieces), 6), np.int32)
    stack = np.empty((256, 5), np.int64)  # whether of groups; the range; its place; the free room
    entries = pieces[groups[1] - 1, 1]
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3], stack[0, 4] = 0, 0, groups[1], 0, entries
    depth, count = 1, 0
    while depth:
        depth -= 1
        of_groups, first, last, place, free = stack[depth]
        if of_groups and last - first == 1:
            of_groups, first, last = 0, groups[first], groups[last]
        start = pieces[groups[first] if of_groups else first, 0]
        end = pieces[(groups[last] if of_groups else last) - 1, 1]
        if end - start < 2 or (last - first == 1 and pieces[first, 2] < 0):
            continue
        if last - first == 1:
            kind, middle = ENTER_ROOT if first < groups[1] else ENTER, end
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = (
                1,
                pieces[first, 3],
                pieces[first, 4],
            )
            depth += 1
        else:
            low, high = first, last  # the two bounds that come to lie around the middle
            below, above = start, end
            while high - low > 1:
                cut = (low + high) // 2
                middle = pieces[groups[cut] if of_groups else cut, 0]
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


@kernel
def lay_out(
    own: Forest, sizes: Ints, image: Ints, entries: Ints, blocks: Ints, spans: Ints
) -> tuple[int, int]:
    """Write each entry's leaf in the other forest (`image` − 1), and return how many of these:

    A *block* is the range of A, its background, the range of its parent, and that one's background.
    A *span* is the range of a whole tree or a closed clade, its background, and 1 or −1 for which.
    """
    stream, begins, trees = own
    opened, stack = np.zeros(len(begins), np.bool_), np.empty((len(stream), 2), np.int32)
    filled = block = span = 0
    for root in range(len(image), len(begins)):
        if trees[root] or not sizes[root]:
            continue
        stack[0, 0], stack[0, 1], depth = root, 1, 1
        while depth:
            depth -= 1
            vertex, is_open = stack[depth, 0], stack[depth, 1] > 0
            if not begins[vertex]:
                for _ in range(sizes[vertex]):
                    entries[filled], filled = image[vertex] - 1, filled + 1
                continue
            start = end = filled + sizes[vertex]
            if is_open and sizes[vertex] > 1 and (vertex == root or opened[vertex]):
                spans[span, 0], spans[span, 1], spans[span, 2] = filled, end, 0
                spans[span, 3], span = 1 if vertex == root else -1, span + 1
            is_open = is_open and not opened[vertex]
            opened[vertex] |= is_open
            for position in range(begins[vertex] + 1, begins[vertex] + 1 + stream[begins[vertex]]):
                size = sizes[stream[position]]
                if size:
                    if is_open and size < sizes[vertex]:
                        blocks[block, 0], blocks[block, 1], blocks[block, 2] = (
                            start - size,
                            start,
                            0,
                        )
                        blocks[block, 3], blocks[block, 4], blocks[block, 5] = filled, end, 0
                        block += 1
                    stack[depth, 0], stack[depth, 1] = stream[position], is_open
                    depth, start = depth + 1, start - size
    return block, span

"""A topology as one array of its arcs. No SQL here.

The array has a head of four bytes: the version, a width, 0, and the numbers that each arc takes.
Then each arc has its parent less the number of leaves, its position among that parent's arcs, and
its child. The arcs are in the order of their children. So in a tree arc k ends in vertex k, and the
child is left out. In any network that holds for the leaves, each of which has one parent.

Every arc stands at a fixed place and depends on no other, so plain SQL can read the array.
"""

from collections.abc import Sequence

import numpy as np

from ...phylo.arrays import Ints, offsets
from ...phylo.systems.blocks import Blocks, arboreal_blocks

VERSION = 1
HEAD_BYTES = 4
TREE_FIELDS = 2
NETWORK_FIELDS = 3
_WIDTHS = (1, 2, 4)


def pack_inner(leaves: int, degrees: Ints, inner: Ints) -> bytes:
    """Pack one topology. `inner` has each inner vertex's number of children, and then those."""
    starts = np.cumsum(degrees + 1) - degrees - 1
    owner = np.repeat(np.arange(len(degrees)), degrees)
    places = np.arange(len(owner)) + owner + 1  # of the arcs' heads in `inner`
    heads = inner[places]
    table = np.column_stack((owner, places - starts[owner] - 1, heads))
    table = table[heads.argsort(kind="stable")]
    is_tree = degrees.min() > 1
    bound = max(degrees.max(), len(degrees) if is_tree else leaves + len(degrees))
    width = next(width for width in _WIDTHS if bound <= 1 << 8 * width)
    fields = TREE_FIELDS if is_tree else NETWORK_FIELDS
    return bytes((VERSION, width, 0, fields)) + table[:, :fields].astype(f"<u{width}").tobytes()


def pack_arcs(leaf_counts: Ints, inner_counts: Ints, degrees: Ints, heads: Ints) -> list[bytes]:
    """Do as `pack_inner` for many topologies at once.

    `degrees` has the number of children of each inner vertex, and `heads` has those children.
    Both run through all the topologies, one after another.
    """
    first_inner = offsets(inner_counts)
    first_arc_of_inner = offsets(degrees)
    first_arc = first_arc_of_inner[first_inner]
    arc_counts = np.diff(first_arc)
    vertex_counts = leaf_counts + inner_counts

    parents = np.arange(len(degrees)) - np.repeat(first_inner[:-1], inner_counts)
    table = np.empty((len(heads), NETWORK_FIELDS), dtype=np.uint32)
    place = _places(heads, arc_counts, vertex_counts)
    table[place, 0] = np.repeat(parents, degrees)
    table[place, 1] = np.arange(len(heads)) - np.repeat(first_arc_of_inner[:-1], degrees)
    table[place, 2] = heads

    # Only a hybrid has one child, and only a tree has no hybrid.
    is_tree = np.minimum.reduceat(degrees, first_inner[:-1]) > 1
    widest = np.maximum.reduceat(degrees, first_inner[:-1])
    bounds = np.maximum(widest, np.where(is_tree, inner_counts, vertex_counts))
    widths = np.select([bounds <= 1 << 8, bounds <= 1 << 16], [1, 2], 4)
    fields = np.where(is_tree, TREE_FIELDS, NETWORK_FIELDS)
    return _cut(table, first_arc.tolist(), list(zip(widths.tolist(), fields.tolist(), strict=True)))


def _places(heads: Ints, arc_counts: Ints, vertex_counts: Ints) -> Ints:
    """Give the place of each arc, once the arcs of each topology are sorted by their children."""
    children = heads + np.repeat(offsets(vertex_counts)[:-1], arc_counts)
    in_degrees = np.bincount(children)
    place: Ints = offsets(in_degrees)[children]
    # The few arcs that share their child stay in the order of their parents.
    sharing = np.flatnonzero(in_degrees[children] > 1)
    sharing = sharing[children[sharing].argsort(kind="stable")]
    shared = children[sharing]
    place[sharing] += np.arange(len(sharing)) - np.searchsorted(shared, shared)
    return place


def _cut(table: Ints, first_arc: list[int], layouts: list[tuple[int, int]]) -> list[bytes]:
    """Cut the table into an array for each topology. A layout is a width and a number of fields."""
    converted = {
        (width, fields): (
            bytes((VERSION, width, 0, fields)),
            table[:, :fields].astype(f"<u{width}").tobytes(),
            width * fields,
        )
        for width, fields in set(layouts)
    }
    arrays = []
    for layout, start, stop in zip(layouts, first_arc, first_arc[1:], strict=False):
        head, body, arc_bytes = converted[layout]
        arrays.append(head + body[start * arc_bytes : stop * arc_bytes])
    return arrays


def bytes_per_arc(packed: bytes) -> int:
    """Read the head of an array, and refuse one that is unknown."""
    version, width, _, fields = packed[:HEAD_BYTES]
    if version != VERSION or width not in _WIDTHS or fields not in (TREE_FIELDS, NETWORK_FIELDS):
        raise ValueError("its layout is unknown")
    return width * fields


def in_parts(packed: bytes, arcs_per_part: int) -> list[bytes]:
    """Cut an array into shorter ones, each with the head."""
    head = packed[:HEAD_BYTES]
    size = arcs_per_part * bytes_per_arc(head)
    return [head + packed[start : start + size] for start in range(HEAD_BYTES, len(packed), size)]


def joined(parts: Sequence[bytes]) -> bytes:
    """Undo `in_parts`."""
    return b"".join([*parts[:1], *(part[HEAD_BYTES:] for part in parts[1:])])


def _table(packed: bytes, leaves: int) -> Ints:
    """Give a row for each arc."""
    bytes_per_arc(packed)
    _, width, _, fields = packed[:HEAD_BYTES]
    table = np.frombuffer(packed, dtype=f"<u{width}", offset=HEAD_BYTES).reshape(-1, fields)
    if not leaves <= len(table) > table[:, 0].max():
        raise ValueError("some of its arcs are missing")
    return table


def unpack_children(packed: bytes, leaves: int) -> list[list[int]]:
    """Give the children of every vertex."""
    table = _table(packed, leaves)
    parents = table[:, 0].tolist()
    heads = range(len(table)) if table.shape[1] == TREE_FIELDS else table[:, 2].tolist()
    children: list[list[int]] = [[] for _ in range(leaves + max(parents) + 1)]
    for parent, head in zip(parents, heads, strict=True):
        children[leaves + parent].append(head)
    return children


def unpack_blocks(packed: bytes, keys: tuple[str, ...], items: int) -> Blocks:
    """Give the blocks of an arboreal network that has so many triplets and duets, without Numba."""
    table = _table(packed, len(keys))
    if table.shape[1] != TREE_FIELDS or len(keys) == 2:
        return arboreal_blocks(keys, unpack_children(packed, len(keys)))
    # A larger tree has no duet, and its clusters are its inner vertices.
    parents, positions = table.T
    degrees = np.bincount(parents)
    starts = (degrees + 1).cumsum() - degrees
    stream = np.zeros(1 + len(degrees) + len(table), dtype=np.uint32)
    stream[starts] = degrees
    stream[starts[parents] + positions + 1] = np.arange(len(table))
    return Blocks(keys, stream, items)

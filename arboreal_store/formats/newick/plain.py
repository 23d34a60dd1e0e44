"""A tree that has only labels and lengths, read by kernels with no object for each vertex.

The result is the parser's, or None: every fault and every rare case is left to the parser.

The kernels work on `codes`, the bytes of the record with a semicolon added. They number the
vertices in preorder, and keep four offsets into `codes` for each, in a row of `bounds`.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ... import limits
from ...phylo.arrays import Ints
from ...phylo.graphs.graph import Columns, Graph
from ...phylo.graphs.trees import KnownTree, Tree, in_byte_order
from ...phylo.kernels.packs.preorder import blocks_of_preorder
from ...phylo.kernels.runtime.compiler import kernel

_OPEN, _CLOSE, _COMMA, _COLON, _POINT, _PLUS, _MINUS, _ZERO, _E, _UNDERSCORE, _SPACE = (
    b"(),:.+-0e_ "
)
_IN_LABEL = np.array(
    [32 < byte < 127 and chr(byte) not in "(),:'\"[]#{<$\\" for byte in range(256)]
)
_LOWER_CASE_BIT = 32
_MOST_EXPONENT_DIGITS = 4

# The columns of `bounds`.
_LABEL_START, _LABEL_STOP, _LENGTH_START, _LENGTH_STOP = range(4)
_NEWLINE = ord("\n")


def plain_tree(text: str, data: dict[str, str]) -> Graph | None:
    codes = np.frombuffer(text.encode(errors="replace") + b";", np.uint8)
    vertices = text.count("(") + text.count(",") + 1
    parents = np.empty(vertices, np.int32)
    bounds = np.empty((vertices, 4), np.int32)
    if not text.isascii() or not _outline(codes, parents, bounds):
        return None
    leaves, key_rows = _leaf_keys(codes, parents, bounds, limits.LABEL_BYTES)
    if not 3 <= len(leaves) <= limits.LEAVES:
        return None
    key_strings = key_rows.view(f"S{key_rows.shape[1]}")[:, 0]
    order = in_byte_order(key_strings)
    if order is None:
        return None
    leaves = leaves[order]
    taxa, keys = _taxa_and_keys(_joined(codes, bounds[leaves], _LABEL_START).tobytes())
    blocks_and_degrees = blocks_of_preorder(parents, leaves, keys)
    if blocks_and_degrees is None:
        return None
    return _PlainTree(Tree(taxa, *blocks_and_degrees), codes, parents, bounds, data)


@lru_cache(maxsize=2)  # the trees of a file mostly have the same taxa
def _taxa_and_keys(lines: bytes) -> tuple[tuple[str, ...], tuple[str, ...]]:
    text = lines.decode()
    taxa = tuple(text.split("\n"))
    keys = tuple(text.replace("_", " ").split("\n")) if "_" in text else taxa
    return taxa, keys


class _PlainTree(KnownTree):
    """A graph that keeps the kernels' arrays, and makes its lists only when they are used."""

    _codes: Ints
    _parents: Ints
    _bounds: Ints

    def __new__(cls, *arguments: Any, **fields: Any) -> Any:
        # `dataclasses.replace` names the fields, and what it changes is an ordinary graph.
        return Graph(**fields) if fields else super().__new__(cls)

    def __init__(
        self, tree: Tree, codes: Ints, parents: Ints, bounds: Ints, data: dict[str, str]
    ) -> None:
        stem = codes[bounds[0, _LENGTH_START] : bounds[0, _LENGTH_STOP]].tobytes().decode()
        vertex_data = {"stem": [":" + stem] + [""] * (len(parents) - 1)} if stem else {}
        vars(self).update(tree=tree, vertex_data=vertex_data, data=data)
        vars(self).update(_codes=codes, _parents=parents, _bounds=bounds)

    @cached_property
    def labels(self) -> list[str]:
        return _joined(self._codes, self._bounds, _LABEL_START).tobytes().decode().split("\n")

    @cached_property
    def tails(self) -> list[int]:
        return self._parents[1:].tolist()  # type: ignore[no-any-return]

    @cached_property
    def heads(self) -> list[int]:
        return list(range(1, len(self._parents)))

    @cached_property
    def arc_data(self) -> Columns:
        lines = _joined(self._codes, self._bounds[1:], _LENGTH_START).tobytes().decode()
        return {"length": lines.split("\n")} if lines.strip() else {}


@kernel
def _outline(codes: Ints, parents: Ints, bounds: Ints) -> bool:
    """Fill in `parents` and `bounds`, and tell whether the text is one plain tree."""
    offset = 0
    current = 0  # the root, whose label comes last
    vertices = 1
    parents[0] = -1
    while offset < len(codes) - 1:
        code = codes[offset]
        before = codes[offset - 1]
        if code == _OPEN and (offset == 0) | (before == _OPEN) | (before == _COMMA):
            parents[vertices] = current  # a first child
            current = vertices
            vertices += 1
        elif code == _COMMA and current:
            parents[vertices] = parents[current]  # a sibling
            current = vertices
            vertices += 1
        elif code == _CLOSE and current:
            current = parents[current]
        else:
            return False
        offset += 1
        bounds[current, _LABEL_START] = offset
        while offset < len(codes) - 1 and _IN_LABEL[codes[offset]]:
            offset += 1
        bounds[current, _LABEL_STOP] = offset
        bounds[current, _LENGTH_START] = offset
        if codes[offset] == _COLON:
            bounds[current, _LENGTH_START] = offset + 1
            offset = _after_number(codes, offset + 1)
        bounds[current, _LENGTH_STOP] = offset
    return current == 0 and vertices > 1


@kernel
def _after_number(codes: Ints, start: int) -> int:
    """Give the end of the number at `start`, as `annotations.NUMBER` defines one, or `start`."""
    offset = start + (codes[start] == _PLUS or codes[start] == _MINUS)
    digits = 0
    points = 0
    while 0 <= codes[offset] - _ZERO <= 9 or (codes[offset] == _POINT and not points):
        points += codes[offset] == _POINT
        digits += codes[offset] != _POINT
        offset += 1
    if digits and codes[offset] | _LOWER_CASE_BIT == _E:
        has_sign = codes[offset + 1] == _PLUS or codes[offset + 1] == _MINUS
        exponent_start = offset + 1 + has_sign
        offset = exponent_start
        while 0 <= codes[offset] - _ZERO <= 9 and offset < exponent_start + _MOST_EXPONENT_DIGITS:
            offset += 1
        digits = offset - exponent_start  # an exponent needs digits of its own
    return offset if digits else start


@kernel
def _leaf_keys(codes: Ints, parents: Ints, bounds: Ints, longest: int) -> tuple[Ints, Ints]:
    """Give the leaves, and for each a row with its taxon's key, padded with zeros.

    There are no leaves if a label is empty or too long, or if the padding would waste memory.
    """
    leaves = np.empty(len(parents), np.int32)
    count = 0
    width = 8
    all_named = True
    for vertex in range(len(parents)):
        # In preorder, a vertex with children is followed by the first of them.
        if vertex + 1 == len(parents) or parents[vertex + 1] != vertex:
            leaves[count] = vertex
            count += 1
            size = bounds[vertex, _LABEL_STOP] - bounds[vertex, _LABEL_START]
            width = max(width, size)
            all_named = all_named and size > 0
    if not all_named or width > longest or count * width > 8 * len(codes):
        count = 0
    keys = np.zeros((count, width), np.uint8)
    for row in range(count):
        start = bounds[leaves[row], _LABEL_START]
        for offset in range(start, bounds[leaves[row], _LABEL_STOP]):
            keys[row, offset - start] = _SPACE if codes[offset] == _UNDERSCORE else codes[offset]
    return leaves[:count], keys


@kernel
def _joined(codes: Ints, bounds: Ints, start_column: int) -> Ints:
    """Give as lines the labels or the lengths, whichever start at the offsets in this column."""
    joined = np.empty(len(codes) + len(bounds), np.uint8)
    size = 0
    for row in range(len(bounds)):
        for offset in range(bounds[row, start_column], bounds[row, start_column + 1]):
            joined[size] = codes[offset]
            size += 1
        joined[size] = _NEWLINE
        size += 1
    return joined[: size - 1]

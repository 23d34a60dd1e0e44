"""A tree that has only labels and lengths, read by kernels with no object for each vertex.

It gives what the parser does, or nothing: every fault and every rare case is left to that one.
"""

import json
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ... import limits
from ...phylo.arrays import Ints
from ...phylo.graphs.graph import Columns, Graph
from ...phylo.graphs.trees import KnownTree, Tree, in_byte_order
from ...phylo.kernels.packs.preorder import blocks_of_preorder
from ...phylo.kernels.runtime.compiler import kernel

_OPEN, _CLOSE, _COMMA, _COLON, _POINT, _PLUS, _MINUS, _ZERO, _E, _BAR, _SPACE = b"(),:.+-0e_ "
_IN_LABEL = np.array(
    [32 < byte < 127 and chr(byte) not in "(),:'\"[]#{<$\\" for byte in range(256)]
)
_LINES, _STRINGS = (np.frombuffer(between, np.uint8) for between in (b"\n", b'","'))


def plain_tree(text: str, data: dict[str, str]) -> Graph | None:
    codes = np.frombuffer(text.encode(errors="replace") + b";", np.uint8)
    vertices = text.count("(") + text.count(",") + 1
    parents, bounds = np.empty(vertices, np.int32), np.empty((vertices, 4), np.int32)
    if not text.isascii() or not _outline(codes, parents, bounds):
        return None
    leaves, keys = _leaf_keys(codes, parents, bounds, limits.LABEL_BYTES)
    if not 3 <= len(leaves) <= limits.LEAVES:
        return None
    if (order := in_byte_order(keys.view(f"S{keys.shape[1]}")[:, 0])) is None:
        return None
    leaves = leaves[order]
    taxa, own = _taxa(_joined(codes, bounds[leaves], 0, _LINES).tobytes())
    found = blocks_of_preorder(parents, leaves, own)
    return found and _PlainTree(Tree(taxa, *found), codes, parents, bounds, data)


@lru_cache(maxsize=2)
def _taxa(lines: bytes) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """With their keys. The trees of a file mostly have the same."""
    text = lines.decode()
    taxa = tuple(text.split("\n"))
    return taxa, tuple(text.replace("_", " ").split("\n")) if "_" in text else taxa


class _PlainTree(KnownTree):
    """Its lists are made when they are asked for."""

    _codes: Ints
    _parents: Ints
    _bounds: Ints

    def __new__(cls, *own: Any, **fields: Any) -> Any:
        # `dataclasses.replace` names the fields, and what it changes is an ordinary graph.
        return Graph(**fields) if fields else super().__new__(cls)

    def __init__(
        self, tree: Tree, codes: Ints, parents: Ints, bounds: Ints, data: dict[str, str]
    ) -> None:
        stem = codes[bounds[0, 2] : bounds[0, 3]].tobytes().decode()
        vertex_data = {"stem": [":" + stem] + [""] * (len(parents) - 1)} if stem else {}
        vars(self).update(tree=tree, vertex_data=vertex_data, data=data)
        vars(self).update(_codes=codes, _parents=parents, _bounds=bounds)

    @cached_property
    def labels(self) -> list[str]:
        return self._labels(_LINES).split("\n")

    @cached_property
    def tails(self) -> list[int]:
        return self._parents[1:].tolist()  # type: ignore[no-any-return]

    @cached_property
    def heads(self) -> list[int]:
        return list(range(1, len(self._parents)))

    @cached_property
    def arc_data(self) -> Columns:
        lengths = self._lengths(_LINES)
        return {"length": lengths.split("\n")} if lengths else {}

    def json_members(self) -> str:
        lengths, numbers = self._lengths(_STRINGS), np.arange(1, len(self._parents), dtype=np.int32)
        arc_data = f'"length":["{lengths}"]' if lengths else ""
        tails, heads = (_decimal(own).tobytes().decode() for own in (self._parents[1:], numbers))
        vertex_data, data = (
            json.dumps(own, separators=(",", ":")) if own else "{}"
            for own in (self.vertex_data, self.data)
        )
        return (
            f'"labels":["{self._labels(_STRINGS)}"],"tails":[{tails}],"heads":[{heads}],'
            f'"vertex_data":{vertex_data},"arc_data":{{{arc_data}}},"data":{data}'
        )

    def _labels(self, between: Ints) -> str:
        return _joined(self._codes, self._bounds, 0, between).tobytes().decode()

    def _lengths(self, between: Ints) -> str:
        """Empty if no arc has one."""
        joined = _joined(self._codes, self._bounds[1:], 2, between)
        return joined.tobytes().decode() * (len(joined) > (len(self._bounds) - 2) * len(between))


@kernel
def _outline(codes: Ints, parents: Ints, bounds: Ints) -> bool:
    """For each vertex as written: its parent, and where its label and its length start and stop."""
    at, current, vertices, parents[0] = 0, 0, 1, -1
    while at < len(codes) - 1:
        code, before = codes[at], codes[at - 1]
        if code == _OPEN and (at == 0) | (before == _OPEN) | (before == _COMMA):
            parents[vertices], current, vertices = current, vertices, vertices + 1
        elif code == _COMMA and current:
            parents[vertices], current, vertices = parents[current], vertices, vertices + 1
        elif code == _CLOSE and current:
            current = parents[current]
        else:
            return False
        bounds[current, 0] = at = at + 1
        while at < len(codes) - 1 and _IN_LABEL[codes[at]]:
            at += 1
        bounds[current, 1] = bounds[current, 2] = at
        if codes[at] == _COLON:
            bounds[current, 2], at = at + 1, _after_number(codes, at + 1)
        bounds[current, 3] = at
    return current == 0 and vertices > 1


@kernel
def _after_number(codes: Ints, start: int) -> int:
    """As `annotations.NUMBER`, or `start` if there is none."""
    at = start + (codes[start] == _PLUS or codes[start] == _MINUS)
    digits = points = 0
    while 0 <= codes[at] - _ZERO <= 9 or (codes[at] == _POINT and not points):
        points, digits, at = points + (codes[at] == _POINT), digits + (codes[at] != _POINT), at + 1
    if digits and codes[at] | 32 == _E:
        first = at = at + 1 + (codes[at + 1] == _PLUS or codes[at + 1] == _MINUS)
        while 0 <= codes[at] - _ZERO <= 9 and at < first + 4:
            at += 1
        digits = at - first
    return at if digits else start


@kernel
def _leaf_keys(codes: Ints, parents: Ints, bounds: Ints, longest: int) -> tuple[Ints, Ints]:
    """The leaves, and a padded row for each one's key. No leaves if a label is empty or long."""
    leaves, count, width, named = np.empty(len(parents), np.int32), 0, 8, True
    for vertex in range(len(parents)):
        if vertex + 1 == len(parents) or parents[vertex + 1] != vertex:
            leaves[count], count, size = vertex, count + 1, bounds[vertex, 1] - bounds[vertex, 0]
            width, named = max(width, size), named and size > 0
    if not named or width > longest or count * width > 8 * len(codes):
        count = 0
    keys = np.zeros((count, width), np.uint8)
    for row in range(count):
        start = bounds[leaves[row], 0]
        for at in range(start, bounds[leaves[row], 1]):
            keys[row, at - start] = _SPACE if codes[at] == _BAR else codes[at]
    return leaves[:count], keys


@kernel
def _joined(codes: Ints, bounds: Ints, column: int, between: Ints) -> Ints:
    joined, size = np.empty(len(codes) + len(bounds) * len(between), np.uint8), 0
    for row in range(len(bounds)):
        for at in range(bounds[row, column], bounds[row, column + 1]):
            joined[size], size = codes[at], size + 1
        for at in range(len(between)):
            joined[size], size = between[at], size + 1
    return joined[: size - len(between)]


@kernel
def _decimal(numbers: Ints) -> Ints:
    """Separated by commas. It is written from its end."""
    text = np.empty(11 * len(numbers), np.uint8)
    at = len(text)
    for index in range(len(numbers) - 1, -1, -1):
        rest = np.uint32(numbers[index])
        while True:
            at -= 1
            text[at], rest = _ZERO + rest % np.uint32(10), rest // np.uint32(10)
            if not rest:
                break
        at -= 1
        text[at] = _COMMA
    return text[at + 1 :]

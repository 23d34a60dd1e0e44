"""The taxa of many clades, without listing them all.

The clades of a ladder with n leaves name n²/2 taxa between them. In the depth-first order of the
leaves each clade is one *run*, so two numbers stand for it until somebody asks for its names.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from math import isqrt
from typing import Any, TypeVar, overload

import numpy as np

from ..phylo.arrays import Ints

Run = tuple[int, int]  # start and stop
_Result = TypeVar("_Result", bound=type)

MOST_LISTED = 2_000_000
"""A result whose clades name more taxa than this holds runs in place of lists."""

_PREVIEWED = 8  # this many of a clade's first names are found without looking at all the others


class LeafOrder:
    """`leaves` has the numbers of the leaves in depth-first order, and `labels` their names."""

    def __init__(self, labels: Sequence[str], leaves: Ints) -> None:
        self.labels = np.array(labels, dtype=object)
        self.leaves = leaves
        self._block_size = isqrt(_PREVIEWED * len(leaves)) + _PREVIEWED

    def names(self, runs: Sequence[Run]) -> list[str]:
        """Give the names in these runs, in the order of the leaves' numbers."""
        return self._named([self.leaves[start:stop] for start, stop in runs], None)

    def first_names(self, runs: Sequence[Run], count: int) -> list[str]:
        """Give the first few of `names`, at most `_PREVIEWED`.

        The order is cut into blocks. Of a block that lies wholly within a run, only the lowest
        few leaves can be among the first, and those are known beforehand.
        """
        parts = []
        for start, stop in runs:
            first_block = -(-start // self._block_size)  # rounded up
            end_block = stop // self._block_size
            if first_block >= end_block:
                parts.append(self.leaves[start:stop])
                continue
            parts.append(self.leaves[start : first_block * self._block_size])
            parts.append(self._lowest_of_blocks[first_block:end_block].ravel())
            parts.append(self.leaves[end_block * self._block_size : stop])
        return self._named(parts, count)

    @cached_property
    def _lowest_of_blocks(self) -> Ints:
        block_count = len(self.leaves) // self._block_size
        blocks = self.leaves[: block_count * self._block_size].reshape(-1, self._block_size)
        return np.sort(blocks)[:, :_PREVIEWED].copy()

    def _named(self, parts: list[Ints], count: int | None) -> list[str]:
        no_leaves = self.leaves[:0]  # since there may be no parts to concatenate
        leaves = np.sort(np.concatenate([no_leaves, *parts]))
        names: list[str] = self.labels[leaves[:count]].tolist()
        return names


class TaxonRuns(Sequence[str]):
    """The taxa in some runs of a `LeafOrder`. The runs are sorted, and do not overlap."""

    def __init__(self, order: LeafOrder, runs: Sequence[Run]) -> None:
        self.order = order
        self.runs = [(start, stop) for start, stop in runs if start < stop]

    def __len__(self) -> int:
        return sum(stop - start for start, stop in self.runs)

    def __iter__(self) -> Iterator[str]:
        return iter(self.order.names(self.runs))

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> list[str]: ...

    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            start, stop, step = index.indices(len(self))
            if stop <= _PREVIEWED and step > 0:
                return self.order.first_names(self.runs, stop)[start::step]
        return self.order.names(self.runs)[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | TaxonRuns) and list(self) == list(other)

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return repr(list(self))

    def complement(self) -> "TaxonRuns":
        # Each gap reaches from the stop of one run to the start of the next.
        bounds = [0, *(bound for run in self.runs for bound in run), len(self.order.leaves)]
        return TaxonRuns(self.order, list(zip(bounds[::2], bounds[1::2], strict=True)))

    def within(self, other: "TaxonRuns") -> "TaxonRuns":
        overlaps = [
            (max(start, other_start), min(stop, other_stop))
            for start, stop in self.runs
            for other_start, other_stop in other.runs
        ]
        return TaxonRuns(self.order, overlaps)


def divided(taxa: Sequence[str], by: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """Divide taxa into those that `by` has too, and the others."""
    if isinstance(taxa, TaxonRuns) and isinstance(by, TaxonRuns) and taxa.order is by.order:
        return taxa.within(by), taxa.within(by.complement())
    inside = set(by)
    return [name for name in taxa if name in inside], [name for name in taxa if name not in inside]


def lister(sets: Sequence[Sequence[str]]) -> Callable[[Sequence[str]], Any]:
    """Give a function that makes a list of a set, unless these sets name too many taxa for that."""
    if sum(map(len, sets)) <= MOST_LISTED:
        return list
    return lambda taxa: taxa


def listed_on_demand(*fields: str) -> Callable[[_Result], _Result]:
    """Let these fields of a dataclass hold runs, which `vars` shows, but be read as lists."""

    def attribute(name: str) -> property:
        def read(result: object) -> Any:
            return _as_lists(vars(result)[name])

        def write(result: object, value: Any) -> None:
            vars(result)[name] = value

        return property(read, write)

    def decorate(result_class: _Result) -> _Result:
        for name in fields:
            setattr(result_class, name, attribute(name))
        return result_class

    return decorate


def _as_lists(value: Any) -> Any:
    if isinstance(value, TaxonRuns):
        return list(value)
    if value and isinstance(value[0], TaxonRuns):
        return [list(taxa) for taxa in value]
    return value


def stored_rows(key: str, rows: Sequence[object]) -> dict[str, Any]:
    """Give rows as JSON for a job's result. Runs stay runs, with their order in `leaf_order`."""
    result: dict[str, Any] = {}

    def stored(taxa: Any) -> Any:
        if not isinstance(taxa, TaxonRuns):
            return taxa
        if "leaf_order" not in result:
            order = taxa.order
            result["leaf_order"] = {"taxa": order.labels.tolist(), "order": order.leaves.tolist()}
        return {"runs": taxa.runs}

    result[key] = [_with_converted_sets(vars(row), stored) for row in rows]
    return result


def restored(result: dict[str, Any], *, as_lists: bool = False) -> dict[str, Any]:
    """Give a job's result with `TaxonRuns`, or lists, wherever `stored_rows` wrote runs."""
    if "leaf_order" not in result:
        return result
    result = dict(result)
    stored_order = result.pop("leaf_order")
    order = LeafOrder(stored_order["taxa"], np.array(stored_order["order"]))

    def taxa(stored: dict[str, Any]) -> Sequence[str]:
        runs = TaxonRuns(order, stored["runs"])
        return list(runs) if as_lists else runs

    for key in result.keys() & {"clades", "rows"}:
        result[key] = [_with_converted_sets(row, taxa) for row in result[key]]
    return result


def _with_converted_sets(row: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    row = row | {"taxa": convert(row["taxa"])}
    if "alternatives" in row:
        row["alternatives"] = [convert(taxa) for taxa in row["alternatives"]]
    return row

"""Systems of triplets and duets, listed one by one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ... import limits
from ...errors import InputError, LimitError
from ..arrays import Floats, Ints, distinct, locate, run_starts
from ..taxa import spelled, taxon_key

# xy|z is one integer with 21 bits a leaf and x < y. A duet has NO_LEAF for z.
BITS = 21
NO_LEAF = (1 << BITS) - 1

_CHUNK = 1 << 20  # codes worked on at once, which bounds the temporary arrays
_Leaf = TypeVar("_Leaf", int, Ints)


class Triplet(NamedTuple):
    """xy|z: x and y are closer to each other than either is to z."""

    x: str
    y: str
    z: str

    def __str__(self) -> str:
        return f"{spelled(self.x)} {spelled(self.y)} | {spelled(self.z)}"


class Duet(NamedTuple):
    """xy: some root has exactly x and y below it."""

    x: str
    y: str

    def __str__(self) -> str:
        return f"{spelled(self.x)} {spelled(self.y)} |"


def encode(x: Any, y: Any, z: Any = NO_LEAF) -> Ints:
    """The codes of xy|z, for leaves or arrays of leaves."""
    low, high = np.minimum(x, y, dtype=np.int64), np.maximum(x, y, dtype=np.int64)
    codes: Ints = low << 2 * BITS | high << BITS | z
    return codes


def decode(codes: _Leaf) -> tuple[_Leaf, _Leaf, _Leaf]:
    return codes >> 2 * BITS, codes >> BITS & NO_LEAF, codes & NO_LEAF


def chunks(codes: Ints) -> Iterator[Ints]:
    """Views of the codes, for work whose temporary arrays should stay small."""
    for start in range(0, len(codes), _CHUNK):
        yield codes[start : start + _CHUNK]


def renumber(codes: Ints, numbers: Ints) -> Ints:
    """The codes with each leaf i replaced by `numbers[i]`, in the same order."""
    table = np.append(numbers, NO_LEAF).astype(np.int64)
    result = np.empty_like(codes)
    for source, target in zip(chunks(codes), chunks(result), strict=True):
        x, y, z = decode(source)
        target[:] = encode(table[x], table[y], table[np.minimum(z, len(numbers))])
    return result


def among(codes: Ints, kept: np.ndarray[Any, Any]) -> Ints:
    """The codes whose leaves are all marked in `kept`."""
    table = np.append(kept, True)
    parts = [codes[:0]]
    for chunk in chunks(codes):
        x, y, z = decode(chunk)
        parts.append(chunk[table[x] & table[y] & table[np.minimum(z, len(kept))]])
    return np.concatenate(parts)


def item(taxa: Sequence[str], code: int) -> Triplet | Duet:
    x, y, z = decode(int(code))
    return Duet(taxa[x], taxa[y]) if z == NO_LEAF else Triplet(taxa[x], taxa[y], taxa[z])


class System:
    """A set of triplets and duets, each with a weight that is 1 unless given.

    >>> System([("a", "b", "c"), ("b", "d")])
    <System: 4 taxa, 1 triplets, 1 duets>

    A weight of 0 says that the item is known to be absent: only a best fit makes use of it.
    """

    taxa: tuple[str, ...]
    _codes: Ints  # sorted, over taxa in the order of their keys
    _weights: Floats | None

    def __init__(self, items: Iterable[Sequence[str]] | Mapping[Any, float]) -> None:
        numbers: dict[str, int] = {}
        rows = []
        for labels in items:
            if len(labels) not in (2, 3) or isinstance(labels, str):
                raise InputError(f"{labels!r} is neither a triplet (x, y, z) nor a duet (x, y)")
            rows.append([*(numbers.setdefault(x, len(numbers)) for x in labels), NO_LEAF][:3])
        leaves = np.array(rows, dtype=np.int64).reshape(-1, 3)
        weights = np.array(list(items.values()), float) if isinstance(items, Mapping) else None
        vars(self).update(vars(system_of(list(numbers), encode(*leaves.T), weights)))

    @cached_property
    def _keys(self) -> tuple[str, ...]:
        return tuple(map(taxon_key, self.taxa))

    @cached_property
    def _duet_codes(self) -> Ints:
        parts = [chunk[chunk & NO_LEAF == NO_LEAF] for chunk in chunks(self._codes)]
        return np.concatenate([self._codes[:0], *parts])

    @property
    def duet_count(self) -> int:
        return len(self._duet_codes)

    @property
    def triplet_count(self) -> int:
        return len(self) - self.duet_count

    @property
    def weighted(self) -> bool:
        return self._weights is not None

    def triplets(self) -> Iterator[Triplet]:
        return (each for each in self if isinstance(each, Triplet))

    def duets(self) -> Iterator[Duet]:
        for x, y, _ in map(decode, self._duet_codes.tolist()):
            yield Duet(self.taxa[x], self.taxa[y])

    def weight(self, labels: Sequence[str]) -> float:
        """The weight of a triplet (x, y, z) or a duet (x, y), and 0 for one that is not here."""
        leaves = [self._numbers.get(taxon_key(label), -1) for label in labels]
        if -1 in leaves:
            return 0.0
        at, found = locate(self._codes, np.atleast_1d(encode(*leaves)))
        if not found[0]:
            return 0.0
        return 1.0 if self._weights is None else float(self._weights[at[0]])

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self._keys)}

    def __contains__(self, labels: Sequence[str]) -> bool:
        return self.weight(labels) > 0

    def __iter__(self) -> Iterator[Triplet | Duet]:
        for chunk in chunks(self._codes):
            for code in chunk.tolist():
                yield item(self.taxa, code)

    def __len__(self) -> int:
        return len(self._codes)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, System):
            return NotImplemented
        return (
            self._keys == other._keys
            and np.array_equal(self._codes, other._codes)
            and np.array_equal(weights_of(self), weights_of(other))
        )

    def __hash__(self) -> int:
        return hash((self._keys, len(self)))

    def __repr__(self) -> str:
        counts = f"{self.triplet_count:,} triplets, {self.duet_count:,} duets"
        return f"<System: {len(self.taxa):,} taxa, {counts}>"


def sorted_system(taxa: Sequence[str], codes: Ints, weights: Floats | None = None) -> System:
    """A system from taxa and codes that are already sorted and distinct."""
    system = System.__new__(System)
    system.taxa, system._codes = tuple(taxa), codes
    system._weights = None if weights is None or (weights == 1).all() else weights
    return system


class WeightClashError(InputError):
    """One item has two weights. `rows` says where, for a reader to turn into lines."""

    rows = (0, 0)


def system_of(labels: Sequence[str], codes: Ints, weights: Floats | None = None) -> System:
    """A system from codes over `labels`, which may come in any order and repeat."""
    limits.check_system_size(len(codes))
    keys = [taxon_key(label) for label in labels]
    label_of = dict(sorted(dict(zip(reversed(keys), reversed(labels), strict=True)).items()))
    if len(label_of) > limits.LEAVES:
        raise LimitError(f"{len(label_of):,} taxa are past the limit of {limits.LEAVES:,}")
    if "" in label_of:
        raise InputError("a taxon has no label")
    number = {key: index for index, key in enumerate(label_of)}
    taxa = list(label_of.values())
    codes = renumber(codes, np.array([number[key] for key in keys], dtype=np.int64))
    for chunk in chunks(codes):
        x, y, z = decode(chunk)
        for code in chunk[(x == y) | (x == z) | (y == z)][:1]:
            raise InputError(f"{item(taxa, code)} names one taxon twice")
    if weights is None:
        codes.sort()
        return sorted_system(taxa, distinct(codes) if (codes[1:] == codes[:-1]).any() else codes)

    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("a weight must be a number that is not negative")
    order = np.argsort(codes, kind="stable")
    codes, weights = codes[order], weights[order]
    for at in np.flatnonzero((codes[1:] == codes[:-1]) & (weights[1:] != weights[:-1]))[:1]:
        error = WeightClashError(
            f"{item(taxa, codes[at])} has two weights, {weights[at]:g} and {weights[at + 1]:g}; "
            "keep one"
        )
        error.rows = int(order[at]), int(order[at + 1])
        raise error
    first = run_starts(codes)
    return sorted_system(taxa, codes[first], weights[first])


def weights_of(system: System) -> Floats:
    return np.broadcast_to(1.0, len(system)) if system._weights is None else system._weights


def present(system: System, above: float = 0) -> System:
    """The plain system of the items that weigh more than `above`, on the same taxa."""
    if system._weights is None:
        return system
    return sorted_system(system.taxa, system._codes[system._weights > above])

"""Systems of triplets and duets, listed one by one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ... import limits
from ...errors import InputError, LimitError
from ..arrays import Floats, Ints, Mask, distinct, locate, run_starts
from ..taxa import spelled, taxon_key

# The *code* of xy|z is one integer, with 21 bits for each leaf and x < y. A duet has NO_LEAF for z.
BITS = 21
NO_LEAF = (1 << BITS) - 1

_CHUNK = 1 << 20  # codes worked on at once, which bounds the temporary arrays
_Leaf = TypeVar("_Leaf", int, Ints)


class Triplet(NamedTuple):
    """A rooted triplet ``xy|z``: `x` and `y` are closer to each other than either is to `z`.

    Parameters
    ----------
    x, y : str
        The two taxa that are closest relatives.
    z : str
        The outgroup.

    Examples
    --------
    >>> print(arb.Triplet("Human", "Chimp", "Gorilla"))
    Human Chimp | Gorilla
    """

    x: str
    y: str
    z: str

    def __str__(self) -> str:
        return f"{spelled(self.x)} {spelled(self.y)} | {spelled(self.z)}"


class Duet(NamedTuple):
    """A pair of taxa that are the only two tips below some root of a network.

    Parameters
    ----------
    x, y : str
        The two taxa.

    Examples
    --------
    >>> print(arb.Duet("Human", "Chimp"))
    Human Chimp |
    """

    x: str
    y: str

    def __str__(self) -> str:
        return f"{spelled(self.x)} {spelled(self.y)} |"


def encode(x: Any, y: Any, z: Any = NO_LEAF) -> Ints:
    """Give the codes of xy|z, for leaves or arrays of leaves."""
    low = np.minimum(x, y, dtype=np.int64)
    high = np.maximum(x, y, dtype=np.int64)
    codes: Ints = low << 2 * BITS | high << BITS | z
    return codes


def decode(codes: _Leaf) -> tuple[_Leaf, _Leaf, _Leaf]:
    """Give the leaves x, y and z of a code, or of an array of codes."""
    return codes >> 2 * BITS, (codes >> BITS) & NO_LEAF, codes & NO_LEAF


def chunks(codes: Ints) -> Iterator[Ints]:
    """Yield views of the codes, for work whose temporary arrays should stay small."""
    for start in range(0, len(codes), _CHUNK):
        yield codes[start : start + _CHUNK]


def renumber(codes: Ints, numbers: Ints) -> Ints:
    """Replace each leaf i in the codes by `numbers[i]`. The codes are not sorted again."""
    table = np.append(numbers, NO_LEAF).astype(np.int64)  # the last entry is for a duet's z
    result = np.empty_like(codes)
    for source, target in zip(chunks(codes), chunks(result), strict=True):
        x, y, z = decode(source)
        target[:] = encode(table[x], table[y], table[np.minimum(z, len(numbers))])
    return result


def among(codes: Ints, kept: Mask) -> Ints:
    """Give the codes whose leaves are all marked in `kept`."""
    table = np.append(kept, True)  # the last entry is for a duet's z
    parts = [codes[:0]]
    for chunk in chunks(codes):
        x, y, z = decode(chunk)
        parts.append(chunk[table[x] & table[y] & table[np.minimum(z, len(kept))]])
    return np.concatenate(parts)


def item(taxa: Sequence[str], code: int) -> Triplet | Duet:
    """Give the triplet or duet that a code stands for."""
    x, y, z = decode(int(code))
    return Duet(taxa[x], taxa[y]) if z == NO_LEAF else Triplet(taxa[x], taxa[y], taxa[z])


class System:
    """A set of triplets and duets, each with a weight that is 1 unless given.

    A weight of 0 says that the triplet or duet is known to be absent. Only a best fit makes use
    of that.

    Parameters
    ----------
    items : iterable of tuple, or dict
        Triplets ``(x, y, z)``, in which `z` is the outgroup, and duets ``(x, y)``, by the labels
        of their taxa. A dict gives each its weight. One that is repeated counts once.

    Attributes
    ----------
    taxa : tuple of str
        The labels of the taxa, sorted.

    Raises
    ------
    InputError
        If an item is neither a triplet nor a duet, names one taxon twice or has two different
        weights; if a label is empty; or if a weight is negative or not finite.
    LimitError
        If there are too many taxa or items, or a label is too long.

    References
    ----------
    Katharina T. Huber and Katherine St. John, *Efficient Reconstruction of Arboreal Networks*.

    Examples
    --------
    >>> system = arb.System([("a", "b", "c"), ("b", "d")])
    >>> system
    <System: 4 taxa, 1 triplets, 1 duets>
    >>> ("b", "a", "c") in system
    True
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
            row = [numbers.setdefault(label, len(numbers)) for label in labels]
            if len(row) == 2:
                row.append(NO_LEAF)
            rows.append(row)
        x, y, z = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        weights = np.array(list(items.values()), float) if isinstance(items, Mapping) else None
        checked = system_of(list(numbers), encode(x, y, z), weights)
        self.taxa = checked.taxa
        self._codes = checked._codes
        self._weights = checked._weights

    @cached_property
    def _keys(self) -> tuple[str, ...]:
        return tuple(map(taxon_key, self.taxa))

    @cached_property
    def _duet_codes(self) -> Ints:
        parts = [chunk[chunk & NO_LEAF == NO_LEAF] for chunk in chunks(self._codes)]
        return np.concatenate([self._codes[:0], *parts])

    @property
    def duet_count(self) -> int:
        """The number of duets."""
        return len(self._duet_codes)

    @property
    def triplet_count(self) -> int:
        """The number of triplets."""
        return len(self) - self.duet_count

    @property
    def weighted(self) -> bool:
        """Whether any triplet or duet has a weight other than 1."""
        return self._weights is not None

    def triplets(self) -> Iterator[Triplet]:
        """Go through the triplets, in the order of their taxa.

        Yields
        ------
        Triplet
            Each listed triplet, whatever its weight.
        """
        return (entry for entry in self if isinstance(entry, Triplet))

    def duets(self) -> Iterator[Duet]:
        """Go through the duets, in the order of their taxa.

        Yields
        ------
        Duet
            Each listed duet, whatever its weight.
        """
        for x, y, _ in map(decode, self._duet_codes.tolist()):
            yield Duet(self.taxa[x], self.taxa[y])

    def weight(self, labels: Sequence[str]) -> float:
        """Give the weight of a triplet or a duet.

        Parameters
        ----------
        labels : sequence of str
            A triplet ``(x, y, z)`` or a duet ``(x, y)``. The order of x and y does not matter.

        Returns
        -------
        float
            The weight, which is 0 if the triplet or duet is not listed.

        Examples
        --------
        >>> system = arb.System({("a", "b", "c"): 0.75})
        >>> system.weight(("b", "a", "c")), system.weight(("a", "c", "b"))
        (0.75, 0.0)
        """
        leaves = [self._numbers.get(taxon_key(label), -1) for label in labels]
        if -1 in leaves:
            return 0.0
        (position,), (is_listed,) = locate(self._codes, np.atleast_1d(encode(*leaves)))
        if not is_listed:
            return 0.0
        return 1.0 if self._weights is None else float(self._weights[position])

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self._keys)}

    def __contains__(self, labels: Sequence[str]) -> bool:
        """Say whether this triplet or duet is listed with a weight above 0."""
        return self.weight(labels) > 0

    def __iter__(self) -> Iterator[Triplet | Duet]:
        """Go through all triplets and duets, in the order of their taxa."""
        for chunk in chunks(self._codes):
            for code in chunk.tolist():
                yield item(self.taxa, code)

    def __len__(self) -> int:
        """Count the triplets and duets together."""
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
    """Make a system from taxa and codes that are already sorted and distinct."""
    system = System.__new__(System)
    system.taxa = tuple(taxa)
    system._codes = codes
    system._weights = None if weights is None or (weights == 1).all() else weights
    return system


class WeightClashError(InputError):
    """One item has two weights. `rows` has its two positions, for a reader to turn into lines."""

    rows = (0, 0)


def system_of(labels: Sequence[str], codes: Ints, weights: Floats | None = None) -> System:
    """Check and make a system from codes over `labels`. Both may come in any order, and repeat."""
    limits.check_system_size(len(codes))
    taxa, numbers = _distinct_taxa(labels)
    codes = renumber(codes, numbers)
    _check_no_taxon_twice(taxa, codes)
    if weights is not None:
        return _weighted_system(taxa, codes, weights)
    codes.sort()
    if (codes[1:] == codes[:-1]).any():
        codes = distinct(codes)
    return sorted_system(taxa, codes)


def _distinct_taxa(labels: Sequence[str]) -> tuple[list[str], Ints]:
    """Give the first label of each taxon, in the order of the keys, and each label's taxon."""
    keys = [taxon_key(label) for label in labels]
    first_label = dict(zip(reversed(keys), reversed(labels), strict=True))
    if len(first_label) > limits.LEAVES:
        raise LimitError(f"{len(first_label):,} taxa are past the limit of {limits.LEAVES:,}")
    if "" in first_label:
        raise InputError("a taxon has no label")
    number_of = {key: number for number, key in enumerate(sorted(first_label))}
    taxa = [first_label[key] for key in number_of]
    return taxa, np.array([number_of[key] for key in keys], dtype=np.int64)


def _check_no_taxon_twice(taxa: Sequence[str], codes: Ints) -> None:
    for chunk in chunks(codes):
        x, y, z = decode(chunk)
        faulty = chunk[(x == y) | (x == z) | (y == z)]
        if len(faulty):
            raise InputError(f"{item(taxa, faulty[0])} names one taxon twice")


def _weighted_system(taxa: Sequence[str], codes: Ints, weights: Floats) -> System:
    """Sort the items with their weights, and merge repeats, which must agree on the weight."""
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("a weight must be a number that is not negative")
    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    weights = weights[order]
    clashes = np.flatnonzero((codes[1:] == codes[:-1]) & (weights[1:] != weights[:-1]))
    if len(clashes):
        clash = clashes[0]
        error = WeightClashError(
            f"{item(taxa, codes[clash])} has two weights, "
            f"{weights[clash]:g} and {weights[clash + 1]:g}; keep one"
        )
        error.rows = int(order[clash]), int(order[clash + 1])
        raise error
    starts = run_starts(codes)
    return sorted_system(taxa, codes[starts], weights[starts])


def weights_of(system: System) -> Floats:
    """Give the weight of each item, also for a system that stores none."""
    return np.broadcast_to(1.0, len(system)) if system._weights is None else system._weights


def present(system: System, above: float = 0) -> System:
    """Make the plain system of the items that weigh more than `above`, on the same taxa."""
    if system._weights is None:
        return system
    return sorted_system(system.taxa, system._codes[system._weights > above])

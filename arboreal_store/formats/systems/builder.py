"""Gathers the triplets and duets of one system as they are read."""

from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError
from ...phylo.arrays import Floats, Ints
from ...phylo.systems.system import NO_LEAF, System, WeightClashError, encode, system_of
from ...phylo.taxa import spelled, taxon_key

_MOST_PENDING = 100_000  # items that are held as tuples, before they are packed into arrays


class _Batch(NamedTuple):
    """Where all weights are 1, neither they nor the lines are kept, which saves memory."""

    codes: Ints
    weights: Floats | None
    lines: Ints | None  # to name the place of an item that comes again with another weight

    def all_weights(self) -> Floats:
        return np.ones(len(self.codes)) if self.weights is None else self.weights

    def all_lines(self) -> Ints:
        return np.zeros(len(self.codes), np.int32) if self.lines is None else self.lines


class SystemBuilder:
    """The first fault is kept for `build` to raise, so that the rest of a file can be read."""

    def __init__(self) -> None:
        self.fault: InputError | None = None
        self.size = 0
        self._labels: list[str] = []
        self._numbers: dict[str, int] = {}
        self._pending: list[tuple[int, int, int, float, int]] = []  # x, y, z, weight and line
        self._batches: list[_Batch] = []

    def leaf(self, label: str) -> int:
        """Give the number of this taxon. A new taxon gets the next."""
        if not label:
            raise InputError("a taxon has no label")
        number = self._numbers.setdefault(taxon_key(label), len(self._labels))
        if number == len(self._labels):
            if number >= limits.LEAVES:
                raise InputError(f"there are more than {limits.LEAVES:,} taxa")
            self._labels.append(label)
        return number

    def add(self, labels: list[str], weight: float | None, line: int) -> None:
        """Add a triplet xy|z, or a duet if there are only two labels."""
        leaves = [self.leaf(label) for label in labels]
        if len(set(leaves)) < len(leaves):
            repeated = labels[0] if leaves.count(leaves[0]) > 1 else labels[1]
            kind = "duet" if len(labels) == 2 else "triplet"
            raise InputError(f"this {kind} names {spelled(repeated)} twice")
        x, y, z = [*leaves, NO_LEAF][:3]
        self._pending.append((x, y, z, 1.0 if weight is None else weight, line))
        self.size += 1
        if len(self._pending) > _MOST_PENDING:
            self._flush()

    def add_many(self, codes: Ints, weights: Floats | None, lines: Ints) -> None:
        self.size += len(codes)
        self._keep(codes, weights, lines)

    def refuse(self, error: InputError, line: int) -> None:
        self.fault = self.fault or error.within(f"line {line}")

    def build(self) -> System:
        if self.fault:
            raise self.fault
        self._flush()
        # The batches are let go as soon as they are joined, since they can take gigabytes.
        batches = self._batches
        self._batches = []
        if not batches:
            raise InputError("the set of triplets is empty: it has no triplet and no duet")
        codes = np.concatenate([batch.codes for batch in batches])
        if all(batch.weights is None for batch in batches):
            del batches
            return system_of(self._labels, codes)
        weights = np.concatenate([batch.all_weights() for batch in batches])
        lines = np.concatenate([batch.all_lines() for batch in batches])
        del batches
        try:
            return system_of(self._labels, codes, weights)
        except WeightClashError as error:
            raise error.within(f"line {lines[list(error.rows)].max()}") from None

    def _flush(self) -> None:
        if self._pending:
            x, y, z, weights, lines = map(np.array, zip(*self._pending, strict=True))
            self._keep(encode(x, y, z), weights, lines)
            self._pending = []

    def _keep(self, codes: Ints, weights: Floats | None, lines: Ints) -> None:
        limits.check_system_size(self.size)
        if weights is None or (weights == 1).all():
            self._batches.append(_Batch(codes, None, None))
        else:
            self._batches.append(_Batch(codes, weights, lines.astype(np.int32)))

"""Gathers the items of one system as they are read."""

import numpy as np

from ... import limits
from ...errors import InputError
from ...phylo.arrays import Floats, Ints
from ...phylo.systems.system import NO_LEAF, System, WeightClashError, encode, system_of
from ...phylo.taxa import spelled, taxon_key


class SystemBuilder:
    """The first fault is kept for `build` to raise, so that the rest of a file can be read."""

    def __init__(self) -> None:
        self.fault: InputError | None = None
        self.size = 0
        self._labels: list[str] = []
        self._numbers: dict[str, int] = {}
        self._loose: list[tuple[int, int, int, float, int]] = []
        self._parts: list[tuple[Ints, Floats | None, Ints | None]] = []

    def leaf(self, label: str) -> int:
        if not label:
            raise InputError("a taxon has no label")
        number = self._numbers.setdefault(taxon_key(label), len(self._labels))
        if number == len(self._labels):
            if number >= limits.LEAVES:
                raise InputError(f"there are more than {limits.LEAVES:,} taxa")
            self._labels.append(label)
        return number

    def add(self, labels: list[str], weight: float | None, line: int) -> None:
        leaves = [self.leaf(label) for label in labels]
        if len(set(leaves)) < len(leaves):
            twice = labels[0] if leaves.count(leaves[0]) > 1 else labels[1]
            raise InputError(f"it names {spelled(twice)} twice")
        x, y, z = [*leaves, NO_LEAF][:3]
        self._loose.append((x, y, z, 1.0 if weight is None else weight, line))
        self.size += 1
        if len(self._loose) > 100_000:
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
        parts, self._parts = self._parts, []
        if not parts:
            raise InputError("the system is empty: it has no triplet and no duet")
        codes = np.concatenate([part[0] for part in parts])
        if all(part[1] is None for part in parts):
            del parts
            return system_of(self._labels, codes)
        weights = np.concatenate([np.ones(len(c)) if w is None else w for c, w, _ in parts])
        lines = np.concatenate(
            [np.zeros(len(c), np.int32) if n is None else n for c, _, n in parts]
        )
        del parts
        try:
            return system_of(self._labels, codes, weights)
        except WeightClashError as error:
            raise error.within(f"line {lines[list(error.rows)].max()}") from None

    def _flush(self) -> None:
        if self._loose:
            x, y, z, weights, lines = map(np.array, zip(*self._loose, strict=True))
            self._keep(encode(x, y, z), weights, lines)
            self._loose = []

    def _keep(self, codes: Ints, weights: Floats | None, lines: Ints) -> None:
        limits.check_system_size(self.size)
        if weights is None or (weights == 1).all():
            self._parts.append((codes, None, None))
        else:
            self._parts.append((codes, weights, lines.astype(np.int32)))

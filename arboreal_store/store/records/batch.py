"""Prepared records as columns, which is how many are passed between processes and inserted."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .derived import Derived, Prepared, Topology

_NO_TOPOLOGY = (None,) * len(Topology._fields)


class PreparedBatch(NamedTuple):
    """Each field has one entry for each record. `Derived` and `Topology` explain the fields."""

    chunks: Sequence[Sequence[bytes]]
    taxa: Sequence[tuple[str, ...]]  # equal tuples should be one object
    triplets: Sequence[int | None]
    duets: Sequence[int | None]
    weight: Sequence[float | None]
    unrooted: Sequence[bool | None]
    pairs: Sequence[int | None]
    # The fields of `Topology` follow. A system has None in all of them.
    digest: Sequence[str | None]
    roots: Sequence[int | None]
    hybrids: Sequence[int | None]
    arboreal: Sequence[bool | None]
    stack_free: Sequence[bool | None]
    banyan: Sequence[bool | None]
    encoded: Sequence[bool | None]
    blocks: Sequence[bytes | None]
    arcs: Sequence[bytes | None]

    @classmethod
    def of(cls, records: Iterable[Prepared]) -> "PreparedBatch":
        rows = [_row(*record) for record in records]
        columns = zip(*rows, strict=True) if rows else [()] * len(cls._fields)
        return cls(*columns)

    @property
    def size(self) -> int:
        return len(self.taxa)

    def topology_columns(self) -> tuple[Sequence[Any], ...]:
        """Give the columns of the fields of `Topology`, in their order."""
        return self[-len(Topology._fields) :]

    def record(self, at: int) -> Prepared:
        """Give one record of the batch, counted from 0."""
        topology = None
        if self.digest[at]:
            topology = Topology(*(column[at] for column in self.topology_columns()))
        derived = Derived(
            self.taxa[at],
            self.triplets[at],
            self.duets[at],
            topology,
            self.weight[at],
            self.unrooted[at],
            self.pairs[at],
        )
        return Prepared(list(self.chunks[at]), derived)


def _row(chunks: Sequence[bytes], derived: Derived) -> tuple[Any, ...]:
    taxa, triplets, duets, topology, weight, unrooted, pairs = derived
    return chunks, taxa, triplets, duets, weight, unrooted, pairs, *(topology or _NO_TOPOLOGY)

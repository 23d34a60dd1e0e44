"""What a search, a matrix or a job needs of a metric. Kernels are imported where they are used."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ... import limits
from ...errors import InputError, LimitError
from ..arrays import Ints
from ..model.network import Network
from ..systems.blocks import Blocks
from ..systems.pack import Pack, pack_one
from ..systems.system import System
from .distance import Distance, counted, is_listed, positions_in
from .explain import Explanation

if TYPE_CHECKING:
    from ..kernels.packs.census import Census
    from ..kernels.packs.dictionary import Dictionary


@dataclass(frozen=True)
class Metric(ABC):
    name: ClassVar[str]
    items: ClassVar[str]  # what it counts, for messages
    rooted: ClassVar[bool]
    takes_cycles: ClassVar[bool] = False
    takes_systems: ClassVar[bool] = False  # and so works from any network's stored system
    most_leaves: ClassVar[int] = limits.LEAVES

    @abstractmethod
    def blocks(self, subject: Network | System) -> Blocks:
        """Its clusters. For a stack-free arboreal network, the stored ones must do as well."""

    def prepared(self, pack: Pack) -> Pack:
        """A pack of `blocks` as the methods below take it, with each member's number of items."""
        return pack

    @abstractmethod
    def census(self, queries: Pack, candidates: Pack, common_only: bool) -> "Census":
        """The cheap part of every pair: common taxa, and the two sizes."""

    @abstractmethod
    def shared(self, queries: Pack, candidates: Pack, common_only: bool) -> Ints:
        """The items that each pair shares, beyond those that the census found."""

    def dictionary(self, pack: Pack, *, listed: bool) -> "Dictionary | None":
        """A quicker way to `shared` for these members, all on one taxon set, if there is one."""
        return None

    @abstractmethod
    def steps(self, query: float, candidates: float, networks: int = 0, roots: int = 1) -> float:
        """Roughly the work of `shared`, for streams of these lengths in all.

        `networks` is how many the candidates are, unless either side is a listed system. `roots`
        is the greatest product of a pair's numbers of roots.
        """

    @abstractmethod
    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation: ...

    def check(self, subject: Network | System, name: str) -> None:
        """Raise unless the metric has a meaning for it."""
        if is_listed(subject) and not self.takes_systems and isinstance(subject, System):
            raise InputError(
                f"{name} is a system of triplets and duets, and has no {self.items}; "
                "reconstruct its network, or use the metric triplet"
            )
        if is_listed(subject) and not self.takes_cycles:
            raise InputError(
                f"{name} has cycles, so no underlying tree and no {self.items}; "
                "the metrics triplet and rooted-rf take such networks"
            )
        if len(subject.taxa) > self.most_leaves:
            raise LimitError(
                f"{name} has more than {self.most_leaves:,} leaves, so its {self.items} cannot be "
                "counted in 64 bits; use the metric rf"
            )

    def distance(
        self, first: Network | System, second: Network | System, common_only: bool
    ) -> Distance:
        packs = self.pair(first, second)
        common, ours, theirs, shared = (int(own[0, 0]) for own in self.census(*packs, common_only))
        return counted(ours, theirs, shared + int(self.shared(*packs, common_only)[0, 0]), common)

    def pair(self, first: Network | System, second: Network | System) -> tuple[Pack, Pack]:
        """The taxon ids are the second's leaves, from 1."""
        one, other = self.blocks(first), self.blocks(second)
        ids = np.arange(1, len(other.keys) + 1)
        own = ids if one.all_keys == other.all_keys else positions_in(one.keys, other.keys)
        return self.prepared(pack_one(one, own)), self.prepared(pack_one(other, ids))

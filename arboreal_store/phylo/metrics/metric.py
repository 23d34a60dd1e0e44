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
from .distance import Distance, distance_from_counts, is_listed, positions_in
from .explain import Explanation

if TYPE_CHECKING:
    from ..kernels.packs.census import Census
    from ..kernels.packs.dictionary import Dictionary


@dataclass(frozen=True)
class Metric(ABC):
    """A distance that counts the items, such as triplets, that only one of two sides has.

    Wherever `common_only` is set, each pair is compared on the taxa that both sides have.
    """

    name: ClassVar[str]
    items: ClassVar[str]  # what it counts, for messages
    rooted: ClassVar[bool]
    takes_cycles: ClassVar[bool] = False
    takes_systems: ClassVar[bool] = False  # and so works from any network's stored system
    most_leaves: ClassVar[int] = limits.LEAVES

    @abstractmethod
    def blocks(self, subject: Network | System) -> Blocks:
        """Give the subject's clusters, as this metric needs them.

        For a stack-free arboreal network, the stored blocks must do as well.
        """

    def prepared(self, pack: Pack) -> Pack:
        """Ready a pack of `blocks` for the methods below, with each member's number of items."""
        return pack

    @abstractmethod
    def census(self, queries: Pack, candidates: Pack, common_only: bool) -> "Census":
        """Count the cheap part of every pair: the common taxa, and the two sizes."""

    @abstractmethod
    def shared(self, queries: Pack, candidates: Pack, common_only: bool) -> Ints:
        """Count the items that each pair shares, beyond those that the census found."""

    def dictionary(self, pack: Pack, *, listed: bool) -> "Dictionary | None":
        """Make a quicker way to `shared` for members on one taxon set, if there is such a way."""
        return None

    @abstractmethod
    def steps(self, query: float, candidates: float, networks: int = 0, roots: int = 1) -> float:
        """Estimate the work of `shared`, for streams of these lengths in all.

        `networks` is how many the candidates are, unless either side is a listed system. `roots`
        is the greatest product of a pair's numbers of roots.
        """

    @abstractmethod
    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation:
        """Rank the taxa by their part in the distance, and list up to `most` items a side."""

    def check(self, subject: Network | System, name: str) -> None:
        """Raise an error, which calls the subject `name`, unless the metric can measure it."""
        is_arboreal = not is_listed(subject)
        if isinstance(subject, System) and not self.takes_systems:
            raise InputError(
                f"{name} is a system, which is a set of triplets and duets, so it has no "
                f"{self.items}. Reconstruct its network, or use the metric triplet"
            )
        if not is_arboreal and not self.takes_cycles:
            raise InputError(
                f"{name} has cycles, so it cannot be read as an unrooted tree and has no "
                f"{self.items}. Use the metric triplet or rooted-rf for such a network"
            )
        if len(subject.taxa) > self.most_leaves:
            raise LimitError(
                f"{name} has more than {self.most_leaves:,} tips, so its {self.items} cannot be "
                "counted in 64 bits; use the metric rf"
            )

    def distance(
        self, first: Network | System, second: Network | System, common_only: bool
    ) -> Distance:
        """Measure one pair, as a table of one query and one candidate."""
        query, candidate = self.pair(first, second)
        census = self.census(query, candidate, common_only)
        shared_beyond_census = self.shared(query, candidate, common_only)
        return distance_from_counts(
            first_size=int(census.query_size[0, 0]),
            second_size=int(census.candidate_size[0, 0]),
            shared=int(census.shared[0, 0]) + int(shared_beyond_census[0, 0]),
            common_taxa=int(census.common_taxa[0, 0]),
        )

    def pair(self, first: Network | System, second: Network | System) -> tuple[Pack, Pack]:
        """Make a prepared pack of each side. The taxon ids number the second's leaves from 1."""
        first_blocks = self.blocks(first)
        second_blocks = self.blocks(second)
        second_ids = np.arange(1, len(second_blocks.keys) + 1)
        if first_blocks.all_keys == second_blocks.all_keys:
            first_ids = second_ids
        else:
            first_ids = positions_in(first_blocks.keys, second_blocks.keys)
        return (
            self.prepared(pack_one(first_blocks, first_ids)),
            self.prepared(pack_one(second_blocks, second_ids)),
        )

"""The duet-triplet distance of Huber and St. John."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..arrays import Ints, locate
from ..model.network import Network
from ..systems.blocks import Blocks
from ..systems.pack import Pack
from ..systems.system import System
from .distance import Distance, blocks_of, common_codes, distance_from_counts, is_listed, listed
from .explain import Explanation, explain_triplets
from .metric import Metric

if TYPE_CHECKING:
    from ..kernels.packs.census import Census
    from ..kernels.packs.dictionary import Dictionary

_NUMBERS_PER_BLOCK = 3  # in a stream


class Triplets(Metric):
    """Counts the rooted triplets and the duets of a network or a system."""

    name = "triplet"
    items = "triplets and duets"
    rooted = True
    takes_cycles = True
    takes_systems = True

    def blocks(self, subject: Network | System) -> Blocks:
        return blocks_of(subject)

    def census(self, queries: Pack, candidates: Pack, common_only: bool) -> "Census":
        from ..kernels.packs.census import census

        return census(queries, candidates, common_only=common_only)

    def shared(self, queries: Pack, candidates: Pack, common_only: bool) -> Ints:
        from ..kernels.triplets.shared_triplets import shared_triplets

        return shared_triplets(queries, candidates)

    def dictionary(self, pack: Pack, *, listed: bool) -> "Dictionary | None":
        from ..kernels.triplets.block_dictionary import block_dictionary

        return block_dictionary(pack, regardless=listed)

    def steps(self, query: float, candidates: float, networks: int = 0, roots: int = 1) -> float:
        from ..kernels.triplets.shared_triplets import halving_steps

        by_walking = query * candidates / _NUMBERS_PER_BLOCK
        if not networks:
            return by_walking
        longer_stream = max(query, candidates / networks)
        by_halving = networks * halving_steps(roots * longer_stream / _NUMBERS_PER_BLOCK)
        return min(by_walking, by_halving)

    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation:
        return explain_triplets(first, second, common_only, most)

    def distance(
        self, first: Network | System, second: Network | System, common_only: bool
    ) -> Distance:
        if is_listed(first) and is_listed(second):
            return _distance_of_lists(listed(first), listed(second), common_only)
        if not is_listed(second):
            return super().distance(first, second, common_only)
        # A listed system has many small blocks, which fill a tile well but make a long walk.
        swapped = super().distance(second, first, common_only)
        return replace(swapped, only_first=swapped.only_second, only_second=swapped.only_first)


def _distance_of_lists(first: System, second: System, common_only: bool) -> Distance:
    """Compare two listed systems by their sorted codes, which needs no kernel."""
    first_codes = common_codes(first, second)
    second_codes = common_codes(second, first)
    _, is_shared = locate(first_codes, second_codes)
    return distance_from_counts(
        first_size=len(first_codes) if common_only else len(first),
        second_size=len(second_codes) if common_only else len(second),
        shared=int(is_shared.sum()),
        common_taxa=len(set(first._keys) & set(second._keys)),
    )

"""The duet-triplet distance of Huber and St. John."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..arrays import Ints, locate
from ..model.network import Network
from ..systems.blocks import Blocks
from ..systems.pack import Pack
from ..systems.system import System
from .distance import Distance, blocks_of, common_codes, counted, is_listed, listed
from .explain import Explanation, explain_triplets
from .metric import Metric

if TYPE_CHECKING:
    from ..kernels.packs.census import Census
    from ..kernels.packs.dictionary import Dictionary


class Triplets(Metric):
    name, items, rooted = "triplet", "triplets and duets", True
    takes_cycles = takes_systems = True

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

        walk = query * candidates / 3
        if not networks:
            return walk
        return min(walk, networks * halving_steps(roots * max(query, candidates / networks) / 3))

    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation:
        return explain_triplets(first, second, common_only, most)

    def distance(
        self, first: Network | System, second: Network | System, common_only: bool
    ) -> Distance:
        if is_listed(first) and is_listed(second):
            ours, theirs = listed(first), listed(second)
            one, other = common_codes(ours, theirs), common_codes(theirs, ours)
            shared = int(locate(one, other)[1].sum())
            sizes = (len(one), len(other)) if common_only else (len(ours), len(theirs))
            return counted(*sizes, shared, len(set(ours._keys) & set(theirs._keys)))
        if not is_listed(second):
            return super().distance(first, second, common_only)
        # A listed system has many small blocks, which fill a tile well but make a long walk.
        found = super().distance(second, first, common_only)
        return replace(found, only_first=found.only_second, only_second=found.only_first)

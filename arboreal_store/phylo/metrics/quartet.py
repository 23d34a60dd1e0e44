"""The quartet distance between underlying trees."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from ... import limits
from ..arrays import Ints, Mask
from ..model.network import Network
from ..systems.blocks import Blocks
from ..systems.pack import Pack
from ..systems.system import System
from ..taxa import spelled, taxon_key
from .distance import positions_in
from .explain import Explanation, ranked_taxa
from .metric import Metric
from .shapes import with_hybrids

if TYPE_CHECKING:
    from ..kernels.packs.census import Census
    from ..kernels.packs.dictionary import Dictionary

_SAMPLED_TAXA = 120  # among which examples are sought


class Quartets(Metric):
    name, items, rooted, most_leaves = "quartet", "quartets", False, limits.QUARTET_LEAVES

    def blocks(self, subject: Network | System) -> Blocks:
        return with_hybrids(subject)

    def prepared(self, pack: Pack) -> Pack:
        from ..kernels.packs.underlying import underlying_trees
        from ..kernels.quartets.overlap import QUARTETS, sizes

        return (trees := underlying_trees(pack))._replace(size=sizes(trees, QUARTETS))

    def census(self, queries: Pack, candidates: Pack, common_only: bool) -> "Census":
        from ..kernels.quartets.overlap import QUARTETS, census

        return census(queries, candidates, QUARTETS, common_only=common_only)

    def shared(self, queries: Pack, candidates: Pack, common_only: bool) -> Ints:
        from ..kernels.quartets.shared_quartets import shared_quartets

        return shared_quartets(queries, candidates)

    def dictionary(self, pack: Pack, *, listed: bool) -> "Dictionary | None":
        from ..kernels.quartets.vertex_dictionary import vertex_dictionary

        return vertex_dictionary(pack)

    def steps(self, query: float, candidates: float, networks: int = 0, roots: int = 1) -> float:
        return 2 * query * candidates

    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation:
        from ..kernels.quartets.quartets_by_taxon import shared_quartets_by_leaf

        streams = [pack.stream_of(0) for pack in self.pair(first, second)]
        trees = [Blocks(own._keys, s, 0) for own, s in zip((first, second), streams, strict=True)]
        ours, theirs = set(first._keys), set(second._keys)
        counted = ours & theirs if common_only else ours | theirs

        def shared(query: Blocks, walked: Blocks) -> Counter[str]:
            widest = max(map(len, query.clusters()))
            limits.check(
                min(widest, len(query.keys) // 2) * len(walked.keys),
                10**7,
                "children of one vertex times leaves, for --explain",
            )
            image = positions_in(walked.keys, query.keys) * [key in counted for key in walked.keys]
            counts = shared_quartets_by_leaf(query.stream, len(query.keys), walked.stream, image)
            return Counter(dict(zip(walked.keys, counts.tolist(), strict=True)))

        blame = shared(trees[0], trees[0]) + shared(trees[1], trees[1])
        blame.subtract({key: 2 * count for key, count in shared(*trees).items()})
        ranked = ranked_taxa(blame, first, second)
        labels = list(ranked)
        if len(labels) > _SAMPLED_TAXA:
            rest = sorted(labels[_SAMPLED_TAXA // 2 :])
            labels[_SAMPLED_TAXA // 2 :] = rest[:: 2 * len(rest) // _SAMPLED_TAXA + 1]
        return Explanation(ranked, *_examples(trees, labels, most))


def _examples(trees: list[Blocks], labels: list[str], most: int) -> tuple[list[str], list[str]]:
    """The quartets with a taxon x are the triplets of the tree that is rooted at x."""
    keys = tuple(map(taxon_key, labels))
    edges = [_edges(tree, keys) for tree in trees]
    found: tuple[list[str], list[str]] = [], []
    for x in range(len(labels)):
        if min(map(len, found)) >= most:
            break
        one, other = (_triplets_from(x, *own) for own in edges)
        for only, examples in zip((one & ~other, other & ~one), found, strict=True):
            for a, b, c in (np.argwhere(only)[: most - len(examples)] + x + 1).tolist():
                pairs = sorted((sorted((keys[a], keys[b])), sorted((keys[c], keys[x]))))
                examples.append(
                    " | ".join(
                        " ".join(spelled(labels[keys.index(k)]) for k in own) for own in pairs
                    )
                )
    return found


def _edges(tree: Blocks, keys: tuple[str, ...]) -> tuple[Mask, Mask]:
    """For each distinct edge, which of the taxa lie below it; and which taxa the tree has."""
    place = positions_in(tree.keys, keys).tolist()
    below = [1 << at >> 1 for at in place]
    for children in tree.clusters():
        below.append(sum(below[child] for child in children))
    sides = np.array([[bits >> at & 1 for at in range(len(keys))] for bits in set(below)], bool)
    return sides, np.asarray(sides.any(axis=0))


def _triplets_from(x: int, sides: Mask, present: Mask) -> Mask:
    """[a, b, c] for ab|cx, among the taxa after x and with a < b."""
    away = (sides[:, x + 1 :] != sides[:, x : x + 1]).astype(np.float32)
    depth, has = away.T @ away, present[x + 1 :] & present[x]  # of the place where two taxa meet
    pairs = np.triu(has[:, None] & has, 1)
    return np.asarray((depth[:, :, None] > depth[:, None, :]) & pairs[:, :, None] & has)

"""The quartet distance between underlying trees."""

from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ... import limits
from ...errors import LimitError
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

_PAINTED_FROM = 1_500  # leaves; on fewer, painting gains too little to be worth its compiling
_SAMPLED_TAXA = 120  # among which examples are sought
_MOST_CELLS = 10**7  # in the table that counts quartets by taxon: a vertex's branches times leaves


class Quartets(Metric):
    """Counts the resolved quartets of the unrooted tree that underlies a network."""

    name = "quartet"
    items = "quartets"
    rooted = False
    most_leaves = limits.QUARTET_LEAVES

    def blocks(self, subject: Network | System) -> Blocks:
        return with_hybrids(subject)

    def prepared(self, pack: Pack) -> Pack:
        from ..kernels.packs.underlying import underlying_trees
        from ..kernels.quartets.overlap import QUARTETS, sizes

        trees = underlying_trees(pack)
        return trees._replace(size=sizes(trees, QUARTETS))

    def census(self, queries: Pack, candidates: Pack, common_only: bool) -> "Census":
        from ..kernels.quartets.overlap import QUARTETS, census

        return census(queries, candidates, QUARTETS, common_only=common_only)

    def shared(self, queries: Pack, candidates: Pack, common_only: bool) -> Ints:
        from ..kernels.quartets.shared_quartets import shared_quartets

        most_leaves = max(pack.leaves().max(initial=0) for pack in (queries, candidates))
        if most_leaves < _PAINTED_FROM:
            return shared_quartets(queries, candidates)
        from ..kernels.quartets.quickest import quickest_shared_quartets

        return quickest_shared_quartets(queries, candidates)

    def dictionary(self, pack: Pack, *, listed: bool) -> "Dictionary | None":
        from ..kernels.quartets.vertex_dictionary import vertex_dictionary

        return vertex_dictionary(pack)

    def steps(self, query: float, candidates: float, networks: int = 0, roots: int = 1) -> float:
        return 2 * query * candidates

    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation:
        first_pack, second_pack = self.pair(first, second)
        first_tree = Blocks(first._keys, first_pack.stream_of(0), triplets=0)
        second_tree = Blocks(second._keys, second_pack.stream_of(0), triplets=0)
        first_keys, second_keys = set(first._keys), set(second._keys)
        counted = first_keys & second_keys if common_only else first_keys | second_keys

        # A tree shares all its quartets with itself, so one count serves for all three terms.
        blame = _shared_by_taxon(first_tree, first_tree, counted)
        blame += _shared_by_taxon(second_tree, second_tree, counted)
        for key, count in _shared_by_taxon(first_tree, second_tree, counted).items():
            blame[key] -= 2 * count
        ranked = ranked_taxa(blame, first, second)
        only_first, only_second = _examples(first_tree, second_tree, _sample(list(ranked)), most)
        return Explanation(ranked, only_first, only_second)


def _shared_by_taxon(query: Blocks, walked: Blocks, counted: set[str]) -> Counter[str]:
    """Count the shared quartets on the counted taxa that each taxon is in."""
    from ..kernels.quartets.quartets_by_taxon import shared_quartets_by_leaf

    most_children = max(map(len, query.clusters()))
    most_rows = min(most_children, len(query.keys) // 2)  # a row is a branch with several taxa
    if most_rows * len(walked.keys) > _MOST_CELLS:
        raise LimitError(
            "a polytomy is too large for --explain to count quartets: the number of its children, "
            f"times the number of tips, is past the limit of {_MOST_CELLS:,}"
        )
    is_counted = [key in counted for key in walked.keys]
    image = np.where(is_counted, positions_in(walked.keys, query.keys), 0)
    counts = shared_quartets_by_leaf(query.stream, len(query.keys), walked.stream, image)
    return Counter(dict(zip(walked.keys, counts.tolist(), strict=True)))


def _sample(ranked: list[str]) -> list[str]:
    """Choose taxa for a search for examples: half the most blamed, half spread over the rest."""
    if len(ranked) <= _SAMPLED_TAXA:
        return ranked
    most_blamed = ranked[: _SAMPLED_TAXA // 2]
    rest = sorted(ranked[_SAMPLED_TAXA // 2 :])
    stride = 2 * len(rest) // _SAMPLED_TAXA + 1
    return most_blamed + rest[::stride]


class _Edges(NamedTuple):
    """A tree on some chosen taxa."""

    below: Mask  # for each distinct edge, which of the taxa lie below it
    present: Mask  # which of the taxa the tree has


def _examples(
    first: Blocks, second: Blocks, labels: list[str], limit: int
) -> tuple[list[str], list[str]]:
    """Write out quartets on these taxa that only the first tree has, and only the second.

    The quartets with a taxon x are the triplets of the tree that is rooted at x.
    """
    keys = tuple(map(taxon_key, labels))
    first_edges = _edges(first, keys)
    second_edges = _edges(second, keys)
    only_first: list[str] = []
    only_second: list[str] = []
    for x in range(len(labels)):
        if len(only_first) >= limit and len(only_second) >= limit:
            break
        in_first = _triplets_from(x, first_edges)
        in_second = _triplets_from(x, second_edges)
        sides = (only_first, in_first & ~in_second), (only_second, in_second & ~in_first)
        for examples, differs in sides:
            wanted = limit - len(examples)
            triplets = np.argwhere(differs)[:wanted] + x + 1  # they count from the taxon after x
            for a, b, c in triplets.tolist():
                examples.append(_written((labels[a], labels[b]), (labels[c], labels[x])))
    return only_first, only_second


def _written(*pairs: tuple[str, str]) -> str:
    """Write a quartet as "a b | c d", with its taxa and its two pairs in the order of the keys."""
    ordered = [sorted(pair, key=taxon_key) for pair in pairs]
    ordered.sort(key=lambda pair: taxon_key(pair[0]))
    return " | ".join(" ".join(map(spelled, pair)) for pair in ordered)


def _edges(tree: Blocks, keys: tuple[str, ...]) -> _Edges:
    # A set of taxa is the bits of an integer. Places count from 1, and 0 gives the empty set.
    sets = [(1 << place) >> 1 for place in positions_in(tree.keys, keys).tolist()]
    for children in tree.clusters():
        sets.append(sum(sets[child] for child in children))
    rows = [[(bits >> taxon) & 1 for taxon in range(len(keys))] for bits in set(sets)]
    below = np.array(rows, bool)
    return _Edges(below, present=np.asarray(below.any(axis=0)))


def _triplets_from(x: int, edges: _Edges) -> Mask:
    """Mark [a, b, c] for each quartet ab|cx among the taxa after x, with a < b."""
    parted_from_x = (edges.below[:, x + 1 :] != edges.below[:, x : x + 1]).astype(np.float32)
    # Seen from x, two taxa meet as deep as there are edges that part both of them from x.
    depth = parted_from_x.T @ parted_from_x
    present = edges.present[x + 1 :] & edges.present[x]
    pairs = np.triu(present[:, None] & present, 1)
    meets_b_deeper_than_c = depth[:, :, None] > depth[:, None, :]
    return np.asarray(meets_b_deeper_than_c & pairs[:, :, None] & present)

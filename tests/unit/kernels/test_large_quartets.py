"""The quartets of large trees, against the definition and against the claims of small ones."""

from math import comb

import literal
import numpy as np
import pytest
import samples
from tree_sets import collapsed, pruned

import arboreal_store as arb
from arboreal_store import distance, limits, parse
from arboreal_store.phylo.kernels.quartets import quickest
from arboreal_store.phylo.kernels.quartets.shared_quartets import shared_quartets
from arboreal_store.phylo.metrics import quartet
from arboreal_store.phylo.systems.pack import pack_blocks, pack_one

METRIC = quartet.Quartets()


def any_shape(random, taxa):
    if random.random() < 0.2:
        return samples.arboreal(random, taxa)
    is_ladder = random.random() < 0.3
    tree = parse(samples.caterpillar(taxa)) if is_ladder else arb.random_network(taxa, seed=random)
    return collapsed(random, tree, random.choice((0, 0.3, 0.7)))


def packed(trees):
    keys = sorted({key for tree in trees for key in tree._keys})
    ids = {key: taxon_id for taxon_id, key in enumerate(keys, 1)}
    return METRIC.prepared(pack_blocks(list(map(METRIC.blocks, trees)), ids))


@pytest.mark.parametrize("taxa", ["all", "shared"])
def test_painting_follows_the_definition(random, monkeypatch, taxa):
    monkeypatch.setattr(quartet, "_PAINTED_FROM", 0)
    monkeypatch.setattr(quickest, "_PAINTING", -1)
    for _ in range(80):
        sizes = random.choice((3, 8, 11, 12)), random.choice((4, 11, 12))
        pair = [any_shape(random, samples.labels(random, size, 12)) for size in sizes]
        one, other = literal.sides(*pair, taxa, "quartet")
        found = distance(*pair, taxa, metric="quartet")
        assert (found.shared, found.distance) == (len(one & other), len(one ^ other))


def test_a_table_in_which_only_some_pairs_are_painted(random, monkeypatch):
    monkeypatch.setattr(quickest, "_PAINTING", 40)
    taxa = samples.labels(random, 450)
    trees = [any_shape(random, random.sample(taxa, size)) for size in (450, 450, 400, 300, 30)]
    trees += [parse(samples.caterpillar(taxa)), parse(f"({','.join(taxa)});")]
    trees.append(pruned(random, trees[-2], 300))
    pack = packed(trees)
    is_painted = quickest._worth_painting(pack, pack)
    assert is_painted.any() and not is_painted.all()
    found = quickest.quickest_shared_quartets(pack, pack)
    np.testing.assert_array_equal(found, shared_quartets(pack, pack))
    assert quickest.quickest_shared_quartets(pack, pack.select(slice(0))).shape == (8, 0)


def test_two_wide_polytomies_are_not_painted():
    cherries = ",".join(f"(a{at},b{at})" for at in range(2000))
    pack = packed([parse(f"[&R]({cherries});"), parse(samples.caterpillar(range(4000)))])
    assert quickest._worth_painting(pack, pack).tolist() == [[False, True], [True, True]]


def test_counts_at_the_limit_of_64_bits():
    n = limits.QUARTET_LEAVES
    blocks = METRIC.blocks(parse(samples.caterpillar([f"t{at:06}" for at in range(n)])))
    ladder = METRIC.prepared(pack_one(blocks, np.arange(1, n + 1)))
    # The taxon at one end moves to the other, which changes every quartet that it is in.
    moved = ladder._replace(taxa=np.roll(ladder.taxa, 1))
    assert METRIC.shared(ladder, moved, common_only=False) == comb(n - 1, 4)

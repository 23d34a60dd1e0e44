"""The kernels for large networks, against the definitions and against the walk."""

from collections import Counter

import literal
import numpy as np
import pytest
import samples
from tree_sets import collapsed, pruned

import arboreal_store as arb
from arboreal_store import Reading, distance, explain, parse
from arboreal_store.phylo.kernels.triplets import halving
from arboreal_store.phylo.kernels.triplets import shared_triplets as triplets
from arboreal_store.phylo.kernels.triplets.fork_dictionary import fork_dictionary
from arboreal_store.phylo.kernels.triplets.walk import walked
from arboreal_store.phylo.metrics.distance import blocks_of
from arboreal_store.phylo.systems.pack import pack_blocks


@pytest.fixture
def as_if_large(monkeypatch):
    """Small networks get the kernels, and the threads, of large ones."""
    monkeypatch.setattr(triplets, "RELATED_FROM", 0)
    monkeypatch.setattr(triplets, "HALVED_FROM", 0)
    monkeypatch.setattr(triplets, "_HALVING_STEPS", 0)
    monkeypatch.setattr(halving, "workers_for", lambda steps: 3)


def packed(*groups):
    """Give a pack for each group of networks, with taxon ids that agree."""
    keys = sorted({key for group in groups for subject in group for key in subject._keys})
    ids = {key: taxon_id for taxon_id, key in enumerate(keys, 1)}
    return [pack_blocks(list(map(blocks_of, group)), ids) for group in groups]


def roughened(random, tree, moves):
    """Give the tree with some interchanges, some polytomies, and perhaps without some taxa."""
    text = arb.to_text(arb.random_neighbour(tree, moves, seed=random))
    supported = "".join(
        f"){random.randint(2, 99)}" if character == ")" else character for character in text
    )
    dropped = random.sample(tree.taxa, random.choice((0, 0, 2)))
    return parse(supported, Reading(collapse_below=random.choice((1, 10, 40)), without=dropped))


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("most_with_forks", [0, 1000])
def test_halving_follows_the_definition(random, monkeypatch, most_with_forks):
    monkeypatch.setattr(halving, "_MOST_WITH_FORKS", most_with_forks)
    for _ in range(200):
        pool = random.randint(3, 12)
        sizes = (pool, 3, pool - pool // 4)
        first = samples.subject(random, samples.labels(random, random.choice(sizes), pool))
        second = samples.subject(random, samples.labels(random, random.choice(sizes), pool))
        one, other = literal.sides(first, second, "all")
        assert distance(first, second).shared == len(one & other)
        assert explain(first, second).taxa == Counter(
            taxon for item in one ^ other for taxon in item
        )


def test_halving_agrees_with_the_walk_on_large_networks(random):
    taxa = samples.labels(random, 1500)
    tree = arb.random_network(taxa, seed=random)
    shapes = [tree, roughened(random, tree, 500), parse(samples.caterpillar(taxa))]
    shapes += [parse(f"({','.join(taxa)});"), arb.random_network(taxa[:1200], 5, seed=random)]
    shapes += [arb.random_network(taxa[300:], 400, seed=random), parse("((t1,t2),(t3,x));")]
    (pack,) = packed(shapes)
    expected = walked(pack, pack)
    np.testing.assert_array_equal(triplets.shared_triplets(pack, pack), expected)
    for one, row in zip(shapes, expected, strict=True):
        for other, shared in zip(shapes, row, strict=True):
            shared_duets = one.duet_count if one is other else 0
            assert distance(one, other).shared - shared_duets == shared
    differences = distance(shapes[1], shapes[4], "shared").distance
    assert 3 * differences == sum(explain(shapes[1], shapes[4], "shared").taxa.values()) > 0


def test_counts_near_the_limit_of_64_bits():
    n = 200_000
    one, other = (parse(samples.caterpillar(order)) for order in (range(n), [*range(1, n), 0]))
    assert distance(one, other).distance == (n - 1) * (n - 2)


def test_common_clusters_give_the_walks_answer_or_none(random):
    answered = Counter()
    for _ in range(150):
        taxa = samples.labels(random, random.randint(5, 40))
        tree = arb.random_network(taxa, seed=random)
        near = [roughened(random, tree, random.randint(0, len(taxa) // 3)) for _ in range(5)]
        odd = [
            samples.subject(random, taxa[: random.choice((4, 5, 9))]),
            samples.arboreal(random, taxa),
        ]
        query, candidates = packed([random.choice(near + odd)], near + odd)
        shared = triplets.related_triplets(query, candidates)
        expected = walked(query, candidates)[0]
        assert ((shared == expected) | (shared == -1)).all()
        answered.update((shared >= 0).tolist())
    assert answered[True] > answered[False] > 0


def test_distinct_forks_give_the_walks_answer(random):
    scored = Counter()
    for _ in range(25):
        taxa = samples.labels(random, random.randint(5, 60))
        tree = arb.random_network(taxa, seed=random)
        near = [arb.random_neighbour(tree, 3, seed=random) for _ in range(4)]
        members = [collapsed(random, each, random.choice((0, 0.2))) for each in near] * 2
        members += [tree, tree, arb.random_network(taxa, seed=random)]
        queries = [roughened(random, tree, 3), pruned(random, tree, 2), members[-1]]
        queries += [samples.arboreal(random, taxa), parse(f"({arb.to_text(tree).strip()[:-1]},x);")]
        query_pack, pack = packed(queries, members)
        forks = fork_dictionary(pack)
        np.testing.assert_array_equal(forks.shared(query_pack, False), walked(query_pack, pack))
        scored.update((forks.scores(query_pack.only(0), False) >= 0).ravel().tolist())
    assert scored[True] > 10 * scored[False] > 0


def test_forks_are_only_for_trees_that_repeat_them():
    trees = [arb.random_network(30, seed=seed) for seed in range(4)]
    assert fork_dictionary(*packed(trees)) is None
    assert fork_dictionary(*packed([arb.random_network(30, 2, seed=0)] * 4)) is None
    assert fork_dictionary(*packed(trees * 4)).distinct <= 4 * 29


def test_a_search_among_large_related_trees(random, store):
    base = arb.random_network(300, seed=random)
    trees = [arb.random_neighbour(base, 15, seed=random) for _ in range(40)]
    store.ingest(samples.file(arb.to_text(trees)))
    for query in trees[0], trees[1], roughened(random, base, 9), arb.random_network(300, seed=0):
        shared = walked(*packed([query], trees))[0]
        expected = sorted(query.triplet_count + base.triplet_count - 2 * shared)
        assert [hit.distance for hit in store.nearest(query, 40)] == expected

"""Quartets, splits and clusters, against their definitions."""

from collections import Counter
from math import comb

import literal
import pytest
import samples

import arboreal_store as arb
from arboreal_store import distance, errors, explain, limits, parse

METRICS = ["quartet", "rf", "rooted-rf"]


def pairs(random, metric, count):
    for _ in range(count):
        pool = random.randint(4, 12)
        make = (
            samples.cyclic if metric == "rooted-rf" and random.random() < 0.4 else samples.arboreal
        )
        sizes = [random.choice((pool, random.randint(2, pool))) for _ in range(2)]
        yield [make(random, samples.labels(random, size, pool)) for size in sizes]


def named(item, metric):
    """An item of `literal` as an explanation writes it, and the taxa that this names."""
    if metric == "quartet":
        return " | ".join(map(" ".join, item)), [*item[0], *item[1]]
    if metric == "rf":
        first = min(taxon for side in item for taxon in side)
        item = min(item, key=lambda side: (len(side), first in side))
    return ",".join(sorted(item)), item


@pytest.mark.parametrize("taxa", ["all", "shared"])
@pytest.mark.parametrize("metric", METRICS)
def test_distances_and_explanations_follow_the_definitions(random, metric, taxa):
    for first, second in pairs(random, metric, 150):
        one, other = literal.sides(first, second, taxa, metric)
        result = distance(first, second, taxa, metric=metric)
        assert (result.shared, result.only_first, result.only_second) == tuple(
            map(len, (one & other, one - other, other - one))
        )
        assert result.common_taxa == len(set(first.taxa) & set(second.taxa))
        explanation = explain(first, second, taxa, 1000, metric=metric)
        assert explanation.taxa == Counter(
            taxon for item in one ^ other for taxon in named(item, metric)[1]
        )
        for listed, expected in (
            (explanation.only_first, one - other),
            (explanation.only_second, other - one),
        ):
            assert sorted(listed) == sorted(named(item, metric)[0] for item in expected)


def test_quartets_across_tiles_and_with_large_polytomies(random):
    def tree(leaves, widest):
        parts = samples.labels(random, leaves, 75)
        while len(parts) > 1:
            random.shuffle(parts)
            cut = random.randint(2, widest)
            parts = [f"({','.join(parts[:cut])})", *parts[cut:]]
        return parse(parts[0] + ";")

    for widest in 2, 4, 12:
        first, second = tree(70, widest), tree(72, 3)
        explanation = explain(first, second, "shared", metric="quartet")
        result = distance(first, second, "shared", metric="quartet")
        assert (
            sum(explanation.taxa.values()) == 4 * result.distance > 0
            and len(explanation.only_first) == 20
        )
        assert result.shared == distance(second, first, metric="quartet").shared


@pytest.mark.parametrize("n", [400, 401, 3000])
def test_the_most_quartets_that_a_lane_can_hold(n):
    clades = ",".join(f"({','.join(map(str, range(k, n, 6)))})" for k in range(6))
    tree, caterpillar = parse(f"({clades});"), parse(samples.caterpillar(range(n)))
    assert distance(tree, tree, metric="quartet").distance == 0
    assert distance(caterpillar, caterpillar, metric="quartet").shared == comb(n, 4)
    moved = parse(samples.caterpillar([*range(1, n), 0]))
    assert distance(caterpillar, moved, metric="quartet").distance == 2 * comb(n - 1, 3)


def test_what_a_metric_has_no_meaning_for_is_refused(monkeypatch):
    tree, cyclic = parse("((a,b),c);"), parse("((a,(b)#H1),(#H1,c));")
    for metric in METRICS:
        with pytest.raises(errors.InputError, match="the second is a system"):
            distance(tree, tree.system(), metric=metric)
    for metric in "quartet", "rf":
        with pytest.raises(errors.InputError, match="the first has cycles"):
            explain(cyclic, tree, metric=metric)
    with pytest.raises(errors.UsageError, match="did you mean 'quartet'"):
        distance(tree, tree, metric="quartets")
    assert 2 * comb(limits.QUARTET_LEAVES, 4) < 2**63
    star = arb.Network((0, str(leaf)) for leaf in range(1, limits.QUARTET_LEAVES + 2))
    with pytest.raises(errors.LimitError, match="64 bits"):
        distance(star, tree, metric="quartet")

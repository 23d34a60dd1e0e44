from collections import Counter
from math import comb

import literal
import pytest
import samples

import arboreal_store as arb
from arboreal_store import distance, explain, parse


def random_pairs(random, count):
    for _ in range(count):
        yield [
            samples.subject(random, samples.labels(random, random.randint(3, 9), 11)) for _ in "12"
        ]


@pytest.mark.parametrize("taxa", ["all", "shared"])
def test_distance_follows_the_definition(random, taxa):
    for first, second in random_pairs(random, 400):
        one, other = literal.sides(first, second, taxa)
        size = len(one) + len(other)
        assert distance(first, second, taxa) == arb.Distance(
            len(one ^ other),
            len(one ^ other) / size if size else None,
            len(one & other),
            len(one - other),
            len(other - one),
            len(set(first.taxa) & set(second.taxa)),
        )


@pytest.mark.parametrize("taxa", ["all", "shared"])
def test_explanation_follows_the_definition(random, taxa):
    for first, second in random_pairs(random, 200):
        one, other = literal.sides(first, second, taxa)
        result = explain(first, second, taxa, most=1000)
        assert result.taxa == Counter(label for item in one ^ other for label in item)
        assert list(result.taxa.values()) == sorted(result.taxa.values(), reverse=True)
        for texts, expected in (result.only_first, one - other), (result.only_second, other - one):
            assert {tuple(text.replace("|", "").split()) for text in texts} == expected


def test_several_tiles_agree_with_the_listed_systems(random):
    first, second = (samples.arboreal(random, samples.labels(random, 110, 120)) for _ in "12")
    for taxa in "all", "shared":
        listed = distance(first.system(), second.system(), taxa)
        assert distance(first, second, taxa) == listed
        assert distance(first.system(), second, taxa) == listed
        assert explain(first, second, taxa) == explain(first.system(), second.system(), taxa)


@pytest.mark.parametrize("n", [2400, 2401, 3500])
def test_the_largest_block_does_not_overflow_a_lane(n):
    cut = 2 * n // 3
    inner, outer = (",".join(map(str, part)) for part in (range(cut), range(cut, n)))
    tree = parse(f"(({inner}),{outer});")
    assert distance(tree, tree).shared == comb(cut, 2) * (n - cut)


def test_a_moved_taxon_is_blamed_in_trees_too_large_to_list():
    taxa = [f"t{n}" for n in range(900)]
    moved = [*taxa[:300], *taxa[301:600], taxa[300], *taxa[600:]]
    first, second = parse(samples.caterpillar(taxa)), parse(samples.caterpillar(moved))
    result = explain(first, second, most=5)
    assert next(iter(result.taxa.items())) == ("t300", distance(first, second).distance)
    assert len(result.only_first) == 5 and all("t300" in text for text in result.only_first)


def test_networks_outside_the_class_can_be_at_distance_zero():
    with_cycle = parse("(5,(1,((2)#H1,(3)#H2))),(4,(#H1,#H2));")
    assert not with_cycle.arboreal
    assert distance(with_cycle, parse("(5,(1,((2,3))#H1)),(#H1,4);")).distance == 0

"""The distances that use branch lengths, for one pair."""

import literal
import pytest
import samples
from measured import measured_tree

import arboreal_store as arb
from arboreal_store.errors import InputError

METRICS = ("weighted-rf", "branch-score")


def distance(first, second, taxa="all", metric="weighted-rf"):
    return arb.distance(arb.parse(first), arb.parse(second), taxa, metric=metric)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("taxa", ["all", "shared"])
def test_a_distance_is_its_definition(random, metric, taxa):
    for _ in range(40):
        labels = samples.labels(random, random.randint(2, 9), 10)
        other_labels = random.choice([labels, samples.labels(random, random.randint(2, 9), 10)])
        first = measured_tree(random, labels)
        second = measured_tree(random, other_labels)
        expected, size = literal.length_distance(first, second, taxa, metric)

        found = arb.distance(first, second, taxa, metric=metric)
        assert found.distance == pytest.approx(expected, abs=1e-10)
        assert found.normalized == (pytest.approx(expected / size, abs=1e-10) if size else None)
        assert arb.distance(second, first, taxa, metric=metric).distance == found.distance

        explanation = arb.explain(first, second, taxa, 100, metric=metric)
        assert sum(explanation.taxa.values()) == pytest.approx(expected, abs=1e-9)
        assert len(explanation.only_first) == found.only_first
        assert len(explanation.only_second) == found.only_second


def test_a_pair_worked_by_hand():
    first = arb.parse("((a:1,b:2):3,(c:1,(d:1,e:1):2):1);")
    second = arb.parse("((a:1,c:1):1,(b:5,(d:1,e:1):2):1);")
    found = arb.distance(first, second, metric="weighted-rf")
    assert found == arb.Distance(9.0, 9 / 25, 6, 1, 1, 5)
    assert arb.distance(first, second, metric="branch-score").distance == pytest.approx(29**0.5)

    explanation = arb.explain(first, second, metric="weighted-rf")
    rows = [(row.split, row.first, row.second) for row in explanation.lengths]
    assert rows == [("a,b", 4, None), ("b", 2, 5), ("a,c", None, 2)]
    assert explanation.taxa == {"b": 5, "a": 3, "c": 1}
    assert (explanation.only_first, explanation.only_second) == (["a,b"], ["a,c"])


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    "other",
    [
        "((a:1,b:2):0.1,(c:3,d:4):0.2);",
        "(a:0.5,(b:2,(c:3,d:4):0.3):0.5):7;",
        "((((a:0.5):0.5,b:2):0.3,d:4,c:3e0));",
    ],
)
def test_the_root_and_the_way_of_writing_make_no_difference(other, metric):
    assert distance("(a:1,b:2,(c:3,d:4):0.3);", other, metric=metric).distance == 0


def test_branches_that_become_one_are_added():
    first = "((a:1,x:9):2,(b:1,c:1):1);"
    assert distance(first, "(a:4,b:1,c:1);", "shared").distance == 0
    assert distance(first, "(a:4,b:1,c:1);", "all").distance == 15 + 6


def test_a_negative_length_counts_as_it_is():
    assert distance("(a:-1,b:1,c:1);", "(a:2,b:1,c:1);").distance == 3


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("((a,b),c);", "without branch lengths"),
        ("((a:1,b):1,c:1);", "a branch that has no length"),
        ("((a:1,b:1),c:1);", "a branch that has no length"),
        ("((a:1,b:1e200):1,c:1);", "beyond 1e"),
        ("((a:1,(b:1)#H1:1):1,(#H1:1,c:1):1);", "with hybrids"),
        ("a b | c", "no branch lengths"),
    ],
)
def test_what_has_no_lengths_is_refused(text, reason):
    with pytest.raises(InputError, match=f"the second .*{reason}"):
        distance("((a:1,b:1):1,c:1);", text)


def test_the_first_two_mammal_gene_trees(reference):
    trees = arb.read(reference / "corpus/trees/song_mammals.424.gene.tre.gz")
    first, second, *_ = trees.values()
    found = [arb.distance(first, second, metric=metric).distance for metric in METRICS]
    assert found == pytest.approx([1.622364, 0.548197], abs=5e-7)

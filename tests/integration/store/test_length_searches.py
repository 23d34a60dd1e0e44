"""Searches, matrices and analyses by branch lengths agree with the distances of single pairs."""

import json
from dataclasses import astuple

import numpy as np
import pytest
import samples
from measured import measured_tree

import arboreal_store as arb
from arboreal_store.errors import NotFoundError, TooMuchWorkError
from arboreal_store.phylo.kernels.splits import length_sums
from arboreal_store.search import by_lengths, matrix
from arboreal_store.store.loading import lengths

METRICS = ("weighted-rf", "branch-score")


@pytest.fixture
def store(desk):
    with arb.Store(desk.location) as opened:
        yield opened


def stored(store, trees, name):
    text = "\n".join(tree if isinstance(tree, str) else arb.to_text(tree) for tree in trees)
    store.ingest(samples.file(text), name, name=name)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("taxa", ["all", "shared"])
def test_matrices_and_searches_have_the_very_distances_of_pairs(
    random, store, monkeypatch, metric, taxa
):
    monkeypatch.setattr(length_sums, "_LANES", 4)
    monkeypatch.setattr(lengths, "_LEAVES_AT_ONCE", 20)
    alike = [measured_tree(random, "abcdef") for _ in range(6)]
    patchy = [measured_tree(random, random.sample("abcdefg", size)) for size in (2, 2, 3, 5, 7)]
    stored(store, alike, "alike")
    stored(store, patchy, "patchy")
    trees = alike + patchy
    pairs = [[arb.distance(one, other, taxa, metric=metric) for other in trees] for one in trees]
    cells = np.array([[pair.distance for pair in row] for row in pairs])
    shares = np.array([[pair.normalized for pair in row] for row in pairs], float)
    if taxa == "shared":
        cells[[[pair.common_taxa < 2 for pair in row] for row in pairs]] = np.nan

    options = {"metric": metric, "taxa": taxa}
    for tile_cells, kept_cells in (1000, 1000), (25, 1000), (25, 0):
        monkeypatch.setattr(by_lengths, "_MOST_KEPT_CELLS", kept_cells)
        monkeypatch.setattr(matrix, "_TILE_CELLS", tile_cells)
        np.testing.assert_array_equal(store.matrix(**options).distances, cells)
        np.testing.assert_array_equal(store.matrix(normalized=True, **options).distances, shares)
        np.testing.assert_array_equal(store.matrix("alike", **options).distances, cells[:6, :6])
        against = store.matrix("patchy", "alike", **options)
        np.testing.assert_array_equal(against.distances, cells[6:, :6])

    names = store.matrix(**options).rows
    rows = [
        (name, pair.distance, pair.normalized, pair.common_taxa)
        for name, pair in zip(names[1:], pairs[0][1:], strict=True)
        if pair.common_taxa >= 3
    ]
    rows.sort(key=lambda row: row[1] if taxa == "all" else row[2])

    def search(**more):
        found = store.nearest(names[0], min_shared=3, **options, **more)
        return [astuple(neighbour)[1:5] for neighbour in found]

    _, distance, share, _ = rows[3]
    assert search(k=3) == rows[:3]
    assert search(k=1, farthest=True)[0][2 if taxa == "shared" else 1] in rows[-1]
    assert search(within=distance) == [row for row in rows if row[1] <= distance]
    assert search(within_normalized=share) == [row for row in rows if row[2] <= share]


@pytest.mark.parametrize("metric", ["rf", "rooted-rf"])
def test_a_matrix_of_counts_in_several_groups_of_lanes(random, store, monkeypatch, metric):
    stored(store, [measured_tree(random, "abcdefg") for _ in range(140)], "trees")
    monkeypatch.setattr(matrix, "_TILE_CELLS", 9000)
    in_lanes = store.matrix(metric=metric).distances
    monkeypatch.setattr(matrix, "_LONGEST_NUMBERED", 0)
    assert in_lanes.dtype == np.int64
    np.testing.assert_array_equal(in_lanes, store.matrix(metric=metric).distances)


def test_filters_and_synonyms_apply(store):
    stored(store, ["((a:1,b:1):1,c:1);", "((a:1,c:1):1,b:1);", "((x:3,b:1):1,c:1);"], "t")
    assert store.nearest("t/1", 1, metric="weighted-rf")[0].name == "t/2"
    store.taxa.add_synonyms({"x": "a"})
    found = store.nearest("t/2", where=arb.Filter(clade="a,b"), metric="weighted-rf")
    assert [(each.name, each.distance) for each in found] == [("t/1", 2), ("t/3", 4)]


def test_a_search_can_be_too_much_work(desk, store):
    stored(store, ["((a:1,b:1):1,c:1);"] * 2, "t")
    with arb.Store(desk.location, max_steps=10) as limited, pytest.raises(TooMuchWorkError):
        limited.nearest("t/1", metric="weighted-rf")


@pytest.mark.parametrize("method", ["matrix", "clusters", "outliers"])
def test_a_collection_without_any_lengths_is_refused(store, method):
    stored(store, ["((a,b),c);"] * 2, "t")
    with pytest.raises(NotFoundError, match="a length on every branch"):
        getattr(store, method)("t", metric="branch-score")


def with_rate(rate):
    return f"((a:{rate},b:1):1,(c:{rate},d:1):1);"


@pytest.mark.parametrize("metric", METRICS)
def test_groups_may_differ_in_lengths_alone(store, metric):
    rates = [1, 1.5, 2, 2.5, 3, 9, 9.5, 10, 10.5]
    stored(store, [*map(with_rate, rates), "((a,b),(c,d));"], "two")
    clustering = store.clusters("two", metric=metric)
    assert (clustering.metric, clustering.structure) == (metric, True)
    assert [record.cluster for record in clustering.records] == [1] * 5 + [2] * 4

    stored(store, map(with_rate, range(1, 21)), "gradual")
    assert not store.clusters("gradual", metric=metric).structure


def test_a_long_branch_makes_an_outlier(store):
    usual = "((a:1,b:1):1,(c:1,d:1):1);"
    stored(store, [usual, usual, "((a:1,b:1):1,(c:13,d:1):1);"], "t")
    records = store.outliers("t", metric="weighted-rf")
    assert astuple(records[0]) == ("t/3", 0.5, ["c"])
    assert records[1].score == pytest.approx(12 / 36, abs=1e-6)
    worst_taxon, next_taxon, *_ = store.outliers("t", by="taxon", metric="weighted-rf")
    assert astuple(worst_taxon) == ("c", pytest.approx(1 / 3, abs=1e-6), ["t/3"])
    assert next_taxon.score == 0


def test_the_commands(desk, store):
    stored(store, [with_rate(1), with_rate(1.25), with_rate(2)], "t")
    metric = ("--metric", "weighted-rf")
    assert "0.5 in the units" in desk.run("distance", "t/1", "t/2", *metric, "--explain").stdout
    (found,) = desk.json("nearest", "t/1", *metric, "--within", "0.5")
    assert (found["name"], found["distance"]) == ("t/2", 0.5)
    assert "t/1\t0.0\t0.5\t2.0\n" in desk.run("matrix", *metric).stdout
    counted = json.dumps(desk.json("nearest", "t/1", "--metric", "rf", "--within", "0.5"))
    assert '"distance": 0,' in counted

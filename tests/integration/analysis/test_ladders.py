"""The fast ways for large and deep trees, against the definitions and under a cap on memory."""

import json
from collections import Counter
from dataclasses import asdict

import literal
import numpy as np
import pytest
import samples
from capped import run_capped
from tree_sets import collapsed, pruned, put

import arboreal_store as arb
from arboreal_store import parse
from arboreal_store.analysis import listing
from arboreal_store.api.remote.wire import encoded
from arboreal_store.phylo.kernels.quartets.quartets_by_painting import shared_by_painting
from arboreal_store.phylo.kernels.quartets.quartets_by_taxon import shared_by_vertex_pairs
from arboreal_store.phylo.metrics.distance import positions_in


def ladder(random, leaves):
    return samples.caterpillar([f"t{at}" for at in random.sample(range(1, leaves + 1), leaves)])


def any_shape(random, leaves):
    is_ladder = random.random() < 0.4
    tree = parse(ladder(random, leaves)) if is_ladder else arb.random_network(leaves, seed=random)
    return collapsed(random, tree, random.choice((0, 0.2, 0.6)))


@pytest.mark.parametrize(("by", "metric"), [("clusters", "rooted-rf"), ("splits", "rf")])
def test_a_greedy_consensus_is_that_of_the_definition(tmp_path, random, by, metric):
    with arb.Store(tmp_path / "s.db") as store:
        for trial in range(20):
            base = any_shape(random, leaves := random.randint(7, 16))
            trees = [collapsed(random, base, 0.5), *(any_shape(random, leaves) for _ in range(5))]
            trees[3] = pruned(random, trees[3], leaves - 2)
            trees.append(collapsed(random, base, 0.5))
            weights = [random.randint(1, 3) for _ in trees]
            name = put(store, f"c{trial}", trees, weights)
            found = store.consensus(name, f"{name}.all", method="greedy", by=by, taxa="shared")
            taxa = frozenset(trees[3].taxa)
            wanted = literal.greedy(trees, weights, taxa, metric)
            assert literal.items_on(store.get(found.name), taxa, metric) == wanted.keys()
            for clade in found.clades:
                side = frozenset(clade.taxa)
                key = side if by == "clusters" else frozenset((side, taxa - side))
                assert clade.frequency == pytest.approx(wanted[key])


def streams(first, second):
    image = positions_in(second._keys, first._keys)
    return first._blocks.stream, len(first.taxa), second._blocks.stream, image


def test_painting_counts_the_shared_quartets_of_each_taxon(random):
    for _ in range(60):
        pair = [pruned(random, any_shape(random, 12), 6) for _ in range(2)]
        shared = set.intersection(*literal.sides(*pair, "shared", "quartet"))
        wanted = Counter(taxon for one, other in shared for taxon in one + other)
        found = shared_by_painting(*streams(*pair))
        assert found.tolist() == [wanted[taxon] for taxon in pair[1].taxa]
    for _ in range(6):
        given = streams(any_shape(random, 150), any_shape(random, 130))
        assert np.array_equal(shared_by_painting(*given), shared_by_vertex_pairs(*given))


def test_runs_are_the_lists_that_they_stand_for(random):
    leaves = random.sample(range(500), 500)
    order = listing.LeafOrder([f"t{at:03}" for at in range(500)], np.array(leaves))
    for _ in range(50):
        a, b, c, d = sorted(random.choices(range(501), k=4))
        taxa = listing.TaxonRuns(order, [(a, b), (c, d)])
        wanted = [f"t{at:03}" for at in sorted(leaves[a:b] + leaves[c:d])]
        assert (list(taxa), len(taxa), taxa[:6]) == (wanted, len(wanted), wanted[:6])
        assert set(taxa.complement()) == set(order.labels) - set(wanted)
        other = listing.TaxonRuns(order, [sorted(random.choices(range(501), k=2))])
        assert listing.divided(taxa, other) == listing.divided(wanted, list(other))


@pytest.mark.parametrize("by", ["clusters", "splits"])
def test_results_held_as_runs_read_as_those_held_as_lists(store, random, monkeypatch, by):
    put(store, "c", [ladder(random, 12) for _ in range(3)])
    reference = store.get("c/1")
    rows = store.support(reference, "c", by=by)
    clades = store.consensus("c", "listed", method="greedy", by=by).clades
    monkeypatch.setattr(listing, "MOST_LISTED", 10)
    short_rows = store.support(reference, "c", by=by)
    short = store.consensus("c", "as runs", method="greedy", by=by)
    assert isinstance(vars(short.clades[0])["taxa"], listing.TaxonRuns)
    assert (short_rows, short.clades) == (rows, clades)
    assert json.dumps(list(map(asdict, short_rows))) == json.dumps(list(map(asdict, rows)))
    labelled = [arb.to_text(arb.with_supports(reference, some)) for some in (rows, short_rows)]
    assert labelled[0] == labelled[1]
    whole = listing.restored(store.jobs.get(short.job).result, as_lists=True)
    assert json.dumps(whole["clades"]) == json.dumps(list(map(asdict, clades)))


def test_runs_reach_the_command_line_and_a_client_as_lists(desk, random, monkeypatch):
    monkeypatch.setattr(listing, "MOST_LISTED", 10)
    with arb.Store(desk.location) as store:
        put(store, "c", [ladder(random, 12) for _ in range(3)])
        rows = store.support("c/1", "c")
        found = store.consensus("c", "n", method="greedy")
    assert json.dumps(encoded(rows[0])["alternatives"]) == json.dumps(rows[0].alternatives)
    assert desk.json("jobs", "wait", found.job)["clades"] == list(map(asdict, found.clades))


def test_long_ladders_stay_within_a_gigabyte(tmp_path, random):
    leaves = 8_000  # whose clades name 32 million taxa
    with arb.Store(tmp_path / "capped.db") as store:
        put(store, "c", [ladder(random, leaves) for _ in range(3)])
    printed, _ = run_capped(tmp_path, "consensus", "-c", "c", "--name", "n", "--method", "greedy")
    assert printed.count("0.333333") + printed.count("0.666667") == leaves - 2
    printed, _ = run_capped(tmp_path, "support", "c/1", "-c", "c", "-o", "labelled.nwk")
    assert len(printed.split("\n\n")[0].splitlines()) == leaves - 1
    printed, _ = run_capped(tmp_path, "outliers", "-c", "c", "--by", "taxon")
    assert len(printed.splitlines()) == leaves + 1

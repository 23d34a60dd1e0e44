"""A table of distances without a clock: its tree, its roots, and the evidence for them."""

import math
import re
from contextlib import suppress
from itertools import combinations

import literal
import networkx as nx
import numpy as np
import pytest

import arboreal_store as arb
from arboreal_store import errors, notices
from arboreal_store.phylo.kernels.paths.marked_tree import NONE, copied, other_ports
from arboreal_store.phylo.roots.skeleton import skeleton_of_pairs
from arboreal_store.phylo.roots.tree_search import best_tree
from arboreal_store.phylo.roots.workbench import Effort, Workbench
from benchmarks.simulated_tables import damaged, path_lengths, root_sets, unplaced, with_two_roots

QUICK = arb.Fitting(restarts=2)


def table_of(network, seed=0, **damage):
    random = np.random.default_rng(seed)
    return arb.DistanceTable(network.taxa, damaged(path_lengths(network, random), random, **damage))


def table_of_newick(text):
    """The path lengths of the pairs that have a common ancestor."""
    network = arb.parse(text)
    graph = nx.Graph(network.to_networkx())
    distances = np.full((len(network.taxa),) * 2, np.inf)
    for taxa in root_sets(network):
        for x, y in combinations(map(network.taxa.index, taxa), 2):
            length = nx.shortest_path_length(graph, x, y, lambda u, v, arc: arc.get("length", 0))
            distances[x, y] = distances[y, x] = length
    return arb.DistanceTable(network.taxa, distances)


def warnings_of(table, fitting=QUICK):
    with notices.collecting() as warnings:
        return arb.best_fit(table, fitting), " ".join(warnings)


def test_a_table_without_errors_gives_its_network_and_its_distances(random):
    for seed in range(80):
        taxa = random.choice((2, 3, 4, 5, 6, 9, 25, 40))
        network = arb.random_network(taxa, random.randint(1, min(8, taxa - 1)), seed=random)
        table = table_of(network, seed)
        fit = arb.best_fit(table)
        assert unplaced(fit.network) == unplaced(network)
        assert (fit.heuristic, fit.error, fit.network.encoded) == (False, 0, True)
        again = table_of_newick(arb.to_text(fit.network))
        assert again.distances == pytest.approx(table.distances, abs=1e-3)


def test_a_skeleton_exists_for_just_the_related_pairs_of_some_network():
    def related(network):
        return frozenset(
            pair for taxa in root_sets(network) for pair in combinations(sorted(taxa), 2)
        )

    possible = set(map(related, arb.all_networks("abcde")))
    pairs = list(combinations("abcde", 2))
    for bits in range(1 << len(pairs)):
        graph = nx.empty_graph("abcde")
        chosen = frozenset(pair for place, pair in enumerate(pairs) if bits >> place & 1)
        graph.add_edges_from(chosen)
        if nx.is_connected(graph):
            is_related = nx.to_numpy_array(graph).astype(bool) | np.eye(5, dtype=bool)
            assert (skeleton_of_pairs(is_related) is not None) == (chosen in possible)


def test_the_closest_pair_need_not_be_sisters_and_the_root_is_at_the_midpoint():
    table = table_of_newick("((a:1,b:9):1,(c:1,d:5):1);")
    fit = arb.best_fit(table)
    assert arb.to_text(fit.network) == "((a:1,(c:1,d:5):2):1,b:8);\n"
    assert "Every pair has a distance" in fit.verdict and not fit.trust
    assert {"a", "c"} in literal.clusters(arb.best_fit(table, arb.Fitting(clock=True)).network)


def test_with_a_clock_the_roots_are_where_the_clock_puts_them(random):
    for _ in range(10):
        network = arb.random_network(20, 4, seed=random)
        distances = literal.distances(network, random)
        rows = [
            [distances.get(frozenset((x, y)), np.inf) for y in network.taxa] for x in network.taxa
        ]
        fit = arb.best_fit(arb.DistanceTable(network.taxa, rows))
        assert (fit.network, fit.distance) == (network, 0)


def test_equal_distances_and_ties_give_polytomies():
    assert arb.best_fit(arb.DistanceTable("abcd", np.ones((4, 4)))).network == arb.parse(
        "(a,b,c,d);"
    )
    assert arb.best_fit(arb.DistanceTable("abc", np.zeros((3, 3)))).network.taxa == tuple("abc")
    table = table_of_newick("(((a:1,b:1):0.01,c:1):1,d:2);")
    assert arb.best_fit(table).network == arb.parse("(((a,b),c),d);")
    assert arb.best_fit(table.cut(tie=0.03)).network == arb.parse("((a,b,c),d);")


@pytest.mark.parametrize("gaps", [{"lost": 0.1}, {"cut": 0.1}, {"cut": 0.3, "lost": 0.05}])
def test_missing_pairs_of_one_tree_make_no_second_root(gaps):
    for seed in range(8):
        fit = arb.best_fit(
            table_of(arb.random_network(30, seed=seed), seed, noise=0.1, **gaps), QUICK
        )
        assert len(fit.network.roots) == 1 and "cannot decide" in fit.verdict


def test_the_error_the_limit_and_the_loss_are_estimated():
    tree = arb.random_network(120, seed=1)
    table = table_of(tree, noise=0.1, cut=0.2, lost=0.1)
    greatest = table.distances[table.distances < np.inf].max()
    fit = arb.best_fit(table, QUICK)
    assert fit.error == pytest.approx(0.1, abs=0.015)
    assert fit.limit == pytest.approx(greatest, rel=0.1)
    assert fit.loss == pytest.approx(0.1, abs=0.02)
    assert arb.best_fit(table_of(tree, noise=0.1, lost=0.1), QUICK).limit is None
    assert arb.best_fit(table_of(tree, noise=0.1).cut(greatest), QUICK).limit == greatest


def test_two_roots_are_found_through_noise_with_their_evidence():
    for seed in range(10, 16):
        network = with_two_roots(30, seed)
        table = table_of(network, seed, noise=0.1, lost=0.05)
        fit = arb.best_fit(table, QUICK)
        first, second = root_sets(network)
        assert root_sets(fit.network) == {first, second}
        assert [set(trust.taxa) for trust in fit.trust if trust.name == "H1"] == [first & second]
        for trust in fit.trust:
            assert trust.counts["unrelated"] == len(first - second) * len(second - first)
            assert all(not {*pair} <= first and not {*pair} <= second for pair in trust.unrelated)
            assert trust.chance <= 0.01 and trust.expected == sorted(trust.expected)
        one = arb.best_fit(table, arb.Fitting(max_roots=1, restarts=1))
        assert len(one.network.roots) == 1 and "Only one root" in one.verdict


def test_a_false_hit_neither_hides_a_root_nor_goes_unsaid():
    network = with_two_roots(40, 3, fewest=12)
    distances = table_of(network, noise=0.1).distances.copy()
    x, y = np.argwhere(distances == np.inf)[0]
    distances[x, y] = distances[y, x] = distances[distances < np.inf].max()
    fit, warnings = warnings_of(arb.DistanceTable(network.taxa, distances))
    assert root_sets(fit.network) == root_sets(network)
    assert "false hits (1 in all)" in warnings and fit.trust[0].counts["false_hits"] == 1


def test_max_roots_keeps_the_best_supported():
    network = arb.random_network(40, 5, seed=2)
    for most in 2, 4, 5:
        fit = arb.best_fit(table_of(network), arb.Fitting(max_roots=most, restarts=1))
        assert 1 < len(fit.network.roots) <= most and fit.heuristic == (most < 5)


def test_a_block_that_a_known_limit_would_hide_is_no_root():
    table = table_of_newick("((a:1,b:1):9,((x:1,y:1):0)#H1:1),(#H1:1,(c:1,d:1):9);")
    fit, warnings = warnings_of(table)
    assert len(fit.network.roots) == 2 and fit.trust[0].expected == [22] * 4
    assert "Do not report those roots" in warnings and "one or two taxa" in warnings
    fit = arb.best_fit(table.cut(13))
    assert len(fit.network.roots) == 1 and "would lack the very same pairs" in fit.verdict
    assert len(arb.best_fit(table.cut(30)).network.roots) == 2


def test_blocks_that_are_missed_as_a_whole_make_no_roots():
    """Clades are detected unevenly here, as in real tables. One such block happens to be empty."""
    network = with_two_roots(80, 5, fewest=8)
    first, second = sorted(root_sets(network), key=len)
    table = table_of(network, noise=0.05)
    assert len(arb.best_fit(table, QUICK).network.roots) == 2

    random = np.random.default_rng(0)
    clades = [v for v in range(len(network.children)) if network.leaves_below(v) <= second - first]
    top = max(clades, key=lambda vertex: len(network.leaves_below(vertex)))
    rows = [network.taxa.index(taxon) for taxon in network.leaves_below(top)]
    is_faded = np.zeros(table.distances.shape, bool)
    is_faded[rows] = random.random((len(rows), 80)) < 0.9
    is_faded[:, rows] = False
    faded = np.where(is_faded | is_faded.T, np.inf, table.distances)
    fit = arb.best_fit(arb.DistanceTable(network.taxa, faded), QUICK)
    assert len(fit.network.roots) == 1 and "Whole blocks" in fit.verdict


def test_a_distant_taxon_does_not_break_up_the_group_that_it_barely_sees():
    table = table_of_newick("((((a:1,b:1):1,(c:1,d:1):1):2,((e:1,f:1):1,(g:1,h:1):1):2):6,z:10);")
    distances = damaged(table.distances, np.random.default_rng(1), noise=0.03)
    distances[0, -1] = distances[-1, 0] = 17.5
    fit = arb.best_fit(arb.DistanceTable(table.taxa, distances, unrelated_above=18))
    assert set("abcdefgh") in literal.clusters(fit.network)


def test_a_fragment_is_named():
    tree = arb.random_network(40, seed=0)
    distances = table_of(tree, noise=0.05).distances.copy()
    distances[0, 1:][np.arange(39) % 8 > 0] = np.inf
    distances[:, 0] = distances[0]
    fit, warnings = warnings_of(arb.DistanceTable(tree.taxa, distances))
    assert len(fit.network.roots) == 1 and f"suggest: {{{tree.taxa[0]}}}" in warnings


@pytest.mark.parametrize("step", [1, 2])
def test_too_few_pairs_give_a_message_and_no_network(step):
    distances = np.full((20, 20), np.inf)
    for leaf in range(0, 19, step):
        distances[leaf, leaf + 1] = distances[leaf + 1, leaf] = 1
    with pytest.raises(errors.InputError, match="too few pairs have a distance"):
        arb.best_fit(arb.DistanceTable([f"t{leaf}" for leaf in range(20)], distances))


def test_the_triplets_that_differ_are_counted_as_if_they_were_listed(random):
    for seed in range(12):
        network = arb.random_network(9, random.randint(1, 4), seed=random)
        table = table_of(network, seed, noise=0.2, lost=0.15).groups()[0]
        fit = arb.best_fit(table, QUICK)
        given, induced = literal.items(table), literal.system(fit.network)
        counts = fit.unexplained_count, fit.unsupported_count
        assert counts == (len(given - induced), len(induced - given))
        assert (fit.distance, fit.total) == (sum(counts), len(given) + len(induced))
        for examples, items in (
            (fit.unexplained, given - induced),
            (fit.unsupported, induced - given),
        ):
            assert len(examples) == min(20, len(items))
            assert not examples or literal.items(arb.parse("\n".join(examples))) <= items


def test_a_time_limit_gives_a_whole_network_and_progress_can_stop_the_fit():
    table = table_of(with_two_roots(60, 1), noise=0.1, lost=0.05)
    fit, warnings = warnings_of(table, arb.Fitting(time_limit=1e-9, restarts=10**6))
    assert fit.network.taxa == table.taxa and "--time-limit ended the search" in warnings

    def stop(step, done):
        if "roots" in step:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        arb.best_fit(table, QUICK, progress=stop)


def test_the_unit_of_the_distances_does_not_matter():
    table = table_of(with_two_roots(30, 10), 10, noise=0.1, lost=0.05)
    fits = [
        arb.best_fit(arb.DistanceTable(table.taxa, table.distances * f), QUICK)
        for f in (2**-30, 2**40)
    ]
    assert fits[0].network == fits[1].network == arb.best_fit(table, QUICK).network


@pytest.mark.filterwarnings("error")
def test_any_table_gets_a_sound_network_or_a_message():
    fitted = 0
    for seed in range(120):
        random = np.random.default_rng(seed)
        taxa = random.integers(2, 14)
        values = random.integers(0, 3, (taxa, taxa)) * random.choice((1, 0, 1e-200, 1e200))
        values = np.triu(np.where(random.random(values.shape) < 0.3, np.inf, values), 1)
        table = arb.DistanceTable([f"t{leaf}" for leaf in range(taxa)], values + values.T)
        with suppress(errors.InputError):
            for group in arb.best_fit(table.cut(random.choice((None, 0, 1))), QUICK).groups:
                text = arb.to_text(group.network)
                assert group.network.arboreal and not re.search("nan|inf|:-", text)
                fitted += 1
    assert fitted > 80


def literal_cost(bench, tree):
    """Add up the parabola of each pair whose path has no turn."""
    graph = nx.Graph()
    for port in np.flatnonzero(tree.across != NONE):
        graph.add_edge(port // 3, tree.across[port] // 3, length=tree.length[port])
    cost = 0
    for x, y in combinations(range(tree.leaves), 2):
        path = nx.shortest_path(graph, x, y)
        marks = [tree.across[port] // 3 for port in tree.child_port[path] if port != NONE]
        if set(marks) <= set(path):
            length = nx.path_weight(graph, path, "length")
            cost += bench._sums.rows[x, :, y].astype(float) @ [1, -length, length**2 / 2]
    return cost


def test_every_step_of_the_search_lowers_the_cost_and_keeps_the_marks_legal():
    for seed in range(8):
        table = table_of(arb.random_network(12, 3, seed=seed), seed, noise=0.2, lost=0.1)
        bench = Workbench(table.distances, None, Effort())
        tree, rating = best_tree(bench)
        bench.weigh_by_paths(rating)
        tree = copied(tree)
        tree.length[:] *= 1.3
        costs = [literal_cost(bench, tree)]
        for step in 2 * [lambda: bench.move(tree, "", 0.5), lambda: bench.settle(tree)]:  # noqa: B023
            step()
            costs.append(literal_cost(bench, tree) + 0.5 * (tree.child_port != NONE).sum())
        assert all(np.diff(costs) < 0.01) and costs[-1] < costs[0] - 1

        parts = nx.Graph((port, tree.across[port]) for port in np.flatnonzero(tree.across != NONE))
        for vertex in np.flatnonzero(tree.child_port == NONE)[tree.leaves :]:
            parts.add_edges_from((3 * vertex, port) for port in other_ports(3 * vertex))
        assert all(len(part & {*tree.child_port}) <= 1 for part in nx.connected_components(parts))
        assert math.isfinite(bench.rate(tree).cost)

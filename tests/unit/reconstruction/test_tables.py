"""From tables of distances, and from incomplete systems, to networks."""

from itertools import combinations
from math import inf

import literal
import networkx as nx
import pytest

import arboreal_store as arb
from arboreal_store import errors, notices
from arboreal_store.phylo.fit.objective import costs_of
from arboreal_store.phylo.fit.search import network_of_arcs
from arboreal_store.phylo.fit.trust import rivals

CLOCK = arb.Fitting(clock=True)


def table_of(taxa, distances, **cut):
    rows = [[distances.get(frozenset((x, y)), inf) for y in taxa] for x in taxa]
    return arb.DistanceTable(taxa, rows, **cut)


def pairs(text):
    return {frozenset(word[:2]): float(word[2:]) for word in text.split()}


def any_distances(random, leaves):
    taxa = "abcdefg"[:leaves]
    share, most = random.choice((0.5, 0.8, 1)), random.choice((2, 3, 9))
    related = (pair for pair in combinations(taxa, 2) if random.random() < share)
    return taxa, {frozenset(pair): random.randint(1, most) for pair in related}


def with_ancestor(network):
    below = map(network.leaves_below, network.roots)
    return {frozenset(pair) for taxa in below for pair in combinations(taxa, 2)}


def test_the_system_of_a_table_is_that_of_the_definition(random):
    for _ in range(200):
        taxa, distances = any_distances(random, random.randint(2, 7))
        tie, most = random.choice((0, 0, 1)), random.choice((None, 2, 5))
        table = table_of(taxa, distances, tie=tie, unrelated_above=most)
        kept = {pair: distance for pair, distance in distances.items() if distance <= (most or inf)}
        assert literal.items(table) == literal.table_system(taxa, kept, tie)
        assert (len(table), table.pairs) == (len(list(table)), len(kept))


def test_a_network_comes_back_with_its_lengths(random):
    for _ in range(100):
        leaves = random.randint(2, 25)
        network = arb.random_network(leaves, random.randint(1, min(8, leaves - 1)), seed=random)
        table = table_of(network.taxa, distances := literal.distances(network, random))
        found = arb.reconstruct(table).network
        assert found == network == arb.reconstruct(arb.System(table)).network
        graph = nx.Graph(found.to_networkx())
        for pair in random.sample(sorted(distances, key=sorted), min(5, len(distances))):
            path = nx.shortest_path_length(graph, *map(found.taxa.index, pair), weight="length")
            assert path == pytest.approx(distances[pair], rel=1e-6)


def test_any_table_gets_its_network_or_a_few_taxa_that_have_none(random):
    every = {}
    for size in range(2, 6):
        for network in arb.all_networks("abcde"[:size]):
            every[frozenset(literal.system(network)), frozenset(with_ancestor(network))] = network
    refused = 0
    for _ in range(600):
        taxa, distances = any_distances(random, random.randint(2, 5))
        table = table_of(taxa, distances, tie=(tie := random.choice((0, 0, 1))))
        if table.unrelated or len(table.groups()) > 1:
            continue
        system, found = literal.table_system(taxa, distances, tie), arb.reconstruct(table)
        known = every.get((frozenset(system), frozenset(distances)))
        if found.network:
            assert found.network == known or not (known or found.network.encoded)
            assert literal.system(found.network) == system
            assert with_ancestor(found.network) == set(distances)
            continue
        (few,), refused = found.witness.groups, refused + 1
        assert not known and not arb.reconstruct(table_of(few, distances, tie=tie)).network
        for rest in combinations(few, len(few) - 1):
            assert all(
                g.network for g in arb.reconstruct(table_of(rest, distances, tie=tie)).groups
            )
    assert 100 < refused < 400


def test_a_tie_at_the_root_is_a_polytomy_and_no_second_root():
    table = table_of("abcd", pairs("ab.1 ac.3 bc.3 ad.4 bd.4 cd.4"))
    assert arb.reconstruct(table).network == arb.parse("(((a,b),c),d);")
    for found in arb.reconstruct(table.cut(tie=0.1)), arb.best_fit(table.cut(tie=0.1), CLOCK):
        assert arb.to_text(found.network) == "[&R]((a:0.05,b:0.05):0.13,c:0.18,d:0.18);\n"


def test_groups_lone_taxa_and_a_ring():
    found = arb.reconstruct(table_of("abcdefx", pairs("ab1 ac2 bc2 de4")))
    assert [group.network for group in found.groups] == [
        arb.parse("((a,b),c);"),
        arb.parse("(d,e);"),
    ]
    assert found.unrelated == ["f", "x"] and found.network == found.groups[0].network
    ring = arb.reconstruct(table_of("abcdex", pairs("ab1 bc1 cd1 de1 ea1 xa1")))
    assert (ring.witness.kind, ring.witness.groups) == ("cycle", [list("abcde")])
    assert "no two taxa" in arb.reconstruct(table_of("ab", {})).reason


@pytest.mark.parametrize(
    ("taxa", "rows", "cause"),
    [
        ("ab", [[0, -1], [-1, 0]], "a and b have a negative"),
        ("ab", [[0, 1], [2, 0]], "two distances"),
        (["a b", "a_b"], [[0, 1], [1, 0]], "twice"),
        ("abc", [[0, 1], [1, 0]], "a row and a column"),
    ],
)
def test_a_bad_table_is_refused(taxa, rows, cause):
    with pytest.raises(errors.InputError, match=cause):
        arb.DistanceTable(taxa, rows)


def noisy_table(random, roots, leaves=14):
    network = arb.random_network(leaves, roots, seed=random)
    distances = literal.distances(network, random)
    noisy = {
        pair: distances[pair] * random.uniform(0.7, 1.3) for pair in sorted(distances, key=sorted)
    }
    return table_of(network.taxa, noisy)


def test_each_root_and_hybrid_is_rated_against_a_real_rival(random):
    for _ in range(15):
        table = noisy_table(random, 4)
        system = arb.System(table)
        fit = arb.best_fit(table, arb.Fitting(restarts=2, clock=True))
        network, related = fit.network, {frozenset(pair) for pair in combinations(table.taxa, 2)}
        related = {pair for pair in related if table._among([*map(table.taxa.index, pair)]).pairs}
        assert fit.distance == literal.distance(network, system)
        found = rivals(network, costs_of(table, ignore_missing=False))
        assert set(found) == {*network.roots, *network.hybrids} or not network.hybrids
        for vertex, (worse, arcs) in found.items():
            rival = network_of_arcs(table.taxa, arcs)
            assert rival.encoded and len(rival.roots) == len(network.roots) - 1
            assert literal.distance(rival, system) - fit.distance == worse > 0
            kind = "root" if vertex in network.roots else "hybrid"
            (trust,) = (
                t for t in fit.trust if (t.kind, {*t.taxa}) == (kind, network.leaves_below(vertex))
            )
            ours, theirs, given = (
                literal.system(network),
                literal.system(rival),
                literal.items(table),
            )
            assert trust.worse == worse
            assert trust.counts["present"] == len((ours - theirs) & given)
            assert trust.counts["absent"] == len(theirs - ours - given)
            apart = with_ancestor(rival) - with_ancestor(network) - related
            assert (
                trust.counts["unrelated"] == len(apart)
                and set(map(frozenset, trust.unrelated)) <= apart
            )


def test_trust_names_roots_and_hybrids_as_the_newick_does(random):
    network = arb.random_network(20, 6, seed=random)
    fit = arb.best_fit(table_of(network.taxa, literal.distances(network, random)))
    written = arb.parse(arb.to_text(fit.network))._graph
    graph = nx.DiGraph(zip(written.tails, written.heads, strict=True))
    for trust in fit.trust:
        tags = written.vertex_data["tag"]
        vertex = (
            tags.index(f"#{trust.name}")
            if trust.kind == "hybrid"
            else written.labels.index(trust.name)
        )
        assert {written.labels[v] for v in nx.descendants(graph, vertex)} - {""} == set(trust.taxa)
    assert len(fit.trust) == 6 + len(network.hybrids)


@pytest.mark.parametrize("fitting", [None, CLOCK])
def test_a_table_without_an_unrelated_pair_gets_one_root(random, fitting):
    for _ in range(10):
        assert len(arb.best_fit(noisy_table(random, 1).cut(tie=0.5), fitting).network.roots) == 1


@pytest.mark.parametrize("fitting", [None, CLOCK])
def test_a_sweep_is_the_fits_one_by_one(random, fitting):
    table, cut_offs = noisy_table(random, 3), [0.001, 1.5, 3, 50]
    steps = arb.sweep(table, cut_offs[::-1], fitting)
    fits = [[], *(arb.best_fit(table.cut(cut_off), fitting).groups for cut_off in cut_offs[1:])]
    items = [set().union(*(literal.system(fit.network) for fit in groups)) for groups in fits]
    assert [step.roots for step in steps] == [
        sum(len(f.network.roots) for f in groups) for groups in fits
    ]
    assert [step.misfit for step in steps] == [sum(f.distance for f in groups) for groups in fits]
    assert [step.to_next for step in steps] == [*map(len, map(set.__xor__, items, items[1:])), None]
    usual = arb.sweep(table, fitting=arb.Fitting(restarts=1))
    assert 5 < len(usual) <= 21 and usual[-1].pairs == table.pairs


def test_partial_agrees_with_a_search_of_all_networks(random):
    every = [literal.system(network) for network in arb.all_networks("abcde")]
    items, refused = sorted(set().union(*every)), 0
    for _ in range(400):
        given = set(random.sample(items, random.randint(1, 5)))
        found = arb.reconstruct(system := arb.System(given), partial=True)
        assert bool(found.network) == any(given <= induced for induced in every)
        assert ("--partial" in (arb.reconstruct(system).reason or "--partial")) == bool(
            found.network
        )
        if found.network:
            induced = literal.system(found.network)
            assert (
                found.network.encoded and given <= induced and found.added == len(induced - given)
            )
            continue
        witness, refused = literal.items(arb.parse("\n".join(found.witness.items))), refused + 1
        assert witness <= given and not any(witness <= induced for induced in every)
        assert all(any(witness - {spare} <= induced for induced in every) for spare in witness)
    assert 100 < refused < 300


def test_partial_says_what_it_chose_and_what_it_cannot_show(random):
    with notices.collecting() as warnings:
        found = arb.reconstruct(arb.parse("ab|c, ab|d"), partial=True)
    assert found.network == arb.parse("(((a,b),d),c);") and "second root" in warnings[0]
    assert found.choices == ["a root has two children, so {c} was set against {a, b, d}"]
    assert "nothing joins" in arb.reconstruct(arb.parse("a b |\nc d |"), partial=True).choices[0]
    network = arb.random_network(60, 4, seed=random)
    some = {item for item in sorted(network.system()) if random.random() < 0.1}
    assert some <= set(arb.reconstruct(arb.System(some), partial=True).network.system())

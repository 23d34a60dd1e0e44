"""One network from a tree or a table for each gene."""

import networkx as nx
import numpy as np
import pytest

import arboreal_store as arb
from arboreal_store import errors, notices
from arboreal_store.phylo.roots.families import _held_together
from benchmarks.simulated_tables import gene_tables, root_sets, unplaced, with_two_roots

REP = "((a,b),(c,(x,(y,z))));"
CAPSID = "((d,e),(f,(x,(y,z))));"
TWO_ROOTS = {frozenset("abcxyz"), frozenset("defxyz")}


def fit_of(fitting=None, **genes):
    parsed = {
        name: arb.parse(gene) if isinstance(gene, str) else gene for name, gene in genes.items()
    }
    with notices.collecting() as warnings:
        return arb.fit_families(parsed, fitting), " ".join(warnings)


def hits(*groups):
    """A table with a hit between each two taxa of each group."""
    taxa = sorted(set("".join(groups)))
    rows = [[1 if any({x, y} <= {*g} for g in groups) else np.inf for y in taxa] for x in taxa]
    return arb.DistanceTable(taxa, rows)


def test_genes_without_errors_give_their_network(random):
    for seed in range(40):
        network = arb.random_network(random.choice((8, 30)), random.randint(1, 6), seed=random)
        # A family of two is a single hit, which counts only if a second gene has it too.
        fit, _ = fit_of(**gene_tables(network, np.random.default_rng(seed), per_root=2))
        assert unplaced(fit.network) == unplaced(network) and not fit.conflicts


def test_trees_without_lengths_give_the_network_and_the_way_of_each_gene():
    fit, warnings = fit_of(Rep=REP, capsid=CAPSID, lost="(d,(e,f));")
    truth = arb.parse("((a,b),(c,((x,(y,z)))#H1)),((d,e),(f,#H1));")
    assert unplaced(fit.network) == unplaced(truth) and not warnings
    first, second, hybrid = fit.trust
    assert (first.families, second.families) == (["Rep"], ["capsid", "lost"])
    assert hybrid.families_by_parent == {"R1": ["Rep"], "R2": ["capsid"]}
    assert all(f"[&families={name}]" in arb.to_text(fit.network) for name in ("Rep", "capsid"))
    assert len(fit_of(arb.Fitting(max_roots=1), Rep=REP, capsid=CAPSID)[0].network.roots) == 1


def test_the_members_of_a_connected_group_are_related_without_a_hit():
    fit, _ = fit_of(gene=hits("abc", "cde", "efa"))
    assert root_sets(fit.network) == {frozenset("abcdef")}


@pytest.mark.parametrize(
    ("genes", "stray"),
    [
        ({"Rep": REP, "capsid": CAPSID, "other": "(a,d);"}, "ad"),
        ({"Rep": hits("abcxyz", "ad"), "capsid": CAPSID}, "ad"),
        ({"Rep": hits("abcxyz", "def", "ad"), "capsid": CAPSID}, "ad"),
    ],
)
def test_a_stray_hit_makes_no_root_joins_none_and_is_listed(genes, stray):
    fit, _ = fit_of(**genes)
    assert root_sets(fit.network) == TWO_ROOTS
    assert [(each.reason, each.taxa) for each in fit.conflicts] == [("single hit", list(stray))]


def test_a_taxon_with_a_single_hit_is_placed_but_makes_no_root():
    fit, _ = fit_of(Rep=REP, capsid=CAPSID, other=hits("aq", "r"))
    assert root_sets(fit.network) == {frozenset("abcqxyz"), frozenset("defxyz")}
    assert fit.unrelated == ["r"]


def test_a_gene_that_closes_a_cycle_gives_way_to_the_better_supported():
    genes = {"Rep": REP, "Rep2": REP, "capsid": CAPSID, "capsid2": CAPSID}
    for moved in "((a,b),(d,e));", "((a,b),((d,e),(x,(y,z))));":
        fit, _ = fit_of(moved=moved, **genes)
        assert root_sets(fit.network) == TWO_ROOTS
        assert fit.conflicts == [arb.Conflict("moved", "cycle", list(arb.parse(moved).taxa))]


def test_scattered_losses_make_no_root_even_if_no_gene_is_in_all_taxa():
    said = 0
    for seed in range(10):
        tree = arb.random_network(30, seed=seed)
        genes = gene_tables(tree, np.random.default_rng(seed), 2 + seed % 3, noise=0.05, lost=0.2)
        fit, warnings = fit_of(arb.Fitting(restarts=1), **genes)
        assert len(fit.network.roots) == 1 and not fit.conflicts
        said += "taken for lost genes" in warnings
    assert said > 5


def test_two_roots_are_found_through_noise_and_losses():
    for seed in range(5):
        network = with_two_roots(30, seed)
        genes = gene_tables(network, np.random.default_rng(seed), 4, noise=0.1, lost=0.1)
        fit, _ = fit_of(arb.Fitting(restarts=1), **genes)
        assert root_sets(fit.network) == root_sets(network)
        assert all(trust.chance <= 0.01 for trust in fit.trust)


def test_unrelated_groups_get_a_network_each():
    fit, warnings = fit_of(Rep=REP, other="(p,(q,r));")
    assert [len(group.network.taxa) for group in fit.groups] == [6, 3]
    assert "2 unrelated groups" in warnings


def test_what_is_no_gene_is_refused_by_name():
    for gene in "(a,(b)#H1),(#H1,c);", "ab|c":
        with pytest.raises(errors.InputError, match="odd is a"):
            fit_of(Rep=REP, odd=gene)
    with pytest.raises(errors.InputError, match="no gene links"):
        fit_of(empty=hits("a", "b"))
    with pytest.raises(errors.UsageError, match="--clock"):
        fit_of(arb.Fitting(clock=True), Rep=REP)


def test_the_groups_of_a_table_are_those_that_its_bridges_leave(random):
    for _ in range(100):
        graph = nx.gnm_random_graph(12, random.randint(4, 20), seed=random)
        found = _held_together(nx.to_numpy_array(graph).astype(bool))
        expected = [*nx.bridges(graph), *nx.k_edge_components(graph, 2)]
        assert sorted(map(sorted, found)) == sorted(map(sorted, expected))

"""Consensus, support, clusters and outliers, against their definitions and planted answers."""

from collections import Counter
from itertools import combinations
from math import log

import literal
import networkx as nx
import pytest
import samples
from tree_sets import camps, collapsed, pruned, put

import arboreal_store as arb
from arboreal_store import errors, notices, parse
from arboreal_store.analysis import clusters as clustering


@pytest.fixture
def local(tmp_path):
    with arb.Store(tmp_path / "local.db") as store:
        yield store


def sets_of(network, by, taxa=None):
    return literal.items_on(
        network, set(taxa or network.taxa), {"splits": "rf", "clusters": "rooted-rf"}[by]
    )


@pytest.mark.parametrize("by", ["clusters", "splits"])
def test_each_consensus_has_the_sets_of_its_definition(local, random, by):
    for trial in range(12):
        base = arb.random_network(random.randint(4, 12), seed=random)
        trees = [collapsed(random, arb.random_neighbour(base, 2, seed=random)) for _ in range(9)]
        weights = [random.randint(1, 4) for _ in trees]
        name, shares = put(local, f"c{trial}", trees, weights), Counter()
        for tree, weight in zip(trees, weights, strict=True):
            shares.update(dict.fromkeys(sets_of(tree, by), weight))
        whole, found = sum(weights), {}
        for key, choices in {
            "majority": {},
            "strict": {"method": "strict"},
            "most": {"threshold": 0.75},
            "greedy": {"method": "greedy"},
            "mcc": {"method": "mcc"},
        }.items():
            result = local.consensus(name, f"{name}.{key}", by=by, **choices)
            found[key] = sets_of(network := local.get(result.name), by)
            assert network.unrooted == (by == "splits") and len(result.clades) == len(found[key])
            for clade in result.clades:
                group = frozenset(clade.taxa)
                group = (
                    group if by == "clusters" else frozenset((group, frozenset(base.taxa) - group))
                )
                assert clade.frequency == pytest.approx(shares[group] / whole)
        assert found["majority"] == {group for group in shares if 2 * shares[group] > whole}
        assert found["strict"] == {group for group in shares if shares[group] == whole}
        assert found["most"] == {group for group in shares if 4 * shares[group] >= 3 * whole}

        def fits(one, other):
            if by == "clusters":
                return one <= other or other <= one or not one & other
            return any(not a & b for a in one for b in other)

        for group in shares.keys() - found["greedy"]:
            assert any(
                not fits(group, other) and shares[other] >= shares[group]
                for other in found["greedy"]
            )

        def credibility(sets, shares=shares, whole=whole):
            return round(sum(log(shares[group] / whole) for group in sets), 9)

        assert credibility(found["mcc"]) == max(credibility(sets_of(tree, by)) for tree in trees)


def test_lengths_are_weighted_means_and_the_two_arcs_at_a_root_are_one_edge(store):
    put(
        store,
        "c",
        ["((a:1,b:1):1,(c:1,d_1:1):2);", "(a:3,b:1,(c:1,'d 1':1):7);", "((a:5,c:1):1,b:1,d_1:1);"],
        [1, 3, 1],
    )
    result = store.consensus("c", "all")
    assert (result.by, result.newick) == ("splits", "(a:3,b:1,(c:1,d_1:1)0.8:6);")
    assert store.show("all").provenance[0].method["networks"] == 3


def test_lengths_follow_synonyms_and_pass_over_trees_without_any(local, monkeypatch, caplog):
    monkeypatch.setattr("arboreal_store.analysis.lengths._VERTICES_AT_ONCE", 5)
    trees = [f"((a:{at},{'b' if at % 2 else 'bee'}:2)x:1,c:1);" for at in range(1, 100)]
    put(local, "c", ["((a,b),c);"] * 3 + trees)
    local.taxa.add_synonyms({"bee": "b"})
    assert local.consensus("c", "all").newick.strip() == "((a:50,b:2)1:1,c:1);"
    assert "over the 99 trees that have any" in caplog.text


def test_networks_with_several_roots_keep_them(local):
    two = "((a,b),((c,d))#H1),(#H1,(e,f));"
    put(local, "c", [two, two, "(((a,b),(c,d)),(e,f));"])
    assert local.get(local.consensus("c", "all").name) == parse(two)


@pytest.mark.parametrize("unrooted", [False, True])
def test_differing_taxa_need_a_median_or_the_shared_ones(local, random, unrooted):
    base = arb.random_network(12, seed=random)
    trees = [
        pruned(random, arb.random_neighbour(base, at % 2, seed=random), 10) for at in range(30)
    ]
    if unrooted:
        trees = [
            "[&U]" + arb.to_text(parse(arb.to_text(t), arb.Reading(outgroup=random.choice(t.taxa))))
            for t in trees
        ]
    put(local, "c", trees)
    with pytest.raises(errors.JobError, match="no meaning; use --method quartet"):
        local.consensus("c", "all")
    median = local.get(local.consensus("c", "all", method="median").name)
    assert arb.distance(median, base, metric="rf" if unrooted else "triplet").distance == 0
    put(local, "d", ["(((a,x),b),c);", "((a,b),(c,y));"])
    assert local.consensus("d", "few", taxa="shared").newick == "((a,b)1,c);"


def literal_support(reference, trees, side):
    """By the subtrees around the edge of the unrooted reference."""
    tree, label = reference.underlying_tree(), dict(enumerate(reference.taxa))

    def beyond(near, far):
        part = nx.node_connected_component(nx.restricted_view(tree, [], [(near, far)]), far)
        return {label[v] for v in part if v in label}

    (ends,) = [(u, v) for a, b in tree.edges for u, v in ((a, b), (b, a)) if beyond(u, v) == side]
    parts = [[beyond(end, v) for v in tree[end] if v not in ends] for end in ends]
    counts = Counter()
    for gene in trees:
        common = set(gene.taxa) & set(reference.taxa)
        if all(sum(bool(part & common) for part in end) >= 2 for end in parts):
            splits = {one for split in sets_of(gene, "splits", common) for one in split}
            counts["decisive"] += 1
            counts["concordant"] += side & common in splits
            if list(map(len, parts)) == [2, 2]:
                for at, part in enumerate(parts[0]):
                    counts[at] += (part | parts[1][0]) & common in splits
    return counts["decisive"], counts["concordant"], sorted((counts[0], counts[1]))


def test_support_is_that_of_the_definition(local, random):
    for trial in range(25):
        base = arb.random_network(random.randint(5, 11), seed=random)
        reference = pruned(random, collapsed(random, base, 0.15), 4)
        trees = [
            pruned(random, collapsed(random, arb.random_neighbour(base, 2, seed=random)), 4)
            for _ in range(12)
        ]
        trees.append(samples.arboreal(random, list(base.taxa)))
        rows = local.support(reference, put(local, f"c{trial}", trees))
        assert len(rows) == len(sets_of(reference, "splits"))
        for row in rows:
            others = sorted((row.first_alternative or 0, row.second_alternative or 0))
            assert (row.decisive, row.concordant, others) == literal_support(
                reference, trees, set(row.taxa)
            )


def test_support_lists_records_honours_weights_and_labels_the_reference(store):
    trees = ["((a,b),(c,d));", "((a,c),(b,d));", "(a,b,c,d);", "((a,b),c);"]
    put(store, "c", trees, [0.5, 0.25, 0.25, 9])
    store.add("ref", reference := parse("((a:1,b:2)Name:3,(c:4,d:5)77:6);"), "c")
    (row,) = store.support("ref", edge="c,d")
    assert (row.taxa, row.decisive, row.concordant, row.concordance) == (["a", "b"], 1, 0.5, 0.5)
    assert row.records["concordant"] == ["c/1"] and row.records["undecided"] == ["c/4"]
    assert row.alternatives[0] == ["a", "c"] and row.records["first_alternative"] == ["c/2"]
    assert (
        arb.to_text(arb.with_supports(reference, [row]))
        == "((a:1,b:2)Name/0.5:3,(c:4,d:5)0.5:6);\n"
    )
    by_clusters = {"".join(row.taxa): row.concordant for row in store.support("ref", by="clusters")}
    assert by_clusters == {"ab": 9.5, "cd": 0.5}
    with pytest.raises(errors.NotFoundError, match="no internal branch"):
        store.support("ref", edge="a,c")


def test_support_for_hybrids(local):
    best = "((a,((b,c))#H1),((#H1,d),e));"
    put(local, "c", [best, best, "((a,(b,c)),(d,e));", "((a,(b)#H1),((#H1,d),e));"])
    rows = {
        (row.kind, "".join(row.taxa)): (row.concordant, row.decisive)
        for row in local.support(parse(best))
    }
    assert rows["hybrid", "bc"] == (3, 4) and rows["cluster", "bc"] == (3, 3)
    assert rows["cluster", "abc"] == (4, 4) and rows["cluster", "bcd"] == (3, 4)


@pytest.mark.parametrize("metric", [None, "triplet", "quartet", "rf"])
def test_planted_groups_are_found_and_none_in_a_cloud(local, random, metric):
    for count in 1, 2, 4:
        trees = camps(random, count, 60 // count)
        trees = [pruned(random, tree, 17) for tree in trees] if count == 2 else trees
        found = local.clusters(put(local, f"c{count}", trees), metric=metric)
        assert (len(found.groups), found.structure) == (count, count > 1)
        assert (
            len({(at % count, placed.cluster) for at, placed in enumerate(found.records)}) == count
        )
        for group in found.groups * (count > 1):
            assert (
                group.size == 60 // count and group.clades[0].inside - group.clades[0].outside > 0.7
            )


def test_groups_of_a_large_collection_come_from_a_sample(store, random, monkeypatch):
    monkeypatch.setattr(clustering, "_SAMPLED", 45)
    put(store, "c", camps(random, 3, 50))
    with notices.collecting() as warnings:
        found = store.clusters("c", save_tag="camp")
    assert found.sampled == 45 and "a sample of 45" in warnings[0] and found == store.clusters("c")
    assert len({(at % 3, record.tags["camp"]) for at, record in enumerate(store.list())}) == 3


def test_the_seed_chooses_the_sample(local, random, monkeypatch):
    monkeypatch.setattr(clustering, "_SAMPLED", 45)
    put(local, "c", camps(random, 3, 170))
    for ask in local.clusters, local.outliers:
        assert ask("c", seed=1) == ask("c", seed=1) != ask("c", seed=2)


def test_the_silhouette_the_medoid_and_the_map_are_as_defined(local, random):
    from sklearn.metrics import silhouette_score

    put(local, "c", camps(random, 3, 8))
    found, matrix = local.clusters("c", 2, metric="triplet"), local.matrix("c")
    labels = [placed.cluster for placed in found.records]
    assert found.silhouette == pytest.approx(
        silhouette_score(matrix.distances, labels, metric="precomputed"), abs=1e-6
    )
    inside = [at for at, label in enumerate(labels) if label == 1]
    sums = matrix.distances[inside][:, inside].sum(axis=1)
    assert sums[inside.index(matrix.rows.index(found.groups[0].medoid))] == sums.min()
    for (i, one), (j, other) in combinations(enumerate(found.records), 2):
        assert (one.x - other.x) ** 2 + (one.y - other.y) ** 2 <= matrix.distances[i, j] + 1e-3
    assert local.clusters(arb.Filter(name="c/1")).groups[0].medoid == "c/1"


@pytest.mark.parametrize("metric", ["triplet", "quartet"])
def test_a_planted_odd_tree_leads_among_patchy_ones(local, random, metric):
    base = arb.random_network(24, seed=random)
    trees = [pruned(random, arb.random_neighbour(base, 1, seed=random), 10) for _ in range(30)]
    trees[7] = arb.random_network(base.taxa, seed=random)
    rows = local.outliers(put(local, "c", trees), metric=metric)
    assert rows[0].name == "c/8" and len(rows) == 30
    sides = [literal.sides(trees[7], tree, "shared", metric) for tree in trees[:7] + trees[8:]]
    expected = sum(len(a ^ b) for a, b in sides) / sum(len(a) + len(b) for a, b in sides)
    assert rows[0].score == pytest.approx(expected, abs=1e-6)


def test_a_planted_wandering_taxon_leads(store, random):
    taxa, trees = [f"t{at}" for at in range(12)], []
    for at in [*(random.randrange(12) for _ in range(19)), 0]:
        trees.append(
            pruned(
                random,
                collapsed(
                    random, parse(samples.caterpillar([*taxa[:at], "rogue", *taxa[at:]])), 0.1
                ),
                12,
            )
        )
    rows = store.outliers(put(store, "c", trees), by="taxon")
    assert rows[0].name == "rogue" and rows[0].score > 2 * rows[1].score
    shares = []
    for pair in combinations(trees, 2):
        one, other = (
            {q for q in quartets if "rogue" in q[0] + q[1]}
            for quartets in literal.sides(*pair, "shared", "quartet")
        )
        shares += [len(one ^ other) / (len(one) + len(other))] if one or other else []
    assert rows[0].score == pytest.approx(sum(shares) / len(shares), abs=1e-6)
    assert store.outliers("c", metric="quartet")[0].blame[0] == "rogue"


def test_by_command_in_the_background_and_over_http(desk, random):
    with arb.Store(desk.location) as store:
        put(store, "c", camps(random, 2, 6))
    client = desk.daemon().client
    for words, asked, key in (
        ("support c/1", {"kind": "support", "reference": "c/1"}, "rows"),
        ("outliers --by taxon", {"kind": "outliers", "by": "taxon"}, "rows"),
        ("clusters", {"kind": "clusters"}, "records"),
        ("consensus --name n", {"kind": "consensus", "name": "n"}, "clades"),
    ):
        words = [*words.split(), "-c", "c"]
        at_once, table = desk.json(*words), desk.run(*words, "--format", "csv").stdout
        at_once = at_once if key == "rows" else at_once[key]
        id = desk.json(*words, "--background")["job"]
        assert desk.json("jobs", "wait", id)[key] == at_once
        assert desk.run("jobs", "wait", id, "--format", "csv").stdout == table
        id = client.post("/v1/jobs", json=asked | {"where": "c"}).json()["id"]
        client.get(f"/v1/jobs/{id}", params={"wait": 60})
        served = client.get(f"/v1/jobs/{id}/result").json()
        assert (served if key == "rows" else served[key]) == at_once

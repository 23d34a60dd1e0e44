"""The species tree by quartets, and the support by quartets, against lists of quartets."""

from functools import cache
from math import log

import pytest
from literal_quartets import (
    all_trees,
    literal_score,
    pooled,
    random_gene,
    sides_of,
    weighted_quartets,
)
from samples import file
from scipy.integrate import quad

import arboreal_store as arb
from arboreal_store import errors, parse
from arboreal_store.phylo.species import search

WEIGHINGS = "none", "support", "length", "both"


@pytest.fixture
def store(tmp_path):
    with arb.Store(tmp_path / "store.db") as opened:
        yield opened


def add_genes(store, random, tips, count, collection="genes"):
    """Store patchy trees with polytomies and weights. Give their graphs and their weights."""
    samples = [tips] + [random.sample(tips, random.randint(5, len(tips))) for _ in range(count - 1)]
    texts, graphs = zip(*(random_gene(random, sample) for sample in samples), strict=True)
    weights = [random.choice((1, 1, 2, 0.5)) for _ in texts]
    lines = [f"[&W {weight}]{text}\n" for weight, text in zip(weights, texts, strict=True)]
    store.ingest(file("".join(lines), collection), collection)
    return graphs, weights


def species_tree(store, text=None, **options):
    if text:
        store.ingest(file(text, "g"), "genes")
    return store.consensus("genes", f"species{store.count()}", method="quartet", **options)


@pytest.mark.parametrize("weigh", WEIGHINGS)
def test_the_tree_is_the_best_of_all_trees(store, random, weigh, monkeypatch):
    for size in 5, 6, 7, 8:
        species = list("abcdefgh"[:size])
        name = f"genes{size}"
        quartets = pooled(*add_genes(store, random, species, 5, name), weigh)
        of_side = cache(lambda side: {k for k in quartets if literal_score({k: 1}, [side])})  # noqa: B023
        best = max(
            sum(map(quartets.get, set().union(*map(of_side, sides))))
            for sides in all_trees(species)
        )
        for exact_up_to in 9, 0:  # the second is the search that larger trees get
            monkeypatch.setattr(search, "EXACT_UP_TO", exact_up_to)
            result = store.consensus(name, f"{name}.{exact_up_to}", method="quartet", weigh=weigh)
            tree = store.get(result.name)
            assert tree.unrooted and len(result.clades) == size - 3
            assert literal_score(quartets, sides_of(tree)) == pytest.approx(best)
            assert (result.weighted_score or result.score) == pytest.approx(best)


def test_every_sample_of_a_species_counts(store, random):
    tips = ["a1", "a2", "a3", "a4", "b1", "b2", "c1", "d1", "d2", "e1", "f1"]
    quartets = pooled(*add_genes(store, random, tips, 6), "none", lambda tip: tip[0])
    result = species_tree(store, weigh="none", groups={f"{name}*": name for name in "abcdef"})
    assert store.get(result.name).taxa == tuple("abcdef")
    assert result.score == max(literal_score(quartets, sides) for sides in all_trees("abcdef"))
    # Three samples of one species are on both sides, and fill one of them.
    possible = sum(
        weight
        for (first, second), weight in quartets.items()
        if not (first & second and 1 in (len(first), len(second)))
    )
    assert result.score_share == pytest.approx(result.score / possible)


@pytest.mark.parametrize("weigh", WEIGHINGS)
def test_any_tree_gets_its_score_and_its_shares(store, random, weigh):
    species = list("abcdefghij")
    graphs, weights = add_genes(store, random, species, 6)
    reference = parse("((a,b),((c,(d,absent)),e),((f,g),h,(i,nowhere)));")  # and it lacks j
    rows = store.support(reference, "genes", quartets=True, weigh=weigh)
    known = {k: w for k, w in pooled(graphs, weights, weigh).items() if "j" not in k[0] | k[1]}
    score = rows[0].weighted_score or rows[0].score
    assert score == pytest.approx(literal_score(known, sides_of(reference)))
    assert {frozenset(row.taxa) for row in rows if row.q1 is not None} == {
        frozenset("ab"),
        frozenset(["c", "d", "absent"]),
        frozenset(["c", "d", "absent", "e"]),
    }
    for row in (row for row in rows if row.q1 is not None):
        sides = [set(taxa) for taxa in (row.taxa, *row.alternatives)]
        group_of = {tip: tuple(tip in side for side in sides) for tip in species[:-1]}
        votes = []
        for graph in graphs:
            votes.append([0, 0, 0])
            for first, second, weight in weighted_quartets(graph, weigh):
                if "j" not in first + second and len(set(map(group_of.get, first + second))) == 4:
                    votes[-1][[(first[0] in s) == (first[1] in s) for s in sides].index(True)] += (
                        weight
                    )
        voters = [(w, vote) for w, vote in zip(weights, votes, strict=True) if sum(vote)]
        if weigh == "none":
            voters = [(w, [part / sum(vote) for part in vote]) for w, vote in voters]
        total = sum(w * sum(vote) for w, vote in voters)
        shares = [sum(w * vote[which] for w, vote in voters) / total for which in range(3)]
        assert [row.q1, row.q2, row.q3] == pytest.approx(shares)
        genes = total**2 / sum(w * sum(vote) ** 2 for w, vote in voters)
        assert row.effective_genes == pytest.approx(genes)


def test_the_posterior_and_the_length_follow_from_the_coalescent(store):
    result = species_tree(store, "((a,b),c,d);" * 6 + "((a,c),b,d);" * 3 + "((a,d),b,c);")
    (clade,) = result.clades

    def likelihood(votes):
        return quad(lambda p: p**votes * ((1 - p) / 2) ** (10 - votes), 1 / 3, 1)[0]

    assert clade.local_posterior == pytest.approx(likelihood(6) / sum(map(likelihood, (6, 3, 1))))
    assert clade.length == pytest.approx(-log(1.5 * (1 - 6 / 11)))
    assert (clade.q1, result.score, result.score_share, result.weigh) == (0.6, 6, 0.6, "none")


def test_the_root_of_a_gene_tree_changes_nothing(store):
    reference = parse("((a,b),c,d);")
    for number, text in enumerate(
        [
            "((a:.1,b:.2)50:.3,c:.1,d:.1);",
            "((a:.1,b:.2)50:.1,(c:.1,d:.1)50:.2);",
            "((a:.1,b:.2):.1,(c:.1,d:.1)50:.2);",
            "((a:.05,((b:.1):.1,((c:.1,d:.1)50:.2)90:.1):.05):7);",
            "((a:.1,b:.2)[&posterior=50]:.3,c:.1,d:.1);",
        ]
    ):
        store.add(f"g{number}", parse(text))
        (row,) = store.support(reference, [f"g{number}"], quartets=True, weigh="both")
        assert log(row.weighted_score / 0.5) == pytest.approx(-0.5), text


@pytest.mark.parametrize(
    ("supports", "asked", "scale", "weight"),
    [
        ((80, 2), None, "percent", 0.82),
        ((80, "1.0"), None, "percent", 1.8),
        ((0.8, 0.1), None, "fraction", 0.9),
        ((0.8, 0.333), None, "abayes", 0.467 / 0.667),
        ((0.8, 0.5), "fraction", "fraction", 1.3),
        ((80, 0.5), None, "percent", 1.3),
        (("80/10", "10/99"), None, "percent", 0.9),
    ],
)
def test_the_scale_of_the_supports_is_recognised(store, supports, asked, scale, weight):
    text = "".join(f"((a,b){support},c,d);" for support in supports)
    result = species_tree(store, text, support_scale=asked)
    assert (result.weigh, result.support_scale) == ("support", scale)
    assert result.weighted_score == pytest.approx(weight)


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("((a,b)0.8,c,d);((a,b)0.5,c,d);", {}, "leaves their scale open. Use --support-scale"),
        ("((a,b)800,c,d);", {}, "g has a branch with the support 800"),
        ("((a,b)80,c,d);", {"support_scale": "abayes"}, "not from 0 to 1"),
        ("((a,b)80,c,d);((a,b),c,d);", {"weigh": "support"}, "the records {g/2} have none"),
        ("((a,b),c,d);((a,(b)#H1),(#H1,c),d);", {}, "hybrids in {g/2}"),
        ("(a,b,c,d);((a,b),c);", {}, "no record resolves any quartet"),
        ("((a,b)0,c,d);", {}, "every quartet weighs 0"),
        ("((ant,b),c,d);", {"outgroup": "antt"}, "did you mean"),
        ("((a,b),c,d);", {"groups": {"x": "y"}}, "names none of the tips"),
    ],
)
def test_what_cannot_be_used_is_refused(store, text, options, said):
    with pytest.raises(errors.JobError, match=said):
        species_tree(store, text, **options)


@pytest.mark.parametrize(
    ("text", "weigh", "said"),
    [
        ("((a,b)80,c,d);((a,b),c,d);", "none", "supports were not used, because the records {g/2}"),
        ("((a:9,b:9):9,c:9,d:9);", "none", "so the quartets were not weighed by length"),
        ("((a:-1,b:0.1):0.1,c:0,d:0);", "length", "1 of the 5 branches have no length or a neg"),
        ("((a,b)80,(c,e),d);", "support", "1 of the 2 inner branches have no support"),
        ("((a,b),c,d);((a,b),z);", "none", "left out the taxa {z}"),
        ("((a,b),c,d);" * 4 + "((a,b),c,z);", "none", "{z} are in fewer than 4 gene trees"),
        ("((a,b),c,d);((a,c),b,d);", "none", "cannot decide 1 of the 1 inner"),
        ("((a,b),c,d);((w,x),y,z);", "none", "cannot decide"),
    ],
)
def test_what_is_doubtful_is_said(store, caplog, text, weigh, said):
    assert species_tree(store, text).weigh == weigh
    assert said in caplog.text


def test_a_seed_repeats_on_any_threads_and_a_time_limit_gives_a_tree(
    store, random, caplog, monkeypatch
):
    add_genes(store, random, [f"t{number}" for number in range(24)], 60)
    trees = set()
    for threads in "1", "3":
        monkeypatch.setenv("ARBOREAL_THREADS", threads)
        result = species_tree(store, seed=4, restarts=2)
        trees.add((result.newick, result.weighted_score))
    assert len(trees) == 1 and "time limit" not in caplog.text
    hurried = species_tree(store, time_limit=1e-9)
    assert len(hurried.clades) == 21 and hurried.weighted_score < result.weighted_score
    assert "the time limit ended the search" in caplog.text


def test_the_outgroup_roots_the_tree_and_the_values_stay_on_their_branches(store):
    text = "(((a,b),c),(d,e),f);" * 3 + "(((a,c),b),(d,e),f);"
    rooted = store.get(species_tree(store, text, outgroup="d,e").name)
    assert rooted == parse("((((a,b),c),f),(d,e));") and not rooted.unrooted
    assert "[&q1=0.75," in arb.to_text(rooted).partition("(a,b)")[2].partition(":")[0]


def test_a_reference_is_written_with_its_new_shares(store):
    store.ingest(file("((a,b),c,d);" * 3 + "((a,c),b,d);"), "genes")
    reference = parse("((a,b)[&q1=0.1,pp1=0.2,colour=red],c,d);")
    text = arb.to_text(arb.with_supports(reference, store.support(reference, quartets=True)))
    assert text.count("q1=") == text.count("pp1=") == 1
    assert "q1=0.75" in text and "colour=red" in text


@pytest.mark.parametrize(
    ("path", "score", "weighed_score"),
    [
        ("corpus/trees/song_mammals.424.gene.tre.gz", 25_526_915, 25_526_915),
        ("corpus/trees/1KP-genetrees.tre.gz", 339_023_690, 338_962_752),
        ("collections/s100.genes.nwk.gz", 402_716_370, 397_763_851),
    ],
)
def test_real_gene_trees_give_the_scores_of_astral(store, reference, path, score, weighed_score):
    store.ingest(reference / path, "genes")
    assert species_tree(store, weigh="none").score >= score
    assert species_tree(store).score == weighed_score


def test_a_request_holds_the_text_of_its_sheet_and_never_a_path(desk):
    with arb.Store(desk.location) as store:
        store.ingest(file("((a1,b),(a2,c),(d,e));((a1,a2),b,(c,(d,e)));"), "genes")
    (sheet := desk.folder / "groups.csv").write_text("a*,a\n")
    client = desk.daemon("--workers", 1).client
    request = {"kind": "consensus", "method": "quartet", "name": "species"}
    job = client.post("/v1/jobs", json=request | {"groups": sheet.read_text()}).json()
    table = desk.run("jobs", "wait", job["id"], "--format", "tsv").stdout.splitlines()
    assert [line.split("\t")[-3] for line in table] == ["taxa", "d,e", "a,b"]
    as_text = client.post("/v1/jobs", json=request | {"groups": str(sheet)})
    assert "a label and its taxon are needed" in as_text.json()["error"]
    called = client.post("/v1/call/consensus", json={"where": None, "name": "x", "groups": "g"})
    assert "no request can name a path" in called.text


@pytest.mark.parametrize("outgroup", [None, "a", "g"])
def test_support_names_the_alternatives_as_the_species_tree_did(store, random, outgroup):
    add_genes(store, random, list("abcdefgh"), 9)
    result = species_tree(store, outgroup=outgroup, weigh="none")
    rows = store.support(result.name, "genes", quartets=True)

    def described(branches):
        return sorted((each.taxa, each.alternatives, each.q2, each.q3) for each in branches)

    assert described(rows) == described(result.clades)


def test_a_misspelt_sample_and_an_earlier_result_among_the_genes_are_named(store, caplog):
    result = species_tree(store, "((a,b),c,(d,e));", groups={"a": "x", "bb": "x"})
    assert "in none of the trees: 1 of 2, {bb}" in caplog.text
    assert "consensus trees" not in caplog.text
    store.consensus(None, "again", method="quartet")
    assert f"the records {{{result.name}}} are consensus trees" in caplog.text


def test_collapsing_gives_no_length_to_a_tip_that_had_none():
    tree = parse("((((a,b)1:2,c)0.5:1,d)1:1,e);", arb.Reading(collapse_below=0.9))
    assert arb.to_text(tree).strip() == "(((a,b)1:3,c,d)1:1,e);"

"""Results say what was counted and why, and rounding claims no more than the data do."""

import csv
import io
import shutil
import subprocess

import literal
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tree_sets import camps, pruned, put

import arboreal_store as arb
from arboreal_store import notices, parse
from arboreal_store.analysis.shares import decimal_text, percent_text, rounded_share, share_text

SPECIES = "(((a,b),c),(d,e));"
GENES = [SPECIES, "(a,(b,(c,(d,e))));", "((a,b),(c,(d,e)));", "(((a,c),b),(d,e));", "((a,b),c);"]


@pytest.fixture
def local(tmp_path):
    with arb.Store(tmp_path / "store.db") as opened:
        yield opened


def counts_of(rows):
    return {"".join(row.taxa): (row.concordant, row.decisive) for row in rows}


def test_the_root_counts_where_every_tree_has_one(store):
    put(store, "c", GENES)
    assert counts_of(store.support(parse(SPECIES))) == {"ab": (3, 5), "abc": (2, 4), "de": (4, 4)}
    as_splits = {"ab": (3, 4), "de": (4, 4)}
    assert counts_of(store.support(parse(SPECIES), by="splits")) == as_splits
    assert counts_of(store.support(parse("((a,b),c,(d,e));"))) == as_splits
    assert store.support(parse(SPECIES), edge="c,d,e")[0].taxa == ["a", "b"]
    put(store, "unrooted", ["(a,b,c);"])
    with notices.collecting() as warnings:
        assert counts_of(store.support(parse(SPECIES))) == as_splits
    assert "1 of 6 trees are unrooted" in warnings[0]


def patchy_genes(random):
    reference = arb.random_network(random.randint(5, 12), seed=random)
    trees = [pruned(random, arb.random_neighbour(reference, 2, seed=random), 4) for _ in range(12)]
    return reference, trees


def test_rooted_support_and_its_alternatives_are_those_of_the_definition(local, random):
    for trial in range(10):
        reference, trees = patchy_genes(random)
        rows = local.support(reference, put(local, f"c{trial}", trees))
        assert len(rows) == len(reference.taxa) - 2
        for row in rows:
            groups = map(frozenset, (row.taxa, *row.alternatives))
            found = row.concordant, row.first_alternative, row.second_alternative
            wanted = literal.rooted_concordance(reference, trees, frozenset(row.taxa))
            assert (row.decisive, dict(zip(groups, found, strict=True))) == wanted


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="IQ-TREE is not installed")
def test_rooted_support_is_iqtrees(local, random, tmp_path):
    for trial in range(5):
        reference, trees = patchy_genes(random)
        arb.write(reference, tmp_path / "species.nwk")
        arb.write(trees, tmp_path / "genes.nwk")
        words = f"iqtree2 -t species.nwk --gcf genes.nwk --prefix {trial}".split()
        subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
        lines = (tmp_path / f"{trial}.cf.stat").read_text().splitlines()
        table = csv.DictReader((line for line in lines if line[0] != "#"), delimiter="\t")
        theirs = [
            (int(row["gN"]), int(row["gCF_N"]), sorted((int(row["gDF1_N"]), int(row["gDF2_N"]))))
            for row in table
            if row["gCF"] != "NA"
        ]
        ours = [
            (row.decisive, row.concordant, sorted((row.first_alternative, row.second_alternative)))
            for row in local.support(reference, put(local, f"c{trial}", trees))
            if row.decisive
        ]
        assert sorted(ours) == sorted(theirs)


def test_the_table_names_the_alternatives_and_the_choice(desk):
    with arb.Store(desk.location) as store:
        put(store, "c", GENES)
        store.add("species", parse(SPECIES))
    done = desk.run("support", "species")
    assert "a + c" in done.stdout and "c + d,e" in done.stdout and "--by splits" in done.stderr
    done = desk.run("support", "species", "--by", "clusters", "--format", "csv")
    rows = {row["taxa"]: row for row in csv.DictReader(io.StringIO(done.stdout))}
    assert (rows["a,b"]["first_taxa"], rows["a,b"]["first_alternative"]) == ("a,c", "1")
    assert "--by splits" not in done.stderr


def test_a_rejected_division_is_shown_with_its_reason(desk):
    """Two uncertain branches make four tight groups, each one interchange from the next."""
    lefts, rights = ("((a,b),c)", "((a,c),b)"), ("((x,y),z)", "((x,z),y)")
    with arb.Store(desk.location) as store:
        put(store, "c", [f"({left},{right});" for left in lefts for right in rights] * 5)
        found, forced = store.clusters(), store.clusters(groups=4)
        job = store.jobs.submit_clusters()
    assert (found.structure, len(found.groups), found.silhouette) == (False, 1, 1)
    assert "groups 1 and 2 differ too little" in found.reason and "--groups 4" in found.reason
    assert found.rejected == forced.groups and not forced.rejected
    assert [one.rejected_cluster for one in found.records] == [x.cluster for x in forced.records]
    assert "may not be real" in forced.reason
    assert arb.draw_clusters(found).legends[0].get_title().get_text() == "rejected group (size)"
    printed = desk.run("clusters").stdout
    assert found.reason in " ".join(printed.split()) and "The rejected division" in printed
    desk.run("daemon", "--drain")
    assert desk.run("jobs", "wait", job.id).stdout == printed
    assert desk.json("jobs", "wait", job.id)["reason"] == found.reason


def test_each_reason_is_the_true_one(local, random):
    real = local.clusters(put(local, "camps", camps(random, 2, 8)))
    assert (real.structure, real.reason, real.rejected) == (True, None, [])
    assert "do not differ" in local.clusters(put(local, "same", [SPECIES] * 5)).reason
    assert "too few" in local.clusters(put(local, "few", GENES[:3])).reason
    noise = [arb.random_network(30, seed=random) for _ in range(20)]
    assert "below 0.25" in local.clusters(put(local, "noise", noise)).reason
    assert "fewer than 3 trees" in local.clusters(put(local, "pairs", camps(random, 4, 2))).reason


def test_one_light_dissenter_is_not_rounded_away(desk):
    with arb.Store(desk.location) as store:
        put(store, "c", ["((a,b),c);", "((a,c),b);"], [1, 1e-7])
        put(store, "d", ["((a,b),c);", "((a,c),b);"], [1, 1e-14])
        assert store.consensus("c", "majority").newick == "((a,b)0.9999999,c);"
        assert not store.consensus("d", "strict", method="strict").clades
        (row,) = store.support("majority", "c")
        assert row.concordant < row.decisive and row.first_alternative == 1e-7
        assert "0.9999999" in arb.to_text(arb.with_supports(store.get("majority"), [row]))
    assert "0.9999" in desk.run("support", "majority", "-c", "c").stdout.split()


@given(st.floats(0, 1))
def test_rounding_gives_all_or_none_only_where_that_is_true(share):
    percent = float(percent_text(share)[:-1])
    for shown in (
        float(share_text(share, 2)),
        float(decimal_text(share, 2)),
        rounded_share(share, 4),
    ):
        assert (shown == 0, shown == 1) == (share == 0, share == 1)
        assert shown == pytest.approx(share, abs=0.0051)
    assert (percent == 0, percent == 100) == (share == 0, share == 1)

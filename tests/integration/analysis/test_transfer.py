"""The transfer bootstrap expectation agrees with its definition."""

import re

import pytest

import arboreal_store as arb
from arboreal_store import errors, notices, parse
from arboreal_store.analysis import transfer

REFERENCE = "(((a,b),(c,d)),((e,f),g),h);"
WANDERED = "((b,(c,d)),((e,f),(g,a)),h);"


@pytest.fixture
def trees(tmp_path):
    with arb.Store(tmp_path / "trees.db") as store:
        yield store


def literal_support(side, taxa, tree):
    """Try every branch of the tree, on the taxa that it shares. None if the split is trivial."""
    shared = set(taxa) & set(tree.taxa)
    side = set(side) & shared
    smaller = min(len(side), len(shared - side))
    if smaller < 2:
        return None
    clades = [tree.leaves_below(vertex) & shared for vertex in range(len(tree.children))]
    moves = [len(side ^ other) for clade in clades for other in (clade, shared - clade)]
    return 1 - min(moves) / (smaller - 1)


def random_text(random, taxa):
    """Make a tree with polytomies, which may be balanced or nearly a ladder."""
    clades = random.sample(taxa, len(taxa))
    is_ladder = random.random() < 0.3
    while len(clades) > 1:
        count = random.choice([2, 2, 2, 3])
        joined = f"({','.join(clades[:count])})"
        clades = clades[count:]
        clades.insert(0 if is_ladder else random.randint(0, len(clades)), joined)
    return clades[0] + ";"


@pytest.mark.parametrize("by", ["splits", "clusters"])
@pytest.mark.parametrize("patchy", [False, True])
def test_it_agrees_with_the_definition(trees, random, monkeypatch, by, patchy):
    monkeypatch.setattr(transfer, "_TAXA_AT_ONCE", 50)  # so that there are several batches
    for size in 5, 9, 16, 33:
        taxa = [f"t{number}" for number in range(size)]
        reference = parse(random_text(random, taxa))
        weighted = {}
        for number in range(6):
            own = random.sample([*taxa, "x", "y"], random.randint(2, size)) if patchy else taxa
            weight = random.choice([0.5, 1, 3])
            name = f"{size}/{number}"
            weighted[name] = weight, parse(f"[&W {weight}]{random_text(random, own)}")
            trees.add(name, weighted[name][1], f"of{size}")
        for row in trees.support(reference, f"of{size}", by=by, transfer=True):
            undecided = []
            if patchy:
                (alone,) = trees.support(
                    reference, f"of{size}", by=by, edge=row.taxa, transfer=True
                )
                assert alone.transfer == pytest.approx(row.transfer)
                undecided = alone.records["undecided"]
            total = weights = 0
            for name, (weight, tree) in weighted.items():
                support = literal_support(row.taxa, taxa, tree)
                if support is not None and name not in undecided:
                    total += weight * support
                    weights += weight
            assert row.transfer == (pytest.approx(total / weights) if weights else None)


def test_one_wandering_taxon_costs_a_deep_branch_little(trees):
    trees.add("wandered", parse(WANDERED))
    reference = parse(REFERENCE)
    rows = trees.support(reference, transfer=True)
    labelled = arb.with_supports(reference, rows, transfer=True)
    assert arb.to_text(labelled).strip() == "(((a,b)0,(c,d)1)0.6667,((e,f)1,g)0.5,h);"
    assert {row.transfer for row in trees.support(reference)} == {None}


def test_trees_that_lack_taxa_are_named_and_networks_are_refused(trees):
    trees.add("whole", parse(REFERENCE))
    trees.add("part", parse("((a,b),(c,d),e);"))
    with notices.collecting() as warnings:
        trees.support(parse(REFERENCE), transfer=True)
    assert any("missing from 1 of 2 trees, namely {part}" in warning for warning in warnings)
    trees.add("net", parse("((a,(b)#H1),(#H1,c));"))
    with pytest.raises(errors.UsageError, match="hybrids in {net}"):
        trees.support("whole", transfer=True)
    with pytest.raises(errors.UsageError, match="the reference has hybrids"):
        trees.support("net", transfer=True)


def test_the_command_a_job_and_http_agree(desk):
    desk.run("ingest", "-", "--name", "boot", "-c", "c", input=WANDERED)
    desk.run("ingest", "-", "--name", "best", input=REFERENCE)
    words = "support", "best", "-c", "c"
    plain = desk.run(*words, "--format", "tsv").stdout.splitlines()
    sheet = desk.run(*words, "--transfer", "--format", "tsv", "-o", "now.nwk").stdout.splitlines()
    assert sheet[0] == plain[0] + "\ttransfer"
    assert [line.rpartition("\t")[0] for line in sheet] == plain

    client = desk.daemon("--workers", 1).client
    request = {"kind": "support", "reference": "best", "transfer": True}
    job = client.post("/v1/jobs", json=request).json()["id"]
    desk.run("jobs", "wait", job, "-o", "later.nwk")
    for name in "now.nwk", "later.nwk":
        written = (desk.folder / name).read_text()
        assert re.sub(r"\[.*?\]", "", written) == "(((a,b)0,(c,d)1)0.6667,((e,f)1,g)0.5,h);\n"
        assert "(c,d)1[&gCF_N=1,gDF1_N=0,gDF2_N=0,gN=1]" in written
    assert desk.run("jobs", "wait", job, "--format", "tsv").stdout.splitlines() == sheet

"""Results that would be wrong, or would mislead, without a word."""

import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Reading, errors, parse
from arboreal_store.jobs.runtime.worker_pool import WorkerPool

WEIGHTED = "[&W 0.7] ((a,b),c); [&W 0.1] ((a,c),b); [&W 1/10] ((a,c),b); [&W 0.1] ((b,c),a);"


def names(records):
    return [record.name for record in records]


def test_a_record_in_either_counts(store):
    for name, text in ("p", "((a,b),c);"), ("q", "((a,c),b);"), ("r", "((a,b),(c,d));"):
        store.ingest(file(text, name), [name, "all"])
    for either in (
        Filter(collection=["q", "p"]),
        Filter(name=["p*", "q"]),
        Filter(dataset=[1, 2]),
        Filter(leaves=[2, "..3"], collection=["all", "p"]),
    ):
        assert names(store.list(either)) == store.matrix(either).rows == ["p", "q"]
        assert names(store.nearest("r", where=either)) == ["p", "q"]
    store.pool(Filter(collection=["p", "q"]), "both")
    assert store.get("both") == parse("a b | c : 0.5\na c | b : 0.5")


def test_tree_weights_count_in_a_pool_and_a_summary(store, caplog):
    store.ingest(file(WEIGHTED, "t"), "c")
    store.pool("c", "pooled")
    assert store.get("pooled") == parse("a b | c : 0.7\na c | b : 0.2\nb c | a : 0.1")
    summary = store.collections.summary("c")
    assert (summary.medoid, summary.medoid_distance) == ("t/1", pytest.approx(0.6))
    assert [(topology.count, topology.weight) for topology in summary.topologies] == [
        (1, 0.7),
        (2, 0.2),
        (1, 0.1),
    ]
    assert store.show("t/3").weight == 0.1 and not caplog.text
    store.ingest(file("((a,b),c);", "plain"))
    store.pool(None, "mixed")
    assert "the others count as 1" in caplog.text
    assert "tables of distances (1 of 6 records) were left out" in caplog.text


def test_a_stored_record_is_shaped_under_its_accepted_names_and_keeps_its_own(store):
    store.ingest(file("(old:1,b:1,(c:1,d:5)40:1);", "t"))
    store.taxa.add_synonyms({"old": "new"})
    for label in "old", "new":
        rooted = store.get("t", reading=Reading(outgroup=label, collapse_below=50))
        assert rooted == parse("(new,(b,c,d));") and arb.to_text(rooted).startswith("(old:0.5,")
    assert store.get("t", reading=Reading(midpoint=True)) == parse("(d,(c,(new,b)));")
    with pytest.raises(errors.InputError, match="^t: none of the outgroup"):
        store.get("t", reading=Reading(outgroup="z"))


def test_records_whose_outgroup_was_no_clade_can_be_found(store):
    result = store.ingest(file("(a,b,(c,d));(a,c,(b,d));", "t"), reading=Reading(outgroup="a,b"))
    (found,) = store.list(Filter(tags="split_outgroup"))
    assert (found.name, found.tags) == ("t/2", {"split_outgroup": "a"})
    assert "--tag split_outgroup" in result.warnings[0]


def test_pairs_with_nothing_in_common_are_pointed_out(store, caplog):
    store.ingest(file("((a,b),c);((a,b),c);((x,y),z);", "t"))
    job = store.jobs.submit_matrix(taxa="shared")
    crew = WorkerPool(store._database, 1, 30, None, drain=True)
    crew.start()
    assert "4 cells" in store.jobs.wait(job.id).result["warnings"][0]
    crew.stop(grace=60)
    for matrix in store.matrix(taxa="shared"), store.jobs.matrix(job.id):
        caplog.clear()
        assert b"-1" not in b"".join(matrix.stream()) and "4 cells" in caplog.text
        assert not matrix.distances.any() and matrix.undefined[2].tolist() == [True, True, False]
    assert arb.draw_matrix(matrix).axes[0].images[0].get_array().mask.sum() == 4
    assert (
        names(store.nearest("t/1")) == ["t/2"]
        and "left out 1 of the stored networks, for having fewer than 2" in caplog.text
    )


def test_a_fit_says_what_its_items_weigh_and_that_it_has_no_cycles(desk):
    desk.run("ingest", "-", "-c", "c", input="[&W 4]((a,b),c);[&W 3]((a,c),b);[&W 3]((b,c),a);")
    desk.run("pool", "-c", "c", "--name", "p")
    printed = desk.run("reconstruct", "p", "--best-fit", "--max-roots", 1)
    assert (
        "weigh under a half:\n  a b | c : 0.4" in printed.stdout and "cycles" not in printed.stderr
    )
    desk.run("ingest", "-", "--name", "n", input="((a,(b)#H1),(#H1,c));")
    desk.run("pool", "--match", "n", "--name", "q")
    for name in "n", "q":
        assert "cannot have any" in desk.run("reconstruct", name, "--best-fit").stderr


def test_mistyped_names_get_a_suggestion(store, caplog):
    store.ingest(file("((Human,Chimp),Gorilla);", "t"), "apes", tags={"method": "ML"})
    assert store.list(Filter(tags="metod=ML")) == [] and "did you mean 'method'" in caplog.text
    caplog.clear()
    assert not store.tag("t", {"Method": None}) and "did you mean 'method'" in caplog.text
    store.taxa.add_synonyms({"Homo sapiens": "Humen"})
    assert "'Humen' is new to this store; did you mean 'Human'" in caplog.text
    with pytest.raises(errors.NotFoundError, match="is a collection.*list -c apes"):
        store.show("apes")

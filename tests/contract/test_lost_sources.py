"""What was removed is named in the results that came from it, and comes back whole."""

import samples

import arboreal_store as arb

GENES = "((a,b),(c,d));((a,b),(c,d));((a,c),(b,d));"


def lost(store, name):
    record = store.show(name)
    step = record.provenance[0]
    return record.source_removed, step.removed_sources, step.purged_sources


def test_a_result_names_its_sources_that_were_removed(store):
    store.ingest(samples.file(GENES, "g"), "genes")
    store.consensus("genes", "agreed")
    store.derive(["g/2"], "small", arb.Reading(without="d"))
    assert lost(store, "agreed") == lost(store, "small/g/2") == (False, [], 0)
    store.remove(["g/2", "g/3"])
    assert lost(store, "agreed") == (True, ["g/2", "g/3"], 0)
    assert lost(store, "small/g/2") == (True, ["g/2"], 0)
    store.trash.purge("g/2")
    assert lost(store, "agreed") == (True, ["g/3"], 1)
    assert lost(store, "small/g/2") == (True, [], 1)
    store.trash.restore("g/3")
    assert lost(store, "agreed") == (True, [], 1)
    assert lost(store, "g/1") == (False, [], 0)


def test_show_says_that_a_source_was_removed(desk):
    desk.run("ingest", "-", "--name", "g", "-c", "genes", input=GENES)
    desk.run("consensus", "-c", "genes", "--name", "agreed")
    desk.run("remove", "g/2")
    assert "its source g/2 has been removed" in desk.run("show", "agreed").stdout


def test_a_record_of_an_undone_ingest_comes_back_into_its_collections(store):
    store.collections.create("older")
    store.ingest(samples.file(GENES, "g"), ["genes", "older"])
    store.undo()
    store.trash.restore("g/1")
    store.trash.restore("g/3")
    assert store.show("g/1").collections == store.show("g/3").collections == ["genes", "older"]
    assert store.count("genes") == 2
    store.undo()
    store.undo()
    assert [collection.name for collection in store.collections.list()] == ["older"]
    store.trash.restore("g/1")
    assert store.show("g/1").collections == ["genes", "older"]
    assert store.db.check().ok


def test_a_restored_record_does_not_join_a_namesake_of_its_collection(store, caplog):
    store.ingest(samples.file(GENES, "g"), "genes")
    store.undo()
    store.collections.create("genes", "Something else.")
    store.trash.restore("g/1")
    assert store.show("g/1").collections == []
    assert "were in a collection 'genes' that an undo deleted" in caplog.text

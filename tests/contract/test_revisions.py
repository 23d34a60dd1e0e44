import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import Reading, Store, errors, parse

FIRST, SECOND = "((a:1,b:2),c);\n", "((a,c),b);\n"


def test_a_record_keeps_its_name_tags_collections_and_every_content(store, location):
    store.ingest(file(FIRST + "((b,c),a);", "t.nwk"), "c", tags={"k": 1})
    with Store(location) as elsewhere:
        assert elsewhere.nearest(parse(SECOND), 1)[0].distance == 2
        done = store.replace("t/1", file("(x,y);" + SECOND, "new.nwk"), position=2)
        hit = elsewhere.nearest(parse(SECOND), 1)[0]
    assert (done.before, done.revision, hit.name, hit.distance) == (1, 2, "t/1", 0)
    assert store.replace("t/1", parse("ab|c")).revision == 3
    assert store.replace("t/1", parse("ab|c")).before == 3 and len(store.log()) == 3
    texts = [arb.to_text(store.get("t/1", revision=number)) for number in (1, 2, 3)]
    assert texts == [FIRST, SECOND, "a b | c\n"]
    shown = [store.show("t/1", revision=number) for number in (1, 2, None)]
    assert [(record.kind, record.provenance[0].file) for record in shown] == [
        ("network", "t.nwk"),
        ("network", "new.nwk"),
        ("system", None),
    ]
    assert all((record.tags, record.collections) == ({"k": "1"}, ["c"]) for record in shown)
    assert [entry.revision for entry in store.log("t/1")] == [1, 2, 3]
    for number in 0, 4:
        with pytest.raises(errors.NotFoundError, match="revisions 1 to 3"):
            store.get("t/1", revision=number)
    store.undo()
    assert store.replace("t/1", parse("(p,q);")).revision == 4 and store.db.check().ok


def test_a_bad_replacement_changes_nothing(store):
    store.ingest(file(FIRST, "t"))
    store.taxa.add_synonyms({"x": "a"})
    for content, said in (
        ("(a,a);", "twice|repeat"),
        (SECOND * 2, "has 2 records"),
        ("(x,a);", "both"),
    ):
        with pytest.raises(errors.ArborealError, match=said):
            store.replace("t", file(content))
    assert store.show("t").revision == len(store.datasets.list()) == 1


def test_a_result_traces_to_the_revision_that_it_was_computed_from(store, caplog):
    store.ingest(file(FIRST * 2, "t.nwk"), "c")
    store.pool("c", "pooled")
    store.reconstruct("pooled")
    store.consensus("c", "agreed")
    store.derive("c", "rooted", rooting := Reading(outgroup="a"))
    assert not any(record.source_changed for record in store.list())
    store.replace("t/1", file(SECOND, "new.nwk"))
    stale = {record.name: record for record in store.list() if record.source_changed}
    assert stale.keys() == {"pooled", "pooled.network", "agreed", "rooted/t/1"}
    derived, source = stale["rooted/t/1"].provenance
    assert (derived.changed_sources, source.revision, source.file) == ({"t/1": 1}, 1, "t.nwk")
    store.derive("c", "rooted", rooting)
    assert "rooted/t/1: the source has had other content" in caplog.text
    assert store.reconstruct("t/1").network == "t/1.network"
    store.undo(next(entry.id for entry in store.log() if entry.action == "replace"))
    (only,) = (record for record in store.list() if record.source_changed)
    assert (only.name, only.provenance[1].file) == ("t/1.network", "new.nwk")
    store.undo(1)
    assert (
        "computed from what is now in the trash: 5 records (pooled to t/1.network)" in caplog.text
    )


def test_a_file_stays_until_no_revision_has_it(store):
    store.ingest(file(FIRST * 2, "t.nwk"))
    store.replace("t/1", file(SECOND, "new.nwk"))
    with pytest.raises(errors.UsageError, match="arboreal undo 2"):
        store.datasets.undo(2)
    for name, left in ("t/2", 2), ("t/1", 0):
        store.remove(name)
        store.trash.purge(name)
        assert len(store.datasets.list()) == left and store.db.check().ok


def test_check_covers_revisions_and_journals(store, sql):
    store.ingest(file(FIRST, "t"))
    store.replace("t", parse(SECOND))
    for table in "revision_chunk", "history_chunk":
        sql(f"UPDATE {table} SET data = :data", data=b"damaged")
    found = [damage.what for damage in store.db.check().damage]
    assert found[0] == "t: its revision 1 cannot be read" and "change 2: its journal" in found[2]
    with pytest.raises(errors.StoreDamagedError):
        store.undo()

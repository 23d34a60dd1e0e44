import pytest
from changes import random_change
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, errors, parse

TREES = "((a,b),c);((a,c),b);((a,b),(c,d));"


def catalogue(store):
    """All that a user sees, but for the log and the trash."""
    exports = {name: arb.to_text(subject) for name, subject in store.items()}
    near = store.nearest(parse("((a,b),c);"), 99, min_shared=0)
    files = store.attachments.list()
    collections = store.collections.list(), store.collections.versions()
    return store.list(), exports, collections, store.taxa.list(), near, files


def test_undoing_random_changes_passes_back_through_every_state(store, way, random):
    store.ingest(file(TREES, "t"), "p", tags={"x": 1})
    states = {store.log()[-1].id: catalogue(store)}
    # The daemon runs the same code on SQLite, so fewer changes will do there.
    for number in range(20 if way == "daemon" else 80):
        random_change(store, random, number)
        if (latest := store.log(limit=1)[0].id) not in states:
            states[latest] = catalogue(store)
    ids, undos = list(states), []
    actions = {entry.action for entry in store.log()}
    assert way == "daemon" or actions >= {
        "undo",
        "replace",
        "synonym",
        "restore",
        "attach",
        "detach",
        "taxon tag",
    }
    for id, earlier in zip(ids[:0:-1], ids[-2::-1], strict=True):
        undos.append(store.undo(id).id)
        assert catalogue(store) == states[earlier], store.log()[id - 1]
    for id, undo in zip(ids[1:], reversed(undos), strict=True):
        store.undo(undo)
        assert catalogue(store) == states[id]
    assert store.db.check().ok


def test_each_bare_undo_goes_further_back(store):
    store.ingest(file(TREES, "t"), "c")
    began = catalogue(store)
    store.tag("t/1", {"k": 1})
    store.rename("t/1", "first")
    store.remove("t/2")
    assert [store.undo().change.action for _ in range(3)] == ["remove", "rename", "tag"]
    assert catalogue(store) == began
    done = store.undo()
    assert (done.records, store.count(), store.collections.list()) == (3, 0, [])
    assert store.log()[-1].undoes == 1 and store.log()[-1].id == done.id
    with pytest.raises(errors.NotFoundError, match="no change left"):
        store.undo()
    with pytest.raises(errors.ConflictError, match=f"already undone by change {done.id}"):
        store.undo(1)


@pytest.mark.parametrize(
    ("first", "later"),
    [
        (lambda s: s.tag(["t/1", "t/2"], {"k": 1}), lambda s: s.tag("t/2", {"k": 2})),
        (lambda s: s.rename("t/1", "x"), lambda s: s.rename("t/2", "t/1")),
        (lambda s: s.remove(["t/1", "t/2"]), lambda s: s.add("t/2", parse("(p,q);"))),
        (lambda s: s.collections.create("d"), lambda s: s.collections.add("d", "t/1")),
        (lambda s: s.collections.add("c", "t/1"), lambda s: s.collections.delete("c")),
        (lambda s: s.collections.delete("c"), lambda s: s.collections.create("c")),
        (lambda s: s.add("x", parse("(p,q);")), lambda s: s.tag("x", {"k": 1})),
        (lambda s: s.replace("t/1", parse("(p,q);")), lambda s: s.replace("t/1", parse("(p,r);"))),
        (lambda s: s.taxa.tag({"a": {"k": 1}}), lambda s: s.taxa.tag({"x": {"k": 2}})),
        (lambda s: s.add("x", parse("(p,q);")), lambda s: s.attachments.add("x", file("1"))),
        (lambda s: s.collections.create("d"), lambda s: s.attachments.add("d", file("1"))),
        (lambda s: s.attachments.add("c", file("1")), lambda s: s.collections.delete("c")),
        (
            lambda s: s.attachments.add("t/1", file("1")),
            lambda s: s.attachments.add("t/1", file("2"), replace=True),
        ),
        (lambda s: s.taxa.withdraw("x"), lambda s: s.add("both", parse("(x,a);"))),
        (lambda s: s.taxa.withdraw("x"), lambda s: s.taxa.add_synonyms({"a": "x"})),
    ],
)
def test_an_undo_names_the_later_change_that_it_would_overwrite(store, first, later):
    store.ingest(file(TREES, "t"))
    store.collections.create("c")
    store.taxa.add_synonyms({"x": "a"})
    first(store), later(store)
    before = store.list(), store.collections.list(), store.log()
    with pytest.raises(errors.ConflictError, match="change 4 cannot be undone.*change 5 by"):
        store.undo(4)
    assert (store.list(), store.collections.list(), store.log()) == before


def test_an_earlier_change_is_undone_past_unrelated_ones(store):
    store.ingest(file(TREES, "t"))
    store.tag(Filter(), {"k": 1})
    store.tag("t/1", {"other": 2})
    store.rename("t/2", "second")
    store.undo(2)
    assert {record.name: record.tags for record in store.list()} == {
        "t/1": {"other": "2"},
        "second": {},
        "t/3": {},
    }


def test_what_a_purge_takes_is_not_undone(store, caplog):
    store.ingest(file(TREES, "t"))
    store.tag(Filter(), {"k": 1})
    store.remove(["t/1", "t/2"])
    store.trash.purge("t/1")
    with pytest.raises(errors.ConflictError, match="a purge is for good"):
        store.undo()
    with pytest.raises(errors.ConflictError, match="purged in change 4"):
        store.undo(3)
    assert store.undo(2).records == 2 and "1 of its records have since been purged" in caplog.text


def test_a_dry_run_counts_and_refuses_but_changes_nothing(store):
    store.ingest(file(TREES, "t"), "c")
    store.remove("t/3")
    before = catalogue(store), store.log(), store.trash.list(), store.datasets.list()
    dry = {"dry_run": True}
    assert store.tag(Filter(collection="c"), {"k": 1}, **dry) == 2
    assert store.remove(["t/1"], **dry) == store.trash.restore("t/3", **dry) == 1
    assert store.trash.purge("t/3", **dry) == store.collections.add("d", "t/1", **dry) == 1
    assert store.taxa.add_synonyms({"a": "A"}, **dry) == 3 and store.datasets.undo(1, **dry) == 2
    assert store.rename_all("t/*", "u/*", **dry) == {"t/1": "u/1", "t/2": "u/2"}
    assert store.replace("t/1", file("(p,q);"), **dry).revision == 2
    assert store.undo(**dry).id is None
    with pytest.raises(errors.ConflictError):
        store.rename("t/1", "t/2", **dry)
    assert (catalogue(store), store.log(), store.trash.list(), store.datasets.list()) == before


def test_renaming_in_bulk_and_old_names(store):
    store.ingest(file(TREES, "t"), "c")
    store.add("t/1+", parse("(a,b);"))
    assert store.rename_all("t/1*", "t/1*+") == {"t/1": "t/1+", "t/1+": "t/1++"}
    assert store.rename_all("?/*", "?.*", ["t/2"]) == {"t/2": "t.2"}
    for new, said in ("same", "would all be named"), ("t.2", "would all"), ("*-*", "more of"):
        with pytest.raises(errors.ArborealError, match=said):
            store.rename_all("t/*", new)
    store.rename("t.2", "last")
    with pytest.raises(errors.NotFoundError, match="'t/2' was renamed to 'last'"):
        store.show("t/2")
    assert "t/2" not in store and store.log("t/2") == store.log("last")


def test_a_clash_in_restoring_has_a_way_out(store):
    store.ingest(file(TREES, "t"), "c")
    store.remove("t/1")
    store.add("t/1", parse("(p,q);"))
    with pytest.raises(errors.ConflictError, match="--as"):
        store.trash.restore("t/1")
    assert store.trash.restore("t/1", name="old/*") == 1
    assert store.show("old/t/1").collections == ["c"] and store.show("t/1").leaves == 2

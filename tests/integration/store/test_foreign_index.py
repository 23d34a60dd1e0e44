"""Release 1.1.0 could index a record under another store's synonyms. A repair mends that."""

from arboreal_store import parse
from arboreal_store.store.records import derived, packing

WRITTEN, RENAMED = parse("(((A,B),C),(D,E));"), parse("(((A,B),C),(Z,E));")


def test_a_repair_mends_a_record_that_was_indexed_as_another_tree(store, monkeypatch):
    store.add("sound", RENAMED)
    mismatched = derived.Prepared(packing.pack_record(WRITTEN), derived.derive(RENAMED))
    with monkeypatch.context() as patch:
        patch.setattr(derived, "prepare", lambda subject: mismatched)
        store.add("t", WRITTEN)
    assert [found.distance for found in store.nearest(WRITTEN)] == [12, 12]
    assert not store.db.check().ok
    store.db.check(repair=True)
    assert store.db.check().ok
    assert {found.name: found.distance for found in store.nearest(WRITTEN)} == {"t": 0, "sound": 12}

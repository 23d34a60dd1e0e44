"""Files that are large enough for the kernels, into a store and out again."""

import pytest
from samples import file
from sqlalchemy import update

import arboreal_store as arb
from arboreal_store import Filter, errors, notices
from arboreal_store.formats.newick import parser
from arboreal_store.store import schema
from arboreal_store.store.catalogue import exporting

TEXT = (
    "[&W 0.5]((a_1:1.50,'b 2':2E-3)90:[&rate=0.10]3,c:1);\n"
    "((a_1,(c)#H1),d),(#H1,e);\n"
    "((a_1,(c)#H1),(#H1,d));\n"  # which has a cycle, and so is left to the general reader
    "(c,d,e);\n"
)


@pytest.fixture(autouse=True)
def every_file_is_large(monkeypatch):
    monkeypatch.setattr(parser, "COMPILED_FROM", 0)
    monkeypatch.setattr(exporting, "COMPILED_FROM", 0)


def test_records_come_back_as_written(store):
    result = store.ingest(file(TEXT, "t.nwk"))
    assert result.names == ["t/1", "t/2", "t/3", "t/4"]
    assert "1 of 4 trees has three or more children" in result.warnings[0]
    assert store.show("t/1").weight == 0.5
    assert store.db.check().ok
    store.taxa.add_synonyms({"c": "another"})
    with notices.collecting():
        assert arb.to_text(store.items()) == TEXT
        assert arb.to_text(store.items(), "nexus") == arb.to_text(list(store.items()), "nexus")
        assert arb.to_text(store.items("t/4", accepted_names=True)) == "(another,d,e);\n"
        begun = store.items()
        next(begun)
        assert arb.to_text(begun) == TEXT.partition("\n")[2]


def test_a_set_of_triplets_still_decides_the_format_or_is_refused(store):
    store.add("system", arb.parse("a b | c"))
    store.ingest(file("((a,b),d);", "t.nwk"))
    assert arb.to_text(store.items()) == arb.to_text(list(store.items()))
    with pytest.raises(errors.UsageError, match="system is a set of triplets"):
        arb.to_text(store.items(["t", "system"]))


@pytest.mark.parametrize("damage", [b"", b"\0\0\0\0", b"\xff" * 5])
def test_damaged_bytes_are_reported_by_every_reader(store, damage):
    store.ingest(file("((a:1,b:1):1,c:3);" * 3, "t.nwk"), "c")
    with store._database.write() as connection:
        chunk = schema.record_chunk
        connection.execute(update(chunk).where(chunk.c.record_id == 2).values(data=damage))
    with pytest.raises(errors.StoreDamagedError, match="the record t/2 is damaged"):
        arb.to_text(store.items(Filter(collection="c")))
    with pytest.raises(errors.StoreDamagedError):
        store.nearest("t/1", metric="weighted-rf")
    with pytest.raises(errors.ArborealError, match="is damaged"):
        store.consensus("c", "majority")

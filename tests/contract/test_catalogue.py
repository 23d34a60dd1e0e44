import pytest
import samples
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Reading, errors, parse

TREES = "((a,b),c);\n((a,c),b);\n((b,a),c);\n((a,b),(c,d));\n"


@pytest.fixture
def filled(store):
    store.ingest(file(TREES, "t"), "c")
    return store


def names(records):
    return [record.name for record in records]


def test_collections(filled):
    collections = filled.collections
    collections.create("d", "small ones")
    assert collections.add("d", Filter(leaves=3)) == 3 and collections.add("d", ["t/1", "t/4"]) == 1
    assert collections.remove("d", "t/2") == 1
    collections.rename("d", "e")
    collections.describe("e", "some")
    collections.tag("e", {"year": 2020})
    assert [tuple(vars(each).values()) for each in collections.list()] == [
        ("c", "", 4, {}),
        ("e", "some", 3, {"year": "2020"}),
    ]
    assert filled.show("t/1").collections == ["c", "e"]
    with pytest.raises(errors.ConflictError):
        collections.rename("e", "c")
    collections.delete("e")
    assert names(collections.list()) == ["c"] and filled.count() == 4


def test_summary(filled):
    filled.add("s", parse("ab|e"), "c")
    summary = filled.collections.summary("c")
    assert (summary.records, summary.classes["tree"], summary.classes["system"]) == (5, 4, 1)
    assert summary.leaves == {"min": 3, "median": 3, "max": 4}
    assert summary.taxa == {"a": 5, "b": 5, "c": 4, "d": 1, "e": 1}
    assert [(topology.example, topology.count) for topology in summary.topologies] == [
        ("t/1", 2),
        ("t/2", 1),
        ("t/4", 1),
    ]
    assert (summary.medoid, summary.medoid_distance) == ("t/1", 5)
    filled.collections.create("empty")
    assert filled.collections.summary("empty").medoid is None


def test_tags(filled):
    assert filled.tag(["t/1", "t/2"], {"k": "v", "n": 1}) == 2
    assert filled.tag(Filter(), {"k": "v"}) == 2
    assert filled.tag("t/1", {"k": None, "n": 2}) == 1
    assert filled.show("t/1").tags == {"n": "2"}
    assert filled.log("t/1")[-1].summary == "tagged 1: no k (was v), n=2 (was 1)"
    with pytest.raises(errors.UsageError):
        filled.tag("t/1", {"a=b": 1})


@pytest.mark.parametrize(
    "content",
    [
        "name,site,rate\nt/1,Zürich,0.5\nnone,x,1\nt/2,,2\n".encode(),
        "My loci;;\r\n;;\r\nsite;Name;rate\r\n Zürich ;t/1;0,5\r\nx;none;1\r\n\r\n;t/2;2\r\n".encode(
            "cp1252"
        ),
        '"site" "rate"\n"t/1" "Zürich" 0.5\n"none" "x" 1\n"t/2" NA 2\n'.encode(),
        ",site,rate\nt/1,Zürich,0.5\nnone,x,1\nt/2,,2\n".encode(),
        ",name,site,rate\n0,t/1,Zürich,0.5\n1,none,x,1\n2,t/2,,2\n".encode(),
        'locus\tsite\trate\nt/1\t"Zürich"\t0.5\nnone\tx\t1\nt/2\t\t2\n'.encode("utf-16"),
    ],
)
def test_tags_from_a_sheet(filled, tmp_path, content):
    (sheet := tmp_path / "sheet.csv").write_bytes(content)
    report = filled.tag_from_sheet(sheet)
    assert report.applied == 2 and report.unmatched[0].endswith(": none")
    assert [record.tags for record in filled.list(limit=2)] == [
        {"rate": "0.5", "site": "Zürich"},
        {"rate": "2"},
    ]


def test_a_bad_sheet_changes_nothing(filled, tmp_path):
    (sheet := tmp_path / "sheet.csv").write_text("name,k\nt/2,0\nt/1,1\nt/1,2\n")
    with pytest.raises(errors.InputError, match=r"sheet\.csv, line 4: t/1 has two values for k"):
        filled.tag_from_sheet(sheet)
    assert not filled.list(Filter(tags="k"))


def test_synonyms_make_catalogues_comparable_and_can_be_withdrawn(filled, sql):
    filled.ingest([file("((Z:1,b),c);", "other"), file("Z b | c", "system")])
    before = filled.list(), filled.nearest("t/1", 9), sql("SELECT count(*) FROM arc")
    assert filled.taxa.add_synonyms({"Z": "a"}) == 2
    assert filled.show("other").digest == filled.show("t/1").digest
    assert filled.get("system") == parse("ab|c")
    assert [hit.name for hit in filled.nearest("t/1", within=0)] == ["t/3", "other"]
    assert (
        filled.nearest(parse("((Z,c),b);"), 1)[0].distance
        == 0
        == filled.distance("t/1", parse("((Z,b),c);")).distance
    )
    assert filled.count(Filter(taxa="Z")) == filled.count(Filter(taxa="a")) == 6
    assert arb.to_text(filled.get("other")) == "((Z:1,b),c);\n"
    assert arb.to_text(filled.items("other", accepted_names=True)) == "((a:1,b),c);\n"
    assert tuple(vars(filled.taxa.list()[0]).values()) == ("a", 6, ["Z"], {})
    assert filled.db.check().ok
    assert filled.taxa.withdraw("Z") == 2
    assert (filled.list(), filled.nearest("t/1", 9), sql("SELECT count(*) FROM arc")) == before


def test_synonyms_chain_and_apply_to_later_and_removed_records(filled, tmp_path):
    filled.remove("t/2")
    (sheet := tmp_path / "s.csv").write_text("Accepted name;Synonym\ny;a\nz;y\n")
    filled.taxa.add_synonyms(sheet)
    filled.trash.restore("t/2")
    filled.ingest(file("((y,c),b);", "later"))
    assert filled.get("t/2").taxa == ("b", "c", "z") and filled.duplicates()[1] == ["t/2", "later"]
    with pytest.raises(errors.ConflictError, match="already stands for"):
        filled.taxa.add_synonyms({"z": "a"})
    with pytest.raises(errors.ConflictError, match="both a and y"):
        filled.ingest(file("((y,a),b);", "clash"))
    filled.taxa.withdraw("y")
    assert filled.get("t/2").taxa == ("b", "c", "y") and filled.db.check().ok


def test_a_synonym_that_doubles_a_leaf_is_refused_whole(filled):
    before = filled.list(), filled.log()
    with pytest.raises(errors.ConflictError, match="t/4 has both a and d"):
        filled.taxa.add_synonyms({"b": "q", "d": "a"})
    assert (filled.list(), filled.log()) == before


def test_duplicates(filled):
    filled.ingest(file("((1,2),3,4);\n(3,((1,2))#H1),(4,#H1);\n(1,2,3);\n(a,b,c,d);", "n"))
    filled.add("s", parse("12|3, 12|4"))
    assert filled.duplicates() == [["t/1", "t/3"]]
    assert filled.duplicates(by="system") == [["t/1", "t/3"], ["n/1", "n/2", "s"], ["n/3", "n/4"]]


def test_trash_and_purge(filled, sql):
    filled.tag("t/4", {"k": "v"})
    before = filled.list()
    assert filled.remove(["t/1", "t/4"]) == 2
    assert names(filled.list("c")) == ["t/2", "t/3"] and names(filled.trash.list()) == [
        "t/1",
        "t/4",
    ]
    with pytest.raises(errors.NotFoundError, match="in the trash"):
        filled.get("t/4")
    filled.rename("t/2", "t/4")
    with pytest.raises(errors.ConflictError, match="'t/4' is taken"):
        filled.trash.restore(Filter())
    filled.rename("t/4", "t/2")
    assert filled.trash.restore(Filter()) == 2 and filled.list() == before
    with pytest.raises(errors.NotFoundError):
        filled.trash.purge("t/4")
    filled.remove(["t/1", "t/4"])
    assert filled.trash.purge(Filter()) == 2 and not filled.trash.list()
    assert sql("SELECT count(*) FROM topology") == [(2,)] and filled.db.check().ok
    filled.remove(Filter())
    filled.trash.purge(Filter())
    for table in "record_chunk", "arc", "label_set", "taxon_set", "dataset_chunk", "membership":
        assert sql(f"SELECT count(*) FROM {table}") == [(0,)]


def test_purging_a_system_keeps_its_network(store):
    store.add("s", parse(samples.FIGURE_5).system())
    network = store.reconstruct("s").network
    store.remove("s")
    store.trash.purge("s")
    assert [step.job for step in store.show(network).provenance] == [1]


def test_a_whole_ingest_is_undone_and_can_be_redone_another_way(filled):
    first, _ = filled.ingest([file(TREES, "x"), file("(p,q);", "y")]).datasets
    assert filled.datasets.undo(first) == 5 and filled.count() == 4
    assert filled.ingest(file(TREES, "x"), reading=Reading(outgroup="a")).added == 4
    assert [dataset.records for dataset in filled.datasets.list()] == [4, 0, 0, 4]


def test_the_log(filled, monkeypatch, way):
    monkeypatch.setenv("ARBOREAL_USER", "curator")
    filled.rename("t/1", "best")
    filled.remove("t/2")
    filled.remove("best")
    assert [entry.action for entry in filled.log()] == ["ingest", "rename", "remove", "remove"]
    _, renamed, _ = filled.log("best")
    assert (renamed.made_by, renamed.summary, renamed.version) == (
        "http:127.0.0.1" if way == "daemon" else "curator",
        "renamed t/1 to best",
        arb.__version__,
    )
    assert [entry.id for entry in filled.log(limit=2)] == [3, 4]


@pytest.mark.parametrize(
    ("cells", "values", "warned"),
    [
        ("1,500.5;1\xa0200;1.200", "1500.5 1200 1.200", False),
        ("1.500,5;1,200;1.200.000", "1500.5 1.200 1200000", False),
        ("0,5;1.200;7", "0.5 1.200 7", True),
        ("0.5;1,200;007", "0.5 1,200 007", True),
    ],
)
def test_numbers_in_a_sheet(tmp_path, caplog, cells, values, warned):
    (sheet := tmp_path / "sheet.csv").write_text(f"name;a;b;c\nt;{cells}\n")
    with arb.Store(tmp_path / "s.db") as store:
        store.add("t", parse("(a,b);"))
        store.tag_from_sheet(sheet)
        assert list(store.show("t").tags.values()) == values.split()
    assert ("kept as written" in caplog.text) == warned


def test_purge_takes_only_what_was_confirmed(store):
    for text in "(a,b);", "(a,c);":
        store.ingest(file(text, "t"))
        store.remove("t")
    store.add("t", parse("(a,d);"))
    assert store.trash.purge("t", confirm=lambda count: count != 2) == 0
    assert (
        store.trash.purge(Filter(dataset=2), confirm=lambda count: store.remove("t") == count) == 1
    )
    assert len(store.trash.list()) == 2 and [dataset.id for dataset in store.datasets.list()] == [1]


def test_adding_again_is_refused_unless_nothing_differs(store):
    for _ in range(2):
        store.add("t", parse("(a:1,b);"))
    with pytest.raises(errors.ConflictError):
        store.add("t", parse("(a:2,b);"))

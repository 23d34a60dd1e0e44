"""Records with their names and tags, sheets, and other libraries' objects."""

import io
import json
from dataclasses import replace
from datetime import datetime

import dendropy
import networkx as nx
import openpyxl
import pytest
from Bio import Phylo
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Store, errors, parse

AWKWARD = {"$": "Network", "note": '=1+1; "x", y\nz', "size": "1,5", "class": "007"}


def test_a_subset_keeps_its_names_tags_collections_and_provenance(store, tmp_path, caplog):
    with Store(tmp_path / "other.db") as other:
        other.ingest(file("((a:1,b),c);((a,c),b);(p,q);", "t.nwk"), ["c", "é/d"], tags=AWKWARD)
        other.pool(["t/1"], "pooled")
        other.reconstruct("pooled", collection="fits")
        other.add("table", arb.DistanceTable("ab", [[0, 1], [1, 0]]))
        other.remove("t/3")
        arb.write(other.items(), subset := tmp_path / "subset.json")
        theirs = other.list()
    store.add("table", parse("(a,b);"))
    with pytest.raises(errors.ConflictError, match="'table' is taken"):
        store.ingest(subset, keep_names=True)
    assert (store.count(), store.collections.list()) == (1, [])
    store.remove("table")
    store.ingest(subset, keep_names=True)
    for ours, then in zip(store.list(), theirs, strict=True):
        assert replace(ours, provenance=[]) == replace(then, provenance=[])
        assert ours.provenance[1:] == [replace(step, elsewhere=True) for step in then.provenance]
    assert store.ingest(subset, keep_names=True).added == 0
    assert store.ingest(subset).names[0] == "subset/t/1" and "--keep-names" in caplog.text
    again = json.loads(arb.to_text(store.items("t/1"), "json"))["records"][0]
    assert again["tags"] == AWKWARD and len(again["provenance"]) == 2


@pytest.mark.parametrize(
    "wrong", [{"name": ""}, {"tags": {"a=b": "c"}}, {"collections": "c"}, {"provenance": [{}]}]
)
def test_a_record_that_cannot_be_kept_whole_is_refused_with_its_place(tmp_path, wrong):
    document = json.loads(arb.to_text({"x": parse("(a,b);"), "y": parse("(a,c);")}, "json"))
    document["records"][1] |= wrong
    with Store(tmp_path / "s.db") as store, pytest.raises(errors.InputError, match="record 2"):
        store.ingest(file(json.dumps(document)), keep_names=True)


def test_a_listing_with_tag_columns_is_taken_back(desk):
    with Store(desk.location) as store:
        store.ingest(file("(a,b);(a,c);", "t"), "c")
        store.tag("t/1", AWKWARD)
        (desk.folder / "sheet.csv").write_text(
            desk.run("list", "--format", "csv", "--tag-columns").stdout
        )
        store.undo()
        store.tag_from_sheet(desk.folder / "sheet.csv")
        assert [record.tags for record in store.list()] == [AWKWARD, {}]
        (desk.folder / "trimmed.csv").write_text("name,class,tag:class,mine\nt/2,tree,Aves,1\n")
        (desk.folder / "plain.csv").write_text(desk.run("list", "--format", "csv").stdout)
        arb.to_frame(store.list()).to_excel(desk.folder / "frame.xlsx", index=False)
        for sheet in "plain.csv", "frame.xlsx", "trimmed.csv":
            assert "were passed over" in desk.run("tags", "import", sheet).stderr
        assert [record.tags for record in store.list()] == [AWKWARD, {"class": "Aves", "mine": "1"}]


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_sheets_may_be_workbooks(store, tmp_path, caplog):
    store.ingest(file("((a,b),c);", "007"))
    rows = [["The loci"], ["name", "n", "x", "day", "ok", "sum"]]
    rows += [["007", 1234, 1.234, datetime(2020, 1, 2), True, "=1+1"], ["other", 1]]
    report = store.tag_from_sheet(workbook(tmp_path / "tags.xlsx", [], rows, [["more"]]))
    assert store.show("007").tags == {"n": "1234", "x": "1.234", "day": "2020-01-02", "ok": "TRUE"}
    assert report.unmatched == ["line 4: other"]
    assert "only the sheet 'Sheet1' was read" in caplog.text and "no saved value" in caplog.text
    store.taxa.add_synonyms(workbook(tmp_path / "s.xlsx", [["synonym", "accepted"], ["a", "é\tb"]]))
    assert "é\tb" in store.get("007").taxa
    table = workbook(
        tmp_path / "d.xlsx", [[None, *"pqr"], ["p", 0, 1, 2], ["q", 1, 0], ["r", 2, None, 0]]
    )
    assert store.show(store.ingest(table).names[0]).pairs == 2
    assert b"".join(store.datasets.original(2)) == table.read_bytes()


def test_other_libraries_trees_are_taken_as_they_are(store):
    ete3 = pytest.importorskip("ete3")
    text = "((a:0.001234567,'b c':2)95:1.5,(d:1,e:1)80:1);"
    graph = nx.DiGraph([(0, 1), (0, 2), (1, "a"), (1, "b c"), (2, "d"), (2, "e")])
    trees = {
        "dendropy": dendropy.Tree.get(data=text, schema="newick"),
        "biopython": Phylo.read(io.StringIO(text), "newick"),
        "ete": ete3.Tree(text.replace("'", "")),
    }
    for name, tree in trees.items():
        store.add(name, tree)
        assert list(store.get(name).to_networkx().edges(data=True)) == list(
            parse(text).to_networkx().edges(data=True)
        )
        assert store.distance(tree, graph).distance == arb.distance(tree, graph).distance == 0
    assert [hit.distance for hit in store.nearest([trees["ete"], graph])] == [0] * 6
    marked = dendropy.Tree.get(data="[&U][&W 0.5]" + text, schema="newick", store_tree_weights=True)
    assert (store.show(marked).unrooted, store.show(marked).weight) == (True, 0.5)


def test_nothing_is_invented_for_other_libraries_trees(tmp_path):
    ete3 = pytest.importorskip("ete3")
    annotated = "((a[&hpd={1,2}],b),c);"
    with Store(tmp_path / "s.db") as store:
        for right, tree in {
            "((a,b),c);": ete3.Tree("((a,b),c);"),
            "((a:1.0,b:2.0)95:1.0,c:1.0);": ete3.Tree("((a:1,b:2)95:1,c:1);", format=1),
            "(c,(a,b));": nx.DiGraph([(0, "c"), (0, 1), (1, "a"), (1, "b")]),
            annotated: dendropy.Tree.get(data=annotated, schema="newick"),
        }.items():
            store.add(right, tree)
            assert arb.to_text(store.get(right)) == right + "\n"


def test_names_serve_as_a_filter_and_results_become_frames(store):
    store.ingest(file("((a,b),c);((a,c),b);((b,c),a);", "t"), tags={"k": 1})
    assert (store.count(["t/3", "t/1"]), store.count([]), store.count({"t/2"})) == (2, 0, 1)
    assert (store.remove({}), store.count({"t/1": 0.5})) == (0, 1)
    assert len(store.nearest(iter(["t/1", "t/2"]), 1)) == 2
    assert [hit.name for hit in store.nearest("t/1", where=["t/3"])] == ["t/3"]
    assert store.count(Filter(records=["t/1", "t/2"], contains="a b | c")) == 1
    with pytest.raises(errors.NotFoundError, match="t/4"):
        store.list(["t/4"])
    assert arb.to_frame(store.matrix(["t/1", "t/2"])).loc["t/1", "t/2"] == 2
    assert arb.to_frame(store.list()).set_index("name").loc["t/2", "tag:k"] == "1"
    assert list(arb.to_frame(store.nearest("t/1"))["name"]) == ["t/2", "t/3"]
    assert ">a</text>" in store.get("t/1")._repr_svg_()


def test_a_wrong_type_is_told_the_right_ones(store):
    store.add("t", tree := parse("((a,b),c);"))
    for call, said in (
        (lambda: store.add("x", "((a,b),c);"), "DendroPy.*not str; `parse`"),
        (lambda: store.add(tree, "x"), "takes a name"),
        (lambda: store.nearest(3.5), "a stored name, a Network.*not float"),
        (lambda: store.distance("t", object()), "not object"),
        (lambda: store.list(7), "a Filter, a name or a list of names, and not by int"),
        (lambda: store.remove(store.list()), "a list of Record"),
        (lambda: store.tag("t", "k=v"), "a mapping"),
        (lambda: store.ingest(tree), "a file is a path"),
        (lambda: store.get(tree), "not Network"),
        (lambda: store.get("t", reading={"only": "a,b"}), "must be a Reading"),
        (lambda: store.taxa.add_synonyms("sheet.csv"), "a mapping or a Path"),
        (lambda: arb.to_frame([1]), "list of results"),
    ):
        with pytest.raises(TypeError, match=said):
            call()

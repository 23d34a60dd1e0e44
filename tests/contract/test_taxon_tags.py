from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Reading, Store, errors, parse

TREES = "(((a,b),(c,d)),(e,f));(((a,c),(b,d)),(e,f));((c,d),(e,g));"
ORDERS = {"a": "P", "b": "P", "c": "R", "d": "R", "e": "Out", "f": "Out"}


@pytest.fixture
def tagged(store):
    store.ingest(file(TREES, "t"), "c")
    store.taxa.tag({taxon: {"order": order} for taxon, order in ORDERS.items()})
    return store


def names(store, **conditions):
    return [record.name for record in store.list(Filter(**conditions))]


def test_a_sheet_tags_taxa_by_any_of_their_names(tagged, tmp_path):
    tagged.taxa.add_synonyms({"Homo_sapiens": "a"})
    sheet = tmp_path / "taxa.csv"
    sheet.write_text("mass,taxon,order\n62,Homo sapiens,\n9,b,Q\n1,nobody,Q\n")
    report = tagged.taxa.tag(sheet)
    assert (report.applied, report.unmatched) == (2, ["line 4: nobody"])
    assert tagged.taxa.tags(["a", "nobody"]) == {"a": {"mass": "62", "order": "P"}, "nobody": {}}
    heavy = tagged.taxa.list(Filter(taxon_tags="mass>10"))
    assert [(taxon.label, taxon.records) for taxon in heavy] == [("a", 2)]

    sheet.write_text("label,records,synonyms,tag:records\na,2,Homo_sapiens,few\n")  # a listing
    tagged.taxa.tag(sheet)
    assert tagged.taxa.tags("a") == {"a": {"mass": "62", "order": "P", "records": "few"}}

    for text, fault in (
        ("taxon,k\na,1\nHomo_sapiens,2\n", "two values"),
        ("a,1\nb,2\n", "no header"),
    ):
        sheet.write_text(text)
        with pytest.raises(errors.InputError, match=fault):
            tagged.taxa.tag(sheet)
    assert tagged.taxa.untag("mass", of="@order=Q,c") == 1
    assert tagged.taxa.tags("b") == {"b": {"order": "Q"}}
    with pytest.raises(errors.NotFoundError, match="did you mean 'mass'"):
        tagged.taxa.untag("mas")


def test_tags_outlast_synonyms_and_purges(tagged, caplog):
    tagged.taxa.tag({"g": {"order": "G", "mass": 1}})
    tagged.taxa.add_synonyms({"g": "f"})
    assert "g has the tag order=G, but order=Out of f counts" in caplog.text
    assert tagged.taxa.tags("g") == {"g": {"order": "Out", "mass": "1"}}
    assert names(tagged, taxon_tags="mass") == ["t/1", "t/2", "t/3"]
    tagged.taxa.tag({"g": {"new": 1, "mass": None}})
    tagged.taxa.withdraw("g")
    assert "{g} lost some" in caplog.text
    assert tagged.taxa.tags(["f", "g"]) == {"f": {"order": "Out", "new": "1"}, "g": {"order": "G"}}

    tagged.remove("t/3")
    tagged.trash.purge("t/3")
    assert [taxon.records for taxon in tagged.taxa.list() if taxon.label == "g"] == [0]
    tagged.add("again", parse("(g,h);"))
    assert names(tagged, taxon_tags="order=G") == ["again"]


def test_backups_and_copies_keep_the_tags(tagged, tmp_path):
    tagged.db.backup(tmp_path / "backup.zip")
    tagged.db.copy(tmp_path / "copy.db")
    with Store(tmp_path / "restored.db") as restored, Store(tmp_path / "copy.db") as copy:
        restored.db.restore(tmp_path / "backup.zip")
        assert restored.taxa.list() == copy.taxa.list() == tagged.taxa.list()
        assert copy.db.check().ok
        with copy._database.write() as connection:
            connection.exec_driver_sql("UPDATE taxon_tag SET number = 1")
        assert not copy.db.check().ok


def test_filters_by_a_tag_follow_its_changes(tagged, caplog):
    assert names(tagged, taxon_tags=["order=P", "order=R"]) == ["t/1", "t/2"]
    assert names(tagged, taxa="@order=Out") == ["t/1", "t/2"]
    assert names(tagged, clade="@order=R") == ["t/1", "t/3"]
    assert names(tagged, clade=["@order=R", "@order=P"]) == ["t/1"]
    assert names(tagged, not_clade="@order=P") == ["t/2"]
    assert names(tagged, taxon_tags="order=out") == [] and "did you mean 'Out'" in caplog.text
    with pytest.raises(errors.NotFoundError, match="no taxon has the tag order=X"):
        names(tagged, clade="@order=X")

    def found():
        where = Filter(taxon_tags="order=P")
        return {near.name for near in tagged.nearest(parse("((c,d),e);"), 9, where=where)}

    assert found() == {"t/1", "t/2"}
    tagged.taxa.tag({"g": {"order": "P"}})
    assert found() == {"t/1", "t/2", "t/3"}


def test_reading_options_name_taxa_by_a_tag(tagged, caplog):
    tagged.taxa.add_synonyms({"Homo": "a", "b*": "b"})
    reading = Reading(outgroup="@order=Out", without="@order=P")
    tagged.ingest(file("(Homo,(bx,(c,e)),d);", "new"), "new", reading=reading)
    assert tagged.get(names(tagged, collection="new")[0]) == parse("(e,(c,(bx,d)));")
    assert tagged.get("t/2", reading=Reading(only="@order!=R")) == parse("((a,b),(e,f));")
    assert "check the spelling" not in caplog.text
    tagged.derive("c", "apes", Reading(only="@order=R,e"))
    assert {record.leaves for record in tagged.list("apes")} == {3}


def test_a_label_that_looks_like_a_tag_stays_a_label(tagged, caplog):
    tagged.ingest(file("((a,b),(c,'@x=1'));", "first"), "d", reading=Reading(without="@x=1"))
    assert [record.leaves for record in tagged.list("d")] == [3]
    tagged.add("odd", parse("((a,b),(c,'@order=P'));"))
    assert tagged.get("odd", reading=Reading(without="@order=P")) == parse("((a,b),c);")
    assert "the tag is '@ order=P'" in caplog.text
    assert tagged.get("odd", reading=Reading(without="@ order=P")) == parse("(c,'@order=P');")


def test_groups_come_from_a_tag(tagged):
    groups = ORDERS | {"f": "F"}
    tagged.taxa.tag({"f": {"order": "F"}})
    only = "P,R,F,Out"
    by_tag = tagged.weights("c", group_by="order", only=only)
    assert by_tag == tagged.weights("c", groups=groups, only=only)
    options = {"method": "quartet", "restarts": 1}
    by_tag = tagged.consensus("c", "one", group_by="order", outgroup="@order=P", **options)
    by_sheet = tagged.consensus("c", "two", groups=groups, outgroup="P", **options)
    assert (by_tag.newick, by_tag.outgroup) == (by_sheet.newick, ["P"])
    with pytest.raises(errors.UsageError, match="give one"):
        tagged.weights("c", groups=groups, group_by="order")


def test_a_tag_names_a_branch(tagged):
    tagged.taxa.tag({"g": {"order": "P"}})
    assert tagged.support("t/1", edge="@order=P") == tagged.support("t/1", edge="a,b")


def test_monophyly_and_lineages(tagged, tmp_path, caplog):
    sheet = tmp_path / "lineages.tsv"
    sheet.write_text("a\td__B;o__P\nc\td__B;o__P\nb\td__B;o__Q\nb\td__B;o__R\n")
    report = tagged.taxa.lineage(sheet, ["t/1"], ranks="order")
    assert (report.applied, report.unknown, [*report.ambiguous]) == (2, ["d", "e", "f"], ["b"])
    assert "c has order=P in place of R" in caplog.text
    tagged.undo()
    tagged.add("net", arb.random_network(list("abcdef"), 2, seed=1))
    rows = tagged.taxa.monophyly("order")
    counts = [(row.value, row.clade, row.deciding, row.too_few) for row in rows]
    assert counts == [("Out", 2, 2, 1), ("P", 1, 2, 1), ("R", 2, 3, 0)]
    assert [breaker.label for breaker in rows[1].breakers] == ["a", "b"]
    assert "(net) with hybrids" in caplog.text and "1 of 7, {g}" in caplog.text


def test_text_is_found_alike_everywhere(store):
    for name in "100%_done", "100 x done", "ÉCOLE", "Straße", "back\\slash", "ΟΔΟΣ", "ﬁsh":
        store.add(name, parse("(a,b);"))
    store.ingest(file("(a,b);", "Upload"), "Paper", name="plain", tags={"method": "RAxML"})
    (plain,) = names(store, collection="Paper")
    store.collections.describe("Paper", "Für die\nRevision")
    store.collections.tag("Paper", {"journal": "Évolution"})
    store.attachments.add("Straße", [file("1", "COI.fasta"), file("2", "gone")])
    store.attachments.remove("Straße", "gone")
    store.attachments.add("Paper", file("3", "all.FASTA"))
    expected = {
        ".fasta": ["Straße", plain],
        "gone": [],
        "%": ["100%_done"],
        "0%_d": ["100%_done"],
        "0_x": [],
        "DONE 100": ["100%_done", "100 x done"],
        "e\u0301cole": ["ÉCOLE"],
        "ecole": [],
        "STRASSE": ["Straße"],
        "\\": ["back\\slash"],
        "οδος": ["ΟΔΟΣ"],
        "fish": ["ﬁsh"],
        "upload method=raxml FÜR revision paper évolution": [plain],
        "raxml école": [],
    }
    assert {text: names(store, text=text) for text in expected} == expected
    assert names(store, text="done", records=["ÉCOLE", "100 x done"]) == ["100 x done"]


def test_records_are_found_by_when_and_by_whom_they_were_added(store, location, caplog):
    for name in "old", "mid", "new":
        store.add(name, parse("(a,b);"))
    changes = [("2019-12-31T23:59:59.999Z", "a_b"), ("2020-01-01T00:00:00.000Z", "axb")]
    with Store(location) as direct, direct._database.write() as connection:
        for id, (time, user) in enumerate(changes, 1):
            values = f"made_at = '{time}', made_by = '{user}'"
            connection.exec_driver_sql(f"UPDATE history SET {values} WHERE id = {id}")
    store.replace("old", parse("(a,c);"))
    east = datetime(2020, 1, 1, 2, tzinfo=timezone(timedelta(hours=2)))
    for time in "2020", "2020-01", date(2020, 1, 1), east, east.astimezone(UTC).isoformat():
        assert names(store, added_before=time) == ["old"]
        assert names(store, added_after=time) == ["mid", "new"]
    assert names(store, added_by="a_b") == ["old"]
    assert names(store, added_by=["a?b", "zed"], added_after="2020") == ["mid"]
    assert "is called 'zed'" in caplog.text


@pytest.mark.parametrize(
    "conditions",
    [
        {"added_after": "03/04/2020"},
        {"added_before": "2020-13"},
        {"added_after": "2021", "added_before": "2020"},
        {"text": " "},
        {"taxon_tags": "=x"},
    ],
)
def test_a_filter_that_makes_no_sense_is_refused(conditions):
    with pytest.raises(errors.UsageError):
        Filter(**conditions)

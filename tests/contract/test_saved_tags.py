"""What `weights` and `outliers` keep as tags."""

import pytest
from samples import file

from arboreal_store import Filter, Store, errors

WINDOWS = """
(((a1,b1),(a2,c1)),(d1,e1));
(((a1,a2),c1),(b1,(d1,e1)));
(((a1,a2),c1),(b1,e1));
"""
GROUPS = "".join(f"{letter}*\t{letter.upper()}\n" for letter in "abcde")


def tags(store):
    return [record.tags for record in store.list()]


def test_saved_tags_choose_records_replace_earlier_ones_and_are_undone(store, lab):
    sheet = lab.folder / "groups.tsv"
    sheet.write_text(GROUPS)
    store.ingest(file(WINDOWS, "w"), tags={"w.note": "kept"})
    store.weights(groups=sheet, only="A,B,C,E,D", save_tag="w")
    of_five_groups = tags(store)
    assert "w.topo15" in of_five_groups[0]

    store.weights(groups=sheet, only="A,B,C,E", save_tag="w")
    assert store.count(Filter(tags="w=topo2")) == 2
    store.weights(groups=sheet, only="A,B,C,D", save_tag="w")
    tied, _, incomplete = tags(store)
    shares = {"w.topo1": "0.5", "w.topo2": "0.5", "w.topo3": "0", "w.unresolved": "0"}
    assert tied == {"w": "tie", "w.groups": "A,B,C,D", "w.note": "kept"} | shares
    assert incomplete == {"w.note": "kept"}
    assert [record.name for record in store.list(Filter(tags="w.topo2>0.9"))] == ["w/2"]
    store.undo()
    store.undo()
    assert tags(store) == of_five_groups

    scores = {row.name: row.score for row in store.outliers(save_tag="odd")}
    assert {record.name: float(record.tags["odd"]) for record in store.list()} == scores
    store.undo()
    assert tags(store) == of_five_groups
    with pytest.raises(errors.UsageError, match="only records have tags"):
        store.outliers(by="taxon", save_tag="odd")


@pytest.mark.parametrize("way", ["sqlite", "postgres"])
def test_jobs_save_tags_and_a_token_that_only_reads_cannot(lab, location):
    (lab.folder / "groups.tsv").write_text(GROUPS)
    groups = {"groups": lab.folder / "groups.tsv", "only": "A,B,C,E"}
    with Store(location) as store:
        store.ingest(file(WINDOWS, "w"))
        tokens = [store.tokens.create(may, may=may).token for may in ("read", "write")]
    url = lab.daemon("--workers", 1).url
    reader, writer = (Store(url, token=token) for token in tokens)
    assert reader.weights(**groups).rows[1].weights == [0, 1, 0]
    for method, options in (reader.weights, groups), (reader.outliers, {}):
        with pytest.raises(errors.AccessError, match="may only read"):
            method(save_tag="new", **options)
    assert tags(reader) == [{}, {}, {}]

    writer.jobs.wait(writer.jobs.submit_weights(save_tag="w", **groups).id)
    writer.jobs.wait(writer.jobs.submit_outliers(save_tag="odd").id)
    assert writer.count(Filter(tags=["w=topo2", "odd>0"])) == 2
    writer.undo()
    writer.undo()
    assert tags(reader) == [{}, {}, {}]

import dataclasses
import json
from contextlib import suppress

import pytest
from changes import random_change
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Reading, Store, errors, parse

TREES = "((a:1,b:2):1,(c:1,d:1):2);((a:1,c:1):1,(b:1,d:3):1);(((a:1,b:1):1,c:1):1,e:1);"
QUERY = parse("((a,X),(c,d));")
without_a_daemon = pytest.mark.parametrize("way", ["sqlite", "postgres"])


def plain(value):
    return json.loads(json.dumps(value, default=dataclasses.asdict))


def study(store):
    """Freeze a collection that has some of everything."""
    store.ingest(file(TREES, "t"), "p", tags={"x": 1})
    store.add("system", parse("((a,b),(c,e));").system(), "p")
    store.ingest(file(",a,b,c\na,0,1,2\nb,1,0,\nc,2,,0\n", "table.csv"), "p")
    store.replace("t/2", parse("((a:1,d:1):1,(b:1,c:3):1);"))
    store.add("outside", parse("((a,b),(f,g));"))
    store.taxa.add_synonyms({"X": "b", "e": "E", "Z": "g"})
    store.taxa.tag({"a": {"x": 1}, "b": {"x": 1}, "c": {"x": 2}, "f": {"x": 1}})
    store.collections.describe("p", "For the paper")
    store.collections.tag("p", {"x": 1})
    store.attachments.add("t/1", file("ACGT", "x"))
    store.attachments.add("p", file("run it", "y"))
    return store.collections.freeze("p", "v1")


def answers(store, name):
    """What a user can ask of a collection or a version, but for its name."""
    within = {"collection": name}
    pruned = Reading(only="@x=1,c")
    found = {
        "records": [dataclasses.replace(record, collections=[]) for record in store.list(name)],
        "exports": [(key, arb.to_text(subject)) for key, subject in store.items(Filter(**within))],
        "pruned": arb.to_text(store.items(Filter(**within, classes="tree"), reading=pruned)),
        "matrix": store.matrix(name).distances.tolist(),
        "nearest": [store.nearest(query, where=name) for query in (QUERY, "t/1")],
        "taxa": store.taxa.list(name),
        "summary": dataclasses.replace(store.collections.summary(name), name="", checksum=None),
        "files": [
            dataclasses.replace(each, collection="") for each in store.attachments.list(name)
        ],
        "filters": [
            store.count(Filter(**within, **condition))
            for condition in (
                {"tags": "x=1"},
                {"taxon_tags": "x=2"},
                {"clade": "a,X"},
                {"text": "table.csv"},
                {"dataset": 1},
                {"added_before": "2999"},
            )
        ],
    }
    return plain(found)


def frozen_answers(store, name):
    version = store.at(name)
    return answers(store, name) | {
        "json": arb.to_text(store.items(Filter(collection=name)), "json"),
        "bytes": [*version.attachments.read("t/1", "x"), *store.attachments.read(name, "y")],
        "distance": version.distance("t/1", "t/2"),
        "tags": version.taxa.tags(["X", "c"]),
        "checksum": store.collections.summary(name).checksum,
    }


def purge_what_may_be(store):
    for record in store.trash.list():
        with suppress(errors.ConflictError):
            store.trash.purge(record.name)
    with suppress(errors.ConflictError):
        store.attachments.purge()


def test_random_changes_after_a_freeze_never_move_its_answers(store, way, random, indexes):
    version = study(store)
    first = frozen_answers(store, "p@v1")
    assert answers(store, "p").items() <= first.items()
    assert first["checksum"] == version.checksum and first["bytes"] == [b"ACGT", b"run it"]
    for turn in range(2 if way == "daemon" else 6):
        for number in range(20):
            random_change(store, random, 20 * turn + number, undo_after=version.change)
        purge_what_may_be(store)
        for cached in indexes.glob("*.version"):  # or only the cache would be tested
            cached.unlink()
        assert frozen_answers(store, "p@v1") == first
    assert store.collections.versions("p@v1") == [version]
    assert store.db.check().ok


def test_analyses_and_jobs_read_the_version(store):
    def analyses(name):
        trees = Filter(collection=name, classes="tree")
        return plain(
            [
                store.support("t/1", trees),
                store.outliers(trees),
                store.duplicates(name),
                store.taxa.monophyly("x", trees),
                store.nearest("t/1", where=trees, metric="weighted-rf"),
            ]
        )

    study(store)
    before = analyses("p")
    newick = store.consensus(Filter(collection="p", classes="tree"), "then", taxa="shared").newick
    store.replace("t/2", parse("((a,b),(c,d));"))
    store.tag("t/1", {"x": 2})
    store.rename("t/1", "renamed")
    store.rename("system", "other")
    store.taxa.withdraw("X")
    store.taxa.untag("x")
    assert analyses("p@v1") == before

    trees = Filter(collection="p@v1", classes="tree")
    assert store.consensus(trees, "now", taxa="shared").newick == newick
    (step,) = store.show("now").provenance
    assert step.changed_sources == {"t/2": 2} and step.method["where"]["collection"] == "p@v1"
    store.derive(trees, "pruned", Reading(only="@x=1,c"))
    assert store.show("pruned/t/1").tags == {"x": "1"}
    assert [step.record for step in store.show("pruned/t/1").provenance][1:] == ["renamed"]
    assert store.at("p@v1").reconstruct("system", best_fit=True).network == "system.network"
    assert store.at("p@v1").pool(None, "pooled").provenance[0].method["where"] == {
        "collection": "p@v1"
    }


@without_a_daemon
def test_a_name_beside_a_version_is_its_member_or_else_the_record_of_today(store, caplog):
    caplog.set_level("INFO", "arboreal_store")
    study(store)
    before = store.nearest("t/1", where="p")
    store.rename("t/1", "old")
    store.add("t/1", parse("((c,X),(a,d));"))
    assert store.nearest("t/1", where="p@v1") == before
    store.rename("t/1", "new")
    store.taxa.withdraw("X")
    nearest = store.nearest("new", 1, where="p@v1")[0]
    assert (nearest.name, nearest.distance) == ("t/2", 0)
    assert "new is not in p@v1" in caplog.text
    with pytest.raises(errors.NotFoundError, match="no record of p@v1 named 'new'"):
        store.at("p@v1").get("new")


def test_every_write_to_a_version_is_refused(store):
    study(store)
    frozen, within = store.at("p@v1"), Filter(collection="p@v1")
    writes = [
        lambda: store.ingest(file("(q,r);", "n"), "p@v1"),
        lambda: store.add("n", parse("(q,r);"), "p@v1"),
        lambda: store.collections.create("p@v1"),
        lambda: store.collections.add("p@v1", "outside"),
        lambda: store.collections.remove("p@v1", "t/1"),
        lambda: store.collections.rename("p", "p@v1"),
        lambda: store.collections.rename("p@v1", "q"),
        lambda: store.collections.describe("p@v1", "other"),
        lambda: store.collections.tag("p@v1", {"k": 1}),
        lambda: store.collections.delete("p@v1"),
        lambda: store.collections.freeze("p", "v1"),
        lambda: store.collections.freeze("p@v1", "again"),
        lambda: store.tag(within, {"k": 1}),
        lambda: store.remove(within),
        lambda: store.rename_all("*", "n/*", within),
        lambda: store.attachments.add("p@v1", file("1", "n")),
        lambda: store.attachments.remove("p@v1", "y"),
        lambda: store.outliers(within, save_tag="k"),
        lambda: store.jobs.submit_clusters(within, save_tag="k"),
        lambda: frozen.tag("t/1", {"k": 1}),
        lambda: frozen.taxa.add_synonyms({"q": "a"}),
        lambda: frozen.jobs.submit_ingest(file("(q,r);", "n")),
        lambda: frozen.undo(),
    ]
    log = store.log()
    for write in writes:
        with pytest.raises((errors.ConflictError, errors.UsageError), match="p@v1"):
            write()
    assert store.log() == log and store.jobs.list() == []


def test_what_cannot_be_read_from_a_version_says_so(store):
    study(store)
    store.collections.freeze("p", "v2")
    mixed = [
        lambda: store.list(Filter(collection=["p@v1", "p"])),
        lambda: store.count(Filter(collection=["p@v1", "p@v2"])),
        lambda: store.matrix("p", "p@v1"),
        lambda: store.jobs.submit_matrix("p@v1", "p"),
    ]
    for read in mixed:
        with pytest.raises(errors.UsageError, match="p@v1 cannot be read together"):
            read()
    for read in lambda: store.list("p@v3"), lambda: store.at("p@v3"):
        with pytest.raises(errors.NotFoundError, match="p@v3.*p@v[12]"):
            read()
    with pytest.raises(errors.UsageError, match="--revision"):
        store.at("p@v1").get("t/2", revision=1)
    for read in store.at("p@v1").log, lambda: store.at("p@v1").trash.list():
        with pytest.raises(errors.UsageError, match="a frozen version has no"):
            read()


@without_a_daemon
def test_a_purge_is_refused_until_the_freezing_is_undone(store):
    version = study(store)
    store.remove(["t/1", "outside"])
    store.attachments.remove("p", "y")
    for purge in lambda: store.trash.purge(Filter()), store.attachments.purge:
        with pytest.raises(errors.ConflictError, match="destroy the version p@v1"):
            purge()
    assert len(store.trash.list()) == 2 and store.trash.purge("outside") == 1

    undone = store.undo(version.change)
    assert store.collections.versions() == []
    with pytest.raises(errors.NotFoundError):
        store.count("p@v1")
    redone = store.undo(undone.id)
    assert store.collections.versions() == [version] and store.count("p@v1") == 5

    undone = store.undo(redone.id)
    store.collections.create("p@v1")
    with pytest.raises(errors.ConflictError, match="the name 'p@v1' is taken"):
        store.undo(undone.id)
    assert store.trash.purge(Filter()) == 1 and store.attachments.purge() == 1
    with pytest.raises(errors.ConflictError, match="purged"):
        store.undo(undone.id)
    assert store.db.check().ok


@without_a_daemon
def test_a_collection_with_an_at_sign_keeps_working(store):
    store.ingest(file(TREES, "t"), ["lab@2020", "lab"])
    assert store.count("lab@2020") == 3 and store.count(Filter(collection=["lab@2020", "lab"])) == 3
    with pytest.raises(errors.ConflictError, match="a collection is named 'lab@2020'"):
        store.collections.freeze("lab", "2020")
    with pytest.raises(errors.UsageError, match="cannot hold an @"):
        store.collections.freeze("lab", "2020@v1")
    assert store.collections.freeze("lab@2020", "v1").name == "lab@2020@v1"
    store.collections.remove("lab@2020", "t/1")
    assert (store.count("lab@2020"), store.count("lab@2020@v1")) == (2, 3)

    store.collections.delete("lab@2020")
    deletion = store.log()[-1].id
    store.collections.freeze("lab", "2020")
    with pytest.raises(errors.ConflictError, match="there is a version lab@2020"):
        store.undo(deletion)


def test_the_diff_has_each_kind_of_change_and_each_moves_the_checksum(store):
    checksums = [study(store).checksum]
    changes = [
        (lambda: store.rename("t/1", "first"), ("renamed", "record", "first")),
        (lambda: store.tag("first", {"x": 2}), ("retagged", "record", "first")),
        (lambda: store.replace("t/2", store.get("first")), ("replaced", "record", "t/2")),
        (lambda: store.add("n", parse("(a,b);"), "p"), ("added", "record", "n")),
        (lambda: store.remove("table"), ("removed", "record", "table")),
        (lambda: store.attachments.add("n", file("1", "z")), ("attached", "record", "n")),
        (lambda: store.attachments.remove("p", "y"), ("detached", "collection", "p")),
        (lambda: store.taxa.tag({"X": {"x": 3}}), ("retagged", "taxon", "b")),
        (lambda: store.taxa.add_synonyms({"Y": "a"}), ("synonym added", "taxon", "a")),
        (lambda: store.collections.describe("p", ""), ("redescribed", "collection", "p")),
    ]
    assert store.collections.diff("p@v1") == []
    for number, (change, expected) in enumerate(changes, 1):
        change()
        (row,) = store.collections.diff(f"p@v{number}")
        assert (row.change, row.kind, row.name) == expected
        checksums.append(store.collections.freeze("p", f"v{number + 1}").checksum)
    assert len(set(checksums)) == len(checksums)
    (row,) = store.collections.diff("p@v3", "p@v2")
    assert (row.key, row.before, row.after) == ("x", "2", "1")

    store.collections.rename("p", "q")
    store.taxa.tag({"f": {"x": 9}})  # which no member has
    assert store.collections.diff("p@v11") == [] and len(store.collections.versions("q")) == 11
    assert store.collections.freeze("q", "same", dry_run=True).checksum == checksums[-1]
    assert len(store.collections.versions()) == 11


@without_a_daemon
def test_the_checksum_is_the_same_in_any_store(store, tmp_path, monkeypatch):
    checksum = study(store).checksum
    # Papers quote checksums, so this one must be the same in every release.
    assert checksum == "cb8e3b8b279055ca908741d824817d790fcabf2db4df87fb2159ccc01ec10467"
    monkeypatch.setenv("ARBOREAL_USER", "another")
    with Store(tmp_path / "other.db") as other:
        other.ingest(file("((g,e),(d,c));", "earlier"))
        assert study(other).checksum == checksum

"""How a bundle fares under damage, later changes, limits, a kill and HTTP."""

import tracemalloc
from pathlib import Path

import pytest
from bundles import CREDITS, FILES, answers, edited, files_in, study
from killing import kill_at
from processes import READ_TOKEN
from samples import FIGURE_5

from arboreal_store import Store, errors, notices, parse


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    with Store(tmp_path_factory.mktemp("source") / "store.db") as store:
        study(store)
        yield store


@pytest.fixture(scope="module")
def bundle(source, tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "study.zip"
    source.bundle("paper@v1", path, **CREDITS)
    return path


def test_every_kind_of_damage_is_named_and_makes_no_store(bundle, tmp_path):
    files = files_in(bundle)
    mark, members, contents = (
        "arboreal-bundle.json",
        "arboreal/records.jsonl",
        "arboreal/contents.jsonl",
    )

    def swapped(name, old, new):
        assert old in files[name]
        return {name: files[name].replace(old, new, 1)}

    def refused(path, cause):
        with Store(tmp_path / "new.db") as store, pytest.raises(errors.InputError, match=cause):
            store.ingest(path)
        assert not (tmp_path / "new.db").exists()

    for name in files.keys() - {mark}:
        refused(edited(bundle, tmp_path / "x.zip", {name: None}), f"it lacks {name}")
        refused(edited(bundle, tmp_path / "x.zip", {name: files[name] + b" "}), name)
    refused(edited(bundle, tmp_path / "x.zip", {mark: None}), f"it lacks {mark}")
    refused(edited(bundle, tmp_path / "x.zip", {"more.nwk": b"(a,b);"}), "it holds more.nwk")
    (tmp_path / "x.zip").write_bytes(bundle.read_bytes()[:-100])
    refused(tmp_path / "x.zip", "cut short")
    (tmp_path / "x.zip").write_bytes(bundle.read_bytes()[:99] + b"??" + bundle.read_bytes()[101:])
    refused(tmp_path / "x.zip", "damaged")
    for cause, changes in {
        "genes/1 does not have its checksum": swapped(contents, b"1e-06", b"1e-07"),
        "do not fit together": swapped(contents, b'"tails":[0', b'"tails":[99'),
        "contents.jsonl cannot be read": {contents: files[contents].partition(b"\n")[0]},
        "the version's checksum": swapped(members, b"=1+1", b"=1+2"),
        "name is wrong": swapped(members, b'"genes/1"', b"1"),
        "not among the records": swapped(members, b"[[1,3]]", b"[[1,99]]"),
        "name of an attachment": swapped(mark, b"same.txt", b"../x"),
        "lacks the attachment same.txt": {"attachments/same.txt": None},
        "a later release": swapped(mark, b'"layout":1', b'"layout":2'),
    }.items():
        refused(edited(bundle, tmp_path / "x.zip", changes, with_checksums=True), cause)


@pytest.mark.store_may_exist
def test_later_changes_do_not_reach_the_bundle(store, tmp_path):
    study(store)
    store.bundle("paper@v1", tmp_path / "before.zip", **CREDITS)
    store.replace("genes/1", parse("((a,d),(b,c));"))
    store.rename("genes/2", "renamed")
    store.remove(["genes/3", "table"])
    store.taxa.add_synonyms({"b": "Beta"})
    store.taxa.tag({"c": {"order": "other"}})
    store.attachments.remove("agreed", "log.txt")
    store.bundle("paper@v1", tmp_path / "after.zip", **CREDITS)
    assert (tmp_path / "before.zip").read_bytes() == (tmp_path / "after.zip").read_bytes()
    with pytest.raises(errors.NotFoundError, match="collections freeze paper v1"):
        store.bundle("paper", tmp_path / "none.zip")
    assert not (tmp_path / "none.zip").exists()


@pytest.mark.store_may_exist
def test_the_store_keeps_what_it_knows_of_its_own_taxa(store, source, bundle):
    store.add("mine", parse("((a,Alpha),c);"))
    store.taxa.tag({"c": {"order": "mine"}})
    store.taxa.add_synonyms({"d": "Delta"})
    with notices.collecting() as warnings:
        store.ingest(bundle)
    assert "{a}, so they are synonyms only" in warnings[0] and "tags of {c}" in warnings[1]
    assert store.get("mine").taxa == ("Alpha", "a", "c")
    assert store.taxa.tags(["c", "Delta"]) == {"c": {"order": "mine"}, "Delta": {"order": "Two"}}
    assert answers(store) == answers(source)


def test_a_bundle_of_the_first_layout_still_restores(tmp_path):
    """The file beside this one stands for those in archives, and is never written anew."""
    with Store(tmp_path / "store.db") as store:
        restored = store.ingest(Path(__file__).with_name("bundle-layout-1.zip"))
        assert restored.added == 9 and store.db.check().ok
        assert store.at("paper@v1").get("network") == parse(FIGURE_5)
        assert b"".join(store.attachments.read("paper@v1", "same.txt")) == FILES["log.txt"]


def test_the_limits_on_archives_apply(source, bundle, tmp_path, monkeypatch):
    with Store(tmp_path / "new.db") as store:
        monkeypatch.setattr("arboreal_store.limits.EXPANDED_FREELY", 0)
        monkeypatch.setattr("arboreal_store.limits.EXPANSION_RATIO", 1)
        with pytest.raises(errors.LimitError, match="expands past the limit"):
            store.ingest(bundle)
        with notices.collecting() as warnings:
            source.bundle("paper@v1", tmp_path / "x.zip", **CREDITS)
        assert "ingest its folder" in warnings[0]
    monkeypatch.setattr("arboreal_store.limits.RECORD_CHARACTERS", 1000)
    with pytest.raises(errors.LimitError, match="too large for a bundle"):
        source.bundle("paper@v1", tmp_path / "y.zip")


@pytest.mark.store_may_exist
@pytest.mark.parametrize("moment", ["storing same.txt", "UPDATE history"])
def test_a_kill_during_restoring_loses_nothing(store, location, moment, source, bundle):
    store.add("mine", parse("(x,y);"))
    before = store.list(), store.log(), store.taxa.list()
    kill_at(moment, location, f"store.ingest({str(bundle)!r}, progress=progress)")
    assert (store.list(), store.log(), store.taxa.list()) == before and store.db.check().ok
    assert store.collections.versions() == store.collections.list() == []
    store.ingest(bundle)
    assert answers(store) == answers(source)


def test_an_attachment_is_never_held_in_memory(tmp_path, random, bundle):
    size = 32 * 2**20
    (tmp_path / "big").write_bytes(random.randbytes(2**17).rjust(2**20) * 32)
    with Store(tmp_path / "store.db") as store, Store(tmp_path / "other.db") as other:
        other.ingest(bundle)  # which loads the modules
        store.add("t", parse("(x,y);"), "c")
        store.attachments.add("t", tmp_path / "big")
        store.collections.freeze("c", "v1")
        tracemalloc.start()
        try:
            store.bundle("c@v1", tmp_path / "c.zip")
            other.ingest(tmp_path / "c.zip")
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        assert other.attachments.list("t")[0].size == size and peak < size / 3


def test_the_plain_routes_and_the_command(desk, bundle):
    client = desk.daemon("--workers", 1).client
    reader = {"Authorization": f"Bearer {READ_TOKEN}"}
    upload = {"url": "/v1/ingest?filename=study.zip", "content": bundle.read_bytes()}
    assert client.post(**upload, headers=reader).status_code == 403
    assert client.post(**upload, params={"collection": "c"}).status_code == 400
    job = client.post(**upload).json()
    assert client.get(f"/v1/jobs/{job['id']}?wait=60").json()["result"]["version"] == "paper@v1"

    query = CREDITS | {"version": "paper@v1", "author": CREDITS["authors"]}
    del query["authors"]
    answer = client.get("/v1/bundle", params=query, headers=reader)
    assert answer.content == bundle.read_bytes()
    assert answer.headers["content-type"] == "application/zip"
    assert client.get("/v1/bundle?version=paper@v2").status_code == 404
    answer = client.post("/v1/call/bundle", json={"version": "paper@v1", "path": "x.zip"})
    assert "error" in answer.text and not Path(desk.folder, "x.zip").exists()

    for line, said in {
        "-c paper@v1 --match genes/1": "takes no --match",
        "-c paper@v1 --format nexus": "takes no --format",
        "genes/1": "needs one frozen version",
    }.items():
        assert said in desk.run("export", "--bundle", "x.zip", *line.split(), status=2).stderr

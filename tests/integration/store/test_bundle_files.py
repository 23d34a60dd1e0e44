"""What a bundle holds for other programs, and how it fares under damage, a kill and HTTP."""

import csv
import hashlib
import io
import re
import shutil
import tracemalloc
import zipfile
from pathlib import Path

import dendropy
import pytest
from bundles import CREDITS, FILES, answers, edited, files_in, study
from killing import kill_at
from processes import READ_TOKEN
from rocrate.rocrate import ROCrate
from samples import FIGURE_5, file

import arboreal_store as arb
from arboreal_store import Store, errors, notices, parse
from arboreal_store.version import VERSION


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


def rows(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def words(data):
    return " ".join(data.decode().split())


def test_it_is_an_ro_crate_that_describes_every_file(bundle):
    crate = ROCrate(bundle)
    root = crate.root_dataset
    files = files_in(bundle)
    assert (root["name"], root["license"]["name"]) == (CREDITS["title"], CREDITS["licence"])
    assert [person["name"] for person in root["author"]] == CREDITS["authors"]
    assert root["description"].startswith("First line.") and crate.datePublished.year >= 2025
    assert {part.id for part in crate.data_entities} == files.keys() - {"ro-crate-metadata.json"}
    listed = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert listed == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    for name in files.keys() - {"ro-crate-metadata.json"}:
        part = crate.get(name)
        assert (part["sha256"], int(part["contentSize"])) == (listed[name], len(files[name]))
    consensus, pruning = crate.get_by_type("CreateAction")
    assert consensus["instrument"]["version"] == VERSION
    assert [part.id for part in consensus["object"]] == ["trees.nwk"]
    assert 'without=["d"]' in pruning["description"]


def test_a_reader_finds_each_record_and_file_without_our_program(source, bundle):
    files = files_in(bundle)
    records = {row["name"]: row for row in rows(files["records.csv"])}
    assert [*records] == [record.name for record in source.list()]
    for name, row in records.items():
        found = list(arb.read(file(files[row["file"]], row["file"])).values())
        assert arb.to_text(found[int(row["position"]) - 1]) == arb.to_text(
            source.items(name)
        ).replace("Alpha", "a")
    trees = [name for name, row in records.items() if row["kind"] == "tree"]
    for path, schema in ("trees.nex", "nexus"), ("trees.xml", "nexml"):
        read = dendropy.TreeList.get(data=files[path].decode(), schema=schema)
        assert [tree.label for tree in read] == trees
    assert read.taxon_namespace.get_taxon("a").annotations.get_value("order") == "One"
    assert parse(files["networks.xml"].decode()) == parse(FIGURE_5)
    assert records["genes/1"]["tag:formula"] == "'=1+1"
    assert (records["agreed"]["sources"], records["pruned/genes/3"]["sources"]) == ("1 to 3", "3")
    taxon = {"label": "Alpha", "records": "8", "synonyms": "a", "tag:order": "One"}
    assert taxon in rows(files["taxa.csv"])
    attached = {row["name"]: files[row["file"]] for row in rows(files["attachments.csv"])}
    assert attached == FILES | {"same.txt": FILES["log.txt"]}

    readme = words(files["README.txt"])
    assert (
        "computed by majority consensus From: 3 records in this deposit: genes/1 to genes/3"
        in readme
    )
    assert 'genes/1 (read from genes.nwk) Options: without=["d"]' in readme
    assert f"Software: Arboreal Store {VERSION}" in readme


def test_credits_are_not_made_up_and_a_replaced_source_is_not_passed_off(tmp_path):
    with Store(tmp_path / "store.db") as store:
        store.ingest(file("((a,b),c);" * 3, "t"), "c")
        store.consensus("c", name="agreed")
        store.collections.add("c", ["agreed"])
        store.replace("t/2", parse("((a,c),b);"))
        store.collections.freeze("c", "1")
        with notices.collecting() as warnings:
            store.bundle("c@1", tmp_path / "c.zip")
    assert "no title and no author and no licence" in warnings[0]
    root = ROCrate(tmp_path / "c.zip").root_dataset
    assert (root["name"], root.get("author"), root["license"]) == (
        "c@1",
        None,
        "No licence was stated.",
    )
    readme = words(files_in(tmp_path / "c.zip")["README.txt"])
    assert "Authors: not stated Licence: not stated" in readme
    assert "3 records, of which this deposit has 2: t/1, t/3" in readme and "1 replaced" in readme


def test_no_name_becomes_an_unsafe_or_a_shared_path(tmp_path):
    names = [
        "../../up",
        "/abs",
        "..",
        "a/b",
        "a_b",
        "A\\b",
        "a_b-2",
        "NUL",
        "é",
        "e",
        "雪",
        "x" * 900,
    ]
    file_names = [".hidden", "-rf", "con.txt", "a:b", "A?b", "a.", "a_b", "y" * 255, "runs.zip"]
    file_names += ["arboreal-bundle.json"]
    with Store(tmp_path / "store.db") as store:
        for name in names:
            store.add(name, parse("a b | c"), "c")
            store.attachments.add(name, [file(name + each, each) for each in file_names])
        store.attachments.add("c", [file(each, each) for each in file_names])
        with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
            archive.writestr("a.nwk", "(a,b);")
        store.attachments.add("c", tmp_path / "runs.zip", replace=True)
        frozen = store.collections.freeze("c", "v/../1")
        store.bundle(frozen.name, tmp_path / "c.zip")
    with zipfile.ZipFile(tmp_path / "c.zip") as archive:
        paths = archive.namelist()
        archive.extractall(tmp_path / "unpacked")
    assert len({path.lower() for path in paths}) == len(paths) > len(names) * len(file_names)
    for part in (part for path in paths for part in path.split("/")):
        assert re.fullmatch(r"(?!(?i:nul|con)\b)[A-Za-z0-9][\w.-]{0,99}(?<!\.)", part, re.ASCII)
    packed_anew = shutil.make_archive(tmp_path / "anew", "gztar", tmp_path, "unpacked")
    for number, form in enumerate([tmp_path / "c.zip", tmp_path / "unpacked", packed_anew]):
        with Store(tmp_path / f"{number}.db") as other:
            assert other.ingest(form).checksum == frozen.checksum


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

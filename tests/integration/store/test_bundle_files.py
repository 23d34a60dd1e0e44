"""What a bundle holds for readers and for other programs."""

import csv
import hashlib
import io
import re
import shutil
import zipfile

import dendropy
import pytest
from bundles import CREDITS, FILES, files_in, study
from rocrate.rocrate import ROCrate
from samples import FIGURE_5, file

import arboreal_store as arb
from arboreal_store import Store, notices, parse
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


def test_a_later_version_in_the_other_store_still_knows_the_sources(bundle, tmp_path):
    with Store(tmp_path / "store.db") as store:
        store.ingest(bundle)
        store.replace("genes/2", parse("((a,d),(b,c));"))
        assert (
            store.show("agreed").source_changed and not store.show("pruned/genes/1").source_changed
        )
        store.collections.freeze("paper", "v2")
        store.bundle("paper@v2", tmp_path / "v2.zip")
    readme = words(files_in(tmp_path / "v2.zip")["README.txt"])
    assert (
        "majority consensus From: 3 records, of which this deposit has 2: genes/1, genes/3"
        in readme
    )

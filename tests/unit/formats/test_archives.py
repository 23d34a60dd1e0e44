import gzip
import io
import tarfile
import zipfile

import pytest
from samples import file, records

import arboreal_store as arb
from arboreal_store import errors, limits

GENES = {
    "genes/g10.tre": b"((a,b),c);",
    "genes/g2.tre.gz": gzip.compress(b"((a,c),b);"),
    "genes/more/g1.nwk": b"(a,b);(a,c);",
    "genes/._g10.tre": b"\0",
}


def packed(files, kind):
    buffer = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    else:
        with tarfile.open(fileobj=buffer, mode=f"w:{kind}") as archive:
            for name, content in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["zip", "", "gz", "bz2", "xz"])
def test_an_archive_is_read_as_its_folder(kind, tmp_path):
    for name, content in GENES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    archive = packed(GENES | {"__MACOSX/genes/g2": b"\0"}, kind)
    found = arb.read(file(archive))
    assert list(found.items()) == list(arb.read(tmp_path / "genes").items()) and len(found) == 4
    (tmp_path / "genes" / "old.tar.gz").write_bytes(archive)
    assert "old/more/g1/2" in arb.read(tmp_path / "genes")
    with pytest.raises(errors.InputError, match="damaged"):
        records(archive[: 1024 if kind == "" else -30])


def test_a_fault_names_its_file_and_no_name_is_used_as_a_path(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with pytest.raises(errors.InputError, match="^x.zip/bad.tre, record 1"):
        records(packed({"bad.tre": b"(a,a);"}, "zip"), "x.zip")
    assert len(records(packed({f"{tmp_path}/out": b"(a,b);", "../up": b"(a,b);"}, ""))) == 2
    assert not list(tmp_path.iterdir())
    with pytest.raises(errors.InputError, match="Office document"):
        records(packed({"[Content_Types].xml": b"<x/>"}, "zip"))


@pytest.mark.parametrize("kind", ["zip", "gz"])
def test_the_limit_on_expansion_is_for_the_whole_archive(kind, monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_FREELY", 2**21)
    blanks = b"(a,b);" + b" " * 2**20
    for content in blanks, gzip.compress(blanks):
        assert len(records(packed({"one": content}, kind))) == 1
        with pytest.raises(errors.LimitError, match="expands past"):
            records(packed({f"f{n}": content for n in range(20)}, kind))


def test_an_archive_is_ingested_as_one_change(store):
    result = store.ingest(file(packed(GENES, "gz"), "genes.tgz"), "c")
    assert result.names == ["g2", "g10", "more/g1/1", "more/g1/2"] and len(store.log()) == 1
    assert store.datasets.list()[1].file == "genes.tgz/genes/g10.tre"

"""Files that are kept with records and collections."""

import hashlib
import zipfile

import pytest
from samples import file

from arboreal_store import Store, errors, parse
from arboreal_store.store.records.file_contents import CHUNK_BYTES


@pytest.fixture
def files(store):
    store.ingest(file("((a,b),c);((a,c),b);", "t"), "c")
    return store.attachments


def content(files, name, file_name, **options):
    return b"".join(files.read(name, file_name, **options))


def names(files, *name, **options):
    return [attachment.name for attachment in files.list(*name, **options)]


def test_files_come_back_byte_for_byte_also_from_a_copy(store, files, random, tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.writestr("a.nwk", "(a,b);")
    originals = {
        "empty": b"",
        "one chunk.gz": b"\r\n" * (CHUNK_BYTES // 2),
        "runs.zip": (tmp_path / "runs.zip").read_bytes(),
        "é" * 127: random.randbytes(CHUNK_BYTES + 1),
    }
    for name, data in originals.items():
        (tmp_path / name).write_bytes(data)
    assert files.add("t/1", [tmp_path / name for name in originals]).added == [*originals]
    assert [(each.name, each.size, each.sha256) for each in files.list()] == [
        (name, len(data), hashlib.sha256(data).hexdigest()) for name, data in originals.items()
    ]
    assert store.show("t/1").attachments == [*originals] and store.show("t/2").attachments == []
    assert store.log("t/1")[-1].action == "attach"

    store.db.backup(tmp_path / "backup.zip")
    store.db.copy(tmp_path / "copy.db")
    with Store(tmp_path / "restored.db") as restored, Store(tmp_path / "copy.db") as copy:
        restored.db.restore(tmp_path / "backup.zip")
        for number, each in enumerate([store, restored, copy]):
            paths = each.attachments.save("t/1", tmp_path / f"out{number}")
            assert {path.name: path.read_bytes() for path in paths} == originals
            assert each.attachments.list() == files.list() and each.db.check().ok


def test_equal_content_is_stored_once_and_goes_with_its_last_owner(store, files, sql):
    for name in "t/1", "t/2", "c":
        files.add(name, [file("same", "a"), file("same", "b")])
    assert sql("SELECT count(*) FROM file_content_chunk") == [(1,)]
    store.remove(["t/1", "t/2"])
    assert [each.collection for each in files.list()] == ["c", "c"]
    store.trash.restore("t/1", name="back")
    store.trash.purge("t/2")
    files.remove("c", ["a", "b"])
    assert files.purge() == 2 and content(files, "back", "a") == b"same"
    store.remove("back")
    store.trash.purge("back")
    for table in "attachment", "file_content", "file_content_chunk":
        assert sql(f"SELECT count(*) FROM {table}") == [(0,)]


def test_a_name_is_overwritten_only_on_request_and_until_a_purge_not_for_good(store, files):
    files.add("t/1", file("first", "log"))
    log = store.log()
    assert files.add("t/1", file("first", "log")).unchanged == ["log"]
    with pytest.raises(errors.ConflictError, match="--replace"):
        files.add("t/1", [file("x", "new"), file("second", "log")])
    assert files.add("t/1", file("second", "log"), replace=True, dry_run=True).replaced == ["log"]
    assert store.log() == log and names(files) == ["log"]

    files.add("t/1", file("second", "log"), replace=True)
    assert content(files, "t/1", "log") == b"second"
    undo = store.undo()
    assert content(files, "t/1", "log") == b"first"
    assert files.purge("t/2") == files.purge(confirm=lambda count: False) == 0
    assert [each.size for each in files.list(removed=True)] == [6] and files.purge("t/1") == 1
    with pytest.raises(errors.ConflictError, match="attachments have been purged: log"):
        store.undo(undo.id)
    assert content(files, "t/1", "log") == b"first"


def test_files_follow_their_collection(store, files, caplog):
    files.add("c", file("ours", "script"))
    store.collections.rename("c", "d")
    assert store.collections.summary("d", medoid=False).attachments == ["script"]
    store.add("d", parse("(a,b);"))
    assert not files.add("d", file("the record's", "script")).is_collection
    assert content(files, "d", "script", collection=True) == b"ours"

    store.collections.delete("d")
    assert names(files, collection=True) == [] and names(files, removed=True) == ["script"]
    store.undo()
    assert content(files, "d", "script", collection=True) == b"ours"

    store.collections.delete("d")
    deletion = store.log()[-1]
    files.purge()
    store.undo(deletion.id)
    assert store.count("d") == 2 and "without its purged attachments: script" in caplog.text
    assert store.db.check().ok


def test_bad_input_attaches_nothing(files, tmp_path):
    for name in "../up", "/root", "a\\b", "..", ".", " ", "a\r\nb", "\x1b[2J", "x" * 256:
        with pytest.raises(errors.InputError, match="name"):
            files.add("t/1", [file("fine"), file("x", name)])
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(4 * 2**30 + 1)
    for given, said in [
        (tmp_path / "huge", "at most 4,294,967,296 bytes"),
        (tmp_path, "a folder cannot be attached"),
        (tmp_path / "missing", "cannot be read"),
        (file("other"), "2 of the files are named 'file'"),
    ]:
        with pytest.raises(errors.InputError, match=said):
            files.add("t/1", [file("fine"), given])
    (tmp_path / "huge").unlink()
    with pytest.raises(errors.NotFoundError, match="t/3"):
        files.add("t/3", file("fine"))
    with pytest.raises(errors.NotFoundError, match="record or collection .* did you mean 'c'"):
        files.add("cc", file("fine"))
    assert files.list() == []


def test_saving_stays_in_its_folder_and_overwrites_nothing(store, files, sql, tmp_path):
    files.add("t/1", [file("1", "a"), file("2", "b")])
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "b").symlink_to(tmp_path / "outside")
    with pytest.raises(errors.ConflictError, match="already there"):
        files.save("t/1", folder)
    (folder / "b").unlink()
    (folder / "b").write_text("mine")
    with pytest.raises(errors.ConflictError, match="already there"):
        files.save("t/1", folder)
    assert [path.read_text() for path in folder.iterdir()] == ["mine"]
    assert files.save("t/1", folder, "a") == files.save("t/1", folder, "a") == [folder / "a"]

    sql("UPDATE attachment SET name = '../outside' WHERE name = 'b'")
    with pytest.raises(errors.InputError, match="cannot be the name"):
        files.save("t/1", folder)
    assert not (tmp_path / "outside").exists() and not store.db.check().ok


def test_damage_gives_an_error_and_never_wrong_bytes(store, files, sql, tmp_path):
    original = b"".join(letter * CHUNK_BYTES for letter in (b"A", b"C", b"G"))
    files.add("t/1", file(original, "big"))
    chunk = "file_content_chunk"
    from_the_first = f"(data, crc32) = (SELECT data, crc32 FROM {chunk} WHERE position = 0)"
    for damage in [
        f"UPDATE {chunk} SET data = substr(data, 2) WHERE position = 1",
        f"UPDATE {chunk} SET {from_the_first} WHERE position = 1",
        f"DELETE FROM {chunk} WHERE position = 2",
        "UPDATE file_content SET size = 5",
    ]:
        sql(damage)
        given = bytearray()
        with pytest.raises(errors.StoreDamagedError, match="'big' is damaged"):
            for piece in files.read("t/1", "big"):
                given += piece
        assert original.startswith(given)
        with pytest.raises(errors.StoreDamagedError):
            files.save("t/1", tmp_path / "out")
        assert not any((tmp_path / "out").iterdir())
        assert "'big' of t/1 is damaged" in store.db.check().damage[0].what
        files.add("t/1", file(original, "big"))
        assert content(files, "t/1", "big") == original and "mended" in store.log()[-1].summary

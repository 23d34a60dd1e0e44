"""Stores that are locked, read-only, broken or not ours."""

import sqlite3
import subprocess
import sys
import traceback
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from postgres import PASSWORD, free_port
from samples import file

import arboreal_store as arb
from arboreal_store import Store, errors, parse
from arboreal_store.store.database import engines
from arboreal_store.store.database.history import changing
from arboreal_store.store.database.location import Location


def test_another_programs_database_is_left_alone(location, store, sql):
    sql("CREATE TABLE samples (id integer)")
    for action in store.list, store.db.upgrade, lambda: store.ingest(file("(a,b);")):
        with pytest.raises(errors.StoreForeignError):
            action()
    assert "://" in location or sql("PRAGMA journal_mode") == [("delete",)]


def test_a_file_that_is_no_database_or_a_broken_one(tmp_path):
    (text := tmp_path / "notes.txt").write_text("((a,b),c);" * 100)
    with Store(whole := tmp_path / "whole.db") as store:
        store.ingest(file("(a,b);"))
    (broken := tmp_path / "broken.db").write_bytes(whole.read_bytes()[:200] + b"x" * 90_000)
    for path, error in (text, errors.StoreForeignError), (broken, errors.StoreDamagedError):
        before = path.read_bytes()
        with Store(path) as store, pytest.raises(error):
            store.ingest(file("(a,c);"))
        assert path.read_bytes() == before


def test_a_locked_store_can_still_be_read(store, lab):
    store.ingest(file("(a,b);"))
    lab.env["ARBOREAL_LOCK_TIMEOUT"] = "0.3"
    with changing(store._database, "test"):
        assert "locked by another writer" in lab.run("rename", "file", "x", status=1).stderr
        assert len(lab.json("list")) == 1


READ_ONLY = """
import os, sys
from arboreal_store import Store, errors
for location in "warm.db", sys.argv[1]:  # loads the code while the installation can be read
    with Store(location) as store:
        store.count()
if os.geteuid() == 0:
    os.setuid(65534)
with Store(sys.argv[1]) as store:
    print(store.count())
    try:
        store.rename("file", "x")
    except errors.StoreReadOnlyError as error:
        print(error)
"""


def test_a_read_only_store(location, sql):
    with TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        path = Path(name, "warm.db")
        target = location if "://" in location else path
        for own in {path, target}:
            with Store(own) as store:
                store.ingest(file("(a,b);"))
        if target == location:
            sql(
                f"ALTER DATABASE {location.rpartition('/')[2]} SET default_transaction_read_only = on"
            )
        path.chmod(0o444)
        path.parent.chmod(0o555)
        before = path.read_bytes()
        command = [sys.executable, "-c", READ_ONLY, target]
        printed = subprocess.run(command, cwd=name, capture_output=True, text=True)
        assert printed.stdout.startswith("1\n") and "is read-only" in printed.stdout, printed.stderr
        assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_network_disk_gets_no_write_ahead_log(tmp_path, monkeypatch):
    for remote, mode in (False, "wal"), (True, "delete"):
        monkeypatch.setattr(Location, "on_network_disk", lambda _, remote=remote: remote)
        with Store(path := tmp_path / f"{mode}.db") as store:
            store.ingest(file("(a,b);"))
        with closing(sqlite3.connect(path)) as connection:
            assert connection.execute("PRAGMA journal_mode").fetchone() == (mode,)


def test_no_message_holds_the_password(postgres):
    closed = f"127.0.0.1:{free_port()}"
    for url in (
        postgres.url("nowhere"),
        postgres.url("postgres").replace("lab:", "nobody:"),
        f"postgresql://lab:{PASSWORD}@{closed}/x",
        f"postgresql://lab@{closed}/x?password={PASSWORD}",
        f"postgresql://lab:x@{PASSWORD}@{closed}/x",
        f"postgresql://lab:{PASSWORD}/x@{closed}/x",
        f"mysql://lab:{PASSWORD}@{closed}/x",
        f"host=127.0.0.1 password={PASSWORD}",
    ):
        with pytest.raises(errors.ArborealError) as raised, Store(url) as store:
            assert PASSWORD not in repr(store)
            store.list()
        assert PASSWORD not in "".join(traceback.format_exception(raised.value))


def test_no_output_replaces_a_store(tmp_path):
    with Store(path := tmp_path / "s.db") as store:
        store.add("x", tree := parse("(a,b);"))
        for action in lambda: store.db.backup(path), lambda: arb.write(tree, f"{path}-wal"):
            with pytest.raises(errors.UsageError, match="is a database"):
                action()
    with pytest.raises(errors.UsageError, match="is a database"):
        arb.write(tree, path)


def test_a_reader_that_cannot_lock_notices_a_change(tmp_path, monkeypatch):
    def write(*_):
        monkeypatch.undo()
        with Store(path) as owner:
            owner.add(f"x{owner.count()}", parse("(a,b);"))

    with Store(path := tmp_path / "s.db") as store:
        store.add("x", parse("(a,b);"))
    monkeypatch.setattr(engines, "is_writable", lambda _: False)
    with Store(path) as reader, pytest.raises(errors.StoreUnavailableError, match="try again"):
        reader.db.backup(tmp_path / "b.zip", progress=write)
    assert not (tmp_path / "b.zip").exists()

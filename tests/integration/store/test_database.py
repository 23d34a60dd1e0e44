"""Stores that are locked, read-only, broken or not ours."""

import shutil
import sqlite3
import subprocess
import sys
import traceback
from contextlib import closing
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from urllib.parse import quote

import psutil
import psycopg
import pytest
from postgres import PASSWORD, Pooler, free_port
from processes import eventually
from samples import file

import arboreal_store as arb
from arboreal_store import Store, errors, parse
from arboreal_store.store.database import disks, engines
from arboreal_store.store.database.history import changing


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
        for place in {path, target}:
            with Store(place) as store:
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


def test_an_engine_outlasts_writes_but_not_a_change_of_rights(tmp_path, monkeypatch):
    with Store(path := tmp_path / "store.db") as store, Store(path) as other:
        store.ingest(file("(a,b);", "first"))
        engine = store._database._engine
        other.ingest(file("(a,c);", "second"))
        assert store.count() == 2 and store._database._engine is engine
        other.ingest(file("(a,d);" * 500, "third"))  # so many that the file grows
        monkeypatch.setattr("arboreal_store.store.database.engines.is_writable", lambda _: False)
        assert store.count() == 502 and store._database._engine is not engine


def test_a_network_disk_gets_no_write_ahead_log(tmp_path, monkeypatch):
    for number, (kinds, mode) in enumerate(
        (
            (["ext4"], "wal"),
            (["autofs", "xfs"], "wal"),
            (["autofs", "nfs4"], "delete"),
            (["wekafs"], "delete"),
            (["NTFS remote"], "delete"),  # as psutil reports a mapped drive
        )
    ):
        mounts = [SimpleNamespace(mountpoint="/", fstype="ext4", opts="rw")] + [
            SimpleNamespace(
                mountpoint=str(tmp_path), fstype=kind.split()[0], opts=kind.replace(" ", ",")
            )
            for kind in kinds
        ]
        monkeypatch.setattr(psutil, "disk_partitions", lambda all, mounts=mounts: mounts)
        with Store(path := tmp_path / f"{number}.db") as store:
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
        f"host=127.0.0.1 port={free_port()} password={PASSWORD}",
        f"host=127.0.0.1 password='{PASSWORD}",
        f"postgresql://lab@{closed}/x?PASSWORD={PASSWORD}",
        f"postgresql://lab@{closed}/x?pwd={PASSWORD}&pwd=x",
        f"postgresql://lab:{PASSWORD}@{closed},{closed}/x",
        f"postgresql://lab:x@{PASSWORD}@{closed},{closed}/x",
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


def test_a_read_only_user_sees_the_log_through_a_link(tmp_path, monkeypatch):
    with Store(path := tmp_path / "s.db") as store:
        store.add("x", parse("(a,b);"))
    (link := tmp_path / "link.db").symlink_to(path)
    with closing(sqlite3.connect(path)) as writer:
        writer.execute("UPDATE record SET name = 'y'")
        writer.commit()
        monkeypatch.setattr(engines, "is_writable", lambda _: False)
        with Store(link) as reader:
            assert [record.name for record in reader.list()] == ["y"]


def test_windows_paths_give_uris_that_sqlite_takes(tmp_path):
    assert disks.sqlite_uri(PureWindowsPath(r"\\nas\lab\a b.db")) == "file:////nas/lab/a%20b.db"
    assert disks.sqlite_uri(PureWindowsPath(r"C:\lab\a#.db")) == "file:///C:/lab/a%23.db"
    with Store(f"/{tmp_path}/a?b%20.db") as store:  # two slashes first, as for a share
        store.add("x", parse("(a,b);"))
    assert (tmp_path / "a?b%20.db").exists()


@pytest.mark.parametrize("how", [Path.replace, shutil.copyfile])
@pytest.mark.parametrize("workers", [0, 1])
def test_a_daemon_follows_a_file_that_is_replaced(desk, how, workers):
    def upload(name):
        return client.post(f"/v1/ingest?name={name}", content="((a,b),c);")

    def names(path):
        with Store(path) as store:
            assert store.db.check().ok
            return [record.name for record in store.list()]

    with Store(restored := desk.folder / "restored.db") as store:
        store.ingest(file("((a,c),b);" * 500, "restored"))
    client, path = desk.daemon("--workers", workers).client, Path(desk.location)
    assert upload("before").status_code == 201
    if how is Path.replace:
        path.rename(desk.folder / "old.db")
        refused = upload("between")
        assert refused.status_code == 503 and "was moved" in refused.text and not path.exists()
        assert names(desk.folder / "old.db") == ["before"]
    how(restored, path)
    eventually(lambda: upload("after").status_code == 201)
    found = client.post("/v1/nearest", json={"query": "after", "k": 1}).json()
    assert found[0]["name"] == "restored/1" and names(path)[499:] == ["restored/500", "after"]


def test_an_overwritten_file_is_read_once_other_processes_have_let_go_of_it(tmp_path):
    with Store(larger := tmp_path / "larger.db") as other:
        other.ingest(file("((a,c),b);" * 500))
    with Store(path := tmp_path / "s.db") as store:
        store.add("x", parse("(a,b);"))
        holding = "import arboreal_store, sys; s = arboreal_store.Store(sys.argv[1]); print(s.count()); input()"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-uc", holding, path], **pipes) as holder:
            assert holder.stdout.readline() == "1\n"
            store.add("y", parse("(a,b);"))  # which notes the file's size in shared memory
            shutil.copyfile(larger, path)
            with pytest.raises(errors.StoreDamagedError):
                store.count()
            holder.communicate("\n")
        assert store.count() == 500


def test_a_change_to_a_file_that_was_moved_meanwhile_is_not_acknowledged(tmp_path):
    with Store(path := tmp_path / "s.db") as store:
        store.add("x", parse("(a,b);"))

        def move(step, done):
            if step == "storing":
                path.rename(tmp_path / "old.db")

        with pytest.raises(errors.StoreUnavailableError, match="moved or replaced"):
            store.ingest(file("(a,c);"), progress=move)


def test_every_way_to_name_a_postgres(postgres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = postgres.new_database()
    with Store(url) as store:
        store.add("x", parse("(a,b);"))
    name, port, login = url.rpartition("/")[2], postgres.port, f"lab:{PASSWORD}"
    for location in (
        f"host=127.0.0.1 port={port} dbname={name} user=lab password='{PASSWORD}'",
        f"postgresql://{login}@127.0.0.1:{free_port()},127.0.0.1:{port}/{name}",
        f"postgresql://{login}@{quote(str(postgres.folder), safe='')}:{port}/{name}",
        f"postgresql://{login}@/{name}?host={postgres.folder}&port={port}",
    ):
        with Store(location) as store:
            assert store.count() == 1 and PASSWORD not in repr(store)
    assert not list(tmp_path.iterdir())
    with Store("k=5.db") as store:
        assert store.add("x", parse("(a,b);")) and (tmp_path / "k=5.db").exists()


def test_a_refusal_is_no_outage(postgres, desk):
    url = postgres.new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE ROLE barred NOLOGIN PASSWORD '{PASSWORD}'")
    for location in (
        url.replace("lab:", "barred:"),
        *(f"{url}?{setting}" for setting in ("sslmode=requir", "sslmode=require", "colour=red")),
        postgres.url("nowhere"),
    ):
        assert "cannot be used" in desk.run("daemon", "--drain", "--db", location, status=1).stderr
    with (
        Store(url.replace(str(postgres.port), str(free_port()))) as store,
        pytest.raises(errors.StoreUnavailableError),
    ):
        store.count()


def test_a_pooled_session_is_left_as_it_was_found(postgres):
    with Store(postgres.new_database()) as store:
        for number in range(8):
            store.add(f"x{number}", parse("(a,b);"))
        with closing(store._database._engine.raw_connection()) as session:
            cursor = session.cursor()
            cursor.execute(
                "SELECT name FROM pg_settings WHERE source = 'session' UNION SELECT name FROM pg_prepared_statements"
            )
            assert cursor.fetchall() == []


@pytest.mark.skipif(not Pooler.PROGRAM, reason="PgBouncer is not installed")
def test_behind_pgbouncer_in_transaction_mode(postgres):
    with closing(Pooler(postgres, postgres.new_database())) as pooler:
        with Store(pooler.url) as one, Store(pooler.url) as other:
            for number in range(8):
                one.add(f"x{number}", parse("((a,b),c);"))
                assert other.count() == number + 1
            assert one.reconstruct("x0").network and other.db.check().ok
        with psycopg.connect(pooler.url) as stranger:
            assert stranger.execute("SHOW enable_seqscan").fetchone() == ("on",)
        with (
            Store(pooler.url + "x") as store,
            pytest.raises(errors.StoreError, match="cannot be used.*no such database"),
        ):
            store.count()

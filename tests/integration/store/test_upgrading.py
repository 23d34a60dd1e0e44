"""Upgrading the released formats: what comes out, the room it takes, and kills on the way."""

import json
import shutil
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import pytest
from contents import contents
from killing import kill_at

from arboreal_store import Filter, Store, errors, notices, parse
from arboreal_store.store import schema

FORMATS = Path(__file__).parents[2] / "formats"
ARCS = "SELECT * FROM arc ORDER BY topology_id, parent, position"
MEMBERS = "SELECT * FROM taxon_set_member ORDER BY taxon_set_id, taxon_id"


def in_an_old_format(location, revision):
    with pytest.MonkeyPatch.context() as patched, Store(location) as store:
        patched.setattr(schema, "REVISION", revision)
        store.db.restore(FORMATS / revision / "backup.zip")


@pytest.fixture
def old_file(tmp_path):
    return Path(shutil.copy(FORMATS / "0002" / "store.db", tmp_path / "old.db"))


def test_the_views_have_the_rows_of_the_old_tables_and_an_old_change_is_undone(location, sql):
    in_an_old_format(location, "0002")
    arcs, members = sql(ARCS), sql(MEMBERS)
    steps = []
    with Store(location) as store:
        store.db.upgrade(progress=lambda step, done: steps.append((step, done)))
        assert (sql(ARCS), sql(MEMBERS)) == (arcs, members) and len(arcs) > 3000
        networks = "record_chunk JOIN record ON id = record_id WHERE kind = 'network'"
        assert sql(f"SELECT count(*) FROM {networks} AND label_set_id IS NULL") == [(0,)]
        assert sql("SELECT count(*) FROM revision_chunk WHERE label_set_id > 0") == [(1,)]
        store.undo(next(entry.id for entry in store.log() if entry.action == "replace"))
        assert store.get("trees/3") == parse("(a,b,c,d);")
    assert {"packing branches", "packing records", "compacting"} <= {step for step, _ in steps}
    assert all(0 <= done <= 1 for _, done in steps)


def test_an_upgrade_finds_the_weights_and_the_unrooted_trees(location, sql):
    in_an_old_format(location, "0001")
    marked = {"layout": 1, **vars(parse("[&U][&W 0.5]((a,b),c);")._graph)}
    chunk = zlib.compress(json.dumps(marked).encode())
    sql("UPDATE record_chunk SET data = :chunk WHERE record_id = 1", chunk=chunk)
    with Store(location) as store:
        store.db.upgrade()
        assert [record.weight for record in store.list("trees")] == [0.5, None]
        assert store.list(Filter(collection="trees", classes="unrooted")) == store.list("trees")
        assert store.show("cyclic").unrooted is False and store.db.check().ok


def test_kills_during_the_upgrade_lose_nothing(lab, location, sql, tmp_path):
    in_an_old_format(location, "0001")
    tables = "record", "record_chunk", "topology", "taxon_set"
    before = [sql(f"SELECT * FROM {table} ORDER BY 1, 2") for table in tables]

    def kill(moment):
        kill_at(moment, location, "store.db.upgrade(progress=progress)")

    if "://" not in location:
        kill("backing up")
        assert not list(tmp_path.glob("*.bak"))
    kill("CREATE VIEW arc_to_taxon")  # by which time every table has been rewritten
    assert [sql(f"SELECT * FROM {table} ORDER BY 1, 2") for table in tables] == before
    assert "db upgrade" in lab.run("list", status=1).stderr
    kill("compacting")
    with Store(location) as store, Store(tmp_path / "restored.db") as restored:
        restored.db.restore(FORMATS / "0001" / "backup.zip")
        assert contents(store) | {"log": None} == contents(restored) | {"log": None}
        assert store.db.check().ok
        with pytest.raises(errors.NotFoundError, match="renamed to 'cyclic'"):
            store.show("networks/2")
        with pytest.raises(errors.ConflictError, match="made by release 1.0.0"):
            store.undo(1)
    assert not list(tmp_path.glob("*.unfinished"))


def free_pages(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA freelist_count").fetchone()[0]


def test_no_freed_room_stays_in_the_file_even_if_the_last_step_was_stopped(old_file, tmp_path):
    def stop(step, done):
        if step == "compacting":
            raise KeyboardInterrupt

    with closing(sqlite3.connect(old_file)) as connection:  # as if it had many more arcs
        connection.executescript("CREATE TABLE t AS SELECT zeroblob(2000000); DROP TABLE t")
    with Store(old_file) as store:
        with pytest.raises(KeyboardInterrupt):
            store.db.upgrade(progress=stop)
        assert old_file.stat().st_size > 2_000_000
        assert store.db.upgrade().before == schema.REVISION
        assert old_file.stat().st_size < 1_000_000 and not free_pages(old_file)
    with Store(tmp_path / "restored.db") as restored:
        restored.db.restore(FORMATS / "0002" / "backup.zip")
    assert not free_pages(tmp_path / "restored.db")


def test_an_upgrade_without_room_is_refused_before_it_writes(old_file, tmp_path, monkeypatch):
    before = old_file.read_bytes()
    nearly_full = shutil.disk_usage(tmp_path)._replace(free=len(before) * 3 // 2)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    with Store(old_file) as store, pytest.raises(errors.StoreFullError, match="MB free"):
        store.db.upgrade()
    assert old_file.read_bytes() == before and not list(tmp_path.glob("*.bak"))


def test_a_view_of_the_user_outlives_the_upgrade(old_file):
    def through_view():
        with closing(sqlite3.connect(old_file)) as connection:
            connection.execute("CREATE VIEW IF NOT EXISTS mine AS SELECT * FROM arc, taxon_set")
            return connection.execute("SELECT count(*), sum(child) FROM mine").fetchall()

    before = through_view()
    with Store(old_file) as store:
        store.db.upgrade()
    assert through_view() == before


def test_damage_neither_stops_an_upgrade_nor_spreads(old_file):
    with closing(sqlite3.connect(old_file)) as connection:
        connection.executescript(
            "UPDATE arc SET child = 2 - child WHERE topology_id = 1 AND child IN (0, 2);"
            "UPDATE record_chunk SET data = x'00' "
            "WHERE record_id = (SELECT id FROM record WHERE name = 'rooted')"
        )
    with Store(old_file) as store, notices.collecting():
        store.db.upgrade()
        with pytest.raises(errors.StoreDamagedError, match="trees/1 is damaged"):
            store.nearest("cyclic")
        checked = store.db.check(repair=True)
        assert "trees/1: wrong arcs" in [fault.what for fault in checked.repaired]
        assert [fault.what.partition(":")[0] for fault in checked.damage] == ["rooted"]
        assert store.nearest("trees/1", 1)[0].distance == 0

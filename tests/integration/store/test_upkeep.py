"""Backups, damage, crashes and upgrades."""

import json
import re
import resource
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from contents import contents, fill
from killing import kill_at
from postgres import PASSWORD
from processes import BIN, eventually, is_locked
from samples import file

import arboreal_store as arb
from arboreal_store import Store, errors, parse
from arboreal_store.store import schema
from arboreal_store.store.database import migrating

ROOT = Path(__file__).parents[3]


def trees(count, leaves, seed):
    return arb.to_text([arb.random_network(leaves, seed=seed * count + n) for n in range(count)])


def test_backup_restore_and_copy_keep_everything(store, postgres, tmp_path):
    fill(store)
    store.jobs.submit_ingest(file("(q,r);", "queued"))
    right = contents(store)
    store.db.backup(tmp_path / "backup.zip")
    for target in tmp_path / "restored.db", postgres.new_database():
        with Store(target) as restored:
            restored.db.restore(tmp_path / "backup.zip")
            assert contents(restored) == right
            with pytest.raises(errors.ConflictError, match="already a store"):
                restored.db.restore(tmp_path / "backup.zip")
            restored.reconstruct("trees/1")
            assert restored.db.check().ok

    there, back = tmp_path / "copy.db", postgres.new_database()
    there, back = (back, there) if store._database.location.path else (there, back)
    store.db.copy(there)
    with Store(there) as first, Store(back) as second:
        first.db.copy(back)
        assert contents(first) == contents(second) == right

    with zipfile.ZipFile(tmp_path / "backup.zip") as archive:
        plain = list(map(json.loads, archive.read("networks.jsonl").splitlines()))
    assert plain[0] == {"name": "trees/1", "newick": "((a,b),c);"}


def test_a_backup_is_consistent_while_others_write(store, location, tmp_path):
    store.ingest(file(trees(20, 8, 0)), "c")
    with Store(location) as other:
        added = iter(range(1, 99))
        store.db.backup(
            tmp_path / "b.zip",
            progress=lambda *_: other.ingest(file(trees(2, 9, n := next(added)), f"f{n}"), "c"),
        )
    with Store(tmp_path / "r.db") as restored:
        restored.db.restore(tmp_path / "b.zip")
        assert restored.db.check().ok and restored.count("c") == 20 < store.count("c")


def test_a_damaged_archive_restores_nothing(store, tmp_path):
    with Store(tmp_path / "source.db") as source:
        source.ingest(file(trees(5, 5, 0)))
        source.db.backup(tmp_path / "b.zip")
    with (
        zipfile.ZipFile(tmp_path / "b.zip") as whole,
        zipfile.ZipFile(tmp_path / "cut.zip", "w") as cut,
    ):
        for name in whole.namelist():
            cut.writestr(name, b"" if name == "tables/record_chunk.jsonl" else whole.read(name))
    with pytest.raises(errors.InputError, match="record_chunk has 0 rows"):
        store.db.restore(tmp_path / "cut.zip")
    assert not store._database.exists()


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("UPDATE record SET triplets = 9 WHERE id = 1", "t/1: wrong triplets"),
        ("UPDATE record SET topology_id = 2 WHERE id = 1", "t/1: wrong digest"),
        ("UPDATE topology SET digest = 'x' WHERE id = 1", "t/1: wrong digest"),
        ("UPDATE topology SET banyan = NOT banyan WHERE id = 2", "t/2: wrong banyan"),
        ("UPDATE topology SET arcs = substr(arcs, 1, 7) WHERE id = 1", "t/1: wrong arcs"),
        ("UPDATE topology SET arcs = NULL", "t/1: wrong arcs"),
        ("UPDATE topology SET blocks = arcs WHERE id = 2", "t/2: wrong system"),
        ("UPDATE topology SET tips = 4 WHERE id = 2", "t/2: wrong tips"),
        ("UPDATE topology SET tip_set_id = 9", "t/1: wrong tips"),
        ("INSERT INTO topology_part SELECT id, 0, arcs FROM topology", "t/1: wrong arcs"),
        ("DELETE FROM taxon_set_part", "taxon set 1"),
        ("UPDATE taxon_set_part SET members = ' 1 2 x '", "taxon set 1"),
        ("UPDATE taxon_set_part SET width = 3", "taxon set 1"),
        ("UPDATE label_set SET data = substr(data, 1, 11)", "label set 1"),
        ("UPDATE taxon SET key = 'A' WHERE id = 1", "the taxon 'a'"),
        ("UPDATE taxon SET label = 'q' WHERE id = 1", "the taxon 'q'"),
        ("UPDATE record_tag SET number = 4", "the tag value '3'"),
        ("UPDATE arboreal_counter SET value = 0", "the counter of history"),
    ],
)
@pytest.mark.store_may_exist
def test_check_finds_and_repairs_damage_to_what_is_derived(store, sql, statement, named):
    store.ingest(file("((a,b),c);((a,c),b);((b,a),c);", "t"), tags={"n": 3})
    right = store.list(), store.nearest("t/2"), list(store.items())
    sql(statement)
    found = store.db.check()
    assert any(named in each.what for each in found.damage)
    assert not found.ok and all(each.repairable for each in found.damage)
    assert store.db.check(repair=True).repaired == found.damage and store.db.check().ok
    assert (store.list(), store.nearest("t/2"), list(store.items())) == right


def test_check_names_damage_that_cannot_be_repaired(lab, sql):
    lab.run("ingest", "-", input="((a,b),c);((a,c),b);")
    assert lab.json("db", "check")["ok"]
    sql("UPDATE record_chunk SET data = substr(data, 1, 9) WHERE record_id = 2")
    sql("DELETE FROM dataset_chunk")
    report = lab.run("db", "check", "--repair", status=1).stdout
    assert (
        "stdin/2: its content cannot be read" in report and "dataset 1 (stdin) is damaged" in report
    )
    assert "the record stdin/2 is damaged" in lab.run("export", "stdin/2", status=1).stderr


def test_eight_processes_ingest_overlapping_files_at_once(lab, store, sql):
    for n in range(8):
        (lab.folder / f"f{n}.nwk").write_text(trees(20, 6 + n // 2, 1))
    running = [
        lab.start("ingest", f"f{n}.nwk", f"f{(n + 1) % 8}.nwk", "-c", "all") for n in range(8)
    ]
    assert [process.wait() for process in running] == [0] * 8, [
        process.log() for process in running
    ]
    assert store.count("all") == store.count() == 160
    assert sql("SELECT count(*) FROM taxon") == [(9,)]
    assert sql("SELECT count(*) FROM topology") == [
        (len({record.digest for record in store.list()}),)
    ]
    assert store.db.check().ok


def test_an_ingest_that_is_killed_leaves_the_store_as_before(store, location, tmp_path):
    store.ingest(file("((a,b),c);"))
    before = store.list(), store.log(), store.taxa.list(), store.datasets.list()
    (path := tmp_path / "many.nwk").write_text(trees(50, 20, 1))
    ingest = f"store.ingest({str(path)!r}, 'c')"
    for moment in "INSERT INTO collection", "UPDATE history":  # after the records, and at the end
        kill_at(moment, location, ingest)
        eventually(lambda: not is_locked(location))
        assert (store.list(), store.log(), store.taxa.list(), store.datasets.list()) == before
    assert store.ingest(path, "c").added == 50 and store.db.check().ok


def test_a_full_disk_leaves_the_store_as_before(lab, store, location, sql, random):
    """SQLite's files may not grow past a size. PostgreSQL is made to raise its own disk_full."""
    store.ingest(file("((a,b),c);"))
    before = store.list(), store.log()
    (lab.folder / "many.nwk").write_text(trees(1000, 100, 1))
    most = (2**20,) * 2
    if "://" not in location:
        limited = lab.run(
            "ingest",
            "many.nwk",
            status=1,
            cold=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, most),
        )
    else:
        sql(
            "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$"
        )
        sql(
            "CREATE TRIGGER no_room AFTER INSERT ON topology FOR EACH ROW WHEN (NEW.id = 900) EXECUTE FUNCTION full_disk()"
        )
        limited = lab.run("ingest", "many.nwk", status=1)
    assert "is full" in limited.stderr and PASSWORD not in limited.stderr
    assert (store.list(), store.log()) == before and store.db.check().ok


def test_the_migrations_build_the_declared_schema(lab, store):
    subprocess.run([BIN / "alembic", "upgrade", "head"], cwd=ROOT, env=lab.env, check=True)
    with store._database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
    assert store.ingest(file("(a,b);")).added == 1 and store.db.upgrade().before == schema.REVISION


def test_a_store_that_a_write_creates_is_what_the_migrations_build(tmp_path):
    """Down to the check constraints and table options, which Alembic does not compare."""
    definitions = []
    for create in lambda store: store.db.upgrade(), lambda store: store.collections.create("c"):
        with Store(path := tmp_path / f"{len(definitions)}.db") as store:
            create(store)
        with closing(sqlite3.connect(path)) as connection:
            rows = connection.execute("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL")
            definitions.append(
                {
                    name: sorted(re.findall(r"[^,\s][^,\n]*", text.replace('"', "")))
                    for name, text in rows
                }
            )
    assert definitions[0] == definitions[1] and len(definitions[0]) > 30


NEXT_REVISION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "0999", "{head}"
def upgrade():
    with op.batch_alter_table("topology", recreate="always" if op.get_bind().dialect.name == "sqlite" else "auto") as batch:
        batch.add_column(sa.Column("later", sa.Text))
    {ending}
"""


def test_an_upgrade_is_backed_up_and_all_or_nothing(location, sql, tmp_path, monkeypatch):
    with Store(location) as store:
        store.ingest(file("((a,b),c);"))
        store.db.backup(tmp_path / "old.zip")
    head, scripts = schema.REVISION, shutil.copytree(ROOT / "migrations", tmp_path / "scripts")
    monkeypatch.setattr(migrating, "SCRIPTS", str(scripts))
    monkeypatch.setattr(schema, "REVISION", "0999")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    with Store(location) as store:
        with pytest.raises(errors.StoreTooOldError, match="db upgrade"):
            store.list()
        (scripts / "versions" / "next.py").write_text(
            NEXT_REVISION.format(head=head, ending="1 / 0")
        )
        with pytest.raises(ZeroDivisionError):
            store.db.upgrade()
        assert sql("SELECT * FROM alembic_version") == [(head,)] and len(
            sql("SELECT * FROM topology")[0]
        ) == len(schema.topology.c)
        (scripts / "versions" / "next.py").write_text(NEXT_REVISION.format(head=head, ending=""))
        done = store.db.upgrade()
        assert len(sql("SELECT * FROM topology")[0]) == len(schema.topology.c) + 1
        assert sql("SELECT count(*) FROM arc") == [(4,)] and store.db.check().ok
    with Store(tmp_path / "restored.db") as restored:
        restored.db.restore(tmp_path / "old.zip")
        assert restored.get("file") == parse("((a,b),c);")

    monkeypatch.undo()
    with Store(location) as store:
        for action in store.list, store.db.upgrade, lambda: store.add("x", parse("(a,b);")):
            with pytest.raises(errors.StoreTooNewError, match="upgrade arboreal-store"):
                action()
    if "://" not in location:
        with Store(done.backup) as saved:
            assert saved.count() == 1


def test_a_copy_has_the_revisions_the_tokens_and_what_an_undo_needs(store, tmp_path):
    store.ingest(file("((a,b),c);", "t"))
    store.replace("t", parse("(p,q);"))
    store.rename("t", "u")
    token = store.tokens.create("member").token
    store.db.backup(tmp_path / "backup.zip")
    store.db.copy(tmp_path / "copy.db")
    with Store(tmp_path / "copy.db") as copy, Store(tmp_path / "restored.db") as restored:
        restored.db.restore(tmp_path / "backup.zip")
        for upgraded in copy, restored:
            assert upgraded.tokens._caller(token).name == "member" and upgraded.log(
                "t"
            ) == store.log("u")
            upgraded.undo(3), upgraded.undo(2)
            assert (
                upgraded.get("t") == parse("((a,b),c);")
                and upgraded.get("t", revision=2).taxa[0] == "p"
            )

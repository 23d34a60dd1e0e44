"""Frozen versions under kills and damage, in backups, on the command line and over HTTP."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from killing import kill_at
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Store, errors, parse

TREES = "((a,b),(c,d));((a,c),(b,d));((a,b),(c,e));"


def exported(store):
    return arb.to_text(store.items(Filter(collection="p@v1")))


@pytest.fixture
def frozen(desk):
    with Store(desk.location) as store:
        store.ingest(file(TREES, "t"), "p")
        store.taxa.tag({"a": {"side": "left"}, "b": {"side": "left"}})
        store.attachments.add("t/1", file("ACGT", "locus"))
        store.collections.freeze("p", "v1")
        store.replace("t/1", parse("((a,d),(b,c));"))
        store.rename("t/1", "first")
        store.taxa.tag({"b": {"side": "right"}, "c": {"side": "left"}})
        store.attachments.remove("first", "locus")
        yield store


@pytest.mark.store_may_exist
@pytest.mark.parametrize("moment", ["INSERT INTO version_chunk", "UPDATE history"])
def test_a_kill_during_freezing_loses_nothing(store, location, moment):
    store.ingest(file(TREES, "t"), "p")
    before = store.list(), store.log()
    kill_at(moment, location, "store.collections.freeze('p', 'v1')")
    assert (store.list(), store.log()) == before and store.collections.versions() == []
    assert store.collections.freeze("p", "v1").records == 3 and store.db.check().ok


def test_a_change_while_the_checksums_are_taken_is_in_the_version(frozen, desk):
    def interfere(step, done):
        if not done:
            with Store(desk.location) as other:
                other.replace("t/2", parse("(x,y);"))

    frozen.collections.freeze("p", "v2", progress=interfere)
    assert frozen.at("p@v2").get("t/2").taxa == ("x", "y")


def test_the_snapshot_survives_a_kill_damage_and_rivals(frozen, desk, indexes):
    kill_at("INSERT INTO record_chunk", desk.location, "store.count('p@v1')")
    assert not list(indexes.glob("*.version"))

    def read(_):
        with Store(desk.location) as rival:
            return exported(rival)

    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(read, range(3))) == {TREES.replace(";", ";\n")}
    assert frozen.list("p@v1")[0].name == "t/1"
    (path,) = indexes.glob("*.version")
    path.write_bytes(path.read_bytes().replace(b"t/1", b"t/7"))
    assert frozen.list("p@v1")[0].name == "t/1"


@pytest.mark.parametrize("folder", ["", "store.db/below a file"])
def test_a_version_is_read_without_a_cache(frozen, desk, monkeypatch, folder):
    monkeypatch.setenv("ARBOREAL_INDEXES", folder and str(desk.folder / folder))
    assert exported(frozen) == TREES.replace(";", ";\n")


@pytest.mark.store_may_exist
@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM version_chunk WHERE position = 1",
        "DELETE FROM version_record WHERE record_id = 2",
        "UPDATE version_record SET revision = 2",
        "UPDATE version SET checksum = digest",
    ],
)
def test_damage_is_found_and_gives_no_answer(store, sql, damage):
    store.ingest(file(TREES, "t"), "p")
    store.collections.freeze("p", "v1")
    store.replace("t/1", parse("(a,b);"))
    sql(damage)
    (fault,) = store.db.check().damage
    assert "the version p@v1 is damaged" in fault.what
    with pytest.raises(errors.StoreDamagedError, match="p@v1"):
        store.count("p@v1")


@pytest.mark.parametrize("location", ["postgres"], indirect=True)
def test_a_backup_holds_the_versions(frozen, store, tmp_path):
    frozen.db.backup(tmp_path / "backup.zip")
    store.db.restore(tmp_path / "backup.zip")
    assert store.collections.versions() == frozen.collections.versions()
    assert store.list("p@v1") == frozen.list("p@v1") and exported(store) == exported(frozen)
    assert store.db.check().ok


def test_the_runs_of_a_version_are_its_files(desk, random):
    with Store(desk.location) as store:
        for run in "run1", "run2":
            trees = [arb.random_network(list("abcde"), seed=random) for _ in range(12)]
            store.ingest(file(arb.to_text(trees), run), "p")
        before = store.convergence("p")
        store.collections.freeze("p", "v1")
        store.remove(Filter(dataset=1))
        assert repr(store.convergence("p@v1")) == repr(before)


def test_commands_see_the_names_and_the_taxon_tags_of_the_version(frozen, desk):
    def out(command):
        return desk.run(*command.split()).stdout

    assert out("export -c p@v1 --match t/1 --only @side=left,d") == "((a,b),d);\n"
    assert "right" not in out("export -c p@v1 --format phyloxml")
    assert "right" in out("export -c p --format phyloxml")
    assert "t/3" in out("nearest t/1 -c p@v1 -k 1")
    assert out("attachments get t/1 locus --in p@v1") == "ACGT"
    out("draw t/1 -c p@v1 --colour-by side -o then.svg")
    assert "right" not in (desk.folder / "then.svg").read_text()


def test_the_plain_routes_and_the_jobs_of_a_daemon(frozen, desk):
    reader = {"Authorization": f"Bearer {frozen.tokens.create('reader', may='read').token}"}
    client = desk.daemon("--workers", 1).client

    def get(route, **params):
        answer = client.get(f"/v1/{route}", params=params, headers=reader)
        assert answer.status_code == 200, answer.text
        return answer

    new = {"collection": "p", "label": "v2"}
    assert client.post("/v1/versions", params=new, headers=reader).status_code == 403
    assert client.post("/v1/versions", params=new).status_code == 201
    assert client.post("/v1/versions", params=new).status_code == 409
    assert [version["name"] for version in get("versions").json()] == ["p@v1", "p@v2"]
    assert get("versions/diff", first="p@v1").json()[0]["after"] == "first"
    assert get("records", collection="p@v1").json()[0]["name"] == "t/1"
    assert get("records/t/1", version="p@v1").json()["revision"] == 1
    assert get("attachments/content", name="t/1", filename="locus", version="p@v1").text == "ACGT"
    assert "right" not in get("export", collection="p@v1", format="phyloxml").text
    pair = {"first": "t/1", "second": "t/3", "taxa": "shared"}
    assert client.post("/v1/distance?version=p@v1", json=pair).json()["distance"] == 0

    for query in "t/1", "first":
        job = frozen.jobs.wait(frozen.jobs.submit_nearest(query, where="p@v1").id)
        at_once = frozen.nearest(query, where="p@v1")
        assert [arb.Neighbour(**row) for row in job.result["neighbours"]] == at_once
    job = frozen.jobs.wait(frozen.jobs.submit_matrix("p@v1").id)
    assert job.result["rows"] == ["t/1", "t/2", "t/3"]

"""A frozen version goes into one file, and comes back from it in another store."""

import hashlib

import pytest
from bundles import CREDITS, answers, edited, study
from samples import file

from arboreal_store import Reading, Store, errors, parse


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    with Store(folder / "store.db") as store:
        study(store)
        store.bundle("paper@v1", folder / "study.zip", **CREDITS)
        yield store, folder / "study.zip"


def state(store):
    return store.list(), store.collections.list(), store.collections.versions(), store.taxa.list()


def test_a_restored_version_has_the_same_checksum_answers_and_bundle(store, original, tmp_path):
    source, bundle = original
    (frozen,) = source.collections.versions()
    store.add("mine", parse("((x,y),z);"))
    before = state(store)
    rehearsed = store.ingest(bundle, dry_run=True)
    assert state(store) == before

    result = store.ingest(bundle)
    assert result == rehearsed and (result.version, result.checksum) == (
        frozen.name,
        frozen.checksum,
    )
    assert answers(store) == answers(source) and store.db.check().ok
    written = store.bundle("paper@v1", tmp_path / "again.zip", **CREDITS)
    assert (tmp_path / "again.zip").read_bytes() == bundle.read_bytes()
    assert written.sha256 == hashlib.sha256(bundle.read_bytes()).hexdigest()
    # The collection that came back is the version too, if it is taken down afresh.
    assert store.collections.diff("paper@v1") == []
    assert [step.elsewhere for step in store.show("agreed").provenance] == [False, True]

    log = store.log()
    assert log[-1].action == "ingest" and "study.zip" in log[-1].summary
    assert store.ingest(bundle).unchanged == result.names and store.log() == log
    store.undo()
    assert state(store) == before
    assert store.ingest(bundle) == result and store.collections.diff("paper@v1") == []


def test_damage_a_clash_or_an_option_stores_nothing(store, original, tmp_path):
    _, bundle = original
    store.add("genes/2", parse("(x,y);"), "paper")

    def refused(error, cause, files=bundle, **options):
        before = state(store), store.log()
        with pytest.raises(error, match=cause):
            store.ingest(files, **options)
        assert (state(store), store.log()) == before

    refused(errors.ConflictError, "a collection named 'paper'")
    store.collections.freeze("paper", "v1")
    refused(errors.ConflictError, "another version named paper@v1")
    store.undo()
    store.collections.rename("paper", "mine")
    refused(errors.ConflictError, "names from the bundle: genes/2")
    store.rename("genes/2", "mine")

    damaged = edited(bundle, tmp_path / "damaged.zip", {"trees.nwk": b"(a,b);"})
    refused(errors.InputError, "trees.nwk does not have its checksum", damaged)
    refused(errors.InputError, "ingested by itself", [bundle, file("(a,b);")])
    for flag, options in {
        "--collection": {"collection": "c"},
        "--name": {"name": "n"},
        "--tag": {"tags": {"k": "v"}},
        "skip_bad": {"reading": Reading(skip_bad=True)},
    }.items():
        refused(errors.UsageError, flag, **options)
        with pytest.raises(errors.UsageError, match=flag):
            store.jobs.submit_ingest(bundle, **options)
    assert store.ingest(bundle).version == "paper@v1"

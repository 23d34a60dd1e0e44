"""Pivots, narrow streams and indexes on disk change no answer."""

import shutil
from contextlib import closing
from dataclasses import replace

import pytest
import samples

import arboreal_store as arb
from arboreal_store import Store
from arboreal_store.phylo.metrics.registry import COUNTING_NAMES
from arboreal_store.search import index, nearest, segment
from arboreal_store.store.indexes import index_cache as indexes
from arboreal_store.store.indexes import index_files, views


@pytest.fixture
def related(random, store, monkeypatch):
    """A small catalogue that is treated as a large one."""
    for module, name, value in (
        (index, "WORTH_COMPACTING", 500),
        (indexes, "WORTH_SAVING", 500),
        (segment, "_PIVOTS", 2),
        (nearest, "_FIRST_ROUND", 2),
        (nearest, "_AT_ONCE", 50),
        (views, "_SEGMENT", 150),
    ):
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(index, "_LARGEST_MERGED", 100)
    base = arb.random_network(12, seed=random)
    networks = [arb.random_neighbour(base, random.randint(0, 2), seed=random) for _ in range(280)]
    networks += [
        samples.arboreal(random, samples.labels(random, random.randint(2, 9), 13))
        for _ in range(25)
    ]
    random.shuffle(networks)
    store.ingest(samples.file(arb.to_text(networks)), "c")
    return networks


def scanned(location, monkeypatch, *arguments, **options):
    """From the store alone, with every member scored."""
    with monkeypatch.context() as plain, Store(location) as store:
        plain.setenv("ARBOREAL_INDEXES", "")
        plain.setattr(index, "WORTH_COMPACTING", 10**9)
        return store.nearest(*arguments, **options)


# The metrics differ only in what follows the SQL, so one does for PostgreSQL.
@pytest.mark.parametrize(
    ("location", "metric"),
    [*(("sqlite", name) for name in COUNTING_NAMES), ("postgres", "triplet")],
    indirect=["location"],
)
def test_every_mode_from_disk_is_a_plain_scan(
    random, related, store, location, monkeypatch, metric, caplog
):
    store.nearest("file/1", metric=metric)
    (view,) = store._indexes.views.values()
    assert view.index.parts[0][0].pivots
    for _ in range(25):
        query = random.choice(
            [
                f"file/{random.randint(1, 300)}",
                samples.arboreal(random, samples.labels(random, 12, 14)),
            ]
        )
        options = {
            "k": random.choice([None, 1, 3, 500]),
            "within": random.choice([None, None, 0, 30]),
            "within_normalized": random.choice([None, None, 0.2]),
            "taxa": random.choice(["all", "all", "shared"]),
            "min_shared": random.choice([None, 0, 7]),
            "farthest": random.random() < 0.3,
            "metric": metric,
        }
        caplog.clear()
        right, said = scanned(location, monkeypatch, query, **options), caplog.messages
        with monkeypatch.context() as cold, Store(location) as fresh:
            cold.setattr(views, "searchable", None)  # nothing may be loaded again
            for opened in fresh, store:
                caplog.clear()
                assert (opened.nearest(query, **options), caplog.messages) == (right, said)


def test_several_queries_are_answered_as_each_alone(related, store):
    queries = {"file/3": "file/3", "x": related[9], "y": related[5].system(), "z": "file/3"}
    right = [
        replace(hit, query=name)
        for name, query in queries.items()
        for hit in store.nearest(query, 4)
    ]
    assert store.nearest(queries, 4) == right and store.nearest([]) == []
    assert [hit.query for hit in store.nearest(["file/3", related[9]], 1)] == ["file/3", "query/2"]


def test_a_stale_file_follows_the_changes_of_others(random, related, store, location, monkeypatch):
    store.nearest(related[0], where="c")
    for step in range(8):
        store.remove([hit.name for hit in store.nearest(related[0], 3)])
        store.collections.remove("c", store.nearest(related[0], 1, where="c")[0].name)
        store.ingest(samples.file(arb.to_text(related[: 1 + 30 * (step % 2)]), f"more{step}"), "c")
        if step == 5:
            store.taxa.add_synonyms({"t1": "other"})
        with Store(location) as fresh:
            right = scanned(location, monkeypatch, related[0], 20, where="c")
            assert fresh.nearest(related[0], 20, where="c") == right
    assert store.db.check().ok


def test_damage_costs_only_time_and_is_found_by_a_check(random, related, store, location, indexes):
    right = store.nearest(related[0])
    (path,) = indexes.iterdir()
    sound = path.read_bytes()
    for at in 0, 35, 60, *random.sample(range(len(sound)), 5):
        for damaged in sound[:at], sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :]:
            path.unlink()
            path.write_bytes(damaged)
            with Store(location) as fresh:
                assert fresh.nearest(related[0]) == right
            assert path.read_bytes() == sound
    path.unlink()
    path.write_bytes(sound[:-1])
    assert "search index" in store.db.check().damage[0].what
    assert store.db.check(repair=True).ok and not path.exists()

    (((selection, _), view),) = store._indexes.views.items()
    view.index.parts[0][0].pivots.distances[0, 0] += 1
    index_files.save(path, selection, view)
    assert not store.db.check().ok

    shutil.rmtree(indexes)
    indexes.write_text("a file, where the folder should be")
    with Store(location) as fresh:
        assert fresh.nearest(related[0]) == right


def test_another_store_in_the_same_place_has_nothing_of_it(related, tmp_path):
    path = tmp_path / "again.db"
    for networks in related[:100], related[100:200]:
        path.unlink(missing_ok=True)
        with closing(Store(path)) as store:
            store.ingest(samples.file(arb.to_text(networks)))
            right = sorted(arb.distance(related[0], network).distance for network in networks)
            assert [hit.distance for hit in store.nearest(related[0], 99, min_shared=0)] == right[
                :99
            ]

"""Search equals a plain scan, whichever kernel answers."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import astuple

import literal
import numpy as np
import psycopg
import pytest
import samples

import arboreal_store as arb
from arboreal_store import Filter, Store, distance, parse
from arboreal_store.phylo.kernels.triplets import block_dictionary
from arboreal_store.phylo.metrics.registry import COUNTING_NAMES, metric_named
from arboreal_store.search import matrix, nearest
from arboreal_store.store.loading import searches

pytestmark = pytest.mark.store_may_exist


def catalogue(random):
    """Related networks, which get a dictionary, among all sorts that do not."""
    taxa = samples.labels(random, 9, 12)
    bases = [arb.random_network(taxa, roots, seed=random) for roots in (1, 3)]
    networks = [arb.random_neighbour(random.choice(bases), 1, seed=random) for _ in range(70)]
    for _ in range(70):
        own_taxa = samples.labels(random, random.randint(2, 10), 12)
        networks.append(
            samples.cyclic(random, own_taxa, 2)
            if random.random() < 0.3
            else samples.arboreal(random, own_taxa)
        )
    random.shuffle(networks)
    return {f"all/{n}": network for n, network in enumerate(networks, 1)}


def stored(store, networks, name="all", collection=None):
    store.ingest(samples.file(arb.to_text(list(networks))), collection, name=name)


def scan(networks, query, own_name, k=None, taxa="all", metric="triplet", **bounds):
    least = bounds.get("min_shared")
    least = least if least is not None else 2 if taxa == "all" else len(query.taxa) / 2
    within, share = bounds.get("within"), bounds.get("within_normalized")
    found = [
        (name, d.distance, d.normalized, d.common_taxa)
        for name, other in networks.items()
        if name != own_name and (other.arboreal or metric_named(metric).takes_cycles)
        if (d := distance(query, other, taxa, metric=metric)).common_taxa >= least
        if within is None or d.distance <= within
        if share is None or (d.normalized is not None and d.normalized <= share)
    ]
    sign, column = -1 if bounds.get("farthest") else 1, 1 if taxa == "all" else 2
    found.sort(key=lambda row: 2 if row[column] is None else sign * row[column])
    return found[: k or (10 if within is None and share is None else None)]


def answer(neighbours):
    return [astuple(each)[1:5] for each in neighbours]


# The metrics differ only in what follows the SQL, so one of each kind does for PostgreSQL.
each_metric = pytest.mark.parametrize(
    ("location", "metric"),
    [*(("sqlite", name) for name in COUNTING_NAMES), ("postgres", "triplet"), ("postgres", "rf")],
    indirect=["location"],
)


@each_metric
def test_nearest_in_every_mode(random, store, monkeypatch, metric):
    monkeypatch.setattr(nearest, "_FIRST_ROUND", 2)  # so that bounds prune in a small catalogue
    networks = catalogue(random)
    stored(store, networks.values())
    make = samples.subject if metric == "triplet" else samples.arboreal
    usable = [
        name for name, x in networks.items() if x.arboreal or metric_named(metric).takes_cycles
    ]
    for _ in range(60):
        name = random.choice([None, random.choice(usable)])
        query = (
            networks[name]
            if name
            else make(random, samples.labels(random, random.randint(3, 10), 14))
        )
        options = {
            "metric": metric,
            "farthest": random.random() < 0.3,
            "within_normalized": random.choice([None, None, None, 0.5]),
            "k": random.choice([None, 1, 3, 500]),
            "within": random.choice([None, None, 0, 30]),
            "taxa": random.choice(["all", "shared"]),
            "min_shared": random.choice([None, None, 0, 6]),
        }
        where, among = random.choice(
            [
                (None, networks),
                (Filter(leaves="..8"), {n: x for n, x in networks.items() if len(x.taxa) <= 8}),
                (Filter(classes="arboreal"), {n: x for n, x in networks.items() if x.arboreal}),
            ]
        )
        assert answer(store.nearest(name or query, where=where, **options)) == scan(
            among, query, name, **options
        )


def test_contains_agrees_between_list_and_search(random, store):
    networks = catalogue(random)
    stored(store, networks.values())
    for source in random.sample(list(networks.values()), 12):
        for each in random.sample(list(source.system()), min(2, len(source.system()))):
            where = Filter(contains=str(each))
            right = [name for name, network in networks.items() if each in network.system()]
            assert [record.name for record in store.list(where)] == right
            assert [record.name for record in store.list(where, limit=2, offset=1)] == right[1:3]
            assert store.matrix(where).rows == right
            assert {hit.name for hit in store.nearest(source, 999, where=where)} == set(right)


def test_clades_and_splits_follow_the_definitions(random, store):
    networks = catalogue(random)
    stored(store, networks.values())
    trees = {name: x for name, x in networks.items() if x.arboreal}
    sides = {
        name: {side for split in literal.splits(x) for side in split} for name, x in trees.items()
    }
    clusters = {name: literal.clusters(x) for name, x in networks.items()}
    for _ in range(40):
        field, sets = random.choice([("clade", clusters), ("split", sides)])
        taxa = random.choice(sorted(map(sorted, sets[random.choice(list(trees))])))
        ignoring, verdicts = random.random() < 0.5, {}
        for name in sets:
            own_taxa = set(networks[name].taxa)
            asked = frozenset(own_taxa.intersection(taxa) if ignoring else taxa)
            if not ignoring or (len(asked) > 1 and len(own_taxa - asked) > (field == "split")):
                verdicts[name] = asked in sets[name]
        for wanted, prefix in (True, ""), (False, "not_"):
            where = Filter(**{prefix + field: taxa}, ignore_missing=ignoring)
            right = [name for name, verdict in verdicts.items() if verdict == wanted]
            assert [record.name for record in store.list(where)] == right
            assert {
                x.name for x in store.nearest(trees[min(trees)], 999, where=where, min_shared=0)
            } == set(right)


def test_a_search_says_what_a_metric_leaves_out_and_when_the_root_matters(store, caplog):
    store.ingest(samples.file("(a,b,(c,d));((a,b),(c,d));((a,c),(b,d));((a,(b)#H1),(#H1,c),d);"))
    caplog.clear()
    assert [hit.distance for hit in store.nearest("file/1", metric="quartet")] == [0, 2]
    assert len(caplog.messages) == 1 and "left out 1 record (file/4) with cycles" in caplog.text
    for ask in (
        lambda: store.nearest("file/1"),
        store.matrix,
        lambda: store.distance("file/2", "file/1"),
    ):
        caplog.clear()
        ask()
        (note,) = caplog.messages
        assert "--metric quartet" in note and "--root-like" in note
    assert store.duplicates(by="splits") == [["file/1", "file/2"]] and store.duplicates() == []


@each_metric
@pytest.mark.parametrize("taxa", ["all", "shared"])
def test_matrix(random, store, taxa, metric, monkeypatch):
    monkeypatch.setattr(matrix, "_TILE_CELLS", 1000)
    networks = [
        x for x in catalogue(random).values() if x.arboreal or metric_named(metric).takes_cycles
    ]
    stored(store, networks, collection="all")
    stored(store, networks[:10], "some", "some")
    right = [[distance(a, b, taxa, metric=metric) for b in networks] for a in networks[:10]]
    found = store.matrix("some", "all", taxa=taxa, metric=metric)
    assert found.distances.tolist() == [[d.distance for d in row] for row in right]
    shares = store.matrix("all", taxa=taxa, normalized=True, metric=metric).distances
    np.testing.assert_array_equal(
        shares[:10], np.array([[d.normalized for d in row] for row in right], float)
    )
    np.testing.assert_array_equal(shares, shares.T)


def test_wide_bit_sets_and_a_dictionary_that_must_grow(random, store, monkeypatch):
    monkeypatch.setattr(block_dictionary, "_FIRST_ROOM", 1024)
    base = arb.random_network(150, 3, seed=random)
    networks = {f"all/{n}": arb.random_neighbour(base, 8, seed=random) for n in range(1, 121)}
    stored(store, networks.values())
    other = samples.arboreal(random, [f"t{n}" for n in range(40, 200)])
    for query in (
        base,
        other,
        samples.noisy(random, arb.random_network(30, seed=random), 0.1),
        base.system(),
    ):
        assert answer(store.nearest(query, 120)) == scan(networks, query, None, 120)
    (view,) = store._indexes.views.values()
    ((_, built),), walked = view.index.parts[0][0].plan(0)
    assert built.distinct > 1024 and not len(walked)


def test_changes_by_another_process_are_seen_at_once(random, store, location):
    networks = dict(list(catalogue(random).items())[:60])
    stored(store, networks.values(), collection="c")
    live, members, query = set(networks), set(networks), parse("(((t1,t2),t3),(t4,t5));")
    with Store(location) as other:
        for step in range(60):
            name = random.choice(list(networks))
            if step % 3 == 0:
                networks[name := f"new{step}"] = samples.arboreal(
                    random, samples.labels(random, 7, 12)
                )
                other.add(name, networks[name], "c")
                live, members = live | {name}, members | {name}
            elif name not in live:
                live.add(name)
                other.trash.restore(name)
            elif step % 3 == 1:
                live.remove(name)
                other.remove(name)
                if step % 2:
                    other.trash.purge(name)
                    del networks[name]
            else:
                (other.collections.remove if name in members else other.collections.add)("c", name)
                members ^= {name}
            for where, names in (None, live), ("c", live & members):
                among = {name: x for name, x in networks.items() if name in names}
                assert answer(store.nearest(query, 999, where=where)) == scan(
                    among, query, None, 999
                )


def test_a_small_change_loads_only_what_changed(random, store):
    stored(store, catalogue(random).values())
    store.nearest("all/1")
    (before,) = store._indexes.views.values()
    store.add("one", parse("((t1,t2),t3);"))
    store.remove("all/2")
    store.nearest("all/1")
    (after,) = store._indexes.views.values()
    assert after.index.parts[0][0] is before.index.parts[0][0]
    assert [int(alive.sum()) for _, alive in after.index.parts] == [139, 1]


def test_a_network_too_large_to_derive_is_stored_and_left_out(store, caplog):
    wide = ",".join(f"t{n}" for n in range(800))
    result = store.ingest(samples.file(f"((t900,(t901)#H1),(#H1,t902),{wide});\n((t1,t2),t3);"))
    assert "searches leave them out" in result.warnings[-1]
    assert (store.show("file/1").triplets, store.show("file/1").leaves) == (None, 803)
    caplog.clear()
    assert [hit.name for hit in store.nearest(parse("((t1,t3),t2);"))] == ["file/2"]
    assert store.matrix().rows == ["file/2"]
    assert caplog.text.count("left out 1 record (file/1)") == 2
    with pytest.raises(arb.errors.LimitError, match="too large"):
        store.distance("file/1", "file/2")
    assert store.db.check().ok


def test_a_query_sees_its_own_state_while_another_thread_moves_the_index_on(store, monkeypatch):
    store.add("far", parse("((a,c),b);"))
    query, question = parse("((a,b),c);"), searches.nearest_queries
    store.nearest(query)
    store.tag("far", {"k": 1})

    def overtake():
        store.add("near", query)
        return store.nearest(query, 1)

    def overtaken(*arguments):
        monkeypatch.undo()
        asked = question(*arguments)  # by now its transaction has begun
        with ThreadPoolExecutor() as pool:
            assert pool.submit(overtake).result()[0].name == "near"
        return asked

    monkeypatch.setattr(searches, "nearest_queries", overtaken)
    assert [store.nearest(query, 1)[0].name for _ in range(2)] == ["far", "near"]


def test_the_index_notices_that_a_backup_has_replaced_the_store(postgres, tmp_path):
    query = parse("((a,b),c);")
    with Store(url := postgres.new_database()) as store:
        store.add("first", parse("((a,c),b);"))
        store.db.backup(tmp_path / "b.zip")
        store.add("lost", query)
        assert store.nearest(query, 1)[0].name == "lost"
        with psycopg.connect(url) as connection:
            connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        with Store(url) as other:
            other.db.restore(tmp_path / "b.zip")
            other.add("later", parse("((b,c),a);"))
        assert [hit.distance for hit in store.nearest(query)] == [2, 2]


@pytest.mark.parametrize(
    ("column", "text"), [("arcs", samples.FIGURE_5), ("blocks", "((1,(2)#H1),((#H1,3),4));")]
)
def test_a_damaged_system_gives_an_error_and_no_crash(tmp_path, column, text):
    with Store(path := tmp_path / "s.db") as store:
        store.add("x", parse(text))
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        (sound,) = connection.execute(f"SELECT {column} FROM topology").fetchone()
        unread = (2, *range(5, len(sound), 3)) if column == "arcs" else ()  # a 0, and positions
        for at in set(range(len(sound))).difference(unread):
            damaged = sound[:at] + b"\xc8" + sound[at + 1 :] if at != 3 else sound[:-1]
            connection.execute(f"UPDATE topology SET {column} = ?", [damaged])
            with Store(path) as store, pytest.raises(arb.errors.StoreDamagedError):
                store.nearest(parse("((1,2),3);"))


def test_the_estimate_of_work_knows_that_many_roots_cost_more(location):
    with arb.Store(location, max_steps=6e7) as store:
        for name, roots in ("tree", 1), ("other", 1), ("many", 300):
            store.add(name, arb.random_network(6000, roots, seed=len(name)), name)
        assert store.distance("tree", "other").distance > 0
        assert len(store.nearest("tree", where="other")) == 1
        for ask in (
            lambda: store.distance("tree", "many"),
            lambda: store.nearest("tree", where="many"),
            lambda: store.nearest("many", where="tree"),
        ):
            with pytest.raises(arb.errors.TooMuchWorkError):
                ask()

"""The distances that use lengths, on both databases and through a daemon."""

import pytest
import samples

import arboreal_store as arb
from arboreal_store.errors import InputError

pytestmark = pytest.mark.store_may_exist

TREES = "((a:1,b:1):1,c:1); ((a:1.5,b:1):1,c:1); ((a,b),c); ((a:3,b:1):1,c:1);"
BY_LENGTHS = {"metric": "weighted-rf"}


def test_records_with_one_topology_differ_by_their_current_lengths(store, caplog):
    store.ingest(samples.file(TREES), "trees", name="t")

    def neighbours():
        return [(each.name, each.distance) for each in store.nearest("t/1", **BY_LENGTHS)]

    assert store.distance("t/1", "t/2", **BY_LENGTHS).distance == 0.5
    assert store.explain("t/1", "t/2", **BY_LENGTHS).lengths[0].second == 1.5
    assert type(store.distance("t/1", "t/2", metric="rf").distance) is int
    assert neighbours() == [("t/2", 0.5), ("t/4", 2)]
    assert "left out 1 record (t/3) without branch lengths" in caplog.text
    with pytest.raises(InputError, match="t/3 is a record without branch lengths"):
        store.distance("t/1", "t/3", **BY_LENGTHS)

    store.replace("t/2", arb.parse("((a:9,b:1):1,c:1);"))
    assert neighbours() == [("t/4", 2), ("t/2", 8)]
    matrix = store.matrix("trees", **BY_LENGTHS)
    assert matrix.rows == ["t/1", "t/2", "t/4"]
    assert matrix.distances.tolist() == [[0, 8, 2], [8, 0, 6], [2, 6, 0]]
    assert store.outliers("trees", **BY_LENGTHS)[0].name == "t/2"


def test_routes_and_jobs_keep_the_fractions(desk):
    client = desk.daemon("--workers", 1).client
    client.post("/v1/ingest", params={"filename": "t.nwk"}, content=TREES)
    pair = {"first": "t/1", "second": {"text": "(a:1.5,b:1,c:2);"}, "explain": True}
    answer = client.post("/v1/distance", json=pair | BY_LENGTHS).json()
    assert (answer["distance"], answer["explanation"]["taxa"]) == (0.5, {"a": 0.5})
    assert '"distance":0,' in client.post("/v1/distance", json=pair | {"metric": "rf"}).text
    near = client.post("/v1/nearest", json={"query": "t/1", "within": 0.75} | BY_LENGTHS)
    assert near.headers["content-type"] == "application/vnd.arboreal.lengths+json"
    assert [row["distance"] for row in near.json()] == [0.5]

    with arb.Store(desk.location) as store:
        jobs = store.jobs
        search = jobs.submit_nearest("t/1", within=0.75, **BY_LENGTHS)
        assert [row["distance"] for row in jobs.wait(search.id).result["neighbours"]] == [0.5]
        distance = jobs.submit_distance("t/1", "t/2", explain=True, **BY_LENGTHS)
        assert jobs.wait(distance.id).result["explanation"]["lengths"][0]["second"] == 1.5
        assert "0.5 in the units" in desk.run("jobs", "wait", distance.id).stdout
        outliers = jobs.submit_outliers(**BY_LENGTHS)
        assert jobs.wait(outliers.id).result["rows"][0]["name"] == "t/4"
    matrix = client.post("/v1/jobs", json={"kind": "matrix"} | BY_LENGTHS).json()["id"]
    assert desk.json("jobs", "wait", matrix)["distances"][0] == [0, 0.5, 2]

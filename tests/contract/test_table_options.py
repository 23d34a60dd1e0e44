"""Tables' options, pairs that were never compared, and missing tag values, in every store."""

import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import errors
from arboreal_store.api.remote import wire

MATRIX = "0\t1\t4\n1\t0\t5\n4\t5\t0\n"
PAIRS = "x,y,ani,aai\na,b,99,90\na,c,96,80\nb,c,95,70\n"
SEARCH = "q\tr\t99\t9\t9\nq\ts\t98\t9\t9\np\tr\t97\t9\t9\n"


def test_columns_and_names_reach_the_store(store, tmp_path):
    (names := tmp_path / "m.id").write_text("F\tc\nF\tb\nF\ta\n")
    reading = arb.Reading(names=str(names))
    names.unlink()
    store.ingest(file(MATRIX, "m"), reading=reading)
    assert store.get("m").distances[0].tolist() == [0, 5, 4]
    assert store.show("m").provenance[0].options == {"names": ["c", "b", "a"]}
    store.ingest(file(PAIRS, "p"), reading=arb.Reading(columns="x,y,aai"))
    assert store.get("p").distances[0].tolist() == [0, 0.1, 0.2]


def test_a_pair_stays_never_compared(store):
    store.ingest(file(SEARCH, "search"))
    store.taxa.add_synonyms({"p": "z"})
    store.add("copy", store.get("search"))
    for name in "search", "copy":
        table = store.get(name)
        pairs = [table.taxa[x] + table.taxa[y] for x, y in np.argwhere(np.triu(table.uncompared))]
        assert pairs == ["qz", "rs"]
    for work in store.reconstruct, store.sweep:
        with pytest.raises(errors.ArborealError, match="never compared"):
            work("search")
    assert store.db.check().ok


def test_nan_and_its_kin_are_no_tag_values(store):
    nothing = [float("nan"), np.float32("nan"), pd.NA, pd.NaT, np.datetime64("NaT"), Decimal("nan")]
    tags = {f"key{at}": value for at, value in enumerate(nothing)} | {"text": "NaN", "zero": 0}
    store.ingest(file("(a,b);", "t"), tags=tags)
    assert store.show("t").tags == {"text": "NaN", "zero": "0"}
    store.tag("t", tags | {"zero": pd.NA})
    assert store.show("t").tags == {"text": "NaN"}


@pytest.mark.parametrize("way", ["sqlite"])
def test_over_http_no_request_names_a_path(lab):
    (secret := lab.folder / "names").write_text("a\nb\nc\n")
    client = lab.daemon().client

    def ingest(name, text, **options):
        return client.post("/v1/ingest", params={"name": name, **options}, content=text)

    def taxa(name):
        return arb.parse(client.get("/v1/export", params={"record": name}).text).taxa

    ingest("listed", MATRIX, names=["x", "y", "z"]).raise_for_status()
    ingest("text", MATRIX, names="F\tu\nF\tv\nF\tw\n").raise_for_status()
    job = ingest("queued", MATRIX, names=["k", "l", "m"], background=True).json()
    assert client.get(f"/v1/jobs/{job['id']}", params={"wait": 60}).json()["state"] == "succeeded"
    ingest("pairs", PAIRS, columns="x,y,aai").raise_for_status()
    found = ["".join(taxa(name)) for name in ("listed", "text", "queued", "pairs")]
    assert found == ["xyz", "uvw", "klm", "abc"]
    assert "--names gives 1 " in ingest("path", MATRIX, names=str(secret)).text
    with pytest.raises(errors.UsageError, match="no request can name a path"):
        wire.Decoder(strict=True)({"$": "Reading", "names": str(secret)})


def test_json_with_nan_for_a_tag_sets_none(store):
    document = json.loads(arb.to_text(arb.parse("(a,b);"), "json"))
    document["records"][0] |= {"name": "t", "tags": {"year": float("nan"), "host": "cat"}}
    store.ingest(file(json.dumps(document)), keep_names=True)
    assert store.show("t").tags == {"host": "cat"}

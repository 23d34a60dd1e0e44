"""The keys and the arguments of calls, and what a backup shows of the tokens."""

import inspect
import json
import zipfile
from contextlib import closing

import pytest
from processes import READ_TOKEN, Lab
from samples import file

import arboreal_store as arb
from arboreal_store import Store

TREES = "((a,b),c);((a,c),b);"


def call(client, method, arguments, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    answer = client.post(f"/v1/call/{method}", content=json.dumps(arguments), headers=headers)
    return json.loads(answer.text.splitlines()[-1])


def test_a_key_stands_for_one_request_of_one_token(lab, store, sql):
    store.ingest(file(TREES, "t"))
    client = lab.daemon("--workers", 0).client
    renaming, renamed = {"pattern": "*", "new": "*+"}, {"t/1": "t/1+", "t/2": "t/2+"}
    assert call(client, "rename_all", renaming, Idempotency_Key="k") == {"result": renamed}
    moved = {"Idempotency_Key": "k", "X_Forwarded_For": "192.0.2.7"}
    for same in {"new": "*+", "pattern": "*"}, {"*": ["*", "*+"]}:
        assert call(client, "rename_all", same, **moved) == {"result": renamed}
    for method, other in ("rename_all", {"pattern": "*", "new": "*-"}), ("count", {}):
        refusal = call(client, method, other, Idempotency_Key="k")
        assert refusal["types"][0] == "ConflictError" and "already used" in refusal["error"]
    reader = {"Idempotency_Key": "k", "Authorization": f"Bearer {READ_TOKEN}"}
    assert call(client, "count", {}, **reader) == {"result": 2}

    def upload(method, tree):
        arguments = {"files": {"$": "file", "name": method, "number": 0}}
        body = json.dumps({"arguments": arguments, "files": [len(tree)]}) + "\n" + tree
        headers = {"Content-Type": "application/x-arboreal-call"}
        headers["Idempotency-Key"] = method.replace(".", "-")
        return client.post(f"/v1/call/{method}", content=body, headers=headers).text

    for method in "ingest", "jobs.submit_ingest":
        assert '"result"' in upload(method, "(a,b);") and '"result"' in upload(method, "(a,b);")
        assert "already used" in upload(method, "(a,c);")
    assert (store.count(), len(store.jobs.list())) == (3, 1)

    # As release 1.1 left it: under the client's address, and without a digest.
    sql("DELETE FROM request WHERE key <> 'http:full k'")
    sql("UPDATE request SET key = 'http:127.0.0.1 k'")
    assert call(client, "rename_all", renaming, Idempotency_Key="k") == {"result": renamed}
    assert "t/1+" in store

    answer = client.post("/v1/ingest", content="(x,y);", headers={"Idempotency-Key": "k"})
    assert "Idempotency-Key has no effect" in answer.headers["arboreal-warning"]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calls")
    with closing(Lab(folder, str(folder / "store.db"))) as lab:
        lab.run("ingest", "-", "--name", "t", input=TREES)
        yield lab.daemon("--workers", 0).client


def served_methods():
    store = Store("unused.db")
    parts = {"": store} | {f"{name}.": part for name, part in vars(store).items() if name[0] != "_"}
    for prefix, part in parts.items():
        for name, _ in inspect.getmembers(type(part), inspect.isfunction):
            on_the_server = prefix == "tokens." or (prefix == "db." and name != "check")
            on_the_client = prefix + name in ("at", "bundle", "attachments.save")
            if name[0] != "_" and not on_the_server and not on_the_client:
                yield prefix + name, inspect.signature(getattr(part, name)).parameters


def test_every_argument_of_every_method_is_named_when_its_type_is_wrong(client):
    sent_file = {"$": "file", "name": "x", "text": TREES}
    right = {"id": 1, "values": {}, "tags": {}, "synonyms": {}, "reading": {}}
    right |= dict.fromkeys(("files", "content", "path"), sent_file)
    right["subject"] = {"$": "Network", "graph": {"labels": ["", "a", "b"], "tails": [0, 0], "heads": [1, 2]}}  # fmt: skip
    tried = 0
    for method, parameters in served_methods():
        needed = [name for name, each in parameters.items() if each.default is each.empty]
        arguments = {name: right.get(name, "t/1") for name in needed}
        for name in parameters.keys() - {"progress", "confirm"}:
            answer = call(client, method, arguments | {name: [[1]]})
            assert answer["types"] == ["TypeError"], (method, name, answer)
            assert answer["error"].startswith((f"{name} must be ", f"{name} has the wrong type"))
            tried += 1
    assert tried > 200


@pytest.mark.parametrize(
    ("method", "arguments", "expected"),
    [
        ("matrix", {"metric": ["rf"]}, "'rooted-rf', 'weighted-rf', or 'branch-score', and not a list of str"),
        ("remove", {"which": "t/1", "dry_run": "false"}, "dry_run must be true or false, and not str"),
        ("nearest", {"query": "t/1", "k": 2.5}, "k must be a whole number or null, and not 2.5"),
        ("count", {"where": {"tags": [1]}}, "in where, tags must be a list in which each item is text"),
        ("count", {"where": {"colection": "c"}}, "no field 'colection'; did you mean 'collection'?"),
        ("get", {"name": "t/1", "reading": {"thin": "2"}}, "in reading, thin must be a whole number"),
        ("count", {"wher": "c"}, "count has no argument 'wher'; did you mean 'where'?"),
        ("count", [], "must be a JSON object"),
        ("log", {"limit": -1}, "limit is a count"),
        ("log", {"limit": float("inf")}, "limit must be a whole number or null, and not inf"),
        ("jobs.wait", {"id": 1, "timeout": float("nan")}, "timeout must be a number, and not NaN"),
        ("nearest", {"query": "t/1", "*max_steps": float("nan")}, "max_steps must be a number"),
    ],
)  # fmt: skip
def test_a_wrong_argument_is_told_what_it_needs(client, method, arguments, expected):
    assert expected in call(client, method, arguments)["error"]


def test_what_python_lets_pass_is_let_pass(client):
    numbered = {"$": "dict", "items": [[7, "t/1"]]}
    assert call(client, "nearest", {"query": numbered})["result"][0]["query"] == 7
    assert len(call(client, "list", {"limit": 1.0})["result"]) == 1


def test_only_a_token_that_may_purge_gets_the_hashes(lab, store, sql, tmp_path, caplog):
    store.ingest(file(TREES, "t"))
    tokens = {may: store.tokens.create(may, may=may).token for may in ("read", "write", "purge")}
    hashes = [digest.encode() for (digest,) in sql("SELECT sha256 FROM token")]
    url = lab.daemon("--workers", 0).url
    for may, token in tokens.items():
        caplog.clear()
        Store(url, token=token).db.backup(path := tmp_path / f"{may}.zip")
        with zipfile.ZipFile(path) as archive:
            contents = b"".join(map(archive.read, archive.namelist()))
        assert [digest in contents for digest in hashes] == [may == "purge"] * 3
        assert ("tokens (3) were left out" in caplog.text) == (may != "purge")

    Store(url, token=tokens["read"]).db.copy(tmp_path / "copy.db")
    assert "the new store has no tokens" in caplog.text
    with Store(tmp_path / "copy.db") as copy:
        assert copy.tokens.list() == [] and copy.db.check().ok
        assert copy.get("t/1") == arb.parse("((a,b),c);")

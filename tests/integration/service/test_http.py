import gzip
import re
import stat
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import samples
from processes import READ_TOKEN, eventually
from samples import file

import arboreal_store as arb
from arboreal_store import parse
from arboreal_store.store.database.history import changing

TREES = "((a,b),c);\n((a,c),b);\n((a,b),(c,d));\n"


def finished(client, answer):
    assert answer.status_code == 202
    job = client.get(answer.headers["location"], params={"wait": 60}).json()
    assert job["state"] == "succeeded", job
    return client.get(f"/v1/jobs/{job['id']}/result")


def test_every_route_refuses_a_missing_or_wrong_token(desk):
    daemon = desk.daemon("--workers", 0)
    paths = daemon.client.get("/v1/openapi.json").json()["paths"]
    routes = [(method, re.sub("{.*}", "1", path)) for path in paths for method in paths[path]]
    assert len(routes) == 24 and daemon.url.startswith("http://127.0.0.1:")
    with httpx.Client(base_url=daemon.url, trust_env=False) as client:
        for method, path in [*routes, ("get", "/v1/openapi.json"), ("get", "/nowhere")]:
            for header in None, "Bearer wrong", "Bearer", "Basic full-token", "Bearer full-toke":
                answer = client.request(
                    method, path, headers={"Authorization": header} if header else {}
                )
                assert answer.status_code == (200 if path == "/health" else 401), (path, header)
            reading = client.request(
                method, path, headers={"Authorization": f"Bearer {READ_TOKEN}"}
            )
            writes = method != "get" and path not in ("/v1/distance", "/v1/nearest", "/v1/call/1")
            assert (reading.status_code == 403) == writes and reading.status_code != 401


def test_the_json_and_the_errors_are_the_command_lines(lab):
    client = lab.daemon().client
    query = {"filename": "../../t.nwk", "collection": "c", "tags": "year=2020"}
    upload = client.post("/v1/ingest", params=query, content=TREES)
    assert (upload.status_code, upload.json()["names"]) == (201, ["t/1", "t/2", "t/3"])
    lab.run("ingest", "-", "--name", "late", input="ab|c")
    for answer, command in (
        (client.get("/v1/records"), "list"),
        (
            client.get("/v1/records?tags=year>5&leaves=3&limit=1&offset=1"),
            "list --tag year>5 --leaves 3 --limit 1 --offset 1",
        ),
        (client.get("/v1/records/t/2"), "show t/2"),
        (client.get("/v1/collections"), "collections list"),
        (client.get("/v1/export?collection=c&format=json"), "export -c c"),
        (client.post("/v1/distance", json={"first": "t/1", "second": "t/3"}), "distance t/1 t/3"),
        (
            client.post(
                "/v1/distance",
                json={"first": "t/1", "second": {"text": "((a,c),b);"}, "explain": True},
            ),
            "distance t/1 t/2 --explain",
        ),
        (
            client.post("/v1/nearest", json={"query": "late", "where": {"leaves": 3}}),
            "nearest late --leaves 3",
        ),
    ):
        assert answer.json() == lab.json(*command.split())
    assert client.get("/v1/export?record=t/1&format=system").text == "a b | c\n"
    (lab.folder / "taxa.csv").write_text("taxon,order\na,Primates\n")
    lab.run("taxa", "tag", "taxa.csv")
    nexml = client.get("/v1/export?collection=c&format=nexml").text
    assert "Primates" in nexml
    assert nexml == lab.run("export", "-c", "c", "--format", "nexml").stdout
    assert (
        "cannot hold the names" in client.get("/v1/export?collection=c").headers["arboreal-warning"]
    )

    (lab.folder / "t").write_text("(a,a);")
    for answer, status, command, exit in (
        (client.get("/v1/records/t/9"), 404, "show store:t/9", 1),
        (client.post("/v1/ingest?filename=t", content="(a,a);"), 422, "ingest t", 1),
        (client.get("/v1/records?leaves=x"), 400, "list --leaves x", 2),
        (client.get("/v1/export?record=late&format=dot"), 400, "export late --format dot", 2),
        (client.post("/v1/jobs/7/cancel"), 404, "jobs cancel 7", 1),
    ):
        assert answer.status_code == status
        assert f"error: {answer.json()['error']}\n" == lab.run(*command.split(), status=exit).stderr
    assert client.post("/v1/ingest?filename=late", content="(x,y);").status_code == 409
    for body in (
        {"query": "t/1", "kk": 1},
        {"query": "t/1", "where": {"colection": "c"}},
        {"query": "t/1", "where": {"leaves": "x"}},
    ):
        assert client.post("/v1/nearest", json=body).status_code == 400
    for name in "a%00b", "%ff", "x" * 3000:
        assert 400 <= client.get(f"/v1/records/{name}").status_code < 500
    broken = '{"kind": "matrix", "where": {"contains": ["a b | c # \\ud800"]}}'
    assert (
        client.post(
            "/v1/jobs", content=broken, headers={"Content-Type": "application/json"}
        ).status_code
        == 422
    )
    assert client.post("/v1/ingest?encoding=%00", content=TREES).status_code == 400
    assert client.get("/v1/export?record=t/1&collection=c").status_code == 400
    assert lab.json("log")[0]["made_by"] == "http:127.0.0.1"
    metrics = client.get("/metrics").text
    assert "arboreal_records 4.0" in metrics and '/records/{name:path}",status="404"' in metrics


def test_jobs_are_submitted_watched_and_cancelled(lab, store, random):
    store.ingest(file(TREES, "t"), "c")
    store.add("noisy", samples.noisy(random, arb.random_network(20, seed=1), 0.2))
    lab.env["ARBOREAL_THREADS"] = "1"  # for the job that only passes the time
    client = lab.daemon().client
    slow = client.post(
        "/v1/jobs",
        json={"kind": "reconstruct", "system": "noisy", "best_fit": {"restarts": 100_000}},
    ).json()
    eventually(lambda: client.get(f"/v1/jobs/{slow['id']}").json()["step"] == "fitting")
    assert client.post("/v1/nearest", json={"query": "t/1"}).json()[0]["name"] == "t/2"
    assert client.get(f"/v1/jobs/{slow['id']}/result").status_code == 409
    assert client.post(f"/v1/jobs/{slow['id']}/cancel").json()["state"] == "cancelled"

    rebuilt = finished(
        client, client.post("/v1/jobs", json={"kind": "reconstruct", "system": "t/3"})
    )
    assert rebuilt.json()["newick"] == "((a,b),(c,d));"
    pooled = finished(
        client, client.post("/v1/jobs", json={"kind": "pool", "where": "c", "name": "p"})
    )
    assert pooled.json() == lab.json("show", "p")
    matrix = finished(client, client.post("/v1/jobs", json={"kind": "matrix", "where": "c"}))
    assert matrix.json() == lab.json("matrix", "-c", "c")
    binary = client.get(matrix.url, params={"format": "npy"}).content
    assert np.load(file(binary)[1]).tolist() == matrix.json()["distances"]
    assert len(client.get("/v1/jobs?state=succeeded").json()) == 3


def test_large_bodies_are_refused_and_large_work_becomes_a_job(desk, random):
    daemon = desk.daemon("--max-upload", "1M")
    client = daemon.client
    assert client.post("/v1/ingest", content=b"(a,b);" * 200_000).status_code == 413
    assert client.post("/v1/ingest", content=iter([b"(a,b);" * 1000] * 200)).status_code == 413
    assert client.post("/v1/nearest", json={"query": "x" * 2**20}).status_code == 413
    packed = client.post("/v1/ingest?filename=t.gz", content=gzip.compress(TREES.encode()))
    assert finished(client, packed).json()["added"] == 3

    wide = f"((a,(b)#H1),(#H1,c),{','.join(f't{n}' for n in range(400))});"
    body = {"first": {"text": wide}, "second": {"text": wide.replace("a", "z")}}
    expected = arb.distance(*(parse(side["text"]) for side in body.values())).distance
    assert finished(client, client.post("/v1/distance", json=body)).json()["distance"] == expected
    search = finished(client, client.post("/v1/nearest", json={"query": {"text": wide}, "k": 1}))
    assert search.json()[0]["name"] == "t/1"
    reading = {"Authorization": f"Bearer {READ_TOKEN}"}
    assert client.post("/v1/distance", json=body, headers=reading).status_code == 413
    client.post("/v1/ingest?filename=long", content=samples.caterpillar(range(400)))
    assert client.get("/v1/export?record=long&format=system").status_code == 413


def test_no_request_names_a_path_on_the_server(desk):
    client = desk.daemon("--workers", 0).client
    (secret := desk.folder / "secret.nwk").write_text("(a,b);")
    for name in str(secret), secret.name:
        assert client.post("/v1/nearest", json={"query": name}).status_code == 404
        assert client.get("/v1/export", params={"record": name}).status_code == 404
        assert "empty" in client.post("/v1/ingest", params={"filename": name}).json()["error"]
        assert client.post("/v1/jobs", json={"kind": "ingest", "files": [name]}).status_code == 400
        for option, status in ("root_like", 404), ("taxon_map", 422), ("only", 422):
            answer = client.post("/v1/ingest", params={option: name}, content="(a,b,c);")
            assert answer.status_code == status


def test_the_generated_token_is_for_its_owner_alone(desk):
    del desk.env["ARBOREAL_TOKEN"]
    desk.env["XDG_CONFIG_HOME"] = str(desk.folder)
    daemon, path = desk.daemon("--workers", 0), desk.folder / "arboreal" / "token"
    token = path.read_text().strip()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and token not in daemon.log()
    assert daemon.client.get("/v1/records").status_code == 401
    assert (
        daemon.client.get("/v1/records", headers={"Authorization": f"Bearer {token}"}).json() == []
    )
    assert (
        "choose another --port"
        in desk.run("daemon", "--port", daemon.url.split(":")[2], status=1).stderr
    )
    path.chmod(0o644)
    assert "others can read" in desk.run("daemon", "--port", 0, status=1).stderr


def test_queries_are_answered_while_many_uploads_wait_for_the_lock(lab, store):
    store.ingest(file(TREES, "t"))
    client = lab.daemon("--workers", 0).client
    with ThreadPoolExecutor(45) as pool:
        with changing(store._database, "test"):
            uploads = [
                pool.submit(client.post, f"/v1/ingest?filename=f{n}", content="(x,y);")
                for n in range(45)
            ]
            for _ in range(20):
                assert len(client.post("/v1/nearest", json={"query": "t/1"}).json()) == 2
        assert {upload.result().status_code for upload in uploads} == {201}


def test_what_a_proxy_needs(desk):
    client = desk.daemon("--workers", 0).client
    for path in "/health", "/v1/records":
        answer = client.head(path, headers={"Authorization": f"Bearer {READ_TOKEN}"})
        assert (answer.status_code, answer.content) == (200, b"")
    forwarded = {"X-Forwarded-For": "192.0.2.7", "X-Forwarded-Proto": "https"}
    client.post("/v1/ingest", content=TREES, headers=forwarded)
    assert (
        client.get("/v1/collections/", headers=forwarded).headers["location"].startswith("https:")
    )
    wary = desk.daemon("--workers", 0, "--trusted-proxy", "192.0.2.0/24").client
    wary.post("/v1/ingest?name=x", content=TREES, headers=forwarded)
    assert [entry["made_by"] for entry in desk.json("log")] == ["http:192.0.2.7", "http:127.0.0.1"]

    names = ["".join(chr(0x4E00 + 9 * n + at) for at in range(200)) for n in range(6)]
    inline = {
        "text": f"(({names[0]},b){names[1]},(c){names[2]},d){names[3]};",
        "outgroup": [f"b,{names[4]}"],
    }
    answer = client.post(
        f"/v1/nearest?{names[5]}=1", json={"query": inline, "where": {"tags": names[:1]}}
    )
    assert answer.status_code == 200 and "no room" in answer.headers["arboreal-warning"]
    assert sum(len(name) + len(value) + 4 for name, value in answer.headers.raw) < 3000


def test_options_mean_what_they_do_on_the_command_line(desk):
    client, tree = desk.daemon("--workers", 0).client, "(a,b,(c,(d,e)));"
    rooted = desk.run("export", "-", "--outgroup", "d,e", input=tree).stdout
    client.post("/v1/ingest?name=x&outgroup=d,e&collection=p&collection=q", content=tree)
    client.post("/v1/ingest?name=y&collection=r", content=tree)
    assert client.get("/v1/export?collection=q").text == rooted
    assert client.get("/v1/export?record=y&outgroup=d,e").text == rooted
    for other in {"name": "y", "outgroup": "d,e"}, {"text": tree, "outgroup": ["d", "e"]}:
        assert (
            client.post("/v1/distance", json={"first": "x", "second": other}).json()["distance"]
            == 0
        )
    for query in "collection=p&collection=r", "name=x&name=y":
        assert len(client.get(f"/v1/records?{query}").json()) == 2
    assert "only the last" in client.get("/v1/records?limit=1&limit=2").headers["arboreal-warning"]
    assert "did you mean 'state'" in client.get("/v1/jobs?stat=failed").headers["arboreal-warning"]
    assert (
        client.post("/v1/nearest", json={"query": "x", "where": {"colection": "r"}}).status_code
        == 400
    )


def test_unrooted_trees_with_gene_labels(desk):
    client, genes = desk.daemon().client, "(a1,b1,(c1,d1));(a1,c1,(b1,(d1,d2)));"
    client.post("/v1/ingest?name=species", content="(((a,b),c),d);")
    query = {
        "name": "g",
        "collection": "g",
        "taxon_map": "a* a\nb* b\nc* c\nd* d",
        "copies": "drop",
    }
    assert client.post("/v1/ingest", params=query, content=genes).json()["added"] == 2
    inline = {"text": "(a1,b1,(c1,d1));", "taxon_map": {f"{x}1": x for x in "abcd"}}
    answer = client.post(
        "/v1/distance", json={"first": inline, "second": "g/2", "metric": "quartet"}
    )
    assert answer.json()["distance"] == 2 and "arboreal-warning" not in answer.headers
    body = {"query": "species", "metric": "rf", "farthest": True, "k": 1}
    assert client.post("/v1/nearest", json=body).json() == desk.json(
        "nearest", "species", "--metric", "rf", "--farthest", "-k", 1
    )
    assert [x["name"] for x in client.get("/v1/records?not_split=a,b").json()] == ["g/2"]
    job = {
        "kind": "derive",
        "where": {"split": "a,c"},
        "into": "r",
        "reading": {"root_like": "species"},
    }
    assert finished(client, client.post("/v1/jobs", json=job)).json()["names"] == ["r/g/2"]
    job = {"kind": "matrix", "where": "g", "metric": "quartet"}
    assert finished(client, client.post("/v1/jobs", json=job)).json()["distances"] == [
        [0, 2],
        [2, 0],
    ]

"""What can go wrong between a client and a daemon."""

import json
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
import trustme
from postgres import free_port
from processes import READ_TOKEN, TOKEN, eventually, is_locked
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Store, errors, parse

TREES = "((a,b),c);((a,c),b);"


def trees(count, leaves):
    return arb.to_text([arb.random_network(leaves, seed=seed) for seed in range(count)])


def test_tokens_are_named_limited_hashed_and_revoked_at_once(lab, store, sql):
    made = {may: lab.json("tokens", "create", may + "r", "--may", may) for may in ("read", "write")}
    made["purge"] = vars(store.tokens.create("chief", may="purge", expires="90d"))
    assert not any(token["token"] in str(sql("SELECT * FROM token")) for token in made.values())
    assert [token["token"] for token in lab.json("tokens", "list")] == [None] * 3
    urls = [lab.daemon("--workers", 0).url for _ in range(2)]
    reader, writer, chief = (Store(urls[0], token=token["token"]) for token in made.values())
    writer.ingest(file(TREES, "t"))
    chief.remove("t/2")
    assert [(entry.made_by, entry.action) for entry in reader.log(limit=2)] == [
        ("writer", "ingest"),
        ("chief", "remove"),
    ]
    assert reader.matrix().rows == ["t/1"]
    for refused in (
        lambda: reader.tag("t/1", {"k": 1}),
        lambda: reader.jobs.submit_matrix(),
        lambda: reader.db.check(repair=True),
        lambda: writer.trash.purge("t/2"),
        lambda: writer._link.call("trash._purge", [2], False),
    ):
        with pytest.raises(errors.AccessError, match="this token may"):
            refused()
    with pytest.raises(errors.ConflictError, match="by chief"):
        writer.undo()  # the caller's own last change, which is the ingest
    assert chief.trash.purge("t/2") == 1
    lab.run("tokens", "revoke", "writer")
    for url in urls:
        with pytest.raises(errors.AccessError, match="was revoked"):
            Store(url, token=made["write"]["token"]).count()
    sql("UPDATE token SET expires_at = '2001-01-01T00:00:00.000Z' WHERE name = 'chief'")
    with pytest.raises(errors.AccessError, match="has expired"):
        chief.count()
    assert [token.state for token in store.tokens.list()] == ["valid", "revoked", "expired"]
    assert Store(urls[1], token=READ_TOKEN).count() == 1


def test_tls_refuses_a_wrong_certificate_and_a_revoked_token(desk):
    authority, other = trustme.CA(), trustme.CA()
    for name, pem in {
        "ca.pem": authority.cert_pem,
        "other.pem": other.cert_pem,
        "right.pem": authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem,
        "misnamed.pem": authority.issue_cert("lab.example").private_key_and_cert_chain_pem,
    }.items():
        pem.write_to_path(desk.folder / name)
    (desk.folder / "token").write_text(desk.run("tokens", "create", "member").stdout)
    url, misnamed = (
        desk.daemon("--tls-cert", certificate).url for certificate in ("right.pem", "misnamed.pem")
    )

    def ask(url, *options, status=1):
        done = desk.run("--token-file", "token", *options, "log", "--db", url, status=status)
        assert done.stderr.count("\n") == bool(status)
        return done.stdout + done.stderr

    assert url.startswith("https:") and "member" in ask(url, "--ca-file", "ca.pem", status=0)
    assert "certificate" in ask(url) and "certificate" in ask(url, "--ca-file", "other.pem")
    assert "mismatch" in ask(misnamed, "--ca-file", "ca.pem")
    desk.run("tokens", "revoke", "member")
    assert "was revoked" in ask(url, "--ca-file", "ca.pem")
    assert (
        "TLS cannot use" in desk.run("daemon", "--port", 0, "--tls-cert", "ca.pem", status=1).stderr
    )


def test_only_tls_or_loopback_goes_without_a_warning(caplog):
    from arboreal_store.api.remote.address import is_loopback

    assert [*map(is_loopback, ("::1", "localhost", "0.0.0.0", "lab.example"))] == [1, 1, 0, 0]
    Store("https://lab.example"), Store("http://127.0.0.1:1")  # neither connects
    assert not caplog.text
    Store("http://lab.example")
    assert "travel in the clear" in caplog.text


@contextmanager
def stand_in(status, body=b"", **headers):
    """A server that gives one answer to everything, and counts what it was sent."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.asked.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name.replace("_", "-"), value)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.asked = f"http://127.0.0.1:{server.server_port}", []
        Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()


def test_a_daemon_that_cannot_serve_gives_one_line(desk):
    def said(url):
        (line,) = desk.run("list", "--db", url, status=1).stderr.splitlines()
        return line

    assert "cannot be reached" in said(f"http://127.0.0.1:{free_port()}")
    with stand_in(404, b'{"error":"Not Found"}') as old, stand_in(200, b"<html>") as foreign:
        assert "runs release 1.0" in said(old.url) and "no Arboreal daemon" in said(foreign.url)
    with stand_in(200, Arboreal_Protocol="2", Arboreal_Version="9.0.0") as new:
        assert "9.0.0" in said(new.url) and "upgrade arboreal-store" in said(new.url)
    with stand_in(200) as target, stand_in(307, Location=target.url) as moved:
        assert "follows no redirect" in said(moved.url) and not target.asked
    url = desk.daemon("--workers", 0).url
    assert "TLS failed" in said(url.replace("http", "https"))
    desk.env["ARBOREAL_TOKEN"] = "wrong"
    assert "refuses the token" in said(url)
    (desk.folder / "large.nwk").write_text("(a,b);" * 3_000_000)
    assert "refuses the token" in desk.run("ingest", "large.nwk", "--db", url, status=1).stderr
    assert "for a daemon write" in desk.run("ingest", "-", "--db", url[7:], status=2).stderr
    assert "hidden" not in desk.run("list", "--db", "http://x:hidden@127.0.0.1", status=2).stderr


@contextmanager
def losing_answers(url, losses):
    """Passes requests on, but hangs up on the client once the daemon has begun these answers."""

    def relay(source, target, cut):
        with suppress(OSError):
            while (data := source.recv(1 << 16)) and not cut:
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def serve():
        with suppress(OSError):
            while True:
                client, _ = listener.accept()
                daemon = socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])))
                Thread(target=relay, args=(client, daemon, False), daemon=True).start()
                Thread(
                    target=relay, args=(daemon, client, losses and losses.pop()), daemon=True
                ).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        Thread(target=serve, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"


def test_a_request_that_is_sent_again_is_applied_once(lab, store):
    store.ingest(file(TREES, "t"))
    store.tag("t/1", {"k": 1})
    store.tag("t/1", {"k": 2})
    with losing_answers(lab.daemon("--workers", 1).url, losses := []) as url:
        remote = Store(url, token=TOKEN)
        for call, right in (
            (lambda: remote.undo(3).records, 1),
            (lambda: remote.rename_all("t/*", "t/*+"), {"t/1": "t/1+", "t/2": "t/2+"}),
            (lambda: remote.remove("t/2+"), 1),
            (lambda: remote.reconstruct("t/1+").job, 1),
            (lambda: remote.jobs.submit_matrix().id, 2),
        ):
            losses += [True, True]
            assert call() == right and not losses
    assert store.show("t/1+").tags == {"k": "1"} and len(store.jobs.list()) == 2


def test_two_attempts_at_once_are_applied_once(lab, store):
    store.ingest(file(TREES, "t"))
    clients = [lab.daemon("--workers", 0).client for _ in range(2)] * 3

    def attempt(client):
        body, key = {"pattern": "*", "new": "*+"}, {"Idempotency-Key": "same"}
        return client.post("/v1/call/rename_all", json=body, headers=key).text.strip()

    with ThreadPoolExecutor(len(clients)) as pool:
        (answer,) = set(pool.map(attempt, clients))
    assert json.loads(answer) == {"result": {"t/1": "t/1+", "t/2": "t/2+"}} and "t/1+" in store


@pytest.mark.parametrize("work", ["ingest", "replace", "undo"])
def test_killing_the_daemon_leaves_all_or_nothing(lab, store, location, work, monkeypatch):
    monkeypatch.setenv("ARBOREAL_RETRY_SECONDS", "0")
    records = 4000 if work == "undo" else 2  # each kind of work must hold the lock for a while
    store.ingest(file("((a,b),c);" * records, "t"), "c")
    store.tag(Filter(), dict.fromkeys("vwxyz", 1))
    many = work == "ingest" and trees(600, 60)
    large = work == "replace" and arb.to_text(arb.random_network(20_000, seed=1))
    call, state, after = {
        "ingest": (lambda client: client.ingest(file(many), "d"), store.count, 602),
        "replace": (lambda client: client.replace("t/1", file(large)), lambda: store.show("t/1").leaves, 20_000),
        "undo": (lambda client: client.undo(2), lambda: store.count(Filter(tags="v")) + store.count(Filter(tags="z")), 0),
    }[work]  # fmt: skip
    before, daemon = state(), lab.daemon("--workers", 0)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(call, Store(daemon.url, token=TOKEN))
        eventually(lambda: is_locked(location) or running.done())
        daemon.kill()
        with pytest.raises(errors.StoreUnavailableError, match="whole or not at all"):
            running.result()
    eventually(lambda: not is_locked(location))
    assert (state(), len(store.log())) in ((before, 2), (after, 3)) and store.db.check().ok


def test_long_work_is_a_job_that_outlives_ctrl_c_and_the_daemon(desk, monkeypatch):
    monkeypatch.setenv("ARBOREAL_RETRY_SECONDS", "120")
    text = "".join(f"(('{'a' * 900}',b),c{number});" for number in range(700))
    (desk.folder / "large.nwk").write_text(text)
    daemon = desk.daemon("--workers", 0, "--port", port := free_port())
    client = desk.start("ingest", "large.nwk", "--db", daemon.url)
    eventually(lambda: "no daemon has workers" in client.log())
    client.send_signal(signal.SIGINT)
    assert client.wait() == 130 and "job 1 goes on there" in client.log()
    remote = Store(daemon.url, token=TOKEN)
    with ThreadPoolExecutor(1) as pool:
        following = pool.submit(remote.ingest, file(text, "second"))
        eventually(lambda: len(remote.jobs.list()) == 2)
        daemon.kill(), daemon.wait()
        desk.daemon("--workers", 1, "--port", port)
        assert following.result().added == 700
    assert remote.count() == 1400 and len(remote.jobs.list()) == 2
    with pytest.raises(errors.InputError, match="bad, record 701"):
        remote.ingest(file(text + "(a,a);", "bad"))


def test_a_large_comparison_is_a_job_with_the_same_answer(desk):
    remote = Store(url := desk.daemon("--workers", 1).url, token=TOKEN)
    wide = f"((a,(b)#H1),(#H1,c),{','.join(f't{n}' for n in range(400))});"
    one, other = parse(wide), parse(wide.replace("a", "z"))
    remote.add("other", other)
    with pytest.raises(errors.TooMuchWorkError):
        Store(url, token=READ_TOKEN).distance(one, other)
    right = arb.distance(one, other)
    assert remote.distance(one, other) == right
    (hit,) = remote.nearest({"mine": one})
    assert (hit.query, hit.distance) == ("mine", right.distance)
    assert [job.kind for job in remote.jobs.list()] == ["distance", "nearest"]


def test_progress_arrives_and_may_stop_the_work(desk):
    remote, steps = Store(desk.daemon("--workers", 0).url, token=TOKEN), []
    remote.ingest(file(TREES, "t"), progress=lambda step, done: steps.append(step))
    assert steps[:2] == ["sending t", "reading t"]
    next(stream := remote.items()), stream.close()
    assert remote.matrix().distances.tolist() == [[0, 2], [2, 0]]


def test_no_call_names_a_path_or_anything_private(desk):
    (secret := desk.folder / "secret.nwk").write_text("(secret,b);")
    client, path = desk.daemon("--workers", 0).client, str(secret)
    text = {"$": "file", "name": path, "text": TREES}
    graph = {"labels": ["", "a", "b"], "tails": [0, 0], "heads": [1, 7]}
    for method, arguments in (
        ("ingest", {"files": path}),
        ("ingest", {"*": [[path]]}),
        ("ingest", {"files": {"$": "tuple", "items": [path]}}),
        ("ingest", {"files": {"$": "other", "type": "Path", "text": path}}),
        ("ingest", {"files": text, "reading": {"taxon_map": path}}),
        ("ingest", {"files": text, "reading": {"$": "Reading", "taxon_map": path}}),
        ("ingest", {"files": text, "reading": {"only": [text]}}),
        ("ingest", {"files": text, "misspelt": True}),
        ("jobs.submit_ingest", {"files": [text, path]}),
        ("replace", {"name": "t", "content": path}),
        ("tag_from_sheet", {"path": path}),
        ("taxa.add_synonyms", {"synonyms": path}),
        ("add", {"name": "x", "subject": {"$": "Network", "graph": graph}}),
        *((name, {"path": path}) for name in ("db.backup", "db.restore")),
        *((name, {}) for name in ("close", "_database.close", "db.upgrade", "tokens.list")),
    ):
        answer = client.post(f"/v1/call/{method}", json=arguments)
        assert answer.status_code in (400, 422) and "error" in answer.json(), (method, answer.text)
    assert secret.read_text() == "(secret,b);"
    last = client.post("/v1/call/ingest", json={"files": text}).text.splitlines()[-1]
    assert json.loads(last)["result"]["names"] == ["secret/1", "secret/2"]


def test_a_client_loads_neither_numba_nor_sqlalchemy(desk):
    with Store(desk.location) as store:
        store.ingest(file(TREES, "t"), "c")
    desk.env["ARBOREAL_DB"] = desk.daemon("--workers", 1).url
    lines = ["nearest t/1", "list", "show t/1", "distance t/1 t/2", "matrix", "export t/1", "log"]
    lines += ["reconstruct t/1", "consensus -c c --name m", "outliers", "tags set t/1 k=v", "undo"]
    script = f"""
import sys
from arboreal_store.cli.main import app
for line in {lines}:
    assert not app(line.split(), standalone_mode=False), line
print(sorted({{"numba", "sqlalchemy"}} & sys.modules.keys()))"""
    printed = subprocess.check_output([sys.executable, "-c", script], env=desk.env, cwd=desk.folder)
    assert printed.endswith(b"\n[]\n")

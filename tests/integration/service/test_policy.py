"""Where a request runs, and what stops it."""

import json
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import httpx
import psutil
import pytest
from processes import READ_TOKEN, TOKEN, eventually
from samples import caterpillar, file

import arboreal_store as arb
from arboreal_store import Filter, Store, errors
from arboreal_store.api.remote import wire
from arboreal_store.service import policy
from arboreal_store.service.isolation.turns import Turns
from arboreal_store.service.policy import Place
from arboreal_store.store.database.caller import Caller, acting_for

TREES = "((a,b),c);((a,c),b);((a,b),(c,d));"
LONG_MATRIX = {"where": "large", "metric": "quartet"}
PAST_A_TRIAL = 2 * policy.TRIAL_CPU_SECONDS


@pytest.fixture(scope="module")
def large_store(tmp_path_factory):
    """The matrix of its large trees by quartets takes minutes."""
    path = tmp_path_factory.mktemp("large") / "store.db"
    with Store(path) as store:
        store.ingest(file(TREES, "t"), "c")
        large = [arb.random_network(3_000, seed=seed) for seed in range(24)]
        store.ingest(file(arb.to_text(large), "large"), "large")
        assert store.matrix("c", metric="quartet").distances.shape == (3, 3)  # compiles
    return path


@pytest.fixture
def filled(desk, large_store):
    shutil.copy(large_store, desk.location)
    return desk


def start_long_call(daemon, token):
    """The open connection of a client that asks for much."""
    connection = socket.create_connection(("127.0.0.1", httpx.URL(daemon.url).port))
    body = json.dumps(LONG_MATRIX)
    head = f"Host: x\r\nAuthorization: Bearer {token}\r\nContent-Length: {len(body)}"
    connection.sendall(f"POST /v1/call/matrix HTTP/1.1\r\n{head}\r\n\r\n{body}".encode())
    return connection


def request_processes(daemon):
    (template,) = psutil.Process(daemon.pid).children()
    return template.children()


def busy_processes(daemon, cpu_seconds=0.3):
    """Those that have computed for so long. By default, those that are well under way."""
    busy = []
    for process in request_processes(daemon):
        with suppress(psutil.Error):
            if process.cpu_times().user > cpu_seconds:
                busy.append(process)
    return busy


def place(store, line, body=None, may="read"):
    method, _, target = line.partition(" ")
    path, _, query = target.partition("?")
    scope = {"method": method, "path": path, "query_string": query.encode(), "headers": []}
    with acting_for(Caller("someone", may)):
        return policy.place_of(store, scope, json.dumps(body or {}).encode())


def test_only_what_is_known_to_be_small_runs_in_the_daemon(tmp_path):
    with Store(tmp_path / "store.db") as store:
        store.ingest(file(TREES + caterpillar(range(policy.SMALL_LEAVES + 1)), "t"), "c")
        store.ingest(file("ab|c", "system"))
        tree = wire.encoded(arb.parse("((a,b),c);"))
        for line, body in (
            ("GET /v1/records?collection=c&offset=1", None),
            ("GET /v1/records/t/1", None),
            ("POST /v1/distance", {"first": "t/1", "second": {"text": "((a:1e-3,c),b);\n"}}),
            ("POST /v1/nearest", {"query": "t/1", "k": 5}),
            ("POST /v1/call/nearest", {"*": [{"q": tree}, None], "where": wire.encoded(Filter())}),
            ("POST /v1/call/count", {"where": wire.encoded(Filter(collection="c"))}),
        ):
            assert place(store, line, body) is Place.SMALL, (line, body)
        for line, body in (
            ("GET /v1/records?clade=a,b", None),
            ("GET /v1/records?limit=-1", None),
            ("GET /v1/records/t/1?revision=1", None),
            ("GET /v1/records/mistyped", None),
            ("GET /v1/export?record=t/1", None),
            ("GET /v1/jobs/1/result", None),
            ("POST /v1/distance", {"first": "t/1", "second": "t/4"}),
            ("POST /v1/distance", {"first": "t/1", "second": "system"}),
            ("POST /v1/distance", {"first": "t/1", "second": "t/2", "explain": True}),
            ("POST /v1/nearest", {"query": {"text": "digraph { {a b} -> {c d} }"}}),
            ("POST /v1/nearest", {"query": {"text": "((a,(b)#H1),(#H1,c));"}}),
            ("POST /v1/nearest", {"query": {"text": "(a,b);", "taxon_pattern": "(a)"}}),
            ("POST /v1/nearest", {"query": ["t/1", "t/2"]}),
            ("POST /v1/nearest", {"query": "t/1", "within": 10**9}),
            ("POST /v1/nearest", {"query": "t/1", "where": {"tags": ["k"]}}),
            ("POST /v1/call/count", {"where": wire.encoded(Filter(collection="c", tags="k"))}),
            ("POST /v1/call/list", {"limit": float("nan")}),
            ("POST /v1/call/show", {"ref": tree}),
            ("POST /v1/call/reconstruct", {"system": "system"}),
            ("POST /v1/call/collections.summary", {"name": "c"}),
            *((f"POST /v1/call/{name}", {}) for name in ("list", "log", "items", "duplicates")),
            *(
                (f"POST /v1/call/{name}", {})
                for name in ("matrix", "clusters", "db.check", "later")
            ),
        ):
            assert place(store, line, body) is Place.SEPARATE, (line, body)
        waiting = place(store, "POST /v1/call/reconstruct", {"system": "system"}, may="write")
        assert waiting is place(store, "GET /v1/jobs/1?wait=9") is Place.WAITING


def test_no_token_takes_every_turn_and_a_newcomer_is_tried_at_once():
    turns = Turns()
    crowd = [turns.join("reader") for _ in range(10)]
    assert [turn.is_long for turn in crowd] == [True] * 2 + [False] * 8
    assert turns.join("curator").is_long
    for turn in crowd[2:6]:
        assert turn.may_run.is_set()
        turns.end_trial(turn)
    assert [turn.may_run.is_set() for turn in crowd[2:]] == [False] * 6 + [True] * 2
    assert turns.join("reader").may_run.is_set()
    turns.leave(crowd[0])
    assert crowd[2].is_long and crowd[2].may_run.is_set() and not crowd[3].is_long


def test_long_work_leaves_room_for_others_and_stops_with_its_client(filled):
    daemon = filled.daemon("--workers", 0)
    remote = Store(daemon.url, token=TOKEN)
    with ExitStack() as clients:
        for _ in range(3):
            clients.enter_context(start_long_call(daemon, TOKEN))
        eventually(lambda: len(busy_processes(daemon, PAST_A_TRIAL)) == policy.LONG_TURNS_PER_TOKEN)
        busy = busy_processes(daemon, PAST_A_TRIAL)
        assert daemon.client.get("/health").json() == {"status": "ok"}
        assert remote.distance("t/1", "t/2").distance == 2
        # These have only a trial, since the token's long turns are taken.
        assert daemon.client.get("/v1/export?record=t/1").text == "((a,b),c);\n"
        assert remote.tag("t/1", {"k": 1}) == 1
        assert all(process.is_running() for process in busy)
    eventually(lambda: not any(process.is_running() for process in busy))
    assert [entry.action for entry in remote.log()].count("tag") == 1

    with closing(start_long_call(daemon, READ_TOKEN)):
        family = eventually(lambda: busy_processes(daemon, policy.TRIAL_CPU_SECONDS))
        family += psutil.Process(daemon.pid).children()
        daemon.kill()
        eventually(lambda: not any(map(is_alive, family)))


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_request_is_stopped_at_the_limits_of_time_and_memory(filled):
    daemon = filled.daemon("--workers", 0, "--max-time", 1)
    with pytest.raises(errors.LimitError, match="time limit of 1 seconds.*--max-time"):
        Store(daemon.url, token=READ_TOKEN).matrix(**LONG_MATRIX)
    eventually(lambda: not list(filled.folder.glob("arboreal-*")))

    client = filled.daemon("--workers", 0, "--max-memory", "500M").client
    answer = client.post("/v1/call/count", content=b'{"where":[' + b"[]," * 10**7 + b"[]]}")
    assert "memory limit of 500 MiB" in json.loads(answer.text.splitlines()[-1])["error"]
    assert client.get("/v1/export?record=t/1").text == "((a,b),c);\n"


def test_a_request_that_outlasts_its_trial_is_answered_once_when_its_turn_comes(filled):
    daemon = filled.daemon("--workers", 0)
    reader = Store(daemon.url, token=READ_TOKEN)
    with ThreadPoolExecutor(1) as pool, Store(filled.location) as store:
        with start_long_call(daemon, READ_TOKEN), start_long_call(daemon, READ_TOKEN):
            eventually(lambda: len(busy_processes(daemon)) == 2)
            for process in request_processes(daemon):
                process.suspend()  # it keeps its turn, and leaves the cores to the trial
            computing = pool.submit(reader.matrix, **LONG_MATRIX)
            eventually(lambda: len(request_processes(daemon)) == 3)
            eventually(lambda: len(request_processes(daemon)) == 2)
            assert not computing.done()
            # No machine can finish the trial, and with these gone any can finish the next attempt.
            store.remove([record.name for record in store.list("large", offset=2)])
        distances = computing.result().distances
    apart = reader.distance("large/1", "large/2", metric="quartet").distance
    assert distances.tolist() == [[0, apart], [apart, 0]]


def test_the_daemon_outlives_the_processes_of_its_requests(filled):
    daemon = filled.daemon("--workers", 0)
    reader = Store(daemon.url, token=READ_TOKEN)
    with ThreadPoolExecutor(1) as pool:
        computing = pool.submit(reader.matrix, **LONG_MATRIX)
        (process,) = eventually(lambda: busy_processes(daemon))
        (template,) = psutil.Process(daemon.pid).children()
        template.kill()
        process.kill()
        with pytest.raises(errors.StoreUnavailableError, match="ended without an answer"):
            computing.result()
    eventually(lambda: not is_alive(template))
    assert reader.get("t/1") == arb.parse("((a,b),c);")  # as on systems that do not fork


@pytest.mark.parametrize("steps", [float("nan"), -1, "many"])
def test_max_steps_must_be_a_bound(steps):
    with pytest.raises(errors.UsageError, match="max_steps must be a number"):
        Store("unused.db", max_steps=steps)

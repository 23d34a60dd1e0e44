"""`nearest` over HTTP, on loopback."""

import os
import re
import secrets
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median, quantiles
from threading import Event

import httpx

import arboreal_store as arb

from .harness import ARBOREAL, Bench, command, duration, row, timed, versus

_CLIENTS = 16
_MOST_SECONDS = 300


def http(bench: Bench) -> None:
    path = shutil.copy(bench.catalogue(bench.size, related=True), bench.work / "served.db")
    upload = bench.file(10_000, related=False).read_bytes()
    token = secrets.token_hex()
    line = [ARBOREAL, "daemon", "--db", str(path), "--port", "0"]
    env = os.environ | {"ARBOREAL_TOKEN": token}
    with subprocess.Popen(line, env=env, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            assert daemon.stderr is not None
            url = next(
                found[0] for text in daemon.stderr if (found := re.findall(r"http://\S+", text))
            )
            headers = {"Authorization": f"Bearer {token}"}
            clients = [
                httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False)
                for _ in range(_CLIENTS + 1)
            ]
            _alone(clients[0], str(path))
            _commands(url, token, str(path))
            _crowded(clients, upload)
        finally:
            daemon.terminate()
    path.unlink()


def _ask(client: httpx.Client, number: int) -> None:
    answer = client.post("/v1/nearest", json={"query": f"c/{number}"}).raise_for_status()
    if len(answer.json()) != 10:
        raise httpx.HTTPError("the answer is not ten neighbours")


def _alone(client: httpx.Client, path: str) -> None:
    with arb.Store(path) as store:
        # In turns, so that a drift in the machine's speed is not taken for a difference.
        calls = (lambda: store.nearest("c/1"), lambda: _ask(client, 1))
        turns = [[timed(call, runs=9, warm_up=2) for call in calls] for _ in range(21)]
    direct, served = map(median, zip(*turns, strict=True))
    measured = (
        f"**+{(served - direct) * 1e3:.1f} ms**: {duration(served)}, in process {duration(direct)}"
    )
    row("`nearest` over HTTP, one client", measured, "within 5 ms", served - direct <= 0.005)


def _commands(url: str, token: str, path: str) -> None:
    asking = "env", f"ARBOREAL_TOKEN={token}", ARBOREAL, "nearest", "c/1", "--db", url
    remote, local = (
        command(*line, runs=7)[0]
        for line in (asking, (ARBOREAL, "list", "--limit", 10, "--db", path))
    )
    versus("the whole `arboreal nearest` through a daemon", remote, local, "a local `list`", 1)


def _crowded(clients: list[httpx.Client], upload: bytes) -> None:
    ended, started = Event(), time.perf_counter()
    latencies: list[float] = []
    errors: list[Exception] = []

    def query(number: int) -> None:
        while not ended.is_set() and time.perf_counter() < started + _MOST_SECONDS:
            asked = time.perf_counter()
            try:
                _ask(clients[number], number)
            except httpx.HTTPError as error:
                errors.append(error)
            latencies.append(time.perf_counter() - asked)

    with ThreadPoolExecutor(_CLIENTS) as pool:
        running = [pool.submit(query, number + 1) for number in range(_CLIENTS)]
        try:
            job = clients[0].post("/v1/ingest", content=upload).raise_for_status().json()
            while job["state"] in ("queued", "running") and not running[0].done():
                job = clients[0].get(f"/v1/jobs/{job['id']}", params={"wait": 10}).json()
        finally:
            ended.set()
    seconds = time.perf_counter() - started
    row(
        f"{_CLIENTS} clients during an ingest of 10,000 trees",
        f"**{len(errors)} errors** in {len(latencies):,} queries; "
        f"median {duration(median(latencies))}, "
        f"99% within {duration(quantiles(latencies, n=100)[-1])}; "
        f"the ingest {job['state']} in {duration(seconds)}",
        "no errors",
        not errors and job["state"] == "succeeded",
    )

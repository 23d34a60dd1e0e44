"""The manual's recipes for nginx, OpenSSL and Dask, taken from its pages and run."""

import os
import re
import shutil
import signal
import socket
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from postgres import free_port
from processes import BIN, TOKEN, eventually
from samples import FIGURE_5, file

import arboreal_store as arb
from arboreal_store import Store, errors

DOCS = Path(__file__).parents[3] / "docs"
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
TREES = "((a,b),c);\n((a,c),b);\n"
AUTHORISED = {"Authorization": f"Bearer {TOKEN}"}

needs_nginx = pytest.mark.skipif(not NGINX, reason="nginx is not installed")
needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")


def recipe(page, words, replacements):
    """The page's one block with these words, with this machine's addresses and paths."""
    blocks = re.findall(r"(?ms)^```\w+\n(.*?)^```", (DOCS / page).read_text())
    (text,) = (block for block in blocks if words in block)
    for shown, here in replacements.items():
        assert shown in text
        text = text.replace(shown, str(here))
    return text


def make_certificates(folder, **replacements):
    replacements["DNS:lab.example"] = "IP:127.0.0.1"
    script = recipe("how-to/share-a-store.md", "openssl req", replacements)
    subprocess.run(["sh", "-ec", script], cwd=folder, check=True, capture_output=True)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(folder, configuration, port):
    """With nothing but its own defaults around the configuration."""
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    paths = "".join(f"{kind}_temp_path {folder / kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {paths}\n{configuration}\n}}"
    )
    command = [NGINX, "-p", folder, "-e", folder / "nginx.log", "-c", "nginx.conf"]
    with subprocess.Popen(command) as process:
        try:
            eventually(lambda: is_listening(port) or process.poll() is not None)
            assert process.poll() is None, (folder / "nginx.log").read_text()
            yield
        finally:
            process.kill()


@needs_nginx
@needs_openssl
def test_the_manuals_nginx(desk):
    make_certificates(desk.folder)
    daemon, port = desk.daemon("--workers", 1), free_port()
    here = {"listen 443": f"listen 127.0.0.1:{port}", "/etc/arboreal": desk.folder}
    configuration = recipe(
        "how-to/share-a-store.md", "proxy_pass", here | {"http://127.0.0.1:8470": daemon.url}
    )
    url, authority = f"https://127.0.0.1:{port}/trees", desk.folder / "ca.pem"
    context = ssl.create_default_context(cafile=authority)
    with (
        nginx(desk.folder, configuration, port),
        httpx.Client(headers=AUTHORISED, verify=context, trust_env=False, timeout=120) as client,
    ):
        remote = Store(url, token=TOKEN, ca_file=authority)
        assert remote.ingest(file(TREES + "\n" * 2**21, "t")).names == ["t/1", "t/2"]
        assert remote.matrix().distances.tolist() == [[0, 2], [2, 0]]
        with pytest.raises(errors.AccessError, match="refuses the token"):
            Store(url, token="wrong", ca_file=authority).ingest(file("\n" * 2**23))

        forged = {"X-Forwarded-For": "192.0.2.7"}
        answer = client.post(f"{url}/v1/jobs", json={"kind": "matrix"}, headers=forged)
        assert answer.headers["location"] == "/trees/v1/jobs/2"
        job = client.get(answer.url.join(answer.headers["location"]), params={"wait": 60}).json()
        assert (job["state"], job["submitted_by"]) == ("succeeded", "http:127.0.0.1")
        assert client.get(f"{url}/v1/collections/").headers["location"] == f"{url}/v1/collections"


@needs_nginx
def test_nginx_with_its_defaults(desk, monkeypatch):
    daemon, port = desk.daemon("--workers", 1), free_port()
    configuration = f"""
        limit_req_zone $server_port zone=hardly:1m rate=1r/m;
        limit_req_zone $server_port zone=slowly:1m rate=2r/s;
        limit_req_status 429;
        server {{
            listen 127.0.0.1:{port};
            location / {{ proxy_pass {daemon.url}; }}
            location /hardly/ {{ limit_req zone=hardly; proxy_pass {daemon.url}/; }}
            location /slowly/ {{ limit_req zone=slowly; proxy_pass {daemon.url}/; }}
            location /closed/ {{ deny all; }}
        }}"""
    url = f"http://127.0.0.1:{port}"
    with nginx(desk.folder, configuration, port):
        remote = Store(url, token=TOKEN)
        remote.ingest(file(TREES, "t"))
        remote.jobs.wait(remote.jobs.submit_matrix().id)
        for path in "/v1/export", "/v1/jobs/1/result?format=tsv":
            answer = httpx.get(url + path, headers=AUTHORISED, trust_env=False, timeout=120)
            assert int(answer.raise_for_status().headers["content-length"]) == len(answer.content)
        with pytest.raises(errors.LimitError, match="client_max_body_size"):
            remote.ingest(file(TREES + "\n" * 2**21))
        with pytest.raises(errors.AccessError, match="denies access"):
            Store(f"{url}/closed", token=TOKEN).count()

        assert [Store(f"{url}/slowly", token=TOKEN).count() for _ in range(3)] == [2, 2, 2]
        monkeypatch.setenv("ARBOREAL_RETRY_SECONDS", "0")
        with pytest.raises(errors.StoreUnavailableError, match="429 Too Many Requests; nothing"):
            for _ in range(3):
                Store(f"{url}/hardly", token=TOKEN).count()


@needs_openssl
def test_strict_verification_accepts_the_manuals_certificates_and_explains_others(
    desk, monkeypatch
):
    usual_context = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = usual_context(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    def count():
        daemon = desk.daemon("--workers", 0, "--tls-cert", "lab.pem", "--tls-key", "lab.key")
        return Store(daemon.url, token=TOKEN, ca_file=desk.folder / "ca.pem").count()

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    make_certificates(desk.folder)
    assert count() == 0
    make_certificates(desk.folder, **{"-addext keyUsage=critical,keyCertSign,cRLSign": ""})
    with pytest.raises(errors.StoreError, match="Python 3.13.*keyUsage=keyCertSign"):
        count()


@needs_openssl
def test_an_encrypted_key_is_refused_without_a_prompt(desk):
    make_certificates(desk.folder, **{"-noenc -days 365 ": "-passout pass:secret -days 365 "})
    options = "--port", 0, "--tls-cert", "lab.pem", "--tls-key", "lab.key"
    (line,) = desk.run("daemon", *options, status=1).stderr.splitlines()
    assert "lab.key: the key is encrypted" in line


@pytest.mark.parametrize("proxies", ["127.0.0.0/8", "*", "::1,*"])
def test_each_form_of_a_trusted_proxy_is_believed(desk, proxies):
    client = desk.daemon("--workers", 0, "--trusted-proxy", proxies).client
    headers = {"X-Forwarded-For": "192.0.2.7", "X-Forwarded-Prefix": "//elsewhere.example"}
    answer = client.post("/v1/ingest?background=true", content=TREES, headers=headers)
    assert answer.json()["submitted_by"] == "http:192.0.2.7"
    assert answer.headers["location"] == "/v1/jobs/1"


def test_the_slurm_script_outlasts_its_scheduler(desk):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host", "127.0.0.1"]
    here = {"/opt/arboreal/bin": BIN, "tcp://head:8786": " ".join([address, *quiet])}
    script = recipe("how-to/run-jobs.md", "#SBATCH", here | {"sleep 5": "sleep 0.1"})
    environment = desk.env | {"SLURM_CPUS_PER_TASK": "1"}
    scheduler = desk.start("scheduler", *quiet, "--port", port, program="dask")
    with (
        Store(desk.location) as store,
        subprocess.Popen(
            ["bash", "-c", script], cwd=desk.folder, env=environment, start_new_session=True
        ) as workers,
    ):
        try:
            store.add("five", arb.parse(FIGURE_5).system())
            desk.start("daemon", "--no-http", "--scheduler", address)
            eventually(lambda: "Starting worker compute stream" in scheduler.log())
            eventually(store.jobs.daemons)
            scheduler.kill()
            scheduler.wait()
            job = store.jobs.submit_reconstruct("five")
            desk.start("scheduler", *quiet, "--port", port, program="dask")
            assert store.jobs.wait(job.id, 120).state == "succeeded"
        finally:
            os.killpg(workers.pid, signal.SIGKILL)

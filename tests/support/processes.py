"""The `arboreal` command and its daemon, as real processes."""

import json
import multiprocessing
import os
import re
import signal
import socket
import sqlite3
import ssl
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

import httpx
import psycopg

BIN = Path(sys.executable).parent
TOKEN, READ_TOKEN = "full-token", "reading-token"
_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # or each client would load all public authorities

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["forked", "processes"])
os.environ["PYTHONPATH"] = str(Path(__file__).parent)  # where the fork server finds that module
# In the background and under nohup these are ignored, and our children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)  # unlike ignoring, a handler is not inherited


def eventually(condition, seconds=120):
    """The first true value of the condition. The bound only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def is_locked(location):
    try:
        if "://" in location:
            with psycopg.connect(location) as connection:
                connection.execute("SELECT 1 FROM arboreal_counter FOR UPDATE NOWAIT")
        else:
            with closing(sqlite3.connect(location, timeout=0)) as connection:
                connection.execute("BEGIN IMMEDIATE")
    except (psycopg.errors.LockNotAvailable, sqlite3.OperationalError):
        return True
    return False


def _run_forked(*arguments):
    import forked  # only the fork server should load this

    forked.run(*arguments)


class _Fork(_FORKS.Process):
    """Answers as a `subprocess.Popen` does."""

    def poll(self):
        return self.exitcode

    def wait(self):
        self.join(300)
        return self.exitcode

    def send_signal(self, number):
        os.kill(self.pid, number)


class Lab:
    """A folder and a store in which commands are run. It ends the processes that it started."""

    def __init__(self, folder, location):
        self.folder, self.location = folder, location
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("ARBOREAL_")}
        self.env |= {"ARBOREAL_DB": location, "ARBOREAL_TOKEN": TOKEN, "TMPDIR": str(folder)}
        self.env |= {"ARBOREAL_READ_TOKEN": READ_TOKEN, "PATH": f"{BIN}:{os.environ['PATH']}"}
        self.env["ARBOREAL_INDEXES"] = os.environ.get("ARBOREAL_INDEXES", "")
        self._started = []

    def start_jobs_cold(self):
        """From now on a daemon's workers start their processes from nothing, and only on demand."""
        self.env["START_JOBS_COLD"] = "1"

    def run(self, *arguments, status=0, input="", cold=False, capped=False, **options):
        """With `cold`, the process starts from nothing, as in a shell.

        A `capped` one gets only the memory that a cold one has left within a gigabyte.
        """
        words = list(map(str, arguments))
        if cold:
            options |= {"cwd": self.folder, "env": self.env, "timeout": 300, "text": True}
            done = subprocess.run(
                [BIN / "arboreal", *words], input=input, capture_output=True, **options
            )
        else:
            streams = [self.folder / f".{name}" for name in ("stdin", "stdout", "stderr")]
            for path, text in zip(streams, (input, "", ""), strict=True):
                path.write_text(text)
            code = self._fork(words, streams, may_grow_by=700 * 2**20 if capped else None).wait()
            done = subprocess.CompletedProcess(words, code, *map(Path.read_text, streams[1:]))
        assert "Traceback" not in done.stderr and "fault in arboreal" not in done.stderr
        assert done.returncode == status, done.stderr
        return done

    def _fork(self, words, streams, folder=None, env=None, may_grow_by=None):
        arguments = words, folder or self.folder, env or self.env, streams, may_grow_by
        process = _Fork(target=_run_forked, args=arguments)
        process.start()
        self._started.append(process)
        return process

    @contextmanager
    def quick_shell(self):
        """Give the environment for a shell in which `arboreal` runs as a fork."""
        with TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
            stand_in = Path(__file__).with_name("quick_command.py")
            command = Path(folder, "arboreal")
            command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -IS "{stand_in}" "$@"\n')
            command.chmod(0o700)
            listener.bind(f"{folder}/socket")
            listener.listen()
            Thread(target=self._accept, args=(listener,), daemon=True).start()
            path = f"{folder}:{self.env['PATH']}"
            yield self.env | {"PATH": path, "QUICK_COMMAND_SOCKET": listener.getsockname()}
            listener.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener):
        with suppress(OSError):  # the listener is shut
            while True:
                connection, _ = listener.accept()
                Thread(target=self._run_for, args=(connection,), daemon=True).start()

    def _run_for(self, connection):
        with connection:
            _, descriptors, _, _ = socket.recv_fds(connection, 1, 3)
            words, folder, env = json.loads(connection.makefile().readline())
            # A `Connection` is how multiprocessing carries a descriptor to a fork.
            streams = [Connection(descriptor) for descriptor in descriptors]
            process = self._fork(words, streams, folder, env)
            for stream in streams:
                stream.close()
            connection.sendall(b"%d\n" % process.pid)
            connection.sendall(b"%d\n" % process.wait())

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)

    def start(self, *arguments, program=None):
        """Left running, with its output in `log()`. A named `program` starts cold."""
        words = list(map(str, arguments))
        log = self.folder / f"process{len(self._started)}.log"
        with log.open("w") as output:
            if program:
                streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
                process = subprocess.Popen(
                    [BIN / program, *words], cwd=self.folder, env=self.env, **streams
                )
                self._started.append(process)
            else:
                process = self._fork(words, [os.devnull, log, log])
        process.log = log.read_text
        return process

    def daemon(self, *arguments, **options):
        """Started, with an HTTP `client` that has the full token."""
        process = self.start("daemon", "--port", 0, *arguments, **options)
        eventually(lambda: "workers are running" in process.log() or process.poll() is not None)
        process.url = re.search(r"listening on (\S+)", process.log())[1]
        headers = {"Authorization": f"Bearer {TOKEN}"}
        process.client = httpx.Client(
            base_url=process.url, headers=headers, timeout=120, trust_env=False, verify=_TLS
        )
        return process

    def close(self):
        for process in self._started:
            process.kill()
            process.wait()

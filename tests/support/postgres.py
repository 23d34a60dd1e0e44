"""A real PostgreSQL server on loopback, from the programs installed on the machine."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import closing
from functools import cached_property
from itertools import count
from pathlib import Path

import psycopg
from postgres_programs import programs
from processes import eventually

from arboreal_store.store.database.transactions import Database

PASSWORD = "s3cret-of-the-lab"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Postgres:
    def __init__(self):
        self._bin = programs()
        self.folder = Path(tempfile.mkdtemp(prefix="arboreal-postgres-"))
        self.port, self._names = free_port(), count()
        self.user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
        (self.folder / "password").write_text(PASSWORD)
        if self.user:
            shutil.chown(self.folder, self.user)
        # With SCRAM, checking the password would take half of the time of each connection.
        self._run("initdb", "-U", "lab", "-A", "md5", "--pwfile=password", "-E", "UTF8", "-N")
        self.start()

    def _run(self, program, *arguments):
        command = [self._bin / program, "-D", "data", *arguments]
        done = subprocess.run(command, cwd=self.folder, user=self.user, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -c max_connections=200"
        # The disk never fails here, and no database is used for long enough to need a vacuum.
        options += " -c fsync=off -c full_page_writes=off -c autovacuum=off"
        options += " -c max_wal_size=64MB"  # its folder may be in memory
        self._run("pg_ctl", "start", "-w", "-l", "log", "-o", options)

    def stop(self):
        """As in a power cut: nothing is said to the clients, and recovery runs at the next start."""
        self._run("pg_ctl", "stop", "-w", "-m", "immediate")

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)

    def url(self, database):
        return f"postgresql://lab:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_store(self):
        """An empty store. Copying one takes a fifth of the time that creating its tables does."""
        return self.new_database(self._empty_store)

    @cached_property
    def _empty_store(self):
        url = self.new_database()
        with closing(Database(url)) as database, database.write(create=True):
            return url.rpartition("/")[2]

    def new_database(self, template="template1"):
        name = f"store{next(self._names)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)


class Pooler:
    """PgBouncer in transaction mode, with one session for all its clients."""

    PROGRAM = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")

    def __init__(self, server, url):
        port, name = free_port(), url.rpartition("/")[2]
        self.url = url.replace(f":{server.port}/", f":{port}/")
        (server.folder / "users").write_text(f'"lab" "{PASSWORD}"\n')
        (settings := server.folder / "pgbouncer.ini").write_text(
            f"[databases]\n{name} = host=127.0.0.1 port={server.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = plain\n"
            "auth_file = users\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        self._process = subprocess.Popen(
            [self.PROGRAM, "-q", settings], cwd=server.folder, user=server.user
        )
        eventually(lambda: is_listening(port))

    def close(self):
        self._process.kill()
        self._process.wait()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0

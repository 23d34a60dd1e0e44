import gc
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from multiprocessing.util import Finalize
from pathlib import Path
from random import Random

import pytest
from hypothesis import HealthCheck, settings
from postgres import Postgres
from postgres_programs import NOT_TESTED, programs
from processes import Lab
from psutil import virtual_memory
from sqlalchemy import NullPool, create_engine, text
from statements import share_compiled_statements

from arboreal_store import Store

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin in each process that we start
# Searching the objects of the imported libraries for cycles would take much of the time.
gc.set_threshold(1_000_000)
share_compiled_statements()

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

_warming = []  # the processes that compile the kernels


def pytest_configure():
    """Keep temporary files in memory if there is room, since thousands of stores come and go."""
    memory = Path("/dev/shm")
    if "TMPDIR" not in os.environ and os.access(memory, os.W_OK) and _has_room(memory):
        folder = Path(tempfile.mkdtemp(prefix="t", dir=memory))
        folder.chmod(0o1777)  # under root, PostgreSQL and nginx run as other users
        os.environ["TMPDIR"] = tempfile.tempdir = str(folder)
        # The processes that tests kill leave files behind, which must not stay in memory.
        # This priority comes after that with which multiprocessing removes its own folder in there.
        Finalize(None, shutil.rmtree, [folder], {"ignore_errors": True}, exitpriority=-1000)


def _has_room(folder):
    is_executable = not os.statvfs(folder).f_flag & os.ST_NOEXEC
    return is_executable and min(shutil.disk_usage(folder).free, virtual_memory().available) > 8e9


def pytest_collection_finish():
    """What is loaded by now stays, and only what the tests make is searched for cycles."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile the kernels once and on two cores, before every worker would do it for itself."""
    script = Path(__file__).parent / "support" / "warm_up.py"
    for part in "01234":
        _warming.append(subprocess.Popen([sys.executable, script, part]))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_node_collection_finished():
    """The workers collect their tests meanwhile, but get none to run until the kernels are there."""
    for process in _warming:
        process.wait()  # a fault in them is left for the tests to report


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", ())
    if any(NOT_TESTED in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(NOT_TESTED, yellow=True, bold=True)


@pytest.fixture(autouse=True)
def indexes(tmp_path_factory, monkeypatch):
    """The folder for search indexes, which is not to be the user's own."""
    folder = tmp_path_factory.getbasetemp() / "indexes" / secrets.token_hex(8)
    monkeypatch.setenv("ARBOREAL_INDEXES", str(folder))
    return folder


@pytest.fixture
def random(request):
    return Random(request.node.originalname)


@pytest.fixture(scope="session")
def reference():
    """Cases with right answers and a corpus of real files, which are not ours to distribute."""
    if not os.environ.get("ARBOREAL_REFERENCE"):
        pytest.skip("ARBOREAL_REFERENCE is not set")
    return Path(os.environ["ARBOREAL_REFERENCE"])


@pytest.fixture(scope="session")
def postgres():
    if not programs():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(NOT_TESTED)
    with closing(Postgres()) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """Where there is no store yet. Every test that uses it runs on both databases.

    With the mark `store_may_exist`, PostgreSQL has an empty store there, which is quicker.
    """
    if request.param == "sqlite":
        return str(tmp_path / "store.db")
    postgres = request.getfixturevalue("postgres")
    if request.node.get_closest_marker("store_may_exist"):
        return postgres.new_store()
    return postgres.new_database()


@pytest.fixture
def store(location):
    with Store(location) as opened:
        yield opened


@pytest.fixture
def lab(tmp_path, location):
    with closing(Lab(tmp_path, location)) as opened:
        yield opened


@pytest.fixture
def desk(tmp_path):
    """A `lab` on SQLite alone, for what does not depend on the database."""
    with closing(Lab(tmp_path, str(tmp_path / "store.db"))) as opened:
        yield opened


@pytest.fixture
def sql(location):
    """Runs a statement behind the store's back, and returns its rows."""
    url = (
        location.replace("postgresql", "postgresql+psycopg")
        if "://" in location
        else f"sqlite:///{location}"
    )
    engine = create_engine(url, poolclass=NullPool)

    def run(statement, **values):
        with engine.begin() as connection:
            result = connection.execute(text(statement), values)
            return [tuple(row) for row in result] if result.returns_rows else None

    return run

"""Runs `arboreal` in a fork of a process that has loaded it, which saves a second a command.

Tests with `cold=True` start it from nothing instead, as a shell does.
"""

import gc
import io
import os
import pkgutil
import resource
import signal
import sys
import tempfile
from functools import cache
from importlib import import_module

import psutil
import typer.main
from forked_jobs import fork_the_processes_of_jobs
from statements import share_compiled_statements

import arboreal_store as arb
from arboreal_store import notices
from arboreal_store.cli.main import app, main
from arboreal_store.service import app as daemon_app
from arboreal_store.service import routes
from arboreal_store.service.isolation import answering

LIBRARIES = (
    "alembic.command",
    "anyio._backends._asyncio",
    "anyio.to_thread",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "numba.cpython.charseq",
    "numba.np.arrayobj",
    "psycopg",
    "rich.progress",
    "rich.table",
    "sklearn.cluster",
    "sklearn.manifold",
    "sqlalchemy.dialects.postgresql.psycopg",
    "sqlalchemy.dialects.sqlite",
    "uvicorn.lifespan.off",
    "uvicorn.loops.auto",
    "uvicorn.protocols.http.auto",
    "uvicorn.protocols.websockets.auto",
)
NOT_TO_IMPORT = ("arboreal_store.jobs.runtime.cluster",)  # Dask is slow to load, and seldom needed


def load_everything():
    gc.set_threshold(1_000_000)  # as the command does
    for name in LIBRARIES:
        import_module(name)
    for module in pkgutil.walk_packages(arb.__path__, "arboreal_store."):
        if module.name not in NOT_TO_IMPORT:
            import_module(module.name)
    share_compiled_statements()
    fork_the_processes_of_jobs()
    rehearse()
    build_routes_once()
    # Typer would build all sixty commands anew in each fork.
    typer.main.get_command = cache(typer.main.get_command)
    build_validators(typer.main.get_command(app))
    gc.freeze()


def build_validators(command):
    """Newer releases of Typer build one for each parameter at its first use."""
    for parameter in command.params:
        if hasattr(parameter, "get_runtime_param"):
            parameter.get_runtime_param()
    for subcommand in getattr(command, "commands", {}).values():
        build_validators(subcommand)


def rehearse():
    """Load the usual kernels and compile the usual SQL, which each fork would otherwise do."""
    arb.set_threads(1)  # a process that forks must have no other thread
    with (
        tempfile.TemporaryDirectory() as folder,
        arb.Store(f"{folder}/store.db") as store,
        notices.collecting(),
    ):
        trees = b"((a,b),(c,d));(((a,c),b),d);((a,b),c,(d,e));(a,(b)#H1),(#H1,c);"
        store.ingest(("t", io.BytesIO(trees)), "c", tags={"k": 1})
        for metric in "triplet", "quartet", "rf":
            store.nearest(["t/1", "t/2"], metric=metric)
            store.nearest("t/1", metric=metric, taxa="shared")
            store.matrix("c", metric=metric)
        store.explain("t/1", "t/2")
        store.reconstruct("t/1")
        store.reconstruct(store.pool("c", "pooled").name, best_fit=True)
        store.support("t/1")
        store.show("t/1")
        store.tag("t/1", {"k": 2})
        store.remove("t/2")
        store.undo()
        store.list()
        store.log()
        list(store.items())
        store.db.check()
    tempfile.tempdir = None  # so that each fork follows its own TMPDIR


def build_routes_once():
    """Each daemon would spend half a second on the same routes, here and in its template."""
    application = routes.create_routes(arb.Store("never-opened.db"))
    application.openapi()

    def routes_of_the_template(store):
        application.state.store = store
        return application

    def routes_of_the_daemon(store):
        application.openapi_schema = None  # it adds routes of its own
        return routes_of_the_template(store)

    answering.create_routes = routes_of_the_template
    daemon_app.create_routes = routes_of_the_daemon


def run(arguments, folder, env, streams, may_grow_by=None):
    """`streams` are the paths or open files of standard input, output and error."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    if may_grow_by:
        most = psutil.Process().memory_info().vms + may_grow_by
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    for number, stream in enumerate(streams):
        is_open = hasattr(stream, "fileno")
        os.dup2(stream.fileno() if is_open else os.open(stream, os.O_RDWR | os.O_APPEND), number)
        if is_open:
            stream.close()
    sys.stdin = os.fdopen(0)
    sys.stdout = os.fdopen(1, "w")
    sys.stderr = os.fdopen(2, "w", buffering=1)
    sys.argv = ["arboreal", *arguments]
    main()


load_everything()

"""Runs `arboreal` in a fork of a process that has loaded it, which saves a second a command.

Tests with `cold=True` start it from nothing instead, as a shell does.
"""

import gc
import os
import pkgutil
import resource
import signal
import sys
from functools import cache
from importlib import import_module

import psutil
import typer.main

import arboreal_store as arb
from arboreal_store.cli.main import app, main
from arboreal_store.service.isolation import answering

LIBRARIES = (
    "alembic.command",
    "anyio._backends._asyncio",
    "anyio.to_thread",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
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
    for name in LIBRARIES:
        import_module(name)
    for module in pkgutil.walk_packages(arb.__path__, "arboreal_store."):
        if module.name not in NOT_TO_IMPORT:
            import_module(module.name)
    tree = arb.reconstruct(arb.parse("ab|c")).network
    arb.distance(tree, tree)
    describe_routes_once()
    # Typer would build all sixty commands anew in each fork.
    typer.main.get_command = cache(typer.main.get_command)
    typer.main.get_command(app)
    gc.freeze()


def describe_routes_once():
    """The daemon of each test would spend a third of a second on the same OpenAPI document."""
    template = answering._application("never-opened.db")
    document = template.openapi()
    create_routes = answering.create_routes

    def create_described_routes(store):
        application = create_routes(store)
        application.openapi = lambda: document
        return application

    answering.create_routes = create_described_routes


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

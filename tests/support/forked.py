"""Runs `arboreal` in a fork of a process that has loaded it, which saves a second a command."""

import os
import sys

import alembic.command  # noqa: F401
import psycopg  # noqa: F401

import arboreal_store as arb
from arboreal_store.cli.main import main
from arboreal_store.search import matrix, nearest  # noqa: F401
from arboreal_store.service import daemon  # noqa: F401
from arboreal_store.store.indexes import index_cache  # noqa: F401

arb.Store  # noqa: B018
arb.distance(*[arb.reconstruct(arb.parse("ab|c")).network] * 2)


def run(arguments, folder, env, streams):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_RDWR | os.O_APPEND), number)
    sys.stdin, sys.argv = os.fdopen(0), ["arboreal", *arguments]
    main()

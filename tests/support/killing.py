"""A process that works on a store, and is killed at a chosen moment."""

import subprocess
import sys

_PROGRAM = """
import os, sys, sqlalchemy, arboreal_store
moment, location, action = sys.argv[1:]

def progress(step, done=None):
    if step.strip().startswith(moment):
        os.kill(os.getpid(), 9)

@sqlalchemy.event.listens_for(sqlalchemy.Engine, "after_cursor_execute")
def after(connection, cursor, statement, *_):
    progress(statement)

store = arboreal_store.Store(location)
exec(action)
"""


def kill_at(moment, location, action):
    """`moment` is how an SQL statement or a step begins. `action` may use `store` and `progress`."""
    command = [sys.executable, "-c", _PROGRAM, moment, location, action]
    assert subprocess.run(command).returncode == -9

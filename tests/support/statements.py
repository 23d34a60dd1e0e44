"""Lets all stores of a process share their compiled SQL, of which each would compile its own.

Commands that start cold do without this.
"""

from arboreal_store.store.database import engines

_open_engine = engines.open_engine


class _SharedCache:
    """SQLAlchemy's keys start with an engine's own dialect object. Here its class stands for it."""

    def __init__(self):
        self._compiled = {}

    def get(self, key):
        dialect, *statement = key
        return self._compiled.get((type(dialect), *statement))

    def __setitem__(self, key, compiled):
        dialect, *statement = key
        self._compiled[type(dialect), *statement] = compiled


def share_compiled_statements():
    cache = _SharedCache()

    def open_engine(location):
        engine = _open_engine(location)
        engine.update_execution_options(compiled_cache=cache)
        return engine

    engines.open_engine = open_engine

"""Which methods of `Store` a client may call by name."""

import inspect
from collections.abc import Callable
from typing import Any

from ..api.remote import wire
from ..api.store import Store
from ..errors import UsageError

# These private methods are served, because public methods of a remote store are built on them.
_SERVED_PRIVATE = (
    "__contains__",
    "_bundle",
    "_resolved",
    "_version_among",
    "db._archive",
    "trash._to_purge",
    "trash._purge",
    "attachments._to_purge",
    "attachments._purge",
)
_NOT_SERVED = ("at", "bundle", "close", "db.backup", "db.copy", "attachments.save")


class MalformedCall(UsageError):
    """A call has a method or an argument that this release does not understand."""


def method_named(store: Store, name: str) -> Callable[..., Any]:
    """Find a method of the store, such as "undo", or of one of its parts, such as "jobs.get"."""
    wire.check_served(name)
    if _may_be_served(name):
        part_name, dot, method_name = name.rpartition(".")
        owner = vars(store).get(part_name) if dot else store
        method = getattr(owner, method_name, None)
        if inspect.ismethod(method):
            return method
    raise MalformedCall(f"a store has no method {name!r} that a daemon serves")


def _may_be_served(name: str) -> bool:
    if name in _SERVED_PRIVATE:
        return True
    words = name.split(".")
    is_public = not any(word.startswith("_") for word in words)
    return is_public and len(words) <= 2 and name not in _NOT_SERVED

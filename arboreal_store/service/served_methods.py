"""Which methods of `Store` a client may call by name."""

import inspect
from collections.abc import Callable
from typing import Any

from ..api.remote import wire
from ..api.store import Store
from ..errors import UsageError

# What a client's own methods are built on.
_PRIVATE = ("__contains__", "_resolved", "db._archive", "trash._to_purge", "trash._purge")
_NOT_SERVED = ("close", "db.backup", "db.copy")


class MalformedCall(UsageError):
    """The method or an argument, which a later release may have."""


def method_named(store: Store, name: str) -> Callable[..., Any]:
    wire.check_served(name)
    *parts, last = name.split(".")
    public = not any(own.startswith("_") for own in (*parts, last)) and name not in _NOT_SERVED
    if len(parts) < 2 and (public or name in _PRIVATE):
        method = getattr(vars(store).get(parts[0]) if parts else store, last, None)
        if inspect.ismethod(method):
            return method
    raise MalformedCall(f"a store has no method {name!r} that a daemon serves")

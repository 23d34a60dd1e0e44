"""The remote form of a method: a call to the daemon under the same name."""

import inspect
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, TypeVar, cast

from ...formats.tables.groups import read_groups

_Method = TypeVar("_Method", bound=Callable[..., Any])


def forwarded(method: _Method, *, lazy: bool = False) -> _Method:
    """Give a method with the same signature that runs on the daemon, through `self._link`."""

    def call(self: Any, /, *args: Any, **kwargs: Any) -> Any:
        return self._link.call(method.__name__, *args, **kwargs)

    def iterate(self: Any, /, *args: Any, **kwargs: Any) -> Iterator[Any]:
        yield from call(self, *args, **kwargs)

    # A generator does nothing until its first item is wanted, and neither may its remote form.
    remote = iterate if lazy or inspect.isgeneratorfunction(method) else call
    return cast(_Method, wraps(method)(remote))


def with_groups_read(options: dict[str, Any]) -> dict[str, Any]:
    """Read a sheet of groups on the client, since no request can name a path."""
    if options.get("groups") is None:
        return options
    return options | {"groups": read_groups(options["groups"])}

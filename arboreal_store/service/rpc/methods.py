"""Which method a call names, and its arguments. No argument becomes a path on this machine."""

import inspect
import os
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

from ...api.remote import wire
from ...api.remote.argument_types import checked
from ...api.store import Store, check_max_steps
from ...errors import UsageError, suggestion
from ...formats.text.sources import Source
from ..served_methods import MalformedCall, method_named
from .body import CallBody

_COUNTS = ("limit", "offset", "most")  # a database would take a negative one for "all", or fail


@dataclass(frozen=True)
class BoundCall:
    store: Store
    name: str
    arguments: dict[str, Any]  # each by its parameter's name
    takes_progress: bool
    max_steps: float | None  # the client's own bound

    def call(self, max_steps: float | None, **more: Any) -> Any:
        self.store._indexes  # noqa: B018 (loaded first, so that the copy shares them)
        bounded = copy(self.store)
        bounded._max_steps = max_steps
        return method_named(bounded, self.name)(**self.arguments | more)


def by_name(store: Store, name: str, body: CallBody) -> dict[str, Any]:
    """The arguments as they were sent, each under the name of its parameter."""
    signature = inspect.signature(method_named(store, name))
    named = {key: value for key, value in body.arguments.items() if key not in ("*", "*max_steps")}
    by_position = body.arguments.get("*", [])
    if not isinstance(by_position, list):
        raise TypeError("* must be the list of the arguments that go by position")
    for key in named.keys() - signature.parameters.keys():
        raise TypeError(f"{name} has no argument {key!r}{suggestion(key, signature.parameters)}")
    try:
        return dict(signature.bind(*by_position, **named).arguments)
    except TypeError as error:
        raise TypeError(f"{name}: {error}; it takes {', '.join(signature.parameters)}") from None


def asked(store: Store, name: str, body: CallBody, folder: Path) -> BoundCall:
    """The call with its arguments built and checked. Its files go into the `folder`."""
    parameters = inspect.signature(method_named(store, name)).parameters
    decoder = wire.Decoder(strict=True, file=body.files_in(folder).source)
    arguments = {}
    for key, sent in by_name(store, name, body).items():
        annotation = parameters[key].annotation
        kinds = set(_kinds(annotation))
        if Callable in kinds:
            raise UsageError(f"{key} is a function, and cannot be sent")
        # Plain JSON has only objects. From Python a dict is a dict, and {} must not mean all.
        plain = isinstance(sent, dict) and "$" not in sent and not body.with_files
        if plain and (kind := next(filter(_is_options, kinds), None)):
            sent = {"$": kind.__name__} | sent
        value = _decoded(decoder, key, sent)
        if kinds & {os.PathLike, Path} and _has_a_path(value):
            raise UsageError(f"{key} must be sent; no request can name a path on the server")
        arguments[key] = _checked(name, key, value, annotation)
    max_steps = _decoded(decoder, "max_steps", body.arguments.get("*max_steps"))
    check_max_steps(max_steps)
    return BoundCall(store, name, arguments, "progress" in parameters, max_steps)


def _decoded(decoder: wire.Decoder, key: str, sent: Any) -> Any:
    try:
        return decoder(sent)
    except wire.UnknownType as error:
        raise MalformedCall(f"{key}: there is no type {error}") from None
    except wire.WrongField as error:
        raise TypeError(f"in {key}, {error}") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        lack = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise MalformedCall(f"{key} is not well formed: {lack}") from None


def _checked(method: str, key: str, value: Any, annotation: Any) -> Any:
    try:
        value = checked(key, value, annotation)
    except TypeError as error:
        if key == "name":  # most often, two arguments have changed places
            raise TypeError(f"{error}; {method} takes a name here") from None
        raise
    if key in _COUNTS and value is not None and value < 0:
        raise UsageError(f"{key} is a count, and cannot be negative")
    return value


def _kinds(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for inner in get_args(annotation):
        yield from () if isinstance(inner, list) else _kinds(inner)


def _has_a_path(value: object) -> bool:
    items = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(item, str | bytes) for item in items)


def _is_options(kind: Any) -> bool:
    return is_dataclass(kind) and kind is not Source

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
from ...progress import Progress
from ..served_methods import MalformedCall, method_named
from .body import CallBody

_COUNTS = ("limit", "offset", "most")  # a database would take a negative one for "all", or fail


@dataclass(frozen=True)
class BoundCall:
    """A method of the store with its checked arguments, ready to run."""

    store: Store
    name: str
    arguments: dict[str, Any]  # each by its parameter's name
    takes_progress: bool
    max_steps: float | None  # the client's own bound

    def run(self, max_steps: float | None, progress: Progress) -> Any:
        """Run the method on a copy of the store that has this bound on its work."""
        self.store._indexes  # noqa: B018 (loaded first, so that the copy shares them)
        bounded_store = copy(self.store)
        bounded_store._max_steps = max_steps
        arguments = dict(self.arguments)
        if self.takes_progress:
            arguments["progress"] = progress
        return method_named(bounded_store, self.name)(**arguments)


def arguments_by_name(store: Store, method: str, body: CallBody) -> dict[str, Any]:
    """Give the arguments as they were sent, each under the name of its parameter."""
    signature = inspect.signature(method_named(store, method))
    parameters = signature.parameters
    by_name = dict(body.arguments)
    by_name.pop("*max_steps", None)
    by_name.pop("*version", None)
    by_position = by_name.pop("*", [])
    if not isinstance(by_position, list):
        raise TypeError("* must be the list of the arguments that go by position")
    for name in by_name:
        if name not in parameters:
            raise TypeError(f"{method} has no argument {name!r}{suggestion(name, parameters)}")
    try:
        return dict(signature.bind(*by_position, **by_name).arguments)
    except TypeError as error:
        raise TypeError(f"{method}: {error}; it takes {', '.join(parameters)}") from None


def bind_call(store: Store, method: str, body: CallBody, folder: Path) -> BoundCall:
    """Build and check the arguments of a call. Its files are written into `folder`."""
    parameters = inspect.signature(method_named(store, method)).parameters
    decoder = wire.Decoder(strict=True, file=body.files_in(folder).source)
    arguments = {}
    for name, sent in arguments_by_name(store, method, body).items():
        annotation = parameters[name].annotation
        types = set(_types_in(annotation))
        if Callable in types:
            raise UsageError(f"{name} is a function, and cannot be sent")
        # Only for plain JSON. From Python a dict is a dict, and {} must not mean all records.
        if not body.with_files:
            sent = _with_implied_tag(sent, types)
        value = _decoded(decoder, name, sent)
        if types & {os.PathLike, Path} and _has_a_path(value):
            raise UsageError(f"{name} must be sent; no request can name a path on the server")
        arguments[name] = _checked_argument(method, name, value, annotation)
    max_steps = _decoded(decoder, "max_steps", body.arguments.get("*max_steps"))
    check_max_steps(max_steps)
    if (version := body.arguments.get("*version")) is not None:
        store = store.at(checked("*version", version, str))
    return BoundCall(store, method, arguments, "progress" in parameters, max_steps)


def _with_implied_tag(sent: Any, types: set[Any]) -> Any:
    """Let a JSON object without a tag stand for the dataclass that its parameter takes."""
    if isinstance(sent, dict) and "$" not in sent:
        for kind in types:
            if _is_options_class(kind):
                return {"$": kind.__name__} | sent
    return sent


def _decoded(decoder: wire.Decoder, name: str, sent: Any) -> Any:
    try:
        return decoder(sent)
    except wire.UnknownType as error:
        raise MalformedCall(f"{name}: there is no type {error}") from None
    except wire.WrongField as error:
        raise TypeError(f"in {name}, {error}") from None
    except KeyError as error:
        raise MalformedCall(f"{name} is not well formed: it lacks {error}") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise MalformedCall(f"{name} is not well formed: {error}") from None


def _checked_argument(method: str, name: str, value: Any, annotation: Any) -> Any:
    try:
        value = checked(name, value, annotation)
    except TypeError as error:
        if name == "name":  # most often, two arguments have changed places
            raise TypeError(f"{error}; {method} takes a name here") from None
        raise
    if name in _COUNTS and value is not None and value < 0:
        raise UsageError(f"{name} is a count, and cannot be negative")
    return value


def _types_in(annotation: Any) -> Iterator[Any]:
    """Yield every type that an annotation mentions, at any depth."""
    yield get_origin(annotation) or annotation
    for inner in get_args(annotation):
        if not isinstance(inner, list):  # a list holds the parameters of a Callable
            yield from _types_in(inner)


def _has_a_path(value: object) -> bool:
    items = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(item, str | bytes) for item in items)


def _is_options_class(kind: Any) -> bool:
    return is_dataclass(kind) and kind is not Source

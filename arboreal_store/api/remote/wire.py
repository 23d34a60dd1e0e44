"""Arguments, results and errors as JSON. What JSON lacks is an object with its type under `$`."""

import json
import math
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Mapping
from dataclasses import is_dataclass
from functools import cache
from typing import Any

import numpy as np

from ... import errors
from ...analysis import clades, clusters, consensus, outliers, support
from ...formats import carried, options
from ...formats.carried import Item, item
from ...formats.options import Reading
from ...formats.text.sources import Source
from ...phylo.ara import witness
from ...phylo.fit import best_fit, sweep
from ...phylo.metrics import distance, explain
from ...phylo.model.foreign import converted
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...results import catalogue, changes, computed
from ...serialization import field_types, from_json
from ...store.catalogue import filter
from . import subjects
from .argument_types import checked

PROTOCOL = 1
"""Raised only when a client and a daemon could no longer understand each other."""

_ON_THE_SERVER = ("db.restore", "db.upgrade", "tokens.")
# The dataclasses of these modules may travel. Each is tagged with the name that it first had.
_HOMES = (
    catalogue,
    changes,
    computed,
    filter,
    clades,
    clusters,
    consensus,
    outliers,
    support,
    distance,
    explain,
    best_fit,
    sweep,
    witness,
    carried,
    options,
)
_FIRST_NAMES = {"RecordMetadata": "Carried"}
_PLAIN = {str, int, bool, type(None)}


class UnknownType(ValueError):
    """The other side is of a later release."""


class WrongField(TypeError):
    """An option that its class lacks, or one of the wrong type."""


def check_served(method: str) -> None:
    if method.startswith(_ON_THE_SERVER):
        raise errors.UsageError(
            f"`arboreal {method.replace('.', ' ')}` must be run on the server, with --db naming "
            "the database itself"
        )


def line(event: dict[str, Any]) -> bytes:
    return json.dumps(event, separators=(",", ":")).encode() + b"\n"


def encoded(value: Any, files: list[Source] | None = None) -> Any:
    """The bytes of each file are to follow, in the order of `files`."""
    if type(value) in _PLAIN:
        return value
    if type(value) is list:
        return [own if type(own) in _PLAIN else encoded(own, files) for own in value]
    if isinstance(value, Mapping):
        if "$" in value or not all(isinstance(key, str) for key in value):
            return {"$": "dict", "items": encoded([*map(list, value.items())], files)}
        return _members(value, files)
    if isinstance(value, float | np.floating):
        return float(str(value)) if math.isfinite(value) else {"$": "float", "text": str(value)}
    if isinstance(value, str | np.integer | np.bool):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Source) and files is not None:
        files.append(value)
        return {"$": "file", "name": value.name, "stem": value.stem, "number": len(files) - 1}
    if is_dataclass(value) and _kinds().get(name := _tag(type(value))) is type(value):
        given = value.changed() if isinstance(value, Reading) else vars(value)
        return {"$": name} | _members(given, files)
    return _other(value, files)


def _members(given: Mapping[str, Any], files: list[Source] | None) -> dict[str, Any]:
    return {key: own if type(own) in _PLAIN else encoded(own, files) for key, own in given.items()}


def _other(value: Any, files: list[Source] | None) -> Any:
    if isinstance(value, Network | System):
        return subjects.of_subject(value)
    if isinstance(value, bytes):
        return {"$": "bytes", "base64": b64encode(value).decode()}
    if isinstance(value, Item):
        return {"$": "item", "items": encoded([*value, value.carried])}
    if isinstance(value, tuple):
        return {"$": "tuple", "items": encoded(list(value), files)}
    if (network := converted(value)) is not None:
        return subjects.of_subject(network)
    if isinstance(value, Iterable):
        return encoded(list(value), files)
    # Enough to be a tag's value, or to be refused by its type's name. It is never a path.
    return {"$": "other", "type": type(value).__name__, "text": str(value)}


class Decoder:
    """Takes the tags off what `encoded` wrote, and leaves dataclasses to `from_json`.

    A daemon is `strict`, so that no option is ignored. A client drops fields that it does not know.
    """

    def __init__(self, *, strict: bool, file: Callable[[dict[str, Any]], Source] | None = None):
        self._strict = strict
        self._makers: dict[str, Callable[[dict[str, Any]], Any]] = {
            "Network": subjects.network_from,
            "System": subjects.system_from,
            "DistanceTable": subjects.table_from,
            "bytes": lambda given: b64decode(given["base64"]),
            "dict": lambda given: dict(self(given["items"])),
            "float": lambda given: float(given["text"]),
            "item": lambda given: item(*self(given["items"])),
            "other": lambda given: type(given["type"], (), {"__str__": lambda _: given["text"]})(),
            "tuple": lambda given: tuple(self(given["items"])),
        } | ({"file": file} if file else {})

    def __call__(self, value: Any) -> Any:
        if type(value) is list:
            return [own if type(own) in _PLAIN else self(own) for own in value]
        if type(value) is not dict:
            return value
        if not isinstance(name := value.get("$"), str | None):
            raise ValueError("$ must be the name of a type")
        if name in self._makers:
            return self._makers[name](value)
        members = {key: own if type(own) in _PLAIN else self(own) for key, own in value.items()}
        if members.pop("$", None) is None:
            return members
        if name not in _kinds():
            raise UnknownType(name)
        return self.built(_kinds()[name], members)

    def built(self, kind: type, members: dict[str, Any]) -> Any:
        if kind is Reading and not isinstance(members.get("taxon_map"), dict | None):
            raise errors.UsageError("taxon_map must be an object; no request can name a path")
        if kind is Reading and not isinstance(members.get("names"), list | tuple | None):
            raise errors.UsageError("names must be a list; no request can name a path")
        if self._strict:
            members = {name: _checked_field(kind, name, value) for name, value in members.items()}
        return from_json(kind, members)


def _checked_field(kind: type, name: str, value: Any) -> Any:
    types = field_types(kind)
    if name not in types:
        near = errors.suggestion(name, types)
        raise WrongField(f"a {kind.__name__} has no field {name!r}{near}")
    try:
        return checked(name, value, types[name])
    except TypeError as error:
        raise WrongField(str(error)) from None


def of_error(error: Exception) -> dict[str, Any]:
    """Its `types` run from its own to the most general, for a client that lacks the first."""
    event: dict[str, Any] = {"error": str(error).encode(errors="replace").decode()}
    event["types"] = [own.__name__ for own in type(error).__mro__[:-3]]
    if isinstance(error, errors.InputError):
        event |= {"cause": error.cause, "place": error.place}
    return event


def error_of(event: dict[str, Any]) -> Exception:
    known = vars(errors) | {"TypeError": TypeError}
    names = (name for name in event.get("types", ()) if name.endswith("Error") and name in known)
    kind: type[Exception] = known[next(names, "ArborealError")]
    if issubclass(kind, errors.InputError) and "cause" in event:
        return kind(event["cause"], event["place"])
    return kind(event["error"])


def _tag(kind: type) -> str:
    return _FIRST_NAMES.get(kind.__name__, kind.__name__)


@cache
def _kinds() -> dict[str, type]:
    """The dataclasses that may travel, by their tags."""
    return {
        _tag(kind): kind
        for module in _HOMES
        for kind in vars(module).values()
        if isinstance(kind, type) and is_dataclass(kind) and kind.__module__ == module.__name__
    }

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
from ...analysis import (
    clades,
    clusters,
    consensus,
    convergence,
    monophyly,
    outliers,
    support,
    verdict,
    weights,
)
from ...formats import carried, options, subjects
from ...formats.carried import Item, item
from ...formats.options import Reading
from ...formats.text.sources import Source
from ...phylo.ara import witness
from ...phylo.fit import fitting, sweep
from ...phylo.metrics import distance, explain
from ...phylo.model.foreign import converted
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...results import catalogue, changes, computed
from ...serialization import field_types, from_json
from ...store.catalogue import filter
from .argument_types import checked

PROTOCOL = 1
"""Raised only when a client and a daemon could no longer understand each other."""

CALL_MEDIA_TYPE = "application/x-arboreal-call"
"""The content type of a call whose arguments may be followed by files."""

WHOLE_OR_NOT = "a change is made whole or not at all, and `arboreal log` shows which"
"""What a client is told when a call that may have written ends without an answer."""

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
    convergence,
    monophyly,
    outliers,
    support,
    verdict,
    weights,
    distance,
    explain,
    fitting,
    sweep,
    witness,
    carried,
    options,
)
_FIRST_NAMES = {"RecordMetadata": "Carried"}
_PLAIN = {str, int, bool, type(None)}


class UnknownType(ValueError):
    """A tag names no type that this release has, so the other side may be a later release."""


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
    """Turn a value into plain JSON data.

    Each file in the value is appended to `files`. The caller sends their bytes, in that order.
    """
    if type(value) in _PLAIN:
        return value
    if type(value) is list:
        # Testing for plain values here saves a call for each of them.
        return [each if type(each) in _PLAIN else encoded(each, files) for each in value]
    if isinstance(value, Mapping):
        if "$" in value or not all(isinstance(key, str) for key in value):
            pairs = [list(pair) for pair in value.items()]
            return {"$": "dict", "items": encoded(pairs, files)}
        return _encoded_members(value, files)
    if isinstance(value, float | np.floating):
        text = str(value)  # by way of text, a float32 gains no spurious digits
        return float(text) if math.isfinite(value) else {"$": "float", "text": text}
    if isinstance(value, str | np.integer | np.bool):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Source) and files is not None:
        files.append(value)
        return {"$": "file", "name": value.name, "stem": value.stem, "number": len(files) - 1}
    if is_dataclass(value):
        tag = _tag(type(value))
        if _classes_by_tag().get(tag) is type(value):
            members = value.changed() if isinstance(value, Reading) else vars(value)
            return {"$": tag} | _encoded_members(members, files)
    return _encoded_object(value, files)


def _encoded_members(members: Mapping[str, Any], files: list[Source] | None) -> dict[str, Any]:
    return {
        key: value if type(value) in _PLAIN else encoded(value, files)
        for key, value in members.items()
    }


def _encoded_object(value: Any, files: list[Source] | None) -> Any:
    if isinstance(value, Network | System):
        return subjects.of_subject(value)
    if isinstance(value, bytes):
        return {"$": "bytes", "base64": b64encode(value).decode()}
    if isinstance(value, Item):
        return {"$": "item", "items": encoded([*value, value.carried])}
    if isinstance(value, tuple):
        return {"$": "tuple", "items": encoded(list(value), files)}
    network = converted(value)  # the tree of another library
    if network is not None:
        return subjects.of_subject(network)
    if isinstance(value, Iterable):
        return encoded(list(value), files)
    # Enough to be a tag's value, or to be refused by its type's name. It is never a path.
    return {"$": "other", "type": type(value).__name__, "text": str(value)}


class Decoder:
    """Turns what `encoded` wrote back into values.

    A daemon is `strict`, so that no option is ignored. A client drops fields that it does not know.
    `file` makes the value for a file, and without it no file is accepted.
    """

    def __init__(self, *, strict: bool, file: Callable[[dict[str, Any]], Source] | None = None):
        self._strict = strict
        self._makers: dict[str, Callable[[dict[str, Any]], Any]] = {
            "Network": subjects.network_from,
            "System": subjects.system_from,
            "DistanceTable": subjects.table_from,
            "bytes": lambda sent: b64decode(sent["base64"]),
            "dict": lambda sent: dict(self(sent["items"])),
            "float": lambda sent: float(sent["text"]),
            "item": lambda sent: item(*self(sent["items"])),
            "other": _stand_in,
            "tuple": lambda sent: tuple(self(sent["items"])),
        }
        if file:
            self._makers["file"] = file

    def __call__(self, value: Any) -> Any:
        if type(value) is list:
            return [each if type(each) in _PLAIN else self(each) for each in value]
        if type(value) is not dict:
            return value
        tag = value.get("$")
        if not isinstance(tag, str | None):
            raise ValueError("$ must be the name of a type")
        if tag in self._makers:
            return self._makers[tag](value)
        members = {key: each if type(each) in _PLAIN else self(each) for key, each in value.items()}
        members.pop("$", None)
        if tag is None:
            return members
        if tag not in _classes_by_tag():
            raise UnknownType(tag)
        return self._dataclass(_classes_by_tag()[tag], members)

    def _dataclass(self, kind: type, members: dict[str, Any]) -> Any:
        if kind is Reading:
            _refuse_paths(members)
        if self._strict:
            members = {name: _checked_field(kind, name, value) for name, value in members.items()}
        return from_json(kind, members)


def _stand_in(sent: dict[str, Any]) -> object:
    """Make an object that has only the type's name and the text of one that could not travel."""
    stand_in_class = type(sent["type"], (), {"__str__": lambda _: sent["text"]})
    return stand_in_class()


def _refuse_paths(reading: dict[str, Any]) -> None:
    """Refuse text where `Reading` would open it as a path on the daemon's machine."""
    if not isinstance(reading.get("taxon_map"), dict | None):
        raise errors.UsageError("taxon_map must be an object; no request can name a path")
    if not isinstance(reading.get("names"), list | tuple | None):
        raise errors.UsageError("names must be a list; no request can name a path")


def _checked_field(kind: type, name: str, value: Any) -> Any:
    types = field_types(kind)
    if name not in types:
        hint = errors.suggestion(name, types)
        raise WrongField(f"a {kind.__name__} has no field {name!r}{hint}")
    try:
        return checked(name, value, types[name])
    except TypeError as error:
        raise WrongField(str(error)) from None


def of_error(error: Exception) -> dict[str, Any]:
    """Make the event for an error.

    Its `types` run from the error's class to the most general, for a client that lacks the first.
    """
    message = str(error).encode(errors="replace").decode()  # it may quote a lone surrogate
    classes = [kind for kind in type(error).__mro__ if kind not in Exception.__mro__]
    event: dict[str, Any] = {"error": message, "types": [kind.__name__ for kind in classes]}
    if isinstance(error, errors.InputError):
        event |= {"cause": error.cause, "place": error.place}
    return event


def error_of(event: dict[str, Any]) -> Exception:
    """Rebuild an error from its event, in the first of its classes that this release has."""
    known = vars(errors) | {"TypeError": TypeError}
    names = (name for name in event.get("types", ()) if name.endswith("Error") and name in known)
    error_class: type[Exception] = known[next(names, "ArborealError")]
    if issubclass(error_class, errors.InputError) and "cause" in event:
        return error_class(event["cause"], event["place"])
    return error_class(event["error"])


def _tag(kind: type) -> str:
    return _FIRST_NAMES.get(kind.__name__, kind.__name__)


@cache
def _classes_by_tag() -> dict[str, type]:
    """Give the dataclasses that may travel, by their tags."""
    return {
        _tag(kind): kind
        for module in _HOMES
        for kind in vars(module).values()
        if isinstance(kind, type) and is_dataclass(kind) and kind.__module__ == module.__name__
    }

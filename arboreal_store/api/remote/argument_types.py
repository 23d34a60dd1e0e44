"""Holds what a client sent against the annotation of its parameter or field.

It is as lenient as Python's own callers: any collection may stand for a sequence, and 3.0 for 3.
Whether a value of the right type makes sense is for the method to say.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from ...errors import UsageError
from ...formats.text.sources import Source
from ...phylo.edit.reference import Reference
from ...phylo.model.foreign import subject_of
from ...store.catalogue.filter import Filter, names_in

_WORDS = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    NoneType: "null",
    Source: "a file",
}
_COLLECTIONS = (Sequence, Iterable, list)
_MAPPINGS = (Mapping, dict)


def checked(name: str, value: Any, annotation: Any) -> Any:
    """The value, or a `TypeError` that names the argument and what it needs."""
    choices = _choices(annotation)
    if isinstance(value, float):
        if math.isnan(value) and (float in choices or int in choices):
            raise UsageError(f"{name} must be a number, and not NaN")
        if int in choices and float not in choices and value.is_integer():
            return int(value)
    if not _fits(value, annotation):
        raise TypeError(_complaint(name, value, choices))
    return value


def _choices(annotation: Any) -> list[Any]:
    is_union = get_origin(annotation) in (Union, UnionType)
    return list(get_args(annotation)) if is_union else [annotation]


def _fits(value: Any, annotation: Any) -> bool:
    choices = _choices(annotation)
    if len(choices) > 1:
        # Beside others, Any stands for the trees of other libraries, which arrive as networks.
        return any(_fits(value, choice) for choice in choices if choice is not Any)
    kind, inner = get_origin(annotation) or annotation, get_args(annotation)
    if kind in (Any, object):
        return True
    if kind is Literal:
        return type(value) in map(type, inner)
    if kind is bool:
        return value is None or (isinstance(value, int) and value in (0, 1))
    if kind in (int, float):
        return isinstance(value, int | kind) and not isinstance(value, bool)
    if kind in _MAPPINGS:
        if not isinstance(value, dict):
            return False
        are_queries = Any in _choices(inner[1])  # whose keys are only handed back, as labels
        keys_fit = are_queries or all(_fits(key, inner[0]) for key in value)
        return keys_fit and all(_fits(item, inner[1]) for item in value.values())
    if kind in _COLLECTIONS:
        if isinstance(value, str):
            return inner[0] is str
        if isinstance(value, dict) and inner[0] is not str:
            return False
        is_collection = isinstance(value, list | tuple | dict)
        return is_collection and all(_fits(item, inner[0]) for item in value)
    if _is_path(kind):
        return isinstance(value, Source)  # a client's path arrives as its file
    if kind is Reference:
        return isinstance(value, dict | Reference)  # as `Reading.changed` writes it
    return kind not in (tuple, Callable) and isinstance(value, kind)


def _is_path(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, os.PathLike)


def _complaint(name: str, value: Any, choices: list[Any]) -> str:
    """Records and networks have the words that a local store has for them."""
    try:
        if Filter in choices:
            names_in(value)
        elif Any in choices and not isinstance(value, list | dict):
            or_else = "a file, " if Source in choices else "a stored name, " * (str in choices)
            subject_of(value, "it", or_else=or_else)
    except TypeError as error:
        return f"{name} has the wrong type: {error}"
    needed = dict.fromkeys(filter(None, (_words(choice, choices) for choice in choices)))
    return f"{name} must be {_either(list(needed))}, and not {_described(value)}"


def _words(choice: Any, choices: list[Any]) -> str | None:
    """None for a choice that cannot be sent."""
    kind, inner = get_origin(choice) or choice, get_args(choice)
    if kind in (Any, tuple, Reference) or (kind is str and Source in choices):
        return None
    if _is_path(kind):
        return _WORDS[Source]
    if kind is Literal:
        return _either([repr(word) for word in inner])
    if kind in _MAPPINGS:
        return "a mapping from text to " + (_items(inner[1]) or "values")
    if kind in _COLLECTIONS:
        return f"a list in which each item is {_items(inner[0])}"
    if kind in _WORDS:
        return _WORDS[kind]
    return f"a {kind.__name__}" if kind is not object else None


def _items(annotation: Any) -> str:
    choices = _choices(annotation)
    words = dict.fromkeys(filter(None, (_words(choice, choices) for choice in choices)))
    return " or ".join(words)


def _either(words: list[str]) -> str:
    return " or ".join(words) if len(words) < 3 else f"{', '.join(words[:-1])}, or {words[-1]}"


def _described(value: Any) -> str:
    if isinstance(value, list | tuple | dict) and value:
        items = value.values() if isinstance(value, dict) else value
        kinds = sorted({_type_name(item) for item in items})
        return f"a {type(value).__name__} of {' and '.join(kinds)}"
    return repr(value) if isinstance(value, float) else _type_name(value)


def _type_name(value: Any) -> str:
    return "null" if value is None else type(value).__name__

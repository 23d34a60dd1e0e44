"""Checks what a client sent against the annotation of its parameter or field.

The check is as lenient as a local call: any collection may stand for a sequence, and 3.0 for 3.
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
    """Give the value back, or raise a `TypeError` that names the argument and what it needs."""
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
    """List the members of a union. Any other annotation is its own only choice."""
    is_union = get_origin(annotation) in (Union, UnionType)
    return list(get_args(annotation)) if is_union else [annotation]


def _fits(value: Any, annotation: Any) -> bool:
    choices = _choices(annotation)
    if len(choices) > 1:
        # Beside others, Any stands for the trees of other libraries, which arrive as networks.
        return any(_fits(value, choice) for choice in choices if choice is not Any)
    kind = get_origin(annotation) or annotation
    arguments = get_args(annotation)
    if kind in (Any, object):
        return True
    if kind is Literal:
        return type(value) in map(type, arguments)
    if kind is bool:
        return value is None or (isinstance(value, int) and value in (0, 1))
    if kind in (int, float):
        return isinstance(value, int | kind) and not isinstance(value, bool)
    if kind in _MAPPINGS:
        return _fits_mapping(value, *arguments)
    if kind in _COLLECTIONS:
        return _fits_collection(value, *arguments)
    if _is_path(kind):
        return isinstance(value, Source)  # a client's path arrives as its file
    if kind is Reference:
        return isinstance(value, dict | Reference)  # as `Reading.changed` writes it
    return kind not in (tuple, Callable) and isinstance(value, kind)


def _fits_mapping(value: Any, key_type: Any, item_type: Any) -> bool:
    if not isinstance(value, dict):
        return False
    are_queries = Any in _choices(item_type)  # whose keys are only handed back, as labels
    keys_fit = are_queries or all(_fits(key, key_type) for key in value)
    return keys_fit and all(_fits(item, item_type) for item in value.values())


def _fits_collection(value: Any, item_type: Any) -> bool:
    if isinstance(value, str):
        return item_type is str
    if isinstance(value, dict) and item_type is not str:
        return False
    is_collection = isinstance(value, list | tuple | dict)
    return is_collection and all(_fits(item, item_type) for item in value)


def _is_path(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, os.PathLike)


def _complaint(name: str, value: Any, choices: list[Any]) -> str:
    """Say what is wrong. For records and networks, use the words that a local store would."""
    try:
        if Filter in choices:
            names_in(value)
        elif Any in choices and not isinstance(value, list | dict):
            subject_of(value, "it", or_else=_instead_of_a_network(choices))
    except TypeError as error:
        return f"{name} has the wrong type: {error}"
    needed = _either(_words_for_each(choices))
    return f"{name} must be {needed}, and not {_described(value)}"


def _instead_of_a_network(choices: list[Any]) -> str:
    if Source in choices:
        return "a file, "
    return "a stored name, " if str in choices else ""


def _words_for_each(choices: list[Any]) -> list[str]:
    """Describe each choice that can be sent, without repeating a description."""
    descriptions = (_words(choice, choices) for choice in choices)
    return list(dict.fromkeys(filter(None, descriptions)))


def _words(choice: Any, choices: list[Any]) -> str | None:
    """Describe one of the choices, or give None if a client cannot send it."""
    kind = get_origin(choice) or choice
    arguments = get_args(choice)
    is_path_as_text = kind is str and Source in choices
    if kind in (Any, object, tuple, Reference) or is_path_as_text:
        return None
    if _is_path(kind):
        return _WORDS[Source]
    if kind is Literal:
        return _either([repr(word) for word in arguments])
    if kind in _MAPPINGS:
        _, item_type = arguments
        return f"a mapping from text to {_words_for_items(item_type) or 'values'}"
    if kind in _COLLECTIONS:
        (item_type,) = arguments
        return f"a list in which each item is {_words_for_items(item_type)}"
    return _WORDS.get(kind) or f"a {kind.__name__}"


def _words_for_items(item_type: Any) -> str:
    return " or ".join(_words_for_each(_choices(item_type)))


def _either(words: list[str]) -> str:
    if len(words) < 3:
        return " or ".join(words)
    *others, last = words
    return f"{', '.join(others)}, or {last}"


def _described(value: Any) -> str:
    if isinstance(value, list | tuple | dict) and value:
        items = value.values() if isinstance(value, dict) else value
        kinds = sorted({_type_name(item) for item in items})
        return f"a {type(value).__name__} of {' and '.join(kinds)}"
    return repr(value) if isinstance(value, float) else _type_name(value)


def _type_name(value: Any) -> str:
    return "null" if value is None else type(value).__name__

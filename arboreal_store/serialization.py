"""The one decoder of dataclasses: from JSON back to the objects that it was made of.

The results of jobs, their parameters and the daemon's messages all come back through here.
"""

from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

_Kind = TypeVar("_Kind")


def from_json(kind: type[_Kind], value: Any) -> _Kind:
    """Build a dataclass, or a list of them, as its annotations say.

    Keys that the class lacks are skipped, such as a job's warnings or what a later release adds.
    """
    result: _Kind = _decoded(kind, value)
    return result


@cache
def field_types(kind: type) -> dict[str, Any]:
    """Give the annotation of each field of a dataclass."""
    annotations = get_type_hints(kind)
    return {field.name: annotations[field.name] for field in fields(kind)}


def _decoded(annotation: Any, value: Any) -> Any:
    if isinstance(value, list) and get_origin(annotation) is list:
        (item_type,) = get_args(annotation)
        return [_decoded(item_type, item) for item in value]
    if not isinstance(value, dict):
        return value
    if get_origin(annotation) in (Union, UnionType):
        annotation = next(filter(is_dataclass, get_args(annotation)), None)
    if isinstance(annotation, type) and is_dataclass(annotation):
        return _instance(annotation, value)
    return value


def _instance(kind: type, stored: dict[str, Any]) -> Any:
    if hasattr(kind, "_from_json"):  # the class is stored in a shorter form
        stored = kind._from_json(stored)
    types = field_types(kind)
    members = {name: value for name, value in stored.items() if name in types}
    for name in _nested_fields(kind) & members.keys():
        members[name] = _decoded(types[name], members[name])
    return kind(**members)


@cache
def _nested_fields(kind: type) -> frozenset[str]:
    """Name the fields that may hold another dataclass. The others need no decoding."""
    types = field_types(kind)
    return frozenset(name for name, annotation in types.items() if _has_dataclass(annotation))


def _has_dataclass(annotation: Any) -> bool:
    return is_dataclass(annotation) or any(map(_has_dataclass, get_args(annotation)))

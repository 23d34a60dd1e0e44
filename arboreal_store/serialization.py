"""From JSON back to the dataclasses that it was made of, as their annotations say."""

from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

_Kind = TypeVar("_Kind")
_hints = cache(get_type_hints)


def from_json(kind: type[_Kind], value: Any) -> _Kind:
    """Keys that the class lacks are passed over: a job's warnings, or what a later release adds."""
    result: _Kind = _decoded(kind, value)
    return result


def _decoded(hint: Any, value: Any) -> Any:
    if isinstance(value, list) and get_origin(hint) is list:
        if get_args(hint) == (str,):
            return list(value)
        return [_decoded(get_args(hint)[0], own) for own in value]
    if isinstance(value, dict) and get_origin(hint) in (Union, UnionType):
        hint = next(filter(is_dataclass, get_args(hint)), None)
    if isinstance(value, dict) and isinstance(hint, type) and is_dataclass(hint):
        if hasattr(hint, "_from_json"):  # it is stored in a shorter form
            value = hint._from_json(value)
        names = [own.name for own in fields(hint) if own.name in value]
        return hint(**{name: _decoded(_hints(hint)[name], value[name]) for name in names})
    return value

"""Shows the fields of an options class as the keyword arguments of a method."""

import inspect
import re
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar, get_type_hints

_Method = TypeVar("_Method", bound=Callable[..., Any])

_PLACEHOLDER = "**options\n"
_PARAMETERS_SECTION = re.compile(r"(?s)Parameters\n-+\n(.*?)(?:\n\n\w[^\n]*\n-{3,}|\Z)")
_ENTRY = re.compile(r"(?m)^(\w+)\b.*\n(?: +.*\n|\n(?= ))*")


class OptionField(NamedTuple):
    name: str
    annotation: Any
    default: Any


def option_fields(options_class: type) -> list[OptionField]:
    """List the fields of an options class, in the order of their declaration."""
    annotations = get_type_hints(options_class)
    return [
        OptionField(field.name, annotations[field.name], field.default)
        for field in fields(options_class)
    ]


def takes_options(options_class: type) -> Callable[[_Method], _Method]:
    """Mark a method whose `**options` are the fields of this class.

    The method is not wrapped. Its signature and its docstring gain the fields, so that `help`, the
    manual and the daemon all see each option with its type, its default and its meaning.
    """

    def decorate(method: _Method) -> _Method:
        signature = inspect.signature(method)
        parameters = dict(signature.parameters)
        del parameters["options"]
        for field in option_fields(options_class):
            keyword = inspect.Parameter(
                field.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=field.default,
                annotation=field.annotation,
            )
            parameters.setdefault(field.name, keyword)
        vars(method)["__signature__"] = signature.replace(parameters=list(parameters.values()))
        method.__doc__ = _with_options(inspect.getdoc(method) or "", options_class)
        return method

    return decorate


def _with_options(docstring: str, options_class: type) -> str:
    """Put the descriptions of the fields where the docstring has a line `**options`."""
    described = _entries(docstring)
    of_class = _entries(inspect.getdoc(options_class) or "")
    missing = [entry for name, entry in of_class.items() if name not in described]
    return (docstring + "\n").replace(_PLACEHOLDER, "".join(missing))


def _entries(docstring: str) -> dict[str, str]:
    """Give the entries of a numpydoc section `Parameters`, by name."""
    section = _PARAMETERS_SECTION.search(docstring)
    text = section[1] + "\n" if section else ""
    return {entry[1]: entry[0] for entry in _ENTRY.finditer(text)}

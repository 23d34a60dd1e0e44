"""Turns an options class into flags. The class gives the type and the default of each."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from arboreal_store.options.keywords import option_fields

from ..registration import OptionGroup


@dataclass(frozen=True)
class TextFlag:
    """A flag that is typed in another form than its field has, such as 75% for 0.75."""

    option: Any
    parse: Callable[[str], Any]


def flags(options_class: type, **typer_options: Any) -> OptionGroup:
    """Give a group with a flag for each field. The command receives an instance of the class."""
    parameters = []
    for field in option_fields(options_class):
        option = typer_options[field.name]
        annotation = field.annotation
        default = field.default
        if isinstance(option, TextFlag):
            option = option.option
            annotation = str | None
            default = None if default is None else str(default)
        parameter = inspect.Parameter(
            field.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=default,
            annotation=Annotated[annotation, option],
        )
        parameters.append(parameter)

    def build(**values: Any) -> Any:
        for name, option in typer_options.items():
            if isinstance(option, TextFlag) and values[name] is not None:
                values[name] = option.parse(values[name])
        return options_class(**values)

    vars(build)["__signature__"] = inspect.Signature(parameters)
    return OptionGroup(build)

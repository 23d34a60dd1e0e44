"""Registering commands: shared groups of options, and one way to end on an error."""

import inspect
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NoReturn, TypeVar, get_args, get_origin

import typer

from arboreal_store.errors import ArborealError, UsageError

from .console import tell
from .typed_flags import Command

_Function = TypeVar("_Function", bound=Callable[..., Any])

NO_NETWORK = 3


@dataclass(frozen=True)
class Group:
    """Marks a parameter that stands for the options of `build`, and receives what that returns."""

    build: Callable[..., Any]
    passing_on: tuple[Callable[..., Any], ...] = ()  # whose options `build` takes as its keywords

    def parameters(self) -> list[inspect.Parameter]:
        return [
            parameter
            for function in (self.build, *self.passing_on)
            for parameter in inspect.signature(function).parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]


def group_app(help: str) -> typer.Typer:
    return typer.Typer(help=help, no_args_is_help=True)


def command(
    app: typer.Typer, name: str, *examples: str, panel: str | None = None
) -> Callable[[_Function], _Function]:
    def register(function: _Function) -> _Function:
        groups: dict[str, tuple[Group, list[str]]] = {}
        parameters: list[inspect.Parameter] = []
        for parameter in inspect.signature(function).parameters.values():
            marks = (
                get_args(parameter.annotation)
                if get_origin(parameter.annotation) is Annotated
                else ()
            )
            if group := next((mark for mark in marks if isinstance(mark, Group)), None):
                own = group.parameters()
                groups[parameter.name] = group, [inner.name for inner in own]
                parameters += own
            else:
                parameters.append(parameter)

        def run(**values: Any) -> None:
            try:
                with ExitStack() as stack:
                    built = {
                        target: group.build(**{name: values.pop(name) for name in names})
                        for target, (group, names) in groups.items()
                    }
                    if "store" in built:
                        stack.callback(built["store"].close)
                    function(**values, **built)
                    sys.stdout.flush()
            except (typer.Exit, typer.Abort):
                raise
            except (Exception, KeyboardInterrupt) as error:
                _end(error)

        for parameter in parameters:
            _name_value(parameter)
        keywords = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in parameters]
        vars(run)["__signature__"] = inspect.Signature(keywords)
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        epilog = "\n\n".join(["Example:", *(f"  {line}" for line in examples)])
        help = inspect.getdoc(function)
        app.command(name, cls=Command, help=help, epilog=epilog, rich_help_panel=panel)(run)
        return function

    return register


def _name_value(parameter: inspect.Parameter) -> None:
    """Help would otherwise show Python's types, such as <bool> for a flag that takes no value."""
    kind, info = get_args(parameter.annotation)
    plain = next((own for own in get_args(kind) if own is not type(None)), kind)
    names = {bool: " ", int: "N", float: "NUMBER", str: "TEXT", Path: "FILE", list[str]: "TEXT"}
    if isinstance(info, typer.models.OptionInfo) and info.metavar is None:
        info.metavar = names.get(plain)


def _end(error: BaseException) -> NoReturn:
    if os.environ.get("ARBOREAL_DEBUG"):
        raise error
    if isinstance(error, BrokenPipeError):  # as after `| head`, which is no fault
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(0)
    if isinstance(error, KeyboardInterrupt):
        tell("note", "interrupted")
        raise typer.Exit(130)
    if isinstance(error, ArborealError):
        tell("error", error)
    elif isinstance(error, MemoryError):
        tell("error", "there is not enough memory for this")
    elif isinstance(error, OSError):
        tell("error", f"{error.filename or 'the output'}: {error.strerror or error}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    else:
        tell("error", f"a fault in arboreal itself ({error!r}); ARBOREAL_DEBUG=1 shows where")
    raise typer.Exit(2 if isinstance(error, UsageError) else 1)

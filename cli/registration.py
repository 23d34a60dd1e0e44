"""Turns a function into a command, with shared groups of options and one way to end on an error.

Typer makes one option of each parameter. Many commands share whole groups of options, such as the
filters, so here a single parameter may stand for a group::

    Filters = Annotated[Filter, OptionGroup(build_filter)]

    @command(app, "count", "arboreal count -c genes")
    def count(where: Filters) -> None: ...

The command gets an option for each parameter of `build_filter`, and `where` receives the result.
"""

import inspect
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NoReturn, TypeVar, get_args, get_origin

import typer

from arboreal_store.errors import ArborealError, UsageError

from .console import tell
from .typed_flags import FlagRecordingCommand

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Exit statuses
FAILED = 1
WRONG_USAGE = 2
NO_NETWORK = 3
INTERRUPTED = 130

_PLACEHOLDERS = {bool: " ", int: "N", float: "NUMBER", str: "TEXT", Path: "FILE", list[str]: "TEXT"}


@dataclass(frozen=True)
class OptionGroup:
    """Marks a parameter that stands for the options of `build`, and receives what that returns.

    `build` is a function or a dataclass. Its parameters may be groups in turn.
    """

    build: Callable[..., Any]


def group_app(help: str) -> typer.Typer:
    """Make a command that has subcommands, such as `arboreal tags`."""
    return typer.Typer(help=help_text(help), no_args_is_help=True)


def command(
    app: typer.Typer, name: str, *examples: str, panel: str | None = None
) -> Callable[[_Function], _Function]:
    """Register a function as a command. Its docstring and the examples become the help."""

    def register(function: _Function) -> _Function:
        def run(**values: Any) -> None:
            _run(function, values)

        parameters = flat_parameters(function)
        for parameter in parameters:
            _set_placeholder(parameter)
        # Typer finds the options in the signature and the annotations.
        keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
        vars(run)["__signature__"] = inspect.Signature(keywords)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        add_to_app = app.command(
            name,
            cls=FlagRecordingCommand,
            help=help_text(function.__doc__ or ""),
            epilog=examples_text(examples),
            rich_help_panel=panel,
        )
        add_to_app(run)
        return function

    return register


def help_text(docstring: str) -> str:
    """Put each paragraph on one line, so that it is wrapped to the width of the terminal."""
    paragraphs = docstring.split("\n\n")
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)


def examples_text(examples: Iterable[str]) -> str:
    return "\n\n".join(["Example:", *(f"  {line}" for line in examples)])


def flat_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """List the parameters of a function, with each group replaced by its options."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if group := _group_of(parameter):
            parameters += flat_parameters(group.build)
        else:
            parameters.append(parameter)
    return parameters


def _arguments_for(function: Callable[..., Any], values: dict[str, Any]) -> dict[str, Any]:
    """Build the arguments of a function from the values of its flat parameters."""
    arguments = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if group := _group_of(parameter):
            arguments[name] = group.build(**_arguments_for(group.build, values))
        else:
            arguments[name] = values[name]
    return arguments


def _group_of(parameter: inspect.Parameter) -> OptionGroup | None:
    if get_origin(parameter.annotation) is Annotated:
        for mark in get_args(parameter.annotation):
            if isinstance(mark, OptionGroup):
                return mark
    return None


def _set_placeholder(parameter: inspect.Parameter) -> None:
    """Name an option's value, or the help would show Python's types, such as <bool> for a flag."""
    value_type, option = get_args(parameter.annotation)
    if isinstance(option, typer.models.OptionInfo) and option.metavar is None:
        alternatives = [part for part in get_args(value_type) if part is not type(None)]
        option.metavar = _PLACEHOLDERS.get(alternatives[0] if alternatives else value_type)


def _run(function: Callable[..., Any], values: dict[str, Any]) -> None:
    try:
        with ExitStack() as stack:
            arguments = _arguments_for(function, values)
            if "store" in arguments:
                stack.callback(arguments["store"].close)
            function(**arguments)
            sys.stdout.flush()
    except (typer.Exit, typer.Abort):
        raise
    except (Exception, KeyboardInterrupt) as error:
        _exit_after(error)


def _exit_after(error: BaseException) -> NoReturn:
    if os.environ.get("ARBOREAL_DEBUG"):
        raise error
    if isinstance(error, BrokenPipeError):  # as after `| head`, which is no fault
        _discard_output()
        raise typer.Exit(0)
    if isinstance(error, KeyboardInterrupt):
        tell("note", "interrupted")
        raise typer.Exit(INTERRUPTED)
    if isinstance(error, ArborealError):
        tell("error", error)
    elif isinstance(error, MemoryError):
        tell("error", "there is not enough memory for this command")
    elif isinstance(error, OSError):
        tell("error", f"{error.filename or 'the output'}: {error.strerror or error}")
        _discard_output()
    else:
        tell(
            "error",
            f"this is a fault in arboreal itself ({error!r}). "
            "To see where it happened, run the command again with ARBOREAL_DEBUG=1",
        )
    raise typer.Exit(WRONG_USAGE if isinstance(error, UsageError) else FAILED)


def _discard_output() -> None:
    """Redirect standard output, or Python would fail again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

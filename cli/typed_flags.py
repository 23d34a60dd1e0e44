"""Remembers which options the user typed, so that none is ignored without a warning."""

from typing import Any

from typer.core import TyperCommand

from .console import tell

_typed_flags: dict[str, str] = {}  # by the name of the parameter, for the command that is running

leading_options: dict[str, Any] = {}
"""The values of the options that stood before the name of the command."""


def remember_leading_options(**options: object) -> None:
    leading_options.clear()
    leading_options.update({name: value for name, value in options.items() if value})


def flag_of(parameter_name: str) -> str:
    return "--" + parameter_name.replace("_", "-")


class FlagRecordingCommand(TyperCommand):
    """A command that records its typed options, and warns if one is repeated in vain."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _typed_flags.clear()
        _typed_flags.update({name: flag_of(name) for name in leading_options})
        if not ctx.resilient_parsing:  # which is set while the shell asks for completions
            _, _, typed_parameters = self.make_parser(ctx).parse_args(list(args))
            for parameter in typed_parameters:
                if parameter.param_type_name == "option":
                    _record(parameter)
        return super().parse_args(ctx, args)


def _record(option: Any) -> None:
    flag = max(option.opts, key=len)
    takes_one_value = not (option.multiple or getattr(option, "is_flag", False))
    is_repeated = option.name in _typed_flags and option.name not in leading_options
    if takes_one_value and is_repeated:
        tell("warning", f"{flag} takes one value, so only the last one that you gave is used")
    _typed_flags[option.name] = flag


def no_effect(reason: str, *parameter_names: str) -> None:
    """Warn about those of these options that the user typed.

    The reason completes the sentence "--flag has no effect …". This is not an error, so that
    scripts that pass the option keep working.
    """
    flags = [_typed_flags.pop(name) for name in parameter_names if name in _typed_flags]
    if len(flags) == 1:
        tell("warning", f"{flags[0]} has no effect {reason}")
    elif flags:
        tell("warning", f"{', '.join(flags[:-1])} and {flags[-1]} have no effect {reason}")


def typed_except(*parameter_names: str) -> list[str]:
    """List the options that the user typed, other than these and the leading ones."""
    expected = {*parameter_names, *leading_options}
    return [flag for name, flag in _typed_flags.items() if name not in expected]


def one_format(json: bool, format: str | None) -> str | None:
    """Choose between --json and --format. If both are given, --json wins."""
    if not json:
        return format
    if format != "json":
        no_effect("together with --json", "format")
    return "json"

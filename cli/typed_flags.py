"""Which options the user typed, so that none is passed over without a word."""

from typing import Any

from typer.core import TyperCommand

from .console import tell

_typed: dict[str, str] = {}  # the flag of each parameter, for the command that is running
leading: dict[str, Any] = {}  # the values of the options that stood before it


def before_command(**options: object) -> None:
    leading.clear()
    leading.update({name: value for name, value in options.items() if value})


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _typed.clear()
        _typed.update({name: f"--{name.replace('_', '-')}" for name in leading})
        if not ctx.resilient_parsing:
            _, _, order = self.make_parser(ctx).parse_args(list(args))
            for option in (own for own in order if own.param_type_name == "option"):
                flag = max(option.opts, key=len)
                takes_one = not (option.multiple or getattr(option, "is_flag", False))
                if takes_one and option.name in _typed.keys() - leading.keys():
                    tell("warning", f"{flag} takes one value, and only the last is used")
                _typed[option.name or ""] = flag
        return super().parse_args(ctx, args)


def no_effect(reason: str, *names: str) -> None:
    """Warn of those of these parameters that were typed. Scripts that pass them keep working."""
    if flags := [_typed.pop(name) for name in names if name in _typed]:
        tell(
            "warning",
            f"{' and '.join(flags)} {'has' if len(flags) == 1 else 'have'} no effect {reason}",
        )


def one_format(json: bool, format: str | None) -> str | None:
    if json and format != "json":
        no_effect("beside --json", "format")
    return "json" if json else format

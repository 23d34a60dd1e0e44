"""The options of commands that run as jobs: --background, and the limits of a job."""

import re
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

import arboreal_store as api
from arboreal_store.errors import UsageError

from ..registration import OptionGroup
from ..typed_flags import flag_of, no_effect

if TYPE_CHECKING:
    from arboreal_store import JobLimits

_DEFAULT_ATTEMPTS = 3
_SECONDS_PER_UNIT = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_BYTES_PER_UNIT = {
    letter + ending: 1024**power
    for power, letter in enumerate("kmgt", 1)
    for ending in ("", "b", "ib")
}

_option = partial(Option, rich_help_panel="Running as a job")

Background = Annotated[
    bool,
    _option(
        "--background",
        help="Queue the work as a job for a daemon, print the job's number and return at once. "
        "`arboreal jobs wait` prints the result.",
    ),
]


def _limits(
    max_time: Annotated[
        str | None,
        _option(
            metavar="TIME",
            help="Let the job fail if it runs longer than this, such as 90 (seconds), 15m or 2h.",
        ),
    ] = None,
    max_memory: Annotated[
        str | None,
        _option(
            metavar="SIZE",
            help="Let the job fail if it needs more memory than this, such as 500M or 4G.",
        ),
    ] = None,
    max_attempts: Annotated[
        int | None,
        _option(
            metavar="N",
            help="Give up after the process that runs the job has died N times. Default: 3.",
        ),
    ] = None,
) -> "JobLimits | None":
    if max_time is None and max_memory is None and max_attempts is None:
        return None
    return api.JobLimits(
        max_seconds=parse_seconds(max_time),
        max_bytes=parse_bytes(max_memory),
        max_attempts=_DEFAULT_ATTEMPTS if max_attempts is None else max_attempts,
    )


Limits = Annotated["JobLimits | None", OptionGroup(_limits)]


def check_limits(limits: "JobLimits | None", background: bool) -> None:
    """Refuse limits for a command that is a job only with --background."""
    if limits and not background:
        raise UsageError(
            "only a job can have limits, and this command runs as a job only with --background"
        )


def leave_to_jobs_wait(**options: object) -> None:
    """Refuse options that shape a result, which a command with --background never sees."""
    flags = [flag_of(name) for name, value in options.items() if value]
    if flags:
        raise UsageError(
            f"with --background there is no result yet, so give {' and '.join(flags)} to "
            "`arboreal jobs wait` instead"
        )


def no_effect_in_background(*parameter_names: str) -> None:
    no_effect("on a job that a daemon runs", *parameter_names)


def parse_seconds(text: str | None) -> float | None:
    if not text:
        return None
    return _parse_amount(text, _SECONDS_PER_UNIT, examples="90, 15m or 2h")


def parse_bytes(text: str | None) -> int | None:
    if text is None:
        return None
    return int(_parse_amount(text, _BYTES_PER_UNIT, examples="500M or 4G"))


def _parse_amount(text: str, units: dict[str, int], examples: str) -> float:
    match = re.fullmatch(r"(?P<number>[0-9]{1,9}(?:\.[0-9]+)?) ?(?P<unit>[a-z]*)", text.lower())
    if not match or match["unit"] not in units or float(match["number"]) == 0:
        raise UsageError(f"{text!r} should be an amount above zero, such as {examples}")
    return float(match["number"]) * units[match["unit"]]

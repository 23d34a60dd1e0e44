"""Single options and arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import arboreal_store as api
from arboreal_store.errors import UsageError

from ..registration import OptionGroup

Ref = Annotated[
    str,
    Argument(
        metavar="REF",
        help="The name of a stored record, a file, or - for standard input. FILE#3 is the third "
        "record of a file.",
    ),
]
Names = Annotated[
    list[str] | None,
    Argument(metavar="NAME", help="The names of the records. Give either names or filters."),
]
Sheet = Annotated[
    Path,
    Argument(metavar="SHEET", help="A CSV, TSV or .xlsx file whose first row has the headings."),
]
DryRun = Annotated[bool, Option("--dry-run", help="Say what would change, but change nothing.")]
Yes = Annotated[bool, Option("--yes", "-y", help="Do not ask for confirmation.")]
Revision = Annotated[
    int | None,
    Option(
        min=1,
        help="Use this revision of a stored record whose content was replaced. The first is 1. "
        "Default: the current revision.",
    ),
]
ColourBy = Annotated[
    str | None,
    Option(
        "--colour-by",
        "--color-by",
        metavar="KEY",
        help="On the map that --plot draws, colour the records by their value of this tag.",
    ),
]
Limit = Annotated[int | None, Option(min=0, help="List at most N rows. Default: all rows.")]
Offset = Annotated[int, Option(min=0, help="Skip the first N rows.")]
ThreadCount = Annotated[
    int | None,
    Option(
        min=1,
        max=4096,
        metavar="N",
        help="Use N processor cores. Default: ARBOREAL_THREADS, or all available cores within "
        "the limits of a container, SLURM_CPUS_PER_TASK and OMP_NUM_THREADS.",
    ),
]


def use_threads(threads: ThreadCount = None) -> None:
    if threads:
        api.set_threads(threads)


Threads = Annotated[None, OptionGroup(use_threads)]
"""Adds --threads, which takes effect before the command runs."""


def check_plot(plot: Path | None, colour_by: str | None = None) -> None:
    """Refuse a figure that cannot be drawn, before the work is done."""
    from arboreal_store.drawing.saving import check_picture

    if plot:
        check_picture(plot)
    elif colour_by:
        raise UsageError("--colour-by goes with --plot, so add --plot or leave it out")


def number(text: str, option: str) -> int | float:
    """Read a number. A whole one stays an integer, since a float would round a large count."""
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise UsageError(f"{option} must be a number, such as 4 or 0.25, not {text!r}") from None


def share(text: str, option: str) -> float:
    """Read a share that is written as 0.5 or as 50%."""
    try:
        if text.endswith("%"):
            return float(text.removesuffix("%")) / 100
        return float(text)
    except ValueError:
        raise UsageError(f"{option} must be a share, such as 0.5 or 50%") from None

"""The options of `reconstruct` that choose a best fit, gene families or a sweep."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

import arboreal_store as api
from arboreal_store.errors import UsageError

from ..registration import OptionGroup
from ..typed_flags import flag_of

if TYPE_CHECKING:
    from arboreal_store import Fitting

_fit_option = partial(Option, rich_help_panel="Finding the best fit")
_sweep_option = partial(Option, rich_help_panel="Trying many cut-offs for a table")

_MOST_CUT_OFFS = 10_000  # so that a tiny step cannot exhaust the memory
_ROUNDING_SLACK = 1e-9  # keeps the last value of a range, which division may just miss


@dataclass(frozen=True)
class Method:
    """How to reconstruct. `fitting` is False for an exact reconstruction."""

    fitting: "Fitting | Literal[False]"
    families: bool
    sweep: bool
    cut_offs: list[float] | None
    plot: Path | None


@dataclass
class _SearchFlags:
    """The fields of `Fitting`, each of which is None unless the user gave it."""

    max_roots: Annotated[
        int | None, _fit_option(help="Allow at most N roots. With 1, the result is a tree.")
    ] = None
    seed: Annotated[
        int | None,
        _fit_option(help="Seed the search. The same seed gives the same network. Default: 0."),
    ] = None
    missing: Annotated[
        Literal["absent", "ignore"] | None,
        _fit_option(
            help="If the input has no triplet for three taxa, treat that as evidence that they "
            "have none (absent), or as missing data (ignore). Default: absent."
        ),
    ] = None
    restarts: Annotated[
        int | None, _fit_option(help="Search N times, and keep the best result. Default: 8.")
    ] = None
    time_limit: Annotated[
        float | None,
        _fit_option(
            metavar="SECONDS", help="Stop after this time, and keep the best network found so far."
        ),
    ] = None
    clock: Annotated[
        bool | None,
        _fit_option(
            "--clock",
            help="Fit a table of distances by its triplets. That assumes a molecular clock, and "
            "takes every missing pair as unrelated.",
        ),
    ] = None


def _method(
    *,
    sweep: Annotated[
        bool,
        _sweep_option(
            "--sweep",
            help="Fit a table of distances for many values of --unrelated-above, and show where "
            "the fit is stable. No network is stored.",
        ),
    ] = False,
    cut_offs: Annotated[
        str | None,
        _sweep_option(
            metavar="LIST",
            help="Try these cut-offs. Give a list such as 0.2,0.3, or FROM:TO:STEP such as "
            "0.2:0.35:0.01. Default: up to 20 values that are chosen from the table.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, _sweep_option(help="Draw the sweep in this .svg, .png or .pdf file.")
    ] = None,
    best_fit: Annotated[
        bool,
        _fit_option(
            "--best-fit", help="Search for the closest network, even if none fits exactly."
        ),
    ] = False,
    families: Annotated[
        bool,
        _fit_option(
            "--families",
            help="Make one network from the records that the filters choose, each of which is the "
            "tree or the table of distances of one gene. This needs --name.",
        ),
    ] = False,
    search_flags: Annotated[_SearchFlags, OptionGroup(_SearchFlags)],
) -> Method:
    if (cut_offs or plot) and not sweep:
        raise UsageError("--cut-offs and --plot go with --sweep")
    search_options = {
        name: value for name, value in vars(search_flags).items() if value is not None
    }
    if families and sweep:
        raise UsageError("--sweep is for one table, so it cannot be combined with --families")
    is_fit = best_fit or families or sweep or search_flags.clock
    if search_options and not is_fit:
        first_flag = flag_of(next(iter(search_options)))
        raise UsageError(f"{first_flag} goes with --best-fit")
    return Method(
        fitting=api.Fitting(**search_options) if is_fit else False,
        families=families,
        sweep=sweep,
        cut_offs=None if cut_offs is None else _parse_cut_offs(cut_offs),
        plot=plot,
    )


def _parse_cut_offs(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(number) for number in text.split(",")]
        first, last, step = map(float, text.split(":"))
        count = min(int((last - first) / step + _ROUNDING_SLACK) + 1, _MOST_CUT_OFFS)
    except (ArithmeticError, ValueError):
        raise UsageError(
            "--cut-offs must be numbers with commas between them, or FROM:TO:STEP"
        ) from None
    # Twelve digits turn 0.30000000000000004 back into 0.3.
    return [float(f"{first + step * index:.12g}") for index in range(count)]


MethodFlags = Annotated[Method, OptionGroup(_method)]

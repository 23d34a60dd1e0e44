"""The plot of a sweep: roots and groups, the misfit, and the change from cut-off to cut-off."""

from collections.abc import Sequence
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..phylo.fit.sweep import SweepStep
from .colours import BLUE, GREY, INK, VERMILION


def sweep_figure(steps: Sequence[SweepStep]) -> Figure:
    figure = Figure(figsize=(4.6, 5.4), layout="constrained")
    counts, unrelated, misfit, change = figure.subplots(4, sharex=True, height_ratios=(3, 2, 2, 2))
    _plot_field(counts, steps, "roots", BLUE)
    _plot_field(counts, steps, "groups", VERMILION, marker="x")
    _plot_field(unrelated, steps, "unrelated", INK)
    has_clock = all(step.error is None for step in steps)
    _plot_field(misfit, steps, "normalized_misfit" if has_clock else "error", INK)
    for step, following in pairwise(steps):
        width = following.cut_off - step.cut_off
        height = step.normalized_to_next or 0
        change.bar(step.cut_off, height, width, align="edge", color=GREY, edgecolor="white")
    counts.legend(frameon=False, fontsize=8, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    _format_panel(counts, "number of roots\nand groups", whole_numbers=True)
    _format_panel(unrelated, "taxa related\nto no other", whole_numbers=True)
    misfit_title = "misfit\n(normalized)" if has_clock else "relative error\nof a distance"
    _format_panel(misfit, misfit_title, whole_numbers=False)
    _format_panel(change, "change to the\nnext cut-off\n(normalized)", whole_numbers=False)
    change.set_xlabel("cut-off: distances above it count as missing", size=8)
    figure.align_ylabels()
    return figure


def _plot_field(
    axes: Axes, steps: Sequence[SweepStep], field: str, colour: str, marker: str = "o"
) -> None:
    cut_offs = [step.cut_off for step in steps]
    values = [getattr(step, field) for step in steps]
    axes.plot(
        cut_offs, values, marker=marker, color=colour, label=field, lw=1, ms=3.5, clip_on=False
    )


def _format_panel(axes: Axes, title: str, *, whole_numbers: bool) -> None:
    axes.set_ylabel(title, size=8)
    _, top = axes.get_ylim()
    least_top = 1 if whole_numbers else 0.01  # so that a panel of zeros still has a scale
    axes.set_ylim(0, max(top, least_top))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=whole_numbers, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e8e8e8", lw=0.6)
    axes.set_axisbelow(True)

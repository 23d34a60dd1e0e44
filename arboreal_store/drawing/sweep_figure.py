"""The plot of a sweep: roots and groups, the misfit, and the change from cut-off to cut-off."""

from collections.abc import Sequence
from itertools import pairwise

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..phylo.fit.sweep import SweepStep
from .colours import BLUE, GREY, INK, VERMILION


def sweep_figure(steps: Sequence[SweepStep]) -> Figure:
    figure = Figure(figsize=(4.6, 5.4), layout="constrained")
    counts, lone, misfit, change = figure.subplots(4, sharex=True, height_ratios=(3, 2, 2, 2))
    cut_offs = [step.cut_off for step in steps]
    for axes, field, colour, marker in (
        (counts, "roots", BLUE, "o"),
        (counts, "groups", VERMILION, "x"),
        (lone, "unrelated", INK, "o"),
        (misfit, "normalized_misfit", INK, "o"),
    ):
        values = [getattr(step, field) for step in steps]
        axes.plot(
            cut_offs, values, marker=marker, color=colour, label=field, lw=1, ms=3.5, clip_on=False
        )
    for step, following in pairwise(steps):
        width = following.cut_off - step.cut_off
        height = step.normalized_to_next or 0
        change.bar(step.cut_off, height, width, align="edge", color=GREY, edgecolor="white")
    counts.legend(frameon=False, fontsize=8, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    titles = (
        "number",
        "taxa related\nto nothing",
        "misfit,\nnormalized",
        "distance to next,\nnormalized",
    )
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set_ylabel(title, size=8)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1 if axes in (counts, lone) else 0.01))
        axes.yaxis.set_major_locator(
            MaxNLocator(4, integer=axes in (counts, lone), steps=[1, 2, 5, 10])
        )
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="#e8e8e8", lw=0.6)
        axes.set_axisbelow(True)
    change.set_xlabel("cut-off: pairs farther apart are unrelated", size=8)
    figure.align_ylabels()
    return figure

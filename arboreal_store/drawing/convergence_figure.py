"""The figure of a comparison of runs: split frequencies, the ASDSF along the chains, and traces."""

from itertools import combinations
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..analysis.convergence import Convergence, Run
from ..analysis.verdict import HIGHEST_ASDSF, VERY_GOOD_ASDSF, WIDEST_GAP
from ..phylo.arrays import Floats, Ints
from .colours import _HUES, DARK_GREY, GREY, INK
from .lettering import one_line, warn_of_long

# Sizes are in inches. The width is that of two columns in a journal.
_WIDTH = 7.0
_TOP_HEIGHT = 3.2
_TRACE_HEIGHT = 1.05
_TRACE_MARGINS = 0.65  # for the heading and the axis below
_FONT_SIZE = 8
_SMALL_FONT_SIZE = 7
_LONGEST_NAME = 30  # characters
_LONGEST_NAME_IN_A_GRID = 14
_MOST_IN_PAIRS = 4  # with more runs, each is plotted against the mean of the others
_MOST_IN_TWO_COLUMNS = 8
_MOST_WITHOUT_MEANS = 300  # points of a trace, beyond which a drift is hard to see
_WINDOW = 0.03  # of a running mean, as a share of its run
_NARROWEST_LABELLED = 0.07  # burn-in, as a share of its run
_BAND = "#eeeeee"


def convergence_figure(result: Convergence) -> Figure:
    has_grid = 2 < len(result.runs) <= _MOST_IN_PAIRS
    longest_name = _LONGEST_NAME_IN_A_GRID if has_grid else _LONGEST_NAME
    warn_of_long((run.name for run in result.runs), longest_name)
    columns = min(len(result.runs), 2) if len(result.runs) <= _MOST_IN_TWO_COLUMNS else 3
    rows = ceil(len(result.runs) / columns)
    bottom_height = rows * _TRACE_HEIGHT + _TRACE_MARGINS
    figure = Figure(figsize=(_WIDTH, _TOP_HEIGHT + bottom_height), layout="constrained")
    grid = figure.add_gridspec(
        2, 2, height_ratios=(_TOP_HEIGHT, bottom_height), width_ratios=(9, 10)
    )
    _draw_frequencies(figure.add_subfigure(grid[0, 0]), result)
    _draw_asdsf(figure.add_subfigure(grid[0, 1]), result)
    _draw_traces(figure.add_subfigure(grid[1, :]), result, rows, columns)
    return figure


def _draw_frequencies(panel: SubFigure, result: Convergence) -> None:
    _heading(panel, "a", "Clade frequencies" if result.rooted else "Split frequencies")
    frequencies = np.array(result.frequencies)
    if len(frequencies) <= _MOST_IN_PAIRS:
        _draw_pairs(panel, result.compared, frequencies)
        return
    axes = panel.subplots()
    _frequency_axes(axes, ticks=6)
    for run, own in enumerate(frequencies):
        others = np.delete(frequencies, run, axis=0).mean(axis=0)
        axes.scatter(others, own, 9, _colour(run), alpha=0.7, lw=0)
    axes.set_xlabel("Mean of the other runs", size=_FONT_SIZE)
    axes.set_ylabel("Each run, coloured as in c", size=_FONT_SIZE)


def _draw_pairs(panel: SubFigure, names: list[str], frequencies: Floats) -> None:
    """Plot each run against each earlier one, in the lower triangle of a grid."""
    side = len(names) - 1
    grid = panel.add_gridspec(side, side)
    longest = _LONGEST_NAME if side == 1 else _LONGEST_NAME_IN_A_GRID
    size = _FONT_SIZE if side == 1 else _SMALL_FONT_SIZE
    for first, second in combinations(range(len(names)), 2):
        axes = panel.add_subplot(grid[second - 1, first])
        _frequency_axes(axes, ticks=6 if side == 1 else 3)
        area = 16 if side == 1 else 6
        axes.scatter(frequencies[first], frequencies[second], area, INK, alpha=0.6, lw=0)
        axes.set_xlabel(one_line(names[first], longest), size=size, parse_math=False)
        axes.set_ylabel(one_line(names[second], longest), size=size, parse_math=False)
        axes.label_outer()


def _frequency_axes(axes: Axes, ticks: int) -> None:
    """Draw the diagonal, with a band in which two frequencies are close enough."""
    ends = np.array([0.0, 1.0])
    corners = np.array([0, WIDEST_GAP, 1 - WIDEST_GAP, 1])
    below = (corners - WIDEST_GAP).clip(0, 1)
    above = (corners + WIDEST_GAP).clip(0, 1)
    axes.fill_between(corners, below, above, color=_BAND, lw=0, zorder=0)
    axes.plot(ends, ends, color=GREY, lw=0.6, zorder=0.5)
    positions = np.linspace(0, 1, ticks)
    labels = [f"{position:g}" for position in positions]
    axes.set_xticks(positions, labels)
    axes.set_yticks(positions, labels)
    axes.set_xlim(-0.04, 1.04)
    axes.set_ylim(-0.04, 1.04)
    _plain(axes)


def _draw_asdsf(panel: SubFigure, result: Convergence) -> None:
    _heading(panel, "b", f"ASDSF along the chains, ending at {result.asdsf:.4g}")
    axes = panel.subplots()
    values = np.array(result.asdsf_by_length)
    marker = "o" if len(values) == 1 else ""
    axes.plot(result.lengths, values, color=INK, lw=1.2, marker=marker, ms=3, clip_on=False)
    for threshold, word in (HIGHEST_ASDSF, "may be\nadequate"), (VERY_GOOD_ASDSF, "very good"):
        axes.axhline(threshold, color=GREY, lw=0.7, ls=(0, (4, 3)), zorder=0)
        axes.annotate(
            word,
            (1, threshold),
            xycoords=("axes fraction", "data"),
            xytext=(3, 0),
            textcoords="offset points",
            va="center",
            size=_SMALL_FONT_SIZE,
            color=DARK_GREY,
        )
    top = 1.3 * max(values.max(), HIGHEST_ASDSF)
    if values.min() > 0:
        axes.set_yscale("log")
        axes.set_ylim(0.7 * min(values.min(), VERY_GOOD_ASDSF), top)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:  # a logarithmic axis has no place for 0
        axes.set_ylim(0, top)
    _count_trees(axes, result.lengths[-1], ticks=5)
    part = "run" if len(result.runs) > 1 else "half"
    kind = "clade" if result.rooted else "split"
    axes.set_xlabel(f"Trees taken from each {part}", size=_FONT_SIZE)
    axes.set_ylabel(f"Average SD of {kind} frequencies", size=_FONT_SIZE)
    _plain(axes)


def _draw_traces(panel: SubFigure, result: Convergence, rows: int, columns: int) -> None:
    is_dense = max(len(run.distances) for run in result.runs) > _MOST_WITHOUT_MEANS
    heading = "Robinson-Foulds distance to the most central tree"
    _heading(panel, "c", f"{heading}, with its running mean" if is_dense else heading)
    grid = panel.add_gridspec(rows, columns)
    last_tree = max(run.burnin + run.trees for run in result.runs)
    farthest = max(max(run.distances) for run in result.runs)
    for index, run in enumerate(result.runs):
        row, column = divmod(index, columns)
        axes = panel.add_subplot(grid[row, column])
        _draw_trace(axes, run, _colour(index), is_dense=is_dense)
        _count_trees(axes, last_tree, ticks=4 if columns > 2 else 6)
        axes.set_ylim(0, 1.05 * max(farthest, 2))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.grid(axis="y", color=_BAND, lw=0.6)
        axes.set_axisbelow(True)
        is_lowest_in_column = index + columns >= len(result.runs)
        axes.tick_params(labelbottom=is_lowest_in_column, labelleft=column == 0)
        if is_lowest_in_column:
            axes.set_xlabel("Tree", size=_FONT_SIZE)
        if column == 0:
            axes.set_ylabel("Distance", size=_FONT_SIZE)


def _draw_trace(axes: Axes, run: Run, colour: str, *, is_dense: bool) -> None:
    positions = run.burnin + 1 + run.step * np.arange(len(run.distances))
    if is_dense:
        axes.plot(positions, run.distances, color=colour, lw=0.4, alpha=0.4, clip_on=False)
        axes.plot(_running_mean(positions), _running_mean(run.distances), color=colour, lw=1.1)
    else:
        axes.plot(positions, run.distances, color=colour, lw=0.7, clip_on=False)
    axes.axvspan(0, run.burnin, color=_BAND, lw=0)
    if run.burnin > _NARROWEST_LABELLED * (run.burnin + run.trees):
        axes.text(
            run.burnin / 2,
            0.5,
            "burn-in",
            transform=axes.get_xaxis_transform(),
            rotation=90,
            ha="center",
            va="center",
            size=_SMALL_FONT_SIZE,
            color=DARK_GREY,
            clip_on=True,
        )
    ess = f"{run.ess:.1f}" if run.ess < 100 else f"{run.ess:,.0f}"
    title = f"{one_line(run.name, _LONGEST_NAME)}: ESS {ess}"
    if run.step > 1:
        title += f", from 1 tree in {run.step:,}"
    axes.set_title(title, loc="left", size=_SMALL_FONT_SIZE, pad=3, parse_math=False)
    _plain(axes)


def _running_mean(values: Ints | list[int]) -> Floats:
    width = ceil(_WINDOW * len(values))
    return np.convolve(values, np.full(width, 1 / width), mode="valid")


def _colour(run: int) -> str:
    return _HUES[run % len(_HUES)]


def _heading(panel: SubFigure, letter: str, text: str) -> None:
    indent = 0.04 * panel.dpi / panel.bbox.width  # the same length in a panel of any width
    panel.suptitle(f"({letter}) {text}", x=indent, ha="left", size=_FONT_SIZE, weight="bold")


def _count_trees(axes: Axes, last_tree: int, ticks: int) -> None:
    axes.set_xlim(0, last_tree)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def _plain(axes: Axes) -> None:
    axes.tick_params(labelsize=_SMALL_FONT_SIZE, length=2.5)
    axes.spines[["top", "right"]].set_visible(False)

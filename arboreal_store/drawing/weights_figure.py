"""The figure of topology weights along a genome, with small trees as its legend."""

from math import ceil
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..analysis.shares import decimal_text
from ..analysis.weights import UNRESOLVED, Weights, topology_label
from ..phylo.arrays import Floats
from ..phylo.group_topologies import Nested, topologies
from .colours import _CLADE_HUES, GREY, INK, PALE_GREY
from .lettering import LONGEST_KEY, one_line, warn_of_long
from .tracks import Track, joined, laid_out

# Sizes are in inches. The width is that of two columns in a journal.
_WIDTH = 7.0
_PANELS_HEIGHT = 3.6
_TIP_HEIGHT = 0.125
_KEY_MARGINS = 0.3  # for the title above a small tree
_FONT_SIZE = 8
_SMALL_FONT_SIZE = 7
_CHARACTER_WIDTH = 0.065  # at the small size
_KEYS_IN_A_ROW = 5
_CHOSEN_BY_MEAN = 7
_LONGEST_GROUP = 14  # characters
_LONGEST_CHROMOSOME = 16
_BAR_HEIGHT = -0.05  # of the bar below a chromosome, on the scale of the weights
_TREE_WIDTH = 0.36  # as a share of its key, whose rest is for the names
_HUES = *_CLADE_HUES, "#117733", "#AA4499", "#663300", INK


class _Layer(NamedTuple):
    """One colour of the figure: a topology, all the minor ones together, or the unresolved."""

    label: str
    columns: list[int]
    colour: str
    tree: Nested | None = None


def weights_figure(result: Weights) -> Figure:
    warn_of_long(result.groups, _LONGEST_GROUP)
    genome = laid_out(result)
    whole = joined(genome.tracks)
    layers = _layers(result, whole)
    key_rows = ceil(len(layers) / _KEYS_IN_A_ROW)
    legend_height = key_rows * (len(result.groups) * _TIP_HEIGHT + _KEY_MARGINS)
    figure = Figure(figsize=(_WIDTH, legend_height + _PANELS_HEIGHT), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=(legend_height, _PANELS_HEIGHT))
    _draw_legend(figure.add_subfigure(grid[0]), result, layers, key_rows)

    stacked, smoothed = figure.add_subfigure(grid[1]).subplots(2, sharex=True)
    _draw_bars(stacked, whole, layers)
    _draw_lines(smoothed, whole, layers)
    per_bar = genome.records_per_bar
    _finish(stacked, "(a) Each tree" if per_bar == 1 else f"(a) Means of up to {per_bar:,} trees")
    per_mean = genome.records_per_mean
    _finish(smoothed, f"(b) Running mean of {per_mean:,} trees" if per_mean > 1 else "(b) As lines")
    _draw_positions(smoothed, result, genome.tracks)
    stacked.tick_params(bottom=len(genome.tracks) == 1)
    return figure


def _layers(result: Weights, track: Track) -> list[_Layer]:
    trees = topologies(len(result.groups))
    by_mean = np.argsort(-np.array(result.mean), kind="stable").tolist()
    # A topology may matter in one short stretch only, so the rest are ranked by their peaks.
    peaks = np.nanmax(track.smoothed, axis=0)
    by_peak = sorted(by_mean[_CHOSEN_BY_MEAN:], key=lambda index: -peaks[index])
    ranked = by_mean[:_CHOSEN_BY_MEAN] + by_peak
    shown_count = len(trees) if len(trees) <= len(_HUES) else len(_HUES) - 1
    shown, minor = ranked[:shown_count], ranked[shown_count:]
    # Three topologies always have the same colours. Of more, the main ones get the clearest.
    colours = dict(zip(sorted(shown) if len(trees) == 3 else shown, _HUES, strict=False))
    layers = [
        _Layer(topology_label(index), [index], colours[index], trees[index])
        for index in sorted(shown)
    ]
    if minor:
        layers.append(_Layer(f"{len(minor)} others", minor, GREY))
    if any(row.unresolved for row in result.rows):
        layers.append(_Layer(UNRESOLVED, [len(trees)], PALE_GREY))
    return layers


def _draw_legend(panel: SubFigure, result: Weights, layers: list[_Layer], rows: int) -> None:
    columns = ceil(len(layers) / rows)
    # Half a key is the unit, so that a short row can stand in the middle.
    grid = panel.add_gridspec(rows, 2 * _KEYS_IN_A_ROW)
    means = np.array([*result.mean, result.unresolved])
    names = [one_line(group, _LONGEST_GROUP) for group in result.groups]
    for number, layer in enumerate(layers):
        row, column = divmod(number, columns)
        left = _KEYS_IN_A_ROW - columns + 2 * column
        axes = panel.add_subplot(grid[row, left : left + 2])
        axes.set_axis_off()
        axes.set_xlim(-0.03, 1)
        axes.set_ylim(len(names) - 0.5, -0.5)
        title = f"{layer.label}: mean {decimal_text(means[layer.columns].sum(), 2)}"
        axes.set_title(title, loc="left", size=_SMALL_FONT_SIZE, weight="bold", pad=3)
        if layer.tree is None:
            axes.fill_between([0, _TREE_WIDTH], 0, 2, color=layer.colour, lw=0)
        else:
            _draw_tree(axes, layer.tree, names, layer.colour)


def _draw_tree(axes: Axes, tree: Nested, names: list[str], colour: str) -> None:
    """Draw a topology with its three-way node on the left, as unrooted trees are drawn."""
    step = _TREE_WIDTH / (len(names) - 2)
    rows = iter(range(len(names)))

    def draw(subtree: Nested) -> tuple[float, float]:
        """Give the place of the subtree's node. It is at most four levels deep."""
        if isinstance(subtree, int):
            row = next(rows)
            label = axes.text(_TREE_WIDTH + 0.03, row, names[subtree], parse_math=False)
            label.set(va="center", size=_SMALL_FONT_SIZE, in_layout=False)
            return _TREE_WIDTH, row
        xs, ys = zip(*map(draw, subtree), strict=True)
        x = min(xs) - step
        axes.vlines(x, ys[0], ys[-1], colour, lw=1.8, capstyle="projecting")
        axes.hlines(ys, x, xs, colour, lw=1.8)
        return x, (ys[0] + ys[-1]) / 2

    draw(tree)


def _draw_bars(axes: Axes, track: Track, layers: list[_Layer]) -> None:
    # Each bar is a step, and a gap after it is a step down to 0.
    edges = np.column_stack([track.lefts, track.rights]).ravel()
    is_edge = np.column_stack([np.ones_like(track.is_before_gap), track.is_before_gap]).ravel()
    tops = np.cumsum([_height(track.shares, layer) for layer in layers], axis=0)
    # Each layer is painted down to 0 over the higher ones, so that no seam shows between two.
    for layer, top in reversed(list(zip(layers, tops, strict=True))):
        steps = np.column_stack([np.nan_to_num(top), np.zeros(len(top))]).ravel()
        axes.fill_between(edges[is_edge], steps[is_edge], step="post", color=layer.colour, lw=0)


def _draw_lines(axes: Axes, track: Track, layers: list[_Layer]) -> None:
    after_gaps = np.flatnonzero(track.is_before_gap[:-1]) + 1
    positions = np.insert(track.centres, after_gaps, np.nan)
    is_alone = track.is_before_gap & np.append(True, track.is_before_gap[:-1])
    for layer in reversed(layers):
        heights = _height(track.smoothed, layer)
        broken_at_gaps = np.insert(heights, after_gaps, np.nan)
        axes.plot(positions, broken_at_gaps, color=layer.colour, lw=1.1, clip_on=False)
        if is_alone.any():  # a line needs two points
            axes.scatter(track.centres[is_alone], heights[is_alone], 4, layer.colour, clip_on=False)


def _height(shares: Floats, layer: _Layer) -> Floats:
    return np.asarray(shares[:, layer.columns].sum(axis=1))


def _finish(axes: Axes, heading: str) -> None:
    axes.set_title(heading, loc="left", size=_FONT_SIZE, weight="bold", pad=4)
    axes.set_ylim(0, 1)
    axes.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    axes.set_ylabel("Weight", size=_FONT_SIZE)
    axes.tick_params(labelsize=_SMALL_FONT_SIZE, length=2.5)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_positions(axes: Axes, result: Weights, tracks: list[Track]) -> None:
    axes.set_xlim(tracks[0].lefts[0], tracks[-1].rights[-1])
    label = one_line(result.along or "Record", LONGEST_KEY)
    if len(tracks) > 1:
        label = f"{one_line(result.by or '', LONGEST_KEY)}, each in the order of {label}"
        _name_chromosomes(axes, tracks)
    else:
        if result.by:
            label += f" ({one_line(f'{result.by} {tracks[0].name}', LONGEST_KEY)})"
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=not result.along, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
    axes.set_xlabel(label, size=_FONT_SIZE, parse_math=False)


def _name_chromosomes(axes: Axes, tracks: list[Track]) -> None:
    """Name each chromosome below its middle, unless the name would touch the one before."""
    character = _CHARACTER_WIDTH * tracks[-1].rights[-1] / _WIDTH
    middles = []
    names = []
    free_from = -np.inf
    for track in tracks:
        name = one_line(track.name, _LONGEST_CHROMOSOME)
        middle = (track.lefts[0] + track.rights[-1]) / 2
        half_width = character * (len(name) + 1) / 2
        if middle - half_width >= free_from:
            middles.append(middle)
            names.append(name)
            free_from = middle + half_width
    axes.set_xticks(middles, names, parse_math=False)
    # A bar below each chromosome tells its end from a gap within it.
    lefts = [track.lefts[0] for track in tracks]
    rights = [track.rights[-1] for track in tracks]
    axes.hlines([_BAR_HEIGHT] * len(tracks), lefts, rights, INK, lw=3, clip_on=False)
    axes.spines["bottom"].set_visible(False)
    axes.tick_params("x", length=0, pad=10)

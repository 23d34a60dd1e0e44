"""A clustered heat map of a distance matrix."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import squareform

from .. import notices
from .colours import INK
from .lettering import one_line, warn_of_long

_Array = np.ndarray[Any, Any]

_UNDEFINED_COLOUR = "#d9d9d9"
_MOST_NAMED = 150  # more names than this would not fit on any page
_MOST_OUTLIERS = 30  # the rows that are named where there is no room to name all
_LONGEST_NAME = 80
_MOST_CELLS = 2_000  # on a side, which is twice the pixels of a PNG
_LEAST_INCHES = 6.0
_INCHES_PER_NAME = 0.15

# The parts of the figure: left, bottom, width and height, as shares of the whole.
_CELLS_AREA = (0.15, 0, 0.85, 0.85)
_ROW_TREE_AREA = (0, 0, 0.145, 0.85)
_COLUMN_TREE_AREA = (0.15, 0.855, 0.85, 0.145)
_COLOUR_BAR_AREA = (0.1, 0.875, 0.02, 0.125)


def heat_map(
    rows: list[str], columns: list[str], distances: Any, normalized: bool | None = None
) -> Figure:
    """A square matrix is clustered by its entries, and any other by how alike its rows are.

    Unless `normalized` says otherwise, floats are taken for normalized distances.
    """
    if normalized is None:
        normalized = distances.dtype.kind == "f"
    distances = np.ma.masked_invalid(distances, copy=False)
    highest = distances.max() if distances.count() else 1  # stands in for undefined distances
    if rows == columns:
        pair_distances = np.ma.array(
            squareform(distances.data, checks=False),
            mask=squareform(np.ma.getmaskarray(distances), checks=False),
        )
        row_merges = column_merges = _merges(pair_distances.filled(highest), len(rows))
    else:
        pair_distances = distances
        filled = distances.filled(highest)
        row_merges = _merges(filled, len(rows))
        column_merges = _merges(filled.T, len(columns))
    row_order = _leaf_order(row_merges)
    column_order = _leaf_order(column_merges)

    warn_of_long({*rows, *columns}, _LONGEST_NAME)
    figure = _square_figure(rows, columns)
    axes = figure.add_axes(_CELLS_AREA)
    defined = np.ma.compressed(pair_distances) if np.ma.count(pair_distances) else np.zeros(1)
    scale_end = min(defined.max(), _outlier_fence(defined))
    image = axes.imshow(
        _shown_cells(distances, row_order, column_order),
        extent=(-0.5, len(columns) - 0.5, len(rows) - 0.5, -0.5),
        cmap=colormaps["viridis"].with_extremes(bad=_UNDEFINED_COLOUR),
        vmin=0,
        vmax=scale_end or 1,
        aspect="auto",
        interpolation="none",
    )
    axes.yaxis.tick_right()
    axes.yaxis.set_label_position("right")
    row_names = [rows[row] for row in row_order]
    _name_ticks(axes.yaxis, row_names, rotation=0)
    _name_ticks(axes.xaxis, [columns[column] for column in column_order], rotation=90)
    if len(rows) > _MOST_NAMED:
        _name_outliers(axes, row_names, np.ma.mean(distances, axis=1)[row_order])
    if len(columns) > _MOST_NAMED:
        caption = f"{len(columns):,} networks"
        if len(rows) > _MOST_NAMED:
            caption += "; only the rows that lie farthest from the rest are named"
        axes.set_xlabel(caption, size=8)
    _dendrogram(figure.add_axes(_ROW_TREE_AREA), row_merges, row_order, sideways=True)
    _dendrogram(figure.add_axes(_COLUMN_TREE_AREA), column_merges, column_order, sideways=False)
    _explain_colours(
        figure, image, distances, is_normalized=normalized, is_cut_short=defined.max() > scale_end
    )
    return figure


def _merges(observations: _Array, count: int) -> _Array:
    """Cluster by average linkage. Each row of the result has two clusters, a height and a size."""
    return np.asarray(linkage(observations, "average")) if count > 1 else np.empty((0, 4))


def _leaf_order(merges: _Array) -> Any:
    return leaves_list(merges) if len(merges) else np.zeros(1, int)


def _square_figure(rows: list[str], columns: list[str]) -> Figure:
    name_counts = [len(names) for names in (rows, columns) if len(names) <= _MOST_NAMED]
    side = max(_LEAST_INCHES, _INCHES_PER_NAME * max(name_counts, default=0))
    return Figure(figsize=(side, side))


def _outlier_fence(values: _Array) -> float:
    """End the colours here, so that a few outliers leave enough of them to the other records."""
    lower_quartile, upper_quartile, four_fifths = np.quantile(values, (0.25, 0.75, 0.8))
    fence = upper_quartile + 2 * (upper_quartile - lower_quartile)
    return float(max(fence, four_fifths) or values.max())


def _shown_cells(distances: Any, row_order: Any, column_order: Any) -> Any:
    """Put the cells in order. Where there are too many to see, neighbours share their mean."""
    if max(distances.shape) <= _MOST_CELLS:
        return distances[np.ix_(row_order, column_order)]
    notices.warn(
        f"a heat map shows at most {_MOST_CELLS:,} cells on a side, so neighbouring networks "
        "share a cell, which shows their mean distance"
    )
    column_starts = _group_starts(len(column_order))
    means = []
    for rows in np.split(row_order, _group_starts(len(row_order))[1:]):
        band = distances[np.ix_(rows, column_order)]
        sums = np.add.reduceat(band.filled(0).sum(axis=0, dtype=float), column_starts)
        counts = np.add.reduceat(band.count(axis=0), column_starts)
        means.append(sums / np.where(counts, counts, np.nan))
    return np.ma.masked_invalid(means)


def _group_starts(count: int) -> _Array:
    """Divide so many rows or columns evenly into as many groups as can be shown."""
    groups = min(count, _MOST_CELLS)
    return np.arange(groups) * count // groups


def _name_ticks(axis: Axis, names: list[str], rotation: int) -> None:
    if len(names) > _MOST_NAMED:
        axis.set_ticks([])
        return
    labels = [one_line(name, _LONGEST_NAME) for name in names]
    axis.set_ticks(range(len(names)), labels, size=7, rotation=rotation, parse_math=False)


def _name_outliers(axes: Axes, names: list[str], means: Any) -> None:
    """Spread the names of the most distant rows out beside the map, each with a line to its row."""
    means = np.ma.filled(means, 0)
    outliers = np.sort(np.argsort(-means, kind="stable")[:_MOST_OUTLIERS])
    spacing = len(names) / (1.5 * _MOST_OUTLIERS)
    # Without these offsets, places that are `spacing` apart need only be in order. So isotonic
    # regression finds the places that are nearest to the rows and do not overlap.
    offsets = spacing * np.arange(len(outliers))
    places = isotonic_regression(outliers - offsets).x
    places = places.clip(0, len(names) - spacing * len(outliers)) + offsets
    transform = axes.get_yaxis_transform()  # x counts in widths of the map, and y in rows
    for row, place in zip(outliers.tolist(), places.tolist(), strict=True):
        axes.plot(
            (1, 1.01, 1.06),
            (row, row, place),
            c="#666666",
            lw=0.4,
            transform=transform,
            clip_on=False,
            scaley=False,
        )
        name = one_line(names[row], _LONGEST_NAME)
        axes.text(1.065, place, name, size=6.5, va="center", transform=transform, parse_math=False)


def _dendrogram(axes: Axes, merges: _Array, order: Any, *, sideways: bool) -> None:
    """The tree is drawn here, since SciPy's drawing recurses as deep as the tree is."""
    # Each cluster has a place along the matrix and a height. The leaves come first.
    clusters = [(float(place), 0.0) for place in np.argsort(order)]
    brackets = []
    for one, other, height, _ in merges:
        left, left_height = clusters[int(one)]
        right, right_height = clusters[int(other)]
        corners = [(left, left_height), (left, height), (right, height), (right, right_height)]
        brackets.append(np.array(corners))
        clusters.append(((left + right) / 2, height))
    _, root_height = clusters[-1]
    place_limits = (-0.5, len(order) - 0.5)
    height_limits = (0, 1.02 * root_height or 1)
    lines = [bracket[:, ::-1] if sideways else bracket for bracket in brackets]
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=0.5))
    if sideways:
        axes.set(xlim=height_limits[::-1], ylim=place_limits[::-1])
    else:
        axes.set(xlim=place_limits, ylim=height_limits)
    axes.set_axis_off()


def _explain_colours(
    figure: Figure, image: Any, distances: Any, *, is_normalized: bool, is_cut_short: bool
) -> None:
    bar = figure.colorbar(
        image,
        figure.add_axes(_COLOUR_BAR_AREA),
        location="left",
        extend="max" if is_cut_short else "neither",
        extendfrac=0.15,
    )
    bar.ax.tick_params(labelsize=7)
    bar.set_label("normalized\ndistance" if is_normalized else "distance", size=8)
    if np.ma.is_masked(distances):
        key = Patch(color=_UNDEFINED_COLOUR, label="no distance: nothing to compare")
        figure.legend(handles=[key], loc="lower left", bbox_to_anchor=(0, 1), frameon=False)

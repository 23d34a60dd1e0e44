"""A clustered heat map of a distance matrix."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import squareform

from .. import notices
from .lettering import one_line, warn_of_long

_UNDEFINED = "#d9d9d9"
_MOST_NAMED = 150  # more names than this would not fit on any page
_MOST_ODD = 30
_LONGEST_NAME = 80
_MOST_CELLS = 2_000  # on a side, which is twice the pixels of a PNG


def heat_map(rows: list[str], columns: list[str], distances: Any) -> Figure:
    """A square matrix is clustered by its own entries, and any other by how alike its rows are."""
    distances = np.ma.masked_invalid(distances, copy=False)
    highest = distances.max() if distances.count() else 1
    if rows == columns:
        values = np.ma.array(
            squareform(distances.data, checks=False),
            mask=squareform(np.ma.getmaskarray(distances), checks=False),
        )
        down = across = _merges(values.filled(highest), len(rows))
    else:
        values, known = distances, distances.filled(highest)
        down, across = _merges(known, len(rows)), _merges(known.T, len(columns))
    row_order, column_order = (
        leaves_list(tree) if len(tree) else np.zeros(1, int) for tree in (down, across)
    )

    warn_of_long({*rows, *columns}, _LONGEST_NAME)
    named = max(len(names) * (len(names) <= _MOST_NAMED) for names in (rows, columns))
    side = max(6.0, 0.15 * named)
    figure = Figure(figsize=(side, side))
    cells = figure.add_axes((0.15, 0, 0.85, 0.85))
    defined = np.ma.compressed(values) if np.ma.count(values) else np.zeros(1)
    top = min(defined.max(), _fence(defined))
    image = cells.imshow(
        _shown_cells(distances, row_order, column_order),
        extent=(-0.5, len(columns) - 0.5, len(rows) - 0.5, -0.5),
        cmap=colormaps["viridis"].with_extremes(bad=_UNDEFINED),
        vmin=0,
        vmax=top or 1,
        aspect="auto",
        interpolation="none",
    )
    cells.yaxis.tick_right()
    cells.yaxis.set_label_position("right")
    for axis, names, order, turn in (
        (cells.yaxis, rows, row_order, 0),
        (cells.xaxis, columns, column_order, 90),
    ):
        if len(names) <= _MOST_NAMED:
            labels = [one_line(names[at], _LONGEST_NAME) for at in order]
            axis.set_ticks(range(len(names)), labels, size=7, rotation=turn, parse_math=False)
        else:
            axis.set_ticks([])
    if len(rows) > _MOST_NAMED:
        _name_odd_rows(
            cells, [rows[at] for at in row_order], np.ma.mean(distances, axis=1)[row_order]
        )
    if len(columns) > _MOST_NAMED:
        named_rows = "; the rows that lie farthest from the rest are named" * (
            len(rows) > _MOST_NAMED
        )
        cells.set_xlabel(f"{len(columns):,} networks{named_rows}", size=8)
    _dendrogram(figure.add_axes((0, 0, 0.145, 0.85)), down, row_order, sideways=True)
    _dendrogram(figure.add_axes((0.15, 0.855, 0.85, 0.145)), across, column_order, sideways=False)
    bar, beyond = figure.add_axes((0.1, 0.875, 0.02, 0.125)), defined.max() > top
    scale = figure.colorbar(
        image, bar, location="left", extend="max" if beyond else "neither", extendfrac=0.15
    )
    scale.ax.tick_params(labelsize=7)
    scale.set_label("normalized\ndistance" if distances.dtype.kind == "f" else "distance", size=8)
    if np.ma.is_masked(distances):
        key = Patch(color=_UNDEFINED, label="nothing to compare")
        figure.legend(handles=[key], loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return figure


def _shown_cells(distances: Any, row_order: Any, column_order: Any) -> Any:
    """In order. Where there are too many to see, neighbours share a cell with their mean."""
    if max(distances.shape) <= _MOST_CELLS:
        return distances[np.ix_(row_order, column_order)]
    notices.warn(
        f"a heat map shows at most {_MOST_CELLS:,} cells on a side, so neighbours share a cell "
        "with their mean distance"
    )
    parts = min(len(column_order), _MOST_CELLS)
    starts = np.arange(parts) * len(column_order) // parts
    bands = min(len(row_order), _MOST_CELLS)
    means = []
    for rows in np.split(row_order, np.arange(1, bands) * len(row_order) // bands):
        band = distances[np.ix_(rows, column_order)]
        sums = np.add.reduceat(band.filled(0).sum(axis=0, dtype=float), starts)
        counts = np.add.reduceat(band.count(axis=0), starts)
        means.append(sums / np.where(counts, counts, np.nan))
    return np.ma.masked_invalid(means)


def _fence(values: np.ndarray[Any, Any]) -> float:
    """Where the colours end, so that a few odd records leave enough of them to the rest."""
    low, high, most = np.quantile(values, (0.25, 0.75, 0.8))
    return float(max(high + 2 * (high - low), most) or values.max())


def _name_odd_rows(axes: Axes, names: list[str], means: Any) -> None:
    """The names are spread out beside the map, each with a line to its row."""
    means = np.ma.filled(means, 0)
    odd = np.sort(np.argsort(-means, kind="stable")[:_MOST_ODD])
    step = len(names) / (1.5 * _MOST_ODD)
    places = isotonic_regression(odd - step * np.arange(len(odd))).x
    places = places.clip(0, len(names) - step * len(odd)) + step * np.arange(len(odd))
    where = axes.get_yaxis_transform()
    for row, place in zip(odd.tolist(), places.tolist(), strict=True):
        axes.plot(
            (1, 1.01, 1.06),
            (row, row, place),
            c="#666666",
            lw=0.4,
            transform=where,
            clip_on=False,
            scaley=False,
        )
        axes.text(
            1.065,
            place,
            one_line(names[row], _LONGEST_NAME),
            size=6.5,
            va="center",
            transform=where,
            parse_math=False,
        )


def _merges(observations: np.ndarray[Any, Any], count: int) -> np.ndarray[Any, Any]:
    return np.asarray(linkage(observations, "average")) if count > 1 else np.empty((0, 4))


def _dendrogram(axes: Axes, merges: np.ndarray[Any, Any], order: Any, *, sideways: bool) -> None:
    """Drawn here, since SciPy's own drawing recurses on the tree's depth."""
    tips = [(float(at), 0.0) for at in np.argsort(order)]
    brackets = []
    for one, other, height, _ in merges:
        left, right = tips[int(one)], tips[int(other)]
        brackets.append(np.array([left, (left[0], height), (right[0], height), right]))
        tips.append(((left[0] + right[0]) / 2, height))
    along, up = (-0.5, len(order) - 0.5), (0, 1.02 * tips[-1][1] or 1)
    lines = [bracket[:, ::-1] if sideways else bracket for bracket in brackets]
    axes.add_collection(LineCollection(lines, colors="#222222", linewidths=0.5))
    axes.set(xlim=up[::-1] if sideways else along, ylim=along[::-1] if sideways else up)
    axes.set_axis_off()

"""The picture of a network, or of two that face each other."""

from collections.abc import Sequence
from typing import Any
from warnings import catch_warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from ..phylo.network import Network
from ..phylo.taxa import taxon_key
from .layout import Layout, lay_out
from .printable import printable

# Okabe and Ito's colours, which colour-blind readers tell apart. Shapes differ too.
_INK, _BLUE, _VERMILION = "#222222", "#0072B2", "#D55E00"
_ROOT: dict[str, Any] = {"marker": "s", "color": _INK, "markersize": 5, "linestyle": ""}
_HYBRID: dict[str, Any] = {"marker": "D", "color": _BLUE, "markersize": 4.5, "linestyle": ""}
_MARKED: dict[str, Any] = {"marker": "o", "color": _VERMILION, "markersize": 5, "linestyle": ""}
_FONT_POINTS = 9
_ROW, _GAP, _MARGIN = 13.0, 6.0, 10.0  # points


def network_figure(networks: Sequence[Network], titles: Sequence[str], marked: list[str]) -> Figure:
    """The axes count in points, so rows and labels have their room whatever the size."""
    first = lay_out(networks[0])
    rows = dict(zip(networks[0]._keys, first.y.tolist(), strict=False))
    layouts = [first, *(lay_out(network, rows) for network in networks[1:])]
    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    keys, right = set(map(taxon_key, marked)), 0.0
    height = max(float(layout.y.max()) for layout in layouts) * _ROW
    for side, (network, layout) in enumerate(zip(networks, layouts, strict=True)):
        depth = float(-layout.x.min())
        span = min(depth * 30, max(260, depth * 9))
        labels = [printable(label).replace("_", " ").expandtabs(1) for label in network.taxa]
        title = printable(titles[side]) if side < len(titles) else ""
        width = max(span + _GAP + max(map(_width, labels)), 1.15 * _width(title))
        direction = -1 if side else 1
        leaves_at = right + (width - span if side else span)
        x = leaves_at + direction * layout.x * span / depth
        _panel(axes, network, layout, np.column_stack((x, layout.y * _ROW)), keys)
        for leaf, label in enumerate(labels):
            bold = network._keys[leaf] in keys
            axes.text(
                leaves_at + direction * _GAP,
                layout.y[leaf] * _ROW,
                label,
                ha="right" if side else "left",
                va="center_baseline",
                size=_FONT_POINTS,
                color=_VERMILION if bold else _INK,
                weight="bold" if bold else "normal",
                parse_math=False,
            )
        if title:
            align = "right" if side else "left"
            axes.text(right + side * width, -1.3 * _ROW, title, size=10, ha=align, parse_math=False)
        right += width + 3 * _GAP

    legend = [Line2D([], [], label="root", **_ROOT)]
    if any(network.hybrids for network in networks):
        legend.append(Line2D([], [], label="hybrid", **_HYBRID))
    if marked:
        legend.append(Line2D([], [], label="accounts most for the distance", **_MARKED))
    if len(legend) > 1:
        axes.legend(
            handles=legend,
            loc="upper left",
            bbox_to_anchor=(0, 0),
            ncols=3,
            frameon=False,
            fontsize=8,
            handletextpad=0.1,
            columnspacing=1,
            borderaxespad=0,
        )
    top = _MARGIN + 2 * _ROW * bool(titles)
    axes.set(xlim=(-_MARGIN, right), ylim=(height + _MARGIN, -top))
    figure.set_size_inches((right + _MARGIN) / 72, (height + _MARGIN + top) / 72)
    return figure


def _width(text: str) -> float:
    font = FontProperties(size=_FONT_POINTS, weight="bold")
    with catch_warnings(action="ignore"):  # a missing glyph is reported when the file is saved
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def _panel(axes: Axes, network: Network, layout: Layout, at: np.ndarray, marked: set[str]) -> None:
    hybrids = set(network.hybrids)
    elbows = [(at[tail], (at[tail, 0], at[head, 1]), at[head]) for tail, head in layout.branches]
    colours = [_BLUE if head in hybrids else _INK for _, head in layout.branches]
    axes.add_collection(LineCollection(elbows, colors=colours, linewidths=1, capstyle="projecting"))
    links = [(at[tail], at[head]) for tail, head in layout.links]
    axes.add_collection(LineCollection(links, colors=_BLUE, linewidths=1))
    axes.plot(*at[list(network.roots)].T, **_ROOT)
    axes.plot(*at[list(hybrids)].T, **_HYBRID)
    axes.plot(*at[[leaf for leaf, key in enumerate(network._keys) if key in marked]].T, **_MARKED)

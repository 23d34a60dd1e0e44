"""The map of a collection, with a point for each network."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis.clusters import Clustering
from ..analysis.shares import decimal_text, percent_text
from ..phylo.arrays import Floats
from .colours import DARK_GREY, GREY, Key, keys_for
from .lettering import LONGEST_KEY, one_line

_MOST_AS_SHAPES = 5_000  # beyond this, the points are one image within the picture
_JITTER = 0.006  # as a share of the map's extent
_LAYERS = 12
_NO_VALUE = Key("no value", GREY, ".")


def map_figure(clustering: Clustering, colours: Mapping[str, object] | None, title: str) -> Figure:
    needs_legend = colours is not None or len(clustering.groups) != 1 or clustering.rejected
    if colours is None:
        colours, title = _colours_by_group(clustering)
    records = clustering.records
    values = [str(colours[record.name]) if record.name in colours else None for record in records]
    key_of = keys_for([value for value in values if value is not None])
    point_keys = [_NO_VALUE if value is None else key_of[value] for value in values]
    legend = list(dict.fromkeys([*key_of.values(), *point_keys]))

    figure = Figure(figsize=(6, 4.8), layout="constrained")
    axes = figure.subplots()
    points = np.array([(record.x, record.y) for record in records], dtype=float)
    _scatter(axes, points, point_keys, legend)
    axes.set_aspect("equal", "datalim")
    for axis, number, share in zip(
        (axes.xaxis, axes.yaxis), (1, 2), clustering.explained, strict=True
    ):
        axis.set_label_text(f"axis {number}: {percent_text(share)} of the variation", size=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(_caption(clustering), size=8, loc="left", color=DARK_GREY)
    if needs_legend:
        _add_legend(figure, legend, title)
    return figure


def _scatter(axes: Axes, points: Floats, point_keys: list[Key], legend: list[Key]) -> None:
    random = np.random.default_rng(0)
    area = float(np.clip(9000 / len(points), 1.5, 22))  # of one marker, in square points
    # Without jitter, equal topologies would hide each other.
    extent = np.ptp(points, axis=0).max() or 1
    points = points + random.normal(0, _JITTER * extent, points.shape)
    key_indexes = np.array([legend.index(key) for key in point_keys])
    # The key that is drawn last would hide the others, so the keys take turns in random layers.
    layers = np.array_split(random.permutation(len(points)), _LAYERS)
    for turn, layer in enumerate(layers):
        for index in np.roll(np.arange(len(legend)), turn):
            key = legend[index]
            x, y = points[layer[key_indexes[layer] == index]].T
            axes.scatter(
                x,
                y,
                area,
                key.colour,
                marker=key.marker,
                alpha=0.7,
                lw=0,
                rasterized=len(points) > _MOST_AS_SHAPES,
            )


def _add_legend(figure: Figure, keys: list[Key], title: str) -> None:
    handles = [Line2D([], [], color=key.colour, marker=key.marker, ls="", ms=5) for key in keys]
    legend = figure.legend(
        handles,
        [" "] * len(keys),  # set below, since older matplotlib drops a text that begins with _
        loc="outside right center",
        title=one_line(title, LONGEST_KEY),
        frameon=False,
        fontsize=8,
        title_fontsize=8,
        handletextpad=0.2,
    )
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set_text(one_line(key.text, LONGEST_KEY))
    for text in *legend.get_texts(), legend.get_title():
        text.set_parse_math(False)


def _colours_by_group(clustering: Clustering) -> tuple[dict[str, str], str]:
    """Give the legend's text for each record, and the legend's title."""
    show_rejected = len(clustering.groups) == 1 and bool(clustering.rejected)
    groups = clustering.rejected if show_rejected else clustering.groups
    texts = {group.cluster: f"{group.cluster} ({group.size:,})" for group in groups}
    text_of = {}
    for record in clustering.records:
        if show_rejected and record.rejected_cluster:
            text_of[record.name] = texts[record.rejected_cluster]
        else:
            text_of[record.name] = texts[record.cluster]
    return text_of, "rejected group (size)" if show_rejected else "group (size)"


def _caption(clustering: Clustering) -> str:
    count = len(clustering.records)
    lines = [f"{count:,} networks by {clustering.metric} distance, slightly jittered."]
    if clustering.sampled:
        lines.append(f"The map was made from a sample of {clustering.sampled:,} of them.")
    shown = percent_text(min(1, sum(clustering.explained)))
    lines.append(f"The map shows {shown} of the variation.")
    if clustering.correlation is not None:
        correlation = decimal_text(clustering.correlation, 2)
        lines.append(f"Map distances correlate with tree distances at r = {correlation}.")
    if not clustering.structure and clustering.rejected:
        lines.append("No groups were found: the best division failed the checks.")
    return "\n".join(lines)

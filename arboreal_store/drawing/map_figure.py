"""The map of a collection, with a point for each network."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis.clusters import Clustering
from .colours import GREY, Key, keys_for
from .printable import printable

_MOST_AS_SHAPES = 5_000  # beyond which the points are one image within the picture


def map_figure(found: Clustering, colours: Mapping[str, object] | None, title: str) -> Figure:
    names = {own.cluster: f"{own.cluster} ({own.size:,})" for own in found.groups}
    if colours is None:
        colours, title = {own.name: names[own.cluster] for own in found.records}, "group (size)"
    values = [str(colours[own.name]) if own.name in colours else None for own in found.records]
    keys = keys_for([own for own in values if own is not None])
    each = [Key("no value", GREY, ".") if own is None else keys[own] for own in values]
    points = np.array([(own.x, own.y) for own in found.records])
    random, size = np.random.default_rng(0), float(np.clip(9000 / len(points), 1.5, 22))
    # Equal topologies would hide each other, and so would whichever kind is drawn last.
    points += random.normal(0, 0.006 * (np.ptp(points, axis=0).max() or 1), points.shape)
    figure = Figure(figsize=(6, 4.8), layout="constrained")
    axes, kinds = figure.subplots(), list(dict.fromkeys([*keys.values(), *each]))
    kind, many = np.array([kinds.index(own) for own in each]), len(points) > _MOST_AS_SHAPES
    for turn, layer in enumerate(np.array_split(random.permutation(len(points)), 12)):
        for at in np.roll(np.arange(len(kinds)), turn):
            x, y = points[layer[kind[layer] == at]].T
            axes.scatter(
                x,
                y,
                size,
                kinds[at].colour,
                marker=kinds[at].marker,
                alpha=0.7,
                lw=0,
                rasterized=many,
            )
    axes.set_aspect("equal", "datalim")
    for axis, which, share in zip((axes.xaxis, axes.yaxis), "12", found.explained, strict=True):
        axis.set_label_text(f"axis {which}: {share:.0%} of the variation", size=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    faith = (
        ""
        if found.correlation is None
        else f"; its distances correlate {found.correlation:.2f} with the true"
    )
    axes.set_title(
        f"{len(points):,} networks by {found.metric}, slightly jittered"
        + (f", placed from a sample of {found.sampled:,}" if found.sampled else "")
        + f"\nThe map shows {sum(found.explained):.0%} of the variation{faith}",
        size=8,
        loc="left",
        color="#555555",
    )
    if len(kinds) > 1 or title != "group (size)":
        handles = [
            Line2D([], [], color=own.colour, marker=own.marker, ls="", ms=5) for own in kinds
        ]
        texts = [printable(own.text)[:40] for own in kinds]
        legend = figure.legend(
            handles,
            texts,
            loc="outside right center",
            title=printable(title),
            frameon=False,
            fontsize=8,
            title_fontsize=8,
            handletextpad=0.2,
        )
        for text in *legend.get_texts(), legend.get_title():
            text.set_parse_math(False)
    return figure

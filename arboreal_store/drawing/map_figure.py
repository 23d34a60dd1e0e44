"""The map of a collection, with a point for each network."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis.clusters import Clustering
from ..analysis.shares import decimal_text, percent_text
from .colours import GREY, Key, keys_for
from .lettering import LONGEST_KEY, one_line

_MOST_AS_SHAPES = 5_000  # beyond which the points are one image within the picture


def map_figure(found: Clustering, colours: Mapping[str, object] | None, title: str) -> Figure:
    is_one_group = colours is None and len(found.groups) == 1 and not found.rejected
    if colours is None:
        colours, title = _by_group(found)
    values = [str(colours[own.name]) if own.name in colours else None for own in found.records]
    keys = keys_for([own for own in values if own is not None])
    each = [Key("no value", GREY, ".") if own is None else keys[own] for own in values]
    points = np.array([(own.x, own.y) for own in found.records], dtype=float)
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
        axis.set_label_text(f"axis {which}: {percent_text(share)} of the variation", size=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(
        _caption(found),
        size=8,
        loc="left",
        color="#555555",
    )
    if not is_one_group:
        handles = [
            Line2D([], [], color=own.colour, marker=own.marker, ls="", ms=5) for own in kinds
        ]
        legend = figure.legend(
            handles,
            [" "] * len(kinds),  # older matplotlib drops an entry whose text begins with _
            loc="outside right center",
            title=one_line(title, LONGEST_KEY),
            frameon=False,
            fontsize=8,
            title_fontsize=8,
            handletextpad=0.2,
        )
        for text, key in zip(legend.get_texts(), kinds, strict=True):
            text.set_text(one_line(key.text, LONGEST_KEY))
        for text in *legend.get_texts(), legend.get_title():
            text.set_parse_math(False)
    return figure


def _by_group(found: Clustering) -> tuple[dict[str, str], str]:
    """The legend's text for each record, and its title."""
    show_rejected = len(found.groups) == 1 and bool(found.rejected)
    groups = found.rejected if show_rejected else found.groups
    texts = {group.cluster: f"{group.cluster} ({group.size:,})" for group in groups}
    by_name = {
        record.name: texts[(show_rejected and record.rejected_cluster) or record.cluster]
        for record in found.records
    }
    return by_name, "rejected group (size)" if show_rejected else "group (size)"


def _caption(found: Clustering) -> str:
    lines = [f"{len(found.records):,} networks by {found.metric}, slightly jittered"]
    if found.sampled:
        lines[0] += f", placed from a sample of {found.sampled:,}"
    lines.append(f"The map shows {percent_text(min(1, sum(found.explained)))} of the variation")
    if found.correlation is not None:
        correlation = decimal_text(found.correlation, 2)
        lines.append(f"Its distances correlate with the true ones at r = {correlation}")
    if not found.structure and found.rejected:
        lines.append("No groups were found; the best division failed the checks")
    return "\n".join(lines)

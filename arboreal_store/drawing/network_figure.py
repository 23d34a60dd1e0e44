"""The picture of a network, or the tanglegram of two. The axes count in points."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .. import notices
from ..errors import UsageError
from ..phylo.model.network import Network
from ..phylo.taxa import spelled_set
from .colours import GREY, INK, VERMILION, Key, keys_for
from .facing import contrast, turned_alike
from .layout import Layout, lay_out
from .lettering import LONGEST_KEY, one_line, warn_of_long
from .measures import Measures
from .panel import GAP, HYBRID, ROOT, UNMEASURED, Panel, mark, text_width
from .style import Style

_FONT, _SMALL, _ROW, _MARGIN = 9.0, 8.0, 13.0, 8.0
_TALLEST = 14_000  # PDF readers stop at 200 inches
_ALONE = Key("only on this side", GREY, "o", filled=False)


def network_figure(networks: Sequence[Network], titles: Sequence[str], style: Style) -> Figure:
    panels, legend, caption = _panels(networks, style)
    rows = max(float(own.layout.y.max()) for own in panels)
    warn_of_long({*titles, *(label for network in networks for label in network.taxa)})
    titles = [one_line(title) for title in titles[: len(panels)]]
    font = min(_FONT, _TALLEST / (rows + 1) / 1.3)
    top = _MARGIN + 18 * bool(titles) + 14 * bool(caption)
    for _ in range(2):  # the font follows the height, which depends on how the legend wraps
        width, spans, font = _widths(panels, [*titles, caption], font, style)
        scaled = any(own.measures.x is not None for own in panels)
        places = _wrapped(legend, width)
        bottom = _MARGIN + 22 * scaled + (places[-1][1] + 16 if places else 0)
        row = (
            (72 * style.height - top - bottom) / (rows + 1)
            if style.height
            else min(_ROW, 1.45 * font, _TALLEST / (rows + 1))
        )
        if (font := min(font, row / 1.25)) < 1:
            raise UsageError(f"{rows + 1:,.0f} rows do not fit in this --height")
    height = top + (rows + 1) * row + bottom
    figure = Figure(figsize=(width / 72, height / 72))
    axes, footer = (
        figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0)) for _ in range(2)
    )
    axes.set_axis_off()
    footer.set_axis_off()
    ends: list[dict[str, list[tuple[float, float]]]] = []  # of the lines that join the labels
    for side, (panel, span) in enumerate(zip(panels, spans, strict=True)):
        way, edge = (-1, width - _MARGIN) if side else (1, _MARGIN)
        start, layout = edge + way * _before_roots(panel, font), panel.layout
        stretch = rows / layout.y.max() if 2 * layout.y.max() > rows else 1
        y = top + row * (0.5 + layout.y * stretch + (rows - layout.y.max() * stretch) / 2)
        at = np.column_stack((start + way * span * (1 + layout.x / panel.depth), y))
        column = start + way * span if len(panels) > 1 or panel.network.hybrids else None
        panel.draw(axes, at, column, way, font, style.italic)
        panel.annotate(supports=style.supports)
        if side < len(titles):
            axes.text(
                edge,
                _MARGIN,
                titles[side],
                size=10,
                ha=("left", "right")[side],
                va="top",
                parse_math=False,
            )
        if panel.measures.x is not None:
            _scale_bar(footer, start, height - bottom + 6, way * span / panel.depth, panel.depth)
        outer = start + way * (span + _after_leaves(panel, font))
        ends.append({})
        for leaf, key in enumerate(panel.network._keys):
            label_end = start + way * (span + font * (1.5 + panel.label_width(leaf)))
            ends[side][key] = [(label_end, y[leaf]), (outer, y[leaf])]
    if caption:
        axes.text(width / 2, top - 14, caption, size=_SMALL, ha="center", va="top", color="#555555")
        blamed = {panels[0].network._keys[leaf] for leaf in panels[0].bold}
        common = [key for key in ends[0] if key in ends[1]]
        colours = [VERMILION if key in blamed else GREY for key in common]
        lines = [ends[0][key] + ends[1][key][::-1] for key in common]
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.5))
    for entry, (x, y) in zip(legend, places, strict=True):
        _legend_entry(footer, entry, x, height - bottom + 22 * scaled + y + 10)
    return figure


def _panels(networks: Sequence[Network], style: Style) -> tuple[list[Panel], list[Key], str]:
    """With the legend and the caption."""
    if len(networks) == 2:
        networks = networks[0], turned_alike(*networks)
    plain = len(networks) == 2 if style.cladogram is None else style.cladogram
    measures = [Measures(own, with_lengths=not plain) for own in networks]

    def laid(side: int, like: Layout | None = None) -> Layout:
        rows = dict(zip(networks[1 - side]._keys, like.y.tolist(), strict=False)) if like else None
        own = measures[side]
        return lay_out(
            networks[side], rows, own.x, own.major, ladderize=style.ladderize and not like
        )

    layouts = [laid(0)]
    if len(networks) == 2:
        layouts.append(laid(1, layouts[0]))
        for _ in range(0 if style.ladderize or any(own.hybrids for own in networks) else 4):
            layouts[0] = laid(0, layouts[1])
            layouts[1] = laid(1, layouts[0])
    title, values = style.values([taxon for network in networks for taxon in network.taxa])
    every = {key: label for own in networks for key, label in zip(own._keys, own.taxa, strict=True)}
    if style.colours is not None and (
        bare := [own for key, own in every.items() if key not in values]
    ):
        notices.warn(f"--colours has no value for {spelled_set(bare)}")
    keys = keys_for([values[key] for key in every if key in values])
    panels = [Panel(*own) for own in zip(networks, measures, layouts, strict=True)]
    legend = [ROOT, HYBRID][all(own.unrooted for own in networks) :] * any(
        own.hybrids for own in networks
    )
    legend += [UNMEASURED] * any(
        own.measures.unmeasured.intersection(own.layout.branches) for own in panels
    )
    found = contrast(*networks) if len(networks) == 2 else None
    for side, panel in enumerate(panels):
        own, others = list(enumerate(panel.network._keys)), set(networks[side - 1]._keys)
        panel.keys = {leaf: keys[values[key]] for leaf, key in own if key in values}
        if found:
            panel.keys |= {leaf: _ALONE for leaf, key in own if key not in others}
            panel.bold, panel.differing = (
                {leaf for leaf, key in own if key in found.blamed},
                found.differing[side],
            )
    if found:
        kind = "split" if found.by_splits else "clade"
        legend += [Key(f"{kind} that the other lacks", VERMILION, line="-")] * any(found.differing)
        legend += [Key("bold: accounts most for the distance", VERMILION)] * bool(found.blamed)
        legend += [_ALONE] * any(_ALONE in own.keys.values() for own in panels)
    legend += [Key(f"{title}:", INK)] * bool(title and keys)
    return panels, legend + list(dict.fromkeys(keys.values())), found.caption if found else ""


def _before_roots(panel: Panel, font: float) -> float:
    """Room for a root's name, or for a value on a short arc."""
    root_names = panel.measures.root_names.values()
    names = [0.8 * text_width(one_line(name, LONGEST_KEY)) for name in root_names]
    return 5 + font * max([1.7 * bool(panel.measures.supports or panel.measures.gammas), *names])


def _after_leaves(panel: Panel, font: float) -> float:
    return font * (1.5 + max(map(panel.label_width, range(len(panel.labels)))))


def _widths(
    panels: list[Panel], headings: list[str], font: float, style: Style
) -> tuple[float, list[float], float]:
    """Of the page and of each network, and the font that they leave room for."""
    usual = []
    for panel in panels:
        levels = panel.depth if panel.measures.x is None else 2 * math.log2(len(panel.labels)) + 2
        usual.append(min(levels * 30, max(340 / len(panels) ** 0.5, min(levels * 9, 900))))

    def fixed(size: float) -> float:
        around = sum(_before_roots(own, size) + _after_leaves(own, size) for own in panels)
        return 2 * _MARGIN + around + (len(panels) - 1) * min(7 * size, 18 * (style.width or 9))

    *titles, caption = headings
    least = 2 * _MARGIN + max(
        150, sum(10 * text_width(own) + GAP for own in titles), _SMALL * text_width(caption)
    )
    width = 72 * style.width if style.width else max(fixed(font) + sum(usual), least)
    while style.width and fixed(font) > 0.7 * width and font >= 1:
        font *= 0.95
    if font < 1 or (width < least and any(headings)):
        raise UsageError("the labels do not fit in this --width")
    return width, [own * (width - fixed(font)) / sum(usual) for own in usual], font


def _wrapped(legend: list[Key], width: float) -> list[tuple[float, float]]:
    places, x, y = [], _MARGIN, 0.0
    for key in legend:
        own = 14 * bool(key.marker or key.line) + _SMALL * text_width(_short(key)) + 8
        if x > _MARGIN and (x + own > width or key.text.endswith(":")):
            x, y = _MARGIN, y + 12
        places.append((x, y))
        x += own
    return places


def _short(key: Key) -> str:
    return one_line(key.text, LONGEST_KEY)


def _legend_entry(axes: Axes, key: Key, x: float, y: float) -> None:
    if key.line:
        axes.plot((x, x + 10), (y, y), key.line, color=key.colour, lw=1 + (key.line == "-"))
    elif key.marker:
        mark(axes, (x + 7, y), key, 4.5)
    shown = bool(key.marker or key.line)
    colour = INK if shown else key.colour
    axes.text(
        x + 14 * shown,
        y,
        _short(key),
        size=_SMALL,
        va="center_baseline",
        color=colour,
        parse_math=False,
    )


def _scale_bar(axes: Axes, x: float, y: float, scale: float, depth: float) -> None:
    unit = 10.0 ** math.floor(math.log10(depth / 4))
    length = max(unit * factor for factor in (1, 2, 5) if unit * factor <= depth / 3.99)
    axes.plot((x, x + length * scale), (y, y), "-|", color=INK, lw=1, ms=4)
    axes.text(
        x + length * scale / 2, y + 3, f"{length:g}", size=_SMALL, ha="center", va="top", color=INK
    )

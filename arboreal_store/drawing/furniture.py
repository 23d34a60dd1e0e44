"""What the pictures of networks share: the page, the scale bar and the legend, all in points."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .colours import INK, Key
from .page import POINTS_PER_INCH, SMALL_FONT, SYMBOL_WIDTH, legend_text
from .panel import BAR_THICKNESS, mark


def blank_figure(width: float, height: float) -> tuple[Figure, Axes, Axes]:
    """Make a page with axes for the networks, and others for the foot. y grows downwards."""
    figure = Figure(figsize=(width / POINTS_PER_INCH, height / POINTS_PER_INCH))

    def whole_page_axes() -> Axes:
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        return axes

    return figure, whole_page_axes(), whole_page_axes()


def draw_scale_bar(axes: Axes, x: float, top: float, depth: float, scale: float) -> None:
    """`scale` is the points for one unit of length, and is negative for a bar that runs left."""
    # The bar has the greatest round length that is at most a quarter of the depth.
    unit = 10.0 ** math.floor(math.log10(depth / 4))
    length = max(unit * factor for factor in (1, 2, 5) if unit * factor <= depth / 3.99)
    width = length * scale
    y = top + 6
    axes.plot((x, x + width), (y, y), "-|", color=INK, lw=1, ms=4)
    text = f"{length:g}"
    axes.text(x + width / 2, y + 3, text, size=SMALL_FONT, ha="center", va="top", color=INK)


def draw_legend(
    axes: Axes, legend: list[Key], places: list[tuple[float, float]], top: float
) -> None:
    for key, (x, y) in zip(legend, places, strict=True):
        _draw_legend_entry(axes, key, x, top + y + 10)


def _draw_legend_entry(axes: Axes, key: Key, x: float, y: float) -> None:
    if key.is_bar:
        thickness = BAR_THICKNESS * SMALL_FONT
        axes.plot((x, x + 11), (y, y), color=key.colour, lw=thickness, solid_capstyle="butt")
    elif key.line:
        thickness = 2 if key.line == "-" else 1
        axes.plot((x, x + 10), (y, y), key.line, color=key.colour, lw=thickness)
    elif key.marker:
        mark(axes, (x + 7, y), key, 4.5)
    has_symbol = key.marker or key.line
    axes.text(
        x + SYMBOL_WIDTH if has_symbol else x,
        y,
        legend_text(key),
        size=SMALL_FONT,
        va="center_baseline",
        color=INK if has_symbol else key.colour,
        parse_math=False,
    )

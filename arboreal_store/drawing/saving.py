"""A figure into a file."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import catch_warnings

from .. import extras, notices
from ..errors import LimitError, UsageError
from ..formats.text.whole_file import whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathOrNone = str | os.PathLike[str] | None
_MOST_PIXELS = 100_000_000  # of four bytes each
_MOST_IN_A_ROW = 60_000  # matplotlib stops at 65,536
_USUAL_DPI = 200
_MARGIN = 0.1  # inches, around a cropped figure


def check_picture(path: PathOrNone) -> None:
    extras.require("plot", "a picture")
    if path is not None and Path(path).suffix.lower() not in (".svg", ".png", ".pdf"):
        raise UsageError(f"a picture's name ends in .svg, .png or .pdf, unlike {os.fspath(path)}")


def saved(
    figure: "Figure", path: PathOrNone, dpi: int | None = None, *, crop: bool = False
) -> "Figure":
    import matplotlib

    # A notebook draws the returned figure at its own resolution.
    figure.set_dpi(min(figure.get_dpi(), _highest_dpi(*figure.get_size_inches())))
    if path is None:
        return figure
    # Text stays text, so that it can be searched and edited; journals refuse Type 3 fonts.
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "arboreal", "pdf.fonttype": 42}
    format = Path(path).suffix[1:].lower()
    if dpi and format != "png":
        notices.warn("--dpi has no effect on SVG or PDF, which have no pixels")
    metadata: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with matplotlib.rc_context(style), catch_warnings(record=True) as caught:
        box = figure.get_tightbbox().padded(_MARGIN) if crop else figure.bbox_inches
        dpi = _resolution(box.width, box.height, dpi) if format == "png" else _USUAL_DPI
        with whole_file(Path(path)) as file:
            figure.savefig(
                file, format=format, dpi=dpi, bbox_inches=box if crop else None, metadata=metadata
            )
    if format != "svg" and any("missing from" in str(each.message) for each in caught):
        notices.warn("the font lacks some characters of the labels; SVG keeps them as text")
    return figure


def _highest_dpi(width: float, height: float) -> int:
    return int(min(math.sqrt(_MOST_PIXELS / (width * height)), _MOST_IN_A_ROW / max(width, height)))


def _resolution(width: float, height: float, asked: int | None) -> int:
    """Of a PNG with this size in inches."""
    highest = _highest_dpi(width, height)
    if (asked or _USUAL_DPI) <= highest:
        return asked or _USUAL_DPI
    limit = f"a PNG has at most {_MOST_PIXELS:,} pixels, and {_MOST_IN_A_ROW:,} on a side"
    size = f"{width:.4g} by {height:.4g} inches"
    if asked:
        raise LimitError(
            f"a picture of {size} is too large at {asked} dpi, since {limit}. "
            f"Use --dpi {highest} or less, or write SVG or PDF"
        )
    notices.warn(
        f"this picture of {size} has {highest} dpi in place of {_USUAL_DPI}, since {limit}. "
        "SVG and PDF stay sharp at any size"
    )
    return highest

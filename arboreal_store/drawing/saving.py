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
_MOST_PIXELS_ON_A_SIDE = 60_000  # matplotlib stops at 65,536
_DEFAULT_DPI = 200
_MARGIN = 0.1  # inches, around a cropped figure
# Text stays text, so that it can be searched and edited; journals refuse Type 3 fonts.
# With a fixed salt and without a date, the same figure always gives the same bytes.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "arboreal", "pdf.fonttype": 42}
_METADATA: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check_picture(path: PathOrNone) -> None:
    """Raise, before any work is done, if no picture could be drawn and saved under this name."""
    extras.require("plot", "a picture")
    if path is not None and Path(path).suffix.lower() not in (".svg", ".png", ".pdf"):
        raise UsageError(
            f"a picture's name must end in .svg, .png or .pdf, and {os.fspath(path)} does not"
        )


def saved(
    figure: "Figure", path: PathOrNone, dpi: int | None = None, *, crop: bool = False
) -> "Figure":
    """Save the figure if there is a `path`, and return it."""
    import matplotlib

    # A notebook draws the returned figure at the figure's resolution, so that is limited too.
    figure.set_dpi(min(figure.get_dpi(), _highest_dpi(*figure.get_size_inches())))
    if path is None:
        return figure
    format = Path(path).suffix.removeprefix(".").lower()
    if dpi and format != "png":
        notices.warn("--dpi has no effect on SVG or PDF, which have no pixels")
    with matplotlib.rc_context(_SETTINGS), catch_warnings(record=True) as caught:
        box = figure.get_tightbbox().padded(_MARGIN) if crop else figure.bbox_inches
        dpi = _png_dpi(box.width, box.height, dpi) if format == "png" else _DEFAULT_DPI
        with whole_file(Path(path)) as file:
            figure.savefig(
                file,
                format=format,
                dpi=dpi,
                bbox_inches=box if crop else None,
                metadata=_METADATA.get(format),
            )
    if format != "svg" and any("missing from" in str(warning.message) for warning in caught):
        notices.warn(
            "the font lacks some characters of the labels; write SVG, which keeps them as text"
        )
    return figure


def _highest_dpi(width: float, height: float) -> int:
    by_area = math.sqrt(_MOST_PIXELS / (width * height))
    by_side = _MOST_PIXELS_ON_A_SIDE / max(width, height)
    return int(min(by_area, by_side))


def _png_dpi(width: float, height: float, chosen_dpi: int | None) -> int:
    """Settle the resolution for a size in inches. The default may be lowered, but a choice not."""
    highest = _highest_dpi(width, height)
    dpi = chosen_dpi or _DEFAULT_DPI
    if dpi <= highest:
        return dpi
    limit = f"a PNG has at most {_MOST_PIXELS:,} pixels, and {_MOST_PIXELS_ON_A_SIDE:,} on a side"
    size = f"{width:.4g} by {height:.4g} inches"
    if chosen_dpi:
        raise LimitError(
            f"a picture of {size} is too large at {chosen_dpi} dpi, since {limit}. "
            f"Use --dpi {highest} or less, or write SVG or PDF"
        )
    notices.warn(
        f"this picture of {size} has {highest} dpi in place of {_DEFAULT_DPI}, since {limit}. "
        "SVG and PDF stay sharp at any size"
    )
    return highest

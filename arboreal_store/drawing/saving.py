"""A figure into a file."""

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
_MOST_PIXELS, _MOST_IN_A_ROW = 400_000_000, 60_000


def check_picture(path: PathOrNone) -> None:
    extras.require("plot", "a picture")
    if path is not None and Path(path).suffix.lower() not in (".svg", ".png", ".pdf"):
        raise UsageError(f"a picture's name ends in .svg, .png or .pdf, unlike {os.fspath(path)}")


def saved(
    figure: "Figure", path: PathOrNone, dpi: int | None = None, *, crop: bool = False
) -> "Figure":
    import matplotlib

    if path is None:
        return figure
    # Text stays text, so that it can be searched and edited; journals refuse Type 3 fonts.
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "arboreal", "pdf.fonttype": 42}
    format, inches = Path(path).suffix[1:].lower(), figure.get_size_inches()
    if dpi and format != "png":
        notices.warn("--dpi has no effect on SVG or PDF, which have no pixels")
    elif dpi and (dpi * max(inches) > _MOST_IN_A_ROW or dpi**2 * inches.prod() > _MOST_PIXELS):
        raise LimitError(f"at {dpi} dpi this picture has too many pixels; write SVG or PDF")
    options: dict[str, Any] = {"format": format, "bbox_inches": "tight" if crop else None}
    options["dpi"] = dpi or min(200, 30_000 / max(inches))
    options["metadata"] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with (
        matplotlib.rc_context(style),
        whole_file(Path(path)) as file,
        catch_warnings(record=True) as caught,
    ):
        figure.savefig(file, **options)
    if format != "svg" and any("missing from" in str(each.message) for each in caught):
        notices.warn("the font lacks some characters of the labels; SVG keeps them as text")
    return figure

"""Pictures for print, through matplotlib."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from .. import extras
from ..errors import LimitError, UsageError
from ..formats.text.whole_file import whole_file
from ..phylo.comparing import explain
from ..phylo.fit.sweep import SweepStep
from ..phylo.network import Network

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LEAVES = 2_000
_MOST_ROWS = 5_000
_MOST_MARKED = 10


class _Distances(Protocol):
    rows: list[str]
    columns: list[str]

    @property
    def distances(self) -> np.ndarray[Any, Any]: ...


def draw(
    *networks: Network, path: str | os.PathLike[str] | None = None, titles: Sequence[str] = ()
) -> "Figure":
    """One network, or two side by side with the taxa marked that account for their distance.

    The figure is returned, and saved if `path` is given: as SVG, PNG or PDF, by its ending.
    """
    check_picture(path)
    if not 1 <= len(networks) <= 2 or not all(isinstance(own, Network) for own in networks):
        raise UsageError("a picture is of one network or two, and its file is given as path=")
    if max(len(network.taxa) for network in networks) > _MOST_LEAVES:
        raise LimitError(f"a picture has at most {_MOST_LEAVES:,} leaves")
    from .network_figure import network_figure

    blame = explain(networks[0], networks[1], most=0).taxa if len(networks) == 2 else {}
    # Where one taxon has moved, all the others share a little of the blame.
    heavy = [label for label, count in blame.items() if 2 * count > max(blame.values())]
    return _saved(network_figure(networks, titles, heavy[:_MOST_MARKED]), path)


def draw_matrix(matrix: _Distances, path: str | os.PathLike[str] | None = None) -> "Figure":
    """A heat map of a `Matrix`, with rows and columns ordered by average linkage."""
    check_picture(path)
    if max(len(matrix.rows), len(matrix.columns)) > _MOST_ROWS:
        raise LimitError(f"a heat map has at most {_MOST_ROWS:,} rows and columns")
    from .heat_map import heat_map

    cells = np.ma.array(matrix.distances, mask=getattr(matrix, "undefined", False))
    return _saved(heat_map(matrix.rows, matrix.columns, cells), path)


def draw_sweep(steps: Sequence[SweepStep], path: str | os.PathLike[str] | None = None) -> "Figure":
    """What `sweep` returns, against the cut-off."""
    check_picture(path)
    from .sweep_figure import sweep_figure

    return _saved(sweep_figure(steps), path)


def check_picture(path: str | os.PathLike[str] | None) -> None:
    extras.require("plot", "a picture")
    if path is not None and Path(path).suffix.lower() not in (".svg", ".png", ".pdf"):
        raise UsageError(f"a picture's name ends in .svg, .png or .pdf, unlike {os.fspath(path)}")


def _saved(figure: "Figure", path: str | os.PathLike[str] | None) -> "Figure":
    from warnings import catch_warnings

    import matplotlib

    from .. import notices

    if path is not None:
        # Text stays text, so that it can be searched and edited; journals refuse Type 3 fonts.
        style: Any = {"svg.fonttype": "none", "svg.hashsalt": "arboreal", "pdf.fonttype": 42}
        format = Path(path).suffix[1:].lower()
        with (
            matplotlib.rc_context(style),
            whole_file(Path(path)) as file,
            catch_warnings(record=True) as caught,
        ):
            dpi = min(200, 30_000 / max(figure.get_size_inches()))
            metadata = {"Date": None} if format == "svg" else None
            figure.savefig(file, format=format, dpi=dpi, bbox_inches="tight", metadata=metadata)
        if format != "svg" and any("missing from" in str(each.message) for each in caught):
            notices.warn("the font lacks some characters of the labels; SVG keeps them as text")
    return figure

"""Pictures for print, through matplotlib.

Each figure is returned, and saved if `path` is given: as SVG, PNG or PDF, by its ending.
"""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..analysis.clusters import Clustering
from ..errors import LimitError, UsageError
from ..phylo.fit.sweep import SweepStep
from ..phylo.model.network import Network
from .lettering import one_line
from .saving import PathOrNone, check_picture, saved
from .style import Style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LEAVES = 2_000
_MOST_CHARACTERS = 150_000  # of the labels of one network, as they are drawn
_MOST_LINKS = 1_000  # arcs into hybrids, beyond one for each
_MOST_LEAVES_INLINE = 300
_MOST_ROWS = 5_000


class _Distances(Protocol):
    rows: list[str]
    columns: list[str]

    @property
    def distances(self) -> np.ndarray[Any, Any]: ...


def draw(
    *networks: Network,
    path: PathOrNone = None,
    titles: Sequence[str] = (),
    style: Style | None = None,
) -> "Figure":
    """A network with its lengths, supports and γ, or the tanglegram of two."""
    check_picture(path)
    if not 1 <= len(networks) <= 2 or not all(isinstance(own, Network) for own in networks):
        raise UsageError("a picture is of one network or two, and its file is given as path=")
    for network in networks:
        _check_size(network)
    from .network_figure import network_figure

    style = style or Style()
    return saved(network_figure(networks, titles, style), path, style.dpi)


def _check_size(network: Network) -> None:
    if len(network.taxa) > MOST_LEAVES:
        raise LimitError(f"a picture has at most {MOST_LEAVES:,} leaves")
    if (links := _links(network)) > _MOST_LINKS:
        raise LimitError(
            f"a picture has at most {_MOST_LINKS:,} reticulations, and this network has {links:,}; "
            "`arboreal export --format dot` writes it for Graphviz"
        )
    if (characters := _characters(network)) > _MOST_CHARACTERS:
        raise LimitError(
            f"the labels of a picture have at most {_MOST_CHARACTERS:,} characters in all, and "
            f"these have {characters:,}; shorten them with --taxon-pattern, or draw fewer taxa"
        )


def _characters(network: Network) -> int:
    return sum(len(one_line(label)) for label in network.taxa)


def _links(network: Network) -> int:
    return sum(len(network.parents[hybrid]) - 1 for hybrid in network.hybrids)


def draw_matrix(matrix: _Distances, path: PathOrNone = None) -> "Figure":
    """A heat map of a `Matrix`, with rows and columns ordered by average linkage."""
    check_picture(path)
    if max(len(matrix.rows), len(matrix.columns)) > _MOST_ROWS:
        raise LimitError(f"a heat map has at most {_MOST_ROWS:,} rows and columns")
    from .heat_map import heat_map

    cells = np.ma.array(matrix.distances, mask=getattr(matrix, "undefined", False))
    return saved(heat_map(matrix.rows, matrix.columns, cells), path, crop=True)


def draw_sweep(steps: Sequence[SweepStep], path: PathOrNone = None) -> "Figure":
    """What `sweep` returns, against the cut-off."""
    check_picture(path)
    from .sweep_figure import sweep_figure

    return saved(sweep_figure(steps), path)


def draw_clusters(
    clustering: Clustering,
    path: PathOrNone = None,
    *,
    colours: Mapping[str, object] | None = None,
    legend: str = "",
) -> "Figure":
    """The map, coloured by group, or by a value for each record's name under the title `legend`."""
    check_picture(path)
    from .map_figure import map_figure

    return saved(map_figure(clustering, colours, legend), path)


def inline_svg(network: Network) -> str | None:
    """None where it would be too large, or matplotlib is not there."""
    too_large = len(network.taxa) > _MOST_LEAVES_INLINE or _links(network) > _MOST_LEAVES_INLINE
    if too_large or not find_spec("matplotlib"):
        return None
    with TemporaryDirectory(prefix="arboreal-") as folder:
        draw(network, path=(path := Path(folder, "network.svg")))
        return path.read_text(encoding="utf-8")

"""Pictures for print, through matplotlib, which is imported only when a picture is drawn."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..analysis.clusters import Clustering
from ..analysis.convergence import Convergence
from ..analysis.weights import Weights
from ..errors import LimitError, UsageError
from ..phylo.fit.sweep import SweepStep
from ..phylo.model.network import Network
from .saving import PathOrNone, check_picture, saved
from .size_limits import count_reticulations
from .style import Style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INLINE = 300  # leaves, and also reticulations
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
    """Draw a tree or network, or a tanglegram of two.

    The picture shows branch lengths, supports, inheritance probabilities (γ), and the gene
    families that each parent gave to a hybrid. A tanglegram also gives the distance between its
    two sides, and marks the clades or splits that only one side has.

    A network with several roots and more than 100 tips is fitted to one page, by collapsing clades
    into triangles. The style's `rows` changes that, and collapses any other network too.

    Parameters
    ----------
    *networks : Network
        One network, or two to be drawn face to face.
    path : str or path-like, optional
        The file to save the picture in. Its ending chooses the format: ``.svg``, ``.png`` or
        ``.pdf``. Default: the picture is not saved.
    titles : list of str, optional
        A title for each network. Default: no titles.
    style : Style, optional
        The size, the colours and other choices. Default: `Style()`.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Raises
    ------
    UsageError
        If there are not one or two networks, if `path` has another ending, if the picture does
        not fit in the style's width or height, if the style has `rows`, `collapse_by` or
        `circular` for a tanglegram, if it is `circular` for a network with hybrids, or if it has
        `pies` and no branch has their values.
    NotFoundError
        If no taxon has the tag that the style colours or collapses by.
    LimitError
        If a network would be drawn with more than 2,000 rows, 1,000 reticulations or 150,000
        characters in its labels, or if a PNG would be too large at the style's resolution.
    InputError
        If the style's sheet of colours cannot be read.
    MissingExtraError
        If the extra ``plot`` is not installed.

    Examples
    --------
    >>> species = arb.parse("(((Human,Chimp),Gorilla),Orangutan);")
    >>> figure = arb.draw(species, path="species.svg", style=arb.Style(italic=True))
    >>> gene = arb.parse("(((Human,Gorilla),Chimp),Orangutan);")
    >>> figure = arb.draw(species, gene, path="tanglegram.svg", titles=["species", "gene"])
    """
    check_picture(path)
    if len(networks) not in (1, 2) or not all(isinstance(each, Network) for each in networks):
        raise UsageError("a picture shows one network or two, and its file must be given as path=")
    from .network_figure import network_figure

    style = style or Style()
    return saved(network_figure(networks, titles, style), path, style.dpi)


def draw_matrix(matrix: _Distances, path: PathOrNone = None) -> "Figure":
    """Draw a matrix of distances as a heat map, in which similar networks lie together.

    Rows and columns are ordered by average linkage, and have their dendrograms beside them.

    Parameters
    ----------
    matrix : Matrix
        The result of `Store.matrix`.
    path : str or path-like, optional
        The file to save the picture in. Its ending chooses the format: ``.svg``, ``.png`` or
        ``.pdf``. Default: the picture is not saved.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Raises
    ------
    UsageError
        If `path` has another ending.
    LimitError
        If the matrix has more than 5,000 rows or columns.
    MissingExtraError
        If the extra ``plot`` is not installed.

    Examples
    --------
    >>> store = arb.Store("heat_map.db")
    >>> for seed in range(5):
    ...     record = store.add(f"tree{seed}", arb.random_network(12, seed=seed))
    >>> figure = arb.draw_matrix(store.matrix(), "heat_map.svg")
    """
    check_picture(path)
    if max(len(matrix.rows), len(matrix.columns)) > _MOST_ROWS:
        raise LimitError(
            f"a heat map can have at most {_MOST_ROWS:,} rows and columns, and this matrix is "
            f"{len(matrix.rows):,} by {len(matrix.columns):,}"
        )
    from .heat_map import heat_map

    cells = np.ma.array(matrix.distances, mask=getattr(matrix, "undefined", False))
    normalized = getattr(matrix, "_normalized", None)
    return saved(heat_map(matrix.rows, matrix.columns, cells, normalized), path, crop=True)


def draw_sweep(steps: Sequence[SweepStep], path: PathOrNone = None) -> "Figure":
    """Plot how the networks that are fitted to a table of distances change with the cut-off.

    Four panels show the numbers of roots and groups, the number of taxa that are related to no
    other, the misfit, and the distance to the networks of the next cut-off.

    Parameters
    ----------
    steps : list of SweepStep
        The result of `sweep`.
    path : str or path-like, optional
        The file to save the picture in. Its ending chooses the format: ``.svg``, ``.png`` or
        ``.pdf``. Default: the picture is not saved.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Raises
    ------
    UsageError
        If `path` has another ending.
    MissingExtraError
        If the extra ``plot`` is not installed.
    """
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
    """Draw a map with a point for each network, on which similar networks lie close together.

    Parameters
    ----------
    clustering : Clustering
        The result of `Store.clusters`.
    path : str or path-like, optional
        The file to save the picture in. Its ending chooses the format: ``.svg``, ``.png`` or
        ``.pdf``. Default: the picture is not saved.
    colours : dict, optional
        The value to colour each record by, under the record's name. A record that has none is
        grey. Default: records are coloured by their groups.
    legend : str, default ""
        The title of the legend, if `colours` is given.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Raises
    ------
    UsageError
        If `path` has another ending.
    MissingExtraError
        If the extra ``plot`` is not installed.
    """
    check_picture(path)
    from .map_figure import map_figure

    return saved(map_figure(clustering, colours, legend), path)


def draw_convergence(convergence: Convergence, path: PathOrNone = None) -> "Figure":
    """Draw a comparison of the runs of a Bayesian analysis.

    Three panels show the split frequencies of run against run, the ASDSF along the chains, and the
    distance from each run's trees to one reference tree. In the first, a grey band marks
    differences of up to 0.1. With more than four runs, each is plotted against the others' mean.

    Parameters
    ----------
    convergence : Convergence
        The result of `Store.convergence`.
    path : str or path-like, optional
        The file to save the picture in. Its ending chooses the format: ``.svg``, ``.png`` or
        ``.pdf``. Default: the picture is not saved.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Raises
    ------
    UsageError
        If `path` has another ending.
    MissingExtraError
        If the extra ``plot`` is not installed.
    """
    check_picture(path)
    from .convergence_figure import convergence_figure

    return saved(convergence_figure(convergence), path)


def draw_weights(weights: Weights, path: PathOrNone = None) -> "Figure":
    """Draw topology weights along the genome, with a small tree for each topology as the legend.

    One panel stacks the weights of each record, and another shows their running means. Records
    stand at their positions, or else in their order. Chromosomes stand side by side. Of 105
    topologies, it shows the seven with the highest means, and seven more whose running means rise
    highest. The others are added up.

    Parameters
    ----------
    weights : Weights
        The result of `Store.weights`.
    path : str or path-like, optional
        The file to save the picture in. Its ending chooses the format: ``.svg``, ``.png`` or
        ``.pdf``. Default: the picture is not saved.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Raises
    ------
    UsageError
        If `path` has another ending, or if no record has both weights and a position.
    MissingExtraError
        If the extra ``plot`` is not installed.
    """
    check_picture(path)
    from .weights_figure import weights_figure

    return saved(weights_figure(weights), path)


def inline_svg(network: Network) -> str | None:
    """Draw a network for a notebook, or give None if it is too large or matplotlib is missing."""
    size = max(len(network.taxa), count_reticulations(network))
    if size > _MOST_INLINE or not find_spec("matplotlib"):
        return None
    with TemporaryDirectory(prefix="arboreal-") as folder:
        path = Path(folder, "network.svg")
        draw(network, path=path)
        return path.read_text(encoding="utf-8")

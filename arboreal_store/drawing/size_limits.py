"""How large a network's picture may be."""

from collections.abc import Iterable

from ..errors import LimitError
from ..phylo.model.network import Network
from .lettering import one_line

_MOST_ROWS = 2_000
_MOST_CHARACTERS = 150_000  # of the labels of one network, as they are drawn
_MOST_RETICULATIONS = 1_000


def check_tips(network: Network) -> None:
    """Refuse a network that is too large to be drawn in full."""
    if len(network.taxa) > _MOST_ROWS:
        raise LimitError(
            f"a picture can have at most {_MOST_ROWS:,} tips, and this network has "
            f"{len(network.taxa):,}; to collapse clades, draw it alone with "
            f"--rows {_MOST_ROWS} or less"
        )


def check_rows(row_count: int) -> None:
    if row_count > _MOST_ROWS:
        raise LimitError(
            f"a picture can have at most {_MOST_ROWS:,} rows of tips and collapsed clades, and "
            f"this one would have {row_count:,}"
        )


def check_reticulations(network: Network) -> None:
    reticulations = count_reticulations(network)
    if reticulations > _MOST_RETICULATIONS:
        raise LimitError(
            f"a picture can have at most {_MOST_RETICULATIONS:,} reticulations, and this network "
            f"has {reticulations:,}; `arboreal export --format dot` writes it for Graphviz"
        )


def check_labels(labels: Iterable[str]) -> None:
    characters = sum(len(one_line(label)) for label in labels)
    if characters > _MOST_CHARACTERS:
        raise LimitError(
            f"the labels of a picture can have at most {_MOST_CHARACTERS:,} characters in all, "
            f"and these have {characters:,}; shorten them with --taxon-pattern, or draw fewer taxa"
        )


def count_reticulations(network: Network) -> int:
    """Count the arcs into hybrids, beyond one for each hybrid."""
    return sum(len(network.parents[hybrid]) - 1 for hybrid in network.hybrids)

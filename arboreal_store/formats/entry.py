"""What every reader yields."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ..errors import InputError
from ..phylo.graphs.annotations import tree_weight
from ..phylo.graphs.graph import Graph
from ..phylo.systems.system import System


class TaxonTable(Protocol):
    """What a NEXUS file has said of the labels in its trees."""

    @property
    def quoted(self) -> Collection[str]:
        """The taxa whose underscores stand within quotes."""

    def translate(self, token: str) -> str:
        """Give the taxon of a tip, or raise an InputError."""


class NewickText(NamedTuple):
    """A record of Newick, for the reader that takes many at once."""

    body: str = ""  # from the first parenthesis up to the semicolon; empty in other formats
    note: str = ""
    remark: str = ""
    table: TaxonTable | None = None


NO_NEWICK = NewickText()


@dataclass
class Entry:
    """One record of a file, which is parsed only if it is wanted."""

    name: str  # empty if the file gives none
    place: str  # such as "line 7"
    parse: Callable[[], Graph | System]
    # Gives the place of a vertex of the graph, where the format knows one.
    locate: Callable[[int], str] = lambda vertex: ""
    # Finds the inner vertices that are taxa, such as fossils.
    ancestors: Callable[[Graph], list[int]] = lambda graph: []
    # The other keys of a record in our JSON.
    extras: dict[str, Any] | None = None
    # Gives a tree's weight, if possible without parsing the tree.
    weight: Callable[[], float | None] = lambda: None
    newick: NewickText = NO_NEWICK


def parsed_weight(parse: Callable[[], Graph | System]) -> Callable[[], float | None]:
    """Give an entry's `weight` in a format where only the parsed record shows it."""

    def weight() -> float | None:
        try:
            parsed = parse()
        except InputError:  # which is reported if the record is wanted
            return None
        return tree_weight(parsed) if isinstance(parsed, Graph) else None

    return weight


def refused(cause: str, place: str) -> Entry:
    """Make the entry of a record that is known to be bad, but need not stop the others."""

    def parse() -> Graph:
        raise InputError(cause, place)

    return Entry("", place, parse)

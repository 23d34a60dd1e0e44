"""What every reader yields."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..phylo.graphs.annotations import tree_weight
from ..phylo.graphs.graph import Graph
from ..phylo.systems.system import System


@dataclass(frozen=True)
class Entry:
    """One record of a file, which is parsed only if it is wanted.

    `locate` gives the place of a vertex of its graph, where the format knows one. `ancestors`
    finds the inner vertices that are taxa, such as fossils. `extras` are the other keys of a
    record in our JSON. `weight` gives a tree's weight without parsing the tree.
    """

    name: str
    place: str
    parse: Callable[[], Graph | System]
    locate: Callable[[int], str] = lambda vertex: ""
    ancestors: Callable[[Graph], list[int]] = lambda graph: []
    extras: dict[str, Any] | None = None
    weight: Callable[[], float | None] = lambda: None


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
    """A record that is known to be bad, but need not stop the others."""

    def parse() -> Graph:
        raise InputError(cause, place)

    return Entry("", place, parse)

"""What the writers share: the records to write, and the report of what a format cannot hold."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from inspect import GEN_CREATED, getgeneratorstate
from typing import Any

from ..errors import UsageError
from ..phylo.edit import draft
from ..phylo.graphs.annotations import SUPPORT
from ..phylo.graphs.graph import Graph
from ..phylo.model.network import Network
from ..phylo.systems.system import System
from .taxon_tags import TaxonTags

Named = tuple[str, Network | System]

# These say how Newick spelled something, and mean nothing in another format.
NEWICK_SPELLING = ("quoted", "reference")


class UnopenedNetwork(Network):
    """A stored network of which only the graph is there, for a writer that needs no more."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph


class StoredItems(Generator[Named, None, None]):
    """Stored records, which a writer may ask for in a form that is quicker to get."""

    def __init__(self, load: Callable[[bool], Generator[Named, None, None]]) -> None:
        """`load` is told whether the networks may be left unopened."""
        self._load = load
        self._opened = load(False)

    def send(self, value: None) -> Named:
        return self._opened.send(value)

    def throw(self, *exception: Any) -> Named:
        return self._opened.throw(*exception)

    def hand_to_writer(self, format: str | None) -> None:
        """Say that the records will only be written, in this format."""
        is_untouched = getgeneratorstate(self._opened) == GEN_CREATED
        if is_untouched and format in (None, "newick", "nexus"):
            self._opened = self._load(True)


@dataclass
class Output:
    """One act of writing: its format, its options, and what had to be left out."""

    format: str
    join_roots: bool = False
    taxon_tags: TaxonTags | None = None
    losses: list[str] = field(default_factory=list)

    def lost(self, what: str) -> None:
        """Note something that the format cannot hold, for a warning at the end."""
        if what not in self.losses:
            self.losses.append(what)

    def graph(self, name: str, subject: Network | System) -> Graph:
        if isinstance(subject, System):
            raise UsageError(
                f"{name or 'this record'} is a set of triplets, which {self.format} cannot hold; "
                "write it as system, csv, tsv or json, or reconstruct its network first"
            )
        return draft.join_roots(subject._graph) if self.join_roots else subject._graph

    def graphs(self, records: Iterable[Named]) -> Iterator[tuple[str, Graph]]:
        return ((name, self.graph(name, subject)) for name, subject in records)


def without_newick_spelling(data: dict[str, str]) -> dict[str, str]:
    """Keep the attributes that mean something outside Newick."""
    return {name: value for name, value in data.items() if name not in NEWICK_SPELLING}


def vertex_ids(graph: Graph) -> list[str]:
    """Give each vertex a distinct id: its label if that can serve, or one such as `v12`."""
    leaves = set(graph.leaves())
    uses = Counter(graph.labels)
    prefix = "v"
    while any(label.startswith(prefix) and label[len(prefix) :].isdigit() for label in uses):
        prefix += "_"
    ids = []
    for vertex, label in enumerate(graph.labels):
        label_serves = vertex in leaves or (
            label and uses[label] == 1 and "\n" not in label and not SUPPORT.fullmatch(label)
        )
        ids.append(label if label_serves else f"{prefix}{vertex}")
    return ids

"""What the writers share: the records to write, and the report of what a format cannot hold."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ..errors import UsageError
from ..phylo.edit import draft
from ..phylo.graphs.annotations import SUPPORT
from ..phylo.graphs.graph import Graph
from ..phylo.model.network import Network
from ..phylo.systems.system import System

Named = tuple[str, Network | System]

# These say how Newick spelled something, and mean nothing in another format.
NEWICK_SPELLING = ("quoted", "reference")


@dataclass
class Output:
    format: str
    join_roots: bool = False
    losses: list[str] = field(default_factory=list)

    def lost(self, what: str) -> None:
        if what not in self.losses:
            self.losses.append(what)

    def graph(self, name: str, subject: Network | System) -> Graph:
        if isinstance(subject, System):
            raise UsageError(
                f"{name or 'this'} is a system, which {self.format} cannot hold; write it as "
                "system, csv, tsv or json, or reconstruct its network first"
            )
        return draft.join_roots(subject._graph) if self.join_roots else subject._graph

    def graphs(self, records: Iterable[Named]) -> Iterator[tuple[str, Graph]]:
        return ((name, self.graph(name, subject)) for name, subject in records)


def meaningful(data: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in data.items() if name not in NEWICK_SPELLING}


def vertex_ids(graph: Graph) -> list[str]:
    """A distinct id for each vertex: a leaf's label, and an inner one's if it is a unique name."""
    leaves = set(graph.leaves())
    uses: dict[str, int] = {}
    for label in graph.labels:
        uses[label] = uses.get(label, 0) + 1
    prefix = "v"
    while any(label.startswith(prefix) and label[len(prefix) :].isdigit() for label in uses):
        prefix += "_"
    return [
        label
        if vertex in leaves
        or (label and uses[label] == 1 and "\n" not in label and not SUPPORT.fullmatch(label))
        else f"{prefix}{vertex}"
        for vertex, label in enumerate(graph.labels)
    ]

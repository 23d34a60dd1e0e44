"""What the store works out from a record, and can always work out again. No SQL here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ... import notices
from ...errors import ConflictError, LimitError
from ...phylo.graphs.graph import Graph
from ...phylo.model.network import Network, network_of
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System, system_of
from ...phylo.taxa import spelled, spelled_set, taxon_key
from . import packing
from .arcs import pack_inner

Synonyms = Mapping[str, str]
"""The accepted label of each taxon key that is a synonym."""


class Topology(NamedTuple):
    """What a topology's row holds, apart from its tips."""

    digest: str
    roots: int
    hybrids: int
    arboreal: bool
    stack_free: bool
    banyan: bool
    encoded: bool
    blocks: bytes | None  # only with cycles, and if the system is not too large to derive
    arcs: bytes  # see `arcs.py`


SHAPE_COLUMNS = ("digest", "roots", "hybrids", "arboreal", "stack_free", "banyan", "encoded")


class Derived(NamedTuple):
    taxa: tuple[str, ...]
    triplets: int | None
    duets: int | None
    topology: Topology | None  # None for a system
    weight: float | None = None
    unrooted: bool | None = None
    pairs: int | None = None  # the number of related pairs in a table of distances


class Body(NamedTuple):
    """A record's stored bytes. They can be opened anywhere, such as in a worker process."""

    name: str
    chunks: Sequence[bytes]
    synonyms: Synonyms

    def written(self) -> Network | System:
        """Open the record with its labels as they were written."""
        with packing.decoding(f"the record {self.name}"):
            content = packing.unpack_record(self.chunks)
            return network_of(content) if isinstance(content, Graph) else content

    def open(self) -> Network | System:
        """Open the record under the accepted names of its taxa."""
        return accepted(self.written(), self.synonyms, self.name)


class Prepared(NamedTuple):
    """A record that is ready to insert. Making one is the slow part, and needs no database."""

    chunks: list[bytes]
    derived: Derived


def prepare(subject: Network | System) -> Prepared:
    """Derive from the graph that is stored, and not from names that some store accepted."""
    if isinstance(subject, Network) and subject._graph is not subject._accepted:
        subject = network_of(subject._graph)
    return Prepared(packing.pack_record(subject), derive(subject))


def warn_of_foreign_synonyms(subject: Network | System, synonyms: Synonyms) -> None:
    """Say so if a network that is being stored had other names in the store that it came from."""
    if not isinstance(subject, Network) or subject._graph is subject._accepted:
        return
    written = subject._graph.labels
    shown = subject._accepted.labels
    disputed = [
        written[tip]
        for tip in subject._graph.leaves()
        if accepted_key(written[tip], synonyms) != accepted_key(shown[tip], synonyms)
    ]
    if disputed:
        notices.warn(
            f"the labels {spelled_set(disputed)} are synonyms in the store that this network came "
            "from, and were stored as written; declare the synonyms here too, or take the network "
            "from `items(accepted_names=True)`"
        )


def accepted_key(label: str, synonyms: Synonyms) -> str:
    return taxon_key(synonyms.get(taxon_key(label), label))


def derive(subject: Network | System) -> Derived:
    if isinstance(subject, DistanceTable):
        return Derived(subject.taxa, None, None, None, pairs=subject.pairs)
    if isinstance(subject, System):
        return Derived(subject.taxa, subject.triplet_count, subject.duet_count, None)
    try:
        blocks = subject._blocks
    except LimitError:
        blocks = None
    topology = Topology(
        subject.digest,
        len(subject.roots),
        len(subject.hybrids),
        subject.arboreal,
        subject.stack_free,
        subject.banyan,
        subject.encoded,
        packing.pack_stream(blocks.stream) if blocks and not subject.arboreal else None,
        pack_inner(len(subject.taxa), subject._degrees, subject._inner),
    )
    triplets = blocks.triplets if blocks else None
    duets = blocks.duets if blocks else None
    return Derived(subject.taxa, triplets, duets, topology, subject.weight, subject.unrooted)


def accepted(subject: Network | System, synonyms: Synonyms, name: str) -> Network | System:
    """Put the subject under accepted names. A network keeps its graph as written, for export."""
    if not synonyms or synonyms.keys().isdisjoint(subject._keys):
        return subject
    taxa = [
        synonyms.get(key, label) for key, label in zip(subject._keys, subject.taxa, strict=True)
    ]
    first_written: dict[str, str] = {}
    for written, label in zip(subject.taxa, taxa, strict=True):
        other = first_written.setdefault(taxon_key(label), written)
        if other != written:
            raise ConflictError(
                f"{name} has both {spelled(other)} and {spelled(written)}, which as synonyms "
                "would be the same tip twice"
            )
    if isinstance(subject, DistanceTable):
        return subject._among(range(len(taxa)), taxa)
    if isinstance(subject, System):
        return system_of(taxa, subject._codes, subject._weights)
    network = network_of(relabelled(subject._graph, synonyms))
    network._graph = subject._graph
    return network


def relabelled(graph: Graph, synonyms: Synonyms) -> Graph:
    labels = list(graph.labels)
    for leaf in graph.leaves():
        labels[leaf] = synonyms.get(taxon_key(labels[leaf]), labels[leaf])
    return replace(graph, labels=labels)

"""One record through the options, in their order."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ...errors import InputError, UsageError
from ...phylo.edit import draft, pruning
from ...phylo.edit.collapsing import collapse_below
from ...phylo.edit.reference import Reference
from ...phylo.edit.rooting import Rerooting
from ...phylo.graphs.annotations import (
    is_unrooted,
    tree_weight,
    weight_text,
    with_rooting,
    with_stated_weight,
)
from ...phylo.graphs.graph import Graph, VertexError
from ...phylo.graphs.normalise import normalise
from ...phylo.model.network import Network, network_of
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System
from ...phylo.taxa import taxon_key
from ..options import Reading
from .findings import SPLIT_OUTGROUP, Findings, Place
from .taxa import TaxonShaper

Piece = tuple[Place, Callable[[], Network | System]]
"""It is finished only when called, so that one bad piece of a family need not stop the others."""


class Shaper:
    def __init__(self, options: Reading) -> None:
        if isinstance(options.root_like, str):
            raise UsageError("root_like can be a name only for a Store; give the network itself")
        self._options, self.findings = options, Findings()
        self._taxa = TaxonShaper(options, self.findings) if options.changes_taxa else None

    def checked(self, graph: Graph) -> Network | Graph:
        """As written, so that a fault has its place. Repeated labels may yet be dealt with."""
        try:
            return network_of(graph)
        except VertexError:
            if not self._taxa:
                raise
            labels = [own and f"{own[:99]} {at}" for at, own in enumerate(graph.labels)]
            normalise(replace(graph, labels=labels))
            return graph

    def pieces(
        self, subject: Network | Graph | System, position: int, ancestors: Sequence[int] = ()
    ) -> Iterator[Piece]:
        options = self._options
        self.findings.seen["read"] += 1
        if isinstance(subject, DistanceTable):
            subject = subject.cut(options.unrelated_above, options.tie)
        elif (options.unrelated_above, options.tie) != (None, None):
            self.findings.note("no table")
        if isinstance(subject, System):
            yield Place(position), partial(self._system, subject)
            return
        source = subject if isinstance(subject, Network) else None
        graph = written = subject if isinstance(subject, Graph) else subject._accepted
        if options.rooting or options.split_root or self._taxa:
            graph = with_stated_weight(written)
        graph = self._as_meant(graph, ancestors)
        if options.split_root:
            graph = draft.split_root(graph)
        splits = self.findings.seen["split"]
        graphs, late = self._taxa.pieces(graph) if self._taxa else ([graph], set())
        for piece, own in enumerate(graphs, self.findings.seen["split"] - splits):
            place = Place(position, piece)
            yield place, partial(self._finished, own, late, place, source)

    def _system(self, system: System) -> System:
        options = self._options
        if options.rooting or options.split_root:
            raise InputError("this is a system, which has no root to move")
        if options.collapse_below or options.ancestors_as_leaves or options.support_first:
            self.findings.note("system")
        if options.copies:
            self.findings.note("no copies")
        return self._taxa.of_system(system) if self._taxa else system

    def _finished(
        self, graph: Graph, late: set[str], place: Place, source: Network | None
    ) -> Network:
        options, findings = self._options, self.findings
        if options.rooting:
            graph = self._rooted(graph, options.rooting, place)
        if late:
            gone = {leaf for leaf in graph.leaves() if taxon_key(graph.labels[leaf]) in late}
            graph = pruning.without(graph, gone)
        if options.least_support:
            # Last, so that a root that was asked for is placed on the whole tree, and stays.
            graph = self._collapsed(graph, keep_root=options.rooting is not None)
        network = source if source and graph is source._accepted else _network(graph, source)
        findings.seen["shaped"] += 1
        if not options.split_root and network.unrooted:
            findings.note("unrooted" if network._degrees[-1] > 2 else "marked unrooted")
        if (weight := weight_text(graph)) is not None and tree_weight(graph) is None:
            findings.note("bad weight", [weight])
        return network

    def _as_meant(self, graph: Graph, ancestors: Sequence[int]) -> Graph:
        if self._options.support_first:
            if "support" not in graph.arc_data:
                self.findings.note("no pairs")
            graph = draft.support_first(graph)
        if ancestors and self._options.ancestors_as_leaves:
            return with_rooting(
                draft.ancestors_as_leaves(graph, ancestors), rooted=not is_unrooted(graph)
            )
        if ancestors:
            self.findings.note("ancestors", [graph.labels[vertex] for vertex in ancestors])
        elif self._options.ancestors_as_leaves:
            self.findings.note("no ancestors")
        return graph

    def _rooted(self, graph: Graph, option: str, place: Place) -> Graph:
        outgroup, findings = self._options.outgroup, self.findings
        rooting = Rerooting(graph, option)
        if outgroup:
            keys = {taxon_key(graph.labels[leaf]) for leaf in graph.leaves()}
            findings.named.update(
                {("the outgroup", own): taxon_key(own) in keys for own in outgroup}
            )
            if used := rooting.at_outgroup(outgroup):
                findings.note("split outgroup")
                findings.tags[place] = {SPLIT_OUTGROUP: ",".join(used)}
        elif self._options.midpoint:
            rooting.at_midpoint()
        else:
            rooting.above_vertex(self._like_the_reference(graph))
        if rooting.lost_names:
            findings.note("lost names", rooting.lost_names)
        if rooting.unplaced:
            findings.note("unplaced")
        if rooting.lost_root:
            findings.note("lost root")
        return rooting.result()

    def _like_the_reference(self, graph: Graph) -> int:
        reference = self._options.root_like
        assert isinstance(reference, Reference)
        if not graph.is_tree():
            raise InputError("--root-like roots trees, and this has hybrids; try --outgroup")
        vertex, edges, shared_taxa = reference.best_edge(graph)
        if reference.unrooted:
            self.findings.note("unrooted reference", [reference.name])
        if edges > 1:
            self.findings.note("tied" if shared_taxa > 2 else "unguided")
        return vertex

    def _collapsed(self, graph: Graph, *, keep_root: bool) -> Graph:
        least = self._options.least_support
        collapsed, supports, lost_lengths = collapse_below(graph, least, keep_root=keep_root)
        if lost_lengths:
            self.findings.note("lost lengths", amount=lost_lengths)
        self.findings.note("supported" if supports else "unsupported")
        for at, bound in enumerate(least if supports else ()):
            values = [own[at] for own in supports if at < len(own) and not math.isnan(own[at])]
            if not values and at:
                raise InputError(f"--collapse-below has {len(least)} parts, and the supports fewer")
            most = max(values, default=0)
            if most <= 1 < bound and any(0 < value < 1 for value in values):
                raise InputError(
                    f"its supports run from 0 to 1, so --collapse-below {bound:g} would leave a "
                    f"star; give it as they are, such as {bound / 100:g}"
                )
            if (
                bound > 1 and most
            ):  # supports of 0 and 1 alone may be either, so the whole file decides
                self.findings.note("above one" if most > 1 else "high threshold")
            if 0 < bound < 1 < most:
                self.findings.note("low threshold")
        return with_rooting(collapsed, rooted=not is_unrooted(graph))


def _network(graph: Graph, source: Network | None) -> Network:
    """A stored record keeps, for export, the labels that it was written with."""
    try:
        network = network_of(graph)
    except VertexError as error:
        raise InputError(error.cause) from None
    if source and source._graph.labels != source._accepted.labels:
        leaves, labels = source._graph.leaves(), list(graph.labels)
        written = {source._accepted.labels[leaf]: source._graph.labels[leaf] for leaf in leaves}
        for leaf in graph.leaves():
            labels[leaf] = written.get(labels[leaf], labels[leaf])
        network._graph = replace(graph, labels=labels)
    return network

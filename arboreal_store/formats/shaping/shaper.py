"""Applies the reading options to one record after another, in their documented order."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ...errors import InputError, UsageError
from ...phylo.edit import draft, pruning
from ...phylo.edit.collapsing import CollapseReport, collapse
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
"""A piece is finished only when it is called, so that a bad one need not stop its siblings."""


class Shaper:
    def __init__(self, options: Reading) -> None:
        if isinstance(options.root_like, str):
            raise UsageError("root_like can be a name only for a Store; give the network itself")
        self.findings = Findings()
        self._options = options
        self._taxa = TaxonShaper(options, self.findings) if options.changes_taxa else None

    def checked(self, graph: Graph) -> Network | Graph:
        """Check a graph before it is edited, while a fault still has its place in the file.

        A graph whose only fault is a repeated label is returned as it is, if an option such as
        `--copies` may yet deal with that.
        """
        try:
            return network_of(graph)
        except VertexError:
            if not self._taxa:
                raise
            distinct_labels = [
                f"{label[:99]} {vertex}" if label else ""
                for vertex, label in enumerate(graph.labels)
            ]
            normalise(replace(graph, labels=distinct_labels))  # raises any other fault
            return graph

    def pieces(
        self, subject: Network | Graph | System, position: int, ancestors: Sequence[int] = ()
    ) -> Iterator[Piece]:
        """Yield what one record becomes. Only `--copies split` gives more than one piece."""
        options = self._options
        self.findings.records_read += 1
        if isinstance(subject, DistanceTable):
            subject = subject.cut(options.unrelated_above, options.tie)
        elif options.unrelated_above is not None or options.tie is not None:
            self.findings.note("not a table")
        if isinstance(subject, System):
            yield Place(position), partial(self._finished_system, subject)
            return

        original = subject if isinstance(subject, Network) else None
        graph = subject if isinstance(subject, Graph) else subject._accepted
        if options.rooting or options.split_root or self._taxa:
            graph = with_stated_weight(graph)
        graph = self._reinterpreted(graph, ancestors)
        if options.split_root:
            graph = draft.split_root(graph)
        if not self._taxa:
            yield Place(position), partial(self._finished, graph, set(), Place(position), original)
            return
        shaped = self._taxa.shape(graph)
        for number, piece in enumerate(shaped.graphs, 1):
            place = Place(position, number if shaped.was_split else 0)
            yield place, partial(self._finished, piece, shaped.pruned_later, place, original)

    def _finished_system(self, system: System) -> System:
        options = self._options
        if options.rooting or options.split_root:
            raise InputError(
                "this record is a set of triplets or a table of distances, which has no root to "
                "move"
            )
        if options.collapse_below or options.ancestors_as_leaves or options.support_first:
            self.findings.note("system")
        if options.collapse_shorter_than:
            self.findings.note("no branches")
        if options.copies:
            self.findings.note("no copies")
        return self._taxa.shape_system(system) if self._taxa else system

    def _finished(
        self, graph: Graph, keys_to_prune: set[str], place: Place, original: Network | None
    ) -> Network:
        options = self._options
        if options.rooting:
            graph = self._rooted(graph, options.rooting, place)
        if keys_to_prune:
            unwanted = {
                leaf for leaf in graph.leaves() if taxon_key(graph.labels[leaf]) in keys_to_prune
            }
            graph = pruning.without(graph, unwanted)
        if options.least_support or options.collapse_shorter_than:
            # Last, so that a root that was asked for is placed on the whole tree, and stays.
            graph = self._collapsed(graph, keep_root=options.rooting is not None)
        if original and graph is original._accepted:
            network = original
        else:
            network = _edited_network(graph, original)

        self.findings.networks_made += 1
        if not options.split_root and network.unrooted:
            self.findings.note_unrooted(children_of_root=network._degrees[-1])
        weight = weight_text(graph)
        if weight is not None and tree_weight(graph) is None:
            self.findings.note("bad weight", [weight])
        return network

    def _reinterpreted(self, graph: Graph, ancestors: Sequence[int]) -> Graph:
        """Apply the two options that say what the file meant by its numbers and inner labels."""
        if self._options.support_first:
            if "support" not in graph.arc_data:
                self.findings.note("nothing to swap")
            graph = draft.support_first(graph)
        if ancestors and self._options.ancestors_as_leaves:
            with_leaves = draft.ancestors_as_leaves(graph, ancestors)
            return with_rooting(with_leaves, rooted=not is_unrooted(graph))
        if ancestors:
            self.findings.note("ancestors", [graph.labels[vertex] for vertex in ancestors])
        elif self._options.ancestors_as_leaves:
            self.findings.note("no ancestors")
        return graph

    def _rooted(self, graph: Graph, option: str, place: Place) -> Graph:
        rerooting = Rerooting(graph, option)
        if self._options.outgroup:
            self._root_on_outgroup(rerooting, graph, place)
        elif self._options.midpoint:
            rerooting.at_midpoint()
        else:
            rerooting.above_vertex(self._vertex_below_reference_root(graph))
        if rerooting.lost_names:
            self.findings.note("lost names", rerooting.lost_names)
        if rerooting.unplaced:
            self.findings.note("unknown annotations")
        if rerooting.lost_root:
            self.findings.note("lost root")
        return rerooting.result()

    def _root_on_outgroup(self, rerooting: Rerooting, graph: Graph, place: Place) -> None:
        keys = {taxon_key(graph.labels[leaf]) for leaf in graph.leaves()}
        outgroup: list[str] = []
        for entry in self._options.outgroup:
            labels = self._options._labels_for(entry)
            is_present = not keys.isdisjoint(map(taxon_key, labels))
            self.findings.matches.update({("the outgroup", entry): is_present})
            outgroup += labels
        part_used = rerooting.at_outgroup(outgroup)
        if part_used:
            self.findings.note("split outgroup")
            self.findings.tags[place] = {SPLIT_OUTGROUP: ",".join(part_used)}

    def _vertex_below_reference_root(self, graph: Graph) -> int:
        """Find the vertex above which a root makes the tree closest to the reference."""
        reference = self._options.root_like
        assert isinstance(reference, Reference)
        if not graph.is_tree():
            raise InputError(
                "--root-like roots trees only, and this network has hybrids; try --outgroup"
            )
        vertex, equally_good_edges, shared_taxa = reference.best_edge(graph)
        if reference.unrooted:
            self.findings.note("unrooted reference", [reference.name])
        if equally_good_edges > 1:
            self.findings.note("tied roots" if shared_taxa >= 3 else "too few shared taxa")
        return vertex

    def _collapsed(self, graph: Graph, *, keep_root: bool) -> Graph:
        thresholds = self._options.least_support
        least_length = self._options.collapse_shorter_than
        collapsed, report = collapse(graph, thresholds, least_length, keep_root=keep_root)
        if thresholds:
            self._note_supports(thresholds, report)
        if least_length:
            self._note_lengths(graph, report)
        return with_rooting(collapsed, rooted=not is_unrooted(graph))

    def _note_supports(self, thresholds: list[float], report: CollapseReport) -> None:
        if report.lost_weak_lengths:
            self.findings.note("lost lengths", amount=report.lost_weak_lengths)
        if report.supports:
            self.findings.note("supports")
            self._check_thresholds(thresholds, report.supports)
        else:
            self.findings.note("no supports")

    def _note_lengths(self, graph: Graph, report: CollapseReport) -> None:
        if report.lost_short_lengths:
            self.findings.note("lost short lengths", amount=report.lost_short_lengths)
        if "length" not in graph.arc_data:
            self.findings.note("no lengths")
        elif report.unmeasured:
            self.findings.note("some lengths", amount=report.unmeasured)

    def _check_thresholds(self, thresholds: list[float], supports: list[list[float]]) -> None:
        """Check each part of a threshold such as 80/95 against the same part of the supports."""
        for part, threshold in enumerate(thresholds):
            values = [support[part] for support in supports if part < len(support)]
            values = [value for value in values if not math.isnan(value)]
            if part > 0 and not values:
                raise InputError(
                    f"--collapse-below has {len(thresholds)} parts, but the supports of this tree "
                    "have fewer"
                )
            highest = max(values, default=0)
            if highest <= 1 < threshold and any(0 < value < 1 for value in values):
                raise InputError(
                    f"the tree's supports run from 0 to 1, so --collapse-below {threshold:g} "
                    "would leave a star. Give the threshold on the same scale, such as "
                    f"{threshold / 100:g}"
                )
            # Supports of only 0 and 1 fit either scale, so the file as a whole decides.
            if threshold > 1 and highest:
                self.findings.note("support above 1" if highest > 1 else "high threshold")
            if 0 < threshold < 1 < highest:
                self.findings.note("low threshold")


def _edited_network(graph: Graph, original: Network | None) -> Network:
    """Make a network of an edited graph. A stored record keeps its labels as written, to export."""
    try:
        network = network_of(graph)
    except VertexError as error:
        raise InputError(error.cause) from None  # the vertex no longer has a place in the file
    if original and original._graph.labels != original._accepted.labels:
        as_written = {
            original._accepted.labels[leaf]: original._graph.labels[leaf]
            for leaf in original._graph.leaves()
        }
        labels = list(graph.labels)
        for leaf in graph.leaves():
            labels[leaf] = as_written.get(labels[leaf], labels[leaf])
        network._graph = replace(graph, labels=labels)
    return network

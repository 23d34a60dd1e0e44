"""The options that decide which taxa a record has: maps, choices and copies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.edit import copies, pruning
from ...phylo.edit.rooting import Rerooting
from ...phylo.graphs.annotations import is_unrooted, stated_rooting, with_rooting
from ...phylo.graphs.graph import Graph
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System, among, system_of
from ...phylo.taxa import spelled, taxon_key
from ..options import Reading
from ..text.matching import TaxonChoice, TaxonMap, TaxonPattern
from .findings import Findings

_FEWEST_TAXA_IN_A_PIECE = 3


class SingleCopyGraphs(NamedTuple):
    graphs: list[Graph]
    was_split: bool
    pruned_later: set[str]  # the keys of unwanted taxa that must first serve as the outgroup


class TaxonShaper:
    def __init__(self, options: Reading, findings: Findings) -> None:
        self._options = options
        self._findings = findings
        self._pattern = TaxonPattern(options.taxon_pattern) if options.taxon_pattern else None
        self._map = TaxonMap(options.taxon_map) if isinstance(options.taxon_map, Mapping) else None
        self._outgroup_keys = {
            taxon_key(label) for entry in options.outgroup for label in options._labels_for(entry)
        }
        self._choices: dict[str, TaxonChoice] = {}
        for option, labels in ("--only", options.only), ("--without", options.without):
            if isinstance(labels, tuple) and labels:
                self._choices[option] = TaxonChoice(labels, options.tagged or {})
                findings.matches.update({(option, label): 0 for label in labels})

    def shape(self, graph: Graph) -> SingleCopyGraphs:
        """Give each leaf its taxon, prune the unwanted leaves, and deal with copies."""
        leaves = graph.leaves()
        leaf_labels = [graph.labels[leaf] for leaf in leaves]
        taxa = self.taxa_of(leaf_labels)
        new_labels = list(graph.labels)
        for leaf, taxon in zip(leaves, taxa, strict=True):
            new_labels[leaf] = taxon

        unwanted = {leaves[index] for index in self._unwanted(leaf_labels, taxa)}
        kept_keys = {taxon_key(new_labels[leaf]) for leaf in leaves if leaf not in unwanted}
        unwanted_keys = {taxon_key(new_labels[leaf]) for leaf in unwanted}
        pruned_later = (unwanted_keys - kept_keys) & self._outgroup_keys
        pruned_now = {leaf for leaf in unwanted if taxon_key(new_labels[leaf]) not in pruned_later}

        if not self._options.copies:
            remaining = [leaf for leaf in leaves if leaf not in pruned_now]
            _check_distinct(
                [(graph.labels[leaf], new_labels[leaf]) for leaf in remaining],
                advice="--copies drop, first or split says what to do with copies",
            )
        if new_labels != graph.labels:
            graph = replace(graph, labels=new_labels)
        graphs, was_split = self._without_copies(pruning.without(graph, pruned_now))
        return SingleCopyGraphs(graphs, was_split, pruned_later)

    def shape_system(self, system: System) -> System:
        taxa = self.taxa_of(system.taxa)
        is_kept = np.ones(len(taxa), dtype=bool)
        is_kept[self._unwanted(system.taxa, taxa)] = False
        kept = np.flatnonzero(is_kept).tolist()
        _check_distinct(
            [(system.taxa[index], taxa[index]) for index in kept],
            advice="a set of triplets or a table of distances cannot have copies of a taxon. For "
            "a table of proteins, keep their labels, and give the map or the pattern to "
            "`arboreal reconstruct --families`",
        )
        if isinstance(system, DistanceTable):
            return system._among(kept, taxa)
        codes = among(system._codes, is_kept)
        if not len(codes):
            raise InputError("none of the record's triplets and duets is left after pruning")
        weights = system._weights
        if weights is not None:
            weights = weights[system._codes.searchsorted(codes)]
        # No item has a pruned taxon, so giving it the label of a kept one makes it vanish.
        stand_in = taxa[kept[0]]
        labels = [taxon if is_kept[index] else stand_in for index, taxon in enumerate(taxa)]
        return system_of(labels, codes, weights)

    def taxa_of(self, labels: Sequence[str]) -> Sequence[str]:
        """Pass the labels through the pattern, and then through the map."""
        if self._pattern:
            labels = self._translated(labels, self._pattern, "not in pattern")
        if self._map:
            mapped = self._translated(labels, self._map, "not in map")
            changed = mapped != list(labels)
            self._findings.note("map changed a label" if changed else "map changed nothing")
            labels = mapped
        return labels

    def _translated(
        self, labels: Sequence[str], translator: TaxonPattern | TaxonMap, finding_if_missed: str
    ) -> list[str]:
        pairs = [(label, translator.taxon(label)) for label in labels]
        missed = [label for label, taxon in pairs if taxon is None]
        if missed:
            self._findings.note(finding_if_missed, missed)
        return [taxon or label for label, taxon in pairs]

    def _unwanted(self, labels: Sequence[str], taxa: Sequence[str]) -> list[int]:
        """List the indexes of the leaves to prune. An option may name a label or its taxon."""
        unwanted = []
        for option, choice in self._choices.items():
            for index, (label, taxon) in enumerate(zip(labels, taxa, strict=True)):
                matched = choice.matches(label, taxon)
                self._findings.matches.update((option, entry) for entry in matched)
                is_wanted = bool(matched) if option == "--only" else not matched
                if not is_wanted:
                    unwanted.append(index)
        return unwanted

    def _without_copies(self, graph: Graph) -> tuple[list[Graph], bool]:
        """Give the single-copy graphs that `--copies` makes, and whether it split the graph."""
        policy = self._options.copies
        if not policy:
            return [graph], False
        graph = self._with_clades_merged(graph)
        scattered = list(copies.repeated(graph).values())  # the leaves of each repeated taxon
        if not scattered:
            return [graph], False
        if policy == "split":
            return self._split_family(graph), True

        taxa = [graph.labels[leaves[0]] for leaves in scattered]
        if policy == "first":
            self._findings.note("first copy kept", taxa, len(taxa))
            unwanted = {leaf for leaves in scattered for leaf in leaves[1:]}
        else:
            self._findings.note("copies dropped", taxa, len(taxa))
            unwanted = {leaf for leaves in scattered for leaf in leaves}
        try:
            return [pruning.without(graph, unwanted)], False
        except InputError as error:
            raise InputError(f"after --copies {policy}, {error.cause}") from None

    def _with_clades_merged(self, graph: Graph) -> Graph:
        """Reduce each clade that consists of copies of one taxon to a single leaf."""
        self._findings.note("copies" if copies.repeated(graph) else "no copies")
        keys = {taxon_key(graph.labels[leaf]) for leaf in graph.leaves()}
        if len(keys) == 1:
            raise InputError(f"all tips are {min(keys)}, but a tree needs at least two taxa")
        unrooted = is_unrooted(graph) or self._options.rooting is not None
        spare = copies.spare_in_clades(graph, unrooted=unrooted)
        if not spare:
            return graph
        self._findings.note("copies merged", amount=len(spare))
        return pruning.without(graph, spare)

    def _split_family(self, graph: Graph) -> list[Graph]:
        """Cut a gene family at its duplications, as DISCO does."""
        if not graph.is_tree():
            raise InputError("--copies split needs a tree, but this network has hybrids")
        rooted = not is_unrooted(graph)
        if not stated_rooting(graph):
            graph = _rooted_by_duplications(graph)
        parts = pruning.cut_above(graph, copies.Family(graph).cuts())  # the largest comes first
        taxa_of_largest, _ = parts[0]
        # Pieces of two taxa are kept only if there is no larger one.
        fewest_taxa = max(2, min(_FEWEST_TAXA_IN_A_PIECE, len(taxa_of_largest)))
        kept = [
            with_rooting(piece, rooted=rooted) for taxa, piece in parts if len(taxa) >= fewest_taxa
        ]
        if not kept:
            raise InputError("--copies split leaves no piece with two taxa")
        self._findings.note("family split", amount=len(kept))
        dropped = parts[len(kept) :]
        if dropped:
            self._findings.note("small pieces", amount=sum(len(taxa) for taxa, _ in dropped))
        return kept


def _rooted_by_duplications(graph: Graph) -> Graph:
    """Root a gene family where it needs the fewest duplications and losses."""
    vertex = copies.Family(graph).best_root()
    if vertex is None:
        return graph
    rerooting = Rerooting(graph, "--copies")
    rerooting.above_vertex(vertex)
    return rerooting.result()


def _check_distinct(labels_and_taxa: Sequence[tuple[str, str]], advice: str) -> None:
    label_by_key: dict[str, str] = {}
    for label, taxon in labels_and_taxa:
        key = taxon_key(taxon)
        earlier = label_by_key.get(key)
        if earlier == label:
            raise InputError(f"the tip {spelled(label)} appears twice; {advice}")
        if earlier is not None:
            raise InputError(
                f"{spelled(earlier)} and {spelled(label)} are both {spelled(taxon)}; {advice}"
            )
        label_by_key[key] = label

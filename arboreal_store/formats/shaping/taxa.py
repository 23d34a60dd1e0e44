"""The options that decide which taxa a record has: maps, choices and copies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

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

_LEAST_PIECE = 3


class TaxonShaper:
    def __init__(self, options: Reading, findings: Findings) -> None:
        self._options, self._findings = options, findings
        self._steps: dict[str, TaxonPattern | TaxonMap] = {}
        if options.taxon_pattern:
            self._steps["unmatched"] = TaxonPattern(options.taxon_pattern)
        if isinstance(options.taxon_map, Mapping):
            self._steps["unmapped"] = TaxonMap(options.taxon_map)
        self._choices = {}
        for option, given in ("--only", options.only), ("--without", options.without):
            if isinstance(given, tuple) and given:
                self._choices[option] = TaxonChoice(given)
                findings.named.update({(option, label): 0 for label in given})
        self._outgroup = set(map(taxon_key, options.outgroup))

    def pieces(self, graph: Graph) -> tuple[list[Graph], set[str]]:
        """The single-copy graphs that it gives; and the keys to prune once they are rooted."""
        leaves, labels = graph.leaves(), list(graph.labels)
        written = [labels[leaf] for leaf in leaves]
        taxa = self._taxa(written)
        for leaf, taxon in zip(leaves, taxa, strict=True):
            labels[leaf] = taxon
        unwanted = {leaves[at] for at in self._unwanted(written, taxa)}
        # An outgroup that is to go wholly is needed for the root first.
        kept = {taxon_key(labels[leaf]) for leaf in leaves if leaf not in unwanted}
        late = {taxon_key(labels[leaf]) for leaf in unwanted} & self._outgroup - kept
        unwanted = {leaf for leaf in unwanted if taxon_key(labels[leaf]) not in late}
        if not self._options.copies:
            _check_distinct([(graph.labels[v], labels[v]) for v in leaves if v not in unwanted])
        if labels != graph.labels:
            graph = replace(graph, labels=labels)
        return self._single_copy(pruning.without(graph, unwanted)), late

    def of_system(self, system: System) -> System:
        taxa = self._taxa(system.taxa)
        kept = np.ones(len(taxa), dtype=bool)
        kept[self._unwanted(system.taxa, taxa)] = False
        own = np.flatnonzero(kept).tolist()
        _check_distinct([(system.taxa[at], taxa[at]) for at in own], "a system cannot have copies")
        if isinstance(system, DistanceTable):
            return system._among(own, taxa)
        if not len(codes := among(system._codes, kept)):
            raise InputError("none of its triplets and duets is left")
        weights = system._weights
        if weights is not None:
            weights = weights[system._codes.searchsorted(codes)]
        # The others take a label that stays, since no item has them.
        return system_of(
            [taxa[at if kept[at] else own[0]] for at in range(len(taxa))], codes, weights
        )

    def _taxa(self, labels: Sequence[str]) -> Sequence[str]:
        for what, step in self._steps.items():
            pairs = [(label, step.taxon(label)) for label in labels]
            if missed := [label for label, taxon in pairs if taxon is None]:
                self._findings.note(what, missed)
            if what == "unmapped":
                changed = any(taxon not in (None, label) for label, taxon in pairs)
                self._findings.note("mapped" if changed else "map in vain")
            labels = [taxon or label for label, taxon in pairs]
        return labels

    def _unwanted(self, labels: Sequence[str], taxa: Sequence[str]) -> list[int]:
        """A leaf may be named by its label or by its taxon."""
        found = []
        for option, choice in self._choices.items():
            for at, names in enumerate(zip(labels, taxa, strict=True)):
                matched = choice.matches(*names)
                self._findings.named.update((option, label) for label in matched)
                found += [at] * (bool(matched) == (option == "--without"))
        return found

    def _single_copy(self, graph: Graph) -> list[Graph]:
        how, findings = self._options.copies, self._findings
        if not how:
            return [graph]
        findings.note("copies" if copies.repeated(graph) else "no copies")
        if len(taxa := {taxon_key(graph.labels[leaf]) for leaf in graph.leaves()}) == 1:
            raise InputError(f"all its leaves are {min(taxa)}, and a network needs two taxa")
        unrooted = is_unrooted(graph) or self._options.rooting is not None
        if spare := copies.spare_in_clades(graph, unrooted=unrooted):
            findings.note("merged", amount=len(spare))
            graph = pruning.without(graph, spare)
        if not (apart := copies.repeated(graph).values()):
            return [graph]
        if how == "split":
            return self._split(graph)
        findings.note(how, (graph.labels[leaves[0]] for leaves in apart), len(apart))
        gone = {leaf for leaves in apart for leaf in leaves[how == "first" :]}
        try:
            return [pruning.without(graph, gone)]
        except InputError as error:
            raise InputError(f"after --copies {how}, {error.cause}") from None

    def _split(self, graph: Graph) -> list[Graph]:
        if not graph.is_tree():
            raise InputError("--copies split needs a tree, and this has hybrids")
        rooted = not is_unrooted(graph)
        if not stated_rooting(graph) and (vertex := copies.Family(graph).best_root()) is not None:
            (rooting := Rerooting(graph, "--copies")).above_vertex(vertex)
            graph = rooting.result()
        parts = pruning.cut_above(graph, copies.Family(graph).cuts())
        least = max(2, min(_LEAST_PIECE, len(parts[0][0])))
        if not (
            kept := [with_rooting(own, rooted=rooted) for taxa, own in parts if len(taxa) >= least]
        ):
            raise InputError("--copies split leaves no piece with two taxa")
        self._findings.note("split", amount=len(kept))
        if crumbs := parts[len(kept) :]:
            self._findings.note("crumbs", amount=sum(len(taxa) for taxa, _ in crumbs))
        return kept


def _check_distinct(
    leaves: Sequence[tuple[str, str]], advice: str = "--copies drop, first or split says what to do"
) -> None:
    first: dict[str, str] = {}
    for label, taxon in leaves:
        if (key := taxon_key(taxon)) in first:
            both = f"{spelled(first[key])} and {spelled(label)} are both {spelled(taxon)}"
            twice = f"the leaf {spelled(label)} stands twice"
            raise InputError(f"{twice if first[key] == label else both}; {advice}")
        first[key] = label

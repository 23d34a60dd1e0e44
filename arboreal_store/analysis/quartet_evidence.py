"""The quartets of a collection of gene trees, as evidence for any tree on their species."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from .. import limits, notices
from ..errors import InputError, LimitError
from ..phylo.fit.objective import tidy
from ..phylo.graphs.graph import Graph
from ..phylo.species.choices import SupportScale, Weigh
from ..phylo.species.counting import QuartetCounter
from ..phylo.species.gene_trees import GeneTrees
from ..phylo.species.judging import BranchVerdict, branch_verdicts, score
from ..phylo.species.weighing import WeighedGenes, weighed
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .reference_edges import ReferenceEdges
from .sample import Graphs, NetworkSet


class Judgement(NamedTuple):
    """What the quartets say of a tree."""

    totals: dict[str, float | None]  # `score`, `score_share` and `weighted_score`
    verdicts: list[BranchVerdict | None]  # of its edges


@dataclass(frozen=True)
class QuartetEvidence:
    """The gene trees that resolve any quartet. Their species are numbered as in `species`."""

    species: list[str]
    genes: GeneTrees
    weighed: WeighedGenes

    @classmethod
    def of(
        cls,
        sample: NetworkSet,
        graphs: Graphs,
        weigh: Weigh | None,
        scale: SupportScale | None,
        progress: Progress,
        groups: Mapping[str, str] | None = None,
    ) -> "QuartetEvidence":
        """`groups` has the species for the key of each taxon that is only a sample of one."""
        _refuse_hybrids(sample)
        labels = [sample.labels[id] for id in sample.all_taxa.tolist()]
        species_of = {taxon_key(label): label for label in labels} | dict(groups or {})
        by_key = {taxon_key(name): name for name in species_of.values()}
        if len(by_key) > limits.SPECIES:
            raise LimitError(
                f"the quartets of gene trees are counted for up to {limits.SPECIES:,} taxa, and "
                f"these records have {len(by_key):,}"
            )
        numbers = {key: number for number, key in enumerate(sorted(by_key))}

        @cache
        def number_of(label: str) -> int:
            return numbers[taxon_key(species_of[taxon_key(label)])]

        def with_progress() -> Iterator[Graph]:
            for done, graph in enumerate(graphs):
                progress("reading the gene trees", done / len(sample))
                yield graph

        everything = GeneTrees.of(with_progress(), sample.names, sample.weights, number_of)
        genes, kept = everything.informative()
        _report_the_rest(everything, genes)
        species = [by_key[key] for key in numbers]
        lost = np.delete(np.array(species, object), kept).tolist()
        if lost:
            notices.warn(f"left out the taxa {spelled_set(lost)}, which are in no resolved quartet")
        return cls([species[number] for number in kept], genes, weighed(genes, weigh, scale))

    def judge(self, edges: ReferenceEdges, progress: Progress) -> Judgement:
        """Only the species that both the tree and the genes have play a part."""
        bits = {taxon_key(name): 1 << number for number, name in enumerate(self.species)}
        sets = [bits.get(key, 0) for key in edges.reference._keys]
        nodes = []
        for children in edges.children[len(sets) :]:
            nodes.append([sets[child] for child in children])
            sets.append(sum(nodes[-1]))
        whole = sets[-1]

        def pause() -> None:
            progress("judging the branches", 0)

        is_weighed = self.weighed.weigh != "none"
        counter = QuartetCounter(self.weighed.steps, len(self.species), pause)
        twice = self.genes.sampled_twice
        agreeing, possible = score(counter, nodes, whole, twice)
        weighted_score = agreeing if is_weighed else None
        if is_weighed:
            plain_counter = QuartetCounter(self.genes.steps(), len(self.species), pause)
            agreeing, possible = score(plain_counter, nodes, whole, twice)
        totals = {
            "score": tidy(agreeing),
            "score_share": agreeing / possible if possible else None,
            "weighted_score": weighted_score,
        }

        branches = []
        for edge in range(len(edges)):
            if around := edges.around(edge):
                first, second, sibling = (sets[vertex] for vertex in around)
                branches.append((first, second, sibling, whole ^ first ^ second ^ sibling))
            else:  # it is beside a polytomy, and empty sets decide nothing
                branches.append((0, 0, 0, 0))
        return Judgement(totals, branch_verdicts(counter, branches, is_weighed=is_weighed))


def _refuse_hybrids(sample: NetworkSet) -> None:
    networks = sample.names_with_hybrids
    if networks:
        raise InputError(
            f"gene trees are needed here, and there are hybrids in {spelled_set(networks)}. "
            "To leave these records out, add --class tree"
        )


def _report_the_rest(everything: GeneTrees, informative: GeneTrees) -> None:
    if not informative.names:
        raise InputError(
            "no record resolves any quartet; that takes a tree with four taxa and an inner branch"
        )
    is_idle = ~everything.resolves_quartets & (everything.weights > 0)
    idle = [everything.names[gene] for gene in np.flatnonzero(is_idle)]
    if idle:
        notices.warn(
            f"the records {spelled_set(idle)} have fewer than four taxa or no inner branch, so "
            "they have no quartets to count"
        )

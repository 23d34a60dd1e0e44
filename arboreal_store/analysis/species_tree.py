"""A species tree by quartets: from the records to a search, and from its outcome to a record."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from .. import notices
from ..errors import InputError, suggestion
from ..formats.tables.groups import groups_of, warn_of_absent_samples
from ..options.summarising import ConsensusOptions
from ..phylo.edit.rooting import Rerooting
from ..phylo.graphs.branch_evidence import quartet_comment, with_comments
from ..phylo.graphs.written_order import _vertex_order
from ..phylo.model.network import Network, annotated, network_from_clusters, network_of
from ..phylo.species.judging import BranchVerdict
from ..phylo.species.search import Search, SearchResult
from ..phylo.species.unrooted_tree import UnrootedTree
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .clades import Clade
from .quartet_evidence import QuartetEvidence
from .reference_edges import ReferenceEdges
from .sample import Graphs, NetworkSet

_RESTARTS = 8
_FEWEST_TREES = 4  # that can give a branch a local posterior of 0.95, if they all agree
_LABEL_DIGITS = 4
_LENGTH_DIGITS = 6
_TIE = 1e-9


class SpeciesTree(NamedTuple):
    network: Network
    clades: list[Clade]
    facts: dict[str, Any]  # the fields of `Consensus` that only this method has


def evidence_of(
    sample: NetworkSet,
    graphs: Graphs,
    options: ConsensusOptions,
    synonyms: Mapping[str, str],
    progress: Progress,
) -> QuartetEvidence:
    """Read the gene trees, and find every fault that can be found before the search."""
    species_of = None
    if isinstance(options.groups, Mapping):
        species_of = _species_of_samples(sample, options.groups, synonyms)
    evidence = QuartetEvidence.of(
        sample, graphs, options.weigh, options.support_scale, progress, species_of
    )
    _outgroup_tips(options, evidence.species, synonyms)  # a misspelt one fails before the search
    counts = evidence.genes.tree_counts
    is_rare = counts < min(_FEWEST_TREES, len(evidence.genes.names))
    if is_rare.any():
        rare = [evidence.species[number] for number in np.flatnonzero(is_rare)]
        notices.warn(
            f"the taxa {spelled_set(rare)} are in fewer than {_FEWEST_TREES} gene trees, which is "
            "too few to place them with confidence"
        )
    return evidence


def _species_of_samples(
    sample: NetworkSet, groups: Mapping[str, str], synonyms: Mapping[str, str]
) -> dict[str, str]:
    labels = [sample.labels[id] for id in sample.all_taxa.tolist()]
    species = dict(zip(labels, groups_of(labels, groups, synonyms), strict=True))
    ungrouped = sorted(label for label, group in species.items() if group is None)
    if len(ungrouped) == len(labels):
        raise InputError(f"--groups names none of the tips, which are {spelled_set(ungrouped)}")
    warn_of_absent_samples(groups, labels, synonyms)
    if ungrouped:
        notices.warn(f"--groups lacks {spelled_set(ungrouped)}, so each is a species of its own")
    return {taxon_key(label): group for label, group in species.items() if group is not None}


def _outgroup_tips(
    options: ConsensusOptions, species: list[str], synonyms: Mapping[str, str]
) -> list[str]:
    by_key = {taxon_key(name): name for name in species}
    tips = []
    for name in options.outgroup or ():
        key = taxon_key(name)
        tip = by_key.get(key) or by_key.get(taxon_key(synonyms.get(key, name)))
        if tip is None:
            raise InputError(
                f"the outgroup {name!r} is no tip of the species tree{suggestion(name, species)}"
            )
        tips.append(tip)
    return tips


def search_for(evidence: QuartetEvidence, options: ConsensusOptions) -> Search:
    """Make the search. Its time runs from now."""
    return Search(
        evidence.weighed.steps,
        len(evidence.species),
        evidence.genes.sampled_twice,
        options.seed,
        options.restarts or _RESTARTS,
        time.time() + (options.time_limit or inf),
    )


def species_tree(
    evidence: QuartetEvidence,
    found: SearchResult,
    options: ConsensusOptions,
    synonyms: Mapping[str, str],
    progress: Progress,
) -> SpeciesTree:
    if found.is_cut_short:
        notices.warn(
            "the time limit ended the search, so a better tree may exist, and the same seed need "
            "not give the same tree"
        )
    tree = UnrootedTree.of(len(evidence.species), found.divisions)
    unrooted = network_from_clusters(evidence.species, tree.clusters())
    outgroup = _outgroup_tips(options, evidence.species, synonyms)
    # The order of two alternatives depends on the root, so the tree is judged as it will be stored.
    shape, used_outgroup = _rooted(unrooted, outgroup)
    edges = ReferenceEdges(shape, rooted=False)
    totals, verdicts = evidence.judge(edges, progress)
    _warn_of_guesses([edges.taxa(edge) for edge in range(len(edges))], verdicts)
    if used_outgroup != outgroup:
        notices.warn(
            "the outgroup is not one side of any branch of the species tree, so the tree was "
            f"rooted on {spelled_set(used_outgroup)} alone"
        )

    # It is labelled without its root, so that rooting divides a branch as it does elsewhere.
    verdict_of = dict(zip(edges.codes, verdicts, strict=True))
    verdict_of |= {code ^ edges.set_codes.whole: verdict for code, verdict in verdict_of.items()}
    codes = enumerate(edges.set_codes.of_vertices(unrooted.children))
    by_vertex = {vertex: verdict for vertex, code in codes if (verdict := verdict_of.get(code))}
    network, _ = _rooted(_labelled(unrooted, by_vertex), outgroup)
    facts = {
        **totals,
        "lengths": "coalescent",
        "outgroup": used_outgroup or None,
        "weigh": evidence.weighed.weigh,
        "support_scale": evidence.weighed.scale,
    }
    return SpeciesTree(network, _clades(edges, verdicts), facts)


def _clades(edges: ReferenceEdges, verdicts: list[BranchVerdict | None]) -> list[Clade]:
    """List the branches, best supported first."""
    clades = []
    for (taxa, alternatives), verdict in zip(edges.listed_resolutions(), verdicts, strict=True):
        values: dict[str, Any] = verdict.fields() | {"length": verdict.length} if verdict else {}
        clades.append(Clade(taxa, None, alternatives=alternatives, **values))
    return sorted(clades, key=lambda clade: (-(clade.local_posterior or 0), -(clade.q1 or 0)))


def _warn_of_guesses(taxon_sets: list[Sequence[str]], verdicts: list[BranchVerdict | None]) -> None:
    """The tree is always binary, so it also has branches that the genes do not prefer."""
    guessed = [
        taxa
        for taxa, verdict in zip(taxon_sets, verdicts, strict=True)
        if verdict is None or min(abs(verdict.shares[0] - q) for q in verdict.shares[1:]) < _TIE
    ]
    if guessed:
        notices.warn(
            f"the gene trees cannot decide {len(guessed):,} of the {len(verdicts):,} inner "
            f"branches, such as the one above {spelled_set(min(guessed, key=len))}. No quartet "
            "speaks of them, or as many speak for an alternative. Treat them as unresolved"
        )


def _labelled(network: Network, verdicts: dict[int, BranchVerdict]) -> Network:
    """A branch that no quartet decides has the support 0, so that --collapse-below removes it."""
    inner = range(len(network.taxa), len(network.children) - 1)
    posteriors = {vertex: verdict.posterior for vertex, verdict in verdicts.items()}
    lengths = {vertex: verdict.length for vertex, verdict in verdicts.items()}
    labels = {vertex: f"{posteriors.get(vertex, 0):.{_LABEL_DIGITS}g}" for vertex in inner}
    arc_data = {
        (tail, head): {"length": f"{lengths.get(head, 0):.{_LENGTH_DIGITS}g}"}
        for tail, head in network.arcs()
        if head in inner
    }
    graph = annotated(network, labels, arc_data, rooted=False)._graph
    # The graph numbers the vertices in the order in which it writes them.
    comments = {
        place: quartet_comment(**verdicts[vertex].fields())
        for place, vertex in enumerate(_vertex_order(network.taxa, network.children))
        if vertex in verdicts
    }
    graph = with_comments(graph, comments)
    return network_of(replace(graph, data=graph.data | {"note": "[&U]"}))


def _rooted(tree: Network, outgroup: list[str]) -> tuple[Network, list[str]]:
    """Root the tree if there is an outgroup, and give the part of it that could be used."""
    if not outgroup:
        return tree, []
    rerooting = Rerooting(tree._graph, "--outgroup")
    part_used = rerooting.at_outgroup(outgroup)
    return network_of(rerooting.result()), part_used or outgroup

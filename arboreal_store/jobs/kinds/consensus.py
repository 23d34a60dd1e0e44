"""The job that makes a consensus of a collection."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.clades import Clade
from ...analysis.consensus import Consensus, consensus
from ...analysis.listing import stored_rows
from ...analysis.sample import Graphs, NetworkSet
from ...formats.newick.writer import newick_text
from ...options.summarising import (
    QUARTET_OPTIONS,
    By,
    ConsensusOptions,
)
from ...progress import Progress
from ...store.database.history import Change
from ...store.intake.computed import keep_result
from ...store.loading.selection import SelectedNetworks
from ...store.loading.spooling import SpooledGraphs
from ...store.loading.tag_groups import with_tags_looked_up
from ...store.records import lineage
from ...store.records.access import Origin
from ...store.records.derived import Prepared, prepare
from ..attempt import Attempt, Commit

if TYPE_CHECKING:
    from ...analysis.quartet_evidence import QuartetEvidence
    from ...phylo.species.search import Search, SearchResult

_Outcome = tuple[Prepared, str, list[Clade], dict[str, Any]]
"""The record, its Newick, its clades, and the further fields of `Consensus`."""


def run(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    asked = ConsensusOptions(**parameters["choices"])
    with attempt.source.read() as connection:
        selected = SelectedNetworks(connection, attempt.where)
        wants_roots = asked.by == "clusters" if asked.by else None
        rooted = asked.method != "quartet" and selected.rooted(wants_roots)
        networks = selected.sets(rooted)
        graphs = SpooledGraphs.of(connection, networks, attempt.folder / "graphs")
        selected.warn_of_consensus_trees()
        options = with_tags_looked_up(connection, networks, asked)
        sources = lineage.of_sources(connection, networks.ids.tolist())
    if options.method == "quartet":
        outcome = _species_tree(attempt, networks, graphs, options)
    else:
        outcome = attempt.compute(_consensus, networks, graphs, options)
    prepared, newick, clades, facts = outcome
    by: By = "clusters" if networks.rooted else "splits"
    # The provenance has the choices that were made, and not only those that were asked for.
    made = {name: facts[name] for name in ("heights", "weigh", "support_scale") if name in facts}
    choices = asdict(options) | made | {"by": by, "group_by": asked.group_by}
    if options.method != "quartet":
        choices = {name: value for name, value in choices.items() if name not in QUARTET_OPTIONS}
    method = {
        "name": f"{options.method} consensus",
        "where": parameters["where"],
        "networks": len(networks),
        "weighted": int(np.count_nonzero(networks.weights != 1)),
        "options": choices,
    }
    method |= {name: facts[name] for name in ("score", "score_share") if name in facts}

    def commit(change: Change) -> dict[str, Any]:
        origin = Origin(job_id=attempt.job.id, method=method, lineage=sources)
        name = keep_result(change, prepared, origin, parameters["name"])
        result = Consensus(attempt.job.id, name, newick, options.method, by, len(networks))
        return asdict(result) | facts | stored_rows("clades", clades)

    return commit


def _consensus(
    networks: NetworkSet, graphs: Graphs, options: ConsensusOptions, progress: Progress
) -> _Outcome:
    agreement = consensus(networks, graphs, options, progress)
    newick = newick_text(agreement.network._graph)
    return prepare(agreement.network), newick, agreement.clades, agreement.about_lengths()


def _species_tree(
    attempt: Attempt, networks: NetworkSet, graphs: SpooledGraphs, options: ConsensusOptions
) -> _Outcome:
    from ...analysis.species_tree import evidence_of, search_for
    from ...phylo.species.search import Search

    evidence = attempt.compute(evidence_of, networks, graphs, options, graphs.synonyms)
    search = search_for(evidence, options)
    restarts = list(attempt.map(Search.restart, search, search.restart_numbers, anywhere=True))
    return attempt.compute(_finish, evidence, search, restarts, options, graphs.synonyms)


def _finish(
    evidence: "QuartetEvidence",
    search: "Search",
    restarts: list["SearchResult | None"],
    options: ConsensusOptions,
    synonyms: Mapping[str, str],
    progress: Progress,
) -> _Outcome:
    from ...analysis.species_tree import species_tree

    found = search.finish(restarts, progress)
    network, clades, facts = species_tree(evidence, found, options, synonyms, progress)
    return prepare(network), newick_text(network._graph), clades, facts

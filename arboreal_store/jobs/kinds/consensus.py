"""The job that makes a consensus of a collection."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...analysis.clades import Clade
from ...analysis.consensus import Consensus, consensus
from ...analysis.listing import stored_rows
from ...analysis.sample import Graphs, NetworkSet
from ...formats.newick.writer import newick_text
from ...options.summarising import (
    By,
    ConsensusOptions,
)
from ...progress import Progress
from ...store.database.history import Change
from ...store.intake.computed import keep_result
from ...store.loading.selection import SelectedNetworks
from ...store.loading.spooling import SpooledGraphs
from ...store.records import lineage
from ...store.records.access import Origin
from ...store.records.derived import Prepared, prepare
from ..attempt import Attempt, Commit


def run(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    options = ConsensusOptions(**parameters["choices"])
    with attempt.database.read() as connection:
        selected = SelectedNetworks(connection, attempt.where)
        wants_roots = options.by == "clusters" if options.by else None
        rooted = selected.rooted(wants_roots)
        networks = selected.sets(rooted)
        graphs = SpooledGraphs.of(connection, networks, attempt.folder / "graphs")
        sources = lineage.of_sources(connection, networks.ids.tolist())
    prepared, newick, clades, about_lengths = attempt.compute(_consensus, networks, graphs, options)
    by: By = "clusters" if networks.rooted else "splits"
    heights = about_lengths.get("heights", options.heights)
    method = {
        "name": f"{options.method} consensus",
        "where": parameters["where"],
        "networks": len(networks),
        "weighted": int(np.count_nonzero(networks.weights != 1)),
        "options": asdict(replace(options, by=by, heights=heights)),
    }

    def commit(change: Change) -> dict[str, Any]:
        origin = Origin(job_id=attempt.job.id, method=method, lineage=sources)
        name = keep_result(change, prepared, origin, parameters["name"])
        result = Consensus(attempt.job.id, name, newick, options.method, by, len(networks))
        return asdict(result) | about_lengths | stored_rows("clades", clades)

    return commit


def _consensus(
    networks: NetworkSet, graphs: Graphs, options: ConsensusOptions, progress: Progress
) -> tuple[Prepared, str, list[Clade], dict[str, Any]]:
    agreement = consensus(networks, graphs, options, progress)
    newick = newick_text(agreement.network._graph)
    return prepare(agreement.network), newick, agreement.clades, agreement.about_lengths()

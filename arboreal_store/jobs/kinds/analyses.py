"""Consensus, support, clusters and outliers. Each loads its input, and returns the computation."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from ...analysis.clusters import Clustering, clusters
from ...analysis.consensus import Clade, Consensus, ConsensusOptions, consensus
from ...analysis.listing import stored_rows
from ...analysis.outliers import Outlier, odd_records, odd_taxa
from ...analysis.sample import Graphs, NetworkSet
from ...analysis.support import Support, support
from ...errors import UsageError
from ...formats.newick.writer import newick_text
from ...phylo.metrics import METRICS
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress
from ...store.catalogue.filter import Filter
from ...store.catalogue.tags import set_tags
from ...store.database.history import Change
from ...store.database.transactions import Database
from ...store.intake.computed import keep_result
from ...store.loading.selection import SelectedNetworks, StoredGraphs
from ...store.records import lineage
from ...store.records.access import Origin, names_of
from ...store.records.derived import Prepared, prepare
from ..attempt import Attempt, Commit
from .comparison import inputs

Parameters = dict[str, Any]


def run_consensus(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    agreeing = ConsensusOptions(**parameters["choices"])
    with attempt.database.read() as connection:
        chosen = SelectedNetworks(connection, Filter(**parameters["where"]))
        sample = chosen.sets(chosen.rooted(agreeing.by and agreeing.by == "clusters"))
        graphs = StoredGraphs.of(connection, sample)
        used = lineage.of_many(connection, sample.ids.tolist())
    prepared, newick, clades = attempt.compute(_consensus, sample, graphs, agreeing)
    by = "clusters" if sample.rooted else "splits"
    method = {"name": f"{agreeing.method} consensus", "where": parameters["where"]}
    method |= {"networks": len(sample), "weighted": int(np.count_nonzero(sample.weights != 1))}
    method |= {"options": asdict(replace(agreeing, by=by))}  # type: ignore[arg-type]

    def commit(change: Change) -> dict[str, Any]:
        id = attempt.job.id
        origin = Origin(job_id=id, method=method, lineage=used)
        name = keep_result(change, prepared, origin, parameters["name"])
        found = Consensus(id, name, newick, agreeing.method, by, len(sample))
        return asdict(found) | stored_rows("clades", clades)

    return commit


def _consensus(
    sample: NetworkSet, graphs: Graphs, agreeing: ConsensusOptions, progress: Progress
) -> tuple[Prepared, str, list[Clade]]:
    network, clades = consensus(sample, graphs, agreeing, progress)
    return prepare(network), newick_text(network._graph), clades


def loaded_support(
    database: Database, parameters: Parameters, reference: Network | System, name: str | None
) -> Callable[[Progress], list[Support]]:
    """A stored reference, which has a `name`, does not count for itself."""
    if not isinstance(reference, Network):
        raise UsageError("the reference must be a network, and this is a system")
    with database.read() as connection:
        chosen, by = (
            SelectedNetworks(connection, Filter(**parameters["where"]), name),
            parameters["by"],
        )
        # By default the root counts where the reference and every record have one, as in IQ-TREE.
        rooted = by == "clusters" if by else not reference.unrooted and chosen.rooted(None)
        sample = chosen.sets(rooted)
        graphs = StoredGraphs.of(connection, sample) if reference.hybrids else StoredGraphs()
    return partial(support, sample, graphs, reference, parameters["edge"])


def run_support(attempt: Attempt) -> Commit:
    (body,), (given,) = inputs(attempt), attempt.job.parameters["inputs"]
    name = given if isinstance(given, str) else None
    task = loaded_support(attempt.database, attempt.job.parameters, reference := body.open(), name)
    assert isinstance(reference, Network)
    result = stored_rows("rows", attempt.compute(task))
    result["reference"] = newick_text(reference._accepted)
    return lambda change: result


def loaded_clusters(
    database: Database, parameters: Parameters
) -> tuple[Callable[[Progress], Clustering], list[int]]:
    """Also the ids of the records."""
    with database.read() as connection:
        chosen, metric = (
            SelectedNetworks(connection, Filter(**parameters["where"])),
            parameters["metric"],
        )
        rooted = chosen.rooted(metric and METRICS[metric].rooted)
        sample = sets = chosen.sets(rooted)
        if metric and metric != sets.metric.name:
            sample = chosen.sample(METRICS[metric], rooted)
            sets = sets.select(np.flatnonzero(np.isin(sets.ids, sample.ids)))
            sample = sample.select(np.flatnonzero(np.isin(sample.ids, sets.ids)))
    return partial(
        clusters, sample, sets, parameters["groups"], parameters["seed"]
    ), sample.ids.tolist()


def tag_groups(change: Change, key: str, ids: list[int], found: Clustering) -> None:
    still = names_of(change.connection, ids)
    groups = zip(ids, found.records, strict=True)
    set_tags(change, {id: {key: own.cluster} for id, own in groups if id in still})


def run_clusters(attempt: Attempt) -> Commit:
    task, ids = loaded_clusters(attempt.database, attempt.job.parameters)
    found = attempt.compute(task)

    def commit(change: Change) -> dict[str, Any]:
        if key := attempt.job.parameters["save_tag"]:
            tag_groups(change, key, ids, found)
        return asdict(found)

    return commit


def loaded_outliers(
    database: Database, parameters: Parameters
) -> Callable[[Progress], list[Outlier]]:
    with database.read() as connection:
        chosen, metric = (
            SelectedNetworks(connection, Filter(**parameters["where"])),
            parameters["metric"],
        )
        # By triplets, the taxa near the root would answer for every tree that is rooted otherwise.
        usual = chosen.cyclic or (None if parameters["by"] == "record" else False)
        rooted = chosen.rooted(metric == "triplet" if metric else usual)
        sample = chosen.sample(METRICS["triplet" if rooted else "quartet"], rooted)
    return partial(
        odd_taxa if parameters["by"] == "taxon" else odd_records, sample, parameters["seed"]
    )


def run_outliers(attempt: Attempt) -> Commit:
    task = loaded_outliers(attempt.database, attempt.job.parameters)
    result = {"rows": list(map(asdict, attempt.compute(task)))}
    return lambda change: result

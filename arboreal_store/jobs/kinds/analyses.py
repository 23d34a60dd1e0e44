"""The jobs that examine a collection: support, clusters and outliers.

Each `loaded_` function loads the input and returns the computation, so that `Store` can also run
it without a job.
"""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from ...analysis.clusters import Clustering, clusters
from ...analysis.listing import stored_rows
from ...analysis.outliers import Outlier, odd_records, odd_taxa
from ...analysis.sample import NetworkSet
from ...analysis.support import Support, support
from ...errors import UsageError
from ...formats.newick.writer import newick_text
from ...options.summarising import (
    ClustersOptions,
    OutliersOptions,
    SupportOptions,
)
from ...phylo.metrics.lengths import LengthMetric
from ...phylo.metrics.registry import metric_named
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress
from ...store.catalogue.filter import Filter
from ...store.catalogue.tagged_taxa import spelled_among
from ...store.catalogue.tags import tag_remaining
from ...store.database.history import Change
from ...store.database.transactions import Database
from ...store.loading.selection import SelectedNetworks, StoredGraphs
from ..attempt import Attempt, Commit
from .comparison import load_inputs, stored_name


def load_support(
    database: Database,
    where: Filter,
    options: SupportOptions,
    reference: Network | System,
    name: str | None,
) -> Callable[[Progress], list[Support]]:
    """Give the computation. A stored reference, which has a `name`, does not support itself."""
    if not isinstance(reference, Network):
        raise UsageError(
            "the reference must be a network, and not a set of triplets or a table of distances"
        )
    with database.read() as connection:
        if options.edge:
            options = replace(options, edge=spelled_among(connection, options.edge, reference.taxa))
        selected = SelectedNetworks(connection, where, name)
        if options.by or options.quartets:
            rooted = options.by == "clusters"
        else:  # as in IQ-TREE, the root counts if the reference and every record have one
            rooted = not reference.unrooted and selected.rooted(None)
        networks = selected.sets(rooted)
        needs_graphs = reference.hybrids or options.quartets
        graphs = StoredGraphs.of(connection, networks) if needs_graphs else StoredGraphs()
    return partial(support, networks, graphs, reference, options)


def run_support(attempt: Attempt) -> Commit:
    (body,) = load_inputs(attempt)
    name = stored_name(attempt)
    reference = body.open()
    options = attempt.options(SupportOptions)
    task = load_support(attempt.source, attempt.where, options, reference, name)
    assert isinstance(reference, Network)
    result = stored_rows("rows", attempt.compute(task))
    result["reference"] = newick_text(reference._accepted)
    return lambda change: result


def load_clusters(
    database: Database, where: Filter, options: ClustersOptions
) -> tuple[Callable[[Progress], Clustering], list[int]]:
    """Give the computation, and the ids of the records in the order of its result."""
    metric = metric_named(options.metric) if options.metric else None
    if isinstance(metric, LengthMetric):
        trees = _load_with_lengths(database, where, metric)
        return partial(clusters, trees, trees, options.groups, options.seed), trees.ids.tolist()
    with database.read() as connection:
        selected = SelectedNetworks(connection, where)
        rooted = selected.rooted(metric.rooted if metric else None)
        # Distances are measured by the metric, and groups are described by their clades.
        by_clades = selected.sets(rooted)
        by_metric = by_clades
        if metric and metric != by_clades.metric:
            by_metric = selected.sample(metric, rooted)
            by_clades = _also_in(by_clades, by_metric)
            by_metric = _also_in(by_metric, by_clades)
    task = partial(clusters, by_metric, by_clades, options.groups, options.seed)
    return task, by_metric.ids.tolist()


def _load_with_lengths(database: Database, where: Filter, metric: LengthMetric) -> NetworkSet:
    from ...store.loading.lengths import with_lengths

    with database.read() as connection:
        splits = SelectedNetworks(connection, where).sample(metric_named("rf"), rooted=False)
        return with_lengths(connection, splits, metric)


def _also_in(networks: NetworkSet, others: NetworkSet) -> NetworkSet:
    """Keep the networks that the other set has too."""
    return networks.select(np.flatnonzero(np.isin(networks.ids, others.ids)))


def tag_groups(change: Change, key: str, ids: list[int], clustering: Clustering) -> None:
    """Tag each record with the number of its group."""
    records = zip(ids, clustering.records, strict=True)
    tag_remaining(change, {id: {key: record.cluster} for id, record in records})


def run_clusters(attempt: Attempt) -> Commit:
    options = attempt.options(ClustersOptions)
    task, ids = load_clusters(attempt.source, attempt.where, options)
    clustering = attempt.compute(task)

    def commit(change: Change) -> dict[str, Any]:
        if options.save_tag:
            tag_groups(change, options.save_tag, ids, clustering)
        return asdict(clustering)

    return commit


def load_outliers(
    database: Database, where: Filter, options: OutliersOptions
) -> tuple[Callable[[Progress], list[Outlier]], dict[str, int]]:
    """Give the computation, and the id of each record by its name."""
    rank = odd_taxa if options.by == "taxon" else odd_records
    networks = _load_to_rank(database, where, options)
    ids = dict(zip(networks.names, networks.ids.tolist(), strict=True))
    return partial(rank, networks, options.seed), ids


def _load_to_rank(database: Database, where: Filter, options: OutliersOptions) -> NetworkSet:
    metric = metric_named(options.metric) if options.metric else None
    if isinstance(metric, LengthMetric):
        return _load_with_lengths(database, where, metric)
    with database.read() as connection:
        selected = SelectedNetworks(connection, where)
        if options.metric:
            wants_roots = options.metric == "triplet"
        elif selected.cyclic:
            wants_roots = True  # a network with cycles has no quartets
        elif options.by == "taxon":
            wants_roots = False  # or taxa near the root would be blamed for every other rooting
        else:
            wants_roots = None
        rooted = selected.rooted(wants_roots)
        return selected.sample(metric_named("triplet" if rooted else "quartet"), rooted)


def tag_scores(change: Change, key: str, ids: dict[str, int], rows: list[Outlier]) -> None:
    """Tag each record with its score. One without a score loses the tag."""
    tag_remaining(change, {ids[row.name]: {key: row.score} for row in rows})


def run_outliers(attempt: Attempt) -> Commit:
    options = attempt.options(OutliersOptions)
    task, ids = load_outliers(attempt.source, attempt.where, options)
    rows = attempt.compute(task)

    def commit(change: Change) -> dict[str, Any]:
        if options.save_tag:
            tag_scores(change, options.save_tag, ids, rows)
        return {"rows": [asdict(row) for row in rows]}

    return commit

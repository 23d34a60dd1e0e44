"""Loading the branch lengths of stored trees, for the distances that use them.

Records with one topology share its blocks, so the lengths come from each record's own bytes.
"""

from collections.abc import Iterator, Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np
from sqlalchemy import Connection

from ...analysis.measured_set import MeasuredSet
from ...analysis.sample import NetworkSet
from ...errors import NotFoundError
from ...phylo.arrays import Ints, run_starts
from ...phylo.kernels.splits.measured_trees import (
    NO_TAXON,
    USABLE,
    TaxonIds,
    joined,
    measured_trees,
    no_trees,
)
from ...phylo.metrics.lengths import LengthMetric
from ...phylo.taxa import taxon_key
from ..catalogue.filter_sql import Selection
from ..database.bulk import column_of
from ..indexes.length_cache import LoadedTrees
from ..indexes.views import LoadWarnings, passing
from ..records.contents import chunks_of
from ..records.forms import warn_of_left_out
from ..records.interning import load_synonyms
from .selection import StoredGraphs

_LEAVES_AT_ONCE = 1 << 15  # so that the texts of only a few trees are ever in memory


def load_selected(
    connection: Connection,
    selection: Selection,
    metric: LengthMetric,
    rows: Sequence[Any],
    taxon_ids: TaxonIds,
) -> LoadedTrees:
    """Load the trees that both the selection and the metric take, of rows of `FORM_COLUMNS`."""
    rows, warnings = passing(connection, selection, rows)
    ids = np.array(column_of(rows, "id"), np.int64)
    leaves = np.array(column_of(rows, "leaves"), np.int64)
    loaded = load_trees(connection, metric, ids, leaves, taxon_ids)
    return loaded._replace(remarks=warnings | loaded.remarks)


def load_trees(
    connection: Connection, metric: LengthMetric, ids: Ints, leaves: Ints, taxon_ids: TaxonIds
) -> LoadedTrees:
    """Load networks that have these numbers of leaves. Their new taxa are added to `taxon_ids`."""
    synonyms = load_synonyms(connection)
    parts = []
    verdicts = np.empty(len(ids), np.int64)
    for batch in _batches(leaves):
        chunks = chunks_of(connection, ids[batch].tolist())
        forest = StoredGraphs(chunks, synonyms).forest(range(len(chunks)))
        trees, verdicts[batch] = measured_trees(forest, len(chunks), taxon_ids)
        parts.append(trees)
    is_usable = verdicts == USABLE
    unusable = compress(zip(ids.tolist(), verdicts.tolist(), strict=True), ~is_usable)
    left_out = {id: metric.reason(verdict) for id, verdict in unusable}
    all_trees = joined(parts) if parts else no_trees()
    return LoadedTrees(ids[is_usable], all_trees, taxon_ids, LoadWarnings(left_out))


def _batches(leaves: Ints) -> Iterator[slice]:
    starts = run_starts(np.cumsum(leaves) // _LEAVES_AT_ONCE).tolist()
    for start, stop in pairwise([*starts, len(leaves)]):
        yield slice(start, stop)


def with_lengths(connection: Connection, networks: NetworkSet, metric: LengthMetric) -> MeasuredSet:
    """Keep the networks that the metric can measure, and add their lengths."""
    store_id_of = {taxon_key(label): id for id, label in networks.labels.items()}
    taxon_ids = {key: id for id, key in enumerate(sorted(store_id_of), 1)}
    loaded = load_trees(connection, metric, networks.ids, networks.pack.leaves(), taxon_ids)
    warn_of_left_out(connection, loaded.remarks.left_out)
    kept = networks.select(np.flatnonzero(np.isin(networks.ids, loaded.ids)))
    if not len(kept):
        raise nothing_to_measure(metric)
    if not kept.weights.any():
        raise NotFoundError("every tree that matches and has branch lengths weighs 0")
    store_ids = np.array([NO_TAXON, *(store_id_of[key] for key in taxon_ids)])
    return MeasuredSet.of(kept, metric, loaded.trees, store_ids)


def nothing_to_measure(metric: LengthMetric) -> NotFoundError:
    return NotFoundError(
        f"no record that matches is a tree with a length on every branch, which {metric.name} "
        "needs. To compare topologies alone, use the metric rf"
    )

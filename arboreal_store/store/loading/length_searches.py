"""Turning a search or a matrix by branch lengths into arrays."""

from collections.abc import Sequence
from functools import partial

from sqlalchemy import Connection

from ...options.comparing import MatrixOptions, NearestOptions
from ...phylo.kernels.splits.measured_trees import TaxonIds, on_same_taxa
from ...phylo.metrics.comparing import warn_of_taxa
from ...phylo.metrics.lengths import LengthMetric
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...phylo.taxa import is_shared
from ...search.by_lengths import AllLengthPairs, LengthQuery, LengthSearch
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import Selection, resolve
from ..indexes.index_cache import latest_change
from ..indexes.length_cache import LengthCache, LoadedTrees
from ..indexes.views import LoadWarnings
from ..records.access import bodies, find_all
from ..records.forms import FORM_COLUMNS
from ..records.interning import load_synonyms
from ..records.visitors import under_accepted_names
from .lengths import load_selected, nothing_to_measure
from .search_inputs import matrix_side, with_defaults


def length_search(
    connection: Connection,
    selection: Selection,
    metric: LengthMetric,
    queries: Sequence[str | Network | System],
    options: NearestOptions,
    cache: LengthCache,
) -> tuple[LengthSearch, list[LengthQuery], LoadWarnings]:
    """Load the trees to search, and put each query, stored or not, into the same form."""

    def load() -> LoadedTrees:
        query = selection.query(*FORM_COLUMNS).where(schema.record.c.kind == "network")
        return load_selected(connection, selection, metric, connection.execute(query).all(), {})

    record_ids = find_all(connection, [query for query in queries if isinstance(query, str)])
    loaded = cache.get(latest_change(connection), (selection, metric), load)
    taxon_ids = dict(loaded.taxon_ids)  # the queries add their own taxa, and the cache must not
    synonyms = load_synonyms(connection)
    questions = []
    for query in queries:
        if isinstance(query, str):
            record_id = record_ids[query]
            (body,) = bodies(connection, [record_id])
            tree = metric.measured(body.open(), query, taxon_ids)
        else:
            record_id = 0  # which no record has
            subject = under_accepted_names(connection, query, synonyms, "the query")
            tree = metric.measured(subject, "the query", taxon_ids)
        completed, min_shared = with_defaults(options, int(tree.leaves[0]))
        questions.append(LengthQuery(tree, completed, min_shared, record_id))
    search = LengthSearch(metric, loaded.ids, loaded.trees, len(taxon_ids))
    return search, questions, loaded.remarks


def all_length_pairs(
    connection: Connection,
    rows: Filter,
    columns: Filter | None,
    metric: LengthMetric,
    options: MatrixOptions,
    cache: LengthCache | None,
) -> tuple[list[str], list[str], AllLengthPairs]:
    """Give the names of a matrix's rows and columns, and the work of comparing them."""
    shared_only = is_shared(options.taxa)
    row_names, loaded = _load_side(connection, rows, metric, cache or LengthCache(), {})
    row_trees = loaded.trees
    column_names = row_names
    if columns is not None:
        # The columns must go on from the taxon ids of the rows, so they are never from the cache.
        taxon_ids = dict(loaded.taxon_ids)
        column_names, loaded = _load_side(connection, columns, metric, LengthCache(), taxon_ids)
    column_trees = loaded.trees
    warn_of_taxa(metric, not shared_only and not on_same_taxa(row_trees, column_trees))
    taxa = len(loaded.taxon_ids)
    pairs = AllLengthPairs(metric, row_trees, column_trees, taxa, shared_only, options.normalized)
    return row_names, column_names, pairs


def _load_side(
    connection: Connection,
    filter: Filter,
    metric: LengthMetric,
    cache: LengthCache,
    taxon_ids: TaxonIds,
) -> tuple[list[str], LoadedTrees]:
    selection = resolve(connection, filter)
    networks, names = matrix_side(connection, selection)
    load = partial(load_selected, connection, selection, metric, networks, taxon_ids)
    loaded = cache.get(latest_change(connection), (selection, metric), load)
    loaded.remarks.warn(connection, metric)
    if not len(loaded.ids):
        raise nothing_to_measure(metric)
    return [names[id] for id in loaded.ids.tolist()], loaded

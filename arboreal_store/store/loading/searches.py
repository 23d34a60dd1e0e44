"""Turning a search of the store into arrays, and the answer back into names."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
from sqlalchemy import Connection

from ... import notices
from ...errors import LimitError, NotFoundError
from ...options.comparing import MatrixOptions, NearestOptions
from ...phylo.metrics.comparing import warn_of_roots, warn_of_taxa, warn_of_weights
from ...phylo.metrics.distance import is_listed, listed
from ...phylo.metrics.lengths import LengthMetric, normalized_lengths
from ...phylo.metrics.metric import Metric
from ...phylo.metrics.registry import metric_named
from ...phylo.model.network import Network
from ...phylo.systems.pack import Pack, pack_blocks
from ...phylo.systems.system import System
from ...phylo.taxa import is_shared
from ...results.computed import Neighbour
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve
from ..records.access import bodies, extent, find, find_all, names_of
from ..records.forms import form_rows, load_forms
from ..records.interning import load_synonyms, taxon_ids
from ..records.visitors import under_accepted_names
from .search_inputs import matrix_side, with_defaults

if TYPE_CHECKING:
    from ...search.by_lengths import AllLengthPairs, LengthQuery
    from ...search.matrix import AllPairs
    from ...search.nearest import Answer, Hit, NearestQuery
    from ..indexes.length_cache import LengthCache

_ARA_FROM = 2_000  # items; below this a system has few enough blocks as it is


def block_bound(connection: Connection, subject: str | Network | System) -> tuple[int, int]:
    """Give an upper bound on the subject's blocks, and its number of roots.

    The roots are 0 if the blocks come from a list of triplets, and not from an arboreal network.
    """
    if isinstance(subject, str):
        leaves, items, roots = extent(connection, subject)
    elif isinstance(subject, System):
        leaves = len(subject.taxa)
        items = len(subject)
        roots = 0
    else:
        leaves = len(subject.taxa)
        items = leaves**2
        roots = 0 if is_listed(subject) else len(subject.roots)
    blocks = leaves if roots else min(leaves**2, items)
    return blocks, roots


def nearest_queries(
    connection: Connection, queries: Sequence[str | Network | System], options: NearestOptions
) -> list["NearestQuery"]:
    """Put each query, stored or not, into the form that the search takes."""
    metric = metric_named(options.metric)
    assert isinstance(metric, Metric)
    names = [query for query in queries if isinstance(query, str)]
    if len(names) == 1:  # the usual case, for which `find` has a statement ready
        ids = {names[0]: find(connection, names[0]).id}
    else:
        ids = find_all(connection, names)
    packs = _stored_packs(connection, metric, sorted(ids.values())) if ids else {}
    synonyms = load_synonyms(connection) if len(names) < len(queries) else {}
    ids_of_taxa = cache(partial(taxon_ids, connection))
    prepared = []
    for query in queries:
        if isinstance(query, str):
            id = ids[query]
            pack = packs.get(id)
            if pack is None:  # a system, or a network for which packing will raise the right error
                (body,) = bodies(connection, [id])
                pack = _packed(metric, body.open(), query, ids_of_taxa)
        else:
            id = 0  # which no record has
            subject = under_accepted_names(connection, query, synonyms, "the query")
            pack = _packed(metric, subject, "the query", ids_of_taxa)
        prepared.append(_nearest_query(pack, id, options))
    return prepared


def _stored_packs(connection: Connection, metric: Metric, ids: list[int]) -> dict[int, Pack]:
    """Give a pack of one member for each of the records that is a network that the metric takes."""
    forms = load_forms(connection, metric, form_rows(connection, ids))
    warn_of_roots(metric, len(forms.unrooted) > 0)
    return {id: forms.pack.only(member) for member, id in enumerate(forms.ids.tolist())}


def _nearest_query(pack: Pack, record_id: int, options: NearestOptions) -> "NearestQuery":
    from ...search.nearest import NearestQuery

    options, min_shared = with_defaults(options, len(pack.taxa))
    if options.within:  # which is compared with 64-bit counts
        options = replace(options, within=min(math.floor(options.within), 2**63 - 1))
    return NearestQuery(pack, options, min_shared, record_id)


def _packed(
    metric: Metric,
    subject: Network | System,
    name: str,
    ids_of_taxa: Callable[[tuple[str, ...]], dict[str, int]],
) -> Pack:
    metric.check(subject, name)
    warn_of_weights(subject)
    warn_of_roots(metric, isinstance(subject, Network) and subject.unrooted)
    if isinstance(subject, System) and len(subject) > _ARA_FROM:
        from ...phylo.ara.algorithm import run_stages

        # Its network, if it has one, has n blocks where the system has n².
        subject = run_stages(listed(subject), explain=False).network or subject
    try:
        blocks = metric.blocks(subject)
    except LimitError as error:
        raise error.within(name) from None
    return metric.prepared(pack_blocks([blocks], ids_of_taxa(blocks.keys)))


def neighbours(
    connection: Connection,
    metric: Metric | LengthMetric,
    searches: Sequence[tuple[str, "NearestQuery | LengthQuery", "Answer"]],
) -> list[Neighbour]:
    """Name the hits of searches, each of which is a query's name, the query and its answer."""
    with notices.collecting() as warnings:
        for _, question, answer in searches:
            _warn_of_answer(metric, question, answer)
    for warning in notices.grouped(warnings):
        notices.warn(warning)
    names = names_of(connection, {hit.id for _, _, answer in searches for hit in answer.hits})
    return [
        Neighbour(
            query_name,
            names[hit.id],
            hit.distance,
            _normalized(metric, hit),
            hit.common_taxa,
            hit.leaves,
            question.leaves,
        )
        for query_name, question, answer in searches
        for hit in answer.hits
        if hit.id in names  # a job's hit may have been purged since the search
    ]


def _normalized(metric: Metric | LengthMetric, hit: "Hit") -> float | None:
    if not hit.size:
        return None
    if isinstance(metric, LengthMetric):
        return float(normalized_lengths(np.array(hit.distance), np.array(hit.size)))
    return float(hit.distance / hit.size)


def _warn_of_answer(
    metric: Metric | LengthMetric, question: "NearestQuery | LengthQuery", answer: "Answer"
) -> None:
    leaves = question.leaves
    if answer.too_few_shared:
        notices.warn(
            f"left out {answer.too_few_shared:,} of the stored networks, for having fewer than "
            f"{question.min_shared:,} of the query's taxa; see --min-shared"
        )
    taxa_differ = any(hit.common_taxa < max(hit.leaves, leaves) for hit in answer.hits)
    warn_of_taxa(metric, taxa_differ and not question.common_only)


def all_pairs(
    connection: Connection,
    rows: Filter,
    columns: Filter | None,
    options: MatrixOptions,
    lengths: "LengthCache | None" = None,
) -> tuple[list[str], list[str], "AllPairs | AllLengthPairs"]:
    """Give the names of a matrix's rows and columns, and the work of comparing them.

    `lengths` may already hold the trees, if the metric uses their lengths.
    """
    from ...search.matrix import AllPairs

    metric = metric_named(options.metric)
    if isinstance(metric, LengthMetric):
        from .length_searches import all_length_pairs

        return all_length_pairs(connection, rows, columns, metric, options, lengths)
    shared_only = is_shared(options.taxa)
    row_names, row_pack = _load_side(connection, rows, metric)
    if columns is None:
        column_names, column_pack = row_names, row_pack
    else:
        column_names, column_pack = _load_side(connection, columns, metric)
    # A pack numbers its taxon sets from 0, so any other number means that it has several.
    taxa_differ = (
        row_pack.taxon_set.any()
        or column_pack.taxon_set.any()
        or set(row_pack.taxa) != set(column_pack.taxa)
    )
    warn_of_taxa(metric, taxa_differ and not shared_only)
    pairs = AllPairs(metric, row_pack, column_pack, shared_only, options.normalized)
    return row_names, column_names, pairs


def _load_side(connection: Connection, filter: Filter, metric: Metric) -> tuple[list[str], Pack]:
    from ..indexes.views import searchable

    selection = resolve(connection, filter)
    networks, names = matrix_side(connection, selection)
    ids, pack, warnings = searchable(connection, selection, metric, networks)
    warnings.warn(connection, metric)
    if not len(ids):
        raise NotFoundError("no stored network matches, so there is nothing to compare")
    return [names[id] for id in ids.tolist()], pack

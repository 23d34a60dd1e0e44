"""Turning a search of the store into arrays, and the answer back into names."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection

from ... import notices
from ...errors import LimitError, NotFoundError
from ...options.comparing import MatrixOptions, NearestOptions
from ...phylo.metrics.comparing import warn_of_roots, warn_of_taxa, warn_of_weights
from ...phylo.metrics.distance import is_listed, listed
from ...phylo.metrics.metric import Metric
from ...phylo.metrics.registry import metric_named
from ...phylo.model.network import Network
from ...phylo.systems.pack import Pack, pack_blocks
from ...phylo.systems.system import System
from ...phylo.taxa import is_shared
from ...results.computed import Neighbour
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve
from ..records.access import bodies, extent, find, find_all, names_of
from ..records.forms import FORM_COLUMNS, form_rows, load_forms
from ..records.interning import load_synonyms, taxon_ids
from ..records.visitors import under_accepted_names

if TYPE_CHECKING:
    from ...search.matrix import AllPairs
    from ...search.nearest import Answer, NearestQuery

_ARA_FROM = 2_000  # items; below this a system's own blocks are few enough


def most_blocks(connection: Connection, subject: str | Network | System) -> tuple[int, int]:
    """At most how many blocks it has, and its roots: 0 if they come from a list of triplets."""
    if isinstance(subject, str):
        leaves, items, roots = extent(connection, subject)
    elif isinstance(subject, System):
        leaves, items, roots = len(subject.taxa), len(subject), 0
    else:
        leaves, items = len(subject.taxa), len(subject.taxa) ** 2
        roots = 0 if is_listed(subject) else len(subject.roots)
    return leaves if roots else min(leaves**2, items), roots


def questions(
    connection: Connection, queries: Sequence[str | Network | System], options: NearestOptions
) -> list["NearestQuery"]:
    metric, names = metric_named(options.metric), [own for own in queries if isinstance(own, str)]
    ids = (
        find_all(connection, names)
        if len(names) != 1
        else {names[0]: find(connection, names[0]).id}
    )
    packs: dict[int, Pack] = {}
    if ids:
        forms = load_forms(connection, metric, form_rows(connection, sorted(ids.values())))
        warn_of_roots(metric, len(forms.unrooted) > 0)
        packs = {id: forms.pack.only(at) for at, id in enumerate(forms.ids.tolist())}
    known, found = cache(partial(taxon_ids, connection)), []
    synonyms = load_synonyms(connection) if len(names) < len(queries) else {}
    for query in queries:
        if not isinstance(query, str):
            subject = under_accepted_names(connection, query, synonyms, "the query")
            pack = _packed(metric, subject, "the query", known)
        elif ids[query] in packs:
            pack = packs[ids[query]]
        else:  # a system, or a network that opening will show a reason against
            pack = _packed(metric, next(bodies(connection, [ids[query]])).open(), query, known)
        found.append(_question(pack, ids[query] if isinstance(query, str) else 0, options))
    return found


def _question(pack: Pack, own_id: int, options: NearestOptions) -> "NearestQuery":
    from ...search.nearest import NearestQuery

    min_shared = options.min_shared
    if min_shared is None:
        min_shared = math.ceil(len(pack.taxa) / 2) if is_shared(options.taxa) else 2
    if options.k is None and not options.has_radius:
        options = replace(options, k=10)
    # Both bounds are compared with 64-bit counts.
    if options.within:
        options = replace(options, within=min(options.within, 2**63 - 1))
    return NearestQuery(pack, options, min(min_shared, 2**62), own_id)


def _packed(
    metric: Metric,
    subject: Network | System,
    name: str,
    ids: Callable[[tuple[str, ...]], dict[str, int]],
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
    return metric.prepared(pack_blocks([blocks], ids(blocks.keys)))


def neighbours(
    connection: Connection, metric: Metric, searches: Sequence[tuple[str, "NearestQuery", "Answer"]]
) -> list[Neighbour]:
    """For each query's name, question and answer."""
    with notices.collecting() as warnings:
        for _, asked, answer in searches:
            if answer.too_few_shared:
                notices.warn(
                    f"left out {answer.too_few_shared:,} with fewer than {asked.min_shared:,} of "
                    "the query's taxa; see --min-shared"
                )
            leaves = len(asked.query.taxa)
            differ = any(hit.common_taxa < max(hit.leaves, leaves) for hit in answer.hits)
            warn_of_taxa(metric, differ and not asked.common_only)
    for warning in notices.grouped(warnings):
        notices.warn(warning)
    names = names_of(connection, {hit.id for *_, answer in searches for hit in answer.hits})
    return [
        Neighbour(
            query,
            names[hit.id],
            hit.distance,
            hit.distance / hit.size if hit.size else None,
            hit.common_taxa,
            hit.leaves,
            len(asked.query.taxa),
        )
        for query, asked, answer in searches
        for hit in answer.hits
        if hit.id in names
    ]


def all_pairs(
    connection: Connection,
    rows: Filter,
    columns: Filter | None,
    options: MatrixOptions,
) -> tuple[list[str], list[str], "AllPairs"]:
    """The names of the rows and the columns, and the work of comparing them."""
    from ...search.matrix import AllPairs

    metric = metric_named(options.metric)
    shared_only = is_shared(options.taxa)
    down = _side(connection, rows, metric)
    across = down if columns is None else _side(connection, columns, metric)
    one, other = down[1], across[1]
    differ = one.taxon_set.any() or other.taxon_set.any() or {*one.taxa} != {*other.taxa}
    warn_of_taxa(metric, differ and not shared_only)
    return down[0], across[0], AllPairs(metric, one, other, shared_only, options.normalized)


def _side(connection: Connection, filter: Filter, metric: Metric) -> tuple[list[str], Pack]:
    from ..indexes.views import searchable

    selection, record = resolve(connection, filter), schema.record.c
    rows: Any = connection.execute(selection.query(*FORM_COLUMNS, record.name)).all()
    networks = [row for row in rows if row[4] is not None]
    if systems := len(rows) - len(networks):
        notices.warn(f"a matrix compares networks, so the systems ({systems:,}) were left out")
    ids, pack, remarks = searchable(connection, selection, metric, networks)
    remarks.warn(connection, metric)
    if not len(ids):
        raise NotFoundError("no stored network matches, so there is nothing to compare")
    names = {row[0]: row[-1] for row in networks}
    return [names[id] for id in ids.tolist()], pack

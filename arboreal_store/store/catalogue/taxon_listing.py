"""The list of a store's taxa."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection, func, select

from ...phylo.taxa import taxon_key
from ...results.catalogue import Taxon
from .. import schema
from ..database.bulk import matching
from ..records.interning import load_synonyms
from ..records.taxon_sets import records_per_label
from ..records.taxon_tags import all_tags
from .filter import Filter
from .filter_sql import resolve, selected_ids
from .tagged_taxa import passing

_taxon = schema.taxon.c
_record = schema.record.c


def list_taxa(connection: Connection, filter: Filter) -> list[Taxon]:
    """List the taxa of the chosen records. The filter's `taxon_tags` choose among those taxa."""
    of_records = replace(filter, taxon_tags=())
    ids = selected_ids(connection, resolve(connection, of_records))
    uses = _records_per_label(connection, ids)
    synonyms = _synonyms_per_label(connection)
    tags = all_tags(connection)
    labels = set(uses)
    if of_records == Filter():
        labels.update(synonyms, tags)
    for test in filter.taxon_tags:
        labels.intersection_update(passing(connection, test))
    return [
        Taxon(label, uses[label], sorted(synonyms.get(label, ())), tags.get(label, {}))
        for label in sorted(labels, key=taxon_key)
    ]


def _records_per_label(connection: Connection, ids: Sequence[int]) -> Counter[str]:
    set_counts = select(_record.taxon_set_id, func.count()).group_by(_record.taxon_set_id)
    records_per_set: Counter[int] = Counter()
    for set_id, count in matching(connection, set_counts, _record.id, ids):
        records_per_set[set_id] += count
    return records_per_label(connection, records_per_set)


def _synonyms_per_label(connection: Connection) -> dict[str, set[str]]:
    """Give the other names of each accepted label that has any."""
    accepted = load_synonyms(connection)
    other_names: dict[str, set[str]] = {}
    for key, label in matching(connection, select(_taxon.key, _taxon.label), _taxon.key, accepted):
        other_names.setdefault(accepted[key], set()).add(label)
    return other_names

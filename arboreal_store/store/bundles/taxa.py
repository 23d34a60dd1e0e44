"""What a store learns of its taxa from a bundle.

The restored version keeps its own synonyms and tags. The store as a whole takes them over only
where that overwrites nothing, and renames no tip of its other records.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, select

from ...phylo.taxa import spelled_set, taxon_key
from .. import schema
from ..catalogue.tagging_taxa import TaxonRow, apply_rows
from ..catalogue.taxa import set_accepted, update_records
from ..database.bulk import matching
from ..database.history import Change, counted
from ..records.access import LIVE
from ..records.derived import accepted_key
from ..records.interning import Interner, load_synonyms, taxon_ids
from ..records.taxon_sets import sets_with_any
from ..records.taxon_tags import tags_of
from ..versions.manifest import FrozenTaxon

_record = schema.record.c


def adopt_synonyms(change: Change, taxa: Sequence[FrozenTaxon]) -> list[str]:
    """Declare the synonyms that are free to be declared, and return a warning about the others."""
    connection = change.connection
    before = load_synonyms(connection)
    in_a_synonymy = {*before, *map(taxon_key, before.values())}
    declared = {}
    disputed = []
    for taxon in taxa:
        for synonym in taxon.synonyms:
            if accepted_key(synonym, before) == accepted_key(taxon.label, before):
                continue
            if taxon_key(synonym) in in_a_synonymy or _is_in_a_record(connection, synonym):
                disputed.append(synonym)
            else:
                declared[synonym] = taxon.label
    # Meeting the accepted names first gives them the bundle's spelling.
    labels = [*(taxon.label for taxon in taxa), *declared]
    id_of = dict(zip(labels, Interner(connection).taxa(labels), strict=True))
    for synonym, accepted in declared.items():
        set_accepted(change, id_of[synonym], id_of[accepted])
    if declared:
        change.did(f"declared {counted(len(declared), 'synonym')}")
        update_records(change, before)  # those in the trash
    if not disputed:
        return []
    return [
        f"this store already uses the names {spelled_set(disputed)}, so they are synonyms only "
        "within the restored version"
    ]


def _is_in_a_record(connection: Connection, label: str) -> bool:
    known = taxon_ids(connection, [taxon_key(label)])
    if not known:
        return False
    sets = sets_with_any(connection, known.values())
    query = select(_record.id).where(LIVE).limit(1)
    return next(matching(connection, query, _record.written_set_id, sets), None) is not None


def adopt_tags(change: Change, taxa: Sequence[FrozenTaxon]) -> list[str]:
    """Set the tags that the store's taxa lack, and return a warning about those that differ."""
    synonyms = load_synonyms(change.connection)
    present = tags_of(change.connection, [taxon.label for taxon in taxa])
    # Two taxa of the bundle may be one here, and then share their tags.
    tags_by_key = {accepted_key(label, synonyms): tags for label, tags in present.items()}
    rows: list[TaxonRow] = []
    disputed = []
    for taxon in taxa:
        tags = tags_by_key[accepted_key(taxon.label, synonyms)]
        if lacking := {key: value for key, value in taxon.tags.items() if key not in tags}:
            rows.append((None, taxon.label, lacking))
            tags.update(lacking)
        if any(tags[key] != value for key, value in taxon.tags.items()):
            disputed.append(taxon.label)
    apply_rows(change, rows)
    if not disputed:
        return []
    return [
        f"this store has other values for tags of {spelled_set(disputed)}, and keeps them; the "
        "bundle's values hold within the restored version"
    ]

"""The synonyms of taxa."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, select, update

from ... import notices
from ...errors import ConflictError, InputError, suggestion
from ...formats.tables.cells import heading
from ...formats.tables.sheets import read_sheet
from ...formats.text.decoding import Text
from ...phylo.taxa import check_name, spelled, spelled_set, taxon_key
from .. import schema
from ..database.bulk import matching
from ..database.history import Change
from ..records.access import derive_again
from ..records.derived import Synonyms
from ..records.interning import Interner, load_synonyms, taxon_ids
from ..records.taxon_sets import sets_with_any
from .filter_sql import TAXA_TO_SUGGEST_FROM

_taxon = schema.taxon.c
_record = schema.record.c
_MOST_LOOKED_UP = 100  # new accepted names; each takes a pass over all the labels
_SYNONYM_COLUMNS = ("synonym", "alias", "old", "oldname", "from")
_ACCEPTED_COLUMNS = ("accepted", "acceptedname", "valid", "validname", "new", "newname", "to")


def declare(change: Change, synonyms: Mapping[str, str]) -> None:
    labels = [check_name(label, "label") for pair in synonyms.items() for label in pair]
    _warn_of_unknown(change.connection, synonyms)
    id_of = dict(zip(labels, Interner(change.connection).taxa(labels), strict=True))
    points_to = accepted_ids(change.connection)
    for synonym, accepted in synonyms.items():
        synonym_id = id_of[synonym]
        accepted_id = id_of[accepted]
        if points_to.get(synonym_id) == accepted_id:
            continue
        if synonym_id == accepted_id and len(synonyms) > 1:  # a sheet may list accepted names too
            continue
        if synonym_id in points_to:
            raise ConflictError(
                f"{spelled(synonym)} already stands for another taxon; withdraw that first"
            )
        points_to[synonym_id] = accepted_id
        if stands_for_itself(synonym_id, points_to):
            raise ConflictError(f"{spelled(accepted)} already stands for {spelled(synonym)}")
        set_accepted(change, synonym_id, accepted_id)
        change.did(f"{spelled(synonym)} is a synonym of {spelled(accepted)}")


def stands_for_itself(id: int, points_to: Mapping[int, int]) -> bool:
    """Say whether the chain of accepted names from this taxon comes back to it."""
    reached = points_to.get(id)
    for _ in points_to:  # bounded, since the chain may run into a cycle of other taxa
        if reached is None or reached == id:
            break
        reached = points_to.get(reached)
    return reached == id


def set_accepted(change: Change, id: int, accepted_id: int | None) -> None:
    """Make a taxon a synonym of another, or with None a separate taxon."""
    this_taxon = _taxon.id == id
    before = change.connection.scalar(select(_taxon.accepted_id).where(this_taxon))
    change.altered("synonym", [id], before, accepted_id)
    statement = update(schema.taxon).where(this_taxon).values(accepted_id=accepted_id)
    change.connection.execute(statement)


def _warn_of_unknown(connection: Connection, synonyms: Mapping[str, str]) -> None:
    """Point out names that may be mistyped.

    A new accepted name is usual, so it is pointed out only if it is near a known one.
    """
    known = taxon_ids(connection, map(taxon_key, [*synonyms, *synonyms.values()]))
    new_synonyms = [label for label in synonyms if taxon_key(label) not in known]
    accepted = dict.fromkeys(synonyms.values())
    new_accepted = [label for label in accepted if taxon_key(label) not in known]
    if not new_synonyms and not new_accepted:
        return
    stored_labels = connection.scalars(select(_taxon.label).limit(TAXA_TO_SUGGEST_FROM))
    candidates = set(stored_labels) - synonyms.keys()
    if new_synonyms:
        first = new_synonyms[0]
        near = suggestion(first, candidates - {synonyms[first]})
        notices.warn(f"no record has {spelled_set(new_synonyms)} yet, though later ones may{near}")
    for label in new_accepted[:_MOST_LOOKED_UP]:
        if near := suggestion(label, candidates):
            notices.warn(f"the accepted name {label!r} is new to this store{near}")


def accepted_ids(connection: Connection) -> dict[int, int]:
    """Map the id of each synonym to that of the taxon for which it directly stands."""
    query = select(_taxon.id, _taxon.accepted_id).where(_taxon.accepted_id > 0)
    return {id: accepted_id for id, accepted_id in connection.execute(query)}


def update_records(change: Change, before: Synonyms) -> int:
    """Derive anew every record, in the trash too, that has a taxon whose accepted name changed."""
    connection = change.connection
    after = load_synonyms(connection)
    changed_keys = [key for key in {*before, *after} if before.get(key) != after.get(key)]
    sets = sets_with_any(connection, taxon_ids(connection, changed_keys).values())
    rows = matching(connection, select(_record.id), _record.written_set_id, sets)
    ids = sorted(id for (id,) in rows)
    if ids:
        derive_again(change, ids)
        change.did(f"{len(ids):,} records follow", ids)
    return len(ids)


def read_synonyms(text: Text) -> dict[str, str]:
    header, rows = read_sheet(text)
    synonym_column, accepted_column = _find_columns(header)
    synonyms: dict[str, str] = {}
    for line, cells in rows:
        padded = cells + [""] * len(header)
        synonym = padded[synonym_column]
        accepted = padded[accepted_column]
        if not synonym:
            continue
        if not accepted or synonyms.get(synonym, accepted) != accepted:
            raise InputError(f"{spelled(synonym)} needs exactly one accepted name", f"line {line}")
        synonyms[synonym] = accepted
    return synonyms


def _find_columns(header: Sequence[str]) -> tuple[int, int]:
    """Find the columns of the synonyms and of the accepted names."""
    headings = list(map(heading, header))

    def first_of(names: Sequence[str]) -> int | None:
        return next((headings.index(name) for name in names if name in headings), None)

    synonym = first_of(_SYNONYM_COLUMNS)
    accepted = first_of(_ACCEPTED_COLUMNS)
    if synonym is not None and accepted is not None:
        return synonym, accepted
    if len(header) == 2:  # then one known heading settles both columns
        if synonym is not None:
            return synonym, 1 - synonym
        if accepted is not None:
            return 1 - accepted, accepted
    raise InputError(
        f"the header must name the columns synonym and accepted, not {', '.join(header)}"
    )

"""The taxa of a store, and their synonyms."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from sqlalchemy import Connection, func, select, update

from ... import notices
from ...errors import ConflictError, InputError, not_found, suggestion
from ...formats.tables.cells import heading
from ...formats.tables.sheets import read_sheet
from ...formats.text.decoding import Text, opened
from ...formats.text.sources import Source
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...phylo.taxa import check_name, spelled, spelled_set, taxon_key
from ...results.catalogue import Taxon
from .. import schema
from ..database.bulk import matching
from ..database.history import Change, changing
from ..database.transactions import Database
from ..records.access import derive_again
from ..records.derived import Synonyms
from ..records.interning import Interner, load_synonyms, taxon_ids
from ..records.visitors import under_accepted_names
from .filter import Filter, Where, as_filter
from .filter_sql import resolve, selected_ids

_taxon, _record, _member = schema.taxon.c, schema.record.c, schema.taxon_set_member.c
_MOST_LOOKED_UP = 100  # each takes a pass over all the labels
_SYNONYM_COLUMNS = ("synonym", "alias", "old", "oldname", "from")
_ACCEPTED_COLUMNS = ("accepted", "acceptedname", "valid", "validname", "new", "newname", "to")


class Taxa:
    """`store.taxa`

    Records keep their labels as written. Digests, systems and search use the accepted names.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self, where: Where = None) -> list[Taxon]:
        """The taxa of the chosen records and, if none are chosen, every taxon with a synonym."""
        filter = as_filter(where)
        with self._database.read() as connection:
            ids = selected_ids(connection, resolve(connection, filter))
            query = select(_record.taxon_set_id, func.count()).group_by(_record.taxon_set_id)
            sets: Counter[int] = Counter()
            for id, count in matching(connection, query, _record.id, ids):
                sets[id] += count
            query = select(_member.taxon_set_id, _taxon.label).join_from(
                schema.taxon_set_member, schema.taxon
            )
            uses: Counter[str] = Counter()
            for id, label in matching(connection, query, _member.taxon_set_id, sets):
                uses[label] += sets[id]
            synonyms, others = load_synonyms(connection), dict[str, set[str]]()
            for key, label in matching(
                connection, select(_taxon.key, _taxon.label), _taxon.key, synonyms
            ):
                others.setdefault(synonyms[key], set()).add(label)
        labels = {*uses, *(others if filter == Filter() else ())}
        return [Taxon(x, uses[x], sorted(others.get(x, ()))) for x in sorted(labels, key=taxon_key)]

    def accepted(self, subject: Network | System) -> Network | System:
        """A network or system from elsewhere, under this store's accepted names."""
        with self._database.read() as connection:
            return under_accepted_names(connection, subject, load_synonyms(connection), "it")

    def add_synonyms(
        self,
        synonyms: Mapping[str, str] | Path,
        *,
        encoding: str | None = None,
        dry_run: bool = False,
    ) -> int:
        """Declare each key another name for its value, all or none. Returns the records changed.

        A path is a sheet with the columns `synonym` and `accepted`.
        """
        if not isinstance(synonyms, Mapping | Path | Source):
            raise TypeError(f"synonyms are a mapping or a Path, and not {type(synonyms).__name__}")
        if not isinstance(synonyms, Mapping):
            with opened(synonyms, encoding) as text:
                synonyms = _read_synonyms(text)
        with changing(self._database, "synonym", create=True, dry_run=dry_run) as change:
            before = load_synonyms(change.connection)
            labels = [check_name(x, "label") for pair in synonyms.items() for x in pair]
            _warn_of_unknown(change.connection, synonyms)
            ids = Interner(change.connection).taxa(labels)
            points_to = pointers(change.connection)
            for (synonym, accepted), own, other in zip(
                synonyms.items(), ids[::2], ids[1::2], strict=True
            ):
                if points_to.get(own) == other or (own == other and len(synonyms) > 1):
                    continue
                if own in points_to:
                    raise ConflictError(
                        f"{spelled(synonym)} already stands for another taxon; withdraw that first"
                    )
                points_to[own] = reached = other
                while reached != own and reached in points_to:
                    reached = points_to[reached]
                if reached == own:
                    raise ConflictError(
                        f"{spelled(accepted)} already stands for {spelled(synonym)}"
                    )
                point(change, own, other)
                change.did(f"{spelled(synonym)} is a synonym of {spelled(accepted)}")
            return follow(change, before)

    def withdraw(self, synonyms: str | Iterable[str], *, dry_run: bool = False) -> int:
        """Make each a taxon of its own again. Returns how many records changed."""
        with changing(self._database, "synonym", dry_run=dry_run) as change:
            before = load_synonyms(change.connection)
            for label in [synonyms] if isinstance(synonyms, str) else synonyms:
                if taxon_key(label) not in before:
                    raise not_found("synonym", label, before)
                (id,) = taxon_ids(change.connection, [taxon_key(label)]).values()
                point(change, id, None)
                change.did(f"{spelled(label)} is no longer a synonym")
            return follow(change, before)


def point(change: Change, id: int, accepted_id: int | None) -> None:
    own = _taxon.id == id
    before = change.connection.scalar(select(_taxon.accepted_id).where(own))
    change.altered("synonym", [id], before, accepted_id)
    change.connection.execute(update(schema.taxon).where(own).values(accepted_id=accepted_id))


def _warn_of_unknown(connection: Connection, synonyms: Mapping[str, str]) -> None:
    """A new accepted name is usual, so one is pointed out only if it is near a known one."""
    known = taxon_ids(connection, map(taxon_key, [*synonyms, *synonyms.values()]))
    unknown, accepted = (
        [label for label in dict.fromkeys(labels) if taxon_key(label) not in known]
        for labels in (synonyms, synonyms.values())
    )
    query = select(_taxon.label).limit(50_000)
    labels = set(connection.scalars(query) if unknown or accepted else ()) - synonyms.keys()
    if unknown:
        near = suggestion(unknown[0], labels - {synonyms[unknown[0]]})
        notices.warn(f"no record has {spelled_set(unknown)} yet, though later ones may{near}")
    for label in accepted[:_MOST_LOOKED_UP]:
        if near := suggestion(label, labels):
            notices.warn(f"the accepted name {label!r} is new to this store{near}")


def pointers(connection: Connection) -> dict[int, int]:
    query = select(_taxon.id, _taxon.accepted_id).where(_taxon.accepted_id > 0)
    return {own: other for own, other in connection.execute(query)}


def follow(change: Change, before: Synonyms) -> int:
    """Derive anew every record, in the trash too, that has a taxon whose accepted name changed."""
    after = load_synonyms(change.connection)
    changed = [key for key in {*before, *after} if before.get(key) != after.get(key)]
    query = select(_record.id).join(
        schema.taxon_set_member, _member.taxon_set_id == _record.written_set_id
    )
    rows = matching(change.connection, query.join(schema.taxon), _taxon.key, changed)
    if ids := sorted({id for (id,) in rows}):
        derive_again(change, ids)
        change.did(f"{len(ids):,} records follow", ids)
    return len(ids)


def _read_synonyms(text: Text) -> dict[str, str]:
    header, rows = read_sheet(text)
    headings = list(map(heading, header))
    own, other = (
        next((headings.index(name) for name in names if name in headings), None)
        for names in (_SYNONYM_COLUMNS, _ACCEPTED_COLUMNS)
    )
    if len(header) == 2 and (own is None) != (other is None):
        own, other = (own, 1 - own) if own is not None else (1 - (other or 0), other)
    if own is None or other is None:
        raise InputError(
            f"the header must name the columns synonym and accepted, not {', '.join(header)}"
        )
    synonyms: dict[str, str] = {}
    for line, cells in rows:
        synonym, accepted = ((cells + [""] * len(header))[at] for at in (own, other))
        if synonym and (not accepted or synonyms.setdefault(synonym, accepted) != accepted):
            raise InputError(f"{spelled(synonym)} needs exactly one accepted name", f"line {line}")
    return synonyms

"""A filter as SQL."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, and_, bindparam, exists, func, or_, select

from ... import notices
from ...errors import NotFoundError, not_found, suggestion
from ...phylo.systems.blocks import Blocks, holds
from ...phylo.systems.system import System
from ...phylo.taxa import check_text, taxon_key
from .. import schema
from ..database.bulk import batches
from ..database.engines import version_of
from ..records import packing
from ..records.access import LIVE, bodies, find_all, find_trashed
from ..records.blocks import unchecked_blocks
from ..records.derived import accepted_key
from ..records.forms import warn_of_left_out
from ..records.interning import load_synonyms, taxon_ids
from ..records.taxon_sets import has_taxon, sets_with_any
from .clades import SetTest, apply_tests, warn_of_clades
from .filter import SET_TESTS, Filter, contained, each
from .filter_values import COMPARISONS, bounds, tag_number, tag_test
from .tagged_taxa import named_by_tags, passing, spelled_out
from .text_search import records_with_words
from .version_rows import check_not_a_version, version_names

_record = schema.record.c
_topology = schema.topology.c
_history = schema.history.c
_member = schema.membership.c
_CLASSES = {
    "network": _record.kind == "network",
    "system": _record.kind == "system",
    "table": _record.pairs.is_not(None),
    "tree": _topology.hybrids == 0,
    "multi-rooted": _topology.roots > 1,
    "arboreal": _topology.arboreal,
    "cyclic": ~_topology.arboreal,
    "encoded": _topology.encoded,
    "stack-free": _topology.stack_free,
    "banyan": _topology.banyan,
    "unrooted": _record.unrooted,
}
_RECORDS_PER_PAGE = 1000
_CONDITIONS_PER_GROUP = 24
_LARGEST_INTEGER = 2**31 - 1
_TAGS_TO_SUGGEST_FROM = 10_000
TAXA_TO_SUGGEST_FROM = 50_000


@dataclass(frozen=True)
class Selection:
    """A filter whose names have been looked up, so that it means the same while it is kept."""

    filter: Filter
    sqlite: bool
    collections: tuple[int, ...]
    taxa: tuple[int, ...]  # that a record must have, with those of `contains`
    contains: tuple[tuple[tuple[str, int], ...], ...]  # the key and id of each leaf
    set_tests: tuple[SetTest, ...]
    trashed: bool = False
    ids: tuple[int, ...] | None = None  # of the records that are named, or have the words of `text`
    taxon_sets: tuple[int, ...] | None = None  # that pass `taxon_tags`

    @property
    def beyond_sql(self) -> bool:
        """Say whether some condition can be decided only by loading the records."""
        return bool(self.contains or self.set_tests)

    @property
    def order(self) -> ColumnElement[Any]:
        """Give the record's id from the table whose index has that order without a sort."""
        return _member.record_id if len(self.collections) == 1 else _record.id

    def query(self, *columns: Any) -> Select[Any]:
        """Select columns of record or topology, in order of ingest, by all that SQL can decide."""
        source: Any = schema.record
        where = [~LIVE if self.trashed else LIVE, *_shallow(and_, self._conditions())]
        if len(self.collections) == 1:
            source = schema.membership.join(schema.record)
            where.append(_member.collection_id == self.collections[0])
        elif self.collections:
            within = _member.record_id == _record.id, _member.collection_id.in_(self.collections)
            where.append(exists().where(*within))
        source = source.outerjoin(schema.topology)
        return select(*columns).select_from(source).where(*where).order_by(self.order)

    def _conditions(self) -> Iterator[Any]:
        filter = self.filter
        yield from (_CLASSES[name] for name in filter.classes)
        yield from map(self._tag_condition, filter.tags)
        for id in self.taxa:
            yield has_taxon(_record.taxon_set_id, id, sqlite=self.sqlite)
        if filter.leaves is not None:
            yield _any_of(_within(_record.leaves, size) for size in each(filter.leaves))
        if filter.roots is not None:
            yield _any_of(_within(_topology.roots, size) for size in each(filter.roots))
        if filter.dataset is not None:
            yield _record.dataset_id.in_(each(filter.dataset))
        if self.ids is not None:
            yield _among(_record.id, self.ids)
        if self.taxon_sets is not None:
            yield _among(_record.taxon_set_id, self.taxon_sets)
        if filter.name is not None:
            yield _any_of(_matches(_record.name, name, self.sqlite) for name in each(filter.name))
        if of_change := list(self._change_conditions()):
            yield _record.created_in.in_(select(_history.id).where(*of_change))

    def _change_conditions(self) -> Iterator[Any]:
        """Yield the conditions on the change that stored a record."""
        filter = self.filter
        made_at = _history.made_at if self.sqlite else _history.made_at.collate("C")
        if filter.added_after:
            yield made_at >= filter.added_after
        if filter.added_before:
            yield made_at < filter.added_before
        if users := each(filter.added_by):
            yield _any_of(_matches(_history.made_by, user, self.sqlite) for user in users)

    def _tag_condition(self, test: str) -> Any:
        key, sign, value = tag_test(test)
        tag = schema.record_tag.c
        has_tag = exists().where(tag.record_id == _record.id, tag.key == key)
        if sign is None:
            return has_tag
        compare = COMPARISONS[sign]
        number = tag_number(value)
        if number is None:
            text = tag.value if self.sqlite else tag.value.collate("C")  # the same order in both
            return has_tag.where(compare(text, value))
        if sign == "!=":  # a value that is not a number also differs from this one
            return has_tag.where(tag.number.is_distinct_from(number))
        return has_tag.where(compare(tag.number, number))


def _among(column: Any, ids: tuple[int, ...]) -> Any:
    """The ids are written into the SQL, since there may be too many for parameters."""
    return column.in_(bindparam(None, ids, expanding=True, literal_execute=True))


def _matches(column: Any, pattern: str, sqlite: bool) -> Any:
    if sqlite:  # SQLite's LIKE ignores case
        return column.op("GLOB", is_comparison=True)(pattern.replace("[", "[[]"))
    escaped = re.sub(r"[%_\\]", r"\\\g<0>", pattern)
    like = escaped.replace("*", "%").replace("?", "_")
    return column.like(like, escape="\\")


def _any_of(conditions: Iterable[Any]) -> Any:
    return or_(*_shallow(or_, conditions))


def _shallow(join: Callable[..., Any], conditions: Iterable[Any]) -> list[Any]:
    """Join many conditions in groups, since SQLite refuses a chain of a thousand.

    `IS TRUE` keeps a group together. Without it, SQLAlchemy would flatten the groups again, and
    PostgreSQL would plan a join for every `EXISTS`.
    """
    groups = list(conditions)
    while len(groups) > _CONDITIONS_PER_GROUP:
        groups = [
            join(*batch).self_group().is_(True) for batch in batches(groups, _CONDITIONS_PER_GROUP)
        ]
    return groups


def _within(column: Any, size: int | str) -> Any:
    low, high = bounds(size)
    return column.between(low or 0, _LARGEST_INTEGER if high is None else high)


def warn_of_unknown_tags(connection: Connection, keys: Iterable[str]) -> None:
    tag = schema.record_tag.c
    for key in dict.fromkeys(keys):
        if connection.scalar(select(tag.key).where(tag.key == key).limit(1)) is None:
            known = connection.scalars(select(tag.key).distinct().limit(_TAGS_TO_SUGGEST_FROM))
            notices.warn(f"no record has the tag {key!r}{suggestion(key, known)}")


def _warn_of_unknown_users(connection: Connection, patterns: Iterable[str], sqlite: bool) -> None:
    users = select(_history.made_by).distinct()
    for pattern in patterns:
        if not connection.scalar(users.where(_matches(_history.made_by, pattern, sqlite)).limit(1)):
            hint = suggestion(pattern, connection.scalars(users)) or "; `arboreal log` names them"
            notices.warn(f"nobody who changed this store is called {pattern!r}{hint}")


def collection_id(connection: Connection, name: str) -> int:
    collection = schema.collection.c
    query = select(collection.id).where(collection.name == check_text(name, "name"))
    if id := connection.scalar(query):
        return int(id)
    if version := version_of(connection):
        raise NotFoundError(f"only {version} is being read, so {name!r} cannot be chosen")
    check_not_a_version(connection, name)  # whatever can read a version never gets here
    names = connection.scalars(select(collection.name)).all()
    if "@" in name:
        raise not_found("version or collection", name, [*version_names(connection), *names])
    raise not_found("collection", name, names)


def resolve(connection: Connection, filter: Filter, *, trashed: bool = False) -> Selection:
    """Look up the taxa, collections and records that a filter names."""
    items = [contained(text) for text in filter.contains]
    labels = spelled_out(filter.taxa, named_by_tags(connection, filter.taxa))
    labels += [label for item in items for label in item]
    taxa = known_taxa(connection, labels) if labels else {}
    warn_of_unknown_tags(connection, (tag_test(test).key for test in filter.tags))
    sqlite = connection.dialect.name == "sqlite"
    _warn_of_unknown_users(connection, each(filter.added_by), sqlite)
    return Selection(
        filter=filter,
        sqlite=sqlite,
        collections=tuple(collection_id(connection, name) for name in each(filter.collection)),
        taxa=_distinct_ids(taxa.values()),
        contains=tuple(tuple(taxa[label] for label in item) for item in items),
        set_tests=tuple(_set_tests(connection, filter)),
        trashed=trashed,
        ids=_chosen_ids(connection, filter, trashed),
        taxon_sets=_sets_with_tags(connection, filter.taxon_tags),
    )


def _set_tests(connection: Connection, filter: Filter) -> Iterator[SetTest]:
    for field in SET_TESTS:
        for entries in getattr(filter, field):
            tagged = named_by_tags(connection, entries)
            labels = spelled_out(entries, tagged)
            yield SetTest(
                taxa=_distinct_ids(known_taxa(connection, labels).values()),
                is_split=field.endswith("split"),
                wanted=not field.startswith("not"),
                # A tag may also be on the taxa of other studies, which no tree here has.
                ignore_missing=filter.ignore_missing or bool(tagged),
            )


def _sets_with_tags(connection: Connection, tests: Sequence[str]) -> tuple[int, ...] | None:
    """Find the taxon sets that have, for each test, a taxon that passes it."""
    sets = []
    for test in tests:
        taxa = taxon_ids(connection, map(taxon_key, passing(connection, test)))
        sets.append(sets_with_any(connection, taxa.values()))
    return _in_all(sets)


def _chosen_ids(connection: Connection, filter: Filter, trashed: bool) -> tuple[int, ...] | None:
    choices = []
    if filter.records is not None:
        choices.append(_named_ids(connection, filter.records, trashed))
    if filter.text:
        choices.append(records_with_words(connection, filter.text))
    return _in_all(choices)


def _in_all(choices: list[set[int]]) -> tuple[int, ...] | None:
    return tuple(sorted(set.intersection(*choices))) if choices else None


def _distinct_ids(taxa: Iterable[tuple[str, int]]) -> tuple[int, ...]:
    return tuple(sorted({id for _, id in taxa}))


def _named_ids(connection: Connection, names: Sequence[str], trashed: bool) -> set[int]:
    records = find_trashed(connection, names) if trashed else find_all(connection, names).items()
    return {id for _, id in records}


def known_taxa(connection: Connection, labels: Sequence[str]) -> dict[str, tuple[str, int]]:
    """Give the key and the id of each label's accepted taxon, which must exist."""
    synonyms = load_synonyms(connection)
    keys = {label: accepted_key(label, synonyms) for label in labels}
    ids = taxon_ids(connection, set(keys.values()))
    for label, key in keys.items():
        if key not in ids:
            known = connection.scalars(select(schema.taxon.c.label).limit(TAXA_TO_SUGGEST_FROM))
            raise not_found("taxon", label, known)
    return {label: (key, ids[key]) for label, key in keys.items()}


def selected_ids(
    connection: Connection, selection: Selection, limit: int | None = None, offset: int = 0
) -> list[int]:
    """Give the ids of the records that meet every condition, in order of ingest."""
    query = selection.query(selection.order)
    if not selection.beyond_sql:
        return list(connection.scalars(query.limit(limit).offset(offset)))
    end = None if limit is None else offset + limit
    ids: list[int] = []
    left_out: dict[int, str] = {}
    any_unrooted = False
    last_seen = 0
    while end is None or len(ids) < end:
        next_page = query.where(selection.order > last_seen).limit(_RECORDS_PER_PAGE)
        page = list(connection.scalars(next_page))
        if not page:
            break
        last_seen = page[-1]
        if selection.contains:
            page = _containing(connection, selection, page)
        if selection.set_tests:
            verdicts = apply_tests(connection, selection.set_tests, page)
            page = verdicts.passed.tolist()
            any_unrooted |= len(verdicts.unrooted) > 0
            left_out |= verdicts.left_out
        ids += page
    warn_of_left_out(connection, left_out)
    warn_of_clades(any_unrooted)
    return ids[offset:end]


def _containing(connection: Connection, selection: Selection, page: list[int]) -> list[int]:
    """Keep the records that have every triplet and duet of `selection.contains`."""
    items = [[key for key, _ in item] for item in selection.contains]
    systems = selection.query(_record.id).where(_record.id.in_(page), _CLASSES["system"])
    system_ids = list(connection.scalars(systems))
    with packing.decoding("a stored system"):
        networks = unchecked_blocks(connection, page)
        passed = {id for id, blocks in networks.items() if _holds_all(blocks, items)}
    for id, body in zip(system_ids, bodies(connection, system_ids), strict=True):
        system = body.open()
        if isinstance(system, System) and all(keys in system for keys in items):
            passed.add(id)
    return [id for id in page if id in passed]


def _holds_all(blocks: Blocks, items: list[list[str]]) -> bool:
    return all(holds(blocks, [blocks.keys.index(key) for key in keys]) for keys in items)


def count(connection: Connection, selection: Selection) -> int:
    if selection.beyond_sql:
        return len(selected_ids(connection, selection))
    return int(connection.execute(selection.query(func.count()).order_by(None)).scalar_one())

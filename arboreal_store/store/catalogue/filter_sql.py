"""A filter as SQL."""

import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, and_, bindparam, exists, func, or_, select

from ... import notices
from ...errors import not_found, suggestion
from ...phylo.systems.blocks import Blocks, holds
from ...phylo.systems.system import System
from ...phylo.taxa import check_text, taxon_key
from .. import schema
from ..database.bulk import batches
from ..records import packing
from ..records.access import LIVE, bodies, find_all, find_trashed
from ..records.blocks import stored_blocks
from ..records.forms import warn_of_left_out
from ..records.interning import load_synonyms, taxon_ids
from .clades import SetTest, apply_tests, warn_of_clades
from .filter import SET_TESTS, Filter, bounds, contained, each, tag_number, tag_test

_record, _topology, _member = schema.record.c, schema.topology.c, schema.membership.c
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
_COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_PAGE = 1000
_GROUP = 24


@dataclass(frozen=True)
class Selection:
    """A filter whose names have been looked up, so that it means the same while it is kept."""

    filter: Filter
    sqlite: bool
    collections: tuple[int, ...]
    taxa: tuple[int, ...]  # those of `contains` too
    contains: tuple[tuple[tuple[str, int], ...], ...]  # the key and id of each leaf
    set_tests: tuple[SetTest, ...]
    trashed: bool = False
    ids: tuple[int, ...] | None = None  # of the named records

    @property
    def beyond_sql(self) -> bool:
        return bool(self.contains or self.set_tests)

    @property
    def order(self) -> ColumnElement[Any]:
        """The record's id, from the table whose index gives the order without a sort."""
        return _member.record_id if len(self.collections) == 1 else _record.id

    def query(self, *columns: Any) -> Select[Any]:
        """All that SQL can decide, in order of ingest. Columns may be of record or topology."""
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
        filter, member = self.filter, schema.taxon_set_member.c
        yield from (_CLASSES[name] for name in filter.classes)
        yield from map(self._tag, filter.tags)
        for id in self.taxa:
            yield exists().where(member.taxon_set_id == _record.taxon_set_id, member.taxon_id == id)
        for column, given in (_record.leaves, filter.leaves), (_topology.roots, filter.roots):
            if given is not None:
                yield _any_of(_within(column, *bounds(size)) for size in each(given))
        if filter.dataset is not None:
            yield _record.dataset_id.in_(each(filter.dataset))
        if self.ids is not None:  # written out, since there may be more than parameters can be
            yield _record.id.in_(bindparam(None, self.ids, expanding=True, literal_execute=True))
        if filter.name is not None:
            yield _any_of(map(self._name, each(filter.name)))

    def _name(self, pattern: str) -> Any:
        if self.sqlite:  # its LIKE ignores case
            return _record.name.op("GLOB", is_comparison=True)(pattern.replace("[", "[[]"))
        like = re.sub(r"[%_\\]", r"\\\g<0>", pattern).replace("*", "%").replace("?", "_")
        return _record.name.like(like, escape="\\")

    def _tag(self, test: str) -> Any:
        key, sign, value = tag_test(test)
        tag = schema.record_tag.c
        own = and_(tag.record_id == _record.id, tag.key == key)
        if sign is None:
            return exists().where(own)
        if (number := tag_number(value)) is None:
            text = tag.value if self.sqlite else tag.value.collate("C")
            return exists().where(own, _COMPARISONS[sign](text, value))
        compare = type(tag.number).is_distinct_from if sign == "!=" else _COMPARISONS[sign]
        return exists().where(own, compare(tag.number, number))


def _any_of(conditions: Iterable[Any]) -> Any:
    return or_(*_shallow(or_, conditions))


def _shallow(join: Callable[..., Any], conditions: Iterable[Any]) -> list[Any]:
    """Join many conditions in groups, since SQLite refuses a chain of a thousand.

    `IS TRUE` keeps a group together. Without it, SQLAlchemy would flatten the groups again, and
    PostgreSQL would plan a join for every `EXISTS`.
    """
    groups = list(conditions)
    while len(groups) > _GROUP:
        groups = [join(*batch).self_group().is_(True) for batch in batches(groups, _GROUP)]
    return groups


def _within(column: Any, low: int | None, high: int | None) -> Any:
    return column.between(low or 0, 2**31 - 1 if high is None else high)


def warn_of_unknown_tags(connection: Connection, keys: Iterable[str]) -> None:
    tag = schema.record_tag.c
    for key in dict.fromkeys(keys):
        if connection.scalar(select(tag.key).where(tag.key == key).limit(1)) is None:
            known = connection.scalars(select(tag.key).distinct().limit(10_000))
            notices.warn(f"no record has the tag {key!r}{suggestion(key, known)}")


def collection_id(connection: Connection, name: str) -> int:
    collection = schema.collection.c
    own = collection.name == check_text(name, "name")
    if id := connection.scalar(select(collection.id).where(own)):
        return int(id)
    raise not_found("collection", name, connection.scalars(select(collection.name)))


def resolve(connection: Connection, filter: Filter, *, trashed: bool = False) -> Selection:
    items = [contained(text) for text in filter.contains]
    labels = [*filter.taxa, *(label for item in items for label in item)]
    known = known_taxa(connection, labels) if labels else {}
    warn_of_unknown_tags(connection, (tag_test(test)[0] for test in filter.tags))
    return Selection(
        filter,
        connection.dialect.name == "sqlite",
        tuple(collection_id(connection, name) for name in each(filter.collection)),
        tuple(sorted({id for _, id in known.values()})),
        tuple(tuple(known[label] for label in item) for item in items),
        tuple(
            SetTest(
                tuple(sorted({id for _, id in known_taxa(connection, taxa).values()})),
                field.endswith("split"),
                not field.startswith("not"),
                filter.ignore_missing,
            )
            for field in SET_TESTS
            for taxa in getattr(filter, field)
        ),
        trashed,
        None if filter.records is None else _named_ids(connection, filter.records, trashed),
    )


def _named_ids(connection: Connection, names: Sequence[str], trashed: bool) -> tuple[int, ...]:
    found = find_trashed(connection, names) if trashed else find_all(connection, names).items()
    return tuple(sorted(id for _, id in found))


def known_taxa(connection: Connection, labels: Sequence[str]) -> dict[str, tuple[str, int]]:
    """The key and the id of each label's accepted taxon."""
    synonyms = load_synonyms(connection)
    keys = {label: taxon_key(synonyms.get(taxon_key(label), label)) for label in labels}
    ids = taxon_ids(connection, set(keys.values()))
    for label in (label for label, key in keys.items() if key not in ids):
        raise not_found(
            "taxon", label, connection.scalars(select(schema.taxon.c.label).limit(50_000))
        )
    return {label: (key, ids[key]) for label, key in keys.items()}


def selected_ids(
    connection: Connection, selection: Selection, limit: int | None = None, offset: int = 0
) -> list[int]:
    query = selection.query(selection.order)
    if not selection.beyond_sql:
        return list(connection.scalars(query.limit(limit).offset(offset)))
    found: list[int] = []
    left_out: dict[int, str] = {}
    after, end, unrooted = 0, None if limit is None else offset + limit, 0
    while (end is None or len(found) < end) and (
        page := list(connection.scalars(query.where(selection.order > after).limit(_PAGE)))
    ):
        after = page[-1]
        if selection.contains:
            page = _containing(connection, selection, page)
        if selection.set_tests:
            verdicts = apply_tests(connection, selection.set_tests, page)
            page, unrooted = verdicts.passed.tolist(), unrooted + len(verdicts.unrooted)
            left_out |= verdicts.left_out
        found += page
    warn_of_left_out(connection, left_out)
    warn_of_clades(unrooted > 0)
    return found[offset:end]


def _containing(connection: Connection, selection: Selection, page: list[int]) -> list[int]:
    systems = selection.query(_record.id).where(_record.id.in_(page), _CLASSES["system"])
    ids = list(connection.scalars(systems))
    with packing.decoding("a stored system"):
        blocks = stored_blocks(connection, page, checked=False)
        holding = {id for id, own in blocks.items() if _has(own, selection)}
    for id, body in zip(ids, bodies(connection, ids), strict=True):
        if isinstance(system := body.open(), System) and _has(system, selection):
            holding.add(id)
    return [id for id in page if id in holding]


def count(connection: Connection, selection: Selection) -> int:
    if selection.beyond_sql:
        return len(selected_ids(connection, selection))
    return int(connection.execute(selection.query(func.count()).order_by(None)).scalar_one())


def _has(subject: Blocks | System, selection: Selection) -> bool:
    items = [[key for key, _ in item] for item in selection.contains]
    if isinstance(subject, System):
        return all(keys in subject for keys in items)
    return all(holds(subject, [subject.keys.index(key) for key in keys]) for keys in items)

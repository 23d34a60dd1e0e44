"""The filter `--text`, which finds words in what people wrote about records.

The two databases fold the case of ASCII alike, and nothing else. So SQL decides for a text in
ASCII, and hands every other text to Python.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

from sqlalchemy import ColumnElement, Connection, LargeBinary, Table, cast, func, or_, select

from .. import schema
from ..database.bulk import batches, matching, owner_column

_record = schema.record.c
_member = schema.membership.c
_collection = schema.collection.c
_attachment = schema.attachment.c
_WORDS_PER_QUERY = 20


class _Place(NamedTuple):
    """A text, and the way from its owner to records."""

    text: ColumnElement[str]
    owner: ColumnElement[int]
    link: tuple[ColumnElement[int], ColumnElement[int]] | None = None  # an owner, and its record
    conditions: tuple[ColumnElement[bool], ...] = ()


def _tags(table: Table) -> tuple[ColumnElement[str], ColumnElement[int]]:
    return table.c.key + "=" + table.c.value, owner_column(table)


_MEMBERS = _member.collection_id, _member.record_id
_ON_A_RECORD = _attachment.removed_in.is_(None), _attachment.record_id.is_not(None)
_ON_A_COLLECTION = _attachment.removed_in.is_(None), _attachment.collection_id.is_not(None)
_PLACES = (
    _Place(_record.name, _record.id),
    _Place(*_tags(schema.record_tag)),
    _Place(schema.dataset.c.file, schema.dataset.c.id, (_record.dataset_id, _record.id)),
    _Place(_collection.name, _collection.id, _MEMBERS),
    _Place(_collection.description, _collection.id, _MEMBERS),
    _Place(*_tags(schema.collection_tag), _MEMBERS),
    _Place(_attachment.name, _attachment.record_id, None, _ON_A_RECORD),
    _Place(_attachment.name, _attachment.collection_id, _MEMBERS, _ON_A_COLLECTION),
)


def _folded(text: str) -> str:
    """Give one spelling to texts that differ only by case, or by how a letter is encoded."""
    return normalize("NFKC", normalize("NFKC", text).casefold())


def records_with_words(connection: Connection, texts: Sequence[str]) -> set[int]:
    """Find the records that have each word in some place, whether or not they are in the trash."""
    words = dict.fromkeys(word for text in texts for word in _folded(text).split())
    found: dict[str, set[int]] = {word: set() for word in words}
    for place in _PLACES:
        for some_words in batches(words, _WORDS_PER_QUERY):
            for word, owners in _owners(connection, place, some_words):
                found[word].update(_records_of(connection, place, owners))
    return set.intersection(*found.values())


def _owners(
    connection: Connection, place: _Place, words: list[str]
) -> Iterator[tuple[str, list[int]]]:
    """Yield each word with the owners of the texts that have it."""
    query = select(place.owner, place.text).where(_may_have_any(connection, place.text, words))
    rows = connection.execute(query.where(*place.conditions)).all()
    folded = {text: _folded(text) for text in {text for _, text in rows}}
    for word in words:
        yield word, [owner for owner, text in rows if word in folded[text]]


def _may_have_any(connection: Connection, text: Any, words: list[str]) -> ColumnElement[bool]:
    if connection.dialect.name == "sqlite":
        is_beyond_ascii = func.length(cast(text, LargeBinary)) > func.length(text)
        lowered = func.lower(text)
        find = func.instr
    else:
        is_beyond_ascii = func.octet_length(text) > func.length(text)
        lowered = func.lower(text.self_group().collate("C"))
        find = func.strpos
    return or_(is_beyond_ascii, *(find(lowered, word) > 0 for word in words if word.isascii()))


def _records_of(connection: Connection, place: _Place, owners: list[int]) -> list[int]:
    if place.link is None:
        return owners
    owner, record = place.link
    return [id for (id,) in matching(connection, select(record), owner, set(owners))]

"""Reading the tags of taxa.

A tag is stored with the name that was accepted when it was set, and never moves. A taxon has the
tags of its accepted name and, for the keys that this lacks, those of its synonyms. So declaring a
synonym loses no tag, and withdrawing it gives each name its own tags back.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from ...errors import NotFoundError, suggestion
from ...phylo.taxa import taxon_key
from .. import schema
from ..database.bulk import matching
from .derived import Synonyms, accepted_key
from .interning import load_synonyms

_taxon = schema.taxon.c
_tag = schema.taxon_tag.c
_KEYS_TO_SUGGEST_FROM = 1_000
_TAGS = select(_taxon.key, _taxon.label, _tag.key, _tag.value).join_from(
    schema.taxon_tag, schema.taxon
)

TagsByLabel = dict[str, dict[str, str]]


class StoredTag(NamedTuple):
    taxon_key: str
    label: str
    key: str
    value: str


def all_tags(connection: Connection) -> TagsByLabel:
    """Give the tags of every taxon that has any, under its accepted name."""
    return _under_accepted_names(connection.execute(_TAGS), load_synonyms(connection))


def tags_of(connection: Connection, labels: Sequence[str]) -> TagsByLabel:
    """Give the tags of each label's taxon. A label that the store does not know has none."""
    synonyms = load_synonyms(connection)
    key_of = {label: accepted_key(label, synonyms) for label in labels}
    names = with_synonyms(key_of.values(), synonyms)
    found = _under_accepted_names(matching(connection, _TAGS, _taxon.key, names), synonyms)
    by_key = {taxon_key(label): tags for label, tags in found.items()}
    return {label: dict(by_key.get(key, {})) for label, key in key_of.items()}


def values_of(connection: Connection, key: str) -> dict[str, str]:
    """Give the value of one tag for each taxon that has it. At least one must."""
    rows = connection.execute(_TAGS.where(_tag.key == key))
    found = _under_accepted_names(rows, load_synonyms(connection))
    if not found:
        keys = connection.scalars(select(_tag.key).distinct().limit(_KEYS_TO_SUGGEST_FROM))
        hint = suggestion(key, keys) or "; `arboreal taxa list` shows the tags of the taxa"
        raise NotFoundError(f"no taxon has the tag {key!r}{hint}")
    return {label: found[label][key] for label in sorted(found, key=taxon_key)}


def with_synonyms(accepted_keys: Iterable[str], synonyms: Synonyms) -> set[str]:
    """Give the keys of all names of these taxa."""
    keys = set(accepted_keys)
    return keys | {key for key, label in synonyms.items() if taxon_key(label) in keys}


def stored_tags(connection: Connection, keys: Iterable[str], synonyms: Synonyms) -> list[StoredTag]:
    """Give the tags that are stored with these names, in their order of precedence."""
    return _by_precedence(matching(connection, _TAGS, _taxon.key, keys), synonyms)


def _by_precedence(rows: Iterable[Sequence[str]], synonyms: Synonyms) -> list[StoredTag]:
    """Accepted names come first, and then synonyms in the order of their keys."""
    tags = map(StoredTag._make, rows)
    return sorted(tags, key=lambda tag: (tag.taxon_key in synonyms, tag))


def _under_accepted_names(rows: Iterable[Sequence[str]], synonyms: Synonyms) -> TagsByLabel:
    found: TagsByLabel = {}
    for tag in _by_precedence(rows, synonyms):
        accepted = synonyms.get(tag.taxon_key, tag.label)
        found.setdefault(accepted, {}).setdefault(tag.key, tag.value)
    return found

"""Choosing taxa by their tags: for `--taxon-tag`, and for ``@order=Primates`` in a list of taxa."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from ... import notices
from ...errors import NotFoundError, suggestion
from ...formats.options import Reading
from ...formats.text.words import names_a_tag
from ...phylo.taxa import taxon_key
from ..records.interning import load_synonyms, taxon_ids
from ..records.taxon_tags import values_of
from .filter_values import tag_test


def passing(connection: Connection, test: str) -> list[str]:
    """Give the accepted names of the taxa that pass a test. Warn if there are none."""
    try:
        return _passing(values_of(connection, tag_test(test).key), test)
    except NotFoundError as error:
        notices.warn(str(error))
        return []


def _passing(values: Mapping[str, str], text: str) -> list[str]:
    test = tag_test(text)
    labels = [label for label, value in values.items() if test.accepts(value)]
    if not labels:
        hint = suggestion(test.value, set(values.values())) if test.sign == "=" else ""
        raise NotFoundError(f"no taxon has the tag {text.strip()}{hint}")
    return labels


def named_by_tags(connection: Connection, entries: Iterable[str]) -> dict[str, list[str]]:
    """Give the accepted names for each entry of a list of taxa that stands for a tag.

    An entry stays a label if a taxon has that very name, or if no taxon has the tag's key.
    """
    named = {}
    for entry in filter(names_a_tag, entries):
        test = entry.removeprefix("@")
        is_label = bool(taxon_ids(connection, [taxon_key(entry)]))
        try:
            values = values_of(connection, tag_test(test).key)
        except NotFoundError as error:
            if not is_label:
                notices.warn(f"{entry!r} was taken as a label, since {error}")
            continue
        if is_label:
            notices.warn(f"{entry!r} was taken as the taxon of that name; the tag is '@ {test}'")
        else:
            named[entry] = _passing(values, test)
    return named


def spelled_out(entries: Iterable[str], tagged: dict[str, list[str]]) -> list[str]:
    return [label for entry in entries for label in tagged.get(entry, [entry])]


def spelled_among(connection: Connection, entries: Sequence[str], taxa: Iterable[str]) -> list[str]:
    """Replace each tag by those of its taxa that are among these. With none, it stays as it is."""
    keys = set(map(taxon_key, taxa))
    present = {
        entry: [label for label in labels if taxon_key(label) in keys] or [entry]
        for entry, labels in named_by_tags(connection, entries).items()
    }
    return spelled_out(entries, present)


def with_tagged_taxa(connection: Connection, reading: Reading) -> Reading:
    """Look up the tags that reading options name. A file may call a taxon by any of its names."""
    named = named_by_tags(connection, reading._open_tags)
    if not named:
        return reading
    other_names: dict[str, list[str]] = {}
    for synonym, accepted in sorted(load_synonyms(connection).items()):
        other_names.setdefault(accepted, []).append(synonym)
    tagged = {
        entry: [name for label in labels for name in (label, *other_names.get(label, ()))]
        for entry, labels in named.items()
    }
    return replace(reading, tagged={**(reading.tagged or {}), **tagged})

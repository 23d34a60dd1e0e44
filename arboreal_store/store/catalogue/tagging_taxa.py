"""Setting the tags of taxa. `records.taxon_tags` says how they follow synonyms."""

from collections.abc import Iterable, Mapping, Sequence

from sqlalchemy import Connection

from ... import notices
from ...errors import InputError
from ...phylo.taxa import spelled, spelled_set, taxon_key
from ...results.changes import SheetReport
from .. import schema
from ..database.history import Change
from ..records.derived import Synonyms, accepted_key
from ..records.interning import load_synonyms, taxon_ids
from ..records.taxon_tags import (
    StoredTag,
    TagsByLabel,
    stored_tags,
    tags_of,
    values_of,
    with_synonyms,
)
from .filter import Tags
from .filter_sql import known_taxa
from .tagged_taxa import named_by_tags, spelled_out
from .tags import checked, put_tags, steps_in_words

TaxonRow = tuple[int | None, str, Tags]
"""The line of a sheet, if there is one, a taxon's name, and its tags."""


def apply_rows(change: Change, rows: Sequence[TaxonRow], heading: str = "") -> SheetReport:
    """Tag the taxa that the rows name, and report the rows that name none.

    `heading` is that of a column which was only guessed to have the names.
    """
    connection = change.connection
    synonyms = load_synonyms(connection)
    if heading and taxon_ids(connection, [taxon_key(heading)]):
        raise InputError(
            f"the sheet's first row starts with the taxon {heading!r}, so it seems to have no "
            "header; add a row that names the tags, or confirm this one with --key"
        )
    keys = [_key_of_row(line, name, synonyms) for line, name, _ in rows]
    known = taxon_ids(connection, set(keys))
    wanted: dict[str, dict[str, str | None]] = {}
    unmatched = []
    for (line, name, tags), taxon in zip(rows, keys, strict=True):
        if taxon not in known:
            unmatched.append(f"line {line}: {name}" if line else name)
            continue
        for key, value in checked(tags).items():
            if wanted.setdefault(taxon, {}).setdefault(key, value) != value:
                cause = f"{spelled(name)} has two values for {key}, under two of its names"
                raise InputError(cause, f"line {line}" if line else "")
    _set_tags(change, wanted)
    return SheetReport(len(rows) - len(unmatched), unmatched)


def _key_of_row(line: int | None, name: str, synonyms: Synonyms) -> str:
    try:
        return accepted_key(name, synonyms)
    except InputError as error:
        raise (error.within(f"line {line}") if line else error) from None


def take_off(change: Change, keys: Sequence[str], entries: Iterable[str] | None) -> int:
    """Take tags off the taxa of a list, or with None off all. Return how many lost one."""
    connection = change.connection
    removal = checked(dict.fromkeys(keys))
    labels = [label for key in keys for label in values_of(connection, key)]
    if entries is not None:
        listed = list(entries)
        labels = spelled_out(listed, named_by_tags(connection, listed))
    taxa = known_taxa(connection, labels).values()
    return _set_tags(change, {taxon: removal for taxon, _ in taxa})


def _set_tags(change: Change, wanted: Mapping[str, Tags]) -> int:
    """Give tags to known taxa by their accepted keys, and log that. Return how many changed."""
    synonyms = load_synonyms(change.connection)
    by_name = dict(wanted)
    for synonym, accepted in synonyms.items():
        # A tag that is taken off must leave the synonyms too, or their value would take its place.
        tags = wanted.get(taxon_key(accepted), {})
        by_name[synonym] = {key: None for key, value in tags.items() if value is None}
    ids = taxon_ids(change.connection, by_name)
    steps = put_tags(change, {ids[key]: tags for key, tags in by_name.items()}, schema.taxon_tag)
    changed_ids = {id for some_ids in steps.values() for id in some_ids}
    changed = {accepted_key(key, synonyms) for key, id in ids.items() if id in changed_ids}
    if changed:
        taxa = "1 taxon" if len(changed) == 1 else f"{len(changed):,} taxa"
        change.did(f"tagged {taxa}: {steps_in_words(steps)}")
    return len(changed)


def warn_of_tags_left(connection: Connection, before: TagsByLabel) -> None:
    """Name the former synonyms that have lost tags, which stay with the accepted name."""
    after = tags_of(connection, list(before))
    if bereft := [label for label in before if before[label].keys() - after[label].keys()]:
        notices.warn(
            f"tags stay with the accepted name, so {spelled_set(bereft)} lost some; "
            "`arboreal taxa tag` sets them again"
        )


def warn_of_hidden_values(connection: Connection, labels: Iterable[str]) -> None:
    """Say where the names of one of these taxa disagree on a tag."""
    synonyms = load_synonyms(connection)
    names = with_synonyms((accepted_key(label, synonyms) for label in labels), synonyms)
    winners: dict[tuple[str, str], StoredTag] = {}
    clashes = []
    for tag in stored_tags(connection, names, synonyms):
        winner = winners.setdefault((accepted_key(tag.label, synonyms), tag.key), tag)
        if winner.value != tag.value:
            clashes.append((winner, tag))
    if clashes:
        winner, hidden = clashes[0]
        others = f"; {len(clashes) - 1:,} more tags differ" if len(clashes) > 1 else ""
        notices.warn(
            f"{spelled(hidden.label)} has the tag {hidden.key}={hidden.value}, but "
            f"{winner.key}={winner.value} of {spelled(winner.label)} counts while the two are one "
            f"taxon{others}"
        )

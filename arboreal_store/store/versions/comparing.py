"""What differs between two states of a collection."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from sqlalchemy import Connection, select

from ...errors import NotFoundError, UsageError
from ...phylo.taxa import natural_order, taxon_key
from ...results.catalogue import Difference
from .. import schema
from ..catalogue.filter_sql import collection_id
from ..catalogue.version_rows import lookup_version
from .freezing import present_manifest
from .manifest import FrozenFile, Manifest, Member, file_checksums
from .stored import Pin, StoredVersion

_Kind = Literal["record", "taxon", "collection"]


class _State(NamedTuple):
    manifest: Manifest
    ids: list[int]  # of its members


def compare(connection: Connection, first: str, second: str | None) -> list[Difference]:
    """Each name is a version or a collection. The second defaults to the first one's collection."""
    second = _collection_today(connection, first) if second is None else second
    states = {}
    known: dict[Pin, str] = {}  # so that only new contents are read
    for name in first, second:
        if row := lookup_version(connection, name):
            version = StoredVersion.of(connection, row)
            contents = (member.content for member in version.manifest.members)
            known.update(zip(version.pins, contents, strict=True))
            states[name] = _State(version.manifest, [id for id, _ in version.pins])
    for name in first, second:
        if name not in states:
            states[name] = _State(*present_manifest(connection, name, known))
    before, after = states[first], states[second]
    return [
        *_of_records(before, after, second),
        *_of_taxa(before.manifest, after.manifest),
        *_of_collection(before.manifest, after.manifest, second),
    ]


def _collection_today(connection: Connection, version: str) -> str:
    """Name the collection that was frozen. It may have been renamed, or deleted and made anew."""
    row = lookup_version(connection, version)
    if row is None:
        collection_id(connection, version)  # a mistyped name gets its own error
        raise UsageError(f"{version} is a collection; name a version, or two things to compare")
    collection = schema.collection.c
    for is_it in collection.id == row.collection_id, collection.name == version.rpartition("@")[0]:
        if name := connection.scalar(select(collection.name).where(is_it)):
            return str(name)
    raise NotFoundError(f"the collection of {version} has been deleted; name one to compare it to")


def _of_records(before: _State, after: _State, collection: str) -> Iterator[Difference]:
    old_members, new_members = before.manifest.members, after.manifest.members
    earlier = _earlier_places(before, after)
    for place, new in enumerate(new_members):
        if place in earlier:
            yield from _of_record(old_members[earlier[place]], new)
        else:
            yield Difference("added", "record", new.name)
    staying = [earlier[place] for place in sorted(earlier)]
    for place in sorted(set(range(len(old_members))).difference(staying)):
        yield Difference("removed", "record", old_members[place].name)
    if staying != sorted(staying):
        yield Difference("reordered", "collection", collection)


def _earlier_places(before: _State, after: _State) -> dict[int, int]:
    """Pair the members by place: first those that are one record, then those with one name."""
    place_of_id = {id: place for place, id in enumerate(before.ids)}
    earlier = {place: place_of_id[id] for place, id in enumerate(after.ids) if id in place_of_id}
    paired = set(earlier.values())
    place_of_name = {
        member.name: place
        for place, member in enumerate(before.manifest.members)
        if place not in paired
    }
    for place, member in enumerate(after.manifest.members):
        if place not in earlier and member.name in place_of_name:
            earlier[place] = place_of_name[member.name]
    return earlier


def _of_record(old: Member, new: Member) -> Iterator[Difference]:
    if old.name != new.name:
        yield Difference("renamed", "record", new.name, None, old.name, new.name)
    if old.content != new.content:
        yield Difference("replaced", "record", new.name, None, old.content, new.content)
    yield from _of_tags("record", new.name, old.tags, new.tags)
    yield from _of_files("record", new.name, old.files, new.files)


def _of_taxa(before: Manifest, after: Manifest) -> Iterator[Difference]:
    old_taxa = {taxon_key(taxon.label): taxon for taxon in before.taxa}
    for new in after.taxa:
        old = old_taxa.pop(taxon_key(new.label), None)
        if old is None:
            yield Difference("added", "taxon", new.label)
        else:
            yield from _of_tags("taxon", new.label, old.tags, new.tags)
        old_names = {taxon_key(name): name for name in (old.synonyms if old else ())}
        for name in new.synonyms:
            if old_names.pop(taxon_key(name), None) is None:
                yield Difference("synonym added", "taxon", new.label, after=name)
        for name in old_names.values():
            yield Difference("synonym removed", "taxon", new.label, before=name)
    for old in old_taxa.values():
        yield Difference("removed", "taxon", old.label)


def _of_collection(old: Manifest, new: Manifest, name: str) -> Iterator[Difference]:
    if old.description != new.description:
        yield Difference("redescribed", "collection", name, None, old.description, new.description)
    yield from _of_tags("collection", name, old.tags, new.tags)
    yield from _of_files("collection", name, old.files, new.files)


def _of_tags(
    kind: _Kind, name: str, old: Mapping[str, str], new: Mapping[str, str]
) -> Iterator[Difference]:
    for key in _differing(old, new):
        yield Difference("retagged", kind, name, key, old.get(key), new.get(key))


def _of_files(
    kind: _Kind, name: str, old_files: list[FrozenFile], new_files: list[FrozenFile]
) -> Iterator[Difference]:
    old, new = file_checksums(old_files), file_checksums(new_files)
    for file in _differing(old, new):
        if file in old and file in new:
            change = "reattached"
        else:
            change = "attached" if file in new else "detached"
        yield Difference(change, kind, name, file, old.get(file), new.get(file))


def _differing(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return sorted(
        (key for key in {**old, **new} if old.get(key) != new.get(key)), key=natural_order
    )

"""The files from which a store restores a version. docs/reference/formats.md describes them.

Bundles lie in archives for decades, so every later release must read this layout.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ... import limits
from ...errors import InputError, LimitError, UsageError
from ...formats import subjects
from ...formats.carried import RecordMetadata
from ...formats.json_records import load_document
from ...formats.text.attached import check_file_name
from ...phylo.graphs.graph import Graph
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...phylo.taxa import check_name, taxon_key
from ..catalogue.tags import checked
from ..versions.freezing import version_name
from ..versions.manifest import FrozenFile, Manifest, Member, content_checksum
from . import paths
from .unpacked import UnpackedBundle

_FORMAT = "arboreal-store-bundle"
_LAYOUT = 1
_LARGEST_NUMBER = 2**31 - 1  # of a revision or a position, as the databases hold them
_READERS = {
    "Network": subjects.network_from,
    "System": subjects.system_from,
    "DistanceTable": subjects.table_from,
}


@dataclass(frozen=True)
class Mark:
    format: str
    layout: int
    name: str
    checksum: str
    manifest: Manifest  # in the file, without its members


def mark_lines(name: str, checksum: str, manifest: Manifest) -> Iterator[bytes]:
    yield _line(Mark(_FORMAT, _LAYOUT, name, checksum, replace(manifest, members=[])), name)


def member_lines(members: Iterable[Member]) -> Iterator[bytes]:
    return (_line(member, member.name) for member in members)


def content_line(name: str, content: Graph | System) -> bytes:
    if isinstance(content, Graph):
        return _line({"$": "Network", "graph": content}, name)
    return _line(subjects.of_subject(content), name)


def _line(value: object, name: str) -> bytes:
    line = json.dumps(value, default=vars, separators=(",", ":")).encode() + b"\n"
    if len(line) > limits.RECORD_CHARACTERS:
        raise LimitError(
            f"{name} is too large for a bundle, where a record takes at most "
            f"{limits.RECORD_CHARACTERS >> 20} MiB; export it by itself, and attach that file"
        )
    return line


def read_mark(bundle: UnpackedBundle) -> Mark:
    """Read the whole manifest, which anyone may have written, and check it."""
    with _reading(bundle, paths.MARK):
        (line,) = _lines(bundle, paths.MARK)
        head = load_document(line)
        if head["format"] != _FORMAT:
            raise ValueError("it is another program's")
        is_later = head["layout"] != _LAYOUT
    if is_later:
        raise InputError("a later release wrote this bundle; upgrade arboreal-store", bundle.name)
    with _reading(bundle, paths.MARK):
        mark = TypeAdapter(Mark).validate_json(line, strict=True)
        _check_head(mark)
    members = mark.manifest.members
    adapter = TypeAdapter(Member)
    with _reading(bundle, paths.MEMBERS):
        for line in _lines(bundle, paths.MEMBERS):
            limits.check(len(members) + 1, limits.RECORDS, "records")
            load_document(line)  # which refuses a line that would take too much memory
            members.append(adapter.validate_json(line, strict=True))
        for member in members:
            _check_member(member, len(members))
    if mark.manifest.checksum() != mark.checksum:
        raise bundle.damage(f"what it says of {mark.name} does not have the version's checksum")
    return mark


def read_contents(bundle: UnpackedBundle, members: list[Member]) -> Iterator[Network | System]:
    with _reading(bundle, paths.CONTENTS):
        for member, line in zip(members, _lines(bundle, paths.CONTENTS), strict=True):
            sent = load_document(line)
            subject: Any = _READERS[sent["$"]](sent)
            written = subject._graph if isinstance(subject, Network) else subject
            if content_checksum(written) != member.content:
                raise ValueError(f"the record {member.name} does not have its checksum")
            yield subject


def _lines(bundle: UnpackedBundle, path: str) -> Iterator[str]:
    with bundle.file(path).path.open("rb") as file:
        while line := file.readline(limits.RECORD_CHARACTERS + 1):
            limits.check(len(line), limits.RECORD_CHARACTERS, "bytes in one line")
            yield line.decode()


@contextmanager
def _reading(bundle: UnpackedBundle, path: str) -> Iterator[None]:
    bundle.file(path)  # a missing file has its own message
    try:
        yield
    except LimitError as error:
        raise error.within(f"{bundle.name}/{path}") from None
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(map(str, fault["loc"]))
        raise bundle.damage(f"in {path}, {field} is wrong ({fault['msg']})") from None
    except (AttributeError, InputError, LookupError, TypeError, UsageError, ValueError) as error:
        raise bundle.damage(f"{path} cannot be read ({error})") from None


def _check_head(mark: Mark) -> None:
    manifest = mark.manifest
    collection, _, label = mark.name.rpartition("@")
    version_name(check_name(collection), label)
    _check_texts(manifest.description, manifest.made_at, manifest.made_by)
    _check_files(manifest.files)
    checked(manifest.tags)
    names = [name for taxon in manifest.taxa for name in (taxon.label, *taxon.synonyms)]
    if len({taxon_key(check_name(name, "label")) for name in names}) < len(names):
        raise ValueError("two taxa have one name")
    for taxon in manifest.taxa:
        checked(taxon.tags)


def _check_member(member: Member, count: int) -> None:
    check_name(member.name)
    checked(member.tags)
    _check_files(member.files)
    _check_texts(member.added_at, member.added_by)
    if not carried_steps(member):
        raise ValueError(f"{member.name} has no provenance")
    for step in member.provenance:
        if not (
            0 < step.revision <= _LARGEST_NUMBER and 0 <= (step.position or 0) <= _LARGEST_NUMBER
        ):
            raise ValueError(f"a number in the provenance of {member.name} is out of range")
    if not all(1 <= first <= last <= count for first, last in member.sources):
        raise ValueError(f"a source of {member.name} is not among the records")


def carried_steps(member: Member) -> list[dict[str, Any]]:
    """Give a member's provenance as a record carries it into another store."""
    return RecordMetadata.of({"provenance": list(map(vars, member.provenance))}).provenance


def _check_files(files: list[FrozenFile]) -> None:
    if len({check_file_name(file.name) for file in files}) < len(files):
        raise ValueError("two attached files have one name")


def _check_texts(*texts: str) -> None:
    if any("\0" in text for text in texts):
        raise ValueError("a text holds a NUL")

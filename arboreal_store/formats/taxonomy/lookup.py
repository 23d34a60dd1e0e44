"""Looking taxa up in a taxonomy of either kind."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath

from ...errors import InputError
from ...progress import Progress
from ..text.compression import uncompressed
from ..text.decoding import opened
from ..text.sources import Source, sources
from .gtdb import find_in_sheet
from .matches import Match, Matches, search_key
from .ncbi import Dump, find_in_dump, is_id

_DUMP_FILES = ("names.dmp", "nodes.dmp", "merged.dmp")


def look_up(
    path: str | os.PathLike[str] | Source,
    names: Mapping[str, Sequence[str]],
    taxids: Mapping[str, str],
    progress: Progress,
) -> dict[str, list[Match]]:
    """Give all entries that each taxon may be, by any of its `names`.

    In NCBI's dump, a taxon that has one of the `taxids` is looked up by that alone.
    """
    keys = {search_key(name) for some_names in names.values() for name in some_names}
    settled: dict[str, list[Match]] = {}
    by_name: Matches = {}
    with _files(path) as files:
        if dump := _dump_among(files):
            ids = {label: int(id) for label, id in taxids.items() if is_id(id)}
            by_name, by_id = find_in_dump(dump, keys, set(ids.values()), progress)
            settled = {label: [] for label in taxids}
            settled |= {label: [by_id[id]] for label, id in ids.items() if id in by_id}
        else:
            for file in files:
                with opened(file, None) as text:
                    text.progress = progress
                    for key, matches in find_in_sheet(text, keys).items():
                        by_name.setdefault(key, []).extend(matches)
    return {label: _distinct(by_name, some_names) for label, some_names in names.items()} | settled


def _distinct(by_name: Matches, names: Sequence[str]) -> list[Match]:
    distinct: dict[str, Match] = {}
    for name in names:
        for match in by_name.get(search_key(name), ()):
            distinct.setdefault(match.description, match)
    return list(distinct.values())


@contextmanager
def _files(path: str | os.PathLike[str] | Source) -> Iterator[list[Source]]:
    """List the files to read. An unpacked dump often lies beside its archive, which is not read."""
    if not isinstance(path, Source):
        given = Path(path)
        folder = given.parent if given.name in _DUMP_FILES and given.is_file() else given
        files = [folder / name for name in _DUMP_FILES if (folder / name).is_file()]
        if files:
            yield [Source(file, str(file), file.stem) for file in files]
            return
    with sources(path) as members:
        yield members


def _dump_among(files: Sequence[Source]) -> Dump | None:
    found: dict[str, Source] = {}
    for file in files:
        name = uncompressed(PurePath(file.name)).name
        if name in _DUMP_FILES and found.setdefault(name, file) is not file:
            raise InputError(f"there are two dumps here, with {found[name].name} and {file.name}")
    if not found:
        return None
    names, nodes, merged = map(found.get, _DUMP_FILES)
    if not names or not nodes:
        place = next(iter(found.values())).name
        raise InputError("NCBI's dump needs both names.dmp and nodes.dmp, in one folder", place)
    return Dump(names, nodes, merged)

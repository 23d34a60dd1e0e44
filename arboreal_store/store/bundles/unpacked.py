"""Finding a bundle among the files of an ingest, and checking its files.

By then an archive has been unpacked as any other is, within the same limits. So a bundle can also
come as a folder, or packed anew.
"""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...errors import InputError, UsageError
from ...formats.options import Reading
from ...formats.text.compression import reading_bytes
from ...formats.text.sources import Source
from ...progress import Progress
from . import paths

_CHECKSUM_LINE = re.compile(rb"([0-9a-f]{64})  ([!-~]+)\n")
_LONGEST_LINE = 1000


def is_bundle(sources: Sequence[Source]) -> bool:
    return bool(_roots(sources))


def check_options(
    collection: object, name: str | None, reading: Reading | None, tags: Mapping[str, object] | None
) -> None:
    """Refuse the options of an ingest that would make the version another one."""
    given = {"--collection": collection, "--name": name is not None, "--tag": tags}
    refused = [flag for flag, value in given.items() if value]
    if reading and (changed := reading.changed()):
        refused.append(f"options for reading ({', '.join(changed)})")
    if refused:
        raise UsageError(
            f"a bundle is restored exactly as it was frozen, so it takes no "
            f"{' or '.join(refused)}; to read its trees in another way, unpack it and ingest "
            "its trees.nex"
        )


def _roots(sources: Sequence[Source]) -> list[str]:
    """Find the folders that look like a bundle, even one that has lost a file."""
    return [
        name.removesuffix(sign)
        for name in map(_name_with_slashes, sources)
        for sign in (paths.MARK, paths.CONTENTS)
        if f"/{name}".endswith(f"/{sign}")
    ]


def _name_with_slashes(source: Source) -> str:
    return source.name.replace(os.sep, "/")


@dataclass
class UnpackedBundle:
    name: str  # for messages
    files: dict[str, Source]  # by their paths in the bundle

    @classmethod
    def among(cls, sources: Sequence[Source]) -> "UnpackedBundle":
        root = min(_roots(sources), key=len)  # an attachment may have the mark's name too
        bundle = cls(root.removesuffix("/") or ".", {})
        for source in sources:
            name = _name_with_slashes(source)
            if not name.startswith(root) or name.removeprefix(root) in bundle.files:
                raise InputError(
                    f"a bundle is ingested by itself, and {source.name} is not a part of this one",
                    bundle.name,
                )
            bundle.files[name.removeprefix(root)] = source
        return bundle

    def damage(self, what: str) -> InputError:
        return InputError(
            f"the bundle is damaged or was edited: {what}; nothing was stored, so fetch it again",
            self.name,
        )

    def file(self, path: str) -> Source:
        if path not in self.files:
            raise self.damage(f"it lacks {path}")
        return self.files[path]

    def check(self, progress: Progress) -> dict[str, Source]:
        """Give the files by their checksums. They must be exactly those that the bundle lists."""
        with reading_bytes():
            listed = dict(self._checksums())
            if strangers := self.files.keys() - listed.keys() - {paths.CHECKSUMS}:
                path = min(strangers)
                raise self.damage(f"it holds {path}, which {paths.CHECKSUMS} does not list")
            for done, (path, sha256) in enumerate(listed.items()):
                progress("checking the bundle", done / len(listed))
                with self.file(path).path.open("rb") as file:
                    if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
                        raise self.damage(f"{path} does not have its checksum")
        return {sha256: self.files[path] for path, sha256 in listed.items()}

    def _checksums(self) -> Iterator[tuple[str, str]]:
        with self.file(paths.CHECKSUMS).path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
                fields = _CHECKSUM_LINE.fullmatch(line)
                if not fields:
                    raise self.damage(f"line {number} of {paths.CHECKSUMS} is not a checksum")
                yield fields[2].decode(), fields[1].decode()

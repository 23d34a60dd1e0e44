"""Where a store's search indexes are kept, and for how long."""

import os
import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ..database.location import Location

VARIABLE = "ARBOREAL_INDEXES"
# These limits are for all stores together. The files that were used longest ago go first.
_MOST_FILES = 32
_MOST_BYTES = 8 << 30
_DRAFT_SECONDS = 3600  # the writer of an older draft must have died


class IndexFolder:
    """One store's files in the folder that all stores share."""

    def __init__(self, location: Location) -> None:
        self._prefix = _digest(str(location.path.resolve() if location.path else location))

    def path(self, key: str, suffix: str = ".index") -> Path | None:
        """The snapshots of frozen versions are kept here too, under a suffix of their own."""
        folder = _folder()
        if folder is None:
            return None
        return folder / f"{self._prefix}-{_digest(key)}{suffix}"

    def files(self) -> list[Path]:
        with suppress(OSError):
            if folder := _folder():
                return sorted(folder.glob(f"{self._prefix}-*.index"))
        return []

    def clear(self) -> None:
        for path in self.files():
            with suppress(OSError):
                path.unlink()


def make_room(path: Path) -> None:
    """Prepare the folder for a new file, and delete old ones of its kind beyond the limits."""
    folder = path.parent
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # private, since indexes hold topologies
    for draft in folder.glob("*-*.*.draft"):
        if time.time() - draft.stat().st_mtime > _DRAFT_SECONDS:
            draft.unlink(missing_ok=True)
    alike = folder.glob(f"*-*{path.suffix}")
    status = {other: other.stat() for other in alike if other != path}
    newest_first = sorted(status, key=lambda other: -status[other].st_mtime)
    total_bytes = 0
    for count, other in enumerate(newest_first, start=2):  # the new file is the first
        total_bytes += status[other].st_size
        if count > _MOST_FILES or total_bytes > _MOST_BYTES:
            other.unlink(missing_ok=True)


def _folder() -> Path | None:
    """Give the folder for indexes, or None if none are to be kept on disk."""
    setting = os.environ.get(VARIABLE)
    if setting is not None:
        return Path(setting) if setting else None
    if not hasattr(os, "pread"):  # which checksums need, and Windows lacks
        return None
    try:
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    except RuntimeError:  # a container's user may have no home
        return None
    return Path(cache, "arboreal", "indexes")


def _digest(text: str) -> str:
    return sha256(text.encode(errors="replace")).hexdigest()[:24]

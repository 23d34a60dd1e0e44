"""Where a store's search indexes are kept, and for how long."""

import os
import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ..database.location import Location

VARIABLE = "ARBOREAL_INDEXES"
_MOST_FILES, _MOST_BYTES = 32, 8 << 30  # of all stores; those used longest ago go first
_DRAFT_SECONDS = 3600  # after which its writer must have died


class IndexFolder:
    def __init__(self, location: Location) -> None:
        self._store = _digest(str(location.path.resolve() if location.path else location))

    def path(self, key: str) -> Path | None:
        folder = _folder()
        return folder and folder / f"{self._store}-{_digest(key)}.index"

    def files(self) -> list[Path]:
        with suppress(OSError):
            return sorted(folder.glob(f"{self._store}-*.index")) if (folder := _folder()) else []
        return []

    def clear(self) -> None:
        for path in self.files():
            with suppress(OSError):
                path.unlink()


def make_room(path: Path) -> None:
    """Before it is written. Indexes hold the topologies, so the folder is for its owner alone."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    for draft in path.parent.glob("*-*.*.draft"):
        if time.time() - draft.stat().st_mtime > _DRAFT_SECONDS:
            draft.unlink(missing_ok=True)
    others = [(own.stat(), own) for own in path.parent.glob("*-*.index") if own != path]
    size = 0
    for count, (status, own) in enumerate(sorted(others, key=lambda x: -x[0].st_mtime), 2):
        if count > _MOST_FILES or (size := size + status.st_size) > _MOST_BYTES:
            own.unlink(missing_ok=True)


def _folder() -> Path | None:
    if (given := os.environ.get(VARIABLE)) is not None:
        return Path(given) if given else None
    with suppress(RuntimeError):  # a container's user may have no home
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        return Path(cache, "arboreal", "indexes") if hasattr(os, "pread") else None
    return None


def _digest(text: str) -> str:
    return sha256(text.encode(errors="replace")).hexdigest()[:24]

"""Where compiled kernels are kept between runs. Any fault here costs only a compilation.

Numba's own cache follows just the file that a kernel is in, though the machine code holds the
kernels that it calls and the constants that it uses. It also fails on a damaged file.
"""

import os
import re
import secrets
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
import numpy

_CHECKSUM_BYTES = 32
# Only top-level relative imports are followed, so kernels must import each other in that way.
_IMPORT = re.compile(rb"(?m)^from (\.+)([\w.]*) import (\([^)]*\)|.*)")


class KernelCache:
    """The files of one kernel: one for each compilation, named by all that went into it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{self._source.stem}.{function.__qualname__}"
        # Taken now, since an upgrade may replace the files while this process runs.
        self._stamp = _stamp(self._source)

    def load(self, target: object) -> Iterator[bytes]:
        """Yield each undamaged copy of the machine code for these types and this processor."""
        name = self._file_name(target)
        for folder in _folders(self._source):
            try:
                content = (folder / name).read_bytes()
            except OSError:
                continue
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if sha256(code).digest() == checksum:
                yield code

    def save(self, target: object, code: bytes) -> None:
        """Write the machine code into the first folder that takes it."""
        name = self._file_name(target)
        for folder in _folders(self._source):
            draft = folder / f"{name}.{secrets.token_hex(4)}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(sha256(code).digest() + code)
                draft.replace(folder / name)
            except OSError:
                with suppress(OSError):
                    draft.unlink()
                continue
            self._clear_stale(folder)
            return

    def _file_name(self, target: object) -> str:
        versions = sys.version, numba.__version__, numpy.__version__
        key = repr((target, versions, numba.config.BOUNDSCHECK))
        return f"{self._name}-{self._stamp}-{sha256(key.encode()).hexdigest()[:16]}.nbc"

    def _clear_stale(self, folder: Path) -> None:
        if folder.parent == self._source.parent:  # elsewhere they may be another installation's
            with suppress(OSError):
                for old in folder.glob(f"{self._name}-*.nb?"):
                    if self._stamp not in old.name:
                        old.unlink()


@cache
def _stamp(source: Path) -> str:
    """A digest of the file and of all of ours that it imports, however indirectly."""
    files = [source]
    for file in files:
        files += [imported for imported in _read(file)[1] if imported not in files]
    return sha256(b"".join(_read(file)[0] for file in files)).hexdigest()[:16]


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """Give the digest of a module, and the files that it imports."""
    text = file.read_bytes()
    imported = []
    for dots, module, names in _IMPORT.findall(text):
        origin = file.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        # The origin is a module, or else a package whose names are modules or re-exports.
        candidates = [origin.with_suffix(".py"), origin / "__init__.py"]
        candidates += [origin / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
        imported += [path for path in candidates if path.is_file()]
    return sha256(text).digest(), list(dict.fromkeys(imported))


def _folders(source: Path) -> Iterator[Path]:
    """In order of preference. One that we cannot write may have been filled by its owner."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "arboreal")
    else:
        yield source.with_name("__pycache__")
    with suppress(RuntimeError):  # a container's user may have no home
        yield Path(
            os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "arboreal", "kernels"
        )
    # Cached code is executed, so a folder that someone else prepared is not used.
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None
        folder = Path(tempfile.gettempdir(), f"arboreal-kernels-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if user is None or (status.st_uid == user and not status.st_mode & 0o077):
            yield folder

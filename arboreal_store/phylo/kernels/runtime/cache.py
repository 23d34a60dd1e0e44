"""Where compiled kernels are kept between runs. Any fault here costs only a compilation.

Numba's own cache follows just the file that a kernel is in, though the machine code holds the
kernels that it calls and the constants that it uses. It also fails on a damaged file.
"""

import os
import pickle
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
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_IMPORT = re.compile(rb"(?m)^from (\.+)([\w.]*) import (\([^)]*\)|.*)")


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each compilation, named by all that went into it, and with a checksum."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{self._source.stem}.{function.__qualname__}"
        # Taken now, since an upgrade may replace the files while this process runs.
        self._stamp = _stamp(self._source)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would also import all that it can compile, which takes a third of a second.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        for folder in _folders(self._source):
            with suppress(Exception):
                data = (folder / name).read_bytes()
                if sha256(data[32:]).digest() == data[:32]:
                    return CompileResult._rebuild(context, *pickle.loads(data[32:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        name, data = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        for folder in _folders(self._source):
            draft = folder / f"{name}.{secrets.token_hex(4)}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(sha256(data).digest() + data)
                draft.replace(folder / name)
            except OSError:
                with suppress(OSError):
                    draft.unlink()
                continue
            self._clear_stale(folder)
            return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = sys.version, numba.__version__, numpy.__version__
        key = repr((signature, codegen.magic_tuple(), versions, numba.config.BOUNDSCHECK))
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
    text, imported = file.read_bytes(), []
    for dots, module, names in _IMPORT.findall(text):
        base = file.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        own = [base] if module else [base / name for name in re.findall(r"\w+", names.decode())]
        imported += [path for name in own if (path := name.with_suffix(".py")).is_file()]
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

"""How kernels are compiled: once, without the GIL, and saying so."""

import getpass
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from ... import notices

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code beside the source or in the user's cache."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither place can be written
        numba.config.CACHE_DIR = _private_folder()
        return cast(_Function, numba.njit(cache=True, **options)(function))


def _private_folder() -> str:
    """Cached code is executed, so a folder that someone else prepared is not used."""
    folder = Path(tempfile.gettempdir()) / f"arboreal-kernels-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o077):
        return tempfile.mkdtemp(prefix="arboreal-kernels-")
    return str(folder)


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("arboreal_store.")
        if ours and not self.said:
            self.said = True
            notices.note("compiling for this machine; this takes some seconds and happens once")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())

"""How kernels are compiled: once, without the GIL, and saying so."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .... import notices
from .numba_internals import attach_cache

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code beside the source or in the user's cache."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    attach_cache(compiled, function)
    return cast(_Function, compiled)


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

"""The only module that uses private parts of Numba: it connects our cache to a kernel.

`pyproject.toml` bounds the releases that this was tested with. If another release changes these
parts, every failure here is caught, and the kernel is compiled instead of loaded.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .cache import KernelCache


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Make a function that `numba.njit` returned look in our cache before it compiles."""
    with suppress(Exception):  # also if the source cannot be read, and so cannot be checked
        dispatcher._cache = _CacheAdapter(KernelCache(function), dispatcher._cache)


class _CacheAdapter:
    """The two methods that Numba calls on a cache. They take any further argument it may add."""

    def __init__(self, files: KernelCache, empty_cache: Any) -> None:
        self._files = files
        self._empty_cache = empty_cache

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks of a cache is answered by its own, which keeps nothing."""
        return getattr(self._empty_cache, name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            signature, context = arguments
            # Numba would also import all that it can compile, which takes a third of a second.
            rtsys.initialize(context)
            for code in self._files.load((signature, context.codegen().magic_tuple())):
                with suppress(Exception):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            signature, compiled = arguments
            if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
                return
            target = signature, compiled.codegen.magic_tuple()
            self._files.save(target, dumps(compiled._reduce()))

"""Kernels that are called for every vertex, and neither make nor return an array."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.options import DefaultOptions

from .compiler import kernel
from .numba_internals import attach_cache

_Function = TypeVar("_Function", bound=Callable[..., Any])


def lean_kernel(function: _Function) -> _Function:
    """Compile without counting references to arrays, which can take half of a small kernel's time.

    The option is a private one of Numba. A release that lacks it gives an ordinary kernel.
    """
    if not hasattr(DefaultOptions, "_nrt"):
        return kernel(function)
    compiled = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)
    attach_cache(compiled, function)
    return cast(_Function, compiled)

"""How kernels are compiled: on first use, without the GIL, and cached where that is possible."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.runtime import rtsys

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels get their scratch space from the caller. Without numba's runtime, passing an array costs
# no atomic reference count, which would rival the work done at one short period. Fast-math stays
# off: the loops that matter are vectorised by hand, and ties must break as in the reference.
_njit: Any = numba.njit  # its stubs leave out some of these options
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


# A plain int64 to numba, and an int to mypy. A literal, or a narrower integer, would compile the
# routine that it is passed to once more.
variable = cast(Callable[[Any], int], np.int64)


def _interpreted(function: _Function) -> _Function:
    """With the JIT off, be as quiet about 0/0 and wrapped integers as the compiled code is."""
    return cast(_Function, np.errstate(all="ignore")(function))


class _Unrefreshed:
    """numba's context, minus the import of every function that it knows how to compile.

    That import takes half a second, and loading a cached kernel has no use for it.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        rtsys.initialize(self._context)


def _load_cached(load: Callable[..., Any], signature: Any, context: Any) -> Any:
    return load(signature, _Unrefreshed(context))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _interpreted(function)
    try:
        dispatcher = _njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(_Function, _njit(**_OPTIONS)(function))
    with suppress(AttributeError):  # a numba that is built otherwise only starts more slowly
        cache = dispatcher._cache
        cache.load_overload = partial(_load_cached, cache.load_overload)
    return cast(_Function, dispatcher)


def routine(function: _Function) -> _Function:
    """Compile a function that only kernels call; it is cached as part of them."""
    return cast(_Function, _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def scratch(size: int, dtype: type) -> np.ndarray:
    """Return an uninitialised array that starts on a cache line."""
    itemsize = np.dtype(dtype).itemsize
    raw: np.ndarray = np.empty(size + 64 // itemsize, dtype)
    skip = -raw.__array_interface__["data"][0] % 64 // itemsize
    return raw[skip : skip + size]

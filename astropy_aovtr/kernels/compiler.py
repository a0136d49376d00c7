"""How kernels are compiled: on first use, without the GIL, and cached where that is possible."""

import gc
import hashlib
import operator
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.resources import files
from importlib.resources.abc import Traversable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler
from numba.extending import intrinsic, register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _if_known(**options: Any) -> dict[str, Any]:
    """Keep the undocumented options that this numba has. They change only the speed."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _choice(beats: Callable[[Any, Any], Any]) -> Any:
    """Return `min` or `max` of two numbers, as instructions that are written in place."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = signature.return_type
        compare = context.get_function(beats, numba.boolean(kind, kind))
        return builder.select(compare(builder, args[::-1]), *args[::-1])

    def choose(context: Any, one: Any, other: Any) -> Any:
        kind = context.unify_types(*map(numba.types.unliteral, (one, other)))
        return kind(kind, kind), emit

    return intrinsic(choose)


# numba compiles its own as whole functions, again for each type and constant: a tenth of the wait.
_BUILTINS = {"int": np.int64, "min": _choice(operator.lt), "max": _choice(operator.gt)}


class _KernelCompiler(Compiler):
    """numba's compiler, less some work that does nothing for a kernel."""

    def compile_extra(self, func: Any) -> Any:
        names = _BUILTINS | func.__globals__
        func = FunctionType(func.__code__, names, None, func.__defaults__, func.__closure__)
        collects = gc.isenabled()
        gc.disable()  # it would walk all that astropy and numba have imported, many times over
        try:
            return super().compile_extra(func)
        finally:
            if collects:
                gc.enable()


class _RoutineCompiler(_KernelCompiler):
    """Leaves a routine to be optimised and made machine code once, within each kernel."""

    def compile_extra(self, func: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(func.__qualname__)

        def only_for_inlining() -> None:
            for function in library._final_module.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    function.linkage = "available_externally"

        library._optimize_final_module = only_for_inlining
        self.state.library = library
        return super().compile_extra(func)


# Kernels get their scratch space from the caller. Without numba's runtime, passing an array costs
# no atomic reference count, which would rival the work done at one short period. Fast-math stays
# off: the loops that matter are vectorised by hand, and ties must break as in the reference.
_njit: Any = numba.njit  # its stubs leave out some of these options
_OPTIONS = {"nogil": True, "error_model": "numpy"} | _if_known(_nrt=False, no_cfunc_wrapper=True)
_KERNEL_OPTIONS = _OPTIONS | {"pipeline_class": _KernelCompiler}
_ROUTINE_OPTIONS = _if_known(no_cpython_wrapper=True, forceinline=True)


# A plain int64 to numba, and an int to mypy. A literal, or a narrower integer, would compile the
# routine that it is passed to once more.
variable = cast(Callable[[Any], int], np.int64)


def _interpreted(function: _Function) -> _Function:
    """With the JIT off, be as quiet about 0/0 and wrapped integers as the compiled code is."""
    return cast(_Function, np.errstate(all="ignore")(function))


def _sources(folder: Traversable) -> Iterator[bytes]:
    for item in sorted(folder.iterdir(), key=lambda item: item.name):
        if item.name.endswith(".py") and item.is_file():
            yield item.read_bytes()
        elif item.is_dir() and item.name != "__pycache__":
            yield from _sources(item)


# numba watches only the file that defines a kernel, whose machine code holds routines and
# constants from the others.
_SOURCE_DIGEST = hashlib.sha256(b"\0".join(_sources(files(__package__)))).digest()


class _SealedFiles:
    """numba's cache files of one kernel, each entry sealed with a digest of what it should be.

    numba writes its index before the code, so a full disk or a second process can leave the index
    pointing at other code. And it would run damaged code as readily as sound.
    """

    def __init__(self, stored: Any) -> None:
        self._stored, self._dump, self.flush = stored, stored._dump, stored.flush
        stored._source_stamp = stored._source_stamp, _SOURCE_DIGEST

    def _seal(self, key: Any, code: bytes) -> bytes:
        origin = repr((numba.__version__, self._stored._source_stamp, key))
        return hashlib.sha256(origin.encode() + code).digest()

    def load(self, key: Any) -> Any:
        seal, code = self._stored.load(key) or (None, b"")
        return pickle.loads(code) if seal == self._seal(key, code) else None

    def save(self, key: Any, compiled: Any) -> None:
        code = self._dump(compiled)
        entry = self._seal(key, code), code
        try:
            self._stored.save(key, entry)
        except Exception:  # a torn index must be replaced before anything can be added to it
            self.flush()
            self._stored.save(key, entry)


class _Unrefreshed:
    """numba's context, minus the import of every function that it knows how to compile.

    That import takes half a second, and loading a cached kernel has no use for it.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        try:
            from numba.core.runtime import rtsys

            rtsys.initialize(self._context)
        except (ImportError, AttributeError, TypeError):
            self._context.refresh()


def _load_or_miss(load: Callable[..., Any], signature: Any, context: Any) -> Any:
    with suppress(Exception):
        return load(signature, _Unrefreshed(context))
    return None


def _save_if_possible(save: Callable[..., Any], *arguments: Any) -> None:
    with suppress(Exception):
        save(*arguments)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. Any fault of the cache costs only a recompile."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _interpreted(function)
    try:
        dispatcher = _njit(cache=True, **_KERNEL_OPTIONS)(function)
        cache = dispatcher._cache
        cache._cache_file = _SealedFiles(cache._cache_file)
        cache.load_overload = partial(_load_or_miss, cache.load_overload)
        cache.save_overload = partial(_save_if_possible, cache.save_overload)
    except Exception:  # no folder can be written, or this numba is built otherwise
        dispatcher = _njit(**_KERNEL_OPTIONS)(function)
    return cast(_Function, dispatcher)


def routine(function: _Function) -> _Function:
    """Compile a function that only kernels call; it is cached as part of them."""
    # Python cannot be handed a vector. register_jitable is the documented way to say so.
    decorator = register_jitable
    if _ROUTINE_OPTIONS.keys() == {"no_cpython_wrapper", "forceinline"}:
        decorator = partial(_njit, pipeline_class=_RoutineCompiler)
    return cast(_Function, decorator(**_OPTIONS, **_ROUTINE_OPTIONS)(function))


def scratch(size: int, dtype: type) -> np.ndarray:
    """Return an uninitialised array that starts on a cache line."""
    itemsize = np.dtype(dtype).itemsize
    raw: np.ndarray = np.empty(size + 64 // itemsize, dtype)
    skip = -raw.__array_interface__["data"][0] % 64 // itemsize
    return raw[skip : skip + size]

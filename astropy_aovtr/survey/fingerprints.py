"""Reduce a ``detrend`` function to a digest that changes when, and only when, its work does.

The digest covers the function's instructions, and every value that it can reach: defaults,
closures, globals, and the user's own functions, classes and modules among them. It leaves out
where the function stands and how it is laid out. Installed libraries count by name alone.
"""

import contextlib
import copyreg
import dis
import functools
import hashlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_INSTALLED = (
    *(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parents[1]) + os.sep,
    "<frozen ",
)
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range)
_DEEPEST = 40  # far beyond any settings, and within Python's limit on recursion
_BOOKKEEPING = {"__doc__", "__module__", "__firstlineno__", "__slotnames__", "__annotations__"}


def _is_installed(file: str) -> bool:
    return file.startswith(_INSTALLED) or not {"site-packages", "dist-packages"}.isdisjoint(
        Path(file).parts
    )


def _is_users(module: ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return file is not None and not _is_installed(file)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the instructions of a function and of those that are defined within it."""
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, CodeType):
            yield from _instructions(instruction.argval)
        else:
            yield instruction


class _Digests:
    """Digests of values, each worked out once, so that shared and circular values are cheap."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, str]] = {}  # the value is held, so its id is not reused
        self._depth = 0

    def of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, type(value).__qualname__
            if self._depth < _DEEPEST:
                self._depth += 1
                parts = "\0".join([type(value).__qualname__, *self._parts(value)])
                digest = hashlib.sha256(parts.encode(errors="backslashreplace")).hexdigest()
                self._known[id(value)] = value, digest
                self._depth -= 1
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, ModuleType):
            return [value.__name__]
        if inspect.ismethod(value):
            return [self.of(value.__func__), self.of(value.__self__)]
        if isinstance(value, property):
            return [self.of(value.fget)]
        if isinstance(value, functools.cached_property):
            return [self.of(value.func)]
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            extras = [str(getattr(value, "unit", "")), self.of(getattr(value, "mask", None))]
            data = hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
            return [str(value.dtype), str(value.shape), data, *extras]
        if isinstance(value, Mapping):
            return sorted(self.of(key) + self.of(item) for key, item in value.items())
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if type(value) in (list, tuple):
            return list(map(self.of, value))
        if hasattr(value, "py_func"):  # numba's dispatcher pickles a random identifier
            return [self.of(value.py_func)]
        return self._state(value)

    def _state(self, value: Any) -> list[str]:
        """Describe an object as pickle would, which is how it reaches a worker."""
        parts = [self.of(type(value)), self.of(getattr(value, "__wrapped__", None))]
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # a lock or an open file holds no settings
            return parts
        if isinstance(reduced, str):
            return [*parts, reduced]
        return parts + [self.of(list(it) if isinstance(it, Iterator) else it) for it in reduced]

    def _class(self, kind: type) -> list[str]:
        if not _is_users(sys.modules.get(kind.__module__)):
            return [kind.__qualname__]
        members = {name: item for name, item in vars(kind).items() if name not in _BOOKKEEPING}
        return [self.of(members), self.of(kind.__bases__)]

    def _function(self, function: FunctionType) -> list[str]:
        code, cells = function.__code__, []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # a variable that is not yet set
                cells.append(cell.cell_contents)
        if _is_installed(code.co_filename):
            # A library's decorator holds the user's function and settings in its closure.
            nested = "<locals>" in code.co_qualname
            return [function.__module__, function.__qualname__, self.of(cells if nested else None)]
        instructions = list(_instructions(code))
        words = sorted({step.argval for step in instructions if isinstance(step.argval, str)})
        names = {step.argval for step in instructions if step.opname == "LOAD_GLOBAL"}
        used = [function.__globals__.get(name) for name in sorted(names)]
        held = [*used, *cells, function.__defaults__, function.__kwdefaults__]
        entered = set()
        for item in held:  # it grows, by what the function may take from the user's own modules
            if isinstance(item, ModuleType) and _is_users(item) and item not in entered:
                entered.add(item)
                held += [vars(item)[word] for word in words if word in vars(item)]
        steps = [f"{step.opname} {self.of(step.argval)}" for step in instructions]
        return [*code.co_varnames[: code.co_argcount], *steps, *map(self.of, held)]


def digest(value: Any) -> str:
    """Return a short text that changes with anything in a value."""
    return _Digests().of([value])[:16]


def fingerprint(function: Any) -> str:
    """Return a callable's name, for messages, then ``#`` and its digest."""
    named = function
    while isinstance(named, functools.partial):
        named = named.func
    name = getattr(named, "__qualname__", type(named).__qualname__)
    return f"{name}#{_Digests().of(function)[:16]}"

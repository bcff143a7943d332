"""Noticing that something which the user's code reads has changed, so that its old traces are not used.

`jit` knows a function or a class by its identity, and would go on using a global's old value. So before each
call we look at all that the user's classes and functions in it can reach, and count the changes.
"""

import argparse
import contextlib
import contextvars
import dis
import functools
import itertools
import sys
import traceback
import types
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

import jax
import numpy as np

from .jax_internals.tracing import traces_kept_apart

_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = {_PACKAGE, "equinox", "jax", "jaxlib", "numpy", "optax", "pandas", "scipy"}
_LIBRARIES |= sys.stdlib_module_names
_PLAIN = (type(None), int, float, complex, str, bytes, np.generic)
_NAMESPACES = (types.SimpleNamespace, argparse.Namespace)
# The standard wrappers of a function, and the attributes that hold what they wrap.
_WRAPPERS = {
    types.MethodType: ("__func__", "__self__"),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget",),
    functools.cached_property: ("func",),
    functools.partial: ("func", "args", "keywords"),
}

_editions = itertools.count(1)
_watches: weakref.WeakValueDictionary[int, "Watch"] = weakref.WeakValueDictionary()
_being_traced = contextvars.ContextVar("being_traced", default=frozenset["Watch"]())


def is_ours(named: object) -> bool:
    """Whether this library defines a class or function."""
    return str(getattr(named, "__module__", "")).startswith(f"{_PACKAGE}.")


def users_frames(error: Exception) -> list[traceback.FrameSummary]:
    """The lines of the user's own code through which an error has passed, the innermost last."""
    return traceback.StackSummary.extract(
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES
    )


class Watch:
    """One class, function or object of the user's, and the state in which it was last seen."""

    def __init__(self, watched: object) -> None:
        self._watched, self._edition = watched, 0
        self.name = str(getattr(watched, "__name__", type(watched).__name__))
        self.accept()

    def accept(self) -> None:
        """Take the present state as the one that the present edition was traced in."""
        self._reached = list(_reachable([self._watched]))  # which keeps their ids from being reused
        self._state = list(map(_state_of, self._reached))

    def edition(self) -> int:
        """A number that rises whenever the state has changed, above that of any other watch."""
        if self not in _being_traced.get() and self._state != list(
            map(_state_of, _reachable([self._watched]))
        ):
            self._edition = next(_editions)
            self.accept()
        return self._edition


def watches_on(structure: Any, leaves: Iterable[object]) -> tuple[Watch, ...]:
    """A watch on each part of a tree that the user wrote, whether a node, a static field or a leaf."""

    def nodes(tree: Any) -> list[object]:
        return [tree.node_data(), *itertools.chain.from_iterable(map(nodes, tree.children()))]

    parts = filter(_is_users, _reachable([*nodes(structure), *leaves], into_users=False))
    return tuple(_watches.get(id(part)) or _watches.setdefault(id(part), Watch(part)) for part in parts)


@contextlib.contextmanager
def tracing(watches: tuple[Watch, ...], edition: int) -> Iterator[None]:
    """Trace an edition, even through the user's own `jit`. What tracing itself changes does not count."""
    outer = _being_traced.get()
    token = _being_traced.set(outer.union(watches))
    try:
        with traces_kept_apart(edition):
            yield
    finally:
        _being_traced.reset(token)
        for watch in set(watches) - outer:
            watch.accept()


def _state_of(value: Any) -> object:
    """What to compare of one thing. Its parts are compared separately."""
    if isinstance(value, _PLAIN):
        return type(value), value
    if isinstance(value, tuple | list | dict | set):
        return type(value), len(value)
    if _is_mutable_array(value):
        array = np.asarray(value)
        contents = repr(array.tolist()) if array.dtype == object else array.tobytes()
        return array.shape, array.dtype, hash(contents)
    return id(value)


def _is_mutable_array(value: object) -> bool:
    return isinstance(value, np.ndarray) or hasattr(type(value), "to_numpy")


def _reachable(values: list[Any], into_users: bool = True) -> Iterator[object]:
    """The values, and all that they hold or refer to."""
    seen: dict[int, object] = {}
    for value in values:
        if isinstance(value, _PLAIN):
            yield value
        elif id(value) not in seen:
            seen[id(value)] = value
            yield value
            if into_users or not _is_users(value):
                values += _parts_of(value)


def _parts_of(value: Any) -> Iterable[object]:
    """What something holds or refers to directly."""
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, tuple | list | set | frozenset):
        return value
    if isinstance(value, types.FunctionType):
        return _read_by(value)
    if isinstance(value, type):
        return [*value.__bases__, *_members_of(value)] if _is_users(value) else []
    if type(value) in _WRAPPERS:
        return [getattr(value, name) for name in _WRAPPERS[type(value)]]
    if isinstance(value, jax.Array) or _is_mutable_array(value):
        return []
    if _package_of(type(value)) in sys.stdlib_module_names and not (
        isinstance(value, _NAMESPACES) or _is_users(value)
    ):
        return []  # a module, a file, a logger and the like
    slots = [each for each in vars(type(value)).values() if isinstance(each, types.MemberDescriptorType)]
    held = [getattr(value, slot.__name__, None) for slot in slots]
    return [type(value), *held, *getattr(value, "__dict__", {}).values()]


def _members_of(kind: type) -> Iterator[object]:
    """A class's methods and attributes, without Python's own records of it."""
    for name, member in vars(kind).items():
        if not name.startswith(("__", "_abc_")) or name in ("__call__", "__getitem__"):
            yield member


def _read_by(function: types.FunctionType) -> list[object]:
    """What a function encloses, and for the user's also the globals and modules' attributes that it names."""
    read: list[Any] = [function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # it is still empty
            read.append(cell.cell_contents)
    if not _is_users(function):
        return read
    global_names, names = _names_in(function.__code__)
    read += [function.__code__, function.__dict__, *map(function.__globals__.get, global_names)]
    read += map(sys.modules.get, names)  # it may import them
    modules = set()
    for each in read:
        if isinstance(each, types.ModuleType) and each not in modules and _is_users(each):
            modules.add(each)
            read += map(vars(each).get, names)
    return read


@functools.lru_cache(maxsize=1024)
def _names_in(code: types.CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that some code reads, and all the names that it uses, with those of its inner functions."""
    global_names = tuple(step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    inner = [_names_in(each) for each in code.co_consts if isinstance(each, types.CodeType)]
    return sum((each[0] for each in inner), global_names), sum((each[1] for each in inner), code.co_names)


def _is_users(value: Any) -> bool:
    """Whether a module, function or class, or an object's class, comes from none of the known libraries."""
    if not isinstance(value, types.ModuleType | types.FunctionType | type):
        value = type(value)
    if _package_of(value) not in _LIBRARIES:
        return True
    # A class that is made by a call, such as `make_dataclass`, claims to be from the module that was called.
    made = isinstance(value, type) and _package_of(value) in ("abc", "equinox", "types")
    return made and not hasattr(sys.modules.get(value.__module__), value.__name__)


def _package_of(value: types.ModuleType | types.FunctionType | type) -> str:
    if isinstance(value, types.FunctionType):
        name = value.__globals__.get("__name__")  # `functools.wraps` overwrites its `__module__`
    else:
        name = value.__module__ if isinstance(value, type) else value.__name__
    return str(name).partition(".")[0]

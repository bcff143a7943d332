"""Steps and compiled code kept on disk, so that a new process neither traces nor compiles a known problem.

A call is known by its description where that is complete, and otherwise by its whole lowered program.
Loading an entry runs its code, so the folder must be the user's alone.
"""

import contextlib
import dataclasses
import functools
import hashlib
import io
import os
import pickle
import platform
import shutil
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jaxlib
import numpy as np
from jaxtyping import PyTree

from ..basics.storage import replacing
from .jax_internals.executables import Executable, compiler_options, deserialised, serialised
from .jax_internals.fingerprints import Opaque, fingerprint

_PACKAGE = Path(__file__).parents[1]
_UNUSED_SECONDS = 30 * 24 * 3600
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Outline(NamedTuple):
    """All that the library can learn from an instance of a user's class, which its `_outline` gives."""

    facts: tuple  # of plain values
    formulas: Mapping[str, Sequence[tuple]]  # for each method, the arguments that it may be called with


class Entry(NamedTuple):
    """A place in the cache. One that cannot be read or written only costs time."""

    path: Path | None = None
    classes: Sequence[type] = ()  # the user's, which are stored as their places in this list
    formulas: str = ""  # a hash of what those classes compute

    def part(self, name: str) -> "Entry":
        """The place for one of the things that are kept of a call."""
        return self._replace(path=self.path and self.path.with_suffix(f".{name}"))

    def exists(self) -> bool:
        """Whether something is stored here."""
        return self.path is not None and os.path.exists(self.path)

    def load(self) -> Any:
        """What was stored, or None if it is missing or damaged."""
        if self.path is None:
            return None
        with contextlib.suppress(Exception):
            stored = self.path.read_bytes()
            if stored[:_CHECKSUM_BYTES] == self._checksum(stored[_CHECKSUM_BYTES:]):
                os.utime(self.path)
                return _Unpickler(stored[_CHECKSUM_BYTES:], self.classes).load()
        return None

    def store(self, contents: Callable[[], object]) -> None:
        """Keep something, and delete the entries that have long gone unused."""
        if self.path is None:
            return
        with contextlib.suppress(Exception):
            buffer = io.BytesIO()
            _Pickler(buffer, self.classes).dump(contents())
            with replacing(self.path, mode=0o600) as file:
                file.write(self._checksum(buffer.getvalue()) + buffer.getvalue())
            _tidy(self.path.parent)

    def _checksum(self, contents: bytes) -> bytes:
        return hashlib.sha256(os.fsencode(self.path.name if self.path else "") + contents).digest()


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, classes: Sequence[type]) -> None:
        super().__init__(file)
        self._places = {id(kind): place for place, kind in enumerate(classes)}

    def persistent_id(self, value: object) -> int | None:
        return self._places.get(id(value))


class _Unpickler(pickle.Unpickler):
    def __init__(self, contents: bytes, classes: Sequence[type]) -> None:
        super().__init__(io.BytesIO(contents))
        self._classes = classes

    def persistent_load(self, place: int) -> type:
        return self._classes[place]


def entry_for(call: PyTree, device: Any) -> Entry:
    """The place for a function with its arguments. It has no path if they cannot be described."""
    if _folder(os.environ.get("SSDESIGN_CACHE")) is None:
        return Entry()
    foreign: list[Any] = []
    try:
        description = _describe(call, foreign)
        shapes = {leaf.shape for leaf in jax.tree.leaves(call) if eqx.is_array(leaf)}
        formulas = _hash([_behaviour(each, shapes) for each in foreign]) if foreign else ""
    except Opaque:
        return Entry()
    return Entry(_path(device, description, formulas), [type(each) for each in foreign], formulas)


def executable_for(lowered: jax.stages.Lowered, device: Any, effort: int | None) -> Executable:
    """Compile a program, unless the very same one has been compiled before."""
    text = lowered.as_text()
    # A callback is an address in this process.
    entry = Entry() if "callback" in text else Entry(_path(device, text, effort))
    executable = loaded(entry.load(), device)
    if executable is None:
        executable = lowered.compile(compiler_options(effort))
        entry.store(lambda: serialised(executable))
    return executable


def loaded(code: tuple | None, device: Any) -> Executable | None:
    """Stored code, if there is any and this device accepts it."""
    with contextlib.suppress(Exception):
        return deserialised(code, device) if code else None
    return None


def _path(device: Any, *parts: object) -> Path | None:
    folder = _folder(os.environ.get("SSDESIGN_CACHE"))
    hardware = device.platform, device.device_kind, device.id, device.client.platform_version
    return folder and folder / _hash((parts, hardware, sorted(jax.config.values.items())))


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()


def _describe(value: Any, foreign: list[Any]) -> str:
    """Everything about a value that a program depends on, but for the user's classes, which are collected."""
    if eqx.is_array(value):
        return f"{value.dtype}{value.shape}{getattr(value, 'weak_type', False)}"
    if value is None or type(value) in (bool, int, float, str):
        return repr(value)
    if type(value) in (tuple, list):
        return f"{type(value).__name__}({','.join(_describe(each, foreign) for each in value)})"
    if type(value) is dict:
        return "dict" + _describe(sorted(value.items()), foreign)
    named = type(value) if isinstance(value, eqx.Module) else value
    name = f"{getattr(named, '__module__', '')}.{getattr(named, '__qualname__', '<')}"
    if not is_ours(named) or "<" in name or hasattr(named, "__self__"):
        if not isinstance(value, eqx.Module) or not hasattr(value, "_outline"):
            raise Opaque
        foreign.append(value)
        name = named.__name__
    fields = dataclasses.fields(value) if isinstance(value, eqx.Module) else ()
    return name + _describe([(field.name, getattr(value, field.name)) for field in fields], foreign)


def is_ours(named: object) -> bool:
    """Whether this library defines a class or function, so that the hash of its source covers it."""
    return str(getattr(named, "__module__", "")).startswith(f"{_PACKAGE.name}.")


def _behaviour(instance: Any, shapes: set[tuple[int, ...]]) -> list[object]:
    """What an instance of a user's class computes. Tracing sees through globals and helpers."""
    outline: Outline | None = instance._outline(shapes)
    if outline is None:
        raise Opaque
    arrays, rest = eqx.partition(instance, eqx.is_array)

    def traced(method: str, arguments: tuple) -> str | None:
        try:
            return fingerprint(
                lambda own, *given: getattr(eqx.combine(own, rest), method)(*given), arrays, *arguments
            )
        except Opaque:
            raise
        except Exception:  # the call itself will raise it, if it matters
            return None

    found = {method: [traced(method, each) for each in tried] for method, tried in outline.formulas.items()}
    if not all(map(any, found.values())):
        raise Opaque
    return [_describe(outline.facts, []), found]


@functools.cache
def _tidy(folder: Path) -> None:
    for other in [*folder.iterdir(), *folder.parent.glob("code-" + "[0-9a-f]" * 24)]:
        if time.time() - other.stat().st_mtime > _UNUSED_SECONDS:
            shutil.rmtree(other, ignore_errors=True) if other.is_dir() else other.unlink(missing_ok=True)


@functools.cache
def _folder(setting: str | None) -> Path | None:
    """The folder for this version of the code on this processor."""
    if setting == "off":
        return None
    try:
        home = (
            Path(setting).expanduser()
            if setting
            else Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ssdesign"
        )
        folder = home / f"code-{_version()}"
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        if hasattr(os, "getuid") and any(
            s.st_uid != os.getuid() or s.st_mode & 0o022 for s in (home.stat(), folder.stat())
        ):
            return None
        folder.touch()
    except (OSError, RuntimeError):
        return None
    return folder


@functools.cache
def software_version() -> str:
    """A hash of this library's source and of the versions of those that trace and compile it."""
    digest = hashlib.sha256(repr([module.__version__ for module in (jax, jaxlib, eqx, np)]).encode())
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _version() -> str:
    settings = sorted(
        (name, value) for name, value in os.environ.items() if name.startswith(("XLA_", "JAX_"))
    )
    machine = sys.version, platform.machine(), _processor(), jax.local_device_count()
    return _hash((software_version(), settings, machine))[:24]


def _processor() -> str:
    """A home folder may be shared by machines whose processors know different instructions."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), platform.node())
    return platform.node()

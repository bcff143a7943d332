"""Compiled code kept on disk, where it is found by its lowered program alone.

JAX's own cache has one folder and one set of thresholds for the whole process, so turning it on would
change how the user's own code is compiled. Loading an entry runs its code, so the folder must be the
user's alone.
"""

import contextlib
import functools
import hashlib
import os
import platform
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import jax
import jaxlib

from ..basics.storage import replacing
from .jax_internals.executables import compiler_options, deserialised, digest_of, serialised

_UNUSED_SECONDS = 30 * 24 * 3600
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def executable_for(lowered: jax.stages.Lowered, device: Any, effort: int | None) -> jax.stages.Compiled:
    """Compile a program, unless the same one is on disk. A cache that fails only costs time.

    The program must be lowered with `keep_unused`, or its text would not say which arguments it reads.
    """
    path = _path(lowered, device, effort)
    if path:
        with contextlib.suppress(Exception):
            return deserialised(_read(path), lowered, device)
    executable = lowered.compile(compiler_options(effort))
    if path:
        with contextlib.suppress(Exception):
            _write(path, serialised(executable))
    return executable


def _path(lowered: jax.stages.Lowered, device: Any, effort: int | None) -> Path | None:
    """Where a program's code belongs, or None if it is not to be kept."""
    settings = jax.config.values
    # A user who has turned JAX's cache on has chosen where code goes.
    folder = None if settings.get("jax_compilation_cache_dir") else _folder(os.environ.get("SSDESIGN_CACHE"))
    if folder is None or (program := digest_of(lowered)) is None:
        return None
    hardware = device.platform, device.device_kind, device.id, device.client.platform_version
    return folder / _hash(program, effort, hardware, sorted(settings.items()))


def _read(path: Path) -> bytes:
    stored = path.read_bytes()
    code = stored[_CHECKSUM_BYTES:]
    if stored[:_CHECKSUM_BYTES] != _checksum(path, code):
        raise ValueError(f"{path} is damaged")
    with contextlib.suppress(OSError):
        os.utime(path)
    return code


def _write(path: Path, code: bytes) -> None:
    with replacing(path, mode=0o600) as file:
        file.write(_checksum(path, code) + code)
    _tidy(path.parent)


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(os.fsencode(path.name) + code).digest()


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@functools.cache
def _tidy(folder: Path) -> None:
    """Delete the entries, and the folders of other versions, that have long gone unused."""
    for other in [*folder.iterdir(), *folder.parent.glob("code-" + "[0-9a-f]" * 24)]:
        if time.time() - other.stat().st_mtime > _UNUSED_SECONDS:
            shutil.rmtree(other, ignore_errors=True) if other.is_dir() else other.unlink(missing_ok=True)


@functools.cache
def _folder(setting: str | None) -> Path | None:
    """The folder for this compiler on this processor, or None if there is no safe one."""
    if setting == "off":
        return None
    try:
        home = (
            Path(setting).expanduser()
            if setting
            else Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ssdesign"
        )
        folder = home / f"code-{compiler_version()}"
        for each in (home, folder):
            each.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not _is_private(each):
                return None
        folder.touch()
    except (OSError, RuntimeError):
        return None
    return folder


def _is_private(folder: Path) -> bool:
    """Whether nobody else can write to a folder."""
    status = folder.stat()
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def compiler_version() -> str:
    """A hash of the compiler, its flags and the processor."""
    flags = sorted((name, value) for name, value in os.environ.items() if name.startswith(("XLA_", "JAX_")))
    machine = sys.version, platform.machine(), _processor(), jax.local_device_count()
    return _hash(jax.__version__, jaxlib.__version__, flags, machine)[:24]


def _processor() -> str:
    """A home folder may be shared by machines whose processors know different instructions."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), platform.node())
    return platform.node()

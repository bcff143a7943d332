"""A folder that holds the finished chunks of a sweep, so that a killed run can resume.

`manifest.json` describes the grid, and each chunk is a NumPy archive named by its number. A chunk is sealed
with a hash of the program that computed it; `resuming` decides what to make of another program's.
"""

import contextlib
import enum
import functools
import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jaxlib
import numpy as np

from ..basics.errors import InputError
from ..basics.storage import UNFINISHED, replacing
from ..numerics.cache import compiler_version
from .grid import Grid
from .kernel import Kernel

FORMAT = 2
_MANIFEST = "manifest.json"
_SAMPLES_IN_FORMAT_1 = 32


class Origin(enum.Enum):
    """What computed a stored chunk."""

    THIS_PROGRAM = enum.auto()  # on any machine
    EDITED_PROGRAM = enum.auto()  # under the same software on a like machine, so the user changed something
    EDITED_OR_MOVED = (
        enum.auto()
    )  # on another kind of machine, which may round the program's constants otherwise
    UNKNOWN = enum.auto()  # under other software, or with host callbacks, so programs cannot be compared


class Chunk(NamedTuple):
    """Stored results, one column for each name."""

    columns: list[np.ndarray]
    origin: Origin


class Checkpoint:
    """The folder of one sweep. One that exists already keeps its own `chunk_size`."""

    def __init__(self, folder: Any, kernel: Kernel, chunk_size: int) -> None:
        self._kernel, grid = kernel, kernel.grid
        self._identity = {
            "sizes": [list(size) for size in grid.sizes.items()],
            "axes": _hashes_of_axes(grid, "<f8"),
            "seed": kernel.key_data.tolist(),
            "results": {name: shape.size for name, shape in kernel.shapes.items()},
        }
        # Another processor may give a grid such as np.geomspace's other last digits.
        self._rounded_axes = _hashes_of_axes(grid, "<f4")
        self.folder = Path(folder).expanduser()
        with self._explaining_failures():
            self.folder.mkdir(parents=True, exist_ok=True)
            if not (self.folder / _MANIFEST).exists():
                if any(path.suffix != UNFINISHED for path in self.folder.iterdir()):
                    raise self.refusal("holds other files, and no checkpoint")
                manifest = {"format": FORMAT, **self._identity, "chunk_size": chunk_size}
                manifest["rounded_axes"] = self._rounded_axes
                with replacing(self.folder / _MANIFEST) as file:
                    file.write(json.dumps(manifest).encode())
            self.chunk_size = self._check_manifest()
        self._program, self._machine = kernel.digest(), f"{compiler_version()} {jax.default_backend()}"

    def load(self, chunk: int) -> Chunk | None:
        """A stored chunk, or None if it is missing or damaged and must be computed again."""
        try:
            with zipfile.ZipFile(self.folder / f"{chunk}.npz") as archive:
                # Only a member that is read to its end has its checksum tested.
                arrays = {
                    member.removesuffix(".npy"): np.load(io.BytesIO(archive.read(member)))
                    for member in archive.namelist()
                }
            columns = [arrays[f"column_{name}"] for name in self._kernel.names]
        except Exception:  # a flipped bit can look like encryption, a newer format, and much else
            return None
        rows = len(self._kernel.grid.chunk(chunk, self.chunk_size))
        for name, column in zip(self._kernel.names, columns, strict=True):
            if column.shape != (rows, *self._kernel.shapes[name].shape):
                return None
        if self._program is None:
            return Chunk(columns, Origin.UNKNOWN)
        if str(arrays.get("seal")) == self._seal(chunk, columns):
            return Chunk(columns, Origin.THIS_PROGRAM)
        if str(arrays.get("software")) != software_version():
            return Chunk(columns, Origin.UNKNOWN)
        moved = str(arrays.get("machine")) != self._machine
        return Chunk(columns, Origin.EDITED_OR_MOVED if moved else Origin.EDITED_PROGRAM)

    def save(self, chunk: int, columns: list[np.ndarray]) -> None:
        """Keep a finished chunk."""
        arrays: dict[str, Any] = {
            f"column_{name}": column for name, column in zip(self._kernel.names, columns, strict=True)
        }
        arrays |= {
            "seal": self._seal(chunk, columns),
            "software": software_version(),
            "machine": self._machine,
        }
        with self._explaining_failures(), replacing(self.folder / f"{chunk}.npz") as file:
            np.savez(file, **arrays)

    def refusal(self, reason: str) -> InputError:
        """The error for a folder that cannot serve this sweep."""
        return InputError(
            f"checkpoint: the folder {self.folder} {reason}. Nothing was changed; choose another folder."
        )

    def _seal(self, chunk: int, columns: list[np.ndarray]) -> str:
        place = self._program, self._identity, self.chunk_size, chunk
        digest = hashlib.sha256(json.dumps(place, sort_keys=True).encode())
        for column in columns:
            digest.update(column.tobytes())
        return digest.hexdigest()

    def _check_manifest(self) -> int:
        try:
            manifest = json.loads((self.folder / _MANIFEST).read_bytes())
            if manifest["format"] > FORMAT:
                raise self.refusal(f"has format {manifest['format']!r}, which needs a later ssdesign")
            if manifest["format"] == 1:
                manifest["results"] = {
                    name: len(values) // _SAMPLES_IN_FORMAT_1 for name, values in manifest["samples"].items()
                }
            if manifest.get("rounded_axes") == self._rounded_axes:
                manifest["axes"] = self._identity["axes"]  # the seals still tell them apart
            for part, value in self._identity.items():
                if manifest[part] != value:
                    kind = "problem" if part == "results" else "sweep"
                    raise self.refusal(f"belongs to a different {kind}: its {part} differ")
            size = manifest["chunk_size"]
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            size = None
        if type(size) is not int or size < 1:
            raise self.refusal(f"has a damaged {_MANIFEST}")
        return size

    @contextlib.contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"checkpoint: the folder {self.folder} cannot be used: {error.strerror}."
            ) from None


def _hashes_of_axes(grid: Grid, dtype: str) -> dict[str, str]:
    with np.errstate(over="ignore"):
        return {
            name: hashlib.sha256(values.astype(dtype).tobytes()).hexdigest()
            for name, (_, values) in grid.columns.items()
        }


@functools.cache
def software_version() -> str:
    """A hash of this library's source and of the versions of those that trace and compile it."""
    digest = hashlib.sha256(repr([module.__version__ for module in (jax, jaxlib, eqx, np)]).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()

"""One problem at many points."""

import inspect
import math
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..basics.errors import InputError, expect_whole
from ..basics.seeds import Seed, as_key
from ..numerics.arrays import Numbers
from ..numerics.precision import expect_float64
from .checkpoint import Checkpoint
from .grid import Grid
from .kernel import Kernel
from .outputs import dataset
from .resuming import put, resume
from .runners import Cluster, Local

if TYPE_CHECKING:
    import xarray
    from tqdm import tqdm

_OPTIONS = ("points", "replicates", "seed", "checkpoint", "client", "workers", "chunk_size", "progress")
_MOST_BATCHES_IN_A_CHUNK = 16
_CHUNKS_FOR_A_WORKER = 16  # so that all workers finish at about the same time
_USABLE_MEMORY = 0.5


def sweep(
    problem: Callable[..., object],
    /,
    *,
    points: Any = None,
    replicates: int | None = None,
    seed: Seed = 0,
    checkpoint: str | os.PathLike | None = None,
    client: Any = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    **axes: Numbers,
) -> "xarray.Dataset":
    """Solve a problem at every combination of the `axes`, and return a labelled Dataset.

    A point that fails is flagged in `converged` and `status`, and the rest go on.

    Args:
        problem: Takes one value from each axis, by name. It returns `(model, plan, criterion)` to be
            optimised, or any result (such as a Design, a Fit or a Forecast), or a dict of results and arrays.
        points: Columns of one length, taken row by row instead of in every combination. If they give
            every argument of `problem`, further columns, numbers or text, are kept as labels.
        replicates: How often to repeat each point, passing `problem` a random `key` that depends only on
            `seed` and the point's place in the grid.
        seed: An integer or a JAX key.
        checkpoint: A folder in which finished chunks are kept, so that a killed run resumes. A line on
            standard error says how many were reused.
        client: A Dask client to run on, whose cluster may grow or shrink meanwhile.
        workers: Without a client, how many threads run here; by default enough for every core and device.
        chunk_size: About how many points make one task.
        progress: Whether to show a bar; by default one is shown on a terminal or in a notebook.
        **axes: The values of each argument of `problem`.

    Returns:
        The results, with a dimension for each axis.

    Raises:
        InputError: If the axes do not suit the problem, the results would not fit in memory, or the
            checkpoint belongs to another sweep.
    """
    if not callable(problem):
        raise InputError(f"problem must be a function of the axes, but got {problem!r}.")
    expect_float64()
    grid = Grid(axes, points, replicates, inspect.signature(problem).parameters)
    _check_options(problem, grid, workers=workers, chunk_size=chunk_size)
    _check_memory(grid, bytes_per_point=8)
    kernel = Kernel(problem, grid, as_key(seed))
    _check_memory(grid, sum(shape.size * shape.dtype.itemsize for shape in kernel.shapes.values()))
    results = {
        name: np.empty((grid.size, *kernel.shapes[name].shape), kernel.shapes[name].dtype)
        for name in kernel.names
    }
    dataset(grid, kernel.dimensions, results)  # so that names which clash are refused before the work

    runner = Local(kernel, workers) if client is None else Cluster(kernel, client)
    batches = min(
        _MOST_BATCHES_IN_A_CHUNK, math.ceil(grid.size / runner.width / runner.workers / _CHUNKS_FOR_A_WORKER)
    )
    size = runner.width * (batches if chunk_size is None else math.ceil(chunk_size / runner.width))
    try:
        with _progress_bar(grid.size, progress) as bar:
            folder = None if checkpoint is None else Checkpoint(checkpoint, kernel, size)
            size = folder.chunk_size if folder else size
            done = resume(folder, kernel, runner, results) if folder else set()
            bar.update(sum(len(grid.chunk(chunk, size)) for chunk in done))
            missing = (grid.chunk(chunk, size) for chunk in grid.chunks(size) if chunk not in done)
            for indices, columns in runner.completed(missing):
                if folder:
                    folder.save(int(indices[0]) // size, columns)
                put(results, indices, columns)
                bar.update(len(indices))
    finally:
        runner.executor.shutdown(wait=False)
    return dataset(grid, kernel.dimensions, results)


def _check_options(problem: Callable[..., object], grid: Grid, **counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None:
            expect_whole(count, name, 1, 10**9)
    for name, argument in inspect.signature(problem).parameters.items():
        if name in _OPTIONS and name not in grid.columns and argument.default is argument.empty:
            raise InputError(
                f"problem has an argument '{name}', which is also an option of sweep. Rename it."
            )


def _check_memory(grid: Grid, bytes_per_point: int) -> None:
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 2**35
    needed = grid.size * bytes_per_point
    if needed > _USABLE_MEMORY * installed:
        shape = " × ".join(f"{size:,}" for size in grid.sizes.values())
        raise InputError(
            f"The grid has {shape} = {grid.size:,} points, whose results need at least "
            f"{needed / 2**30:,.1f} GiB; the limit is half of the memory, "
            f"{_USABLE_MEMORY * installed / 2**30:.1f} GiB. Use fewer points, or split it."
        )


def _progress_bar(total: int, wanted: bool | None) -> "tqdm":
    from tqdm import tqdm

    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(total=total, unit=" points", unit_scale=total > 999, disable=not wanted, leave=False)

"""Where chunks of a sweep are computed: on this machine's cores and devices, or on a Dask cluster."""

import abc
import functools
import itertools
import os
import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any

import jax
import numpy as np

from ..basics.errors import InputError
from ..numerics.jax_internals.executables import compiler_options
from ..numerics.precision import expect_float64
from .kernel import Kernel

_TASKS_FOR_A_WORKER = 3  # under way at a time, which bounds the memory
_SECONDS_BETWEEN_COUNTS = 0.5  # of a cluster's workers
_WORKERS_TO_COME = 16  # a cluster from a job queue starts with one


def in_batches(function: Callable[..., Any], width: int, inputs: list[np.ndarray]) -> list[np.ndarray]:
    """Apply a function of `width` points to any number of them."""
    count, batches = len(inputs[0]), []
    for start in range(0, count, width):
        rows = np.minimum(np.arange(start, start + width), count - 1)
        batches.append([np.asarray(output) for output in function(*(values[rows] for values in inputs))])
    return [np.concatenate(parts)[:count] for parts in zip(*batches, strict=True)]


class Runner(abc.ABC):
    """Computes a kernel in batches of `width` points. Chunks are cut to suit so many `workers`."""

    executor: Executor
    width: int
    workers: int

    @abc.abstractmethod
    def submit(self, indices: np.ndarray) -> Future:
        """Start on these points."""

    def workers_now(self) -> int:
        """How many tasks can run at once."""
        return self.workers

    def completed(self, tasks: Iterator[np.ndarray]) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        """Each set of points with its results, in the order in which they finish."""
        running: dict[Future, np.ndarray] = {}
        try:
            while True:
                room = max(0, _TASKS_FOR_A_WORKER * self.workers_now() - len(running))
                for indices in itertools.islice(tasks, room):
                    running[self.submit(indices)] = indices
                if not running:
                    return
                for future in wait(running, _SECONDS_BETWEEN_COUNTS, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()


class Local(Runner):
    """A thread for each core, or two for each accelerator. Compiled code runs outside Python's lock."""

    def __init__(self, kernel: Kernel, workers: int | None) -> None:
        devices = jax.local_devices()
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = workers or (
            max(cores, len(devices)) if devices[0].platform == "cpu" else 2 * len(devices)
        )
        self.width, self._kernel = kernel.width(*_capacity()), kernel
        self._free: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for worker in range(self.workers):
            self._free.put(devices[worker % len(devices)])
        self._on_device = functools.cache(lambda device: kernel.on_device(device, self.width))
        self.executor = ThreadPoolExecutor(self.workers)

    def submit(self, indices: np.ndarray) -> Future:
        return self.executor.submit(self._compute, indices)

    def _compute(self, indices: np.ndarray) -> list[np.ndarray]:
        device = self._free.get()
        try:
            return in_batches(self._on_device(device), self.width, self._kernel.inputs(indices))
        finally:
            self._free.put(device)


class Cluster(Runner):
    """The workers of a Dask client. They need ssdesign, but none of the user's own code."""

    def __init__(self, kernel: Kernel, client: Any) -> None:
        if not hasattr(client, "get_executor"):
            raise InputError(f"client must be a dask.distributed.Client, but got {client!r}.")
        platform, memory = client.submit(_capacity, pure=False).result()
        self._client, self._threads, self._counted = client, 1, -np.inf
        self.workers = max(_WORKERS_TO_COME, self.workers_now())
        self.width, self._kernel = kernel.width(platform, memory), kernel
        try:
            code = kernel.exported(platform, self.width)
        except ImportError:
            raise InputError("A cluster needs another package: pip install flatbuffers") from None
        except NotImplementedError as error:
            if "callback" not in str(error):
                raise
            raise InputError(
                "problem calls back into Python, as jax.pure_callback and jax.debug.print do, but workers "
                "get only compiled code. Write that part with jax.numpy, or sweep without a client."
            ) from error
        # A task rather than scattered data, so that the scheduler can replace it when a worker dies.
        self._code = client.submit(bytes, code)
        self.executor = client.get_executor(pure=False)

    def workers_now(self) -> int:
        if time.monotonic() - self._counted >= _SECONDS_BETWEEN_COUNTS:
            self._threads, self._counted = max(1, sum(self._client.nthreads().values())), time.monotonic()
        return self._threads

    def submit(self, indices: np.ndarray) -> Future:
        return self.executor.submit(
            _compute_remotely, self._code, self.width, self._kernel.effort, self._kernel.inputs(indices)
        )


def _capacity() -> tuple[str, int | None]:
    """The kind of device here, and the bytes that are free on the fullest, if they say."""
    expect_float64()
    reports = [device.memory_stats() or {} for device in jax.local_devices()]
    free = [each["bytes_limit"] - each.get("bytes_in_use", 0) for each in reports if "bytes_limit" in each]
    return jax.export.default_export_platform(), min(free, default=None)


def _compute_remotely(
    code: bytes, width: int, effort: int | None, inputs: list[np.ndarray]
) -> list[np.ndarray]:
    return in_batches(_loaded(code, effort), width, inputs)


@functools.lru_cache(maxsize=4)
def _loaded(code: bytes, effort: int | None) -> Callable[..., Any]:
    return jax.jit(jax.export.deserialize(bytearray(code)).call, compiler_options=compiler_options(effort))

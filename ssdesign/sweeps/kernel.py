"""A problem as one compiled function of a batch of points."""

import functools
import inspect
import threading
from collections.abc import Callable, Hashable
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, ArrayLike

from ..basics.errors import InputError, suggestion
from ..numerics.cache import executable_for
from ..numerics.jax_internals.executables import FULL_EFFORT, digest_of
from ..numerics.jax_internals.programs import Program, traced_program
from ..numerics.jax_internals.tracing import remembered
from ..numerics.jax_internals.unrolling import FEWEST_LANES
from .grid import Grid
from .outputs import columns_of

# The widest batch. A CPU works from its cache, while an accelerator needs many lanes to be busy.
_WIDEST_ON_CPU, _WIDEST_ON_ACCELERATOR = 1024, 2**17
_NUMBERS_IN_CACHE = 2**21  # of the largest array, beyond which a wider batch runs slower on a CPU
_CPU_MEMORY = 2**28  # bytes for each thread's batch
_ASSUMED_MEMORY = 2**32  # of an accelerator that does not say
_BYTES_A_NUMBER = 8 * 64  # of the largest array, beside which about so many others are alive
_ENTRIES_AN_ARRAY = 4  # of an unrolled array, that are alive at once
_NARROW_WIDTHS = {16: 8, 512: 64}  # by the most points, for which they compile sooner
_MOST_LIGHT_POINTS = 128
# A point with so many lanes, such as a bootstrap, is a batch already; more would wait for its slowest.
_MANY_LANES = 16
_LITTLE_WORK = 2**21  # about a second in unoptimised code
_GENERATOR = "threefry2x32"  # under `vmap`, the others draw every lane's numbers from the first key
_compiling = threading.Lock()


class Kernel:
    """A problem, traced afresh so that it sees today's values of whatever it refers to."""

    def __init__(self, problem: Callable[..., Any], grid: Grid, key: jax.Array) -> None:
        _check_arguments(problem, [*grid.columns, *(["key"] if grid.random else [])])
        self.dimensions: dict[str, tuple[str, ...]] = {}

        def at_point(
            key_data: jax.Array, index: jax.Array, arguments: dict[str, jax.Array]
        ) -> dict[str, jax.Array]:
            if grid.random:
                # The key follows from the point's number alone, whoever computes it.
                base = jax.random.fold_in(jax.random.wrap_key_data(key_data, impl=_GENERATOR), index >> 32)
                arguments = arguments | {"key": jax.random.fold_in(base, index)}
            columns = columns_of(problem(**arguments))
            self.dimensions = {name: further for name, (further, _) in columns.items()}
            return {name: values for name, (_, values) in columns.items()}

        self.grid, self.key_data = grid, _two_words(key)
        first = {name: values[0] for name, values in grid.at(np.zeros(1, int)).items()}
        try:
            self.program, self.constants, self.shapes = traced_program(
                at_point, self.key_data, np.int64(0), first
            )
        except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
            raise InputError(
                "problem is run once for all points, so it cannot use `if`, float(), math or NumPy on its "
                "arguments. Use jax.numpy, such as jnp.where and jnp.log."
            ) from error
        self.names = sorted(self.shapes)  # in the order of the program's results

    def digest(self) -> str | None:
        """What tells this problem from any other, alike in every process. None if that cannot be known."""
        point = [values[0] for values in self.inputs(np.zeros(1, int))]
        traced = jax.jit(lambda *given: self.program(*given), keep_unused=True).trace(
            self.constants, self.key_data, *point
        )
        digest = digest_of(traced.lower(lowering_platforms=("cpu",)), self.constants)
        return digest and f"{sorted(self.grid.columns)} {digest}"

    def width(self, platform: str, memory: int | None) -> int:
        """How many points go through the code at once, on a device with so many bytes free.

        Results do not depend on chunks or workers.
        """
        load, on_cpu = self.program.load, platform == "cpu"
        if on_cpu and load.lanes >= _MANY_LANES:
            return 1
        # Two batches are under way on an accelerator.
        numbers = (_CPU_MEMORY if on_cpu else (memory or _ASSUMED_MEMORY) // 2) // _BYTES_A_NUMBER
        fitting = numbers // min(load.largest_array, _ENTRIES_AN_ARRAY * load.largest_unrolled)
        if fitting < FEWEST_LANES:
            fitting = numbers // load.largest_array
        narrow = (width for most, width in _NARROW_WIDTHS.items() if self.grid.size <= most)
        if on_cpu:
            fitting = min(fitting, max(FEWEST_LANES, _NUMBERS_IN_CACHE // load.largest_array))
        widest = _WIDEST_ON_CPU if on_cpu else _WIDEST_ON_ACCELERATOR
        whole_grid = 1 << (self.grid.size - 1).bit_length()
        return min(widest, 1 << max(0, fitting.bit_length() - 1), *narrow, max(whole_grid, _WIDEST_ON_CPU))

    @property
    def effort(self) -> int | None:
        """XLA's level of optimisation: the highest, unless that would cost more time than it saves."""
        load, size = self.program.load, self.grid.size
        if size <= _MOST_LIGHT_POINTS and size * load.work <= _LITTLE_WORK:
            return 0
        if load.lanes >= _MANY_LANES:
            return 1
        return FULL_EFFORT if size > max(_NARROW_WIDTHS) else None

    def inputs(self, indices: np.ndarray) -> list[np.ndarray]:
        """The arrays that differ between points, in the program's order."""
        return [indices.astype(np.int64), *jax.tree.leaves(self.grid.at(indices))]

    def on_device(self, device: Any, width: int) -> Callable[..., Any]:
        """The compiled function of a batch of `inputs`."""
        shared = jax.device_put((self.constants, self.key_data), device)
        with _compiling:
            known = _executables(self.program)
            place = (device, width, self.effort)
            if place not in known:
                inputs = jax.device_put(self.inputs(np.zeros(width, int)), device)
                lowered = jax.jit(self._batched, keep_unused=True).lower(*shared, *inputs)
                known[place] = executable_for(lowered, device, self.effort)
            executable = known[place]
        return functools.partial(executable, *shared)

    def exported(self, platform: str, width: int) -> bytes:
        """The same function in portable form, which runs without the code that defined the problem."""
        function = jax.jit(functools.partial(self._batched, self.constants, self.key_data))
        return bytes(
            jax.export.export(function, platforms=[platform])(*self.inputs(np.zeros(width, int))).serialize()
        )

    def _batched(self, constants: list[Array], key_data: ArrayLike, *inputs: Array) -> list[Array]:
        return jax.vmap(lambda *point: self.program(constants, key_data, *point))(*inputs)


@functools.partial(remembered, most=16)
def _executables(program: Program) -> dict[Hashable, jax.stages.Compiled]:
    """The code that was compiled lately for this program, or for an equal one."""
    return {}


def _two_words(key: jax.Array) -> np.ndarray:
    """A key of any generator as the data of one of ours."""
    words = np.asarray(jax.random.key_data(key))
    return words if words.shape == (2,) else np.random.SeedSequence(words).generate_state(2)


def _check_arguments(problem: Any, given: list[str]) -> None:
    signature = inspect.signature(problem)
    try:
        signature.bind(**dict.fromkeys(given))
    except TypeError as error:
        strangers = [name for name in given if name not in signature.parameters]
        if "key" in strangers or ("key" in signature.parameters and "key" not in given):
            raise InputError(
                "replicates= and an argument of problem called key go together. Give both or neither."
            ) from None
        if strangers:
            raise InputError(
                f"problem has no argument '{strangers[0]}'. {suggestion(strangers[0], signature.parameters)}"
            ) from None
        raise InputError(f"problem cannot be called with the axes {given}: {error}.") from None

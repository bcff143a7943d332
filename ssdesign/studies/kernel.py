"""A problem as one compiled function of a batch of points."""

import functools
import inspect
import threading
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.extend import core

from ..errors import InputError, suggestion
from ..numerics.compilation import batch_options
from .grid import REPLICATE, Grid
from .outputs import columns_of

# The widest batch, and the most numbers in its largest array: a CPU works from its cache,
# while an accelerator needs many lanes to be busy.
_CPU_LIMITS, _ACCELERATOR_LIMITS = (512, 2**19), (2**16, 2**26)
_NARROW_WIDTHS = (8, 64)
_compiling = threading.Lock()


class Kernel:
    """A problem, traced afresh so that it sees today's values of whatever it refers to."""

    def __init__(self, problem: Callable[..., Any], grid: Grid, key: jax.Array) -> None:
        random = REPLICATE in grid.sizes
        _check_arguments(problem, [*grid.columns, *(["key"] if random else [])])
        self.dimensions: dict[str, tuple[str, ...]] = {}

        def at_point(
            key_data: jax.Array, index: jax.Array, arguments: dict[str, jax.Array]
        ) -> dict[str, jax.Array]:
            if random:
                # The key follows from the point's number alone, whoever computes it.
                base = jax.random.fold_in(jax.random.wrap_key_data(key_data), index >> 32)
                arguments = arguments | {"key": jax.random.fold_in(base, index)}
            columns = columns_of(problem(**arguments))
            self.dimensions = {name: further for name, (further, _) in columns.items()}
            return {name: values for name, (_, values) in columns.items()}

        self.grid, self.key_data = grid, np.asarray(jax.random.key_data(key))
        first = {name: values[0] for name, values in grid.at(np.zeros(1, int)).items()}
        try:
            traced, self.shapes = jax.make_jaxpr(at_point, return_shape=True)(
                self.key_data, np.int64(0), first
            )
        except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
            raise InputError(
                "problem is run once for all points, so it cannot use `if`, float(), math or NumPy on its "
                "arguments. Use jax.numpy, such as jnp.where and jnp.log."
            ) from error
        self.constants, self.program = traced.consts, _known_program(_Program(traced.jaxpr))

    def width(self, platform: str) -> int:
        """How many points go through the code at once. Results do not depend on chunks or workers."""
        widest, numbers = _CPU_LIMITS if platform == "cpu" else _ACCELERATOR_LIMITS
        fitting = min(widest, 1 << max(0, (numbers // self.program.largest_array).bit_length() - 1))
        return min([fitting, *(width for width in _NARROW_WIDTHS if self.grid.size <= 2 * width)])

    def inputs(self, indices: np.ndarray) -> list[np.ndarray]:
        """The arrays that differ between points, in the program's order."""
        return [indices.astype(np.int64), *jax.tree.leaves(self.grid.at(indices))]

    def on_device(self, device: Any, width: int) -> Callable[..., Any]:
        """The compiled function of a batch of `inputs`."""
        shared = jax.device_put((self.constants, self.key_data), device)
        with _compiling:
            executable = self.program.executable(device, shared, self.inputs(np.zeros(width, int)))
        return functools.partial(executable, *shared)

    def exported(self, platform: str, width: int) -> bytes:
        """The same function in portable form, which runs without the code that defined the problem."""
        function = jax.jit(functools.partial(self.program.batched, self.constants, self.key_data))
        return bytes(
            jax.export.export(function, platforms=[platform])(*self.inputs(np.zeros(width, int))).serialize()
        )


class _Program:
    """A traced function that equals any other with the same steps, and so shares its compiled code."""

    def __init__(self, jaxpr: core.Jaxpr) -> None:
        self.jaxpr = jaxpr
        self._executables: dict[tuple[Any, int], Any] = {}
        numbers = {variable: number for number, variable in enumerate([*jaxpr.constvars, *jaxpr.invars])}

        def operand(variable: Any) -> Any:
            literal = isinstance(variable, core.Literal)
            return variable.aval, np.asarray(variable.val).tobytes() if literal else numbers[variable]

        steps: list[Any] = [tuple(map(operand, list(numbers)))]
        for equation in jaxpr.eqns:
            # Nested programs compare by identity; the library's own are traced once and then reused.
            steps.append(
                (equation.primitive, tuple(equation.params.items()), tuple(map(operand, equation.invars)))
            )
            numbers.update(
                {variable: len(numbers) + place for place, variable in enumerate(equation.outvars)}
            )
        self._steps = (*steps, tuple(map(operand, jaxpr.outvars)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Program) and self._steps == other._steps

    def __hash__(self) -> int:
        return hash(self._steps)

    @functools.cached_property
    def largest_array(self) -> int:
        @functools.cache
        def largest(jaxpr: core.Jaxpr) -> int:
            sizes = [getattr(variable.aval, "size", 1) for step in jaxpr.eqns for variable in step.outvars]
            nested = [part for step in jaxpr.eqns for part in jax.tree.leaves(list(step.params.values()))]
            inner = [
                largest(getattr(part, "jaxpr", part))
                for part in nested
                if isinstance(part, core.Jaxpr | core.ClosedJaxpr)
            ]
            return max([1, *sizes, *inner])

        return largest(self.jaxpr)

    def batched(self, constants: list[Any], key_data: Any, *inputs: Any) -> list[jax.Array]:
        return jax.vmap(lambda *point: jax.core.eval_jaxpr(self.jaxpr, constants, key_data, *point))(*inputs)

    def executable(self, device: Any, shared: Any, inputs: list[np.ndarray]) -> Any:
        place = (device, len(inputs[0]))
        if place not in self._executables:
            lowered = jax.jit(self.batched).lower(*shared, *jax.device_put(inputs, device))
            self._executables[place] = lowered.compile(batch_options())
        return self._executables[place]


@functools.lru_cache(maxsize=16)
def _known_program(program: _Program) -> _Program:
    return program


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

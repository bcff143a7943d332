"""A traced function: how large it is, and the code compiled for it."""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend import core

from ..numerics.compilation import batch_options


class Load(NamedTuple):
    """How much a program does for one point."""

    largest_array: int
    work: int  # the largest array, times the passes that fixed loops make over it
    lanes: int  # the most problems that one of its loops solves side by side


class Program:
    """A traced function that equals any other with the same steps, and so shares its compiled code."""

    def __init__(self, jaxpr: core.Jaxpr) -> None:
        self.jaxpr = jaxpr
        self._executables: dict[tuple[Any, ...], Any] = {}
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
        return isinstance(other, Program) and self._steps == other._steps

    def __hash__(self) -> int:
        return hash(self._steps)

    @functools.cached_property
    def load(self) -> Load:
        """The sizes from which a batch's width, and the care in compiling it, are chosen."""

        @functools.cache
        def of(jaxpr: core.Jaxpr) -> Load:
            loads = [Load(1, 1, 1)]
            for step in jaxpr.eqns:
                size = max([1, *(getattr(variable.aval, "size", 1) for variable in step.outvars)])
                condition = step.params.get("cond_jaxpr")
                loads.append(Load(size, size, condition.out_avals[0].size if condition else 1))
                for inner in map(of, core.jaxprs_in_params(step.params)):
                    loads.append(inner._replace(work=inner.work * step.params.get("length", 1)))
            return Load(*map(max, zip(*loads, strict=True)))

        return of(self.jaxpr)

    def batched(self, constants: list[Any], key_data: Any, *inputs: Any) -> list[jax.Array]:
        """The function at each of a batch of points."""
        return jax.vmap(lambda *point: jax.core.eval_jaxpr(self.jaxpr, constants, key_data, *point))(*inputs)

    def executable(self, device: Any, shared: Any, inputs: list[np.ndarray], effort: int | None) -> Any:
        """`batched`, compiled for a device."""
        place = (device, len(inputs[0]), effort)
        if place not in self._executables:
            lowered = jax.jit(self.batched).lower(*shared, *jax.device_put(inputs, device))
            self._executables[place] = lowered.compile(batch_options(effort))
        return self._executables[place]


@functools.lru_cache(maxsize=16)
def known_program(program: Program) -> Program:
    """An equal program that was met lately, with the code compiled for it, or else this one."""
    return program

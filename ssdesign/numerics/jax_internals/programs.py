"""A traced function: how large it is, and whether it equals another."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, ArrayLike, PyTree

from ..roots import ROOT_SEARCH
from .entries import long_axes


class Load(NamedTuple):
    """How much a program does for one point."""

    largest_array: int
    largest_unrolled: int  # the same once `unrolled_in_batches` has done its work
    work: int  # the largest array, times the passes that fixed loops make over it
    lanes: int  # the most problems that one of its loops solves side by side


class Program:
    """A traced function that equals any other with the same steps."""

    def __init__(self, jaxpr: Any) -> None:
        self.jaxpr = jaxpr
        numbers = {variable: number for number, variable in enumerate([*jaxpr.constvars, *jaxpr.invars])}

        def operand(variable: Any) -> Any:
            literal = hasattr(variable, "val")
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
        def of(jaxpr: Any, unrolls: bool) -> Load:
            loads = [Load(1, 1, 1, 1)]
            for step in jaxpr.eqns:
                shape = max(
                    (getattr(each.aval, "shape", ()) for each in step.outvars), key=math.prod, default=()
                )
                size, long = math.prod(shape), math.prod(shape[axis] for axis in long_axes(shape))
                quick = ROOT_SEARCH in str(step.source_info.name_stack)
                condition = None if quick else step.params.get("cond_jaxpr")
                loads.append(
                    Load(
                        size, long if unrolls else size, size, condition.out_avals[0].size if condition else 1
                    )
                )
                for nested in _programs_in(tuple(step.params.values())):
                    inner = of(nested, unrolls or step.primitive.name == "custom_vmap_call")
                    loads.append(inner._replace(work=inner.work * step.params.get("length", 1)))
            return Load(*map(max, zip(*loads, strict=True)))

        return of(self.jaxpr, False)

    def __call__(self, constants: Sequence[ArrayLike], *arguments: ArrayLike) -> list[Array]:
        return jax.core.eval_jaxpr(self.jaxpr, constants, *arguments)


def _programs_in(parameter: Any) -> Iterator[Any]:
    """The nested programs in a step's parameters."""
    if isinstance(parameter, tuple):
        for each in parameter:
            yield from _programs_in(each)
    elif hasattr(parameter, "eqns"):
        yield getattr(parameter, "jaxpr", parameter)


def traced_program(
    function: Callable[..., PyTree], *arguments: PyTree
) -> tuple[Program, list[Array], PyTree]:
    """A function's program, the constants that it refers to, and the shapes of its results."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
    return Program(traced.jaxpr), traced.consts, shapes

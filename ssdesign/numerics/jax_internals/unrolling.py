"""Tiny arrays as separate numbers, so that under `vmap` every operation runs along the batch.

XLA vectorises an array's last axis, which for a batch of 3 × 3 matrices has three entries. So a batched
program is rewritten with one value for each entry of its short axes. On the way, zeros and ones are
folded and repeated work is shared, which finds the sparsity and the symmetry of derivatives.

This only saves time. With SSDESIGN_UNROLL=off, or if the rewriting fails, the program runs as it is.
"""

import functools
import logging
import os
from collections.abc import Callable
from typing import Any, TypeAlias

import equinox as eqx
import jax
from jaxtyping import Array, PyTree

from .tracing import as_function, pruned

FEWEST_LANES = 128  # a smaller batch would not repay the longer compilation

Flat: TypeAlias = Callable[..., list[Array]]


def unrolled(function: Callable[..., PyTree], *arguments: PyTree) -> PyTree:
    """Call a function with its short axes unrolled. It must take all that is traced as arguments."""
    if _is_off():
        return function(*arguments)
    arrays, rest = eqx.partition(arguments, eqx.is_array)

    def plain(arrays: PyTree) -> PyTree:
        return function(*eqx.combine(arrays, rest))

    @jax.custom_jvp
    def call(arrays: PyTree) -> PyTree:
        program, shapes = jax.make_jaxpr(plain, return_shape=True)(arrays)
        outputs = as_function(_rewritten_if_possible(pruned(program)))(*jax.tree.leaves(arrays))
        return jax.tree.unflatten(jax.tree.structure(shapes), outputs)

    call.defjvp(functools.partial(jax.jvp, plain))  # unrolling loses custom derivatives
    return call(arrays)


def unrolled_in_batches(function: Callable[..., PyTree], *arguments: PyTree) -> PyTree:
    """`unrolled`, but only once `vmap` runs it on many lanes, for arrays alone, and without derivatives."""
    if _is_off():
        return function(*arguments)
    # Within `jit` the function is one step, so it costs nothing to pass it through further traces.
    program, shapes = jax.make_jaxpr(jax.jit(function), return_shape=True)(*arguments)
    program = pruned(program)
    for_many = functools.cache(lambda: as_function(_rewritten_if_possible(program)))

    def deferred(batching: Callable[[Flat], Flat], lanes: int) -> Flat:
        call = jax.custom_batching.custom_vmap(batching(as_function(program)))

        @call.def_vmap
        def batched(size: int, is_batched: list[bool], *inputs: Array) -> tuple[list[Array], list[bool]]:
            def further(flat: Flat) -> Flat:
                axes = tuple(0 if flag else None for flag in is_batched)
                return jax.vmap(batching(flat), axes, axis_size=size)

            flat = deferred(further, lanes * size) if lanes * size < FEWEST_LANES else further(for_many())
            outputs = flat(*inputs)
            return outputs, [True] * len(outputs)

        return call

    outputs = deferred(lambda flat: flat, 1)(*jax.tree.leaves(arguments))
    return jax.tree.unflatten(jax.tree.structure(shapes), outputs)


def _is_off() -> bool:
    return os.environ.get("SSDESIGN_UNROLL") == "off"


def _rewritten_if_possible(program: Any) -> Any:
    """The unrolled program, or else the given one. The log says why."""
    try:
        from .rewriting import rewritten

        result = rewritten(program)
        found, due = ([(x.shape, x.dtype) for x in each.out_avals] for each in (result, program))
        if found != due:
            raise TypeError(f"The results are {found} instead of {due}.")
    except Exception:
        logging.getLogger(__name__).info("A program could not be unrolled.", exc_info=True)
        return program
    return result

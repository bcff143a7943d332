"""Running a traced program on arrays that were taken apart into entries."""

from collections import ChainMap
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core
from jaxtyping import Array

from .entries import Split, as_grid, grid_of, joined, split
from .entry_rules import Rules
from .tracing import pruned

_CALLS = {"jit": "jaxpr", "pjit": "jaxpr", "closed_call": "call_jaxpr", "custom_jvp_call": "call_jaxpr"}


def rewritten(program: core.ClosedJaxpr) -> core.ClosedJaxpr:
    """A program that gives the same results from separate entries."""

    def entry_by_entry(*arrays: Array) -> list[Array]:
        return [joined(array) for array in _run(Rules(ChainMap()), program, *map(split, arrays))]

    inputs = [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in program.in_avals]
    return pruned(jax.make_jaxpr(entry_by_entry)(*inputs))


def _run(rules: Rules, program: core.ClosedJaxpr, *inputs: Split) -> list[Split]:
    jaxpr = program.jaxpr
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*map(split, program.consts), *inputs], strict=True))

    def read(variable: Any) -> Split:
        return known[variable] if isinstance(variable, core.Var) else split(variable.val, variable.aval.dtype)

    for step in jaxpr.eqns:
        known.update(zip(step.outvars, _step(rules, step, list(map(read, step.invars))), strict=True))
    return list(map(read, jaxpr.outvars))


def _step(rules: Rules, step: core.JaxprEqn, inputs: list[Split]) -> list[Split]:
    name = step.primitive.name
    if name in _CALLS:
        return _run(rules, step.params[_CALLS[name]], *inputs)
    if name in ("stop_gradient", "copy"):
        return inputs
    if name == "while":
        return _while(rules, inputs, **step.params)
    results: list[Any] = [variable.aval for variable in step.outvars]
    rule = rules.rule_for(name)
    grids = None if rule is None else rule(step, results[0].shape, *inputs)
    if grids is None:
        whole = step.primitive.bind(*map(joined, inputs), **step.params)
        return list(map(split, whole if step.primitive.multiple_results else [whole]))
    return [
        Split(np.broadcast_to(grid, grid_of(result.shape)), result.shape, result.dtype)
        for grid, result in zip(grids if isinstance(grids, list) else [grids], results, strict=True)
    ]


def _while(
    rules: Rules,
    inputs: list[Split],
    cond_jaxpr: core.ClosedJaxpr,
    body_jaxpr: core.ClosedJaxpr,
    cond_nconsts: int,
    body_nconsts: int,
) -> list[Split]:
    for_test, for_body, first = (
        inputs[:cond_nconsts],
        inputs[cond_nconsts:][:body_nconsts],
        inputs[cond_nconsts + body_nconsts :],
    )

    def carried(values: list[Split]) -> list[list[Array]]:
        return [
            [jnp.asarray(value.filled(entry), value.dtype) for entry in value.entries.flat]
            for value in values
        ]

    def restored(state: list[list[Array]]) -> list[Split]:
        return [
            v._replace(entries=as_grid(own, v.entries.shape)) for v, own in zip(first, state, strict=True)
        ]

    def inner(program: core.ClosedJaxpr, constants: list[Split], state: list[list[Array]]) -> list[Split]:
        return _run(Rules(rules.done.new_child()), program, *constants, *restored(state))

    return restored(
        jax.lax.while_loop(
            lambda state: joined(inner(cond_jaxpr, for_test, state)[0]),
            lambda state: carried(inner(body_jaxpr, for_body, state)),
            carried(first),
        )
    )

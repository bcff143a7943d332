"""Cheaper high derivatives of the formulas that users write."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp


def with_cheap_powers(formula: Callable[[jax.Array], jax.Array]) -> Callable[..., jax.Array]:
    """A formula in u as a function of u and log u, with each `u**k` taken as exp(k log u).

    Every derivative of a power calls `pow` again, which is slow; those of `exp` reuse its value.
    """

    def rewritten(u: jax.Array, log_u: jax.Array) -> jax.Array:
        traced = jax.make_jaxpr(lambda u, _: formula(u))(u, log_u)
        program = traced.jaxpr

        def replace(step: Any) -> Any:
            if step.primitive is not jax.lax.pow_p or step.invars[0] is not program.invars[0]:
                return step
            call = jax.make_jaxpr(_power)(*(operand.aval for operand in step.invars)).eqns[0]
            operands = [program.invars[1], step.invars[1]]
            return step.replace(primitive=call.primitive, params=call.params, invars=operands)

        program = program.replace(eqns=[replace(step) for step in program.eqns])
        return jax.core.eval_jaxpr(program, traced.consts, u, log_u)[0]

    return rewritten


@jax.jit
def _power(log_base: jax.Array, exponent: jax.Array) -> jax.Array:
    return jnp.exp(exponent * log_base)


def inside_final_log(
    formula: Callable[[jax.Array], jax.Array], u: jax.Array
) -> Callable[[jax.Array], jax.Array] | None:
    """For a formula that ends in log(g(u)), g at arrays shaped like `u`; otherwise None."""
    traced = jax.make_jaxpr(formula)(u)
    program = traced.jaxpr
    last = program.eqns[-1] if program.eqns else None
    if last is None or last.primitive is not jax.lax.log_p or last.outvars[0] is not program.outvars[0]:
        return None
    inner = program.replace(eqns=program.eqns[:-1], outvars=last.invars)
    return lambda u: jax.core.eval_jaxpr(inner, traced.consts, u)[0]

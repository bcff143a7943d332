"""Roots of increasing functions."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

_MOST_ITERATIONS = 200


def increasing_root(
    function: Callable[[jax.Array], jax.Array], start: jax.Array, lower: float, upper: float
) -> jax.Array:
    """Where an increasing function crosses zero, element by element, differentiably.

    Newton's method, which falls back on bisection. Without a crossing the nearer limit is returned.
    """

    def search(residual: Callable[[jax.Array], jax.Array], start: jax.Array) -> jax.Array:
        def improve(state: tuple) -> tuple:
            x, low, high, moved, iteration = state
            value, slope = jax.jvp(residual, (x,), (jnp.ones_like(x),))
            # NaN comes from overflow far out, on whichever side of the start x lies.
            too_low = jnp.where(jnp.isnan(value), x < start, value < 0)
            low, high = jnp.where(too_low, x, low), jnp.where(too_low, high, x)
            newton = x - value / slope
            trusted = (newton >= low) & (newton <= high) & jnp.isfinite(slope) & (iteration < 30)
            following = jnp.where(moved > 0, jnp.where(trusted, newton, (low + high) / 2), x)
            # Newton squares the error, so a step of 1e-8 leaves none.
            tolerance = jnp.where(trusted, 1e-8, 1e-13)
            moved = jnp.where(abs(following - x) > tolerance, abs(following - x), 0.0)
            return following, low, high, moved, iteration + 1

        ones = jnp.ones_like(start)
        return jax.lax.while_loop(
            lambda state: jnp.any(state[3] > 0) & (state[4] < _MOST_ITERATIONS),
            improve,
            (start, lower * ones, upper * ones, ones, 0),
        )[0]

    return jax.lax.custom_root(function, start, search, lambda linear, y: y / linear(jnp.ones_like(y)))

"""Roots of increasing functions."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, PyTree

from .arrays import Elementwise
from .jax_internals.tracing import staged

ROOT_SEARCH = "root_search"
"""Marks these loops in a traced program. They end so soon that a batch hardly waits for its slowest lane."""

_MOST_ITERATIONS = 200
# The last step and the last bisection. A corrected step cubes the error, so one of 1e-8 leaves none.
_FINE, _ROUGH = (1e-8, 1e-13), (3e-3, 1e-2)
_STRAIGHT = 1e-12  # a bend below which the correction would be 0 / 0


def increasing_root(
    function: Callable[[Elementwise], Elementwise],
    start: Elementwise,
    lower: float,
    upper: float,
    *,
    rough: bool = False,
    may_be_lost: Bool[Array, "*shape"] | bool = False,
) -> Elementwise:
    """Where an increasing function crosses zero, element by element, differentiably.

    Newton's method, corrected for curvature, which falls back on bisection. Without a crossing the
    nearer limit is returned. A `rough` root is good to 0.01. Where it `may_be_lost`, because the
    function rounds to −inf before reaching it, it is extrapolated.
    """
    last_step, last_bisection = _ROUGH if rough else _FINE

    @jax.named_scope(ROOT_SEARCH)
    def search(residual: Callable[[Elementwise], Elementwise], start: Elementwise) -> Elementwise:
        def improve(state: tuple) -> tuple:
            x, low, high, searching, iteration, predicted, overshot = state
            (value, slope), (_, curvature) = _with_slope(_with_slope(residual))(x)
            # NaN comes from overflow far out, on whichever side of the start x lies.
            too_low = jnp.where(jnp.isnan(value), x < start, value < 0)
            low, high = jnp.where(too_low, x, low), jnp.where(too_low, high, x)
            newton = -value / slope
            proposal = x + newton * _stretch(newton * curvature / slope)
            proposal = jnp.where(overshot & (proposal < low), low, proposal)
            trusted = (proposal >= low) & (proposal <= high) & jnp.isfinite(slope) & (iteration < 30)
            # If a second prediction is lost too, bisecting would only find where rounding sets in.
            lost = may_be_lost & (value == -jnp.inf)
            searching &= ~(predicted & lost)
            following = jnp.where(searching, jnp.where(trusted, proposal, (low + high) / 2), x)
            searching &= jnp.where(trusted, abs(newton) > last_step, high - low > 2 * last_bisection)
            return following, low, high, searching, iteration + 1, trusted & (iteration > 0), overshot | lost

        ones = jnp.ones_like(start)
        return jax.lax.while_loop(
            lambda state: jnp.any(state[3]) & (state[4] < _MOST_ITERATIONS),
            improve,
            (start, lower * ones, upper * ones, ones > 0, 0, ones < 0, ones < 0),
        )[0]

    return jax.lax.custom_root(
        staged(function), start, search, lambda linear, y: y / linear(jnp.ones_like(y))
    )


def _with_slope(function: Callable[[Elementwise], PyTree]) -> Callable[[Elementwise], PyTree]:
    return lambda x: jax.jvp(function, (x,), (jnp.ones_like(x),))


def _stretch(bend: Elementwise) -> Elementwise:
    """The factor that makes Newton's step exact for a + b exp(cx), where `bend` is c times that step."""
    bend = jnp.maximum(bend, -0.9)  # at −1 that curve levels off short of zero
    return jnp.where((abs(bend) > _STRAIGHT) & (bend < jnp.inf), jnp.log1p(bend) / bend, 1.0)

"""The search over whole numbers of cycles or inspections, which never rounds a continuous optimum."""

from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from ..basics.errors import InputError
from ..basics.status import Status, first_that_applies
from ..numerics.arrays import Scalar, Vector, Whole, select
from ..numerics.constrained import Scoring
from ..profiles.base import ROUNDING
from .base import Lattice
from .multistart import Found

_MOST_DIMENSIONS = 6
_CHUNK = 64
_INFEASIBLE = 1e6  # added to a merit, which is a log and so always smaller
_WHOLE_ROOT = 1e-9  # the cube root of 1000 must count as 10
_WINDOW = 2  # strides on each side of the best point

_Best: TypeAlias = tuple[Vector, Scalar]  # a point and its merit


def search_lattice(scoring: Scoring, lattice: Lattice, budget: int, in_turn: bool) -> Found:
    """The best point. Up to `budget` points are all tried, `in_turn` if each needs much memory.

    A larger lattice is tried at an even stride, and then around the best point at ever finer
    strides, until no point within two units in any direction is better.
    """
    dimensions = lattice.dimensions
    if dimensions > _MOST_DIMENSIONS:
        raise InputError(
            f"Plan: whole-number change times are found for at most {_MOST_DIMENSIONS + 1} steps."
        )
    side = max(7, int(budget ** (1 / dimensions) + _WHOLE_ROOT))
    top = jnp.where(lattice.top >= 1, jnp.minimum(lattice.top, 2.0**50), 1).astype(int)

    def merit(point: Vector) -> Scalar:
        # Any plan that meets the constraints beats any that does not.
        scores = scoring(point)
        return scores.merit + _INFEASIBLE * jnp.any(scores.excesses > ROUNDING)

    def best_in(low: Int[Array, "size"], stride: Whole, count: Whole, best: _Best) -> _Best:
        def try_chunk(chunk: Whole, best: _Best) -> _Best:
            index = jnp.minimum(chunk * _CHUNK + jnp.arange(_CHUNK), count**dimensions - 1)
            digits = index[:, None] // count ** np.arange(dimensions)[None, ::-1] % count
            points = jnp.clip(low[None, :] + stride * digits, 1, top).astype(float)
            values = jax.lax.map(merit, points) if in_turn else jax.vmap(merit)(points)
            values = jnp.where(jax.vmap(lattice.admits)(points) & jnp.isfinite(values), values, jnp.inf)
            return select(jnp.min(values) < best[1], (points[jnp.argmin(values)], jnp.min(values)), best)

        return jax.lax.fori_loop(0, -(-(count**dimensions) // _CHUNK), try_chunk, best)

    def zoom(state: tuple) -> tuple:
        low, span, best, _ = state
        stride = jnp.maximum(-(-span // (side - 1)), 1)
        better = best_in(low, stride, -(-span // stride) + 1, best)
        done = (stride == 1) & ((span == top - 1) | (better[1] >= best[1]))
        return better[0].astype(int) - _WINDOW * stride, 2 * _WINDOW * stride, better, done

    start = (jnp.arange(1.0, dimensions + 1), jnp.asarray(jnp.inf, float))
    first = (jnp.ones(dimensions, int), top - 1, start, jnp.asarray(False))
    point, value = jax.lax.while_loop(lambda state: ~state[3], zoom, first)[2]
    return Found(
        point,
        value,
        first_that_applies((jnp.isinf(value), Status.NOT_CONVERGED), (True, lattice.status_at(point))),
    )

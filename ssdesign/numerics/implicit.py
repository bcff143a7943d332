"""How a minimum moves with the data of its problem, by the implicit function theorem."""

from collections.abc import Callable
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .arrays import TINY, Vector
from .constrained import FEASIBLE, Scores
from .linalg import solve
from .newton import Box

_FLAT = 1e-11  # a direction with less of the largest curvature has no optimum to follow
_KINKED_SLOPE = 1e-4, 1e-3  # more than a smooth minimum leaves: outright, and for each unit of curvature
_MOST_FORWARD = 32  # data, beyond which reverse mode is cheaper

Figures: TypeAlias = Float[Array, "figures"]


def slopes_at_minimum(
    problem: Callable[[Vector], Callable[[Vector], tuple[Scores, Figures]]],
    data: Vector,
    x: Vector,
    box: Box | None,
    moving_kinks: Bool[np.ndarray, "data"] | None = None,
) -> tuple[Float[Array, "variables data"], Float[Array, "figures data"]]:
    """The derivatives in the data of a minimum `x`, and of some figures there.

    `problem(data)(x)` gives the scores and the figures. Variables on their bounds stay there, and
    constraints that hold with equality keep holding. Without a box, all variables stay.
    If there may be kinks, `moving_kinks` marks the data that could move one. A minimum at a kink stays on it,
    and has NaN for its derivatives in those data, or in all if it also has constraints.
    """
    size, ceilings = len(x), []

    def conditions(point: Vector) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        at = problem(point[size:])

        def values(x: Vector) -> tuple[Vector, tuple[Vector, Figures]]:
            scores, figures = at(x)
            ceilings.append(len(scores.terms))
            return jnp.concatenate(scores), (jnp.concatenate(scores), figures)

        gradients, (scores, figures) = jax.jacfwd(values, has_aux=True)(point[:size])
        return (gradients, scores, figures), (gradients, scores)

    jacobian = jax.jacfwd if len(data) <= _MOST_FORWARD else jax.jacrev
    (curvatures, slopes, of_figures), (gradients, scores) = jacobian(conditions, has_aux=True)(
        jnp.concatenate([x, data])
    )
    if box is None:
        return jnp.zeros((size, len(data))), of_figures[:, size:]
    free = (x > box.lower) & (x < box.upper)
    if len(scores) == 1:
        hessian = jnp.where(free[:, None] & free[None, :], curvatures[0, :, :size], 0.0)
        least, slope = _FLAT * jnp.max(abs(hessian)), free * gradients[0]
        moves = -solve(
            hessian, curvatures[0, :, size:], lambda pivot: jnp.where(abs(pivot) > least, pivot, jnp.inf)
        )[0]
    else:
        moves, slope = _constrained(
            Scores(*jnp.split(scores, ceilings[:1])), gradients, slopes[:, size:], curvatures, free
        )
    if moving_kinks is not None:
        at_kink = jnp.max(abs(slope)) > _KINKED_SLOPE[0] + _KINKED_SLOPE[1] * jnp.max(
            abs(curvatures[0, :, :size])
        )
        unknown = moving_kinks[None, :] | (len(scores) > 1)
        moves = jnp.where(
            at_kink, jnp.where(unknown, jnp.nan, _along_kink(slope, curvatures[0], free)), moves
        )
    return moves, of_figures[:, size:] + of_figures[:, :size] @ moves


def _along_kink(
    slope: Vector, curvatures: Float[Array, "variables all"], free: Bool[Array, "variables"]
) -> Float[Array, "variables data"]:
    """The slope that is left at a minimum points across its kink."""
    size = len(free)
    along = jnp.diag(1.0 * free) - jnp.outer(slope, slope) / (jnp.sum(slope**2) + TINY)
    hessian = along @ curvatures[:, :size] @ along + jnp.eye(size) - along
    return -jnp.linalg.pinv(hessian, rtol=_FLAT) @ along @ curvatures[:, size:]


def _constrained(
    scores: Scores,
    gradients: Float[Array, "scores variables"],
    drifts: Float[Array, "scores data"],
    curvatures: Float[Array, "scores variables all"],
    free: Bool[Array, "variables"],
) -> tuple[Float[Array, "variables data"], Vector]:
    """The moves, and the slope that the constraints do not account for.

    The largest term is one more variable, which the terms at the top and the binding constraints hold.
    """
    size, count = len(free), len(gradients)
    active = jnp.concatenate([scores.terms - jnp.max(scores.terms), scores.excesses]) > -FEASIBLE
    by_ceiling = -1.0 * (np.arange(count) < len(scores.terms))
    normals = active[:, None] * jnp.column_stack([gradients * free[None, :], by_ceiling])
    multipliers = -jnp.linalg.pinv(normals.T)[:, -1]
    lagrangian = jnp.where(active[:, None, None] & free[None, :, None], curvatures, 0.0)
    lagrangian = jnp.pad(jnp.tensordot(multipliers, lagrangian, 1), ((0, 1), (0, 0)))
    hessian = jnp.pad(lagrangian[:, :size] * free[None, :], ((0, 0), (0, 1)))
    system = jnp.block([[hessian, normals.T], [normals, jnp.zeros((count, count))]])
    right = jnp.concatenate([lagrangian[:, size:], jnp.where(active[:, None], drifts, 0.0)])
    return -(jnp.linalg.pinv(system, rtol=_FLAT) @ right)[:size], (multipliers @ normals)[:size]

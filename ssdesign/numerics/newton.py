"""Safeguarded Newton's method within a box."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import PyTree

from .arrays import TINY, Flag, Matrix, Number, Scalar, Vector, between, select
from .linalg import solve

_NOISE, _SLOPE_NOISE = 1e-11, 1e-7  # of an objective that is integrated numerically
_WORST_NOISE = 1e-5  # of one that rests on a nearly singular matrix
_NEAR_BOUND = 1e-3  # a variable this close, and sloping outward, counts as on its bound
_LEAST_CURVATURE = 1e-12  # keeps a step on a plateau finite
_FIRST_RADIUS, _LARGEST_RADIUS = 1.5, 6.0

Path: TypeAlias = Callable[[Vector, Vector], Vector]
"""Where a step from a point ends."""


class Box(NamedTuple):
    """Lower and upper bounds on each variable."""

    lower: Vector
    upper: Vector

    def clip(self, x: Vector) -> Vector:
        """The nearest point inside."""
        return between(x, self.lower, self.upper)


def no_worse(value: Scalar, before: Scalar, move: Vector, nearer: Flag) -> Flag:
    """Whether a move kept the objective down, allowing for noise in its value and in its slope.

    Near a minimum the slope outlasts the value, so more is allowed where it shows the point to be `nearer`.
    """
    return value <= before + jnp.where(nearer, _WORST_NOISE, _NOISE) + _SLOPE_NOISE * jnp.max(abs(move))


def newton_step(x: Vector, gradient: Vector, hessian: Matrix, box: Box) -> Vector:
    """The Newton step, turned downhill where the curvature is negative.

    A variable that presses against a bound moves alone, so that it cannot drag the others along.
    """
    room = jnp.where(gradient > 0, x - box.lower, box.upper - x)
    pressing = room < _NEAR_BOUND
    coupled = jnp.eye(len(x), dtype=bool) | ~(pressing[:, None] | pressing[None, :])
    step, _ = solve(
        jnp.where(coupled, hessian, 0.0), -gradient, lambda pivot: jnp.maximum(abs(pivot), _LEAST_CURVATURE)
    )
    return jnp.where(pressing, box.clip(x + step) - x, step)


class Optimizer(NamedTuple):
    """The interface of an optax transformation, without the time that importing optax takes."""

    init: Callable[..., PyTree]
    update: Callable[..., tuple[Vector, PyTree]]


class _State(NamedTuple):
    anchor: Vector  # the last point that was accepted
    value: Scalar
    step: Vector
    radius: Scalar


def newton(first_radius: Number = _FIRST_RADIUS, follow: Path = jnp.add) -> Optimizer:
    """Newton's method with a trust radius. `update` needs `value`, `hessian` and `box`.

    A step that fails is shortened by the next update, so the objective is compiled only once. Steps
    `follow` a path, which is straight unless the caller knows how the valleys bend.
    """

    def init(x: Vector) -> _State:
        return _State(
            x, jnp.asarray(jnp.inf, float), jnp.zeros_like(x), jnp.minimum(first_radius, _FIRST_RADIUS) / 2
        )

    def update(
        gradient: Vector,
        state: _State,
        x: Vector,
        *,
        value: Scalar,
        hessian: Matrix,
        box: Box,
        **_: object,
    ) -> tuple[Vector, _State]:
        step = newton_step(x, gradient, hessian, box)
        accepted = no_worse(
            value, state.value, x - state.anchor, jnp.max(abs(step)) < jnp.max(abs(state.step)) / 2
        ) & jnp.all(jnp.isfinite(step))
        state = select(
            accepted,
            _State(x, value, step, jnp.minimum(2 * state.radius, _LARGEST_RADIUS)),
            state._replace(radius=jnp.max(abs(x - state.anchor)) / 4),
        )
        shortening = jnp.minimum(1.0, state.radius / (jnp.max(abs(state.step)) + TINY))
        return follow(state.anchor, shortening * state.step) - x, state

    return Optimizer(init, update)

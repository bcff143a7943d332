"""Descent along a kink, where the gradient jumps and so never vanishes.

The objective is taken as the larger of two smooth pieces. A mixture of their gradients then stands in for the
gradient: it points along the kink, and vanishes only at a minimum.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp

from .arrays import TINY, Flag, Matrix, Scalar, Vector, between, select
from .newton import Box, newton_step

_NEAR = 0.1  # points further apart may have any curvature between them
_LEAST_JUMP = 1e-6  # above the noise of a gradient
_UNEXPLAINED = 3.0  # times the change of gradient that the curvature accounts for
_STRADDLING = 30.0  # a secant across the kink gives a curvature that is larger by at least so much
_DISTRUST = 0.01  # the least curvature with which a far point's tangent is taken to err


class Expansion(NamedTuple):
    """An objective's value and derivatives at a point."""

    x: Vector
    value: Scalar
    gradient: Vector
    hessian: Matrix


class Kink(NamedTuple):
    """What a descent knows of a kink."""

    met: Flag
    last: Expansion
    beyond: Expansion  # the point that seems to lie just across it

    @classmethod
    def unmet(cls, x: Vector) -> Self:
        """The knowledge at the start."""
        nowhere = Expansion(x, jnp.asarray(jnp.nan, float), jnp.nan * x, jnp.nan * jnp.outer(x, x))
        return cls(jnp.asarray(False), nowhere, nowhere)

    def seen_from(self, here: Expansion) -> "Kink":
        """The knowledge after one more point."""
        (jump, distance), (old_jump, old_distance) = (_apart(here, each) for each in (self.last, self.beyond))
        beyond = select(old_jump * distance > jump * old_distance, self.beyond, self.last)
        jump, distance = _apart(here, beyond)
        own, other = (jnp.sum(abs(each.hessian)) for each in (here, beyond))
        unexplained = jump > _UNEXPLAINED * jnp.maximum(own, other) * distance + _LEAST_JUMP
        met = self.met | (unexplained & (distance < _NEAR))
        here = here._replace(
            hessian=jnp.where(met & (own > _STRADDLING * other), beyond.hessian, here.hessian)
        )
        return select(jnp.isfinite(here.value + own), Kink(met, here, beyond), self._replace(last=here))

    def mixture(self, box: Box) -> tuple[Vector, Scalar]:
        """What stands in for the last gradient, and the further gain from reaching the kink."""
        (x, value, gradient, hessian), beyond = self.last, self.beyond
        move, jump = x - beyond.x, beyond.gradient - gradient
        below = jnp.maximum(
            abs(value - beyond.value - jnp.sum(beyond.gradient * move)), _DISTRUST * jnp.sum(move**2)
        )
        own, other = (jnp.sum(jump * newton_step(x, g, hessian, box)) for g in (gradient, beyond.gradient))
        share = between((own - below) / (own - other + TINY), 0.0, 1.0)
        return select(self.met & (share > 0), (gradient + share * jump, share * below), (gradient, 0.0))


def _apart(one: Expansion, other: Expansion) -> tuple[Scalar, Scalar]:
    """How far two gradients differ, and their points."""
    return jnp.max(abs(one.gradient - other.gradient)), jnp.max(abs(one.x - other.x))

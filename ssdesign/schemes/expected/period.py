"""A part of a test, with a chance that falls over it: that a unit is on test, or that the test still runs."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ...laws.base import LOG_EXPOSURE_LIMIT
from ...lifetimes.curve import HazardCurve
from ...numerics.jax_internals.tracing import beyond_derivatives
from ...profiles.base import ROUNDING, ByNode, ByRow, Instant
from .quadrature import Cuts
from .step_hazards import StepHazards, hazard_by

MOST_HAZARD = 36.0
"""A rule is not asked about a larger cumulative hazard, at which F rounds to one."""

# Chances at which a rule has begun to act, is half-way, and is done.
_TURNS = np.array([1 - 1e-6, 0.5, 1e-12])
_HALVINGS = 30  # of the range of log time, which places a turn to six digits

Chance: TypeAlias = Callable[[ByRow, ByRow], ByRow]
"""A function of the time and of a unit's cumulative hazard."""


class Period(NamedTuple):
    """Some of a test's time, a chance over it, and where that chance changes quickly."""

    steps: StepHazards
    chance: Chance
    cuts: Cuts = Cuts()

    def time_of(self, at: Instant) -> ByNode:
        """The time since the start of the test."""
        return at.guarded(self.steps.curve.starts[:, None] + at.elapsed)

    def chance_at(self, at: Instant, side: int = 0) -> ByNode:
        """The chance at some instants. A `side` of 1 means just after them, and −1 just before."""
        return self.chance(self.time_of(at) * (1 + side * ROUNDING), self.steps.hazard_at(at))

    def turns(self) -> Float[Array, "cuts"]:
        """The cumulative hazards between which the chance falls, so that nodes can follow it."""

        def is_early(time: ByRow, hazard: ByRow) -> Bool[Array, "cuts"]:
            return (self.chance(time, hazard) > _TURNS) & (hazard < MOST_HAZARD)

        curve = self.steps.curve
        return beyond_derivatives(
            lambda: hazard_by(curve, bisect(curve, is_early, len(_TURNS), _HALVINGS)[0])
        )


def bisect(
    curve: HazardCurve, is_early: Callable[[ByRow, ByRow], Bool[Array, "times"]], count: int, halvings: int
) -> Float[Array, "2 times"]:
    """Times just before and after each of `count` conditions on the time and the hazard stops holding."""

    def halve(_: int, bracket: tuple[ByRow, ByRow]) -> tuple[ByRow, ByRow]:
        middle = (bracket[0] + bracket[1]) / 2
        early = is_early(jnp.exp(middle), hazard_by(curve, jnp.exp(middle)))
        return jnp.where(early, middle, bracket[0]), jnp.where(early, bracket[1], middle)

    limit = jnp.full(count, LOG_EXPOSURE_LIMIT)
    return jnp.exp(jnp.stack(jax.lax.fori_loop(0, halvings, halve, (-limit, limit))))

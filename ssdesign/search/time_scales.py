"""The times that matter in each step, which tell a search where to look."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..laws.base import exposure_near
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Belief
from ..numerics.arrays import Vector, without_gradient
from ..plans.plan import Plan
from ..profiles.base import ByStep, Levels, Stress

_NEARLY_ALL_FAILED, _ALL_FAILED = 4.6, 30.0  # cumulative hazards
_SHARES = np.array([3e-4, 0.06, 0.3, 1.0])  # of the hazard that the test can reach
_FINEST = 1e-11  # a shorter share of a step would be lost in the rounding of a change time


class TimeScales(NamedTuple):
    """For each step, how long a new unit would have to run at its stress."""

    subtle: ByStep  # to make any difference beside the few failures of the mildest step
    brief: ByStep  # to make any difference if most units fail
    late: ByStep  # for the test to be nearly over
    last: ByStep  # for no unit to be left

    @classmethod
    def of(cls, planning: Belief, plan: Plan) -> "TimeScales":
        """Times wide enough for every model."""
        planning, plan = without_gradient((planning, plan))
        horizon = jnp.minimum(plan.censoring._horizon(plan), _NEARLY_ALL_FAILED)

        def for_one(model: Lifetime) -> TimeScales:
            def lives(stress: Stress) -> Vector:
                hazards = jnp.append(horizon * _SHARES, _ALL_FAILED)
                return jnp.exp(model._log_scale_at(stress)) * exposure_near(model.law_at(stress), hazards)

            earliest, lower, upper, late, last = jax.vmap(lives)(plan.stresses).T
            brief = jnp.minimum(lower / 3, (upper - lower) / 10)
            subtle = jnp.minimum(brief, earliest) / 3 * jnp.minimum(1, plan.end / jnp.max(lower))
            return cls(jnp.maximum(subtle, _FINEST * jnp.minimum(late, plan.end)), brief, late, last)

        subtle, brief, late, last = planning.each(for_one)
        return cls(subtle.min(axis=0), brief.min(axis=0), late.max(axis=0), last.max(axis=0))


def log_medians(model: Lifetime, stresses: Levels) -> Float[Array, "levels"]:
    """The log of the median life at each stress, which says how mild it is."""
    return jax.vmap(lambda x: model._log_scale_at(x) + jnp.log(exposure_near(model.law_at(x), np.log(2))))(
        stresses
    )

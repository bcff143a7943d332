"""The times that matter in each step, which tell a search where to look."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..models.model import Model
from ..numerics.arrays import without_gradient
from ..plans.plan import Plan
from .beliefs import Planning, over_models

_NEARLY_ALL_FAILED, _ALL_FAILED = 4.6, 30.0  # cumulative hazards
_SHARES = np.array([0.06, 0.3, 1.0])  # of the hazard that the test can reach


class Landmarks(NamedTuple):
    """For each step, how long a new unit would have to run at its stress."""

    brief: jax.Array  # to make any difference
    late: jax.Array  # for the test to be nearly over
    last: jax.Array  # for no unit to be left

    @classmethod
    def of(cls, planning: Planning, plan: Plan) -> "Landmarks":
        """Landmarks wide enough for every model."""
        planning, plan = without_gradient((planning, plan))
        horizon = jnp.minimum(plan.censoring.horizon(plan), _NEARLY_ALL_FAILED)

        def for_one(model: Model) -> Landmarks:
            scales = jnp.exp(jax.vmap(model.link.log_scale)(plan.stresses))
            lower, upper, late, last = model.distribution.exposure_at(
                jnp.append(horizon * _SHARES, _ALL_FAILED)
            )
            return cls(scales * jnp.minimum(lower / 3, (upper - lower) / 10), scales * late, scales * last)

        brief, late, last = over_models(planning, for_one)
        return cls(brief.min(axis=0), late.max(axis=0), last.max(axis=0))

"""Steps of one common length, with the end of the test left free."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors import InputError, Requirement
from ..models.model import Model
from ..numerics.newton import Box
from ..plans.plan import Plan
from ..plans.stopping import TypeII
from ..status import Status, first_that_applies
from .lattice import Lattice
from .search import Space
from .variables import Variables

# Cumulative hazards of the first step: a very short one, one that no unit outlives, and the longest tried.
_HAZARDS = np.array([1e-4, 20.0, 100.0])
# Local optima can be very shallow here: one of Han's is 2% of the step length wide.
_SCAN_POINTS, _SCAN_POINTS_IF_COUNTING = 2048, 256


class EqualSteps(Variables):
    """Give all steps the same length and vary that length, as Han (2006) does. The plan's end is ignored."""

    fields = ("change_times", "end")

    def problem_requirements(self, model: Model, plan: Plan) -> Iterator[Requirement]:
        if isinstance(plan.censoring, TypeII):
            raise InputError(
                "EqualSteps cannot be paired with TypeII, whose last step is endless. Use Hybrid."
            )
        yield from ()

    def space(self, model: Model, plan: Plan) -> Space:
        shortest, deadly, longest = jnp.log(_lengths(model, plan))
        return Space(
            box=Box(shortest[None], longest[None]),
            plan_at=lambda x: _with_length(plan, jnp.exp(x[0])),
            scan_points=_SCAN_POINTS_IF_COUNTING if plan.max_units else _SCAN_POINTS,
            spread=lambda unit: shortest + unit * (longest - shortest),
            empties_a_step=lambda x: jnp.asarray(False),
            runs_away=lambda x: (x[0] > deadly) | (x[0] <= shortest),
        )

    def lattice(self, model: Model, plan: Plan, tick: Any) -> Lattice:
        _, deadly, longest = _lengths(model, plan) / tick
        return Lattice(
            dimensions=1,
            top=jnp.ceil(longest),
            plan_at=lambda ticks: _with_length(plan, ticks[0] * tick),
            admits=lambda ticks: jnp.asarray(True),
            status_at=lambda ticks: first_that_applies((ticks[0] > deadly, Status.NO_OPTIMUM)),
        )


def _lengths(model: Model, plan: Plan) -> jax.Array:
    model, plan = jax.lax.stop_gradient((model, plan))
    scales = jnp.exp(plan.course(model).log_scales)
    return model.distribution.exposure_at(_HAZARDS) * jnp.stack([jnp.min(scales) / 10, scales[0], scales[0]])


def _with_length(plan: Plan, length: jax.Array) -> Plan:
    steps = len(plan.stresses)
    return plan.unchecked(change_times=length * np.arange(1, steps), end=length * steps)

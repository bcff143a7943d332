"""Stress levels, as the search sees them."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

from ..basics.component import REAL, number, setting
from ..basics.errors import InputError, Requirement
from ..basics.text import show
from ..lifetimes.base import Lifetime, stress_requirements
from ..lifetimes.beliefs import Belief
from ..numerics.arrays import Number, Numbers, Vector, namespace
from ..numerics.newton import Box
from ..plans.groups import AnyPlan
from ..profiles.base import Levels
from .base import Space, Variables, scan_points
from .time_scales import log_medians

_SPAN = 4.0  # the whole range of a level is a few Newton steps wide


class Stresses(Variables[AnyPlan]):
    """Vary the stress levels between bounds. Equal bounds hold a level fixed.

    Args:
        lower: The least stress: one for all levels, or a list with one for each.
        upper: The greatest stress, likewise.
        rising: Whether the levels may never fall. It acts only on one plan with one stress variable.
    """

    lower: Numbers = number(REAL, (0, 1, 2))
    upper: Numbers = number(REAL, (0, 1, 2))
    rising: bool = setting(default=True, kw_only=True)
    fields = ("stresses",)

    def bounds(self, plan: AnyPlan) -> tuple[Levels, Levels]:
        """The bounds in the shape of the plan's stresses."""
        xp, shape = namespace(self), plan.stresses.shape
        try:
            return xp.broadcast_to(self.lower, shape), xp.broadcast_to(self.upper, shape)
        except ValueError:
            raise InputError(f"{self} does not match the plan's stresses {show(plan.stresses)}.") from None

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        for each in plan.plans:
            each.expect_steps("Stresses")
        lower, upper = self.bounds(plan)
        yield Requirement(lower <= upper, lambda: f"{self}: lower must not exceed upper.")
        if self._ordered(plan):
            yield Requirement(
                ~np.tri(len(lower), dtype=bool).T | (lower[:, None] <= upper[None, :]),
                lambda: f"{self} leaves no rising levels. Pass rising=False to let the stress fall.",
            )

    def model_requirements(self, model: Lifetime, plan: AnyPlan) -> Iterator[Requirement]:
        for bound in self.bounds(plan):
            yield from stress_requirements(model, bound, "Stresses: the bounds")

    def space(self, planning: Belief, plan: AnyPlan) -> Space:
        lower, upper = map(jnp.asarray, self.bounds(plan))

        def apply(plan: AnyPlan, x: Vector) -> AnyPlan:
            shares = x.reshape(lower.shape) / _SPAN
            if not self._ordered(plan):
                return plan.unchecked(stresses=lower + shares * (upper - lower))
            levels = [-jnp.inf]
            for step, share in enumerate(shares):
                floor = jnp.where(levels[-1] > lower[step], levels[-1], lower[step])
                levels.append(floor + share * (jnp.min(upper[step:]) - floor))
            return plan.unchecked(stresses=jnp.stack(levels[1:]))

        box = Box(jnp.zeros(lower.size), jnp.full(lower.size, _SPAN))
        return Space(box, apply, lambda _, unit: _SPAN * unit, scan_points(lower.size))

    def roomiest(self, planning: Belief, plan: AnyPlan) -> AnyPlan:
        lower, upper = self.bounds(plan)
        model = planning.examples()[0]
        milder = (log_medians(model, lower) > log_medians(model, upper)).reshape(-1, *[1] * (lower.ndim - 1))
        return plan.unchecked(stresses=jnp.where(milder, lower, upper))

    def _ordered(self, plan: AnyPlan) -> bool:
        return self.rising and len(plan.plans) == 1 and plan.stresses.ndim == 1

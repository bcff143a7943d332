"""How closely failures are watched: continuously, by the cycle, or at inspections."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

from ..basics.component import COUNT, POSITIVE, Component, number
from ..basics.errors import InputError, Requirement
from ..basics.text import show
from ..numerics.arrays import Number
from ..profiles.base import ByStep
from .base import Schedule
from .expected.step_hazards import InspectionGrid
from .expected.summation import LISTED_CELLS
from .expected.windows import ON_THE_LINE

MOST_CYCLES = 1e12


class Inspections(Component):
    """Failures are found only at inspections, so each is known to an interval.

    Give one of the two arguments. Either way, units are also inspected when a step ends.

    Args:
        every: The time between inspections, from the start of the test. `ss.optimize` then changes the stress
            at an inspection.
        per_step: The number of evenly spaced inspections in each step. It needs a finite end and a continuous
            law.
    """

    every: Number = number(POSITIVE, default=None, kw_only=True)
    per_step: Number = number(COUNT, default=None, kw_only=True)

    def finish(self) -> None:
        if (self.every is None) == (self.per_step is None):
            raise InputError("Inspections needs either every= or per_step=, but not both.")

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        """What the inspections ask of the rest of the plan."""
        if plan.profile.cycle is not None:
            count = plan.end / self.every if self.per_step is None else self.per_step
            yield Requirement(
                count <= LISTED_CELLS,
                lambda: (
                    f"Plan: a Cyclic profile takes at most {LISTED_CELLS} inspections, "
                    f"but has {show(count, 4)}."
                ),
            )
        if self.per_step is not None:
            yield Requirement(
                plan.end < np.inf,
                lambda: "Plan: Inspections(per_step=...) cannot divide an endless step. Use every=.",
            )

    def _grid(self, plan: Schedule) -> InspectionGrid:
        """When the inspections are."""
        if self.per_step is None:
            return regular_grid(plan.profile.starts, self.every)
        return InspectionGrid(
            jnp.zeros(len(plan.starts)), jnp.where(plan.durations > 0, plan.durations, 1.0) / self.per_step
        )


def regular_grid(starts: ByStep, width: Number, cycles: bool = False) -> InspectionGrid:
    """Inspections at every multiple of a time."""
    origins = jnp.floor(starts / width + ON_THE_LINE) * width - starts
    return InspectionGrid(origins, jnp.full_like(origins, width), cycles)

"""Steps of one common length, with the end of the test left free."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.errors import Requirement, expect
from ..basics.status import Status, first_that_applies
from ..lifetimes.beliefs import Belief
from ..numerics.arrays import Number, Scalar
from ..numerics.newton import Box
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from .base import Lattice, Space, Variables
from .time_scales import TimeScales

# Local optima can be very shallow here: one of Han's is 2% of the step length wide.
_SCAN_POINTS, _SCAN_POINTS_IF_COUNTING = 2048, 256


class EqualSteps(Variables[Plan]):
    """Give all steps the same length and vary that length, as Han (2006) does. The plan's end is ignored."""

    fields = ("change_times", "end")

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        expect(plan, Plan, "With EqualSteps, plan", "ss.Plan(stresses=[0.5, 1.0])")
        plan.plans[0].expect_steps("EqualSteps")
        plan.plans[0]._expect_an_end("EqualSteps")
        yield from ()

    def space(self, planning: Belief, plan: Plan) -> Space:
        shortest, deadly, longest = jnp.log(_lengths(planning, plan))
        return Space(
            box=Box(shortest[None], longest[None]),
            apply=lambda plan, x: _with_length(plan, jnp.exp(x[0])),
            spread=lambda _, unit: shortest + unit * (longest - shortest),
            scan_points=(_SCAN_POINTS_IF_COUNTING if plan.max_units else _SCAN_POINTS,) * 2,
            rugged=False,
            runs_away=lambda x: (x[0] > deadly) | (x[0] <= shortest),
        )

    def lattice(self, planning: Belief, plan: Plan, tick: Number) -> Lattice:
        _, deadly, longest = _lengths(planning, plan) / tick
        return Lattice(
            dimensions=1,
            top=jnp.ceil(longest),
            apply=lambda plan, ticks: _with_length(plan, ticks[0] * tick),
            admits=lambda ticks: jnp.asarray(True),
            status_at=lambda ticks: first_that_applies((ticks[0] > deadly, Status.NO_OPTIMUM)),
        )


def _lengths(planning: Belief, plan: Plan) -> Float[Array, "3"]:
    """A very short step, a first step that hardly a unit outlives, and the longest that is tried."""
    marks = TimeScales.of(planning, plan)
    return jnp.stack([jnp.min(marks.brief) / 1000, (marks.late[0] + marks.last[0]) / 2, 3 * marks.last[0]])


def _with_length(plan: Plan, length: Scalar) -> Plan:
    steps = len(plan.stresses)
    return plan.unchecked(change_times=length * np.arange(1, steps), end=length * steps)

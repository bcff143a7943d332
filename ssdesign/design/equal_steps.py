"""Steps of one common length, with the end of the test left free."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors import InputError, Requirement, expect
from ..numerics.newton import Box
from ..plans.plan import Plan
from ..plans.stopping import TypeII
from ..status import Status, first_that_applies
from .beliefs import Planning
from .landmarks import Landmarks
from .variables import Lattice, Space, Variables

# Local optima can be very shallow here: one of Han's is 2% of the step length wide.
_SCAN_POINTS, _SCAN_POINTS_IF_COUNTING = 2048, 256


class EqualSteps(Variables):
    """Give all steps the same length and vary that length, as Han (2006) does. The plan's end is ignored."""

    fields = ("change_times", "end")

    def plan_requirements(self, plan: Any, tick: Any) -> Iterator[Requirement]:
        expect(plan, Plan, "With EqualSteps, plan", "ss.Plan(stresses=[0.5, 1.0])")
        if isinstance(plan.censoring, TypeII):
            raise InputError(
                "EqualSteps cannot be paired with TypeII, whose last step is endless. Use Hybrid."
            )
        yield from ()

    def space(self, planning: Planning, plan: Plan) -> Space:
        shortest, deadly, longest = jnp.log(_lengths(planning, plan))
        return Space(
            box=Box(shortest[None], longest[None]),
            apply=lambda plan, x: _with_length(plan, jnp.exp(x[0])),
            spread=lambda _, unit: shortest + unit * (longest - shortest),
            scan_points=_SCAN_POINTS_IF_COUNTING if plan.max_units else _SCAN_POINTS,
            runs_away=lambda x: (x[0] > deadly) | (x[0] <= shortest),
        )

    def lattice(self, planning: Planning, plan: Plan, tick: Any) -> Lattice:
        _, deadly, longest = _lengths(planning, plan) / tick
        return Lattice(
            dimensions=1,
            top=jnp.ceil(longest),
            apply=lambda plan, ticks: _with_length(plan, ticks[0] * tick),
            admits=lambda ticks: jnp.asarray(True),
            status_at=lambda ticks: first_that_applies((ticks[0] > deadly, Status.NO_OPTIMUM)),
        )


def _lengths(planning: Planning, plan: Plan) -> jax.Array:
    """A very short step, a first step that hardly a unit outlives, and the longest that is tried."""
    marks = Landmarks.of(planning, plan)
    return jnp.stack([jnp.min(marks.brief) / 1000, (marks.late[0] + marks.last[0]) / 2, 3 * marks.last[0]])


def _with_length(plan: Plan, length: jax.Array) -> Plan:
    steps = len(plan.stresses)
    return plan.unchecked(change_times=length * np.arange(1, steps), end=length * steps)

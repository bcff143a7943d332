"""Free change times, as the search sees them."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors import InputError, Requirement
from ..models.model import Model
from ..numerics.newton import Box
from ..plans.cells import ON_THE_LINE
from ..plans.plan import Plan
from ..plans.watching import tick
from ..status import Status, first_that_applies
from ..text import show
from .lattice import Lattice
from .search import Space
from .variables import Variables

_MOST_STEPS = 20
# An empty step keeps this share of its place in time, so that change times still increase.
_SLIVER = 1e-12
_ALL_FAILED = 30.0  # a cumulative hazard
_NEARLY_ALL_FAILED = 4.6
_LANDMARKS = np.array([0.007, 0.06, 0.3, 1.0])  # as shares of the hazard that the test can reach


class ChangeTimes(Variables):
    """Vary every change time freely, keeping the end."""

    fields = ("change_times",)

    def problem_requirements(self, model: Model, plan: Plan) -> Iterator[Requirement]:
        steps, width = len(plan.stresses), tick(plan, model.distribution)
        if not 2 <= steps <= _MOST_STEPS:
            raise InputError(
                f"Plan: change times are optimised for 2 to {_MOST_STEPS} stresses, but got {steps}."
            )
        if width is not None:
            yield Requirement(
                plan.end > (steps - 1) * width,
                lambda: f"Plan: end={show(plan.end)} is too soon for {steps} steps of {show(width)} or more.",
            )

    def lattice(self, model: Model, plan: Plan, tick: Any) -> Lattice:
        steps = len(plan.stresses)
        scales = jnp.exp(plan.course(model).log_scales)
        useful = jnp.sum(scales[:-1]) * model.distribution.exposure_at(_ALL_FAILED) / tick + steps
        last = jnp.ceil(plan.end / tick - ON_THE_LINE)

        def status_at(ticks: jax.Array) -> jax.Array:
            shortest = jnp.min(jnp.diff(jnp.append(ticks, last), prepend=0.0))
            spare_step = steps > len(model.unknowns(model.link))
            return first_that_applies((spare_step & (shortest == 1), Status.EMPTY_STEP))

        return Lattice(
            dimensions=steps - 1,
            top=jnp.minimum(last - 1, jnp.ceil(useful)),
            plan_at=lambda ticks: plan.unchecked(change_times=ticks * tick),
            admits=lambda ticks: jnp.all(jnp.diff(ticks) > 0),
            status_at=status_at,
        )

    def space(self, model: Model, plan: Plan) -> Space:
        changes = len(plan.stresses) - 1
        simple = model.distribution.memoryless
        fixed_model, fixed_plan = jax.lax.stop_gradient((model, plan))
        scales = jnp.exp(fixed_plan.course(fixed_model).log_scales)
        horizon = jnp.minimum(fixed_plan.censoring.horizon(fixed_plan), _NEARLY_ALL_FAILED)
        early, lower, upper, late, last = fixed_model.distribution.exposure_at(
            jnp.append(horizon * _LANDMARKS, _ALL_FAILED)
        )
        longest = jnp.minimum(scales * last, fixed_plan.end)
        brief = jnp.minimum(early, (upper - lower) / 10)  # an exposure that begins to matter
        shortest = jnp.min(jnp.minimum(scales * brief / 10, longest / 1000))
        # Each step takes a share of the time left. The share is logistic in x, so that short and
        # long steps are resolved alike, but stretched to reach exactly 0 and 1 on the box.
        reach = jnp.log(longest[:-1] / shortest)
        margin = jax.nn.sigmoid(-reach)

        def room(step: int, start: jax.Array) -> jax.Array:
            left = plan.end * (1 - 2 * _SLIVER * (changes - step)) - start
            return jnp.where(left < scales[step] * last, left, scales[step] * last)

        def plan_at(x: jax.Array) -> Plan:
            shares = (jax.nn.sigmoid(x) - margin) / (1 - 2 * margin)
            times = [jnp.zeros(())]
            for step in range(changes):
                start = times[-1] + _SLIVER * (times[-1] + 1000 * shortest)
                times.append(start + shares[step] * room(step, start))
            return plan.unchecked(change_times=jnp.stack(times[1:]))

        def spread(unit: jax.Array) -> jax.Array:
            start, exposure, shares = jnp.zeros(()), jnp.zeros(()), []
            for step in range(changes):
                whole = room(step, start)
                useful = jnp.minimum(whole, scales[step] * jnp.maximum(late - exposure, brief))
                # From a step that has just begun to matter, to one that leaves that much for the rest.
                low = jnp.minimum(jnp.log(scales[step] * (brief if step else early) / useful), -2.0)
                rest = jnp.min(scales[step + 1 :]) * brief + whole - useful
                high = jnp.maximum(jnp.log(useful / rest), 3.0)
                width = useful * jax.nn.sigmoid(low + unit[step] * (high - low))
                if changes > 1 and not simple:
                    # Optima with an empty step have basins of their own.
                    width = jnp.where(unit[step] < 0.02, 0.0, jnp.where(unit[step] > 0.98, whole, width))
                shares.append(width / whole)
                start, exposure = start + width, exposure + width / scales[step]
            stretched = margin + jnp.stack(shares) * (1 - 2 * margin)
            return jnp.clip(jnp.log(stretched / (1 - stretched)), -reach, reach)

        return Space(
            box=Box(-reach, reach),
            plan_at=plan_at,
            scan_points=_scan_points(changes, simple),
            spread=spread,
            empties_a_step=lambda x: jnp.any(abs(x) >= reach),
            runs_away=lambda x: jnp.asarray(False),
        )


def _scan_points(dimensions: int, simple: bool) -> int:
    """Enough to see every basin. A constant hazard makes the criteria much smoother."""
    return ((8, 9, 64, 256) if simple else (18, 400, 1000, 2401))[min(dimensions, 4) - 1]

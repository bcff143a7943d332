"""What a search may vary, as a box of free numbers that maps onto valid plans."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..component import Component
from ..errors import InputError
from ..models.model import Model
from ..numerics.newton import Box
from ..plans.plan import Plan

# An empty step keeps this share of its place in time, so that change times still increase.
_SLIVER = 1e-12
_ALL_FAILED = 30.0  # a cumulative hazard
_NEARLY_ALL_FAILED = 4.6
_LANDMARKS = np.array([0.007, 0.06, 0.3, 1.0])  # as shares of the hazard that the test can reach


class Space(NamedTuple):
    """Free numbers x, and what they mean."""

    box: Box
    plan_at: Callable[[jax.Array], Plan]
    scan_points: int
    spread: Callable[[jax.Array], jax.Array]  # from the unit cube to where optima are found
    empties_a_step: Callable[[jax.Array], jax.Array]
    runs_away: Callable[[jax.Array], jax.Array]  # whether x stands for a limit, not for a plan


class Variables(Component):
    """A choice of what `optimize` varies."""

    def space(self, model: Model, plan: Plan) -> Space:
        """The free numbers for this problem."""
        raise InputError(f"{type(self).__name__} must define space(self, model, plan).")


class ChangeTimes(Variables):
    """Vary every change time freely, keeping the end."""

    def space(self, model: Model, plan: Plan) -> Space:
        changes = len(plan.stresses) - 1
        if not changes:
            raise InputError(
                "Plan: one stress leaves no change time to optimise. Give at least two stresses."
            )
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

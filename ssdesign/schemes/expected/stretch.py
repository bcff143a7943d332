"""The expected data of part of a test, from a working unit's chance of being on it."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...laws.base import LOG_EXPOSURE_LIMIT
from ...likelihood import Rows, Survivals
from ...numerics.arrays import Scalar, Vector
from ...numerics.jax_internals.tracing import beyond_derivatives
from ...profiles.base import EACH_STEP, ROUNDING, ByNode, Instant, instant_at
from .nodes import failures_at, time_nodes
from .quadrature import Cuts, panels
from .step_hazards import InspectionGrid, StepHazards
from .windows import cells

MOST_HAZARD = 36.0
"""A rule is not asked about a larger cumulative hazard, at which F rounds to one."""

# Chances at which a rule has begun to act, is half-way, and is done.
_TURNS = np.array([1 - 1e-6, 0.5, 1e-12])
_HALVINGS = 30  # of the range of log time, which places a turn to six digits
_ODDS = np.exp(np.linspace(-16, 16, 65))  # of the time gone to the time left, where a step is probed


class Stretch(NamedTuple):
    """Part of a test under one rule. Failures have the weight n w f dt, and censorings −n S dw."""

    steps: StepHazards
    chance: Callable[[ByNode, ByNode], ByNode]  # of time and cumulative hazard
    units: Scalar
    past_end: bool

    def rows(self, cuts: Cuts, nodes: int) -> Rows:
        """The failures, and the units that leave before the stretch ends."""
        steps = self.steps
        entering = (self.units * steps.reach_chances)[:, None]
        rows, first = (
            self._watched(cuts, nodes) if steps.ticks is None else self._inspected(steps.ticks, cuts, nodes)
        )
        # Units may leave before the first node, when hardly any has failed.
        start = self._time(steps.at(steps.begins[:, None]))
        entered = jnp.where(start > 0, self.chance_after(steps.at(steps.begins[:, None])), 1.0)
        early = Survivals(entered - self.chance_after(first), first)
        return tuple(block._replace(weight=entering * block.weight) for block in (*rows, early))

    def turns(self) -> Float[Array, "cuts"]:
        """The cumulative hazards between which the rule acts, so that nodes can follow it."""
        curve, limit = self.steps.curve, jnp.full(len(_TURNS), LOG_EXPOSURE_LIMIT)

        def hazard_at(log_time: Vector) -> Vector:
            return -curve.log_survival(instant_at(curve.starts, jnp.exp(log_time)))

        def halve(_: int, bracket: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
            middle = (bracket[0] + bracket[1]) / 2
            hazard = hazard_at(middle)
            early = (self.chance(jnp.exp(middle), hazard) > _TURNS) & (hazard < MOST_HAZARD)
            return jnp.where(early, middle, bracket[0]), jnp.where(early, bracket[1], middle)

        return beyond_derivatives(
            lambda: hazard_at(jax.lax.fori_loop(0, _HALVINGS, halve, (-limit, limit))[0])
        )

    def chance_after(self, at: Instant, side: int = 1) -> ByNode:
        """The chance of being on test just after some moments, or with a `side` of −1 just before."""
        return self.chance(self._time(at) * (1 + side * ROUNDING), self.steps.hazard_at(at))

    def probed(self) -> ByNode:
        """The chance at times that span each step; NaN in steps that are not reached."""
        steps, odds = self.steps, _ODDS[None, :]
        spent = jnp.where(steps.endless[:, None], odds, steps.durations[:, None] * odds / (1 + odds))
        at = steps.at(steps.begins[:, None] + spent)
        return at.guarded(self.chance_after(at, 0), jnp.nan)

    def _time(self, at: Instant) -> ByNode:
        return at.guarded(self.steps.curve.starts[:, None] + at.elapsed)

    def _alive(self, at: Instant) -> ByNode:
        """The chance of outliving some moments, having entered the step."""
        return jnp.exp(at.guarded(self.steps.hazards_before[:, None] - self.steps.hazard_at(at), -jnp.inf))

    def _watched(self, cuts: Cuts, nodes: int) -> tuple[Rows, Instant]:
        steps, ranges = self.steps, panels(self.steps, cuts)
        ages, widths = time_nodes(steps, ranges, nodes)
        failures, first = failures_at(steps, ages, widths), steps.at_ages(jnp.exp(ranges.low[:, :1]))
        at = failures.at
        staying, change = jax.jvp(
            self.chance, (self._time(at), steps.hazard_at(at)), (self._alive(at) * widths, failures.weight)
        )
        rows: Rows = (failures._replace(weight=failures.weight * staying), Survivals(-change, at))
        if cuts.times is not None:
            times = cuts.times[None, :]
            last = self._time(steps.at_ages(jnp.exp(ranges.high[:, -1:])))
            inside = (times > self._time(first) * (1 + ROUNDING)) & (times <= last * (1 + ROUNDING))
            at = Instant(EACH_STEP, times - steps.curve.starts[:, None], inside & steps.reachable[:, None])
            rows += (Survivals(self._alive(at) * (self.chance_after(at, -1) - self.chance_after(at)), at),)
        return rows, first

    def _inspected(self, ticks: InspectionGrid, cuts: Cuts, nodes: int) -> tuple[Rows, Instant]:
        seen = cells(self.steps, ticks, nodes, cuts)
        staying, windows = self.chance_after(seen.after), seen.failures(self.steps, nodes)
        leaving = seen.multiplicity * jnp.exp(-seen.hazards_at) * (staying - self.chance_after(seen.at))
        rows = windows._replace(weight=windows.weight * staying), Survivals(leaving, seen.at)
        return rows, self.steps.at(seen.after.elapsed[:, :1])

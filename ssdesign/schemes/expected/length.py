"""How long a test lasts, from its chance of still running at each time."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from ...laws.base import HEAVIEST_TAIL
from ...numerics.arrays import TINY, Number, Scalar, Vector
from ...profiles.base import ByNode, ByStep
from .nodes import time_nodes
from .period import Period, bisect
from .quadrature import panels
from .step_hazards import DEADLY_HAZARD
from .windows import cells, next_inspection

_HALVINGS = 52  # of the range of log time, which places a quantile to 13 digits


class Length(NamedTuple):
    """The distribution of a test's length. Its figures are NaN where neither field tells them."""

    periods: Sequence[Period] | None  # with the chance that the test runs; None if the scheme has no formula
    fixed: Number = jnp.inf  # if it is finite, the test runs so long whatever happens

    def mean(self, nodes: int) -> Scalar:
        """How long the test is expected to run; infinite for a heavy tail."""
        found = jnp.asarray(jnp.nan)
        if self.periods:
            found = self.periods[0].steps.start + sum(_mean_time_in(each, nodes) for each in self.periods)
        return jnp.where(jnp.isfinite(self.fixed), self.fixed, found)

    def quantiles(self, probabilities: Vector) -> Vector:
        """The times by which the test is over with some probabilities."""
        found = _quantiles(self.periods, probabilities) if self.periods else probabilities * jnp.nan
        return jnp.where(jnp.isfinite(self.fixed), self.fixed, found)


def _mean_time_in(period: Period, nodes: int) -> Scalar:
    steps, times = period.steps, _while_watched(period, nodes)
    if steps.ticks is not None:
        times = jnp.where(jnp.isinf(times), jnp.inf, _while_inspected(period, nodes))
    # A test may be held open although no unit is left.
    middles = steps.curve.starts + steps.begins + steps.durations / 2
    idle = period.chance(middles, jnp.full_like(times, DEADLY_HAZARD))
    return jnp.sum(jnp.where(steps.reachable, times, steps.durations * idle))


def _while_watched(period: Period, nodes: int) -> ByStep:
    steps = period.steps

    def running_at(ages: ByNode) -> ByNode:
        return period.chance_at(steps.at_ages(ages))

    ranges, youngest = panels(steps, period.cuts), (steps.ages + steps.begins)[:, None]
    ages, widths = time_nodes(steps, ranges, nodes)
    first, last = jnp.exp(ranges.low[:, :1]), jnp.exp(ranges.high[:, -1:])
    # Below the first node nothing has failed yet; above the last, the tail is a power law.
    body = jnp.sum(widths * running_at(ages), axis=1, keepdims=True)
    head = (first - youngest) * running_at((first + youngest) / 2)
    chance, slope = jax.jvp(running_at, (last,), (last,))
    power = jax.lax.stop_gradient(-slope / jnp.maximum(chance, TINY))
    reach = jnp.where(power > HEAVIEST_TAIL, last / jnp.where(power > HEAVIEST_TAIL, power - 1, 1.0), jnp.inf)
    left = jnp.where(steps.endless[:, None], jnp.inf, youngest + steps.durations[:, None] - last)
    reach = jnp.where(chance > TINY, jnp.where(left < reach, left, reach), 0.0)
    tail = jnp.where(jnp.isinf(reach), jnp.inf, jnp.where(jnp.isinf(reach), 0.0, reach) * chance)
    return (head + body + tail)[:, 0]


def _while_inspected(period: Period, nodes: int) -> ByStep:
    steps, chance, cuts = period
    seen = cells(steps, nodes, cuts)
    time = steps.curve.starts[:, None] + seen.after.elapsed
    running = chance(time, steps.hazards_before[:, None] + seen.hazards_after)
    body = jnp.sum(seen.multiplicity * running * (seen.at.elapsed - seen.after.elapsed), axis=1)
    last = jnp.max(jnp.where(seen.multiplicity != 0, seen.at.elapsed, 0.0), axis=1)
    left = jnp.where(steps.endless, 0.0, steps.begins + steps.durations - last)
    idle = chance(steps.curve.starts + last + left / 2, jnp.full_like(left, DEADLY_HAZARD))
    return (seen.after.elapsed[:, 0] - steps.begins) * running[:, 0] + body + left * idle


def _quantiles(periods: Sequence[Period], probabilities: Vector) -> Vector:
    def is_early(time: Vector, hazard: Vector) -> Bool[Array, "times"]:
        running, hazard = jnp.zeros_like(time), jnp.fmin(hazard, DEADLY_HAZARD)
        for period in reversed(periods):
            running = jnp.where(time < period.steps.end, period.chance(time, hazard), running)
        return running > 1 - probabilities

    steps = periods[0].steps
    low, high = bisect(steps.curve, is_early, len(probabilities), _HALVINGS)
    return next_inspection(steps, jnp.where((low < steps.end) & (steps.end <= high), steps.end, high))

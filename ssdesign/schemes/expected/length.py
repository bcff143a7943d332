"""How long a test lasts, from its chance of still running at each time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from ...laws.base import HEAVIEST_TAIL, LOG_EXPOSURE_LIMIT
from ...numerics.arrays import TINY, Scalar
from ...profiles.base import ByNode, ByRow, instant_at
from .nodes import time_nodes
from .quadrature import Cuts, panels
from .step_hazards import DEADLY_HAZARD, StepHazards
from .windows import cells

_HALVINGS = 52  # of the range of log time, which places a quantile to 13 digits


class Spell(NamedTuple):
    """A stretch of a test, the chance that it still runs, and where that chance changes quickly."""

    steps: StepHazards
    running: Callable[[ByRow, ByRow], ByRow]  # of time and cumulative hazard
    cuts: Cuts

    def mean(self, nodes: int) -> Scalar:
        """The expected time that the test spends in the stretch; infinite for a heavy tail."""
        steps, watched = self.steps, self._watched(nodes)
        times = (
            watched if steps.ticks is None else jnp.where(jnp.isinf(watched), jnp.inf, self._inspected(nodes))
        )
        # A test may be held open although no unit is left.
        idle = self.running(
            steps.curve.starts + steps.begins + steps.durations / 2, jnp.full_like(times, DEADLY_HAZARD)
        )
        return jnp.sum(jnp.where(steps.reachable, times, steps.durations * idle))

    def _watched(self, nodes: int) -> ByRow:
        steps = self.steps

        def running_at(ages: ByNode) -> ByNode:
            at = steps.at_ages(ages)
            return self.running(at.guarded(steps.curve.starts[:, None] + at.elapsed), steps.hazard_at(at))

        ranges, youngest = panels(steps, self.cuts), (steps.ages + steps.begins)[:, None]
        ages, widths = time_nodes(steps, ranges, nodes)
        first, last = jnp.exp(ranges.low[:, :1]), jnp.exp(ranges.high[:, -1:])
        # Below the first node nothing has failed yet; above the last, the tail is a power law.
        body = jnp.sum(widths * running_at(ages), axis=1, keepdims=True)
        head = (first - youngest) * running_at((first + youngest) / 2)
        chance, slope = jax.jvp(running_at, (last,), (last,))
        power = jax.lax.stop_gradient(-slope / jnp.maximum(chance, TINY))
        reach = jnp.where(
            power > HEAVIEST_TAIL, last / jnp.where(power > HEAVIEST_TAIL, power - 1, 1.0), jnp.inf
        )
        left = jnp.where(steps.endless[:, None], jnp.inf, youngest + steps.durations[:, None] - last)
        reach = jnp.where(chance > TINY, jnp.where(left < reach, left, reach), 0.0)
        return (
            head
            + body
            + jnp.where(jnp.isinf(reach), jnp.inf, jnp.where(jnp.isinf(reach), 0.0, reach) * chance)
        )[:, 0]

    def _inspected(self, nodes: int) -> ByRow:
        steps = self.steps
        assert steps.ticks is not None
        seen = cells(steps, steps.ticks, nodes, self.cuts)
        time = steps.curve.starts[:, None] + seen.after.elapsed
        running = self.running(time, steps.hazards_before[:, None] + seen.hazards_after)
        body = jnp.sum(seen.multiplicity * running * (seen.at.elapsed - seen.after.elapsed), axis=1)
        last = jnp.max(jnp.where(seen.multiplicity != 0, seen.at.elapsed, 0.0), axis=1)
        left = jnp.where(steps.endless, 0.0, steps.begins + steps.durations - last)
        idle = self.running(steps.curve.starts + last + left / 2, jnp.full_like(left, DEADLY_HAZARD))
        return (seen.after.elapsed[:, 0] - steps.begins) * running[:, 0] + body + left * idle


def mean_length(spells: Sequence[Spell], nodes: int) -> Scalar:
    """The expected length of a test that is made of these spells."""
    return spells[0].steps.start + jnp.stack([spell.mean(nodes) for spell in spells]).sum()


def length_quantiles(spells: Sequence[Spell], probabilities: ByRow) -> ByRow:
    """The times by which the test is over with some probabilities, if it is watched throughout."""
    curve, limit = spells[0].steps.curve, jnp.full_like(probabilities, LOG_EXPOSURE_LIMIT)

    def halve(_: int, bracket: tuple[ByRow, ByRow]) -> tuple[ByRow, ByRow]:
        middle = (bracket[0] + bracket[1]) / 2
        time, running = jnp.exp(middle), jnp.zeros_like(middle)
        hazard = jnp.fmin(-curve.log_survival(instant_at(curve.starts, time)), DEADLY_HAZARD)
        for spell in reversed(spells):
            running = jnp.where(time < spell.steps.end, spell.running(time, hazard), running)
        early = running > 1 - probabilities
        return jnp.where(early, middle, bracket[0]), jnp.where(early, bracket[1], middle)

    low, high = jnp.exp(jnp.stack(jax.lax.fori_loop(0, _HALVINGS, halve, (-limit, limit))))
    end = spells[0].steps.end
    return jnp.where((low < end) & (end <= high), end, high)

"""A stress that is set to a new level at each change."""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from ..basics.component import POSITIVE, REAL, number
from ..basics.errors import InputError
from ..basics.text import show
from ..numerics.arrays import NDArray, Number, Numbers, Scalar, namespace, sums_before
from .base import ByRow, Instant, Levels, Profile, Stress, step_at


class Steps(Profile):
    """A stress that is set to a new level at each change. `ss.Plan(stresses, change_times=...)` makes one.

    Args:
        stresses: The level of each step. With several stress variables, each is a list.
        change_times: When each step but the last ends, from the start of the test.
        ramp_rate: How fast the stress moves to each new level, as a chamber does: one positive number, or one
            for each stress variable. By default it jumps.
    """

    stresses: Levels = number(REAL, (1, 2))
    change_times: Float[NDArray, "changes"] = number(REAL, 1, default=())
    ramp_rate: Stress = number(POSITIVE, (0, 1), default=None)

    def finish(self) -> None:
        steps = len(self.stresses)
        if not self.stresses.size:
            raise InputError("Plan: stresses is empty. Give one stress for each step.")
        if len(self.change_times) != steps - 1:
            raise InputError(
                f"Plan: change_times {show(self.change_times)} has length {len(self.change_times)}, but "
                f"{steps} stresses need {steps - 1}. Give the times between steps only, without 0 or the end."
            )

        if self.ramp_rate is not None and self.ramp_rate.shape not in ((), self.stresses.shape[1:]):
            raise InputError(
                "Plan: ramp_rate must be one number, or one for each stress variable, "
                f"but got {show(self.ramp_rate)}."
            )

    def _label(self, field: dataclasses.Field) -> str:
        return f"Plan: {field.name}"

    @property
    def knots(self) -> Numbers:
        """The change times."""
        return self.change_times

    @property
    def step_stresses(self) -> Levels | None:
        return self.stresses if self.ramp_rate is None else None

    @property
    def set_points(self) -> Levels:
        return self.stresses

    @property
    def bends(self) -> Float[NDArray, "bends"]:
        """When each level is reached."""
        if self.ramp_rate is None:
            return np.zeros(0)
        xp, rate = namespace(self), self._by_step(self.ramp_rate)
        needed = (abs(self.stresses - self._at_changes()) / rate)[1:].reshape(
            len(self.change_times), self.stresses[0].size
        )
        stops = xp.append(self.change_times, np.inf)[1:, None]
        arrivals = self.change_times[:, None] + needed
        return xp.where(arrivals < stops, arrivals, stops).ravel()

    def stress(self, time: Number) -> Stress:
        return self.stresses_at(namespace(time).asarray(time, float)[None])[0]

    def stresses_at(self, times: Float[NDArray, "times"]) -> Levels:
        xp = namespace(self, times)
        step = step_at(self.starts, xp.asarray(times))
        levels = xp.asarray(self.stresses)[step]
        if self.ramp_rate is None:
            return levels
        elapsed = (times - xp.asarray(self.starts)[step]).reshape((-1,) + (1,) * (levels.ndim - 1))
        return _towards(levels, xp.asarray(self._at_changes())[step], elapsed * self._by_step(self.ramp_rate))

    def _integral(self, function: Callable[[Stress], Scalar], at: Instant) -> ByRow:
        if self.ramp_rate is not None:
            return super()._integral(function, at)
        values = jax.vmap(function)(jnp.asarray(self.stresses))
        before = sums_before(jnp.append(values[:-1] * jnp.diff(self.starts), 0.0))
        return before[at.step] + values[at.step] * at.guarded(at.elapsed, 0.0)

    def _by_step(self, values: Stress) -> Levels:
        return namespace(values).broadcast_to(values, self.stresses.shape[1:])[None]

    def _at_changes(self) -> Levels:
        """The stress as each step begins. A short step may end before it reaches its level."""
        reached = [self.stresses[0]]
        for step in range(len(self.change_times)):
            duration = self.change_times[step] - self.starts[step]
            reached.append(
                _towards(self.stresses[step], reached[-1], duration * self._by_step(self.ramp_rate)[0])
            )
        return namespace(self).stack(reached)

    def staircase(self, until: Number) -> tuple[Float[NDArray, "levels"], Levels]:
        return self.starts, self.stresses


def _towards(level: Levels, start: Levels, reach: Levels) -> Levels:
    xp = namespace(level, start, reach)
    return xp.where(
        level > start + reach, start + reach, xp.where(level < start - reach, start - reach, level)
    )

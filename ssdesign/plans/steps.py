"""What each step of a plan does to a unit that enters it alive."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..models.course import EACH_STEP, Course, Moment
from ..numerics.arrays import sums_before

# Past this cumulative hazard nothing is alive, and its exponential would soon underflow.
DEADLY_HAZARD = 600.0


class Steps(eqx.Module):
    """Exposures and hazards at the ends of each step, finite even where a step is endless."""

    course: Course
    durations: jax.Array  # zero stands in for an endless step
    endless: jax.Array
    reachable: jax.Array
    survivable: jax.Array
    entries: jax.Array
    exits: jax.Array  # meaningful only where the step is survivable
    entry_hazards: jax.Array  # on the law's own curve
    hazards: jax.Array  # accumulated within the step
    hazards_before: jax.Array  # accumulated since the start of the test, when the step begins

    @classmethod
    def of(cls, course: Course, durations: jax.Array) -> "Steps":
        """The steps of a course; the last duration may be infinite."""
        endless = jnp.isinf(durations)
        durations = jnp.where(endless, 0.0, durations)
        ends = jnp.stack([course.entries, course.entries + durations * course.rates])
        # A first look without derivatives finds the ends at which those would be NaN.
        fixed = jax.lax.stop_gradient(course)
        rough = fixed.law_hazard(jax.lax.stop_gradient(ends))
        reachable = rough[0] - fixed.offsets < min(DEADLY_HAZARD, course.law.last_hazard)
        survivable = reachable & ~endless & (rough[1] - rough[0] < DEADLY_HAZARD)
        survivable &= rough[1] - fixed.offsets < course.law.last_hazard
        ends = jnp.where(jnp.stack([reachable, survivable]), ends, 1.0)
        at_entry, at_exit = course.law_hazard(ends)
        hazards = jnp.where(survivable, at_exit - at_entry, DEADLY_HAZARD)
        return cls(
            course,
            durations,
            endless,
            reachable,
            survivable,
            ends[0],
            ends[1],
            at_entry,
            hazards,
            sums_before(hazards),
        )

    def overtime(self) -> "Steps":
        """The last step run on from its end for ever; no other step can be reached."""
        never = jnp.zeros_like(self.reachable)
        return Steps(
            course=self.course,
            durations=self.durations,
            endless=~never,
            reachable=self.last_only & self.survivable,
            survivable=never,
            entries=self.exits,
            exits=self.exits,
            entry_hazards=self.course.law_hazard(self.exits),
            hazards=jnp.full_like(self.hazards, DEADLY_HAZARD),
            hazards_before=self.hazards_before + self.hazards,
        )

    def hazard_at(self, exposures: jax.Array) -> jax.Array:
        """The cumulative hazard since the start of the test, at exposures with one row a step."""
        return self.course.law_hazard(exposures) + (self.hazards_before - self.entry_hazards)[:, None]

    @property
    def last_only(self) -> np.ndarray:
        """True for the last step alone."""
        return np.arange(len(self.hazards)) == len(self.hazards) - 1

    @property
    def failure_chances(self) -> jax.Array:
        """The chance of failing in each step, having entered it."""
        return -jnp.expm1(-self.hazards)

    @property
    def pass_chances(self) -> jax.Array:
        """The chance of outliving each step, having entered it."""
        return jnp.where(self.survivable, jnp.exp(-self.hazards), 0.0)

    @property
    def reach_chances(self) -> jax.Array:
        """The chance of being alive when each step begins."""
        return jnp.where(self.reachable, jnp.exp(-self.hazards_before), 0.0)

    @property
    def ends(self) -> Moment:
        """The end of each step, as a column."""
        return Moment(EACH_STEP, self.durations[:, None])


RAREST_LOG_CHANCE = -150.0  # of an event that can be conditioned on without overflow in derivatives


class Tally(NamedTuple):
    """Expected counts in each step. The failures are `exposed` times the step's failure chance."""

    exposed: jax.Array
    removed: jax.Array  # working, when the step ends
    likely_enough: Any = True  # whether the plan's event could be conditioned on

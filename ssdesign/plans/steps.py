"""What each step of a plan does to a unit that enters it alive."""

import equinox as eqx
import jax
import jax.numpy as jnp

from ..models.course import EACH_STEP, Course, Moment
from ..numerics.arrays import sums_before

# Past this cumulative hazard nothing is alive, and its exponential would soon underflow.
DEADLY_HAZARD = 600.0


class Steps(eqx.Module):
    """Exposures and hazards at the ends of each step, finite even where a step is endless."""

    course: Course
    durations: jax.Array  # zero stands in for an endless step
    reachable: jax.Array
    survivable: jax.Array
    entries: jax.Array
    exits: jax.Array  # meaningful only where the step is survivable
    entry_hazards: jax.Array  # on the law's own curve
    hazards: jax.Array  # accumulated within the step

    @classmethod
    def of(cls, course: Course, durations: jax.Array) -> "Steps":
        """The steps of a course; the last duration may be infinite."""
        endless = jnp.isinf(durations)
        durations = jnp.where(endless, 0.0, durations)
        ends = jnp.stack([course.entries, course.entries + durations * course.rates])
        # A first look without derivatives finds the ends at which those would be NaN.
        fixed = jax.lax.stop_gradient(course)
        rough = fixed.law_hazard(jax.lax.stop_gradient(ends))
        reachable = rough[0] - fixed.offsets < DEADLY_HAZARD
        survivable = reachable & ~endless & (rough[1] - rough[0] < DEADLY_HAZARD)
        ends = jnp.where(jnp.stack([reachable, survivable]), ends, 1.0)
        at_entry, at_exit = course.law_hazard(ends)
        hazards = jnp.where(survivable, at_exit - at_entry, DEADLY_HAZARD)
        return cls(course, durations, reachable, survivable, ends[0], ends[1], at_entry, hazards)

    @property
    def failure_chances(self) -> jax.Array:
        """The chance of failing in each step, having entered it."""
        return -jnp.expm1(-self.hazards)

    @property
    def pass_chances(self) -> jax.Array:
        """The chance of outliving each step, having entered it."""
        return jnp.where(self.survivable, jnp.exp(-self.hazards), 0.0)

    @property
    def hazards_before(self) -> jax.Array:
        """The cumulative hazard since the start of the test, when each step begins."""
        return sums_before(self.hazards)

    @property
    def reach_chances(self) -> jax.Array:
        """The chance of being alive when each step begins."""
        return jnp.where(self.reachable, jnp.exp(-self.hazards_before), 0.0)

    @property
    def ends(self) -> Moment:
        """The end of each step, as a column."""
        return Moment(EACH_STEP, self.durations[:, None])

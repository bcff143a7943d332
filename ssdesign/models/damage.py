"""How the damage from earlier steps carries into the next."""

import jax
import jax.numpy as jnp

from ..component import Component
from ..errors import InputError
from ..numerics.arrays import sums_before
from .distribution import Distribution


class Damage(Component):
    """What a unit takes with it when the stress changes.

    Within a step, a unit ages along its law's survival curve at that step's rate. A subclass
    only says where on the curve each step begins.
    """

    def entry_exposures(self, durations: jax.Array, rates: jax.Array) -> jax.Array:
        """The exposure at which each step begins.

        `rates` are the reciprocal scales. The last duration cannot matter, and is given as zero.
        """
        raise InputError(f"{type(self).__name__} must define entry_exposures(self, durations, rates).")

    def log_survival_offsets(self, law: Distribution, entries: jax.Array, exits: jax.Array) -> jax.Array:
        """What to add to the law's log survival in each step, so that survival never jumps."""
        jumps = law.log_survival(exits[:-1]) - law.log_survival(entries[1:])
        return sums_before(jnp.append(jumps, 0.0))

    def exposure_at_failure(self, law: Distribution, draws: jax.Array, offsets: jax.Array) -> jax.Array:
        """Where units fail in a step with these offsets, if at constant stress they would fail at `draws`."""
        return law.exposure_at(offsets - law.log_survival(draws))


class CumulativeExposure(Damage):
    """Nelson's model: exposure is the sum of (time in a step) / (scale in that step)."""

    def entry_exposures(self, durations: jax.Array, rates: jax.Array) -> jax.Array:
        return sums_before(durations * rates)

    def log_survival_offsets(self, law: Distribution, entries: jax.Array, exits: jax.Array) -> jax.Array:
        return jnp.zeros_like(entries)  # exposure never jumps

    def exposure_at_failure(self, law: Distribution, draws: jax.Array, offsets: jax.Array) -> jax.Array:
        return draws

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
        """The exposure at which each of the k steps begins.

        `durations` are those of the first k − 1 steps, and `rates` are the k reciprocal scales.
        """
        raise InputError(f"{type(self).__name__} must define entry_exposures(self, durations, rates).")

    def log_survival_offsets(self, law: Distribution, entries: jax.Array, exits: jax.Array) -> jax.Array:
        """What to add to the law's log survival in each step, so that survival never jumps."""
        return sums_before(law.log_survival(exits) - law.log_survival(entries[1:]))


class CumulativeExposure(Damage):
    """Nelson's model: exposure is the sum of (time in a step) / (scale in that step)."""

    def entry_exposures(self, durations: jax.Array, rates: jax.Array) -> jax.Array:
        return sums_before(durations * rates[:-1])

    def log_survival_offsets(self, law: Distribution, entries: jax.Array, exits: jax.Array) -> jax.Array:
        return jnp.zeros_like(entries)  # exposure never jumps

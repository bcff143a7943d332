"""How the damage from earlier steps carries into the next."""

import jax
import jax.numpy as jnp

from ..basics.component import Component
from ..basics.errors import InputError
from ..laws.base import Distribution, harmless_exposure
from ..numerics.arrays import sums_before
from ..profiles.base import ByStep


class Damage(Component):
    """The base of all damage models, which say what a unit takes with it when the stress changes.

    Within a step, a unit ages along its law's survival curve at that step's rate. A subclass defines
    `entry_exposures`, which says where on the curve each step begins. Its fields are never estimated, and it
    needs a plan of constant steps.
    """

    def entry_exposures(self, durations: ByStep, rates: ByStep) -> ByStep:
        """The exposure at which each step begins.

        Args:
            durations: The length of each step. The last cannot matter, and is given as zero.
            rates: One over the scale in each step.

        Returns:
            An exposure for each step, of which the first is zero.
        """
        raise InputError(f"{type(self).__name__} must define entry_exposures(self, durations, rates).")


class CumulativeExposure(Damage):
    """Nelson's model, and the default: exposure is the sum of (time in a step) / (scale in that step)."""

    def entry_exposures(self, durations: ByStep, rates: ByStep) -> ByStep:
        return sums_before(durations * rates)


class TamperedFailureRate(Damage):
    """In each step, the hazard is that of a unit of the same age which always ran at that stress.

    For the Weibull this multiplies the hazard by a constant at each change: the Khamis-Higgins model.
    """

    def entry_exposures(self, durations: ByStep, rates: ByStep) -> ByStep:
        return sums_before(durations) * rates


def is_cumulative(damage: Damage) -> bool:
    """Whether exposure simply adds up, and so never jumps. The model then has a meaning under any profile."""
    return type(damage).entry_exposures is CumulativeExposure.entry_exposures


def survival_offsets(law: Distribution, entries: ByStep, exits: ByStep) -> ByStep:
    """What to add to the law's log survival in each step, so that it does not jump where exposure does."""
    ends = jnp.stack([exits[:-1], entries[1:]])
    # A first look without derivatives finds the ends at which those would be NaN.
    fixed_law, fixed_ends = jax.lax.stop_gradient((law, ends))
    rough = jnp.where(fixed_ends > 0, fixed_law.log_survival(fixed_ends), 0.0)
    usable = (fixed_ends > 0) & jnp.isfinite(rough)
    left, entered = jnp.where(usable, law.log_survival(jnp.where(usable, ends, harmless_exposure(law))), 0.0)
    return sums_before(jnp.append(left - entered, 0.0))

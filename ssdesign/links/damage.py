"""How the damage from earlier steps carries into the next."""

import jax
import jax.numpy as jnp

from ..basics.component import Component
from ..basics.errors import InputError
from ..laws.base import Distribution
from ..numerics.arrays import Elementwise, sums_before
from ..profiles.base import ByStep


class Damage(Component):
    """The base of all damage models, which say what a unit takes with it when the stress changes.

    Within a step, a unit ages along its law's survival curve at that step's rate. A subclass defines
    `entry_exposures`, which says where on the curve each step begins. Its fields are never estimated, and it
    needs a plan of constant steps.
    """

    @property
    def cumulative(self) -> bool:
        """Whether exposure simply adds up, which gives the model a meaning under any profile."""
        methods = ("entry_exposures", "log_survival_offsets", "exposure_at_failure")
        return all(getattr(type(self), name) is getattr(CumulativeExposure, name) for name in methods)

    def entry_exposures(self, durations: ByStep, rates: ByStep) -> ByStep:
        """The exposure at which each step begins.

        Args:
            durations: The length of each step. The last cannot matter, and is given as zero.
            rates: One over the scale in each step.

        Returns:
            An exposure for each step, of which the first is zero.
        """
        raise InputError(f"{type(self).__name__} must define entry_exposures(self, durations, rates).")

    def log_survival_offsets(self, law: Distribution, entries: ByStep, exits: ByStep) -> ByStep:
        """What to add to the law's log survival in each step, so that survival never jumps."""
        ends = jnp.stack([exits[:-1], entries[1:]])
        # A first look without derivatives finds the ends at which those would be NaN.
        fixed_law, fixed_ends = jax.lax.stop_gradient((law, ends))
        rough = jnp.where(fixed_ends > 0, fixed_law.log_survival(fixed_ends), 0.0)
        usable = (fixed_ends > 0) & jnp.isfinite(rough)
        left, entered = jnp.where(usable, law.log_survival(jnp.where(usable, ends, 1.0)), 0.0)
        return sums_before(jnp.append(left - entered, 0.0))

    def exposure_at_failure(self, law: Distribution, draws: Elementwise, offsets: Elementwise) -> Elementwise:
        """Where units fail in a step with these offsets, if at constant stress they would fail at `draws`."""
        return law.exposure_at(offsets - law.log_survival(draws))


class CumulativeExposure(Damage):
    """Nelson's model, and the default: exposure is the sum of (time in a step) / (scale in that step)."""

    def entry_exposures(self, durations: ByStep, rates: ByStep) -> ByStep:
        return sums_before(durations * rates)

    def log_survival_offsets(self, law: Distribution, entries: ByStep, exits: ByStep) -> ByStep:
        return super().log_survival_offsets(law, entries, exits) if self._jumps else jnp.zeros_like(entries)

    def exposure_at_failure(self, law: Distribution, draws: Elementwise, offsets: Elementwise) -> Elementwise:
        return super().exposure_at_failure(law, draws, offsets) if self._jumps else draws

    @property
    def _jumps(self) -> bool:
        """Whether a subclass lets the exposure jump, so that the shortcuts no longer hold."""
        return type(self).entry_exposures is not CumulativeExposure.entry_exposures


class TamperedFailureRate(Damage):
    """In each step, the hazard is that of a unit of the same age which always ran at that stress.

    For the Weibull this multiplies the hazard by a constant at each change: the Khamis-Higgins model.
    """

    def entry_exposures(self, durations: ByStep, rates: ByStep) -> ByStep:
        return sums_before(durations) * rates

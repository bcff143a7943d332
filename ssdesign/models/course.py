"""How a unit ages under a given stress profile."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .distribution import Distribution
from .model import Model

EACH_STEP = np.s_[:, None]


class Moment(NamedTuple):
    """Points in a test: the step, and the time since it began.

    `step` indexes arrays over steps. It is `EACH_STEP` where `elapsed` has one row a step.
    """

    step: Any
    elapsed: jax.Array


class Course(eqx.Module):
    """A model under a stress profile. Each array has one entry a step."""

    law: Distribution
    log_scales: jax.Array
    rates: jax.Array
    entries: jax.Array  # the exposure at which the step begins
    offsets: jax.Array  # added to the law's log survival

    @classmethod
    def of(cls, model: Model, stresses: jax.Array, change_times: jax.Array) -> "Course":
        """The course of `model` when the stress changes at these times."""
        log_scales = jax.vmap(model.link.log_scale)(stresses)
        rates = jnp.exp(-log_scales)
        durations = jnp.append(jnp.diff(change_times, prepend=0.0), 0.0)
        entries = model.damage.entry_exposures(durations, rates)
        exits = entries + durations * rates
        offsets = model.damage.log_survival_offsets(model.distribution, entries, exits)
        return cls(model.distribution, log_scales, rates, entries, offsets)

    def exposure(self, moment: Moment) -> jax.Array:
        """Where on the law's unit-scale curve a unit stands."""
        return self.entries[moment.step] + moment.elapsed * self.rates[moment.step]

    def elapsed(self, step: Any, exposure: jax.Array) -> jax.Array:
        """The time into a step at which an exposure is reached."""
        return (exposure - self.entries[step]) * jnp.exp(self.log_scales[step])

    def law_hazard(self, exposure: jax.Array) -> jax.Array:
        """The law's own cumulative hazard, with derivatives that survive an exposure of zero."""
        begun = exposure > 0
        return jnp.where(begun, -self.law.log_survival(jnp.where(begun, exposure, 1.0)), 0.0)

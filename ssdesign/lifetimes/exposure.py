"""One law whose scale follows the stress: a unit moves along the law's curve as it gathers exposure."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray, PyTree

from ..laws.base import LOG_EXPOSURE_LIMIT, Distribution, exposure_near, harmless_exposure
from ..links.base import Link
from ..links.damage import Damage, is_cumulative, survival_offsets
from ..numerics.arrays import Flag, between
from ..numerics.roots import increasing_root
from ..profiles.base import ROUGH, ROUNDING, THOROUGH, ByNode, ByRow, ByStep, Instant, Profile, instant_at
from ..special.tails import log_of_tiny
from .curve import ByCause, HazardCurve, finite_exp, has_slope_of

_UNDERFLOWING = 1e-280  # an integral so small has lost some of its terms
_CAPPED, _NO_CHANCE = math.exp(300), -50.0  # an exposure, and the log of a chance too small to count


class _Exposed(HazardCurve):
    law: Distribution

    @abstractmethod
    def exposure(self, at: Instant) -> ByRow:
        """Where on the law's unit-scale curve a unit stands."""

    @abstractmethod
    def log_rate(self, at: Instant) -> ByRow:
        """The log of the rate at which it moves there."""

    def log_survival(self, at: Instant) -> ByRow:
        harmless = harmless_exposure(self.law)
        exposure = at.guarded(self.exposure(at), harmless)
        begun = exposure > 0
        log_survival = self.law.log_survival(jnp.where(begun, exposure, harmless))
        return jnp.where(begun, self._sound(log_survival, exposure), 0.0)

    def log_densities(self, at: Instant) -> ByCause:
        exposure = at.guarded(self.exposure(at), harmless_exposure(self.law))
        return self._sound(self.law.log_density(exposure) + self.log_rate(at), exposure)[None]

    def _sound(self, log_chance: ByRow, exposure: ByRow) -> ByRow:
        """The log of a chance or a density, or NaN if the exposure behind it cannot be trusted."""
        return log_chance


class SummedExposure(_Exposed):
    """Under constant steps. Each array has one entry a step."""

    damage: Damage
    log_scales: ByStep
    rates: ByStep
    entries: ByStep  # the exposure at which the step begins
    log_survival_offsets: ByStep  # added to the law's log survival

    closed_form: ClassVar[bool] = True
    split_from: ClassVar[float] = np.inf

    @classmethod
    def of(cls, law: Distribution, damage: Damage, starts: ByStep, log_scales: ByStep) -> "SummedExposure":
        """The curve through steps that begin at these times, and have these scales."""
        rates, durations = jnp.exp(-log_scales), jnp.append(jnp.diff(starts), 0.0)
        entries = damage.entry_exposures(durations, rates)
        offsets = jnp.zeros_like(entries)
        if not is_cumulative(damage):
            offsets = survival_offsets(law, entries, entries + durations * rates)
        return cls(starts, law, damage, log_scales, rates, entries, offsets)

    def exposure(self, at: Instant) -> ByRow:
        return self.entries[at.step] + at.elapsed * self.rates[at.step]

    def log_rate(self, at: Instant) -> ByRow:
        return -self.log_scales[at.step]

    def log_survival(self, at: Instant) -> ByRow:
        return super().log_survival(at) + self.offsets[at.step]

    def log_densities(self, at: Instant) -> ByCause:
        return super().log_densities(at) + self.offsets[at.step][None]

    def is_resolved(self, at: Instant) -> Flag:
        return jnp.asarray(True)

    @property
    def constant_rates(self) -> Float[Array, "causes steps"] | None:
        return (-self.law.log_survival(1.0) * self.rates)[None] if self.law.memoryless else None

    @property
    def ages(self) -> ByStep:
        return self.entries * jnp.exp(self.log_scales)

    @property
    def offsets(self) -> ByStep:
        return self.log_survival_offsets

    def log_ages_near(self, hazards: ByNode) -> ByNode:
        exposures = exposure_near(self.law, hazards)
        return (
            jnp.clip(jnp.log(exposures), -LOG_EXPOSURE_LIMIT, LOG_EXPOSURE_LIMIT) + self.log_scales[:, None]
        )

    def draw(self, key: PRNGKeyArray, units: int) -> Instant:
        draws = self.law.sample(key, (units,))
        at_changes = self.log_survival(Instant(np.s_[1:], jnp.zeros(len(self.starts) - 1)))
        step = jnp.sum(self.law.log_survival(draws)[:, None] < at_changes[None, :], axis=1)
        if not is_cumulative(self.damage):
            draws = self.law.exposure_at(self.offsets[step] - self.law.log_survival(draws))
        gained = draws - self.entries[step]
        return Instant(step, jnp.maximum(gained * jnp.exp(self.log_scales[step]), 0.0))

    def beside(self, others: Sequence[HazardCurve]) -> HazardCurve:
        if not all(other.closed_form for other in others):
            return super().beside(others)
        joined: dict[str, PyTree] = {
            name: jnp.concatenate([getattr(curve, name) for curve in (self, *others)])
            for name in ("starts", "log_scales", "rates", "entries", "log_survival_offsets")
        }
        return dataclasses.replace(self, **joined)


class IntegratedExposure(_Exposed):
    """Under any profile: the exposure is the integral of one over the scale."""

    link: Link
    profile: Profile

    split_from: ClassVar[float] = 20  # one law is smooth enough for a descent to do without

    def exposure(self, at: Instant) -> ByRow:
        exposure = self.profile.integral(lambda stress: finite_exp(-self.link.log_scale(stress)), at)
        return jnp.where(exposure < _UNDERFLOWING, 0.0, exposure)

    def _sound(self, log_chance: ByRow, exposure: ByRow) -> ByRow:
        # Past the cap on the rate the exposure falls short, which must not pass for a better fit.
        return jnp.where((exposure > _CAPPED) & (log_chance > _NO_CHANCE), jnp.nan, log_chance)

    def log_rate(self, at: Instant) -> ByRow:
        times = at.guarded(self.starts[at.step] + at.elapsed)
        return -jnp.vectorize(lambda time: self.link.log_scale(self.profile.stress_at(time)))(times)

    def is_resolved(self, at: Instant) -> Flag:
        return has_slope_of(self, self, self.profile, at)

    def time_at(self, hazards: ByRow, rough: bool = False) -> ByRow:
        if self.profile.cycle is None:
            return super().time_at(hazards, rough)
        # Whole cycles are counted off, so that only the phase is searched for.
        period, effort = self.profile.cycle[-1], ROUGH if rough else THOROUGH
        exposures = exposure_near(self.law, hazards) if rough else self.law.exposure_at(hazards)
        exposures = jnp.clip(exposures, math.exp(-LOG_EXPOSURE_LIMIT), math.exp(LOG_EXPOSURE_LIMIT))
        each = self.exposure(instant_at(self.starts, jnp.asarray(period), effort))
        cycles = jnp.ceil(exposures / each) - 1
        goal = jnp.log(between(exposures - cycles * each, ROUNDING * jnp.minimum(cycles, 1) * each, each))

        def excess(log_share: ByRow) -> ByRow:
            return (
                log_of_tiny(self.exposure(instant_at(self.starts, period * jnp.exp(log_share), effort)))
                - goal
            )

        start = jax.lax.stop_gradient(jnp.minimum(goal - jnp.log(each), 0.0))
        return period * (
            cycles + jnp.exp(increasing_root(excess, start, -2 * LOG_EXPOSURE_LIMIT, 0.0, rough=rough))
        )

    @property
    def ages(self) -> ByStep:
        # Just after each knot, since the stress may jump there.
        knots = Instant(np.s_[1:], ROUNDING * self.starts[1:], None, ROUGH)
        return jnp.append(
            0.0, jnp.minimum(self.exposure(knots) * finite_exp(-self.log_rate(knots)), self.starts[1:])
        )

"""A lifetime under one profile: all that the likelihood, the information and the simulation ask of it."""

import functools
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from ..laws.base import LOG_EXPOSURE_LIMIT
from ..numerics.arrays import TINY, Flag, without_gradient
from ..numerics.roots import increasing_root
from ..profiles.base import ROUGH, THOROUGH, ByNode, ByRow, ByStep, Instant, Profile, Resolution, instant_at
from ..special.tails import log_of_tiny

ByCause: TypeAlias = Float[Array, "causes *rows"]

_PROBES, _PROBES_FOR_SPIKES = 16, 256  # shared among the pieces of a profile
_JUST_BEFORE = 1 - 1e-7  # keeps a probe off the knot at which its piece ends
_UNRESOLVED = 1e-5  # the error of a slope, which is far larger than that of its integral
_NEGLIGIBLE = 1e-4  # a share of the last cumulative hazard, against which smaller ones are judged

NEARLY_ALL_FAILED = 5.0
"""The cumulative hazard up to which an integral is checked, where nothing else ends it."""


class HazardCurve(eqx.Module):
    """Survival and density over the time of a test. The rest follows, and may be overridden for speed."""

    starts: ByStep

    closed_form: ClassVar[bool] = False
    """Whether each step is a stretch of one law's own curve, which is known to integrate well."""

    split_from: ClassVar[float] = ROUGH.nodes + 1
    """The nodes of the least `Resolution` at which each step's failures are integrated in several panels."""

    @abstractmethod
    def log_survival(self, at: Instant) -> ByRow:
        """Minus the cumulative hazard, with derivatives that survive time zero."""

    @abstractmethod
    def log_densities(self, at: Instant) -> ByCause:
        """For each cause, the log of its hazard times the survival."""

    @abstractmethod
    def is_resolved(self, at: Instant) -> Flag:
        """Whether any integral behind the survival passes its own check, up to the last of some moments."""

    @property
    def causes(self) -> int:
        """How many causes of failure there are."""
        return 1

    @property
    def constant_rates(self) -> Float[Array, "causes steps"] | None:
        """Each cause's hazard in each step, if all are constant there; otherwise None."""
        return None

    @property
    def ages(self) -> ByStep:
        """How old a unit seems as each step begins. The density is smooth in the log of that age."""
        return self.starts

    @property
    def offsets(self) -> ByStep:
        """What each step adds to the cumulative hazard to count it from the age of zero."""
        return jnp.zeros_like(self.starts)

    def log_ages_near(self, hazards: ByNode) -> ByNode:
        """For each step, roughly the log ages at which cumulative hazards, counted so, are reached."""
        elapsed = self.time_at(hazards, rough=True) - self.starts[:, None]
        return jnp.log(jnp.maximum(self.ages[:, None] + elapsed, TINY))

    def time_at(self, hazards: ByRow, rough: bool = False) -> ByRow:
        """When the cumulative hazard reaches positive values."""

        def excess(log_time: ByRow) -> ByRow:
            hazard = -self.log_survival(
                instant_at(self.starts, jnp.exp(log_time), ROUGH if rough else THOROUGH)
            )
            return log_of_tiny(abs(hazard)) - jnp.log(hazards)

        start = jnp.full_like(hazards, jnp.log(jax.lax.stop_gradient(self.starts[-1]) + 1))
        return jnp.exp(increasing_root(excess, start, -LOG_EXPOSURE_LIMIT, LOG_EXPOSURE_LIMIT, rough=rough))

    def draw(self, key: PRNGKeyArray, units: int) -> Instant:
        """When random units fail."""
        return instant_at(self.starts, self.time_at(jax.random.exponential(key, (units,))))

    def beside(self, others: Sequence["HazardCurve"]) -> "HazardCurve":
        """The curves of several groups as one, in which the step numbers run on from group to group."""
        curves = (self, *others)
        return _SideBySide(jnp.concatenate([curve.starts for curve in curves]), curves)


def finite_exp(log_value: ByRow) -> ByRow:
    """A rate or a scale. It must not overflow even in a part of the profile that no unit lives to see."""
    return jnp.exp(jnp.where(log_value > 2 * LOG_EXPOSURE_LIMIT, 2 * LOG_EXPOSURE_LIMIT, log_value))


def has_slope_of(curve: HazardCurve, reference: HazardCurve, profile: Profile, at: Instant) -> Flag:
    """Whether a curve's integral has a reference's hazard as its slope, in each piece up to some moments."""
    if profile.step_stresses is not None:
        return jnp.asarray(True)
    curve, reference, profile, at = without_gradient((curve, reference, profile, at))
    at = _probes(profile, at)
    log_survival, slope = jax.jvp(
        lambda elapsed: curve.log_survival(at._replace(elapsed=elapsed)), (at.elapsed,), (at.elapsed,)
    )
    log_density = jax.nn.logsumexp(reference.log_densities(at), axis=0)
    due = at.elapsed * jnp.exp(log_density - reference.log_survival(at))
    hazard = at.guarded(-log_survival, 0.0)
    last = jnp.max(jnp.where(hazard < jnp.inf, hazard, 0.0))
    missed = abs(slope + due) > _UNRESOLVED * (due + hazard + _NEGLIGIBLE * last)
    # A law that is NaN to the end is another flaw, but a later piece may hide a NaN before it.
    hidden = jnp.isnan(hazard) & (jax.lax.cummax(jnp.where(hazard > 0, 1, 0), reverse=True) > 0)
    return ~jnp.any(at.guarded(missed | hidden, False))


def _probes(profile: Profile, at: Instant) -> Instant:
    """Moments all along each smooth piece, until the last of some others or the end of the first cycle."""
    edges = jnp.append(profile.pieces, jnp.inf) if profile.cycle is None else profile.cycle
    edges = jnp.minimum(edges, jnp.max(at.guarded(profile.time_of(at), 0.0)))
    count = -(-(_PROBES_FOR_SPIKES if profile._may_hide_knots else _PROBES) // (len(edges) - 1))
    lengths = jnp.diff(edges)[:, None] * (_JUST_BEFORE * np.arange(1, count + 1) / count)[None, :]
    used = (lengths > 0) & (lengths < jnp.inf)
    times = jnp.where(used, edges[:-1, None] + lengths, 0.0)
    return instant_at(profile.starts, times.ravel(), Resolution(at.resolution.nodes)).only(used.ravel())


class _SideBySide(HazardCurve):
    curves: tuple[HazardCurve, ...]

    @property
    def causes(self) -> int:
        return self.curves[0].causes

    def log_survival(self, at: Instant) -> ByRow:
        return jnp.stack(
            [own.guarded(curve.log_survival(own), 0.0) for curve, own in self._shared_out(at)]
        ).sum(axis=0)

    def log_densities(self, at: Instant) -> ByCause:
        parts = [
            jax.vmap(functools.partial(own.guarded, harmless=0.0))(curve.log_densities(own))
            for curve, own in self._shared_out(at)
        ]
        return jnp.stack(parts).sum(axis=0)

    def is_resolved(self, at: Instant) -> Flag:
        return jnp.stack([curve.is_resolved(own) for curve, own in self._shared_out(at)]).all()

    def _shared_out(self, at: Instant) -> Iterator[tuple[HazardCurve, Instant]]:
        step = at.step
        for curve in self.curves:
            own = at.guarded((step >= 0) & (step < len(curve.starts)), False)
            yield curve, Instant(jnp.where(own, step, 0), at.elapsed, own)
            step = step - len(curve.starts)

"""The one log-likelihood.

Observed, simulated and expected data all reach it as blocks of weighted rows. Rows of weight zero
are padding, whose times no derivative sees.
"""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from .lifetimes.curve import ByCause, HazardCurve
from .numerics.arrays import Flag, Scalar
from .profiles.base import ByRow, Instant
from .special.tails import NEVER, log1mexp

_UNRESOLVED = 1e-6  # the mean error of the log of a window's chance

Shares: TypeAlias = Float[Array, "*rows causes"]


class Failures(NamedTuple):
    """Units that failed at known moments. `causes` shares each row among the causes, if any are known."""

    weight: ByRow
    at: Instant
    causes: Shares | None = None
    unexplained: ByRow | None = None  # the share that is left, if the causes may not add up to one

    @property
    def failures(self) -> ByRow:
        """The weight that fails."""
        return self.weight

    def log_terms(self, curve: HazardCurve) -> ByRow:
        by_cause = curve.log_densities(self.at.only(self.weight != 0))
        if len(by_cause) == 1:
            return by_cause[0]
        if self.causes is None:
            return jax.nn.logsumexp(by_cause, axis=0)
        known = _shared_out(by_cause, self.causes)
        if self.unexplained is None:
            return known
        return known + self.unexplained * jax.nn.logsumexp(by_cause, axis=0)

    def is_resolved(self, curve: HazardCurve) -> Flag:
        """Nothing is integrated within these rows."""
        return jnp.asarray(True)


def _shared_out(by_cause: ByCause, shares: Shares) -> ByRow:
    shares = jnp.moveaxis(shares, -1, 0)
    return jnp.sum(shares * jnp.where(shares > 0, by_cause, 0.0), axis=0)


class Survivals(NamedTuple):
    """Units that still worked when they were last seen."""

    weight: ByRow
    at: Instant
    causes: None = None

    @property
    def failures(self) -> ByRow:
        """The weight that fails."""
        return jnp.zeros_like(self.weight)

    def log_terms(self, curve: HazardCurve) -> ByRow:
        return curve.log_survival(self.at.only(self.weight != 0))

    def is_resolved(self, curve: HazardCurve) -> Flag:
        """Nothing is integrated within these rows."""
        return jnp.asarray(True)


class Nodes(NamedTuple):
    """A rule for integrating over the time of each row. Nodes of width zero are padding."""

    at: Instant
    widths: Float[Array, "*rows nodes"]

    def log_chances(self, curve: HazardCurve, used: Bool[Array, "*rows"]) -> ByCause:
        """For each cause, the log of the chance of failing by it within the row's time."""
        counted = used[..., None] & (self.widths > 0)
        log_densities = curve.log_densities(self.at.only(counted.reshape(self.at.elapsed.shape)))
        terms = (
            log_densities.reshape(-1, *counted.shape) + jnp.log(jnp.where(counted, self.widths, 1.0))[None]
        )
        return jax.nn.logsumexp(jnp.where(counted[None] & (terms > NEVER), terms, NEVER), axis=-1)


class Windows(NamedTuple):
    """Units that failed after one moment and by another: between inspections, or in one cycle.

    Where `causes` are known, the window's chance is divided among them by integrating `within` it.
    """

    weight: ByRow
    after: Instant
    at: Instant
    causes: Shares | None = None
    within: Nodes | None = None

    @property
    def failures(self) -> ByRow:
        """The weight that fails."""
        return self.weight

    def log_terms(self, curve: HazardCurve) -> ByRow:
        if self.causes is None or self.within is None:
            return self._log_chances(curve)
        by_cause = self.within.log_chances(curve, self.weight != 0)
        return self._log_chances(curve) + _shared_out(jax.nn.log_softmax(by_cause, axis=0), self.causes)

    def is_resolved(self, curve: HazardCurve) -> Flag:
        """Whether the integrals within the windows give back their chances."""
        if self.within is None:
            return jnp.asarray(True)
        found = jax.nn.logsumexp(self.within.log_chances(curve, self.weight != 0), axis=0)
        misses = jnp.where(self.weight != 0, abs(self.weight * (found - self._log_chances(curve))), 0.0)
        return ~(jnp.sum(misses) > _UNRESOLVED * jnp.sum(abs(self.weight)))

    def _log_chances(self, curve: HazardCurve) -> ByRow:
        used = self.weight != 0
        before, behind = curve.log_survival(self.after.only(used)), curve.log_survival(self.at.only(used))
        return before + log1mexp(jnp.where(used, behind - before, -1.0))


Rows: TypeAlias = tuple[Failures | Survivals | Windows, ...]


def log_likelihood_of_rows(curve: HazardCurve, rows: Rows) -> Scalar:
    """The weighted sum of each row's log density or log probability."""
    return sum((jnp.sum(block.weight * block.log_terms(curve)) for block in rows), jnp.zeros(()))

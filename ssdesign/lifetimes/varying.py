"""A law whose other parameters follow the stress too. A unit keeps its chance of failure as they change."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..laws.base import Distribution, harmless_exposure
from ..numerics.arrays import Flag, Scalar, Vector
from ..numerics.gauss import unit_gauss
from ..profiles.base import ROUNDING, ByRow, ByStep, Instant, Profile
from .base import Lifetime
from .curve import ByCause, HazardCurve, finite_exp, has_slope_of

_ROOTS, _ROOT_WEIGHTS = unit_gauss(28)
_SHARES, _STRETCH = _ROOTS**2, 2 * _ROOTS  # nodes crowd towards a piece's start
_ROUNDS = 24  # of Picard's iteration, whose error falls as a factorial
_LEAST_SHARE = 1e-12  # of a piece's exposure; the interpolation cannot tell less from zero


def _partial_weights() -> Float[np.ndarray, "nodes nodes"]:
    """From an integrand at the nodes to its integral up to each."""
    legendre, points = np.polynomial.legendre, 2 * _ROOTS - 1
    integrals = legendre.legval(points, legendre.legint(np.eye(len(points)), lbnd=-1)).T / 2
    return integrals @ np.linalg.inv(legendre.legvander(points, len(points) - 1))


_PARTIAL_WEIGHTS = _partial_weights()


class VaryingLaw(HazardCurve):
    """Exposure is counted on the curve of the law that holds at each moment."""

    model: Lifetime
    profile: Profile
    entries: Float[Array, "pieces"]  # the exposure at which each smooth piece begins

    @classmethod
    def of(cls, model: Lifetime, profile: Profile) -> "VaryingLaw":
        """The curve of a model under a profile."""
        pieces = jnp.asarray(profile.pieces)
        curve = cls(jnp.asarray(profile.starts), model, profile, jnp.zeros(len(pieces)))

        def enter_next(entry: Scalar, edges: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
            start, stop = edges
            hazard = -curve._log_survival(
                curve._exposure(start, stop - start, entry), curve._time(start, stop - start)
            )
            following = curve._law(stop * (1 + ROUNDING)).exposure_at(jnp.where(hazard > 0, hazard, 1.0))
            return (jnp.where(hazard > 0, following, 0.0),) * 2

        entries = jax.lax.scan(enter_next, jnp.zeros(()), (pieces[:-1], pieces[1:]))[1]
        return dataclasses.replace(curve, entries=jnp.append(0.0, entries))

    def log_survival(self, at: Instant) -> ByRow:
        return jnp.vectorize(self._log_survival)(*self._standing(at))

    def log_densities(self, at: Instant) -> ByCause:
        def log_density(exposure: Scalar, time: Scalar) -> Scalar:
            return self._law(time).log_density(exposure) - self._log_scale(time)

        return jnp.vectorize(log_density)(*self._standing(at))[None]

    def is_resolved(self, at: Instant) -> Flag:
        return has_slope_of(self, self, self.profile, at)

    @property
    def ages(self) -> ByStep:
        exposures, times = self._standing(Instant(np.s_[1:], ROUNDING * self.starts[1:]))
        return jnp.append(0.0, jnp.minimum(exposures * finite_exp(jax.vmap(self._log_scale)(times)), times))

    @property
    def _harmless(self) -> Scalar:
        return harmless_exposure(self._law(self._time(jnp.zeros(()), jnp.zeros(()))))

    def _standing(self, at: Instant) -> tuple[ByRow, ByRow]:
        """The exposures at some moments, and times whose stress holds there."""
        piece = self.profile.in_pieces(at._replace(elapsed=at.guarded(at.elapsed, 0.0)))
        start, elapsed, entry = jnp.broadcast_arrays(
            jnp.asarray(self.profile.pieces)[piece.step], piece.elapsed, self.entries[piece.step]
        )
        exposures = jnp.vectorize(self._exposure)(start, elapsed, entry)
        return at.guarded(exposures, self._harmless), self._time(start, elapsed)

    def _time(self, start: ByRow, elapsed: ByRow) -> ByRow:
        """A time safely inside a piece, at which to read the stress."""
        inside = jnp.where(
            elapsed > 2 * ROUNDING * start, (start + elapsed) * (1 - ROUNDING / 100), start * (1 + ROUNDING)
        )
        return jnp.where(inside > 0, inside, _first_knot(self.profile) * ROUNDING)

    def _law(self, time: Scalar) -> Distribution:
        return self.model.law_at(self.profile.stress_at(time))

    def _log_scale(self, time: Scalar) -> Scalar:
        return self.model._log_scale_at(self.profile.stress_at(time))

    def _log_survival(self, exposure: Scalar, time: Scalar) -> Scalar:
        safe = jnp.where(exposure > 0, exposure, self._harmless)
        return jnp.where(exposure > 0, self._law(time).log_survival(safe), 0.0)

    def _exposure(self, start: Scalar, elapsed: Scalar, entry: Scalar) -> Scalar:
        if self.profile.step_stresses is not None:
            return entry + elapsed * finite_exp(-self._log_scale(self._time(start, elapsed)))
        # As the law changes under a unit, the unit slides along it so that its survival stays put.
        times = self._time(start, elapsed * _SHARES)
        rates = finite_exp(-jax.vmap(self._log_scale)(times))
        least = _LEAST_SHARE * elapsed * jnp.max(rates)

        def slide(exposure: Scalar, time: Scalar) -> Scalar:
            by_exposure, by_time = jax.jacfwd(self._log_survival, (0, 1))(exposure, time)
            usable = jnp.isfinite(by_time) & (by_exposure < 0) & (exposure > least)
            return jnp.where(usable, by_time / jnp.where(usable, by_exposure, 1.0), 0.0)

        def improve(_: int, speeds: Vector) -> Vector:
            return rates - jax.vmap(slide)(entry + elapsed * (_PARTIAL_WEIGHTS @ (_STRETCH * speeds)), times)

        return entry + elapsed * jnp.sum(
            _ROOT_WEIGHTS * _STRETCH * jax.lax.fori_loop(0, _ROUNDS, improve, rates)
        )


def _first_knot(profile: Profile) -> Scalar:
    return jnp.append(jnp.asarray(profile.pieces), 1.0)[1]

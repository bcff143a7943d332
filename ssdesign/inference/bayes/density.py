"""The posterior density in free coordinates: its peaks, and whether it falls off in every direction."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, PRNGKeyArray

from ...basics.parameters import each
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag, Matrix, Scalar, Vector, Whole
from ...numerics.descent import descend, exact_derivatives
from ...numerics.linalg import solve
from ...numerics.newton import Box
from ...observations.sample import Sample, log_likelihood_on
from ..fits.likelihood_surface import Surface
from ..fits.starting_values import starting_model
from .prior import ParameterPrior

_ITERATIONS = 100
_MOST_TRIES, _WIDEST_TRY = 4000, 30.0  # to find a point that a prior with walls allows
_RUNGS = 10  # each twice as far from the peak as the last, up to the edge of the search's box
_LEAST_CURVATURE, _MOST_CURVATURE = 1e-4, 1e12
# In the log of the mass at a rung, against that at the peak.
_VANISHED, _NEGLIGIBLE, _LEAST_FALL = -100.0, -7.0, 0.1


class Peak(NamedTuple):
    """A highest point, and the curvature there."""

    x: Vector
    depth: Scalar
    hessian: Matrix

    def whitening(self) -> Matrix:
        """The directions along which the posterior is about standard normal."""
        curvatures, axes = jnp.linalg.eigh(jnp.nan_to_num(self.hessian, posinf=0.0, neginf=0.0))
        return axes / jnp.sqrt(jnp.clip(abs(curvatures), _LEAST_CURVATURE, _MOST_CURVATURE))[None, :]


class Density(eqx.Module):
    """The posterior, in the coordinates in which a fit climbs."""

    surface: Surface
    prior: ParameterPrior

    @classmethod
    def of(cls, model: Lifetime, sample: Sample, prior: ParameterPrior) -> "Density":
        """The density, with its origin at a guess from the data."""
        return cls(Surface.around(starting_model(model, sample, jnp.asarray(0)), sample), prior)

    def depth(self, x: Vector) -> Scalar:
        """Minus the log density, up to a constant; infinite where that is no number."""
        model, sample = self.surface.model_at(x), self.surface.sample
        height = log_likelihood_on(sample.layout, model, sample.rows) + self.prior.on_the_lines(model)
        return jnp.where(jnp.isfinite(height), -height, jnp.inf)

    def place_of(self, model: Lifetime) -> Vector:
        """The point that stands for a model."""
        here, origin = (
            each(own.unknowns(), lambda _, p: p.range.unconstrain(p.value))
            for own in (model, self.surface.centre)
        )
        return solve(self.surface.directions, here - origin)[0]

    def climb(self, start: Vector, box: Box) -> Peak:
        """The peak nearest to a point."""
        derivatives = exact_derivatives(self.depth, reverse=len(self.surface.centre.cause_names) > 1)
        end = descend(None, derivatives, start, box, None, _ITERATIONS)
        return Peak(end.x, end.value, derivatives(end.x)[2])

    def allowed_near(self, start: Vector, fallback: Vector, key: PRNGKeyArray) -> Vector:
        """A point at which the density is positive: `start`, the `fallback`, or a random one."""

        def trial(attempt: Whole) -> Vector:
            along, reach = jax.random.split(jax.random.fold_in(key, attempt))
            radius = _WIDEST_TRY ** jax.random.uniform(reach, minval=-1)
            move = jnp.where(attempt < 2, 0.0, radius * jax.random.normal(along, start.shape))
            return jnp.where(attempt % 2 == 0, start, fallback) + move

        return trial(
            jax.lax.while_loop(
                lambda attempt: (attempt < _MOST_TRIES) & jnp.isinf(self.depth(trial(attempt))),
                lambda attempt: attempt + 1,
                jnp.asarray(0),
            )
        )

    def unbounded(self, peak: Peak) -> Bool[Array, "size"]:
        """The coordinates along which the posterior does not fall off.

        A sampler cannot tell: it may never find a far plateau, whose mass is infinite however low it lies. So
        each coordinate is walked out both ways, and the others are integrated by Laplace's approximation.
        """
        axes, reach = np.eye(len(peak.x)), self.surface.box.upper
        ways = np.concatenate([axes, -axes])
        endless = jax.lax.map(lambda way: self._never_falls(peak, way * reach), ways)
        return endless.reshape(2, -1).any(axis=0) | (abs(peak.x) >= reach)

    def _never_falls(self, peak: Peak, farthest: Vector) -> Flag:
        walked, reach = farthest != 0, self.surface.box.upper
        free = ~(walked[:, None] | walked[None, :])
        top, in_link = _log_mass(peak.depth, peak.hessian), reach == jnp.max(reach)
        own_line = solve(self.surface.directions, walked.astype(float))[0]
        own_line /= jnp.sum(jnp.where(walked, own_line, 0.0))

        def onward(rung: _Rung) -> _Rung:
            share = 2.0 ** (rung.number + 1 - _RUNGS)
            place = peak.x + share * farthest
            box = Box(jnp.where(walked, place, peak.x - reach), jnp.where(walked, place, peak.x + reach))
            # Going straight on may cross a wall of the prior, which is no sign that the density has gone.
            alone = rung.x + own_line * jnp.sum(jnp.where(walked, place - rung.x, 0.0))
            onwards = 2 * rung.x - peak.x
            starts = jax.vmap(box.clip)(
                jnp.stack([onwards, jnp.where(in_link, onwards, rung.x), alone, rung.x])
            )
            found = self.climb(starts[jnp.argmin(jax.lax.map(self.depth, starts))], box)
            others = jnp.where(free, found.hessian, jnp.eye(len(walked)))
            mass = _log_mass(found.depth, others) + jnp.log(share * jnp.sum(abs(farthest))) - top
            at_edge = jnp.any(abs(found.x - peak.x) >= reach * (1 - 1e-9))
            level = (rung.number == _RUNGS - 1) & (mass > jnp.maximum(rung.mass - _LEAST_FALL, _VANISHED))
            return _Rung(rung.number + 1, found.x, mass, level | (at_edge & (mass > _NEGLIGIBLE)))

        first = _Rung(jnp.asarray(0), peak.x, jnp.zeros(()), jnp.asarray(False))
        return jax.lax.while_loop(
            lambda rung: (rung.number < _RUNGS) & (rung.mass > _VANISHED) & ~rung.endless, onward, first
        ).endless


class _Rung(NamedTuple):
    number: Whole
    x: Vector
    mass: Scalar
    endless: Flag


def _log_mass(depth: Scalar, hessian: Matrix) -> Scalar:
    curvatures = jnp.clip(abs(solve(hessian, jnp.zeros(len(hessian)))[1]), _LEAST_CURVATURE, None)
    return -depth - jnp.sum(jnp.log(jnp.nan_to_num(curvatures, nan=_LEAST_CURVATURE))) / 2

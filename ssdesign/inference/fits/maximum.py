"""The maximum of the likelihood, or the finding that there is none."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from ...basics.status import Status, first_that_applies
from ...fisher.information import Information
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag, Matrix, Scalar, Vector, Whole, select
from ...numerics.descent import descend
from ...numerics.linalg import solve
from ...observations.sample import Sample
from .likelihood_surface import Surface
from .starting_values import number_of_starts, starting_model

MOST_ITERATIONS = 100
_PLENTY = 10  # with so many failures in every step, a second peak is not sought
# On a slope that only levels off, the Newton step stays long or the curvature fades away.
_LONGEST_LAST_STEP, _LEAST_CURVATURE = 0.02, 1e-9
_NO_SLOPE = 1e-6  # beside the least curvature: too little to feign it, so one look is enough
_STEADY, _NOISY_STEP, _MOST_LOOKS = 0.01, 1e-4, 6
_TIE = 1e-6  # in log-likelihood, within which a true peak beats a climb without end


class Peak(NamedTuple):
    """Where a climb ended, and whether that is a true maximum."""

    model: Lifetime
    log_likelihood: Scalar
    information: Information
    found: Flag

    def code(self, valid: Flag) -> Whole:
        """The status of the fit."""
        return first_that_applies((~valid, Status.INVALID_INPUT), (~self.found, Status.NO_MAXIMUM))


def climb(start: Lifetime, sample: Sample) -> Peak:
    """Maximise the likelihood of a sample from one start."""
    surface = Surface.around(start, sample)
    origin = jnp.zeros(len(surface.directions))
    end = descend(None, surface.expand, origin, surface.box, None, MOST_ITERATIONS)
    top = _settled(surface, end.x)
    information = Information(top.hessian * surface.weight, jax.jacfwd(surface.vector_at)(top.x))
    inside = jnp.all(abs(top.x) < surface.box.upper)
    found = end.converged & top.firm & ~information.singular & inside & sample.failures.any()
    log_likelihood = jnp.where(jnp.isnan(top.value), -jnp.inf, -top.value * surface.weight)
    return Peak(surface.model_at(top.x), log_likelihood, information, found)


class _Point(NamedTuple):
    x: Vector
    value: Scalar
    hessian: Matrix
    step: Vector  # Newton's
    pivots: Vector
    firm: Flag


def _settled(surface: Surface, x: Vector) -> _Point:
    """The maximum that Newton's method closes in on from `x`; or, if it does not, `x` itself.

    Just off the crest of a bent ridge, the slope across it passes for curvature along it, and the step
    looks short. Only at a true maximum does the curvature outlast that step, and the next one shrink.
    """

    def advance(state: tuple[_Point, _Point, Whole]) -> tuple[_Point, _Point, Whole]:
        kept, last, count = state
        x = last.x + last.step
        value, gradient, hessian = surface.expand(x)
        step, pivots = solve(hessian, -gradient)
        length = jnp.max(abs(step))
        evident = jnp.max(abs(gradient)) < _NO_SLOPE * jnp.min(pivots)
        steady = jnp.all(abs(pivots - last.pivots) < _STEADY * pivots)
        closing = length < jnp.maximum(jnp.max(abs(last.step)) / 4, _NOISY_STEP)
        firm = jnp.all(pivots > _LEAST_CURVATURE) & (evident | (steady & closing))
        point = _Point(x, value, hessian, step, pivots, firm)
        return select(firm | (count == 0), point, kept), point, count + 1

    def is_open(state: tuple[_Point, _Point, Whole]) -> Flag:
        _, last, count = state
        return ~last.firm & jnp.all(abs(last.step) < _LONGEST_LAST_STEP) & (count < _MOST_LOOKS)

    zeros = jnp.zeros_like(x)
    first = _Point(x, jnp.zeros(()), jnp.diag(zeros), zeros, zeros, jnp.asarray(False))
    return jax.lax.while_loop(is_open, advance, (first, first, jnp.asarray(0)))[0]


def highest_peak(model: Lifetime, sample: Sample) -> Peak:
    """Climb from several starts. A climb without end that gets higher than every peak means no maximum."""
    starts = number_of_starts(model)
    plenty = jnp.all(sample.failures >= _PLENTY)

    def climb_next(state: tuple[Peak, Whole]) -> tuple[Peak, Whole]:
        best, index = state
        peak = climb(starting_model(model, sample, index), sample)
        higher = peak.log_likelihood + _TIE * peak.found > best.log_likelihood + _TIE * best.found
        return select(higher, peak, best), index + 1

    size = len(model.parameter_names)
    nowhere = Peak(
        model,
        jnp.asarray(-jnp.inf, float),
        Information(jnp.zeros((size, size)), jnp.eye(size)),
        jnp.asarray(False),
    )
    return jax.lax.while_loop(
        lambda state: (state[1] < starts) & ~(plenty & state[0].found), climb_next, (nowhere, jnp.asarray(0))
    )[0]

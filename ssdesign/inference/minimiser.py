"""The one minimiser. With no penalty it gives a fit; with one, a profile limit or a posterior's mode."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..fisher.information import Information
from ..lifetimes.base import Lifetime
from ..lifetimes.coordinates import Coordinates
from ..numerics.arrays import Flag, Matrix, Scalar, Vector, Whole, select
from ..numerics.descent import Minimum, descend, exact_derivatives
from ..numerics.linalg import solve
from ..numerics.newton import Box
from ..observations.base import Expansion, Loss

_ITERATIONS = 100
# On a slope that only levels off, the Newton step stays long or the curvature fades away.
_LONGEST_LAST_STEP, _LEAST_CURVATURE = 0.02, 1e-9
_NO_SLOPE = 1e-6  # beside the least curvature: too little to feign it, so one look is enough
_STEADY, _NOISY_STEP, _MOST_LOOKS = 0.01, 1e-4, 6
_TIE = 1e-6  # in the loss, within which a true minimum beats a descent without end


class Surface(NamedTuple):
    """A loss plus any penalty on the model, as a function of free coordinates."""

    loss: Loss
    coordinates: Coordinates
    penalty: Callable[[Lifetime], Scalar] | None = None

    @classmethod
    def around(cls, model: Lifetime, loss: Loss) -> "Surface":
        """The surface whose origin is at a model."""
        return cls(loss, Coordinates.along(model, loss.basis(model)))

    def height(self, x: Vector) -> Scalar:
        """The value at a point; infinite where it is no number."""
        model = self.coordinates.model_at(x)
        return _or_infinite(self.loss(model) + (0.0 if self.penalty is None else self.penalty(model)))

    def expand(self, x: Vector) -> Expansion:
        """The value, the gradient and the Hessian."""
        terms = self.loss.expand(self.coordinates, x)
        if (penalty := self.penalty) is not None:
            added = exact_derivatives(lambda x: penalty(self.coordinates.model_at(x)))(x)
            terms = jax.tree.map(jnp.add, terms, added)
        return _or_infinite(terms[0]), terms[1], terms[2]

    @property
    def weight(self) -> Scalar:
        """What a search divides by, so that its tolerances suit data of any size."""
        return jnp.maximum(self.loss.events, 1.0)

    def for_each_event(self, x: Vector) -> Expansion:
        """The expansion, so divided."""
        return jax.tree.map(lambda term: term / self.weight, self.expand(x))

    def minimise(self, start: Vector, box: Box | None = None, iterations: int = _ITERATIONS) -> Minimum:
        """The lowest point that a descent from `start` reaches."""
        end = descend(None, self.for_each_event, start, box or self.coordinates.box, None, iterations)
        return end._replace(value=end.value * self.weight)


def _or_infinite(value: Scalar) -> Scalar:
    return jnp.where(jnp.isfinite(value), value, jnp.inf)


class Solution(NamedTuple):
    """Where the search for an estimate ended, the loss and its curvature there, and whether it is one."""

    model: Lifetime
    value: Scalar
    information: Information
    found: Flag


def best_solution(model: Lifetime, loss: Loss) -> Solution:
    """Search from each of the loss's starts. An endless descent below every minimum means no estimate."""
    (count, start), ample = loss.starts(model), loss.is_ample

    def try_next(state: tuple[Solution, Whole]) -> tuple[Solution, Whole]:
        best, index = state
        new = solution_from(start(index), loss)
        return select(new.value - _TIE * new.found < best.value - _TIE * best.found, new, best), index + 1

    def is_open(state: tuple[Solution, Whole]) -> Flag:
        return (state[1] < count) & ~(ample & state[0].found)

    axes = jnp.eye(len(model.parameter_names))
    nowhere = Solution(model, jnp.asarray(jnp.inf, float), Information(0 * axes, axes), jnp.asarray(False))
    return jax.lax.while_loop(is_open, try_next, (nowhere, jnp.asarray(0)))[0]


def solution_from(start: Lifetime, loss: Loss) -> Solution:
    """Minimise a loss from one start."""
    surface = Surface.around(start, loss)
    coordinates = surface.coordinates
    end = surface.minimise(coordinates.origin)
    point = _settled(surface, end.x)
    information = Information(point.hessian * surface.weight, jax.jacfwd(coordinates.vector_at)(point.x))
    inside = jnp.all(abs(point.x) < coordinates.box.upper)
    found = end.converged & point.firm & ~information.singular & inside & (loss.events > 0)
    return Solution(coordinates.model_at(point.x), point.value * surface.weight, information, found)


class _Point(NamedTuple):
    x: Vector
    value: Scalar
    hessian: Matrix
    step: Vector  # Newton's
    pivots: Vector
    firm: Flag


def _settled(surface: Surface, x: Vector) -> _Point:
    """The minimum that Newton's method closes in on from `x`; or, if it does not, `x` itself.

    Just off the floor of a bent valley, the slope across it passes for curvature along it, and the step
    looks short. Only at a true minimum does the curvature outlast that step, and the next one shrink.
    """

    def advance(state: tuple[_Point, _Point, Whole]) -> tuple[_Point, _Point, Whole]:
        kept, last, count = state
        x = last.x + last.step
        value, gradient, hessian = surface.for_each_event(x)
        step, pivots = solve(hessian, -gradient)
        length = jnp.max(abs(step))
        evident = jnp.max(abs(gradient)) < _NO_SLOPE * jnp.min(pivots)
        steady = jnp.all(abs(pivots - last.pivots) < _STEADY * pivots)
        closing = length < jnp.minimum(jnp.max(abs(last.step)) / 4, _NOISY_STEP)
        firm = jnp.all(pivots > _LEAST_CURVATURE) & (evident | (steady & closing))
        point = _Point(x, value, hessian, step, pivots, firm)
        return select(firm | (count == 0), point, kept), point, count + 1

    def is_open(state: tuple[_Point, _Point, Whole]) -> Flag:
        _, last, count = state
        return ~last.firm & jnp.all(abs(last.step) < _LONGEST_LAST_STEP) & (count < _MOST_LOOKS)

    zeros = jnp.zeros_like(x)
    first = _Point(x, jnp.zeros(()), jnp.diag(zeros), zeros, zeros, jnp.asarray(False))
    return jax.lax.while_loop(is_open, advance, (first, first, jnp.asarray(0)))[0]

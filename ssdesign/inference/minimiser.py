"""The one minimiser. With no penalty it gives a fit; with one, a profile limit or a posterior's mode."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from ..fisher.information import Information
from ..lifetimes.base import Lifetime
from ..lifetimes.coordinates import Coordinates
from ..numerics.arrays import Flag, Matrix, Number, Scalar, Vector, Whole, select
from ..numerics.descent import Minimum, descend, exact_derivatives
from ..numerics.linalg import apply, solve
from ..numerics.newton import Box, Path
from ..observations.base import Expansion, Loss

_ITERATIONS, _ITERATIONS_A_LEG = 100, 40
_LEGS, _MOST_LEGS = 6, 25  # for a refit from the truth, and for a fit
_LEAST_GAIN, _HORIZON = 1e-8, 3  # of a leg; the legs within which a descent must promise to take the lead
# On a slope that only levels off, the Newton step stays long or the curvature fades away.
_LONGEST_LAST_STEP, _LEAST_CURVATURE = 0.02, 1e-9
_NO_SLOPE = 1e-6  # beside the least curvature: too little to feign it, so one look is enough
_STEADY, _NOISY_STEP, _MOST_LOOKS = 0.01, 1e-4, 6
_TIE = 1e-6  # in the loss, within which a true minimum beats a descent without end

Penalty: TypeAlias = Callable[[Lifetime], Scalar]


class Surface(NamedTuple):
    """A loss plus any penalty on the model, as a function of free coordinates."""

    loss: Loss
    coordinates: Coordinates
    penalty: Penalty | None = None

    @classmethod
    def around(cls, model: Lifetime, loss: Loss, penalty: Penalty | None = None) -> "Surface":
        """The surface whose origin is at a model."""
        return cls(loss, Coordinates.along(model, loss.basis(model)), penalty)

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

    def along_valley(self, x: Vector, step: Vector) -> Vector:
        """The end of a step that bends, in the first coordinate, so that the loss's anchor moves evenly.

        Where lives scatter little, a straight step soon climbs the wall of the valley that it runs along.
        """

        def anchor(x: Vector, way: Vector) -> tuple[Scalar, Scalar]:
            return jax.jvp(lambda x: self.loss.anchor(self.coordinates.model_at(x)), (x,), (way,))

        first = np.eye(len(x))[0]
        values, slopes = jax.vmap(anchor)(jnp.stack([x, x + step]), jnp.stack([step, first]))
        bend = (values[0] + slopes[0] - values[1]) / slopes[1]
        return x + step + first * jnp.where(abs(bend) < jnp.max(abs(step)), bend, 0.0)

    def minimise(
        self, start: Vector, box: Box | None = None, iterations: int = _ITERATIONS, follow: Path = jnp.add
    ) -> Minimum:
        """The lowest point that a descent from `start` reaches."""
        end = descend(
            None, self.for_each_event, start, box or self.coordinates.box, None, iterations, follow=follow
        )
        return end._replace(value=end.value * self.weight)


def _or_infinite(value: Scalar) -> Scalar:
    return jnp.where(jnp.isfinite(value), value, jnp.inf)


class Solution(NamedTuple):
    """Where the search for an estimate ended, the loss and its curvature there, and whether it is one."""

    model: Lifetime
    value: Scalar
    information: Information
    found: Flag
    moved: Vector  # since the start, by each parameter along its line

    @classmethod
    def none(cls, model: Lifetime) -> "Solution":
        """What a search has before it begins."""
        axes, far = jnp.eye(len(model.parameter_names)), jnp.asarray(jnp.inf, float)
        return cls(model, far, Information(0 * axes, axes), jnp.asarray(False), 0 * axes[0])

    def or_better(self, other: "Solution") -> "Solution":
        """The lower of two. An endless descent below every minimum means no estimate."""
        return select(other.value - _TIE * other.found < self.value - _TIE * self.found, other, self)


def best_solution(model: Lifetime, loss: Loss) -> Solution:
    """Search from each of the loss's starts, and then from the model itself if they gave no estimate."""
    (count, start), ample = loss.starts(model), loss.is_ample

    def try_next(state: tuple[Solution, Whole]) -> tuple[Solution, Whole]:
        best, index = state
        guess = select(index < count, start(index), model)
        return best.or_better(solution_from(guess, loss, rival=best.value, far=True)), index + 1

    def is_open(state: tuple[Solution, Whole]) -> Flag:
        best, index = state
        return jnp.where(best.found, (index < count) & ~ample, index <= count)

    return jax.lax.while_loop(is_open, try_next, (Solution.none(model), jnp.asarray(0)))[0]


def solution_from(
    start: Lifetime, loss: Loss, penalty: Penalty | None = None, rival: Number = jnp.inf, far: bool = False
) -> Solution:
    """Minimise a loss from one start.

    Directions that are well scaled at the start may be useless far from it. So a descent that has found no
    minimum goes on in coordinates that are made where it stopped, for as long as it gains enough to get
    below the `rival` value soon. To go `far` it takes more legs and bends its steps, which would slow every
    lane of a batch.
    """

    def leg(state: tuple[Solution, Flag, Whole]) -> tuple[Solution, Flag, Whole]:
        last, _, count = state
        surface = Surface.around(last.model, loss, penalty)
        coordinates = surface.coordinates
        # Most descents end within their first leg, and are spared the cost of bending.
        follow = functools.partial(jax.lax.cond, count > 0, surface.along_valley, jnp.add) if far else jnp.add
        end = surface.minimise(coordinates.origin, iterations=_ITERATIONS_A_LEG, follow=follow)
        point = _settled(surface, end.x, follow)
        information = Information(point.hessian * surface.weight, jax.jacfwd(coordinates.vector_at)(point.x))
        inside = abs(point.x) < coordinates.box.upper
        regular = jnp.all(jnp.isfinite(information.covariance))
        found = end.converged & point.firm & regular & jnp.all(inside) & (loss.events > 0)
        moved = last.moved + apply(coordinates.directions, point.x)
        new = Solution(coordinates.model_at(point.x), point.value * surface.weight, information, found, moved)
        gain = last.value - new.value
        promising = (gain > _LEAST_GAIN) & (gain * _HORIZON > new.value - rival)
        onward = ~found & promising & jnp.all(inside | ~coordinates.of_laws)
        return last.or_better(new), onward, count + 1

    first, legs = (Solution.none(start), jnp.asarray(True), jnp.asarray(0)), _MOST_LEGS if far else _LEGS
    return jax.lax.while_loop(lambda state: state[1] & (state[2] < legs), leg, first)[0]


class _Point(NamedTuple):
    x: Vector
    value: Scalar
    hessian: Matrix
    step: Vector  # Newton's
    pivots: Vector
    firm: Flag


def _settled(surface: Surface, x: Vector, follow: Path) -> _Point:
    """The minimum that Newton's method closes in on from `x`; or, if it does not, `x` itself.

    Just off the floor of a bent valley, the slope across it passes for curvature along it, and the step
    looks short. Only at a true minimum does the curvature outlast that step, and the next one shrink.
    """

    def advance(state: tuple[_Point, _Point, Whole]) -> tuple[_Point, _Point, Whole]:
        kept, last, count = state
        x = follow(last.x, last.step)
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

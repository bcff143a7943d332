"""The profile likelihood of any function of the model.

Pulling the target towards a goal with a quadratic penalty gives a point that lies exactly on the
profile, if not at the goal. So only the goal is searched for, and no constraint need be met.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from ...criteria.targets import Pair, Target
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag, Scalar, Vector, select
from ...numerics.compilation import compiled_heavy
from ...numerics.linalg import solve
from ...observations.base import LossFor
from ..minimiser import Surface
from .reliability import on_the_line

_PULL = 50.0  # the penalty's curvature, against 1 for the profile itself
_FARTHEST = 1e4  # standard errors; a limit beyond this is infinite
_MOST_GOALS, _ITERATIONS = 80, 300
_TOLERANCE = 1e-7  # in standard errors, which places a limit beyond the digits shown


class _Point(NamedTuple):
    goal: Scalar  # in standard errors from the estimate, like `reached`
    reached: Scalar
    root_deviance: Scalar
    x: Vector


class _ProfileLikelihood:
    def __init__(self, target: Target, model: Lifetime, likelihood: LossFor) -> None:
        self.surface = surface = Surface.around(model, likelihood(model))
        self.on_line, self.range = on_the_line(target)
        self.origin, self.model_at = surface.coordinates.origin, surface.coordinates.model_at
        self.lowest, _, hessian = surface.expand(self.origin)
        self.centre, slope = jax.value_and_grad(lambda x: self.on_line(self.model_at(x)))(self.origin)
        self.error = jnp.sqrt(jnp.sum(slope * solve(hessian, slope)[0]))

    def value(self, distance: Scalar) -> Scalar:
        """The target, so many standard errors above its estimate."""
        return self.range.constrain(self.centre + distance * self.error)

    def pull(self, sign: Scalar, goal: Scalar, start: Vector) -> _Point:
        """The point on the profile, on the side of `sign`, that a goal leads to."""

        def distance(model: Lifetime) -> Scalar:
            return sign * (self.on_line(model) - self.centre) / self.error

        pulled = self.surface._replace(penalty=lambda model: _PULL / 2 * (distance(model) - goal) ** 2)
        x = pulled.minimise(start, iterations=_ITERATIONS).x
        deviance = 2 * (self.surface.height(x) - self.lowest)
        return _Point(goal, distance(self.model_at(x)), jnp.sqrt(jnp.maximum(deviance, 0)), x)

    def follow(
        self, sign: Scalar, measure: Callable[[_Point], Scalar], wanted: Scalar
    ) -> tuple[_Point, Flag, Flag]:
        """Walk outward until an increasing measure is as wanted; say whether it got there, or never can."""

        def met(point: _Point) -> Flag:
            return abs(measure(point) - wanted) < _TOLERANCE * jnp.maximum(1, wanted)

        def is_endless(point: _Point) -> Flag:
            at_the_end = self.value(sign * point.reached) == self.range.constrain(sign * jnp.inf)
            return (point.goal >= _FARTHEST) | at_the_end

        def go_on(state: tuple) -> Flag:
            inside, _, last, tried = state
            return (
                ~met(last) & ~is_endless(inside) & (tried < _MOST_GOALS) & jnp.isfinite(wanted + self.error)
            )

        def try_goal(state: tuple) -> tuple:
            inside, outside, _, tried = state
            short, over = wanted - measure(inside), measure(outside) - wanted
            # False position, with a bisection now and then so that neither end can stick.
            share = jnp.where((tried % 4 == 3) | ~jnp.isfinite(over), 0.5, short / (short + over))
            outward = jnp.maximum(2 * inside.goal, jnp.minimum(1.1 * wanted, 3.0))
            goal = jnp.where(
                jnp.isinf(outside.goal), outward, inside.goal + share * (outside.goal - inside.goal)
            )
            point = self.pull(sign, goal, inside.x)
            within = measure(point) < wanted
            return select(within, point, inside), select(within, outside, point), point, tried + 1

        zero, far = jnp.zeros(()), jnp.asarray(jnp.inf, float)
        here = _Point(zero, zero, zero, self.origin)
        inside, _, last, _ = jax.lax.while_loop(
            go_on, try_goal, (here, _Point(far, far, far, self.origin), here, 0)
        )
        return last, met(last), is_endless(inside) | jnp.isinf(wanted)


@compiled_heavy
def profile_limits(target: Target, model: Lifetime, likelihood: LossFor, tails: Pair) -> Pair:
    """The limits that leave these two tail chances; NaN for one that was not found."""
    profile = _ProfileLikelihood(target, model, likelihood)

    def limit(side: tuple[Scalar, Scalar]) -> Scalar:
        outward, deviate = side
        # A one-sided level below one half puts the limit on the other side of the estimate.
        sign = jnp.where(deviate < 0, -outward, outward)
        point, met, endless = profile.follow(sign, lambda point: point.root_deviance, abs(deviate))
        distance = jnp.where(endless, jnp.inf, jnp.where(met, point.reached, jnp.nan))
        return profile.value(sign * distance)

    return jax.lax.map(limit, (jnp.array([-1.0, 1.0]), -ndtri(tails)))


@compiled_heavy
def deviance_at(target: Target, model: Lifetime, likelihood: LossFor, value: Scalar) -> tuple[Scalar, Flag]:
    """Twice the log-likelihood lost by holding the target at a value, and whether that could be done."""
    profile = _ProfileLikelihood(target, model, likelihood)
    distance = (profile.range.unconstrain(value) - profile.centre) / profile.error
    point, met, _ = profile.follow(jnp.sign(distance), lambda point: point.reached, abs(distance))
    return jnp.where(met, point.root_deviance**2, jnp.nan), met

"""The shape of a posterior, as a surface whose height is minus the log of its density."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, PRNGKeyArray

from ...numerics.arrays import Flag, Matrix, Scalar, Vector, Whole
from ...numerics.linalg import diagonal, solve
from ...numerics.newton import Box
from ..minimiser import Solution, Surface

_MOST_TRIES, _WIDEST_TRY = 4000, 30.0  # to find a point that a prior with walls allows
_RUNGS = 10  # each twice as far from the mode as the last, up to the edge of the search's box
_LEAST_CURVATURE, _MOST_CURVATURE = 1e-4, 1e12
# In the log of the mass at a rung, against that at the mode.
_VANISHED, _NEGLIGIBLE, _LEAST_FALL, _CLEAR_FALL = -100.0, -7.0, 0.1, 1.0


def standard_axes(hessian: Matrix) -> Matrix:
    """The directions along which a posterior with this curvature is about standard normal."""
    curvatures, axes = jnp.linalg.eigh(jnp.nan_to_num(hessian, posinf=0.0, neginf=0.0))
    return axes / jnp.sqrt(jnp.clip(abs(curvatures), _LEAST_CURVATURE, _MOST_CURVATURE))[None, :]


def allowed_near(surface: Surface, fallback: Vector, key: PRNGKeyArray) -> Vector:
    """A point at which the density is positive: the origin, the `fallback`, or a random one."""

    def trial(attempt: Whole) -> Vector:
        along, reach = jax.random.split(jax.random.fold_in(key, attempt))
        radius = _WIDEST_TRY ** jax.random.uniform(reach, minval=-1)
        move = jnp.where(attempt < 2, 0.0, radius * jax.random.normal(along, fallback.shape))
        return jnp.where(attempt % 2 == 0, 0.0, fallback) + move

    return trial(
        jax.lax.while_loop(
            lambda attempt: (attempt < _MOST_TRIES) & jnp.isinf(surface.height(trial(attempt))),
            lambda attempt: attempt + 1,
            jnp.asarray(0),
        )
    )


def unbounded(surface: Surface, mode: Solution, hessian: Matrix, allowed: Vector) -> Bool[Array, "size"]:
    """The coordinates along which the posterior does not fall off from its mode, at the origin.

    A sampler cannot tell: it may never find a far plateau, whose mass is infinite however low it lies. So
    each coordinate is walked out both ways, and the others are integrated by Laplace's approximation. A
    walk goes at least as far as each parameter is `allowed` by its prior.
    """
    coordinates, axes = surface.coordinates, np.eye(len(hessian))
    reach = jnp.maximum(coordinates.box.upper, allowed / abs(diagonal(coordinates.directions)))
    ways, top = np.concatenate([axes, -axes]), _log_mass(mode.value, hessian)
    endless = jax.lax.map(lambda way: _never_falls(surface, top, way, reach), ways)
    ran_off = coordinates.of_laws & (abs(mode.moved) >= reach) & ~mode.found
    return endless.reshape(2, -1).any(axis=0) | ran_off


def _never_falls(surface: Surface, top: Scalar, way: Vector, reach: Vector) -> Flag:
    walked, farthest, of_laws = way != 0, way * reach, surface.coordinates.of_laws
    free = ~(walked[:, None] | walked[None, :])
    own_line = solve(surface.coordinates.directions, walked.astype(float))[0]
    own_line /= jnp.sum(jnp.where(walked, own_line, 0.0))

    def onward(rung: _Rung) -> _Rung:
        share = 2.0 ** (rung.number + 1 - _RUNGS)
        place = share * farthest
        box = Box(jnp.where(walked, place, -reach), jnp.where(walked, place, reach))
        # Going straight on may cross a wall of the prior, which is no sign that the density has gone.
        alone = rung.x + own_line * jnp.sum(jnp.where(walked, place - rung.x, 0.0))
        onwards = 2 * rung.x
        starts = jax.vmap(box.clip)(jnp.stack([onwards, jnp.where(of_laws, rung.x, onwards), alone, rung.x]))
        found = surface.minimise(starts[jnp.argmin(jax.lax.map(surface.height, starts))], box)
        others = jnp.where(free, surface.expand(found.x)[2], jnp.eye(len(walked)))
        mass = _log_mass(found.value, others) + jnp.log(share * jnp.sum(abs(farthest))) - top
        # A clear fall shows nothing if another coordinate is held back by the box.
        at_edge = jnp.any((abs(found.x) >= reach * (1 - 1e-9)) & (~walked | (mass > rung.mass - _CLEAR_FALL)))
        level = (rung.number == _RUNGS - 1) & (mass > jnp.maximum(rung.mass - _LEAST_FALL, _VANISHED))
        return _Rung(rung.number + 1, found.x, mass, level | (at_edge & (mass > _NEGLIGIBLE)))

    first = _Rung(jnp.asarray(0), surface.coordinates.origin, jnp.zeros(()), jnp.asarray(False))
    return jax.lax.while_loop(
        lambda rung: (rung.number < _RUNGS) & (rung.mass > _VANISHED) & ~rung.endless, onward, first
    ).endless


class _Rung(NamedTuple):
    number: Whole
    x: Vector
    mass: Scalar
    endless: Flag


def _log_mass(height: Scalar, hessian: Matrix) -> Scalar:
    curvatures = jnp.clip(abs(solve(hessian, jnp.zeros(len(hessian)))[1]), _LEAST_CURVATURE, None)
    return -height - jnp.sum(jnp.log(jnp.nan_to_num(curvatures, nan=_LEAST_CURVATURE))) / 2

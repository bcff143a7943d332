"""The scale of life at a stress, and how to move a lifetime's parameters so that it has other scales."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..links.base import ByLevel, nearest_link
from ..numerics.arrays import Vector
from ..numerics.linalg import apply, solve
from ..profiles.base import Levels
from .base import Lifetime
from .competing import Competing
from .coordinates import Coordinates
from .model import Model

_ITERATIONS = 40
_MISSED = 1e-6  # in the log of the cumulative hazard at a wanted scale


def log_scales(part: Lifetime, stresses: Levels) -> ByLevel:
    """The link's; or, with no link, the log of the time by which the cumulative hazard reaches one."""
    if isinstance(part, Model):
        return jax.vmap(part.link.log_scale)(stresses)
    return jnp.log(jax.vmap(lambda stress: part.law_at(stress).exposure_at(1.0))(stresses))


def rescaled(lifetime: Any, stresses: Levels, shifts: Vector) -> Lifetime:
    """A lifetime with its log scales at some stresses shifted, cause after cause."""
    parts = [
        _with_scales(part, part.parameter_names, stresses, log_scales(part, stresses) + own)
        for part, own in zip(lifetime._parts.values(), shifts.reshape(len(lifetime._parts), -1), strict=True)
    ]
    return with_parts(lifetime, parts, stresses)


def with_parts(lifetime: Lifetime, parts: Sequence[Lifetime], stresses: Levels) -> Lifetime:
    """A lifetime with other parts. Each takes the mean of what is shared, and a link keeps its scales."""
    if not isinstance(lifetime, Competing):
        return parts[0]
    product = lifetime.unchecked(models=tuple(parts))
    means = {
        name: jnp.stack([parameter.value for parameter in owners.values()]).mean()
        for name, owners in product._owners().items()
    }

    def agreeing(part: Lifetime) -> Lifetime:
        moved, own = part.with_values(means), tuple(set(part.parameter_names) - means.keys())
        if not isinstance(part, Model):
            return moved
        return _with_scales(moved, own, stresses, log_scales(part, stresses))

    return lifetime.unchecked(models=tuple(map(agreeing, parts))) if means else product


def _with_scales(part: Lifetime, unknown: tuple[str, ...], stresses: Levels, wanted: ByLevel) -> Lifetime:
    """A link comes as near as it can. Any other lifetime makes the least move, and is NaN if none will do."""
    if isinstance(part, Model):
        return part.unchecked(link=nearest_link(part.link, unknown, stresses, wanted))
    coordinates = Coordinates.along(part, part.basis(stresses))

    def misses(x: Vector) -> ByLevel:
        moved = coordinates.model_at(x)
        log_survivals = jax.vmap(lambda stress, time: moved.law_at(stress).log_survival(time))
        return jnp.log(-log_survivals(stresses, jnp.exp(wanted)))

    def improve(_: int, x: Vector) -> Vector:
        slopes = jax.jacfwd(misses)(x)
        step = -apply(slopes.T, solve(slopes @ slopes.T, misses(x))[0])
        trials = x[None, :] + 0.25 ** np.arange(6)[:, None] * step[None, :]
        return trials[jnp.nanargmin(jnp.sum(jax.vmap(misses)(trials) ** 2, axis=1))]

    x = jax.lax.fori_loop(0, _ITERATIONS, improve, coordinates.origin)
    return coordinates.model_at(jnp.where(jnp.all(abs(misses(x)) < _MISSED), x, jnp.nan))

"""Profiles that are made of straight lines, along which a link may be singular or very steep."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from ..numerics.arrays import Scalar
from .base import ByRow, Profile, Stress

_PROBES = np.array([1e-12, 1e-10, 0.999, 0.9999])  # shares of a line: a pair at each end
_REGULAR = 1e-5  # a power of time at the start of a test that is only the slope of a smooth function
_LEAST_DEGREE, _MOST_DEGREE = 2.0, 50.0  # of an integral in the share of a line, that the nodes resolve
_MOST_CROWDING, _LEAST_INTEGRABLE = 20.0, 0.06  # with more the first node underflows; the degree it reaches
_NEGLIGIBLE = 1e-13


class Straight(Profile):
    """The stress is linear in time within each piece, so the two ends show how an integrand behaves."""

    def _crowding(self, function: Callable[[Stress], Scalar], start: ByRow, length: ByRow) -> ByRow:
        times = start[None] + length[None] * _PROBES.reshape((-1,) + (1,) * length.ndim)
        values = jax.vmap(function)(self.stresses_at(times.ravel())).reshape(times.shape)
        sizes = abs(jax.lax.stop_gradient(values))
        first, last = (jnp.log(sizes[i + 1] / sizes[i]) / np.log(_PROBES[i + 1] / _PROBES[i]) for i in (0, 2))
        # From zero stress the integrand is a power of time, whose integral does not exist from −1 down.
        singular = (start == 0) & (abs(first) > _REGULAR) & (first + 1 < _LEAST_DEGREE) & (sizes[1] > 0)
        early = jnp.where(
            first + 1 > _LEAST_INTEGRABLE, jnp.minimum(_LEAST_DEGREE / (first + 1), _MOST_CROWDING), jnp.nan
        )
        steep = (last + 1 > _MOST_DEGREE) & (last < jnp.inf) & (sizes[1] < _NEGLIGIBLE * sizes[3])
        return jnp.where(steep, _MOST_DEGREE / (last + 1), jnp.where(singular, early, 1.0))

"""When the r-th of n units fails, on the scale of the cumulative hazard, where it is free of the law."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..models.course import EACH_STEP
from ..numerics.special import log1mexp
from .quadrature import gauss_nodes, panels
from .steps import Steps

_DEVIATIONS, _TAIL = 7.5, 30.0
_CELLS = 256
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class StopTime(NamedTuple):
    """The r-th smallest of n standard exponentials.

    Its density is integrated over a table that follows its own width, so that the cost does not
    grow with n, as that of the incomplete beta function would.
    """

    earlier: jax.Array  # r − 1
    at_risk: jax.Array  # n − r + 1
    never: jax.Array  # r > n
    cuts: jax.Array  # where its mass begins, is centred and ends
    log_scale: jax.Array
    beyond: jax.Array  # the chance of lying beyond each edge of the table

    @classmethod
    def of(cls, rank: Any, units: Any) -> "StopTime":
        """The failure of this rank among so many units."""
        never = jnp.asarray(rank > units)
        units = jnp.where(never, rank, units)
        at_risk = units - rank + 1
        mean = jnp.log1p(rank / (at_risk - 0.5))
        deviation = jnp.sqrt(rank / ((at_risk - 0.5) * (units + 0.5)))
        # Wilson and Hilferty's cube root bounds the lower tail; the upper one is exponential.
        relative = deviation / mean / 3
        low = mean * jnp.maximum(1 - relative**2 - _DEVIATIONS * relative, 0) ** 3
        cuts = jax.lax.stop_gradient(jnp.stack([low, mean, mean + _DEVIATIONS * deviation + _TAIL / at_risk]))
        stop = cls(rank - 1, at_risk, never, cuts, jnp.zeros(()), jnp.zeros(_CELLS + 1))
        stop = stop._replace(log_scale=stop._log_density(cuts[1]))
        edges = stop._edge(jnp.arange(_CELLS + 1))
        masses = jnp.append(stop._mass(edges[:-1], edges[1:]), stop._far_tail(edges[-1]))
        beyond = jnp.cumsum(masses[::-1])[::-1]
        return stop._replace(log_scale=stop.log_scale + jnp.log(beyond[0]), beyond=beyond / beyond[0])

    def density(self, hazard: jax.Array) -> jax.Array:
        """The density at a cumulative hazard."""
        return jnp.where(self.never, 0.0, jnp.exp(self._log_density(hazard)))

    def still_running(self, hazard: jax.Array) -> jax.Array:
        """The chance that fewer than r units have failed by a cumulative hazard."""
        low, _, high = self.cuts
        cell = jnp.clip(jnp.floor((hazard - low) / (high - low) * _CELLS), 0, _CELLS - 1).astype(int)
        inside = jnp.where(hazard < low, low, jnp.where(hazard > high, high, hazard))
        chance = self.beyond[cell + 1] + self._mass(inside, self._edge(cell + 1))
        return jnp.where(self.never, 1.0, jnp.where(hazard > high, self._far_tail(hazard), chance))

    def mean_duration(self, steps: Steps, nodes: int) -> jax.Array:
        """The expected time spent in these steps before the failure comes; infinite for a heavy tail."""
        ranges = panels(steps, self.cuts)
        exposures, widths = gauss_nodes(ranges, nodes)
        first, last = jnp.exp(ranges.low[:, :1]), jnp.exp(ranges.high[:, -1:])
        # Below the first node nothing has failed yet; above the last, the tail is a power law.
        body = jnp.sum(widths * self.still_running(steps.hazard_at(exposures)), axis=1, keepdims=True)
        head = (first - steps.entries[:, None]) * self.still_running(steps.hazard_at(first))
        power = self.at_risk * jax.jvp(steps.course.law_hazard, (last,), (last,))[1]
        reach = jnp.where(power > 1 + 1e-6, last / (power - 1), jnp.inf)
        reach = jnp.where(
            steps.endless[:, None], reach, jnp.minimum(reach, steps.course.exposure(steps.ends) - last)
        )
        left = self.still_running(steps.hazard_at(last))
        tail = jnp.where(jnp.isinf(reach), jnp.inf, reach * left)
        times = (head + body + tail) * jnp.exp(steps.course.log_scales)[EACH_STEP]
        return jnp.sum(jnp.where(steps.reachable[:, None], times, 0.0))

    def _log_density(self, hazard: jax.Array) -> jax.Array:
        return self.earlier * log1mexp(-(abs(hazard) + 1e-60)) - self.at_risk * hazard - self.log_scale

    def _far_tail(self, hazard: jax.Array) -> jax.Array:
        return jnp.exp(self._log_density(hazard)) / self.at_risk

    def _edge(self, index: jax.Array) -> jax.Array:
        return self.cuts[0] + (self.cuts[2] - self.cuts[0]) * index / _CELLS

    def _mass(self, start: jax.Array, stop: jax.Array) -> jax.Array:
        half = (stop - start) / 2
        along = (-1,) + (1,) * start.ndim
        hazards = start[None] + half[None] * (1 + _POINTS.reshape(along))
        return half * jnp.sum(_WEIGHTS.reshape(along) * jnp.exp(self._log_density(hazards)), axis=0)

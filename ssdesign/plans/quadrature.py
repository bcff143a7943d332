"""Integration nodes over the failure times of each step, placed by the law's own quantiles."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..likelihood import Failures
from ..models.course import EACH_STEP, Moment
from ..models.distribution import LOG_EXPOSURE_LIMIT
from .steps import Steps

_LOWER_TAIL = 1e-13  # the share of a step's failures that is left out below
_UPPER_TAIL = 30.0  # and the cumulative hazard beyond which they are left out above
_QUARTILES = np.array([0.25, 0.75])
# Nodes lie evenly within a core of so many interquartile ranges, and thin out beyond it. One short
# tail calls for a wide core, two long ones for a narrow core.
_NARROW_CORE, _WIDE_CORE = 1.5, 3.5


class Panels(NamedTuple):
    """Ranges of log exposure, shaped (steps, panels), with the place and width of their mass."""

    low: jax.Array
    high: jax.Array
    centre: jax.Array
    spread: jax.Array


def panels(steps: Steps, cuts: jax.Array | None = None) -> Panels:
    """Each step's exposures, less the empty tails, split at the test's cumulative hazards `cuts`.

    Only the ends of a step carry derivatives: the integrals do not depend on the rest.
    """
    fixed = jax.lax.stop_gradient(steps)
    entry, exit = fixed.entry_hazards[:, None], (fixed.entry_hazards + fixed.hazards)[:, None]
    first, last = jnp.maximum(_LOWER_TAIL * jnp.minimum(exit, 1), 1e-300), entry + _UPPER_TAIL
    inner = []
    if cuts is not None:
        own_cuts = jax.lax.stop_gradient(cuts)[None, :] - fixed.hazards_before[:, None] + entry
        inner.append(jnp.clip(own_cuts, first, last))
    edges = jnp.concatenate([first, *inner, last], axis=1)

    within = jnp.clip(edges, entry, exit)
    start, mass = within[:, :-1], -jnp.expm1(within[:, :-1] - within[:, 1:])
    quartiles = [jnp.maximum(start - jnp.log1p(-share * mass), 1e-300) for share in _QUARTILES]
    found = jnp.log(fixed.course.law.exposure_near(jnp.concatenate([*quartiles, edges], axis=1)))
    count = start.shape[1]
    lower, upper, log_edges = jnp.split(
        jnp.clip(found, -LOG_EXPOSURE_LIMIT, LOG_EXPOSURE_LIMIT), [count, 2 * count], 1
    )

    begun = steps.entries > 0
    floor = jnp.where(begun, jnp.log(jnp.where(begun, steps.entries, 1.0)), -jnp.inf)[:, None]
    ceiling = jnp.where(steps.survivable, jnp.log(steps.exits), jnp.inf)[:, None]
    log_edges = jnp.where(log_edges < floor, floor, jnp.where(log_edges > ceiling, ceiling, log_edges))
    low, high = log_edges[:, :-1], log_edges[:, 1:]

    fixed_low, fixed_high = jax.lax.stop_gradient((low, high))
    centre = jnp.clip((lower + upper) / 2, fixed_low, fixed_high)
    shorter_tail = jnp.minimum(centre - fixed_low, fixed_high - centre) + 1e-14
    core = jnp.clip(15 * (upper - lower) / shorter_tail, _NARROW_CORE, _WIDE_CORE)
    spread = jnp.maximum(core * (upper - lower), (fixed_high - fixed_low) / 100 + 1e-14)
    return Panels(low, high, centre, spread)


def gauss_nodes(ranges: Panels, nodes: int) -> tuple[jax.Array, jax.Array]:
    """Exposures and weights for integrals over exposure, shaped (steps, panels × nodes)."""
    points, weights = (values[None, None, :] for values in np.polynomial.legendre.leggauss(nodes))
    low, high, centre, spread = (values[:, :, None] for values in ranges)
    # Gauss-Legendre in y, where log exposure = centre + spread × sinh(y).
    start, stop = jnp.arcsinh(jnp.stack([low - centre, high - centre]) / spread[None])
    half = (stop - start) / 2
    growth = jnp.exp(start + half * (1 + points))
    exposures = jnp.exp(centre + spread / 2 * (growth - 1 / growth))
    widths = (spread * half / 2) * (growth + 1 / growth) * exposures * weights
    return exposures.reshape(len(low), -1), widths.reshape(len(low), -1)


def exact_failures(steps: Steps, nodes: int, cuts: jax.Array | None = None) -> Failures:
    """The expected failure rows of one unit that enters each step and is watched throughout."""
    course = steps.course
    if course.law.memoryless and cuts is None:
        return _at_mean_time(steps)
    exposures, widths = gauss_nodes(panels(steps, cuts), nodes)
    log_density = course.law.log_density(exposures) + steps.entry_hazards[:, None]
    # A law defined by its survival alone may lose its density far out in a tail.
    counted = steps.reachable[:, None] & jnp.isfinite(log_density)
    weights = jnp.where(counted, jnp.exp(jnp.where(counted, log_density, 0.0)) * widths, 0.0)
    return Failures(weights, Moment(EACH_STEP, course.elapsed(EACH_STEP, exposures)))


def _at_mean_time(steps: Steps) -> Failures:
    """With a constant hazard the log-likelihood is linear in time, so one node a step is exact."""
    chances = steps.failure_chances
    mean_life = jnp.exp(steps.course.log_scales) / -steps.course.law.log_survival(1.0)
    mean_time = mean_life * (1 - steps.hazards * steps.pass_chances / jnp.where(chances > 0, chances, 1.0))
    return Failures(chances[:, None], Moment(EACH_STEP, mean_time[:, None]))

"""Integration nodes over the failure times of each step, placed by the lifetime's own quantiles."""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...numerics.arrays import TINY, between, without_gradient
from ...numerics.gauss import unit_gauss
from ...profiles.base import ByNode
from .step_hazards import StepHazards

_LOWER_TAIL = 1e-13  # the share of a step's failures that is left out below
_UPPER_TAIL = 30.0  # and the cumulative hazard beyond which they are left out above
_QUARTILES = np.array([0.25, 0.75])
# Nodes lie evenly within a core of so many interquartile ranges, and thin out beyond it. One short
# tail calls for a wide core, two long ones for a narrow core.
_NARROW_CORE, _WIDE_CORE = 1.5, 3.5
_NO_WIDTH = 1e-14  # keeps an empty panel from dividing by zero
_SPLITS = np.array([0.02, 0.7])  # shares of a step's failures, at which a curve of unknown shape is cut

ByPanel: TypeAlias = Float[Array, "steps panels"]


class Cuts(NamedTuple):
    """Where an integrand changes quickly: at cumulative hazards of the test, and at times."""

    hazards: Float[Array, "cuts"] | None = None
    times: Float[Array, "jumps"] | None = None


class Panels(NamedTuple):
    """Ranges of log age, with the place and width of their mass."""

    low: ByPanel
    high: ByPanel
    centre: ByPanel
    spread: ByPanel

    def within(self, low: ByPanel, high: ByPanel) -> "Panels":
        """Other ranges for the same mass."""
        return Panels(low, high, jax.lax.stop_gradient(jnp.clip(self.centre, low, high)), self.spread)


def panels(steps: StepHazards, cuts: Cuts | None = None) -> Panels:
    """Each step's ages, less the empty tails, split at the cuts.

    Only the ends of a step and the cuts in time carry derivatives: the integrals do not depend on the rest.
    """
    fixed, cuts = without_gradient(steps), cuts or Cuts()
    entry = (fixed.hazards_before + fixed.curve.offsets)[:, None]
    exit = entry + fixed.hazards[:, None]
    edges = _edges(fixed, entry, exit, without_gradient(cuts))
    within = jnp.clip(edges, entry, exit)
    start, mass = within[:, :-1], -jnp.expm1(within[:, :-1] - within[:, 1:])
    quartiles = [jnp.maximum(start - jnp.log1p(-share * mass), TINY) for share in _QUARTILES]
    found = fixed.curve.log_ages_near(jnp.concatenate([*quartiles, edges], axis=1))
    found = jnp.where(fixed.reachable[:, None], found, 0.0)  # a formula may overflow where no unit gets
    lower, upper, log_edges = jnp.split(found, [start.shape[1], 2 * start.shape[1]], axis=1)

    youngest = (steps.ages + steps.begins)[:, None]
    oldest = jnp.where(steps.survivable[:, None], youngest + steps.durations[:, None], jnp.inf)
    log_edges = between(log_edges, _log(youngest), _log(oldest))
    low, high = log_edges[:, :-1], log_edges[:, 1:]

    fixed_low, fixed_high = jax.lax.stop_gradient((low, high))
    centre = jnp.clip((lower + upper) / 2, fixed_low, fixed_high)
    shorter_tail = jnp.minimum(centre - fixed_low, fixed_high - centre) + _NO_WIDTH
    core = jnp.clip(15 * (upper - lower) / shorter_tail, _NARROW_CORE, _WIDE_CORE)
    spread = jnp.maximum(core * (upper - lower), (fixed_high - fixed_low) / 100 + _NO_WIDTH)
    ranges = Panels(low, high, centre, spread)
    return ranges if cuts.times is None else split_at(cuts.times, steps, ranges)


def split_at(times: Float[Array, "cuts"], steps: StepHazards, ranges: Panels) -> Panels:
    """The panels with further edges at some times."""
    if not len(times):
        return ranges
    exact = _log(steps.ages[:, None] + times[None, :] - steps.curve.starts[:, None])
    exact = between(exact, ranges.low[:, :1], ranges.high[:, -1:])
    edges = jnp.sort(jnp.concatenate([ranges.low, ranges.high[:, -1:], exact], axis=1), axis=1)
    parents = jnp.sum(edges[:, :-1, None] >= ranges.low[:, None, 1:], axis=2)
    centre, spread = (jnp.take_along_axis(each, parents, axis=1) for each in (ranges.centre, ranges.spread))
    return Panels(edges[:, :-1], edges[:, 1:], centre, spread).within(edges[:, :-1], edges[:, 1:])


def _edges(steps: StepHazards, entry: ByPanel, exit: ByPanel, cuts: Cuts) -> ByPanel:
    """The panels' edges, as cumulative hazards from the age of zero."""
    first, last = jnp.maximum(_LOWER_TAIL * jnp.minimum(exit, 1), TINY), entry + _UPPER_TAIL
    inner = []
    if cuts.hazards is not None:
        inner.append(cuts.hazards[None, :] + steps.curve.offsets[:, None])
    if steps.effort.nodes >= steps.curve.split_from:
        inner.append(entry - jnp.log1p(-_SPLITS[None, :] * steps.failure_chances[:, None]))
    if len(inner) > 1:
        inner = [jnp.sort(jnp.concatenate(inner, axis=1), axis=1)]
    return jnp.concatenate([first, *(jnp.clip(each, first, last) for each in inner), last], axis=1)


def _log(ages: ByPanel) -> ByPanel:
    """The log of what may be zero or infinite, without NaN in its derivatives."""
    usable = (ages > 0) & (ages < jnp.inf)
    return jnp.where(usable, jnp.log(jnp.where(usable, ages, 1.0)), jnp.where(ages > 0, jnp.inf, -jnp.inf))


def gauss_nodes(ranges: Panels, nodes: int) -> tuple[ByNode, ByNode]:
    """Ages and weights for integrals over time, with `nodes` in each panel."""
    points, weights = (values[None, None, :] for values in unit_gauss(nodes))
    low, high, centre, spread = (values[:, :, None] for values in ranges)
    # Gauss-Legendre in y, where log age = centre + spread × sinh(y).
    start, stop = jnp.arcsinh(jnp.stack([low - centre, high - centre]) / spread[None])
    growth = jnp.exp(start + (stop - start) * points)
    ages = jnp.exp(centre + spread / 2 * (growth - 1 / growth))
    widths = (spread * (stop - start) / 2) * (growth + 1 / growth) * ages * weights
    return ages.reshape(len(low), -1), widths.reshape(len(low), -1)

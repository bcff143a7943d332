"""The moments of a law's scores under a scheme, as a function of the exposure."""

import enum
import math
from abc import abstractmethod
from typing import NamedTuple, TypeAlias, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..laws.base import LOG_EXPOSURE_LIMIT, exposure_near
from ..lifetimes.model import Model, is_memoryless
from ..numerics.arrays import Elementwise, Numbers, Scalar, Vector, between, namespace, without_gradient
from ..numerics.gauss import unit_gauss
from ..numerics.jax_internals.formulas import with_cheap_powers
from ..numerics.jax_internals.tracing import staged
from ..plans.plan import Plan
from ..profiles.base import ByStep
from ..schemes.base import TableWeight

Moments: TypeAlias = Float[Array, "*places scores scores"]
AtNodes: TypeAlias = Float[Array, "places nodes scores scores"]

_DEPTH = 1e-22  # of the table's first cumulative hazard, relative to its middle one
FEWEST_FAILURES = 1e-15  # a test in which a smaller share fails lies too near that start
_LAST_HAZARD = 30.0  # e^−30 of the units outlive the table
_CELLS_A_NODE = 6.4  # so that `nodes` scales the accuracy here too
_EARLY_SHARE = 5 / 8  # of the cells, which lie before the middle
_GRADING = 2.0  # the outermost cells are (1 + this)² times as wide as the middle ones
_POINTS, _WEIGHTS = unit_gauss(5)
# From an integrand at a cell's nodes to its integral within the cell: the terms in x, x² and x³.
_CUBIC = (
    np.linalg.pinv(np.sqrt(_WEIGHTS)[:, None] * np.vander(_POINTS, 3, increasing=True))
    * np.sqrt(_WEIGHTS)[None, :]
    / np.arange(1, 4)[:, None]
)


class Accuracy(enum.Enum):
    """What a stage of the search needs of the information, as a multiple of the integration nodes."""

    RANKING = 0.6  # values that only rank plans
    DESCENT = 1  # two derivatives in the plan
    DERIVATIVES = 2  # any number of derivatives, in anything


class LawMoments(eqx.Module):
    """M(u) = ∫ w f b bᵀ du. A 1 leads the scores b, so the first moment is the chance of failure."""

    @abstractmethod
    def gained(self, entries: ByStep, exits: ByStep, accuracy: Accuracy) -> Moments:
        """What consecutive steps add to M, from their exposures. The last exit may be infinite."""


def law_moments(model: Model, plan: Plan, nodes: int) -> LawMoments:
    """The moments of a model's law under a plan's scheme."""
    integrand = _Integrand(model, plan)
    if not (is_memoryless(model) and integrand.weight.by_hazard is None):
        return _Table.of(integrand, 8 * math.ceil(_CELLS_A_NODE * nodes / 8))
    scores, _, log_survival = integrand.scores(jnp.zeros(()))
    return _Memoryless(scores[:, None] * scores[None, :], -log_survival)


class _Memoryless(LawMoments):
    """With a constant hazard the scores are constant, and only the chance of failure is left to find."""

    products: Moments
    rate: Scalar

    def gained(self, entries: ByStep, exits: ByStep, accuracy: Accuracy) -> Moments:
        finite = exits < jnp.inf
        chances = jnp.where(
            finite, -jnp.expm1(self.rate * (entries - jnp.where(finite, exits, entries))), 1.0
        )
        return (jnp.exp(-self.rate * entries) * chances)[:, None, None] * self.products[None]


class _Integrand(eqx.Module):
    """w f b bᵀ, over log exposure."""

    model: Model
    plan: Plan

    @property
    def weight(self) -> TableWeight:
        """How the plan's scheme makes w."""
        return cast(TableWeight, self.plan._table_weight)

    def scores(self, log_u: Scalar) -> tuple[Vector, Scalar, Scalar]:
        """b, and the log density and log survival, at one log exposure."""
        unknown = self.model.unknowns(self.model.distribution)

        def log_hazard(point: Vector) -> tuple[Scalar, tuple[Scalar, Scalar]]:
            law = self.model.distribution.with_values({p.name: point[1 + i] for i, p in enumerate(unknown)})
            u = jnp.exp(point[0])
            logs = law.log_density(u), with_cheap_powers(law.log_survival)(u, point[0])
            return logs[0] - logs[1], logs

        point = jnp.stack([log_u, *(parameter.value for parameter in unknown)])
        slopes, logs = jax.jacfwd(log_hazard, has_aux=True)(point)
        # A change of scale acts through the present rate, and through the exposure that was brought along.
        of_scale = [1.0] if is_memoryless(self.model) else [1 + slopes[0], slopes[0] * jnp.exp(-log_u)]
        return jnp.concatenate([jnp.stack([1.0, *of_scale]), slopes[1:]]), logs[0], logs[1]

    def __call__(self, log_u: Float[Array, "places nodes"]) -> AtNodes:
        by_hazard = self.weight.by_hazard

        def at(log_u: Scalar) -> Moments:
            scores, log_density, log_survival = self.scores(log_u)
            staying = 1.0 if by_hazard is None else by_hazard(-log_survival)
            # A law defined by its survival alone may lose its density far out in a tail.
            counted = jnp.isfinite(log_density + log_survival)
            scores = jnp.where(counted, scores, 0.0)
            return jnp.where(counted, staying * jnp.exp(log_density + log_u), 0.0) * (
                scores[:, None] * scores[None, :]
            )

        return jax.vmap(jax.vmap(staged(at)))(log_u)


def _weighted(values: AtNodes, weights: Float[np.ndarray, "nodes"]) -> Moments:
    return jnp.sum(values * weights[None, :, None, None], axis=1)


class _Cells(NamedTuple):
    """Cells of log exposure, which widen from the middle of the law towards both tails."""

    first: Scalar
    middle: Scalar
    last: Scalar

    def edge(self, index: Numbers, count: int) -> Elementwise:
        """Where a cell begins."""
        early = round(_EARLY_SHARE * count)
        share = abs(index - early) / namespace(index).where(index < early, early, count - early)
        reach = jnp.where(index < early, self.first, self.last) - self.middle
        return self.middle + reach * (share / (1 + _GRADING * (1 - share)))

    def holding(self, log_u: Elementwise, count: int) -> Elementwise:
        """The cell in which a log exposure lies."""
        early, away = round(_EARLY_SHARE * count), log_u - self.middle
        reach = jnp.where(away < 0, self.first, self.last) - self.middle
        share = (1 + _GRADING) * away / (reach + _GRADING * away)
        return jnp.clip(jnp.floor(early + jnp.where(away < 0, -early, count - early) * share), 0, count - 1)


class _Table(LawMoments):
    """In each cell, M at its start and a cubic for the rest. A descent integrates that rest afresh."""

    integrand: _Integrand
    cells: _Cells
    cubics: Float[Array, "cells 4 scores scores"]
    at_first: Moments

    @classmethod
    def of(cls, integrand: _Integrand, count: int) -> "_Table":
        fixed, index = without_gradient(integrand), np.arange(count + 0.0)
        middle, last = fixed.weight.span()
        hazards = jnp.stack([_DEPTH * middle, middle, jnp.minimum(last, _LAST_HAZARD)])
        log_u = jnp.log(exposure_near(fixed.model.distribution, hazards))
        cells = _Cells(*jnp.clip(log_u, -LOG_EXPOSURE_LIMIT, LOG_EXPOSURE_LIMIT))
        low, high = cells.edge(index, count), cells.edge(index + 1, count)
        widths = (high - low)[:, None, None]
        values = integrand(low[:, None] + (high - low)[:, None] * _POINTS[None, :]) * widths[..., None]
        gains = _weighted(values, _WEIGHTS)
        # A moment that grows towards zero exposure is counted from the far end, or it would cancel.
        from_last = abs(gains[:1]) > abs(gains[round(_EARLY_SHARE * count)][None])
        starts = jnp.where(from_last, -jax.lax.cumsum(gains, reverse=True), jax.lax.cumsum(gains) - gains)
        # The division comes last, or XLA may work the table out again within each look-up.
        terms = (_weighted(values, row) / widths**power for power, row in enumerate(_CUBIC, 1))
        return cls(integrand, cells, jnp.stack([starts, *terms], axis=1), starts[:1])

    def gained(self, entries: ByStep, exits: ByStep, accuracy: Accuracy) -> Moments:
        log_u = jnp.log(between(exits, jnp.exp(self.cells.first), jnp.exp(self.cells.last)))
        cell = self.cells.holding(jax.lax.stop_gradient(log_u), len(self.cubics))
        low = self.cells.edge(cell, len(self.cubics))
        rows = self.cubics.at[cell.astype(jnp.int32)].get(
            mode="promise_in_bounds", wrap_negative_indices=False
        )
        if accuracy is Accuracy.RANKING:
            beyond = (log_u - low)[:, None, None]
            within = beyond * (rows[:, 1] + beyond * (rows[:, 2] + beyond * rows[:, 3]))
        else:
            within = self._integral(low, log_u, accuracy)
        moments = rows[:, 0] + within
        return moments - jnp.concatenate([self.at_first, moments[:-1]])

    def _integral(self, low: ByStep, high: ByStep, accuracy: Accuracy) -> Moments:
        if accuracy is Accuracy.DERIVATIVES:
            values = self.integrand(low[:, None] + (high - low)[:, None] * _POINTS[None, :])
            return (high - low)[:, None, None] * _weighted(values, _WEIGHTS)
        # M′ is the integrand, so Newton's two derivatives need not pass through the quadrature.
        here = jax.lax.stop_gradient(high)
        nodes = low[:, None] + (here - low)[:, None] * np.append(_POINTS, 1.0)[None, :]
        values, slopes = jax.jvp(self.integrand, (nodes,), (jnp.ones_like(nodes),))
        move, slope = (high - here)[:, None, None], jnp.where(jnp.isfinite(slopes[:, -1]), slopes[:, -1], 0.0)
        body = (here - low)[:, None, None] * _weighted(values[:, :-1], _WEIGHTS)
        return body + move * (values[:, -1] + move * slope / 2)

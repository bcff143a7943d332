"""Limits for a reliability that agree with those for a life.

"At least 90% outlive t" and "B10 is at least t" are one claim. So a limit for a reliability is the share
whose life has its limit at that time. Shares are handled as log cumulative hazards, which do not round to
0 or 1.
"""

import contextlib
import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeGuard

import jax
import jax.numpy as jnp
import numpy as np

from ...basics.component import UNIT_INTERVAL, Range
from ...criteria.targets import LogQuantile, Pair, Reliability, Target
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag, Number, Scalar, Whole, select

_LOG_HAZARDS = np.log([1e-15, 30.0])  # beyond these, the share that has failed is lost in rounding
_USUAL, _STRIDE = -1.5, 0.08  # steps are this short near that log hazard, and lengthen away from it
_NARROW = 1e-5  # a bracket across which a straight line will do
_REACHES = 2.0 ** np.arange(8) - 1  # from the log of a life, out to where a limit is given up
_TINY_HAZARD = 1e-12  # which equals the chance of failing
_BY_HAZARD = UNIT_INTERVAL._replace(
    unconstrain=lambda share: -jnp.log(-jnp.log(share)), constrain=lambda x: jnp.exp(-jnp.exp(-x))
)


def is_reliability(target: Target) -> TypeGuard[Reliability]:
    """Whether a target is the chance of outliving a time. A subclass may be anything."""
    return type(target) is Reliability


def on_the_line(target: Target) -> tuple[Callable[[Lifetime], Scalar], Range]:
    """A target as a number that may have any size, and the range that maps that back."""
    if is_reliability(target):
        return lambda model: -_log_hazard(target, model), _BY_HAZARD
    return lambda model: target.range.unconstrain(target(model)), target.range


def life_of(target: Reliability, share: Number) -> LogQuantile:
    """The life by which a share fails, under the same use and from the same causes."""
    return LogQuantile(share, stress=target.stress, cause=target.cause, without=target.without)


def as_life(target: Reliability, model: Lifetime) -> LogQuantile:
    """The life that is the target's time, under this model."""
    return _life(target, jnp.clip(_log_hazard(target, model), *_LOG_HAZARDS))


class _Trial(NamedTuple):
    log_hazard: Scalar
    excess: Scalar  # of the limit for that life over the target's time, in logs


def limits_from_lives(target: Reliability, model: Lifetime, limits_of: Callable[[Target], Pair]) -> Pair:
    """The limits for a reliability, given a function that has those for the log of any life.

    Wide limits for a life need not rise with its share. The crossing nearest to the estimate is taken.
    """
    start, log_time = jnp.clip(_log_hazard(target, model), *_LOG_HAZARDS), jnp.log(_time(target, model))

    def is_open(state: tuple[_Trial, _Trial, Scalar]) -> Flag:
        near, far, heading = state
        has_room = (heading == 0) | (_stepped(near.log_hazard, heading) != near.log_hazard)
        wide = abs(far.log_hazard - near.log_hazard) > _NARROW
        return jnp.where(jnp.isinf(far.log_hazard), has_room, wide) & ~jnp.isnan(heading)

    def limit(side: Whole) -> Scalar:
        def narrow(state: tuple[_Trial, _Trial, Scalar]) -> tuple[_Trial, _Trial, Scalar]:
            near, far, heading = state
            middle = (near.log_hazard + far.log_hazard) / 2
            at = jnp.where(jnp.isinf(middle), _stepped(near.log_hazard, heading), middle)
            trial = _Trial(at, limits_of(_life(target, at))[side] - log_time)
            crossed = heading * trial.excess > 0
            # The first trial is at the estimate, and tells which way to go.
            heading = jnp.where(
                heading == 0, jnp.where(trial.excess == 0, 1, -jnp.sign(trial.excess)), heading
            )
            return select(crossed, near, trial), select(crossed, trial, far), heading

        zero = jnp.zeros(())
        first = _Trial(start, zero), _Trial(zero + jnp.inf, zero), 0 * start
        near, far, heading = jax.lax.while_loop(is_open, narrow, first)
        share = jnp.nan_to_num(near.excess / (near.excess - far.excess))
        between = near.log_hazard + share * (far.log_hazard - near.log_hazard)
        # Without a crossing, a limit goes to the end of the range only if that widens the interval.
        beyond = jnp.where(heading == 1 - 2 * side, heading * jnp.inf, near.log_hazard + 0 * heading)
        return jnp.exp(-jnp.exp(jnp.where(jnp.isinf(far.log_hazard), beyond, between)))

    return jax.lax.map(limit, jnp.arange(2))


def limit_from_reliabilities(
    life: LogQuantile, estimate: float, side: int, limits_of: Callable[[Target], Pair]
) -> float:
    """The converse, on plain numbers: one limit for the log of a life, or NaN if none is found."""
    from scipy.optimize import brentq

    def excess(log_time: float) -> float:
        target = Reliability(np.exp(log_time), stress=life.stress, cause=life.cause, without=life.without)
        return float(limits_of(target)[side]) - (1 - float(life.probability))

    heading = np.sign(excess(estimate))
    for near, far in itertools.pairwise(estimate + np.nan_to_num(heading) * _REACHES):
        if heading * excess(far) <= 0:
            with contextlib.suppress(ValueError):  # a limit on the way was NaN
                return brentq(excess, near, far, xtol=1e-9)
            break
    return np.nan


def _stepped(log_hazard: Scalar, heading: Scalar) -> Scalar:
    return jnp.clip(log_hazard + heading * _STRIDE * jnp.hypot(1, log_hazard - _USUAL), *_LOG_HAZARDS)


def _time(target: Reliability, model: Lifetime) -> Scalar:
    return jnp.floor(target.time) if model.discrete else jnp.asarray(target.time)


def _log_hazard(target: Reliability, model: Lifetime) -> Scalar:
    law, log_scale = target._life(model)
    exposure = _time(target, model) * jnp.exp(-log_scale)
    hazard = -law.log_survival(exposure)
    return jax.lax.cond(hazard < _TINY_HAZARD, lambda: law.log_cdf(exposure), lambda: jnp.log(hazard))


def _life(target: Reliability, log_hazard: Scalar) -> LogQuantile:
    return life_of(target, -jnp.expm1(-jnp.exp(log_hazard)))

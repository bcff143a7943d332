"""Exact inference for a two-step geometric test, given a failure in both steps.

A step's estimated mean is its cycles on test over its failures. Given the counts, the cycles of
the failed units are a sum of truncated geometrics, whose law is a convolution power.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, enforce, expect, expect_whole
from ..models.anchored import GeometricMeans
from ..models.model import Model
from ..models.targets import LogMean, Named, Target
from ..numerics.arrays import is_concrete
from ..plans.plan import Plan
from ..plans.stepwise import TypeI
from .replay import plans_as_run

if TYPE_CHECKING:
    from .result import Fit

MOST_UNITS, MOST_UNIT_CYCLES = 5000, 500_000
_NEGLIGIBLE = 1e-15
_SEARCHED = (-25.0, 30.0)  # log(mean − 1)
_SLACK = 1e-7  # of a cycle


def exact_cdf(model: Model, plan: Plan, step: int, value: float) -> float:
    """The chance that the estimated mean life of step 0 or 1 is at most `value`.

    The test has two steps, geometric lives and Type-I censoring, and a failure in both steps.
    """
    expect(model, Model, "model", "ss.Model(ss.Geometric(), ss.GeometricMeans([1, 2], [10, 5]))")
    expect(plan, Plan, "plan", "ss.Plan([1, 2], change_times=[5], end=10, units=20)")
    expect_whole(step, "step", 0, 1)
    _expect_simple_test(model, (plan,))
    enforce(plan.model_requirements(model))
    return _cdf(_means(model, plan), plan, step, float(value), inclusive=True)


def exact_limits(fit: "Fit", target: Target, tails: Any, conservative: bool) -> np.ndarray:
    """Limits for a step's mean, with the other step's held at its estimate."""
    if not is_concrete((fit, tails)):
        raise InputError("Exact intervals are computed in NumPy, so they do not run under jit or vmap.")
    plans = plans_as_run(fit)[0].plans
    _expect_simple_test(fit.model, plans)
    if len(fit.model.parameter_names) != 2:
        raise InputError("Exact intervals need the means of both steps to be free, but one is known.")
    plan, data = plans[0], fit.data
    step, means = _step_of(target, fit.model, plan), _means(fit.model, plan)
    cycles = np.clip(data.time - plan.starts[step], 0, plan.durations[step])
    observed = np.sum(data.count * cycles) / np.sum(
        data.count * data.failed * (cycles > 0) * (data.time <= plan.stops[step])
    )

    def limit(chance: float, inclusive: bool) -> float:
        from scipy.optimize import brentq

        def excess(log_excess_mean: float) -> float:
            trial = np.where(np.arange(2) == step, 1 + math.exp(log_excess_mean), means)
            return _cdf(trial, plan, step, observed, inclusive) - chance

        if excess(_SEARCHED[1]) >= -1e-12:
            return math.inf
        return 1.0 if excess(_SEARCHED[0]) <= 0 else 1 + math.exp(brentq(excess, *_SEARCHED, xtol=1e-10))

    below, above = np.asarray(tails)
    limits = np.array(
        [limit(1 - below, not conservative) if below else 1.0, limit(above, True) if above else math.inf]
    )
    return np.log(limits) if target.logarithmic else limits


def _expect_simple_test(model: Model, plans: tuple[Plan, ...]) -> None:
    plan, law = plans[0], model.distribution
    simple = (
        len(plans) == 1
        and len(plan.stresses) == 2
        and isinstance(plan.censoring, TypeI)
        and plan.inspections is None
    )
    if not (simple and law.discrete and law.memoryless and plan.end < np.inf and plan.units >= 2):
        raise InputError(
            "Exact inference needs Geometric lives and one two-step Type-I plan with an end. Use the profile."
        )
    if plan.units > MOST_UNITS or plan.units * plan.durations.max() > MOST_UNIT_CYCLES:
        raise InputError(
            f"Exact inference is limited to {MOST_UNITS:,} units and {MOST_UNIT_CYCLES:,} units × cycles "
            "in a step. Use the profile."
        )


def _means(model: Model, plan: Plan) -> np.ndarray:
    return np.array([model.distribution.mean_life(model.link.scale(stress)) for stress in plan.stresses])


def _step_of(target: Target, model: Model, plan: Plan) -> int:
    for step, stress in enumerate(plan.stresses):
        if isinstance(target, LogMean) and np.array_equal(target.stress, stress):
            return step
        if isinstance(target, Named) and isinstance(model.link, GeometricMeans):
            position = model.parameter_names.index(target.name)
            if np.array_equal(model.link.stresses[position], stress):
                return step
    raise InputError(
        "An exact interval is for a step's mean: ss.LogMean at its stress, or 'means[0]' of GeometricMeans."
    )


def _cdf(means: np.ndarray, plan: Plan, step: int, value: float, inclusive: bool) -> float:
    from scipy import fft, special

    units, lengths = int(plan.units), plan.durations.astype(int)
    log_stay = np.log1p(-1 / means)
    log_pass = lengths * log_stay
    log_fail = np.log(-np.expm1(log_pass))

    # The joint law of the two failure counts, both at least one.
    likely = [_likely_counts(units, chance) for chance in np.exp([log_fail[0], log_pass[0] + log_fail[1]])]
    first, second = np.ix_(*likely)
    left, log_factorials = units - first - second, special.gammaln(np.arange(units + 1) + 1)
    log_weights = first * (log_fail[0] - log_pass[0]) + second * log_fail[1] + left * log_pass[1]
    log_weights -= log_factorials[first] + log_factorials[second] + log_factorials[np.maximum(left, 0)]
    weights = special.softmax(np.where(left >= 0, log_weights, -np.inf))

    length = lengths[step]
    one_unit = special.softmax(np.arange(length) * log_stay[step])
    size = fft.next_fast_len(units * length, real=True)
    spectrum, total = fft.rfft(one_unit, size), 0.0
    for failures, weight in zip(likely[step], weights.T if step else weights, strict=True):
        if weight.sum() < _NEGLIGIBLE:
            continue
        survivors = units - failures - step * likely[1 - step]
        # Cycles of the failed units beyond the first of each.
        spare = np.floor((value - 1) * failures - length * survivors + (_SLACK if inclusive else -_SLACK))
        below = np.append(0.0, np.cumsum(fft.irfft(spectrum**failures, size)))
        total += weight @ below[np.clip(spare + 1, 0, size).astype(int)]
    return float(np.clip(total, 0, 1))


def _likely_counts(units: int, chance: float) -> np.ndarray:
    """The counts from 1 to units − 1 outside which a binomial has no mass to speak of."""
    margin = 9 * math.sqrt(units * chance * (1 - chance)) + 25
    return np.arange(max(1, int(units * chance - margin)), min(units, int(units * chance + margin)))

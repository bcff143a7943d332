"""Exact inference for a two-step geometric test, given a failure in both steps.

A step's estimated mean is its cycles on test over its failures. Given the counts, the cycles of
the failed units are a sum of truncated geometrics, whose law is a convolution power.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from ...basics.component import REAL, convert, in_range
from ...basics.errors import InputError, enforce, expect, expect_whole
from ...criteria.targets import LogMean, Named, Pair, Target
from ...laws.discrete import mean_life
from ...lifetimes.base import Lifetime
from ...lifetimes.model import Model, is_memoryless, parts_with_laws
from ...links.free_scales import GeometricMeans
from ...numerics.arrays import Flag, Number, Scalar, Vector, Whole, is_concrete
from ...numerics.compilation import compiled_heavy
from ...observations.data import Data
from ...observations.layouts import padded
from ...plans.plan import Plan
from ...profiles.base import Stress
from ...special.tails import log1mexp
from ..fits.estimate import Estimate

MOST_UNITS, MOST_UNIT_CYCLES = 5000, 200_000
_SEARCHED, _HALVINGS = (-25.0, 30.0), 36  # in log(mean − 1)
_SLACK = 1e-7  # of a cycle, which decides whether a tie counts

_Spectrum: TypeAlias = Complex[Array, "frequencies"]
Sizes: TypeAlias = tuple[int, int, int]  # the units, and the cycles of each step


def exact_cdf(model: Model, plan: Plan, step: int, value: float) -> Scalar:
    """The exact distribution of a step's estimated mean life, in a two-step geometric test.

    It is conditional on a failure in both steps.

    Args:
        model: The truth, with `Geometric` lives.
        plan: Two steps and an end, under Type-I censoring and without inspections.
        step: 0 or 1.
        value: A mean life, in cycles.

    Returns:
        The chance that the estimate is at most `value`.

    Raises:
        InputError: For any other test, a traced plan, more than 5,000 units, or more than 200,000 units ×
            cycles in a step.
    """
    expect(model, Model, "model", "ss.Model(ss.Geometric(), ss.links.GeometricMeans([1, 2], [10, 5]))")
    expect(plan, Plan, "plan", "ss.Plan([1, 2], change_times=[5], end=10, units=20)")
    expect_whole(step, "step", 0, 1)
    limit = convert(value, "value", (0,))
    _expect_simple_test(model, (plan,))
    enforce([*plan.model_requirements(model), in_range(limit, REAL, "value")])
    return _cdf(_means(model, plan), _sizes(plan), int(step), limit, np.asarray(_SLACK))


def exact_test_of(fit: Estimate) -> tuple[Plan, Flag]:
    """A fit's plan, and whether it gave the data. Raises unless the fit has exact intervals."""
    replay = fit._observations.replay(fit.model)
    _expect_simple_test(fit.model, replay.groups.plans)
    if len(fit.model.parameter_names) != 2:
        raise InputError("Exact intervals need the means of both steps to be free, but one is known.")
    return replay.groups.plans[0], replay.valid


def exact_limits(fit: Estimate, target: Target, tails: Pair, conservative: bool) -> Pair:
    """Limits for a step's mean, with the other step's held at its estimate."""
    plan, valid = exact_test_of(fit)
    slacks = np.array([-_SLACK if conservative else _SLACK, _SLACK])
    limits = _limits(
        padded(fit.data), _sizes(plan), _step_of(target, parts_with_laws(fit.model)[""], plan), tails, slacks
    )
    return jnp.where(valid, jnp.log(limits) if target.logarithmic else limits, jnp.nan)


@compiled_heavy
def _limits(data: Data, sizes: Sizes, step: int, tails: Pair, slacks: Float[np.ndarray, "2"]) -> Pair:
    # The estimates are taken from the counts, because ties with the observed one must be exact.
    late = data.time > sizes[1]
    cycles = jnp.stack([jnp.minimum(data.time, sizes[1]), late * (data.time - sizes[1])]) @ data.count
    means = cycles / (jnp.stack([~late, late]) @ (data.count * data.failed))

    def limit(chance: Scalar, slack: Number) -> Scalar:
        def halve(_: int, bracket: Pair) -> Pair:
            middle = jnp.mean(bracket)
            trial = means.at[step].set(1 + jnp.exp(middle))
            too_low = _cdf(trial, sizes, step, means[step], slack) > chance
            return jnp.where(jnp.stack([too_low, ~too_low]), middle, bracket)

        low, high = jax.lax.fori_loop(0, _HALVINGS, halve, jnp.array(_SEARCHED))
        return jnp.where(high == _SEARCHED[1], jnp.inf, 1 + jnp.exp((low + high) / 2))

    limits = jax.vmap(limit)(jnp.stack([1 - tails[0], tails[1]]), slacks)
    return jnp.where(tails > 0, limits, jnp.array([1, jnp.inf]))


def _sizes(plan: Plan) -> Sizes:
    return int(plan.units), int(plan.durations[0]), int(plan.durations[1])


def _expect_simple_test(model: Lifetime, plans: Sequence[Plan]) -> None:
    plan = plans[0]
    if not is_concrete(plans):
        raise InputError("Exact inference sizes its arrays by the plan, which therefore cannot be traced.")
    simple = (
        len(plans) == 1
        and len(plan.starts) == 2
        and plan._is_type_one
        and plan.inspections is None
        and not model.cause_names
    )
    if not (simple and model.discrete and is_memoryless(model) and plan.end < np.inf and plan.units >= 2):
        raise InputError(
            "Exact inference needs Geometric lives and one two-step Type-I plan with an end. Use the profile."
        )
    if plan.units > MOST_UNITS or plan.units * plan.durations.max() > MOST_UNIT_CYCLES:
        raise InputError(
            f"Exact inference is limited to {MOST_UNITS:,} units and {MOST_UNIT_CYCLES:,} units × cycles "
            "in a step. Use the profile."
        )


def _means(model: Model, plan: Plan) -> Pair:
    return jnp.stack([mean_life(model.distribution, model.link.scale(stress)) for stress in plan.stresses])


def _step_of(target: Target, model: Model, plan: Plan) -> int:
    stress: Stress = target.stress if isinstance(target, LogMean) else None
    if isinstance(target, Named) and isinstance(model.link, GeometricMeans):
        stress = model.link.stresses[model.parameter_names.index(target.name)]
    for step, level in enumerate(plan.stresses):
        if is_concrete(stress) and np.array_equal(stress, level):
            return step
    raise InputError(
        "An exact interval is for a step's mean: ss.LogMean at its stress, "
        "or 'means[0]' of ss.links.GeometricMeans."
    )


@compiled_heavy
def _cdf(means: Pair, sizes: Sizes, step: int, value: Scalar, slack: Number) -> Scalar:
    """The chance of an estimate below `value`; a positive `slack` counts one that equals it."""
    from scipy.special import gammaln

    units, *lengths = sizes
    log_stay = jnp.log1p(-1 / means)
    log_pass = np.array(lengths) * log_stay
    log_fail = log1mexp(log_pass)

    # The joint law of the two failure counts, both at least one.
    likely = [_likely_counts(units, jnp.exp(chance)) for chance in (log_fail[0], log_pass[0] + log_fail[1])]
    first, second = likely[0][:, None], likely[1][None, :]
    left, log_factorials = units - first - second, jnp.asarray(gammaln(np.arange(units + 1) + 1))
    log_weights = first * (log_fail[0] - log_pass[0]) + second * log_fail[1] + left * log_pass[1]
    log_weights -= log_factorials[first] + log_factorials[second] + log_factorials[jnp.maximum(left, 0)]
    weights = jax.nn.softmax(jnp.where(left >= 0, log_weights, -jnp.inf), axis=(0, 1))

    length = lengths[step]
    size = 1 << (units * (length - 1)).bit_length()
    spectrum = jnp.fft.rfft(jax.nn.softmax(jnp.arange(length) * log_stay[step]), size)

    def next_count(power: _Spectrum, row: tuple[Whole, Vector]) -> tuple[_Spectrum, Scalar]:
        failures, weight = row
        survivors = units - failures - step * likely[1 - step]
        # Cycles of the failed units beyond the first of each.
        spare = jnp.floor((value - 1) * failures - length * survivors + slack)
        below = jnp.append(0.0, jnp.cumsum(jnp.fft.irfft(power, size)))
        return power * spectrum, weight @ below[jnp.clip(spare + 1, 0, size).astype(int)]

    rows = (likely[step], weights.T if step else weights)
    return jnp.clip(jnp.sum(jax.lax.scan(next_count, spectrum ** likely[step][0], rows)[1]), 0, 1)


def _likely_counts(units: int, chance: Scalar) -> Int[Array, "counts"]:
    """Consecutive counts from 1 to units − 1, outside which a binomial has no mass to speak of."""
    width = min(units - 1, int(8 * math.sqrt(units)) + 40)
    return jnp.clip(jnp.round(units * chance - width / 2), 1, units - width).astype(int) + jnp.arange(width)

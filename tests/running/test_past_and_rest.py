"""Averaged over simulated pasts, what a test has taught and has yet to teach is its whole information."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ssdesign as ss
from ssdesign.basics.errors import all_hold
from ssdesign.design.problem import Problem
from ssdesign.fisher.information import ExpectedTest
from ssdesign.lifetimes.beliefs import as_belief
from ssdesign.running.past import pasts_of
from ssdesign.running.rest import rest_of

LINK = ss.LogLinear.through([0.5, 1.0], scales=[900, 300])
WEIBULL, NOW, TESTS = ss.Model(ss.Weibull(shape=1.5), LINK), np.float64(400), 400
STEPS = {"stresses": [0.5, 0.75, 1.0], "change_times": [200, 600], "end": 800, "units": 24}


def steps(**options):
    return ss.Plan(**STEPS | options)


CASES = {
    "generalised hybrid": (
        WEIBULL,
        steps(censoring=ss.schemes.GeneralisedHybrid(least=10, most=23), end=610),
    ),
    "progressive": (WEIBULL, steps(censoring=ss.schemes.ProgressiveTypeII([2, 0, 1] + [0] * 18))),
    "counts withdrawn": (WEIBULL, steps(censoring=ss.schemes.WithdrawCounts([4, 2]))),
    "shares withdrawn": (WEIBULL, steps(censoring=ss.schemes.WithdrawShare([1 / 6, 1 / 24]))),
    "random loss, inspected": (
        WEIBULL,
        steps(censoring=ss.schemes.RandomLoss(4e-4), inspections=ss.Inspections(every=100)),
    ),
    "cycles": (ss.Model(ss.Geometric(), LINK), steps()),
    "causes": (
        ss.Competing(
            {"a": ss.Model(ss.Exponential(), LINK.unchecked(intercept=LINK.intercept + 1)), "b": WEIBULL}
        ),
        steps(),
    ),
    "ramp": (WEIBULL, ss.Plan(profile=ss.Ramp(start=0.1, rate=0.001), end=800, units=24)),
}


def until(now, data):
    later = data.time > now
    changes = {"time": jnp.minimum(data.time, now), "failed": data.failed & ~later, "cause": None}
    return data.unchecked(
        **changes, after=None if data.after is None else jnp.where(later, jnp.nan, data.after)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_two_parts_average_to_the_whole(name):
    model, plan = CASES[name]
    sized = Problem.of(model, plan).with_room_to_count().plan

    def parts(key):
        rest, data, needs = rest_of(sized, until(NOW, ss.simulate(model, plan, key)), NOW, [model])
        (past,), accurate = pasts_of(as_belief(model), sized, data, NOW, 24)
        test = ExpectedTest(model, rest, 24, None, past)
        return jnp.append(test.information.matrix, test.failures), accurate & all_hold(
            [*needs, *test.accuracy()]
        )

    found, sound = jax.jit(lambda keys: jax.lax.map(parts, keys))(jax.random.split(jax.random.key(0), TESTS))
    whole = np.append(ss.information(model, plan), ss.forecast(model, plan).failures)
    assert sound.all()
    error = found.std(axis=0) / np.sqrt(TESTS)
    assert np.all(abs(found.mean(axis=0) - whole) <= 4 * error + 1e-6 * abs(whole))
    assert error[0] < 0.01 * whole[0]


def test_the_past_of_an_inspected_test_is_that_of_its_binomial_counts():
    model, plan = ss.Model(ss.Exponential(), LINK), steps(inspections=ss.Inspections(every=100))
    data = ss.Data([100, 300, NOW], [True, True, False], [2, 3, 19], after=[0, 200, np.nan])
    (past,), _ = pasts_of(as_belief(model), plan, data, NOW, 24)
    at_risk, stresses = np.array([24, 22, 22, 19]), np.array([0.5, 0.5, 0.75, 0.75])
    hazards, gradients = 100 / (2700 * 9.0**-stresses), np.vander(stresses, 2, increasing=True)
    due = gradients.T * at_risk * hazards**2 / np.expm1(hazards) @ gradients
    np.testing.assert_allclose(jax.jit(lambda past: past.information.matrix)(past), due, rtol=1e-9)
    np.testing.assert_array_equal(past.failures, [2, 3, 0])

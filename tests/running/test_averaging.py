"""A re-plan under many draws: its extreme draws and its noise, against a closed form."""

import jax
import numpy as np
import pytest
from scipy import optimize
from support import MEDIAN

import ssdesign as ss
from ssdesign.inference.bayes.chains import Chains
from ssdesign.running.averaging import Draws

pytestmark = pytest.mark.slow
PLAN = ss.Plan([0.5, 1.0], change_times=[900], end=1000, units=30)
DATA = ss.Data([40.0, 100], [True, False], count=[1, 29])
SIZE = 100


def scales_of(seed, spread=0.3):
    return np.exp(np.random.default_rng(seed).normal(np.log([900, 400]), spread, (8 * SIZE, 2)))


def variances(change, scales):
    """Each step estimates its log scale with a variance of one over its failures."""
    first, second = (change - 100) / scales[:, 0], (1000 - change) / scales[:, 1]
    failures = 2940 / scales[:, 0] - 29 * np.expm1(-first), -29 * np.exp(-first) * np.expm1(-second)
    return 4 / failures[0] + 1 / failures[1]


def posterior_of(scales):
    logs = np.log(scales)
    draws = np.column_stack([2 * logs[:, 0] - logs[:, 1], 2 * (logs[:, 1] - logs[:, 0])]).reshape(4, -1, 2)
    chains = Chains(draws, np.zeros(draws.shape[:2], bool), np.ones(2), np.full(2, 800.0))
    model = ss.Model(ss.Exponential(), ss.LogLinear(7.6, -1.6))
    return ss.results.Posterior(np.asarray(0), model, ss.Groups([PLAN]), DATA, {}, chains, np.zeros(2, bool))


def replanned(belief):
    return ss.replan(belief, PLAN, MEDIAN, DATA, now=100)


def test_a_sound_prior_keeps_its_exact_average():
    scales = scales_of(0)[:SIZE]
    found = replanned(ss.Prior.from_posterior(posterior_of(scales)))
    best = optimize.minimize_scalar(lambda change: variances(change, scales).mean(), bounds=(100, 999))
    assert (found.plan.change_times[0], found.value) == pytest.approx((best.x, best.fun), rel=1e-6)
    assert not found.notes


def test_draws_under_which_no_unit_fails_in_a_step_are_capped_and_owned_up_to():
    scales = scales_of(0)[:SIZE]
    scales[:3, 1] = 1e18
    found = replanned(ss.Prior.from_posterior(posterior_of(scales)))
    assert found.converged
    assert "under about 3% of the draws on the new plan" in str(found)
    # They add the same to every plan, so the best is that of the others.
    best = optimize.minimize_scalar(lambda change: variances(change, scales[3:]).sum(), bounds=(100, 999))
    assert found.plan.change_times[0] == pytest.approx(best.x, rel=1e-5)
    cap = (SIZE * found.value - best.fun) / 3
    assert 100 * np.median(variances(best.x, scales)) <= cap <= 101 * np.median(variances(900, scales))


def test_the_digits_and_limits_of_a_plan_for_draws_suit_their_noise():
    many = np.concatenate([scales_of(seed) for seed in range(100, 200)])
    gains, errors = [], []
    for seed in range(12):
        scales = scales_of(seed)
        found = jax.device_get(replanned(Draws(posterior_of(scales), SIZE)))
        change = found.plan.change_times[0]
        assert change % 1 == 0
        assert variances(change, many).mean() < 1.002 * min(
            variances(t, many).mean() for t in range(550, 750, 10)
        )
        assert found.value == pytest.approx(variances(change, scales).mean(), rel=5e-3)
        gains.append(np.log(found.gain * variances(change, many).mean() / variances(900, many).mean()))
        errors.append(found._averaging.noise.log_ratio)
    assert 0.5 < np.sqrt(np.mean(np.square(gains))) / np.mean(errors) < 1.6

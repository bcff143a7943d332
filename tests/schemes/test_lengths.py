"""How long tests last, against closed forms and simulation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import MEDIAN, simulated_tests, two_step

import ssdesign as ss

MODEL, SHARES = two_step(ss.Exponential())[0], np.array([0.05, 0.5, 0.95])


class LossWithSampler(ss.schemes.Rule):
    def on_test(self, time, hazard, units):
        return jnp.exp(-time / 400)

    def removal_times(self, plan, steps, lives, key):
        return 400 * jax.random.exponential(key, lives.shape)


def test_the_last_of_some_failures_has_a_beta_law():
    forecast = ss.forecast(MODEL, ss.Plan([1.0], end=450, units=20, censoring=ss.Hybrid(12)))
    due = np.minimum(450, -400 * np.log1p(-stats.beta.ppf(SHARES, 12, 9)))
    np.testing.assert_allclose(forecast.duration_quantile(SHARES), due, rtol=1e-9)
    batch = jax.vmap(
        lambda end: ss.forecast(MODEL, ss.Plan([1.0], end=end, units=20, censoring=ss.Hybrid(12)))
    )(np.array([100.0, 450]))
    np.testing.assert_allclose(batch.duration_quantile(0.5), [100, due[1]], rtol=1e-9)
    assert "450 in 95% of tests" in str(forecast)


@pytest.mark.parametrize(
    ("scheme", "error"), [(ss.schemes.RandomLoss(1 / 400), 1e-8), (LossWithSampler(), 0.02)]
)
def test_with_random_loss_the_test_lasts_as_its_last_unit_does(scheme, error):
    forecast = ss.forecast(MODEL, ss.Plan([1.0], units=10, censoring=scheme))
    assert forecast.duration == pytest.approx(200 * np.sum(1 / np.arange(1, 11)), rel=error)
    np.testing.assert_allclose(
        forecast.duration_quantile(SHARES), -200 * np.log1p(-(SHARES**0.1)), rtol=error
    )


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"censoring": ss.WithdrawSurvivors([0.5])}, marks=pytest.mark.slow),
        {"censoring": ss.schemes.WithdrawCounts([3])},
        pytest.param({"given": ss.schemes.FailureInEveryStep()}, marks=pytest.mark.slow),
        pytest.param({"censoring": ss.schemes.GeneralisedHybrid(5, 7), "end": 800}, marks=pytest.mark.slow),
        {"censoring": ss.schemes.RandomLoss(0.002), "end": 900, "inspections": ss.Inspections(every=100)},
    ],
    ids=["shares", "counts", "given", "generalised", "inspected loss"],
)
def test_the_length_is_that_of_simulated_tests(options):
    plan = ss.Plan([0.5, 1.0], change_times=[400], units=8, **options)
    lengths, forecast = simulated_tests(MODEL, plan).time.max(axis=1), ss.forecast(MODEL, plan)
    assert forecast.duration == pytest.approx(lengths.mean(), abs=4.5 * lengths.std() / len(lengths) ** 0.5)
    for share, time in zip(SHARES, forecast.duration_quantile(SHARES), strict=True):
        assert np.mean(lengths < time - 1e-9) - 0.015 < share < np.mean(lengths <= time + 1e-9) + 0.015


@pytest.mark.slow
def test_a_constraint_bounds_the_mean_length():
    plan = ss.Plan([0.5, 1.0], units=30, censoring=ss.TypeII(20))
    longest = 0.9 * float(ss.forecast(MODEL, ss.optimize(MODEL, plan, MEDIAN).plan).duration)
    design = ss.optimize(MODEL, plan, MEDIAN, constraints=ss.search.LongestTest(longest))
    assert design.converged
    assert ss.forecast(MODEL, design.plan).duration == pytest.approx(longest, rel=1e-6)


def test_a_constraint_on_the_length_needs_a_formula():
    plan = ss.Plan([0.5, 1.0], censoring=LossWithSampler())
    with pytest.raises(ss.InputError, match="needs a formula for the length"):
        ss.optimize(MODEL, plan, MEDIAN, constraints=ss.search.LongestTest(900))

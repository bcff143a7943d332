import jax
import numpy as np
import pytest
from scipy import stats
from support import censored_at, two_step

import ssdesign as ss

MODEL, PLAN = two_step(ss.Weibull(2.0), change_times=[600])
B10 = ss.LogQuantile(0.1, stress=0.0)


@pytest.fixture(scope="module")
def fit():
    return ss.fit(ss.simulate(MODEL, PLAN, 1), PLAN, ss.Weibull, ss.LogLinear)


@pytest.mark.slow
def test_intervals_cover_at_their_level():
    model, plan = two_step(ss.Exponential(), change_times=[600], units=64)
    methods, tests = ("wald", "profile", "percentile", "studentised"), 400

    def covers(key):
        data_key, bootstrap_key = jax.random.split(key)
        fit = ss.fit(ss.simulate(model, plan, data_key), plan, ss.Exponential, ss.LogLinear)
        replicates = fit.bootstrap(127, bootstrap_key)
        found = [fit.interval(B10, 0.875, method, replicates=replicates) for method in methods]
        return [each.converged & (each.lower < B10(model)) & (B10(model) < each.upper) for each in found]

    coverages = np.mean(jax.vmap(covers)(jax.random.split(jax.random.key(0), tests)), axis=1)
    np.testing.assert_allclose(coverages, 0.875, atol=3 * (0.875 * 0.125 / tests) ** 0.5)


def test_log_wald_limits_are_symmetric_on_each_parameters_own_line(fit):
    def limits(target, method="log-wald", **options):
        found = fit.interval(target, method=method, **options)
        return np.array([found.lower, found.upper])

    shape, reach = fit.estimates["shape"], stats.norm.ppf([0.025, 0.975]) * fit.standard_errors["shape"]
    np.testing.assert_allclose(limits("shape", "wald"), shape + reach)
    np.testing.assert_allclose(limits("shape"), shape * np.exp(reach / shape))
    np.testing.assert_allclose(limits("shape", level=0.975, side="upper"), [0, limits("shape")[1]])
    np.testing.assert_allclose(limits(lambda model: model.distribution.shape), limits("shape"))
    for unbounded in ("slope", B10):
        np.testing.assert_allclose(limits(unbounded), limits(unbounded, "wald"))
    printed = next(line for line in str(fit).splitlines() if line.startswith("shape"))
    assert printed.split()[-2:] == [f"{limit:.4g}" for limit in limits("shape")]
    with pytest.raises(ss.InputError, match="needs a positive function"):
        limits(lambda model: model.link.slope)


def test_log_wald_limits_of_a_chance_are_those_of_its_logit():
    plan = ss.Plan([0, 1], change_times=[5], end=10, units=8)
    fit = ss.fit(censored_at(10, [2, 6, 6, 7, 9], 8), plan, ss.Geometric, ss.links.LinearRate)
    found, trials = fit.interval("probabilities[0]", method="log-wald"), 2 + 7 * 5
    logits = np.log(1 / (trials - 1)) + stats.norm.ppf([0.025, 0.975]) / np.sqrt(1 - 1 / trials)
    np.testing.assert_allclose([found.lower, found.upper], 1 / (1 + np.exp(-logits)), rtol=1e-6)


def test_profile_limits_lose_the_right_likelihood(fit):
    interval = fit.interval("shape", 0.9, "profile")
    for limit in (interval.lower, interval.upper):
        held = ss.fit(fit.data, PLAN, ss.Weibull, ss.LogLinear, known={"shape": limit})
        assert float(2 * (fit.log_likelihood - held.log_likelihood)) == pytest.approx(
            stats.chi2.ppf(0.9, 1), rel=1e-5
        )


@pytest.mark.slow
def test_the_profile_does_not_depend_on_how_the_target_is_put(fit):
    life = fit.interval(B10, 0.9, "profile").exp()
    reliability = fit.interval(ss.Reliability(life.lower, stress=0.0), 0.95, "profile", side="lower")
    np.testing.assert_allclose([reliability.lower, reliability.upper], [0.9, 1], rtol=1e-6)


@pytest.mark.slow
def test_a_profile_limit_that_does_not_exist_is_infinite():
    # Lives hardly vary, so that even no wear at all in the first step explains these data fairly well.
    plan = ss.Plan([0.5, 1.0], change_times=[600], end=1000, units=8)
    fit = ss.fit(
        censored_at(1000, [680, 735, 760, 785, 800, 825, 850, 890], 8), plan, ss.Weibull, known={"shape": 4}
    )
    interval = fit.interval("scales[0]", method="profile")
    assert interval.converged
    assert 0 < interval.lower < interval.estimate < interval.upper == np.inf


@pytest.mark.parametrize("method", ["wald", "profile", "percentile", "studentised"])
def test_one_sided_limits_are_those_of_twice_the_risk(fit, method):
    both = fit.interval(B10, 0.9, method)
    lower, upper = (fit.interval(B10, 0.95, method, side=side) for side in ("lower", "upper"))
    np.testing.assert_allclose([lower.lower, upper.upper], [both.lower, both.upper], rtol=1e-6)
    assert (lower.upper, upper.lower) == (np.inf, -np.inf)


def test_bootstrap_limits_are_the_papers_order_statistics(fit):
    replicates = fit.bootstrap()
    shapes = np.sort(replicates.estimates[:, 2])[: 1000 - int(replicates.failed)]
    ranks = (np.array([0.05, 0.95]) * (len(shapes) + 1)).astype(int) - 1

    def limits(method, **options):
        found = fit.interval("shape", 0.9, method, replicates=replicates, **options)
        return np.array([found.lower, found.upper])

    np.testing.assert_allclose(limits("percentile"), shapes[ranks])
    estimate, error = fit.estimates["shape"], fit.standard_errors["shape"]
    reflected = estimate - error * (shapes[ranks[::-1]] - estimate) / np.std(shapes, ddof=1)
    np.testing.assert_allclose(limits("studentised", errors="common"), reflected)
    assert np.ptp(limits("shortest-percentile")) < np.ptp(limits("percentile"))
    np.testing.assert_allclose(limits("studentised", information="expected"), limits("studentised"), rtol=0.1)


@pytest.mark.slow
def test_failed_and_too_few_replicates_are_reported():
    model, plan = two_step(ss.Exponential(), change_times=[600], units=5)
    fit = ss.fit(censored_at(1000, [300, 800], 5), plan, ss.Exponential, model.link)
    interval = fit.interval("slope", 0.9, "percentile")
    chance = float(ss.evaluate(fit.model, plan, ss.criteria.POptimal()))
    assert interval.failed_replicates / 1000 == pytest.approx(chance, abs=0.06)
    assert f"{interval.failed_replicates} replicates had no estimate" in str(interval)
    assert fit.interval("slope", 0.9999, "percentile").status == ss.Status.NO_LIMIT


def test_a_plan_that_does_not_explain_the_censoring_is_not_replayed():
    fit = ss.fit(
        ss.Data([200, 300, 800], [1, 0, 1]), ss.Plan([0.5, 1], end=1000), ss.Exponential, ss.LogLinear
    )
    with pytest.raises(ss.InputError, match="row 2 .* the plan censors no unit before its end"):
        fit.bootstrap()

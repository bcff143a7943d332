import itertools

import hazard_integral
import jax
import numpy as np
import pytest
from scipy import optimize
from support import MEDIAN, two_step

import ssdesign as ss

MODEL, PLAN = two_step(ss.Exponential())


def at(time):
    return ss.Plan(PLAN.stresses, change_times=[time], end=1000, units=30)


def test_a_one_point_prior_gives_the_local_plan():
    local, bayesian = (ss.optimize(model, PLAN, MEDIAN) for model in (MODEL, ss.Prior([MODEL])))
    np.testing.assert_allclose(bayesian.plan.change_times, local.plan.change_times, rtol=1e-8)
    assert float(bayesian.value) == pytest.approx(float(local.value))


@pytest.mark.slow
def test_a_prior_over_mixed_laws_minimises_the_weighted_average():
    models = [two_step(ss.Exponential(), [300, 200])[0], two_step(ss.Weibull(3.0))[0]]
    design = ss.optimize(ss.Prior(models, weights=[1, 3]), PLAN, MEDIAN)

    def average(time):
        return np.average([ss.evaluate(model, at(time), MEDIAN) for model in models], weights=[1, 3])

    best = optimize.minimize_scalar(average, bounds=(100, 990), options={"xatol": 1e-5})
    np.testing.assert_allclose([design.plan.change_times[0], design.value], [best.x, best.fun], rtol=1e-6)
    assert "Prior over 2 models" in str(design)


@pytest.mark.slow
def test_priors_have_the_spread_that_was_asked_for():
    fit = ss.fit(ss.simulate(MODEL, PLAN, 0), PLAN, ss.Exponential, ss.LogLinear)
    draws = ss.Prior.from_fit(fit, draws=20_000).each(lambda model: model.vector())
    np.testing.assert_allclose(np.cov(draws.T), fit.covariance, rtol=0.05)
    scales = ss.Prior.around(MODEL, PLAN.stresses, 2, draws=20_000).each(lambda model: model.link.scale(1.0))
    np.testing.assert_allclose(np.quantile(scales, [0.025, 0.5, 0.975]), [200, 400, 800], rtol=0.03)


@pytest.mark.slow
def test_the_maximin_plan_beats_the_local_one_and_matches_brute_force():
    model, plan = two_step(ss.Frechet(2.0))
    doubts = ss.Maximin.around(model, plan.stresses, factor=2)
    design = ss.optimize(doubts, plan, MEDIAN)

    problems = [([0.5, 1.0], scales) for scales in itertools.product([450, 900, 1800], [200, 400, 800])]
    bests = [hazard_integral.best_change_time("frechet", 2.0, 0.5, *problem, 1000)[1] for problem in problems]

    def worst(time):
        variances = [
            hazard_integral.quantile_variance("frechet", 2.0, 0.5, *each, [time], 1000) for each in problems
        ]
        return np.min(np.array(bests) / variances)

    coarse = max(np.linspace(20, 980, 49), key=worst)
    brute = optimize.minimize_scalar(
        lambda t: -worst(t), bounds=(coarse - 20, coarse + 20), options={"xatol": 1e-7}
    )
    assert design.converged
    np.testing.assert_allclose(
        [design.plan.change_times[0], 1 / design.value], [brute.x, -brute.fun], rtol=1e-6
    )
    assert float(ss.efficiency(doubts, at(848.07), MEDIAN)) == pytest.approx(worst(848.07))
    assert worst(848.07) < 0.95 / design.value


def test_efficiency_is_the_share_of_units_that_the_best_plan_needs():
    for criterion in (MEDIAN, ss.DOptimal()):
        best, efficiency = ss.optimize(MODEL, PLAN, criterion), ss.efficiency(MODEL, at(200), criterion)
        fewer = ss.Plan(
            PLAN.stresses, change_times=best.plan.change_times, end=1000, units=round(3e6 * float(efficiency))
        )
        more = ss.Plan(PLAN.stresses, change_times=[200], end=1000, units=3e6)
        assert float(
            ss.evaluate(MODEL, fewer, criterion) / ss.evaluate(MODEL, more, criterion)
        ) == pytest.approx(1, rel=1e-5)


@pytest.mark.slow
def test_a_rehearsal_warns_only_where_the_promise_fails():
    small, large = (
        ss.rehearse(*two_step(ss.Exponential(), change_times=[700], units=n), MEDIAN) for n in (5, 300)
    )
    gap = ss.evaluate(*two_step(ss.Exponential(), change_times=[700], units=5), ss.criteria.POptimal())
    assert float(small.no_estimate) == pytest.approx(float(gap), abs=0.035)
    assert "of the tests gave no estimate" in str(small)
    assert large.warnings == []
    np.testing.assert_allclose([large.spread / large.promised, large.coverage / 0.95], 1, atol=0.05)
    assert float(large.spread) == pytest.approx(np.std(jax.device_get(large.estimates), ddof=1))

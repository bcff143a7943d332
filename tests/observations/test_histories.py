"""Fits under ramps, with late entry, and with a stress history for each unit."""

import numpy as np
import pytest
from power_law import CAUSE, model_of
from support import wider_case

import ssdesign as ss

CASE, B10 = wider_case("ramp fit")
RAMP = ss.Plan(profile=ss.Ramp(**CASE["plan"]["ramp"]), end=110, units=69)
LATE = ss.Data(CASE["time"], np.array(CASE["cause"]) == 0, entry=CASE["entry"])


def logged_units(units, segments, seed=0):
    generator = np.random.default_rng(seed)
    plans, hazards = [], generator.exponential(size=units)
    times, failed = np.zeros(units), np.zeros(units, bool)
    for unit in range(units):
        edges = np.append(0, np.cumsum(generator.uniform(5, 30, generator.integers(segments // 2, segments))))
        stresses = generator.uniform(20, 60, len(edges) - 1)
        exposures = np.append(0, np.cumsum(np.diff(edges) * stresses ** CAUSE[1] / np.exp(CAUSE[0])))
        times[unit] = np.interp(hazards[unit] ** (1 / CAUSE[2]), exposures, edges)
        failed[unit] = times[unit] < edges[-1]
        plans.append(ss.Plan(stresses, change_times=edges[1:-1], end=edges[-1]))
    return ss.Data(times, failed, group=np.arange(units)), plans


def log_likelihood_by_hand(parameters, data, plans):
    (intercept, power, shape), total = parameters, 0.0
    for time, failed, plan in zip(data.time, data.failed, plans, strict=True):
        rates = plan.stresses**power / np.exp(intercept)
        exposure = np.clip(time - plan.starts, 0, plan.durations) @ rates
        rate = rates[np.searchsorted(plan.change_times, time)]
        total += failed * np.log(shape * exposure ** (shape - 1) * rate) - exposure**shape
    return total


def test_a_ramp_with_late_entry_matches_the_reference():
    fit = ss.fit(LATE, RAMP, ss.Weibull, ss.InversePower)
    assert fit.log_likelihood == pytest.approx(CASE["log_likelihood"], abs=1e-8)
    np.testing.assert_allclose(list(fit.estimates.values()), CASE["causes"][0]["parameters"], rtol=1e-6)
    residuals = fit.residuals()
    assert np.sum(residuals.time - residuals.entry) == pytest.approx(LATE.failures)
    with pytest.raises(ss.InputError, match="late entry"):
        fit.interval(B10.target, method="percentile")


@pytest.mark.slow
def test_late_entrants_count_only_the_time_that_they_were_seen():
    data = ss.Data([20, 45, 80, 100], [1, 1, 1, 0], entry=[0, 20.5, 30.5, 40.5])
    fit = ss.fit(data, ss.Plan([1, 2], change_times=[50], end=100), ss.Exponential)
    np.testing.assert_allclose([fit.model.link.scale(1), fit.model.link.scale(2)], [36.75, 80])


@pytest.mark.slow
def test_every_kind_of_interval_works_on_a_ramp():
    model, plan = model_of(*CAUSE), ss.Plan(profile=ss.Ramp(20, 0.2, 60), end=250, units=100)
    fit = ss.fit(ss.simulate(model, plan, 1), plan, ss.Weibull, ss.InversePower, known={"shape": 1.6})
    wald = fit.interval(ss.LogQuantile(0.1, stress=40))
    for options in [
        {"method": "profile"},
        {"information": "expected"},
        {"method": "percentile", "replicates": 200},
    ]:
        other = fit.interval(ss.LogQuantile(0.1, stress=40), **options)
        np.testing.assert_allclose(
            [other.lower, other.upper], [wald.lower, wald.upper], atol=0.25 * (wald.upper - wald.lower)
        )


@pytest.mark.slow
def test_a_rehearsal_on_a_ramp_keeps_the_promise():
    plan = ss.Plan(profile=ss.Ramp(20, 0.05, 60), end=900, units=200)
    rehearsal = ss.rehearse(model_of(*CAUSE), plan, ss.LogQuantile(0.5, stress=35), tests=100)
    assert rehearsal.spread == pytest.approx(float(rehearsal.promised), rel=0.25)


def test_each_unit_may_have_its_own_history(compilations):
    data, plans = logged_units(100, 14)
    fit = ss.fit(data, plans, ss.Weibull, ss.InversePower)
    best = np.array(list(fit.estimates.values()))
    assert fit.log_likelihood == pytest.approx(log_likelihood_by_hand(best, data, plans), rel=1e-12)
    for move in 1e-5 * np.eye(3):
        rise = log_likelihood_by_hand(best + move, data, plans) - log_likelihood_by_hand(
            best - move, data, plans
        )
        assert abs(rise) < 1e-9
    profile, wald = (fit.interval("power", method=method) for method in ("profile", "wald"))
    assert profile.lower == pytest.approx(float(wald.lower), rel=0.1)
    compilations.clear()
    ss.fit(*logged_units(110, 14, seed=1), ss.Weibull, ss.InversePower)
    assert not compilations


@pytest.mark.slow
def test_a_jump_that_is_no_knot_stops_a_fit():
    class Jumping(ss.Profile):
        def stress(self, time):
            return 30.0 + 25 * (time > 50)

    with pytest.raises(ss.InputError, match="failed its own check"):
        ss.fit(LATE, ss.Plan(profile=Jumping(), end=110), ss.Weibull, ss.InversePower)


def test_an_entry_must_come_before_the_time():
    with pytest.raises(ss.InputError, match="row 2.*entry 9"):
        ss.Data([5, 8], entry=[0, 9])

"""Lines between knots, cycles, and steps that take time to reach their level."""

import jax
import numpy as np
import power_law
import pytest
from power_law import CAUSE, assert_same_information, model_of
from scipy import optimize
from support import assert_information_is_the_mean_observed

import ssdesign as ss
from ssdesign.profiles import Cyclic, Piecewise

MODEL = model_of(*CAUSE)
B10 = ss.Variance(ss.LogQuantile(0.1, stress=15))
DAY = [0, 12, 24], [20, 60, 20]


def plan_on(profile, end=300, **options):
    return ss.Plan(profile=profile, end=end, units=40, **options)


def by_hand(times, stresses, end, **options):
    edges = np.unique(np.minimum([*times, end], end))
    return power_law.information([CAUSE], power_law.lines(times, stresses), edges, 40, **options)


def days(count, length=24):
    return length / 2 * np.arange(2 * count + 1), [20, 60] * count + [20]


@pytest.mark.slow
def test_lines_and_a_jump_match_their_closed_form():
    points = [0, 100, 100, 250], [20, 40, 30, 60]
    assert_same_information(ss.information(MODEL, plan_on(Piecewise(*points))), by_hand(*points, 300))


@pytest.mark.slow
def test_finer_and_finer_steps_close_in_on_a_ramp():
    def staircase(steps):
        edges = np.linspace(0, 80, steps + 1)
        plan = ss.Plan(20 + (edges[1:] + edges[:-1]) / 4, change_times=edges[1:-1], end=80, units=40)
        return ss.information(MODEL, plan)

    ramp, coarse, fine = (
        ss.information(MODEL, plan_on(ss.Ramp(20, 0.5), end=80)),
        staircase(16),
        staircase(32),
    )
    assert_same_information(fine, ramp, 2e-3)
    assert_same_information((4 * fine - coarse) / 3, ramp, 5e-5)


@pytest.mark.parametrize(
    ("period", "end"), [pytest.param(24, 20, marks=pytest.mark.slow), (24, 100), (24, 300), (2, 301.3)]
)
def test_cycles_match_the_same_lines_written_out(period, end):
    profile = Cyclic(Piecewise(*days(1, period)), period)
    expected = by_hand(*days(int(end / period) + 1, period), end)
    assert_same_information(ss.information(MODEL, plan_on(profile, end)), expected, 1e-6)


@pytest.mark.slow
def test_very_many_cycles_fail_as_their_mean_rate_of_exposure_says():
    rate = power_law.lines(*DAY)(np.array([24.0]), CAUSE[1])[1][0] / 24 / np.exp(CAUSE[0])
    failures = ss.forecast(MODEL, plan_on(Cyclic(Piecewise(*days(1, 0.01)), 0.01), 100)).failures
    assert failures[0] == pytest.approx(-40 * np.expm1(-((100 * rate) ** CAUSE[2])), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "plan",
    [
        plan_on(ss.Ramp(20, 0.5, 60), 110, censoring=ss.Hybrid(30)),
        plan_on(ss.Ramp(20, 0.5, 60), 120, inspections=ss.Inspections(every=10)),
        plan_on(Cyclic(Piecewise(*DAY), 24), 150, censoring=ss.Hybrid(25)),
        plan_on(Cyclic(Piecewise(*DAY), 24), 150, inspections=ss.Inspections(every=10)),
        ss.Plan([30, 60], change_times=[150], ramp_rate=1, end=200, units=40),
    ],
    ids=["hybrid ramp", "inspected ramp", "hybrid cycles", "inspected cycles", "slow steps"],
)
def test_the_information_is_the_mean_observed(plan):
    assert_information_is_the_mean_observed(MODEL, plan, replicates=2000)


def slow_steps(change_time):
    return [0, change_time, change_time + 60], [30, 30, 60]


@pytest.mark.slow
def test_the_change_time_is_optimised_for_a_chamber_that_takes_time():
    gradient = np.array([1, -np.log(15), -np.log(-np.log(0.9)) / CAUSE[2] ** 2])
    best = optimize.minimize_scalar(
        lambda time: gradient @ np.linalg.solve(by_hand(*slow_steps(time), 400), gradient), bounds=(200, 399)
    )
    design = ss.optimize(MODEL, ss.Plan([30, 60], ramp_rate=0.5, end=400, units=40), B10)
    assert design.converged
    assert design.plan.change_times[0] == pytest.approx(best.x, rel=1e-5)
    assert design.value == pytest.approx(best.fun, rel=1e-7)


def test_the_integral_over_steps_is_a_sum():
    profile = ss.profiles.Steps([2, 3, 5], [10, 30])
    found = jax.jit(lambda times: profile.integral(lambda stress: stress**2, times))(
        np.array([0, 10, 12.0, 31])
    )
    np.testing.assert_allclose(found, [0, 40, 58, 245], rtol=1e-15)


def test_a_short_step_ends_before_it_reaches_its_level():
    profile = ss.Plan([20, 60, 30], change_times=[10, 30], ramp_rate=1, end=100).profile
    np.testing.assert_allclose(profile.stresses_at(np.array([5.0, 20, 30, 35, 90])), [20, 30, 40, 35, 30])


@pytest.mark.slow
def test_two_stress_variables_ramp_together():
    """The second variable's slope is known, so together they act as one."""
    both = ss.Model(ss.Weibull(1.6), ss.links.MultiLogLinear(9.0, [-3.0, -1.0]), known=["slopes[1]"])
    plan = plan_on(ss.Ramp([0.2, 1.0], [0.004, 0.0], [1.0, 1.0]))
    one = ss.Model(ss.Weibull(1.6), ss.LogLinear(8.0, -3.0))
    assert_same_information(
        ss.information(both, plan), ss.information(one, plan_on(ss.Ramp(0.2, 0.004, 1.0)))
    )


@pytest.mark.slow
def test_life_on_a_daily_cycle_is_a_target():
    exposure = power_law.lines(*days(10))
    due = optimize.brentq(
        lambda time: (
            (exposure(np.array([time]), CAUSE[1])[1][0] / np.exp(CAUSE[0])) ** CAUSE[2] + np.log(0.9)
        ),
        1,
        240,
    )
    daily = Cyclic(Piecewise(*DAY), 24)
    assert np.exp(ss.LogQuantile(0.1, stress=daily)(MODEL)) == pytest.approx(due, rel=1e-9)
    assert ss.Reliability(due, stress=daily)(MODEL) == pytest.approx(0.9, rel=1e-9)


@pytest.mark.slow
def test_the_doubt_about_a_life_does_not_depend_on_the_hour_at_which_it_ends():
    mild = Cyclic(Piecewise([0, 12, 24], [8, 20, 8]), 24)

    def gradients(share):
        target = ss.LogQuantile(share, stress=mild)
        return jax.grad(lambda x: target(MODEL.with_vector(x)))(MODEL.vector()), target.gradient(MODEL)

    exact, found = jax.jit(jax.vmap(gradients))(np.linspace(0.1, 0.102, 6))
    assert np.ptp(np.log(exact[:, 0])) > 1
    np.testing.assert_allclose(found[:, 0], 1, atol=0.01)  # a longer scale lengthens every life alike


@pytest.mark.slow
def test_a_number_of_any_profile_has_a_path():
    plan = plan_on(Piecewise([0, 100, 100, 400], [20, 40, 30, 60]))
    design = ss.optimize(MODEL, plan, B10, vary=ss.search.Between("profile.stresses[0]", 20, 25))
    assert design.plan.profile.stresses[0] == 25
    assert design.value < ss.evaluate(MODEL, plan, B10)
    assert [row[1] for row in design.summary().rows] == ["25 to 40", "30 to 50"]


@pytest.mark.slow
def test_a_level_use_profile_gives_the_plan_for_its_stress():
    plan, level = ss.Plan([30, 60], end=400, units=40), Cyclic(Piecewise([0, 24], [15, 15]), 24)
    found = ss.optimize(MODEL, plan, ss.Variance(ss.LogQuantile(0.1, stress=level)))
    due = ss.optimize(MODEL, plan, B10)
    assert found.converged
    np.testing.assert_allclose(found.plan.change_times, due.plan.change_times, rtol=1e-7)
    assert ss.LogMean(stress=level)(MODEL) == pytest.approx(float(ss.LogMean(stress=15)(MODEL)), rel=1e-8)


def test_one_ramp_from_zero_cannot_tell_the_shape_from_the_power():
    plan = plan_on(ss.Ramp(0, 0.5), 150)
    for attempt in (
        lambda: ss.evaluate(MODEL, plan, B10),
        lambda: ss.fit(ss.simulate(MODEL, plan, 0), plan, ss.Weibull, ss.InversePower),
    ):
        with pytest.raises(ss.InputError, match="cannot tell the Weibull shape from the power"):
            attempt()


@pytest.mark.slow
def test_a_prior_and_a_sweep_take_ramps():
    vary = ss.search.Between("profile.rate", 0.02, 2.0)
    plan = plan_on(ss.Ramp(20, 0.5, 60))
    alone = ss.optimize(MODEL, plan, B10, vary=vary)
    twice = ss.optimize(ss.Prior([MODEL, MODEL]), plan, B10, vary=vary)
    assert twice.plan.profile.rate == pytest.approx(float(alone.plan.profile.rate), rel=1e-7)
    swept = ss.sweep(
        lambda shape: ss.optimize(model_of(*CAUSE[:2], shape), plan, B10, vary=vary),
        shape=[1.6, 2.5],
        progress=False,
    )
    assert swept["converged"].all()
    assert swept["profile.rate"][0] == pytest.approx(float(alone.plan.profile.rate), rel=1e-7)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Piecewise([5, 10], [1, 2]), "must begin at 0"),
        (lambda: Piecewise([0, 10, 5], [1, 2, 3]), "must not fall"),
        (lambda: Piecewise([0, 10], [1, 2, 3]), "each with its stress"),
        (lambda: Cyclic(Cyclic(Piecewise(*DAY), 24), 48), "repeats already"),
        (lambda: ss.Ramp([0, 1], 0.5), "for each stress variable"),
        (lambda: plan_on(Cyclic(Piecewise(*DAY), 24), inspections=ss.Inspections(every=1)), "at most"),
    ],
)
def test_a_profile_without_meaning_is_refused(attempt, message):
    with pytest.raises(ss.InputError, match=message):
        attempt()


@pytest.mark.slow
def test_a_batch_of_profiles_marks_the_invalid_one():
    found = jax.vmap(lambda time: ss.evaluate(MODEL, plan_on(Piecewise([0, time, 200], [20, 40, 60])), B10))(
        np.array([100.0, 250.0])
    )
    assert np.isnan(found).tolist() == [False, True]

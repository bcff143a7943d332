"""Any one number of a plan, varied between bounds."""

import jax.numpy as jnp
import numpy as np
import power_law
import pytest
from power_law import CAUSE, model_of
from scipy import optimize
from support import MEDIAN, two_step

import ssdesign as ss
from ssdesign.search import Between, ChangeTimes

MODEL, PLAN = two_step(ss.Exponential(), change_times=[600])
WITHDRAWING = two_step(ss.Exponential(), change_times=[600], censoring=ss.WithdrawSurvivors([0.2]))[1]


def variance(low, change_time):
    """Each step estimates its log scale with a variance of one over its failures."""
    first, second = np.array([change_time, 1000 - change_time]) / (2025 * (4 / 9) ** (2 * np.array([low, 1])))
    failures = 30 * -np.expm1(-first), 30 * np.exp(-first) * -np.expm1(-second)
    return (1 / failures[0] + low**2 / failures[1]) / (1 - low) ** 2


@pytest.mark.slow
def test_a_stress_varies_together_with_the_change_time():
    design = ss.optimize(MODEL, PLAN, MEDIAN, vary=[ChangeTimes(), Between("stresses[0]", 0.2, 0.9)])
    best = optimize.minimize_scalar(lambda time: variance(0.2, time), bounds=(1, 999))
    assert design.converged
    np.testing.assert_array_equal(design.plan.stresses, [0.2, 1.0])
    assert design.plan.change_times[0] == pytest.approx(best.x, rel=1e-6)
    assert design.value == pytest.approx(best.fun, rel=1e-9)


def test_a_number_of_one_group_varies_alone():
    groups = ss.Groups.constant([0.5, 1.0], units=15, end=1000)
    design = ss.optimize(MODEL, groups, MEDIAN, vary=Between("plans[1].end", 100, 700))
    assert design.converged
    assert [plan.end for plan in design.plan.plans] == [1000, 700]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (lambda: Between("stresses[", 0, 1), "path must read like"),
        (lambda: Between("end", 900, 800), "lower must lie below upper"),
        (lambda: Between("ends", 800, 900), "lacks 'ends'.*end"),
        (lambda: Between("profile.rate", 1, 2), "no number 'profile.rate'"),
        (lambda: Between("stresses[2]", 0, 1), "no number"),
        (lambda: Between("stresses", 0, 1), "must name one number"),
        (lambda: Between("units", 10, 50), "whole number"),
        (lambda: Between("end", -1, 900), "lower must be positive"),
        (lambda: Between("censoring.shares[0]", 0, 2), "upper must be"),
        (lambda: [Between("change_times[0]", 1, 900), ChangeTimes()], "one thing twice"),
        (lambda: [Between("stresses[0]", 0, 1), Between("profile.stresses[0]", 0, 1)], "one thing twice"),
    ],
)
def test_mistakes_are_named(vary, message):
    with pytest.raises(ss.InputError, match=message):
        ss.optimize(MODEL, WITHDRAWING, MEDIAN, vary=vary())


def test_a_time_in_whole_cycles_is_refused():
    model = two_step(ss.Geometric())[0]
    with pytest.raises(ss.InputError, match="moves in whole steps"):
        ss.optimize(model, [PLAN, PLAN], MEDIAN, vary=Between("plans[1].change_times[0]", 100, 900))


RAMP_MODEL, B10 = model_of(*CAUSE), ss.Variance(ss.LogQuantile(0.1, stress=15))


@pytest.mark.slow
def test_two_ramps_get_their_rates_and_shares():
    def ramps(slow, fast, share):
        return [
            ss.Plan(profile=ss.Ramp(20, rate, 60), end=300, units=100).unchecked(units=np.asarray(units))
            for rate, units in ((slow, 200 * share), (fast, 200 * (1 - share)))
        ]

    def by_hand(x):
        matrix = sum(
            power_law.information([CAUSE], power_law.ramp(20, rate, 60), [0, min(40 / rate, 299), 300], units)
            for rate, units in ((x[0], 200 * x[2]), (x[1], 200 * (1 - x[2])))
        )
        gradient = np.array([1, -np.log(15), -np.log(-np.log(0.9)) / CAUSE[2] ** 2])
        return np.log(gradient @ np.linalg.solve(matrix, gradient))

    bounds = (0.02, 0.12), (0.5, 2.0)
    vary = [Between(f"plans[{index}].profile.rate", *each) for index, each in enumerate(bounds)]
    design = ss.optimize(RAMP_MODEL, ramps(0.1, 1.0, 0.5), B10, vary=[*vary, ss.search.Shares(whole=False)])
    best = optimize.minimize(by_hand, [0.06, 1.5, 0.7], bounds=[*bounds, (0.1, 0.9)], tol=1e-12)
    assert design.converged
    assert design.value == pytest.approx(np.exp(best.fun), rel=1e-6)
    found = [*(plan.profile.rate for plan in design.plan.plans), design.plan.plans[0].units / 200]
    np.testing.assert_allclose(found, best.x, rtol=1e-3)


@pytest.mark.slow
def test_the_steepest_ramp_holds_the_rate_back():
    plan, vary = ss.Plan(profile=ss.Ramp(20, 0.5, 60), end=300, units=40), Between("profile.rate", 0.3, 2.0)
    design = ss.optimize(RAMP_MODEL, plan, B10, vary=vary, constraints=ss.search.SteepestRamp(0.6))
    assert design.converged
    assert design.plan.profile.rate == pytest.approx(0.6, rel=1e-5)
    with pytest.raises(ss.InputError, match="no ramp to limit"):
        ss.optimize(MODEL, PLAN, MEDIAN, constraints=ss.search.SteepestRamp(1.0))


@pytest.mark.parametrize("end", [1000, np.inf])
def test_the_steepest_part_of_a_users_profile_is_found(end):
    class Sudden(ss.Profile):
        def stress(self, time):
            return jnp.tanh((time - 310) / 30)

    excess = ss.search.SteepestRamp(1 / 60).excess(ss.Plan(profile=Sudden(), end=end), None)
    assert excess.max() == pytest.approx(1, rel=0.15)


@pytest.mark.slow
def test_a_sensitivity_follows_the_best_rate():
    plan, vary = ss.Plan(profile=ss.Ramp(20, 0.5, 60), end=300, units=40), Between("profile.rate", 0.02, 2.0)
    found = ss.sensitivity(ss.optimize(RAMP_MODEL, plan, B10, vary=vary))
    lower, upper = (
        ss.optimize(model_of(*CAUSE[:2], 1.6 * np.exp(x)), plan, B10, vary=vary) for x in (-1e-3, 1e-3)
    )
    assert found.names == ("scale at stress 20", "scale at stress 60", "shape")
    due = np.log(upper.plan.profile.rate / lower.plan.profile.rate) / 2e-3
    assert found.others["profile.rate"][-1] == pytest.approx(due, rel=1e-4)
    assert "profile.rate" in str(found)


@pytest.mark.slow
def test_a_best_period_at_a_kink_is_converged():
    """Each cycle closes with a harsh spell, and the best period ends the test with a whole cycle."""
    profile = ss.profiles.Cyclic(ss.profiles.Piecewise([0, 304, 305], [0.4, 0.4, 1]), 320)
    problem = two_step(ss.Exponential(), (3000, 400))[0], ss.Plan(profile=profile, end=1000, units=30), MEDIAN
    vary = Between("profile.period", 315, 350)
    design = ss.optimize(*problem, vary=vary)
    assert design.converged
    assert design.plan.profile.period == pytest.approx(1000 / 3, rel=1e-6)
    assert ss.optimize(*problem, vary=vary, max_iterations=3).status == ss.Status.NOT_CONVERGED

"""Ramps and a user's own profile, against closed forms and integrals by hand."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import power_law
import pytest
from power_law import CAUSE, assert_same_information, model_of
from scipy import integrate, optimize
from support import wider_case

import ssdesign as ss

MODEL = model_of(*CAUSE)
CASE, B10 = wider_case("ramp")


class Warming(ss.Profile):
    lag: float = ss.positive()

    def stress(self, time):
        return 60 - 40 * jnp.exp(-time / self.lag)


class Jumping(ss.Profile):
    """It lists no knots, so it is smooth only if it does not rise."""

    rise: float = ss.real()

    def stress(self, time):
        return 30 + jnp.where(time > 100, self.rise, 0.0)


def ramp_plan(start=20, rate=0.5, ceiling=60, end=300, **options):
    return ss.Plan(profile=ss.Ramp(start, rate, ceiling), end=end, units=40, **options)


def variance_by_hand(rate):
    matrix = power_law.information([CAUSE], power_law.ramp(20, rate, 60), [0, 40 / rate, 300], units=1)
    gradient = np.array([1, -np.log(15), -np.log(-np.log(0.9)) / CAUSE[2] ** 2])
    return gradient @ np.linalg.solve(matrix, gradient)


@pytest.mark.slow
def test_a_ramp_matches_the_reference():
    assert 40 * ss.evaluate(MODEL, ramp_plan(), B10) == pytest.approx(CASE["n_avar"], rel=1e-6)


@pytest.mark.slow
def test_the_best_rate_is_where_the_closed_form_is_level():
    best = CASE["best"]
    design = ss.optimize(MODEL, ramp_plan(), B10, vary=ss.search.Between("profile.rate", *best["between"]))
    assert design.converged
    assert 40 * design.value == pytest.approx(best["n_avar"], rel=1e-6)

    # Values alone place so flat a minimum to five or six digits, as in the reference. Its slope gives more.
    def slope(rate):
        return np.dot([1, -8, 8, -1], [variance_by_hand(rate + 2e-3 * step) for step in (-2, -1, 1, 2)])

    assert design.plan.profile.rate == pytest.approx(optimize.brentq(slope, 0.7, 0.85), rel=1e-7)
    assert design.plan.profile.rate == pytest.approx(best["rate"], rel=1e-5)
    assert "20 to 60" in str(design)


@pytest.mark.parametrize(
    ("start", "rate", "ceiling", "end", "edges"),
    [
        pytest.param(20, 0.5, 60, 300, [0, 80, 300], id="held at the ceiling"),
        pytest.param(0, 0.5, 60, 300, [0, 120, 300], id="from zero"),
        pytest.param(20, 0.5, 60, 70, [0, 70], id="ceiling past the end"),
        pytest.param(20, 0.5, 60, 80, [0, 80], id="ceiling at the end"),
        pytest.param(20, 0.5, 60, np.inf, [0, 80, 600], id="endless"),
        pytest.param(20, 0.5, None, 90, [0, 90], id="no ceiling"),
        pytest.param(20, 0.5, None, np.inf, [0, 300], id="no ceiling and endless"),
    ],
)
def test_a_ramp_matches_its_closed_form(start, rate, ceiling, end, edges):
    expected = power_law.information([CAUSE], power_law.ramp(start, rate, ceiling or np.inf), edges, 40)
    assert_same_information(ss.information(MODEL, ramp_plan(start, rate, ceiling, end)), expected)


@pytest.mark.slow
def test_a_ramp_runs_on_past_its_end_and_its_ceiling_until_enough_have_failed():
    too_few = power_law.too_few_failures(25, 40)
    expected = power_law.information(
        [CAUSE],
        power_law.ramp(20, 0.5, 60),
        [0, 70, 80, 300],
        40,
        lambda t, h: np.where(t < 70, 1, too_few(t, h)),
    )
    plan = ramp_plan(end=70, censoring=ss.schemes.TypeIIHybrid(25))
    assert_same_information(ss.information(MODEL, plan), expected)


def test_a_users_profile_matches_an_integral_by_hand():
    def history(times, power):
        def stress(time):
            return 60 - 40 * np.exp(-time / 50)

        def integrands(share):
            x = stress(share * times)
            return np.stack([x**power, x**power * np.log(x)])

        return stress(times), *(times * integrate.quad_vec(integrands, 0, 1, epsrel=1e-12)[0])

    plan = ss.Plan(profile=Warming(lag=50), end=300, units=40)
    assert_same_information(
        ss.information(MODEL, plan), power_law.information([CAUSE], history, [0, 300], 40)
    )


@pytest.mark.slow
def test_a_jump_that_is_no_knot_gives_no_number():
    plans = jax.vmap(lambda rise: ss.Plan(profile=Jumping(rise), end=300, units=40))(jnp.array([0.0, 30.0]))
    smooth, jumping = jax.vmap(lambda plan: ss.forecast(MODEL, plan).failures[0])(plans)
    assert smooth == pytest.approx(-40 * np.expm1(-((300 * 30 ** CAUSE[1] / np.exp(CAUSE[0])) ** CAUSE[2])))
    assert np.isnan(jumping)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ss.Ramp(20, 0.5, ceiling=10), "must lie above start"),
        (lambda: ss.Plan([20, 60], profile=ss.Ramp(20, 0.5)), "either a profile, or stresses"),
        (lambda: ramp_plan().stresses, r"Ramp\(.*has no list of stresses.*plan.profile"),
        (lambda: ramp_plan(given=ss.schemes.ReachesLastStep()), "needs a plan of constant steps"),
        (lambda: ss.optimize(MODEL, ramp_plan(), B10), "Between"),
        (lambda: ss.information(MODEL, ramp_plan(start=-5)), "positive"),
        (lambda: ss.information(ss.Model(ss.Geometric(), MODEL.link), ramp_plan()), "whole cycles"),
        (
            lambda: ss.information(model_of(*CAUSE, damage=ss.links.TamperedFailureRate()), ramp_plan()),
            "TamperedFailureRate needs constant steps",
        ),
    ],
)
def test_what_has_no_meaning_on_a_ramp_is_refused(attempt, message):
    with pytest.raises(ss.InputError, match=message):
        attempt()


def profile_from(formula, knots=()):
    return type("Own", (ss.Profile,), {"stress": lambda self, time: formula(time), "knots": knots})()


@pytest.mark.parametrize(
    "profile",
    [
        Warming(lag=50),
        ss.Ramp([0, 1], [0.5, 0.1], [60, 2]),
        ss.profiles.Cyclic(ss.profiles.Piecewise([0, 12, 12, 24], [20, 60, 30, 20]), 24),
        ss.Plan([20, 60, 30], change_times=[10, 30], ramp_rate=1, end=100),
        profile_from(lambda t: [jnp.minimum(t, 7.0), 2], knots=[7]),
        profile_from(lambda t: 40 + 10 * jnp.sin(t) + jnp.exp(t / 100)),
        ss.Plan(profile=profile_from(lambda t: jnp.sqrt(500 - t)), end=400),
    ],
)
def test_a_sound_profile_passes_its_check(profile):
    assert ss.check(profile) is None


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (Jumping(0.01), "stress jumps from 30 to 30.01 at time 100, which is no knot"),
        (profile_from(lambda t: jnp.minimum(t, 7.0)), "slope jumps from 1 to 0 at time 7,"),
        (profile_from(lambda t: t % 24, knots=[24]), "at time 48.*Cyclic"),
        (profile_from(lambda t: jnp.sqrt(500 - t)), "not finite at time 50"),
        (profile_from(lambda t: 20 if t < 5 else 30), "branches on a number in test_profiles.py"),
        (profile_from(lambda t: np.exp(t)), "calls NumPy"),
        (profile_from(lambda t: t * jnp.eye(2)), "a number or a list"),
        (profile_from(lambda t: t, knots=[5, 3]), "in order"),
    ],
)
def test_a_check_names_the_flaw_of_a_profile(profile, message):
    with pytest.raises(ss.InputError, match=message):
        ss.check(profile)


def test_a_formula_that_cannot_be_traced_is_named_without_a_check_too():
    with pytest.raises(ss.InputError, match="branches on a number"):
        ss.information(MODEL, ss.Plan(profile=profile_from(lambda t: 20 if t < 5 else 30), end=10))


def test_replacing_the_change_times_by_none_gives_even_steps():
    plan = ss.Plan([30, 60], change_times=[250], end=300)
    assert dataclasses.replace(plan, end=600).change_times.tolist() == [250]
    assert dataclasses.replace(plan, stresses=[30, 40, 60], change_times=None).change_times.tolist() == [
        100,
        200,
    ]

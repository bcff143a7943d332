"""The Eyring and several-variable links, and the damage models."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize
from support import MEDIAN, assert_information_is_the_mean_observed, field_file, two_step

import ssdesign as ss

BOLTZMANN = 8.617333262e-5
CORNERS = [[0, 0], [1, 0], [0, 1], [1, 1]]


def test_eyring_has_its_usual_meaning():
    link = ss.links.Eyring.through([100, 125], scales=[900, 40], unit="celsius")
    energy = np.log(900 * 373.15 / (40 * 398.15)) * BOLTZMANN / (1 / 373.15 - 1 / 398.15)
    assert link.activation_energy == pytest.approx(energy, rel=1e-7)
    with pytest.raises(ss.InputError, match="Eyring never guesses"):
        ss.links.Eyring(0, 0.7)


def test_transforms_give_pecks_model():
    stresses = np.array([[85, 60], [105, 60], [105, 85]])
    scales = np.exp(-5 + 0.8 / (BOLTZMANN * (stresses[:, 0] + 273.15))) * stresses[:, 1] ** -2.7
    link = ss.links.MultiLogLinear.through(stresses, scales, transforms=["arrhenius", "log"], unit="celsius")
    np.testing.assert_allclose([link.intercept, *link.slopes], [-5, 0.8, -2.7], rtol=1e-7)


@pytest.mark.slow
def test_an_interaction_is_planned_for():
    """With four coefficients, four levels and no time limit, a quarter should fail at each."""
    scales = np.exp([5, 4, 3, 1.5])
    link = ss.links.MultiLogLinear.through(CORNERS, scales, interactions=[(0, 1)])
    np.testing.assert_allclose(link.slopes, [-1, -2, -0.5])
    design = ss.optimize(ss.Model(ss.Exponential(), link), ss.Plan(CORNERS), ss.DOptimal())
    due = np.cumsum(scales[:3] * np.log([4 / 3, 3 / 2, 2]))
    np.testing.assert_allclose(design.plan.change_times, due, rtol=1e-5)


@pytest.mark.parametrize(
    ("stresses", "options", "message"),
    [
        ([1, 2, 3], {}, "list of variables as each stress"),
        (CORNERS[:3], {"transforms": ["arrhenius", "linear"]}, "MultiLogLinear never guesses"),
        (CORNERS[:3], {"unit": "kelvin"}, "no use without a temperature"),
        (CORNERS[:3], {"transforms": ["linear", "logs"]}, "Did you mean 'log'"),
        (CORNERS[:3], {"transforms": "log"}, "one for each stress variable"),
        (CORNERS[:3], {"transforms": ["log"]}, "do not match"),
        (CORNERS[:3], {"transforms": ["linear", "log"]}, "variable 1 must be positive"),
        (CORNERS[:3], {"interactions": [0, 1]}, "must list pairs"),
        (CORNERS[:3], {"interactions": [(1, 2)]}, "from 0 to 1"),
        (CORNERS[:3], {"interactions": [(0, 1)]}, "too few for the 4 coefficients"),
        ([[1, 2], [2, 4], [3, 6]], {}, "move together"),
    ],
)
def test_mistakes_with_several_variables_are_named(stresses, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.links.MultiLogLinear.through(stresses, [100, 10, 1], **options)


def with_damage(model, damage):
    return ss.Model(model.distribution, model.link, damage=damage)


@pytest.mark.slow
def test_the_damage_models_agree_for_the_exponential():
    model, plan = two_step(ss.Exponential())
    tampered = with_damage(model, ss.links.TamperedFailureRate())
    found, due = (ss.optimize(each, plan, MEDIAN) for each in (tampered, model))
    np.testing.assert_allclose(found.plan.change_times, due.plan.change_times, rtol=1e-8)
    assert found.value == pytest.approx(float(due.value), rel=1e-10)
    np.testing.assert_allclose(ss.simulate(tampered, plan, 0).time, ss.simulate(model, plan, 0).time)


@pytest.mark.slow
def test_tampered_weibull_lives_are_exponential_in_a_power_of_time():
    """Khamis and Higgins: t^shape follows the exponential step-stress model."""
    model, plan = two_step(ss.Weibull(2.0))
    model = ss.Model(model.distribution, model.link, known=["shape"], damage=ss.links.TamperedFailureRate())
    found = ss.optimize(model, plan, MEDIAN)
    due = ss.optimize(*two_step(ss.Exponential(), scales=(900**2, 400**2), end=1000**2), MEDIAN)
    np.testing.assert_allclose(found.plan.change_times**2, due.plan.change_times, rtol=1e-5)
    assert 4 * found.value == pytest.approx(float(due.value), rel=1e-7)


class FreshStart(ss.links.Damage):
    def entry_exposures(self, durations, rates):
        return jnp.zeros_like(rates)


@pytest.mark.slow
@pytest.mark.parametrize("damage", [ss.links.TamperedFailureRate(), FreshStart()], ids=repr)
def test_information_is_the_mean_observed(damage):
    model, plan = two_step(ss.LogLogistic(2.0))
    assert_information_is_the_mean_observed(with_damage(model, damage), plan)


@pytest.mark.slow
def test_temperature_and_humidity_fit_as_in_scipy():
    profile, rows = (
        np.loadtxt(field_file(f"as_saved/humidity_{name}.csv"), delimiter=",", skiprows=1)
        for name in ("profile", "time_in_step")
    )
    stresses, durations = profile[:, :2], profile[:, 2]
    starts, step = np.cumsum(durations) - durations, np.searchsorted(stresses[:, 0], rows[:, 2])
    time, failed = starts[step] + rows[:, 0], rows[:, 1] == 1
    spent = np.clip(time[:, None] - starts, 0, durations)
    terms = np.column_stack([1 / (BOLTZMANN * stresses[:, 0]), np.log(stresses[:, 1])])

    def negative_log_likelihood(x):
        log_scales, shape = x[0] + (terms - terms.mean(axis=0)) @ x[1:3], np.exp(x[3])
        u = spent @ np.exp(-log_scales)
        log_hazards = x[3] + (shape - 1) * np.log(u) - log_scales[step]
        return np.sum(u**shape) - np.sum(log_hazards[failed])

    options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 20_000, "maxiter": 20_000}
    due = optimize.minimize(negative_log_likelihood, [3.5, 0, 0, 0], method="Nelder-Mead", options=options)
    plan = ss.Plan(stresses, change_times=starts[1:], end=durations.sum(), units=len(time))
    settings = {"transforms": ["arrhenius", "log"], "unit": "kelvin"}
    fit = ss.fit(ss.Data(time, failed), plan, ss.Weibull, ss.links.MultiLogLinear, **settings)
    assert fit.log_likelihood == pytest.approx(-due.fun, abs=1e-8)
    np.testing.assert_allclose(fit.model.link.slopes, due.x[1:3], rtol=1e-5)
    assert fit.model.distribution.shape == pytest.approx(np.exp(due.x[3]), rel=1e-5)

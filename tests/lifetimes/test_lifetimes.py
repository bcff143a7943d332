"""Competing causes, and a user's own lifetime."""

import jax.numpy as jnp
import numpy as np
import power_law
import pytest
from power_law import CAUSE, assert_same_information, model_of
from support import assert_design, wider_case

import ssdesign as ss

STEPS = ss.Plan([30, 60], change_times=[250], end=300, units=40)
HISTORY, EDGES = power_law.two_steps(30, 60, 250), [0, 250, 300]
WEAR = (16.0, 3.0, 8.0)


def competing(first, second, **options):
    return ss.Competing({"seal": model_of(*first, **options), "diode": model_of(*second)})


class PowerWeibull(ss.Lifetime):
    intercept: float = ss.real()
    power: float = ss.real()
    shape: float = ss.positive()

    def cumulative_hazard(self, profile, time):
        return (profile.integral(lambda x: x**self.power, time) * jnp.exp(-self.intercept)) ** self.shape


@pytest.mark.slow
def test_competing_causes_match_the_reference():
    case, b10 = wider_case("causes")
    seal, diode = (
        ss.Model(ss.Weibull(shape), ss.LogLinear(intercept, slope))
        for intercept, slope, shape in (cause["parameters"] for cause in case["causes"])
    )
    product, plan = ss.Competing({"seal": seal, "diode": diode}), ss.Plan(**case["plan"])
    assert 40 * ss.evaluate(product, plan, b10) == pytest.approx(case["n_avar"], rel=1e-6)
    design = ss.optimize(product, plan, b10)
    assert_design(design, case["best"]["change_time"], case["best"]["n_avar"])
    assert design.plan.change_times[0] == pytest.approx(case["best"]["change_time"], rel=1e-6)
    assert 40 * design.value == pytest.approx(case["best"]["n_avar"], rel=1e-6)


@pytest.mark.parametrize("causes", [(CAUSE, WEAR), ((22.0, 4.0, 0.4), WEAR), ((22.0, 4.0, 0.4), (15, 3, 8))])
def test_causes_of_very_different_shapes_match_an_integral_by_hand(causes):
    expected = power_law.information(causes, HISTORY, EDGES, 40)
    assert_same_information(ss.information(competing(*causes), STEPS), expected, 1e-6)


@pytest.mark.slow
def test_causes_on_a_ramp_with_a_known_parameter():
    product = competing(CAUSE, WEAR, known=["power"])
    assert product.parameter_names[:3] == ("seal.intercept", "seal.shape", "diode.intercept")
    full = power_law.information([CAUSE, WEAR], power_law.ramp(20, 0.5, 60), [0, 80, 300], 40)
    plan = ss.Plan(profile=ss.Ramp(20, 0.5, 60), end=300, units=40)
    assert_same_information(ss.information(product, plan), np.delete(np.delete(full, 1, 0), 1, 1), 1e-6)


def test_exponential_causes_match_weibulls_of_shape_one():
    links = {"seal": CAUSE[:2], "diode": WEAR[:2]}
    product = ss.Competing(
        {name: ss.Model(ss.Exponential(), ss.InversePower(*links[name])) for name in links}
    )
    full = power_law.information([(*link, 1.0) for link in links.values()], HISTORY, EDGES, 40)
    assert_same_information(ss.information(product, STEPS), full[np.ix_([0, 1, 3, 4], [0, 1, 3, 4])])


@pytest.mark.slow
def test_a_users_lifetime_reproduces_a_model():
    expected = power_law.information([CAUSE], HISTORY, EDGES, 40)
    gradient = np.array([1, -np.log(15), -np.log(-np.log(0.9)) / CAUSE[2] ** 2])
    found = ss.evaluate(PowerWeibull(*CAUSE), STEPS, ss.Variance(ss.LogQuantile(0.1, stress=15)))
    assert found == pytest.approx(gradient @ np.linalg.solve(expected, gradient), rel=1e-6)


def test_a_subclass_of_cumulative_exposure_keeps_the_survival_continuous():
    def halved(self, durations, rates):
        return (jnp.cumsum(durations * rates) - durations * rates) / 2

    derived, plain = (
        model_of(*CAUSE, damage=type("Recovery", (base,), {"entry_exposures": halved})())
        for base in (ss.links.CumulativeExposure, ss.links.Damage)
    )
    entry, rate = 250 / plain.link.scale(30), 1 / plain.link.scale(60)
    expected = entry**1.6 + (entry / 2 + 20 * rate) ** 1.6 - (entry / 2) ** 1.6
    for model in (derived, plain):
        assert model.cumulative_hazard(STEPS.profile, 270.0) == pytest.approx(float(expected), rel=1e-12)
    np.testing.assert_allclose(ss.simulate(derived, STEPS, 0).time, ss.simulate(plain, STEPS, 0).time)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ss.Competing([model_of(*CAUSE)]), "models by name"),
        (lambda: ss.Competing({"seal": ss.Weibull(2)}), "the cause 'seal'"),
        (
            lambda: ss.Competing({"a": ss.Model(ss.Geometric(), ss.LogLinear(5, -1)), "b": model_of(*CAUSE)}),
            "whole cycles",
        ),
        (lambda: ss.Competing({"all": competing(CAUSE, WEAR)}), "causes of its own"),
        (lambda: ss.Competing(competing(CAUSE, WEAR).causes, shared=["power"]), "must have one value"),
        (lambda: ss.Competing(competing(CAUSE, CAUSE).causes, shared=["pwer"]), "Did you mean 'power'"),
        (
            lambda: ss.Competing(competing(CAUSE, CAUSE, known="power").causes, shared="power"),
            "for all causes",
        ),
        (lambda: competing(CAUSE, WEAR).without("seal", "diode"), "leaves no cause"),
        (lambda: ss.LogQuantile(0.1, stress=15, cause="sael")(competing(CAUSE, WEAR)), "Did you mean 'seal'"),
        (lambda: ss.LogQuantile(0.1, stress=15, cause="seal")(model_of(*CAUSE)), "the model has none"),
    ],
)
def test_what_causes_cannot_do_is_refused(attempt, message):
    with pytest.raises(ss.InputError, match=message):
        attempt()

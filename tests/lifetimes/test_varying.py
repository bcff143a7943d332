"""Parameters of a law that follow links of their own."""

import numpy as np
import pytest
from power_law import assert_same_information
from scipy import integrate
from support import assert_information_is_the_mean_observed, wider_case

import ssdesign as ss

CASE, B10 = wider_case("varying")
LINK = ss.LogLinear(*CASE["causes"][0]["parameters"][:2])
MODEL = ss.Model(ss.Weibull(1.0), LINK, varying={"shape": ss.LogLinear(0.2, 0.5)})
PLAN = ss.Plan(**CASE["plan"])


@pytest.mark.slow
def test_a_plan_matches_the_reference():
    assert MODEL.parameter_names == ("intercept", "slope", "shape.intercept", "shape.slope")
    assert 40 * ss.evaluate(MODEL, PLAN, B10) == pytest.approx(CASE["n_avar"], rel=1e-6)
    design = ss.optimize(MODEL, PLAN, B10)
    assert design.converged
    assert design.plan.change_times[0] == pytest.approx(CASE["best"]["change_time"], rel=1e-6)
    assert 40 * design.value == pytest.approx(CASE["best"]["n_avar"], rel=1e-6)


@pytest.mark.slow
def test_a_fit_matches_the_reference_and_tests_a_constant_shape():
    case = wider_case("varying fit")[0]
    data, plan = ss.Data(case["time"], np.array(case["cause"]) == 0), ss.Plan(**case["plan"])
    fit = ss.fit(data, plan, ss.Weibull, ss.LogLinear, varying={"shape": ss.LogLinear})
    assert fit.log_likelihood == pytest.approx(case["log_likelihood"], abs=1e-8)
    np.testing.assert_allclose(list(fit.estimates.values()), case["causes"][0]["parameters"], rtol=1e-6)
    nested = ss.likelihood_ratio_test(ss.fit(data, plan, ss.Weibull, ss.LogLinear), fit)
    assert fit.test("shape.slope", 0).statistic == pytest.approx(float(nested.statistic), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("plan", [PLAN, ss.Plan(profile=ss.Ramp(0.2, 0.002, 1.0), end=700, units=40)])
def test_a_level_link_is_a_constant_parameter(plan):
    level = ss.Model(
        ss.LogNormal(3.0), LINK, varying={"sigma": ss.LogLinear(0.0, 0.0)}, known=["sigma.slope"]
    )
    assert_same_information(
        ss.information(level, plan), ss.information(ss.Model(ss.LogNormal(1.0), LINK), plan)
    )


@pytest.mark.parametrize(("slope", "start"), [(0.5, 0.2), (-1.5, 0.0), (2.0, 0.0)])
def test_on_a_ramp_the_hazard_solves_its_differential_equation(slope, start):
    """With u = H^(1 / shape), dH/dt = shape H / (u scale)."""
    model = ss.Model(ss.Weibull(1.0), LINK, varying={"shape": ss.LogLinear(0.2, slope)})

    def growth(log_time, log_hazard):
        stress = min(start + 0.002 * np.exp(log_time), 1.0)
        shape = np.exp(0.2 + slope * stress)
        return shape * np.exp(log_time - log_hazard / shape - LINK.intercept - LINK.slope * stress)

    first = np.exp(0.2 + slope * start) * (-25 - LINK.intercept - LINK.slope * start)
    times = np.array([30.0, 350.0, 700.0])
    due = integrate.solve_ivp(growth, (-25, 7), [first], "DOP853", np.log(times), rtol=1e-12, atol=1e-12).y[0]
    found = [model.cumulative_hazard(ss.Ramp(start, 0.002, 1.0), time) for time in times]
    np.testing.assert_allclose(np.log(found), due, atol=1e-6)


@pytest.mark.slow
def test_the_information_is_the_mean_observed():
    assert_information_is_the_mean_observed(MODEL, PLAN)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"varying": {"shap": ss.LogLinear(0, 1)}}, "Did you mean 'shape'"),
        ({"varying": {"shape": ss.LogLinear}}, "must be a Link"),
        ({"varying": ["shape"]}, "links by name"),
        ({"varying": {"shape": LINK}, "damage": ss.links.TamperedFailureRate()}, "Leave damage out"),
    ],
)
def test_what_cannot_vary_is_refused(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.Model(ss.Weibull(1.0), LINK, **options)

import hazard_integral
import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AGEING_LAWS, MEDIAN, law_named, two_step

import ssdesign as ss
from ssdesign.likelihood import Failures, Survivals

STRESSES = [0.3, 0.6, 1.0]


def assert_same_information(found, expected, tolerance):
    sizes = np.sqrt(np.diag(expected))
    np.testing.assert_allclose((found - expected) / np.outer(sizes, sizes), 0, atol=tolerance)


@pytest.mark.parametrize("name", AGEING_LAWS)
@given(
    shape=st.floats(0.3, 10),
    log_unit=st.floats(-6, 9),
    first_scale=st.floats(0.1, 1.3),
    slope=st.floats(-6, 0),
    shares=st.tuples(st.floats(0.005, 0.995), st.floats(0.005, 0.995)),
    censored=st.booleans(),
)
def test_information_is_the_hazard_integral(name, shape, log_unit, first_scale, slope, shares, censored):
    unit = 10**log_unit
    link = ss.LogLinear(np.log(unit * first_scale) - 0.3 * slope, slope)
    times = unit * np.array([shares[0], shares[0] + shares[1] * (1 - shares[0])])
    end = unit if censored else np.inf
    plan = ss.Plan(STRESSES, change_times=times, end=end, units=7)
    found = np.asarray(ss.information(ss.Model(law_named(name, shape), link), plan))

    scales = np.exp(link.intercept + slope * np.array(STRESSES))
    assert_same_information(
        found, 7 * hazard_integral.information(name, shape, STRESSES, scales, times, end), 1e-8
    )
    np.testing.assert_array_equal(found, found.T)
    assert np.linalg.eigvalsh(found)[0] > -1e-11 * np.trace(found)


@pytest.mark.parametrize("end", [1000, np.inf])
def test_the_memoryless_shortcut_equals_the_general_path(end):
    shortcut, plan = two_step(ss.Exponential(), end=end, change_times=[600])
    general = ss.Model(ss.Weibull(1.0), shortcut.link, known=["shape"])
    np.testing.assert_allclose(ss.information(shortcut, plan), ss.information(general, plan), rtol=1e-10)


def test_a_known_parameter_drops_its_row_and_column():
    model, plan = two_step(ss.Weibull(2.0))
    partly_known = ss.Model(model.distribution, model.link, known=["slope"])
    assert model.parameter_names == ("intercept", "slope", "shape")
    assert partly_known.parameter_names == ("intercept", "shape")
    np.testing.assert_allclose(ss.information(partly_known, plan), ss.information(model, plan)[::2, ::2])


def test_each_criterion_is_its_function_of_the_information():
    model, plan = two_step(ss.Weibull(2.0))
    matrix = np.asarray(ss.information(model, plan))
    covariance = np.linalg.inv(matrix)

    class Widest(ss.Criterion):
        def value(self, information):
            return jax.numpy.linalg.eigvalsh(information.covariance)[-1]

    expected = [
        (ss.DOptimal(), np.linalg.det(covariance)),
        (ss.AOptimal(), np.trace(covariance)),
        (ss.criteria.TraceOptimal(), 1 / np.trace(matrix)),
        (ss.Variance(lambda model: 3 * model.distribution.shape), 9 * covariance[2, 2]),
        (Widest(), np.linalg.eigvalsh(covariance)[-1]),
    ]
    for criterion, value in expected:
        assert ss.evaluate(model, plan, criterion) == pytest.approx(value, rel=1e-10)


def test_evaluate_is_differentiable_in_the_plan_and_the_model():
    def value(x, end):
        return ss.evaluate(*two_step(ss.Frechet(x[0]), [x[1], 400], change_times=[x[2]], end=end), MEDIAN)

    x = np.array([2.0, 900.0, 700.0])
    for end in (1000.0, np.inf):
        steps = np.diag(1e-5 * x)
        differences = [(value(x + step, end) - value(x - step, end)) / (2 * step.sum()) for step in steps]
        np.testing.assert_allclose(jax.grad(value)(x, end), differences, rtol=1e-6)


def test_a_step_that_nobody_reaches_makes_the_variance_infinite():
    assert ss.evaluate(*two_step(ss.Weibull(10.0), [1, 0.5], change_times=[500]), MEDIAN) == np.inf


def test_there_is_one_log_likelihood(monkeypatch):
    """Doubling the terms of its rows doubles the observed and the expected figures alike."""
    link = ss.LogLinear.through([0.5, 1.0], scales=[900, 400])
    plan = ss.Plan([0.5, 1.0], change_times=[600], end=1000, units=3)
    data = ss.Data([300.0, 700.0, 1000.0], [True, True, False])

    def figures():
        class Fresh(ss.Weibull):
            """A class that no compiled code has seen."""

        def of(model):
            value = ss.evaluate(model, plan, ss.AOptimal())
            return ss.log_likelihood(model, plan, data), ss.information(model, plan)[0, 0], 1 / value

        return np.array(jax.jit(of)(ss.Model(Fresh(2.0), link)))

    before = figures()
    for rows in (Failures, Survivals):
        monkeypatch.setattr(rows, "log_terms", lambda *given, terms=rows.log_terms: 2 * terms(*given))
    np.testing.assert_allclose(figures(), 2 * before)

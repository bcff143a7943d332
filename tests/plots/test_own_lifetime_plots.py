"""Figures and reports of a lifetime that has neither a law nor a link."""

import html
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import WearAndAccidents

import ssdesign as ss
from ssdesign import plots
from ssdesign.plots.canvas import Wording
from ssdesign.plots.reports.guesses import _other_products

PRODUCT = WearAndAccidents(8.0, -2.0, 4e-4)
PLAN = ss.Plan([0.5, 1.0], change_times=[600], end=1000, units=250)
B10 = ss.LogQuantile(0.1, stress=0.0)


def life(model, stress, hazard):
    """The root of (t / scale)² + accidents t = hazard."""
    square = np.exp(-2 * (model.intercept + model.slope * np.asarray(stress)))
    return (np.sqrt(model.accidents**2 + 4 * square * hazard) - model.accidents) / (2 * square)


def row(page, label):
    cells = re.search(f"<tr><td[^>]*>{re.escape(label)}</td>(.*?)</tr>", page)[1]
    return [
        float(x.replace(",", "")) for x in re.findall(r"-?\d[\d,]*\.?\d*(?:e-\d+)?", html.unescape(cells))
    ]


@pytest.fixture(scope="module")
def data():
    return ss.simulate(PRODUCT, PLAN, 1)


@pytest.fixture(scope="module")
def fit(data):
    return ss.fit(data, PLAN, PRODUCT)


def test_the_fit_report_gives_lives_scales_and_parameters(fit):
    page, model = plots.fit_report(fit, target=B10), fit.model
    assert row(page, "10% have failed (B10)")[0] == pytest.approx(life(model, 0, -np.log(0.9)), rel=1e-3)
    scale, _, _, factor, _, _ = row(page, "0.5")
    assert scale == pytest.approx(life(model, 0.5, 1), rel=1e-3)
    assert factor == pytest.approx(np.divide(*life(model, [0, 0.5], -np.log(0.9))), rel=5e-3)
    assert row(page, "accidents")[::3] == pytest.approx(
        np.array([model.accidents, fit.standard_errors["accidents"]]), 1e-3
    )
    assert "the cumulative hazard of WearAndAccidents" in page
    assert page.count("<img") == 3


def test_the_figures_follow_its_hazard(fit):
    stresses, medians = plots.life_stress(fit, 0.0, ax=Figure().subplots()).lines[0].get_data()
    np.testing.assert_allclose(medians, life(fit.model, stresses, np.log(2)), rtol=1e-6)
    carried = plots.probability(fit, 0.0, ax=Figure().subplots()).lines[1].get_xdata()
    hazards = plots.residuals(fit, ax=Figure().subplots()).lines[1].get_xdata()
    np.testing.assert_allclose(carried, life(fit.model, 0, hazards), rtol=1e-6)


@pytest.mark.slow
def test_the_plan_report_doubts_its_life_at_each_end():
    design, stresses = ss.optimize(PRODUCT, PLAN, ss.Variance(B10)), np.array([0.5, 1.0])
    page = plots.plan_report(design, rehearsal=ss.rehearse(PRODUCT, design.plan, B10, tests=20))
    wrong = "Life at stress 0.5 is half as long"
    truth = dict(_other_products(PRODUCT, stresses, Wording()))[wrong]
    np.testing.assert_allclose(life(truth, stresses, 1) / life(PRODUCT, stresses, 1), [0.5, 1], rtol=1e-5)
    error = float(ss.evaluate(truth, design.plan, design.criterion)) ** 0.5
    assert row(page, wrong)[0] == pytest.approx(error, rel=5e-3)


@pytest.mark.slow
def test_its_posterior_has_a_report(data):
    pytest.importorskip("blackjax")
    prior = {"intercept": (7, 9), "slope": (-3, -1), "accidents": (1e-4, 1e-3)}
    posterior = ss.posterior(data, PLAN, PRODUCT, prior=prior)
    page, found = plots.fit_report(posterior, target=B10), posterior.interval(B10).exp()
    expected = np.array([found.estimate, found.lower, found.upper])
    assert row(page, "10% have failed (B10)") == pytest.approx(expected, rel=1e-3)
    assert page.count("<img") == 4

"""The fit report answers the study's question, in the terms of other programs."""

import base64
import html
import re

import jax.numpy as jnp
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ssdesign as ss
from ssdesign import plots
from ssdesign.plots.canvas import percent

TEMPERATURES, Z = np.array([80.0, 160.0]), stats.norm.ppf([0.5, 0.025, 0.975])
B10 = ss.LogQuantile(0.1, stress=25)


class Root(ss.Link):
    intercept: float = ss.real()
    rate: float = ss.real()

    def log_scale(self, stress):
        return self.intercept - self.rate * jnp.sqrt(stress)


def fitted(scales, stresses=TEMPERATURES, law=ss.Exponential, link=ss.Arrhenius, **options):
    """Sixteen failures at each stress, whose mean is the scale."""
    lives = stats.expon.ppf((np.arange(16) + 0.5) / 16)
    data = ss.Data(np.outer(scales, lives / lives.mean()).ravel(), group=np.repeat(range(len(scales)), 16))
    options |= {"unit": "celsius"} if link is ss.Arrhenius else {}
    return ss.fit(data, [ss.Plan([stress], units=16) for stress in stresses], law, link, **options)


@pytest.fixture(scope="module")
def fit():
    return fitted([900, 100])


def numbers(text):
    return [float(x.replace(",", "")) for x in re.findall(r"(?<![\w.])-?\d[\d,]*\.?\d*", text)]


def row(page, label):
    return numbers(re.search(f"<tr><td[^>]*>{re.escape(label)}</td>(.*?)</tr>", page)[1])


def lead(page):
    return html.unescape(re.search('class="lead"><p>(.*?)</p>', page)[1])


def answer(page):
    estimate, _, lower, upper = numbers(lead(page).split("estimated at")[1])[:4]
    return estimate, lower, upper


def pictures(page):
    return [base64.b64decode(data).decode() for data in re.findall('base64,([^"]*)', page)]


def log_scale_in_use():
    """With its limits: the line through two log means, each of variance 1 / 16."""
    use, low, high = 1 / (273.15 + np.array([25, *TEMPERATURES]))
    weights = np.array([use - high, low - use]) / (low - high)
    return weights @ np.log([900, 100]) + Z * np.linalg.norm(weights) / 4


def test_the_report_leads_with_the_target_and_gives_scales_and_factors(fit):
    page = plots.fit_report(fit, target=ss.Variance(B10), time_unit="h")
    assert lead(page).startswith("The B10 life")
    np.testing.assert_allclose(answer(page), -np.log(0.9) * np.exp(log_scale_in_use()), rtol=1e-3)
    assert "Scale η (h)" in page
    np.testing.assert_allclose(row(page, "25 (use)"), [*np.exp(log_scale_in_use()), 1], rtol=1e-3)
    gap = -np.diff(11604.518 / (273.15 + TEMPERATURES))[0]
    energy = (np.log(9) + Z * np.sqrt(2 / 16)) / gap
    factor = np.exp(energy * 11604.518 * (1 / 298.15 - 1 / 433.15))
    np.testing.assert_allclose(row(page, "160"), [*100 * np.exp(Z / 4), *factor], rtol=5e-3)
    np.testing.assert_allclose(row(page, "activation_energy (eV)")[:3], energy, rtol=1e-3)
    assert "No acceleration" not in page


def test_the_median_leads_only_without_a_target(fit):
    assert lead(plots.fit_report(fit, use_stress=25)).startswith("The median life")
    with pytest.raises(ss.InputError, match="absolute zero"):
        plots.fit_report(fit, target=ss.LogMean(stress=-300), use_stress=25)


def test_a_reliability_is_answered_and_drawn(fit):
    target = ss.Reliability(500, stress=25)
    page, found = plots.fit_report(fit, target=target), fit.interval(target)
    np.testing.assert_allclose(
        answer(page), 100 * np.array([found.estimate, found.lower, found.upper]), atol=0.05
    )
    assert "Fitted reliability at stress 25" in pictures(page)[0]
    assert [percent(share) for share in (0.5, 0.9999962, 1.0)] == ["50.0%", "99.99962%", "100%"]


@pytest.mark.slow
def test_a_positive_parameter_has_limits_on_the_log_scale():
    fit = fitted([900, 100], law=ss.Weibull)
    page = plots.fit_report(fit, target=ss.Variance("shape"))
    shape, error = fit.estimates["shape"], fit.standard_errors["shape"]
    for shown in (answer(page), row(page, "shape β")[:3]):
        np.testing.assert_allclose(shown, shape * np.exp(Z * error / shape), rtol=1e-3)
    assert "95% log-Wald" in page


@pytest.mark.slow
@pytest.mark.parametrize("link", [Root, ss.links.FreeScales])
def test_limits_that_include_no_effect_are_pointed_out(link):
    page = plots.fit_report(fitted([190, 100], link=link))
    doubt = re.search("No acceleration is shown from stress 80 to stress 160(.*?)</li>", page)[1]
    np.testing.assert_allclose(numbers(doubt)[:3], 1.9 * np.exp(Z * np.sqrt(2 / 16)), rtol=5e-3)


@pytest.mark.slow
def test_only_the_variable_without_an_effect_is_pointed_out():
    link = ss.links.MultiLogLinear(0, [0, 0], transforms=["arrhenius", "log"], unit="celsius")
    page = plots.fit_report(fitted([900, 800, 100], [[80, 40], [80, 60], [160, 40]], link=link))
    assert re.findall("No acceleration is shown (.*?):", page) == [
        "from stress (120, 40) to stress (120, 60)"
    ]
    assert "slopes[0] (activation energy, eV)" in page


def test_the_band_is_the_targets_and_no_fitted_value_looks_like_data(fit):
    ax = plots.life_stress(fit, target=B10, ax=Figure().subplots())
    band = ax.collections[0].get_paths()[0].vertices
    expected = -np.log(0.9) * np.exp(log_scale_in_use())
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 25, 1]), expected[1:], rtol=1e-6)
    assert {line.get_marker() for line in ax.lines} == {"None", "_", "|"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "straight"),
    [(ss.Arrhenius, lambda x: 1 / (x + 273.15)), (ss.InversePower, np.log), (Root, np.sqrt)],
)
def test_the_axis_makes_the_link_a_straight_line(link, straight):
    ax = plots.life_stress(fitted([900, 100], link=link), 0.1, ax=Figure().subplots())
    points, ticks = ax.lines[0].get_xydata(), ax.get_xticks()
    x, y = ax.transScale.transform(points).T
    np.testing.assert_allclose(y, np.interp(x, x[[0, -1]], y[[0, -1]]), atol=1e-9)
    places = ax.xaxis.get_transform().transform(ticks)
    np.testing.assert_allclose(
        places, np.abs(straight(ticks) - straight(0.1)) / np.ptp(straight(points[:, 0])), atol=1e-4
    )
    assert len(ticks) >= 4
    assert np.diff(places).min() > 0.08


@pytest.mark.slow
def test_a_link_that_turns_keeps_a_linear_axis():
    fit = fitted([300, 900, 100], [80, 120, 160], link=ss.links.LogQuadratic)
    assert plots.life_stress(fit, ax=Figure().subplots()).get_xscale() == "linear"


def test_groups_keep_their_labels(fit):
    plans = dict(zip(["Oven $1$", "hot"], fit.plan.plans, strict=True))
    labelled = ss.fit(
        ss.Data(fit.data.time, group=np.repeat(list(plans), 16)), plans, ss.Exponential, fit.model.link
    )
    page = plots.fit_report(labelled)
    assert [row(page, label)[:2] for label in plans] == [[1, 80], [1, 160]]
    legend = plots.profile(labelled, ax=Figure().subplots()).get_legend()
    assert [text.get_text() for text in legend.texts] == [
        r"Group Oven \$1\$: 16 units",
        "Group hot: 16 units",
    ]


def test_the_notes_of_the_fit_and_of_its_target_come_before_any_table():
    fit, target = fitted([100, 900]), ss.LogQuantile(0.1, stress=-200)
    top = plots.fit_report(fit, target=target, use_stress=80).split("<h2>")[0]
    for note in (fit.notes[0], fit.interval(target).notes[0]):
        assert top.count(html.escape(note)) == 1

"""Figures and reports with competing causes."""

import base64
import html
import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import ssdesign as ss
from ssdesign import plots
from ssdesign.plots.canvas import Wording
from ssdesign.plots.nonparametric import aalen_johansen
from ssdesign.plots.reports.guesses import _other_products

ODD = "_<b>$x^$"
SCALES = {ODD: [3000, 300], "seal": [900, 600]}
PRODUCT = ss.Competing(
    {
        name: ss.Model(ss.Exponential(), ss.LogLinear.through([0.5, 1], scales=scales))
        for name, scales in SCALES.items()
    }
)
PLAN = ss.Plan([0.5, 1], change_times=[500], end=1000, units=60)


def fitted(data, plan=PLAN, **options):
    return ss.fit(data, plan, ss.Exponential, ss.LogLinear, by_cause=True, **options)


@pytest.fixture(scope="module")
def fit():
    return fitted(ss.simulate(PRODUCT, PLAN, 1))


def drawn(plot, *arguments, **options):
    """Each line's points by its label, and the texts of the legend."""
    ax = plot(*arguments, ax=Figure(layout="constrained").subplots(), **options)
    ax.figure.savefig(io.BytesIO(), format="png")

    def typed(label):
        return label.lstrip("\N{ZERO WIDTH SPACE}").replace(r"\$", "$")

    legend = [typed(text.get_text()) for text in (*ax.get_legend().texts, ax.get_legend().get_title())]
    return {typed(line.get_label()): np.array(line.get_data()) for line in ax.lines}, legend


def rates(model, stress):
    return {name: 1 / float(part.link.scale(stress)) for name, part in model.causes.items()}


def rows(page):
    return [list(map(html.unescape, re.findall("<td[^>]*>(.*?)</td>", line))) for line in page.split("<tr>")]


def estimate(data):
    return aalen_johansen(data, np.column_stack([data.cause == name for name in "ab"]).astype(float))


def test_the_estimate_matches_a_case_worked_by_hand():
    # At risk: 5 at time 1; 4 at 3, after one has left and one has come; 1 at 5. Survival is 4/5, then 1/5.
    data = ss.Data(
        time=[1, 2, 3, 3, 5, 4],
        failed=[1, 0, 1, 1, 1, 1],
        count=[1, 1, 2, 1, 1, 0],
        entry=[0, 0, 0, 0, 1, 0],
        cause=["a", None, "b", "a", "b", "a"],
    )
    times, incidences = estimate(data)
    np.testing.assert_array_equal(times, [1, 3, 5])
    np.testing.assert_allclose(incidences, [[0.2, 0], [0.4, 0.4], [0.4, 0.6]], atol=1e-12)


def test_the_estimate_from_overlapping_intervals_maximises_the_likelihood():
    # With masses p and q of a on (0, 1] and (1, 2], and r of b on (1, 2]: p q³ (p + q)⁴ r² (1 − p − q − r)².
    data = ss.Data.between([0, 1, 0, 1, 2], [1, 2, 2, 2, np.inf], [1, 3, 4, 2, 2], cause=[*"aaab", None])
    np.testing.assert_allclose(estimate(data)[1], np.array([[2, 0], [8, 2]]) / 12, atol=1e-8)


def test_fitted_incidences_match_the_closed_form(fit):
    lines, legend = drawn(plots.incidence, fit)
    early, late = rates(fit.model, 0.5), rates(fit.model, 1.0)
    first, second = sum(early.values()), sum(late.values())
    for cause in SCALES:
        times, found = lines[f"{cause}, fitted"]
        before = early[cause] / first * -np.expm1(-first * np.minimum(times, 500))
        after = late[cause] / second * -np.expm1(-second * np.maximum(times - 500, 0))
        np.testing.assert_allclose(found, before + np.exp(-500 * first) * after, atol=1e-12)
        assert lines[f"_observed {cause}"][1, -1] == pytest.approx(np.sum(fit.data.cause == cause) / 60)
        assert f"{cause}, fitted" in legend


@pytest.mark.slow
def test_groups_late_entry_and_unknown_causes_in_the_incidence():
    data = ss.Data(
        time=[20, 30, 40, 50, 12, 14, 16, 18],
        failed=[1, 1, 1, 0, 1, 1, 1, 1],
        cause=["a", "b", None, None, "a", "b", "b", "b"],
        entry=[10] * 8,
        group=[0] * 4 + [1] * 4,
    )
    fit = fitted(data, [ss.Plan([stress], end=50, units=4) for stress in (0.5, 1)])
    mild, harsh = rates(fit.model, 0.5), rates(fit.model, 1.0)
    lines, legend = drawn(plots.incidence, fit, group=0)
    times, found = lines["a, fitted"]
    np.testing.assert_allclose(found, -np.expm1(-2 * mild["a"] * (times - 10)) / 2, atol=1e-7)
    assert lines["_observed a"][1, -1] == pytest.approx(1.5 / 4)
    assert legend[-1].startswith("1 failure(s) of unknown cause")
    # Until the first failure, the two groups have equally many at risk.
    times, found = drawn(plots.incidence, fit)[0]["a, fitted"]
    own, total = (mild["a"] + harsh["a"]) / 2, (sum(mild.values()) + sum(harsh.values())) / 2
    assert np.interp(12, times, found) == pytest.approx(own / total * -np.expm1(-2 * total))
    with pytest.raises(ss.InputError, match="group"):
        plots.incidence(fit, group=2)


def test_life_against_stress_marks_where_the_leading_cause_changes(fit):
    lines, legend = drawn(plots.life_stress, fit, 0.0)
    stresses, lives = lines["Median, all causes"]
    np.testing.assert_allclose(lives, [np.log(2) / sum(rates(fit.model, x).values()) for x in stresses])
    odd, seal = (fit.model.causes[name].link for name in SCALES)
    stresses, lives = lines[f"{ODD} alone"]
    np.testing.assert_allclose(lives, np.log(2) * np.exp(odd.intercept + odd.slope * stresses))
    crossing = float((odd.intercept - seal.intercept) / (seal.slope - odd.slope))
    (mark,) = (text for text in legend if "leads" in text)
    assert mark == f"seal leads below {crossing:.4g}, {ODD} above"
    assert lines[mark][0, 0] == pytest.approx(crossing)


def test_life_against_stress_gives_every_cause_at_the_targets_share(fit):
    lines, _ = drawn(plots.life_stress, fit, target=ss.LogQuantile(0.1, stress=0.0, without=ODD))
    for label in (f"B10 with {ODD} designed out", "seal alone"):
        stresses, lives = lines[label][:, [0, -1]]
        np.testing.assert_allclose(lives, [-np.log(0.9) / rates(fit.model, x)["seal"] for x in stresses])


def test_the_fit_report_gives_each_cause_and_the_gain_without_it(fit):
    page, own = plots.fit_report(fit, use_stress=0.0), rates(fit.model, 0.0)
    alone, gain, in_use, _, harsh = (row for row in rows(page) if row[:1] == ["seal"])
    medians = [float(row[2].split()[0].replace(",", "")) for row in (alone, gain)]
    np.testing.assert_allclose(medians, [np.log(2) / own["seal"], 1 + own["seal"] / own[ODD]], rtol=5e-3)
    # With constant hazards the gain is the ratio of the two rates, whose log is a difference of intercepts.
    ratio = fit.interval(
        lambda model: model.causes[ODD].link.intercept - model.causes["seal"].link.intercept
    ).exp()
    limits = [float(x.replace(",", "")) for x in re.findall(r"[\d.,]+", gain[2])[1:]]
    np.testing.assert_allclose(limits, [1 + ratio.lower, 1 + ratio.upper], rtol=5e-3)
    scale, factor = (float(cell.split()[0].replace(",", "")) for cell in (in_use[2], harsh[3]))
    np.testing.assert_allclose(
        [1 / scale, factor * own["seal"]], [own["seal"], rates(fit.model, 1.0)["seal"]], 5e-3
    )
    estimates = {row[0]: float(row[1]) for row in rows(page) if row and row[0].startswith("seal.")}
    assert estimates == pytest.approx(
        {name: float(fit.estimates[name]) for name in ("seal.intercept", "seal.slope")}
    )
    counts = [np.sum((fit.data.cause == name) & (fit.data.time <= 500)) for name in fit.model.cause_names]
    assert next(row for row in rows(page) if row[:1] == ["1"])[-2:] == list(map(str, counts))
    images = [base64.b64decode(data).decode() for data in re.findall('base64,([^"]*)', page)]
    assert not any("<b>" in text for text in [page, *images])
    assert [html.escape(ODD) in image for image in images] == [True, False, False, True]


@pytest.mark.slow
def test_a_pooled_fit_shows_its_note_and_has_no_incidence(fit):
    pooled = ss.fit(fit.data, PLAN, ss.Exponential, ss.LogLinear)
    page = plots.fit_report(pooled, use_stress=0.0)
    assert html.escape(pooled.notes[0]) in page
    assert "incidence" not in page
    with pytest.raises(ss.InputError, match="by_cause=True"):
        plots.incidence(pooled)


@pytest.mark.slow
def test_the_plan_report_counts_and_doubts_each_cause():
    criterion = ss.Variance(ss.LogQuantile(0.5, stress=0.0, cause="seal"))
    design = ss.optimize(PRODUCT, PLAN, criterion)
    page, early = plots.plan_report(design), rates(PRODUCT, 0.5)
    total = sum(early.values())
    failures = -60 * np.expm1(-total * design.plan.change_times[0]) * np.array(list(early.values())) / total
    assert next(row for row in rows(page) if row[:1] == ["1"])[-2:] == [f"{count:.1f}" for count in failures]

    shorter = ss.Model(ss.Exponential(), ss.LogLinear.through([0.5, 1], scales=[450, 600]))
    value = ss.evaluate(ss.Competing(PRODUCT.causes | {"seal": shorter}), design.plan, criterion)
    wrong = next(row for row in rows(page) if row[:1] == ["seal: Life at stress 0.5 is half as long"])
    assert float(wrong[1]) == pytest.approx(float(value) ** 0.5, abs=1e-3)
    assert "the median life at stress 0 from seal alone" in page
    assert "simulated 2,000 times" in page
    assert "<b>" not in page


def test_wrong_guesses_keep_shared_parameters_equal():
    causes = {
        name: ss.Model(ss.Weibull(shape=2), ss.LogLinear(intercept, -2))
        for name, intercept in [("a", 7), ("b", 8)]
    }
    product = ss.Competing(causes, shared=["slope", "shape"])
    others = dict(_other_products(product, np.array([0.5, 1]), Wording()))
    assert len(others) == 2 * 2 + 4 + 2
    for other in others.values():
        a, b = other.causes.values()
        np.testing.assert_allclose(a.vector()[1:], b.vector()[1:])
    assert others["The shape is 2.5, not 2"].causes["b"].distribution.shape == 2.5
    slope = others["Life at stress 1 is half as long"].causes["b"].link.slope
    assert slope == pytest.approx(-2 - 2 * np.log(2))

import base64
import dataclasses
import html
import re

import numpy as np
import pytest
from browser import chromium, serving
from support import MEDIAN, two_step

import ssdesign as ss
from ssdesign.plots import fit_report, plan_report

MODEL, PLAN = two_step(ss.Exponential())
HOSTILE = "<script>alert(1)</script> $x^$ 電圧"
WORDS = {"title": HOSTILE, "study_text": HOSTILE, "stress_label": HOSTILE, "time_unit": "h"}


@pytest.fixture(scope="module")
def design():
    return ss.optimize(MODEL, PLAN, MEDIAN)


@pytest.fixture(scope="module")
def fit():
    return ss.fit(ss.simulate(MODEL, PLAN, 1), PLAN, ss.Exponential, ss.LogLinear)


@pytest.fixture(scope="module")
def pages(design, fit):
    return {"/plan": plan_report(design, **WORDS), "/fit": fit_report(fit, use_stress=0, level=0.9, **WORDS)}


def row(page, label):
    """The numbers in the table row that begins with a label."""
    rows = [list(map(html.unescape, re.findall("<td[^>]*>(.*?)</td>", line))) for line in page.split("<tr>")]
    cells = next(cells for cells in rows if cells and cells[0].startswith(label))
    return [float(re.sub("[,%]", "", cell)) for cell in cells[1:]]


def test_the_plan_report_gives_the_schedule_and_the_room_for_error(design, pages):
    page, change = pages["/plan"], float(design.plan.change_times[0])
    np.testing.assert_allclose(row(page, "1"), [0.5, 0, change, 30 * -np.expm1(-change / 900)], atol=0.05)
    earliest, best, latest = row(page, "Change 1")
    assert earliest < best < latest
    for time in (earliest, latest):
        value = ss.evaluate(*two_step(ss.Exponential(), change_times=[time]), MEDIAN)
        assert float(design.value / value) == pytest.approx(0.95, abs=1e-4)

    truth = two_step(ss.Exponential(), [450, 400])[0]
    error, efficiency = row(page, f"Life at {HOSTILE} 0.5 is half")
    assert error == pytest.approx(float(ss.evaluate(truth, design.plan, MEDIAN)) ** 0.5, abs=1e-3)
    assert efficiency == pytest.approx(100 * float(ss.efficiency(truth, design.plan, MEDIAN)), abs=0.06)

    median, factor = 2025 * np.log(2), np.exp(1.959964 * float(design.standard_error))
    assert f"from about {median / factor:.4g} h to {median * factor:,.0f} h" in page
    assert "simulated 2,000 times" in page


def test_the_fit_report_gives_lives_in_use(fit, pages):
    life = fit.interval(ss.LogQuantile(0.1, stress=0), 0.9).exp()
    np.testing.assert_allclose(row(pages["/fit"], "10%"), [life.estimate, life.lower, life.upper], rtol=1e-3)
    assert "outside the tested range" in pages["/fit"]
    assert "predicts no life in use" in fit_report(fit)


@pytest.mark.slow
def test_a_design_that_did_not_converge_promises_nothing():
    page = plan_report(ss.optimize(MODEL, PLAN, MEDIAN, max_iterations=1))
    assert page.index("NOT AN OPTIMAL PLAN") < page.index("<h2>")
    assert "precision" not in page.lower()
    assert "rehearsal" not in page


@pytest.mark.parametrize("name", ["/plan", "/fit"])
def test_users_text_stays_text(pages, name):
    images = [base64.b64decode(data).decode() for data in re.findall('base64,([^"]*)', pages[name])]
    assert not any("<script" in text for text in [pages[name], *images])
    assert html.escape(HOSTILE) in pages[name]
    assert html.escape(HOSTILE) in images[0]


@pytest.mark.slow
def test_a_browser_shows_the_figures_and_requests_nothing(pages):
    noisy = {"/noisy": pages["/plan"].replace("</main>", '<img src="/pixel"></main>')}
    with serving(pages | noisy) as (server, asked), chromium() as tab:
        for path, figures, width in [
            ("/plan", 2, 1280),
            ("/plan", 2, 360),
            ("/fit", 3, 1280),
            ("/fit", 3, 360),
        ]:
            assert tab.open(server + path, width) == [server + path]
            assert tab.value("[...document.images].map(image => image.naturalWidth > 0)") == [True] * figures
            assert tab.value("[document.scripts.length, document.title]") == [0, HOSTILE]
            assert tab.value("document.documentElement.scrollWidth") <= width
        assert set(asked) == set(pages)
        # The same watch does catch a page that asks for something.
        assert server + "/pixel" in tab.open(server + "/noisy", 1280)
        assert "/pixel" in asked


@pytest.mark.slow
def test_an_empty_step_is_skipped_and_the_change_that_remains_may_move():
    page = plan_report(ss.optimize(MODEL, ss.Plan([0.5, 0.7, 1.0], end=1000, units=30), ss.DOptimal()))
    assert "Leave out the steps marked skip" in page
    assert "Change 2" not in page
    two_steps = ss.optimize(MODEL, PLAN, ss.DOptimal())
    for time in row(page, "Change 1")[::2]:
        value = ss.evaluate(*two_step(ss.Exponential(), change_times=[time]), ss.DOptimal())
        assert float(two_steps.value / value) ** 0.5 == pytest.approx(0.95, abs=1e-4)
    covariance = np.linalg.inv(ss.information(MODEL, two_steps.plan))
    assert row(page, "slope")[1] == pytest.approx(covariance[1, 1] ** 0.5, abs=1e-3)


@pytest.mark.slow
def test_a_test_that_never_steps_gets_its_note_and_no_advice_to_add_units():
    design = ss.optimize(MODEL, PLAN, ss.Variance(ss.LogQuantile(0.5, stress=0.5)))
    page = plan_report(design)
    assert page.index(html.escape(design.notes[0])) < page.index("<h2>")
    assert "more units" not in page


def test_a_fit_without_an_estimate_describes_only_the_test(fit):
    page = fit_report(dataclasses.replace(fit, code=np.asarray(int(ss.Status.NO_MAXIMUM))), use_stress=0)
    assert re.findall("<h2>(.*?)</h2>", page) == ["The test", "Assumptions"]
    assert page.index("NO ESTIMATE") < page.index("<h2>")

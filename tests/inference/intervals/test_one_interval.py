"""Each quantity has one interval, in range, and limits for a reliability agree with those for a life."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats
from support import field_file, two_step

import ssdesign as ss
from ssdesign.cli import main

MODEL, PLAN = two_step(ss.Weibull(2.0), change_times=[600])
B10 = ss.LogQuantile(0.1, stress=0.0)
STUDY = """
distribution.type = "Weibull"
link.type = "LogLinear"
plan = { stresses = [0.5, 1], change_times = [600], end = 1000 }
fit = { level = 0.9, use_stress = 0 }
"""
FEW = ss.Data([550, 700, 850, 1000], [True, True, True, False], [1, 1, 1, 27])


@pytest.fixture(scope="module")
def fit():
    return ss.fit(ss.simulate(MODEL, PLAN, 1), PLAN, ss.Weibull, ss.LogLinear)


def limits(interval):
    return [float(interval.lower), float(interval.upper)]


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        ("wald", 1e-8),
        ("profile", 1e-6),
        ("percentile", 1e-8),
        ("studentised", 1e-6),
    ],
)
def test_a_reliability_at_the_limit_of_a_life_has_that_share_as_its_limit(fit, method, tolerance):
    options = {"level": 0.9, "method": method}
    options |= {} if method in ("wald", "profile") else {"replicates": fit.bootstrap()}
    for share in (0.1, 0.5):
        times = limits(fit.interval(ss.LogQuantile(share, stress=0.0), **options).exp())
        for side, time in enumerate(times):
            found = fit.interval(ss.Reliability(time, stress=0.0), **options)
            assert limits(found)[side] == pytest.approx(1 - share, abs=tolerance)


def test_a_shortest_limit_is_where_those_of_the_lives_pass_its_time(fit):
    options = {"method": "shortest-percentile", "replicates": fit.bootstrap()}
    share = 1 - fit.interval(ss.Reliability(500, stress=0.0), **options).lower
    lives = [fit.interval(ss.LogQuantile(share + by, stress=0.0), **options).exp() for by in (-1e-4, 1e-4)]
    assert lives[0].lower < 500 < lives[1].lower


def test_exponential_limits_are_those_of_the_mean():
    fit = ss.fit(FEW, PLAN, ss.Exponential, ss.LogLinear)
    means = fit.estimates["intercept"] + stats.norm.ppf([0.05, 0.95]) * fit.standard_errors["intercept"]
    for time in (1.0, 1e3, 1e4):
        found = fit.interval(ss.Reliability(time, stress=0.0), 0.9)
        np.testing.assert_allclose(limits(found), np.exp(-time / np.exp(means)), rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("method", ["wald", "profile", "percentile"])
def test_a_limit_that_was_not_asked_for_is_the_end_of_the_range(fit, method):
    target = ss.Reliability(500, stress=0.0)
    lower, upper = limits(fit.interval(target, 0.9, method))
    np.testing.assert_allclose(limits(fit.interval(target, 0.95, method, side="lower")), [lower, 1])
    np.testing.assert_allclose(limits(fit.interval(target, 0.95, method, side="upper")), [0, upper])


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_an_estimate_that_rounds_to_zero_keeps_its_doubt(fit, method):
    stress = -8.0
    life = fit.interval(ss.LogQuantile(0.1, stress=stress), 0.99, method).exp()
    found = fit.interval(ss.Reliability(life.upper, stress=stress), 0.99, method)
    assert (found.estimate, found.lower, found.converged) == (0, 0, True)
    assert found.upper == pytest.approx(0.9)


def test_wald_limits_that_are_out_of_order_get_a_note(fit):
    few, target = ss.fit(FEW, PLAN, ss.Weibull, ss.LogLinear), ss.Reliability(500, stress=0.5)
    assert few.predict(0.5)["median"].lower < few.predict(0.5)["B10"].lower
    assert "out of order" in few.interval(target).notes[0]
    assert not fit.interval(target).notes


def test_a_rehearsal_covers_a_reliability_as_often_as_its_life():
    reliability = ss.Reliability(np.exp(B10(MODEL)), stress=0.0)
    found = [ss.rehearse(MODEL, PLAN, target, tests=1000).coverage for target in (B10, reliability)]
    assert found[0] == found[1]


@pytest.mark.slow
def test_a_profile_limit_is_found_for_a_life_with_kinks(fit):
    daily = ss.profiles.Cyclic(ss.profiles.Steps([-3.0, 1.0], [90]), 100)
    life = fit.interval(ss.LogQuantile(0.1, stress=daily), 0.9, "profile").exp()
    assert life.converged
    for side, time in enumerate(limits(life)):
        found = fit.interval(ss.Reliability(time, stress=daily), 0.9, "profile")
        assert limits(found)[side] == pytest.approx(0.9, abs=1e-3)


def test_the_printed_table_stays_in_range_and_a_symmetric_interval_says_when_it_does_not():
    fit = ss.fit(FEW, PLAN, ss.Weibull, ss.LogLinear)
    assert fit.interval("shape").lower < 0 < fit.interval("shape", method="log-wald").lower
    assert "reaches past the values" in fit.interval("shape").notes[0]
    for name in fit.model.parameter_names:
        printed = next(line for line in str(fit).splitlines() if line.startswith(name))
        assert printed.split()[-2:] == [
            f"{limit:.4g}" for limit in limits(fit.interval(name, method="log-wald"))
        ]


def command(*options):
    result = CliRunner().invoke(main, ["fit", "study.toml", "lives.csv", *options], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def numbers(cells):
    return [float(cell.replace(",", "")) for cell in cells]


@pytest.mark.parametrize(
    "method",
    [None, "wald", pytest.param("posterior", marks=pytest.mark.slow)],
)
def test_the_terminal_json_and_the_report_show_one_interval(method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prior = "prior = { scale = [300, 9000], slope = [-3, 0], shape = [1, 4] }" * (method == "posterior")
    Path("study.toml").write_text(STUDY + prior)
    ss.write_data(FEW, "lives.csv")
    options = ["--method", method] * bool(method)
    text, stored = command(*options), json.loads(command(*options, "--json", "--report", "fit.html"))
    page = Path("fit.html").read_text("utf-8")
    assert "Lower 95%" not in text
    for table, name, label in [("parameters", "shape", "shape β"), ("life", "B10", "10% have failed (B10)")]:
        found = stored["intervals"][table][name]
        assert (found["level"], found["lower"] >= 0) == (0.9, True)
        ends = [found["lower"], np.inf if found["upper"] is None else found["upper"]]
        (line,) = re.findall(f"^{name} .*", text, re.MULTILINE)
        cells = line.split()[-4:-2] if (method, name) == ("posterior", "shape") else line.split()[-2:]
        row = re.search(f"<td[^>]*>{re.escape(label)}</td>(.*?)</tr>", page)[1].replace("∞", "inf")
        assert numbers(cells) == pytest.approx(ends, rel=1e-3)
        assert numbers(re.findall(">([^<]+)</td>", row)[1:3]) == pytest.approx(ends, rel=1e-3)
    assert ("cut off" in text) == ("cut off" in page) == (method == "wald")


def test_the_bands_of_a_report_follow_its_method(fit):
    from matplotlib.figure import Figure

    from ssdesign import plots
    from ssdesign.inference.fits.reported import Reported

    ax = plots.life_stress(Reported.of(fit, 0.9, "profile", 0), target=B10, ax=Figure().subplots(), level=0.9)
    band = ax.collections[0].get_paths()[0].vertices
    expected = limits(fit.interval(B10, 0.9, "profile").exp())
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 0, 1]), expected, rtol=1e-6)


@pytest.mark.slow
def test_the_published_wald_limits_of_a_life_give_those_of_a_reliability():
    plan = ss.Plan([2, 3, 4, 5, 6, 7], change_times=[250, 350, 370, 380, 390], end=400)
    fit = ss.fit(ss.read_data(field_file("alta_voltage.csv")), plan, ss.Weibull, ss.InversePower)
    for side, time in enumerate([258.955, 996.338]):
        assert limits(fit.interval(ss.Reliability(time, stress=2), 0.9))[side] == pytest.approx(0.9, abs=1e-4)

"""What a study can ask of `ssdesign fit`, against the same calls in Python."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ssdesign as ss
from ssdesign.cli import main

MODEL = 'distribution = { type = "Weibull", shape = 2 }\nlink = { type = "LogLinear" }\n'
CONSTANT = MODEL + 'plan.type = "Groups.constant_from"\n'
B10 = 'criterion = { type = "Variance", target = { type = "LogQuantile", probability = 0.1, stress = 0 } }\n'
LIVES = {1: [210, 340, 415, 580, 700, 700], 2: [45, 80, 120, 150, 205, 290]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{time},{'FS'[time == 700]},{stress}\n" for stress, times in LIVES.items() for time in times]
    Path("lives.csv").write_text("time,status,stress\n" + "".join(rows))
    Path("steps.csv").write_text("Duration;Volts\n600;0,5\n400;1\n")


def run(command, study, *options):
    Path("study.toml").write_text(study)
    data = ["lives.csv"] * (command == "fit")
    return CliRunner().invoke(main, [command, "study.toml", *data, *options], catch_exceptions=False)


def fitted(law=ss.Weibull, **options):
    data = ss.read_data("lives.csv")
    return ss.fit(data, ss.Groups.constant_from(data), law, ss.LogLinear, **options)


def limits(stored):
    return pytest.approx([stored["lower"], stored["upper"]])


def test_constant_stresses_come_from_the_data_and_the_target_comes_first():
    first = run("fit", CONSTANT + B10).stdout.split("\n\n")[:2]
    assert first[0] == "The study's target, with wald intervals"
    assert "B10 life at stress 0" in first[1]
    found = json.loads(run("fit", CONSTANT + B10, "--json", "--method", "log-wald").stdout)["intervals"]
    fit = fitted()
    b10, shape = fit.predict(0)["B10"], fit.interval("shape", method="log-wald")
    assert [b10.lower, b10.upper] == limits(found["target"]["B10 life at stress 0"])
    assert [shape.lower, shape.upper] == limits(found["parameters"]["shape"])


def test_a_target_that_the_fit_cannot_give_costs_no_other_result():
    result = run("fit", CONSTANT + B10.replace("stress = 0", 'stress = 0, cause = "seal"'))
    assert (result.exit_code, "target is left out" in result.stdout) == (0, True)


@pytest.mark.slow
def test_a_bootstrap_has_the_size_and_seed_of_the_study():
    study = CONSTANT + B10 + 'fit = { method = "percentile", replicates = 200, key = 3 }'
    found = json.loads(run("fit", study, "--json").stdout)["intervals"]
    b10 = fitted().interval(ss.LogQuantile(0.1, stress=0), method="percentile", replicates=200, key=3).exp()
    assert [b10.lower, b10.upper] == limits(found["life"]["B10"])
    pytest.importorskip("matplotlib")
    page = run("fit", study, "--report", "-", "-o", "fit.txt").stdout
    shown = re.search(r"limits of ([\d,.]+) and ([\d,]+)", page).groups()  # in the page's first sentence
    assert [float(x.replace(",", "")) for x in shown] == pytest.approx(
        [float(b10.lower), float(b10.upper)], rel=5e-3
    )


@pytest.mark.slow
def test_other_laws_are_ranked_beside_the_studys_own():
    study = CONSTANT + 'model.known = ["shape"]\nfit.compare = ["Weibull", { type = "Exponential" }]'
    ranked = json.loads(run("fit", study, "--json").stdout)["comparison"]["fits"]
    fits = [fitted(known={"shape": 2}), fitted(), fitted(ss.Exponential)]
    assert [each["aic"] for each in ranked] == pytest.approx(sorted(float(each.aic) for each in fits))
    assert run("fit", study.replace('model.known = ["shape"]', "")).stdout.count("\nWeibull  ") == 1


def test_steps_come_from_a_file_beside_the_study(tmp_path, monkeypatch):
    text = MODEL.replace('"LogLinear"', '"LogLinear", scales = [900, 400]')
    text += 'plan = { file = "steps.csv", units = 30, censoring = { type = "Hybrid", failures = 20 } }\n'
    assert "uses that file already" in run("simulate", text, "-o", "steps.csv").stderr
    monkeypatch.chdir(tmp_path.parent)
    study = ss.read_study(tmp_path / "study.toml")
    plan = study.plan
    np.testing.assert_array_equal(
        [*plan.stresses, *plan.change_times, plan.end, plan.units], [0.5, 1, 600, 1000, 30]
    )
    assert (study.gives_change_times, plan.censoring.failures) == (True, 20)


@pytest.mark.parametrize(
    ("command", "study", "message"),
    [
        ("simulate", CONSTANT, "only `fit` does"),
        ("fit", CONSTANT + "plan.end = 5", "unknown key 'end'"),
        ("fit", CONSTANT + "data.add_survivors = true", "survivors too"),
        ("fit", CONSTANT + 'data.ignore = "stress"', "they have none"),
        ("fit", CONSTANT + "fit.replicates = 1", "replicates in [fit] must be"),
        ("fit", CONSTANT + 'fit.compare = ["Lognormall"]', "Did you mean 'LogNormal'"),
        ("fit", CONSTANT + 'fit.compare = ["Geometric"]', "mixes discrete and continuous"),
        ("fit", MODEL + 'plan = { file = "absent.csv" }', "absent.csv: cannot be read"),
        ("fit", MODEL + 'plan = { file = "steps.csv", stresses = [1] }', "both 'file' and 'stresses'"),
        ("fit", MODEL + 'plan = { file = "steps.csv", tiems = "ends" }', "Did you mean 'times'"),
    ],
    ids=range(10),
)
def test_each_mistake_is_named(command, study, message):
    result = run(command, study)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.slow
def test_the_report_leads_with_the_studys_target_and_shares_its_bootstrap():
    study = CONSTANT + B10 + 'fit = { method = "percentile", replicates = 200, key = 3 }\n'
    found = json.loads(run("fit", study, "--json", "--report", "fit.html").stdout)["intervals"]["target"]
    lower, page = found["B10 life at stress 0"]["lower"], Path("fit.html").read_text(encoding="utf-8")
    lead = page[page.index('class="lead"') : page.index("</div>")]
    assert "<p>The B10 life" in lead
    assert f"limits of {lower:.4g} and" in lead

"""Competing causes from the plan to the next plan. Constant hazards give every figure a closed form."""

import csv
import io
import json

import numpy as np
import pytest
from click.testing import CliRunner

import ssdesign as ss
from ssdesign.cli import main
from ssdesign.files.results import read_fit

POOLED = """
distribution.type = "Exponential"
link.type = "LogLinear"
plan = { stresses = [0.5, 1.0], change_times = [500], end = 900, units = 200 }
"""
CRITERION = (
    'criterion = { type = "Variance", target = { type = "LogQuantile", probability = 0.1, stress = 0 } }\n'
)
SCALES = {"+5V, rail": [4000, 500], "seal": [1500, 900]}
CAUSES = "".join(f'causes."{name}".link.scales = {scales}\n' for name, scales in SCALES.items())


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("causes")
    (folder / "pooled.toml").write_text(POOLED)
    (folder / "causes.toml").write_text(POOLED + CRITERION + CAUSES)
    assert run("simulate", folder / "causes.toml", "-o", folder / "lives.csv").exit_code == 0
    fitted = run("fit", folder / "causes.toml", folder / "lives.csv", "--json", "-o", folder / "fit.json")
    assert fitted.exit_code == 0
    return folder


@pytest.fixture
def scales(made, monkeypatch):
    """Each cause's time at risk over its failures, in each step."""
    monkeypatch.chdir(made)
    data = ss.read_data("lives.csv")
    at_risk = np.array([data.count @ np.minimum(data.time, 500), data.count @ np.maximum(data.time - 500, 0)])
    steps = np.stack([data.time <= 500, data.time > 500])
    return {name: at_risk / (steps @ (data.count * (data.cause == name))) for name in SCALES}


def test_simulated_causes_are_fitted_and_read_back(made, scales):
    model, covariance = read_fit(made / "fit.json", ss.read_study("causes.toml"))
    stored = json.loads((made / "fit.json").read_text())
    assert np.sqrt(np.diag(covariance)) == pytest.approx(list(stored["standard_errors"].values()))
    for name, (low, high) in scales.items():
        assert float(model.causes[name].link.scale(1.0)) == pytest.approx(high)
        assert stored["intervals"]["causes"][name]["estimate"] == pytest.approx(-np.log(0.9) * low**2 / high)


@pytest.mark.slow
def test_a_study_without_causes_pools_them_unless_asked(made, scales):
    pooled = run("fit", "pooled.toml", "lives.csv", "--json", "-o", "pooled.json")
    assert pooled.exit_code == 0
    assert "fit with --by-cause" in json.loads((made / "pooled.json").read_text())["notes"][-1]
    assert "fit with --by-cause" in run("fit", "pooled.toml", "lives.csv").stdout
    assert (
        "pools all causes, but the study has"
        in run("plan", "causes.toml", "--from-fit", "pooled.json").stderr
    )

    apart = json.loads(run("fit", "pooled.toml", "lives.csv", "--by-cause", "--json").stdout)
    low, high = scales["seal"]
    assert apart["parameters"]["seal.slope"] == pytest.approx(2 * np.log(high / low))
    assert read_fit(made / "fit.json", ss.read_study("pooled.toml"))[0].cause_names == tuple(SCALES)


@pytest.mark.slow
def test_a_plan_from_the_fit_counts_each_causes_failures(scales):
    found = json.loads(run("plan", "causes.toml", "--from-fit", "fit.json", "--json").stdout)
    rates = sum(1 / own for own in scales.values())
    alive = np.exp(-np.cumsum([0, *(rates * np.diff([0, *found["change_times"], 900]))]))
    for name, own in scales.items():
        assert found["expected_failures_by_cause"][name] == pytest.approx(-200 * np.diff(alive) / own / rates)


@pytest.mark.slow
def test_a_sweep_over_a_causes_guess(made):
    axis = "causes.+5V, rail.link.scales[0]"
    (made / "grid.toml").write_text(POOLED + CRITERION + CAUSES + f'grid."{axis}" = [4000, 8000]')
    rows = list(csv.DictReader(io.StringIO(run("sweep", made / "grid.toml").stdout)))
    assert [(row[axis], row["status"]) for row in rows] == [("4000", "ok"), ("8000", "ok")]
    assert float(rows[0]["value"]) == pytest.approx(float(ss.read_study(made / "grid.toml").optimize().value))
    assert rows[1]["value"] != rows[0]["value"]


@pytest.mark.parametrize(
    ("study", "data", "message"),
    [
        ("fit.by_cause = true", "time,status,count\n9,F,200", "Name their column in [data]"),
        (CAUSES, "time,cause,count\n9,sael,200", "'sael'"),
        (
            'fit.targets = [{ type = "LogMean", stress = 0, cause = 1 }]',
            "time,count\n9,200",
            "Give --by-cause",
        ),
    ],
)
def test_a_mistake_about_causes_gets_a_remedy(tmp_path, study, data, message):
    (tmp_path / "study.toml").write_text(POOLED + study)
    (tmp_path / "lives.csv").write_text(data)
    result = run("fit", tmp_path / "study.toml", tmp_path / "lives.csv")
    assert (result.exit_code, message in result.stderr) == (2, True)

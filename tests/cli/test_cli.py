import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT

import ssdesign as ss
from ssdesign.cli import console, main
from ssdesign.files.study import read_study

STUDIES = ROOT / "experiments" / "studies"
FRECHET = (STUDIES / "frechet.toml").read_text(encoding="utf-8")
CUT_SHORT = FRECHET + "\n[search]\nmax_iterations = 1\n"


def run(*arguments, **options):
    return CliRunner(**options).invoke(main, list(map(str, arguments)), catch_exceptions=False)


def plan(*arguments):
    return run("plan", *arguments)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def saved(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return folder / "study.toml"


def test_the_first_example_prints_a_table():
    result = plan(STUDIES / "frechet.toml")
    assert result.exit_code == 0
    assert ["1", "0.5", "0", "848.07", "9.73"] in [line.split() for line in result.stdout.splitlines()]
    assert "Standard error: 0.6358" in result.stdout


@pytest.mark.slow
def test_moons_study_as_json():
    found = json.loads(plan(STUDIES / "moon.toml", "--json", "--tests", 8).stdout)
    assert found["rehearsal"]["tests"] == 8
    assert found["change_times"] == pytest.approx([0.9778609, 1.665378], abs=1e-6)
    assert found["value"] == pytest.approx(71.925042 / 30)
    assert found["converged"] is True


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_reads_the_same(tmp_path, encoding):
    assert "848.07" in plan(saved(tmp_path, FRECHET.replace("\n", "\r\n"), encoding)).stdout


def test_planning_values_as_chances_and_no_time_limit(tmp_path):
    text = FRECHET.replace("scales = [900, 400]", "chances = [0.4448581, 0.8521438]\ntime = 1000")
    found = json.loads(plan(saved(tmp_path, text.replace("end = 1000", "")), "--json").stdout)
    assert found["end"] is None
    assert found["change_times"] == pytest.approx([1149.7], abs=0.05)


@pytest.mark.slow
def test_a_plan_that_is_no_optimum_fails(tmp_path):
    result = plan(saved(tmp_path, CUT_SHORT), "--json")
    assert (result.exit_code, json.loads(result.stdout)["converged"]) == (1, False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("units", "unitz", "unknown key 'unitz' in [plan]. Did you mean 'units'?"),
        ("scales", "scale", "Did you mean 'scales'?"),
        ("[criterion]", "[criteria]", "Did you mean 'criterion'?"),
        ('type = "Frechet"', 'typ = "Frechet"', "Did you mean 'type'?"),
        ('"Frechet"', '"frechet"', "Did you mean 'Frechet'?"),
        ("probability", "probabilty", "in [criterion.target]. Did you mean 'probability'?"),
        ("shape = 2.0", "", "[distribution] lacks 'shape'"),
        ("shape = 2.0", 'shape = "2"', "shape must be a single number"),
        ("400", "-400", "scales must each be positive"),
        ("end = 1000", "end = nan", "end must be positive"),
        ("end = 1000", "end = ", "not valid TOML"),
        ("format = 1", "format = 2", "Upgrade ssdesign"),
    ],
)
def test_a_mistake_gets_one_short_message(tmp_path, old, new, message):
    result = plan(saved(tmp_path, FRECHET.replace(old, new)))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1


def test_a_missing_file_is_named(tmp_path):
    assert "absent.toml: cannot be read" in plan(tmp_path / "absent.toml").stderr


def test_the_newcomers_round_trip(folder):
    assert "basic" in run("example").stdout
    assert run("example", "basic").exit_code == 0
    assert run("example", "basic").exit_code == 2
    first = strict(plan("basic.toml", "--json").stdout)
    simulated = run("simulate", "basic.toml", "--seed", 3, "-o", "lives.csv")
    fitted = run("fit", "basic.toml", "lives.csv", "--json", "-o", "fit.json")
    for result in (simulated, fitted):
        assert (result.exit_code, result.stdout) == (0, "")
        assert f"ASSUMED: 60 units at stresses [100, 150], change times [{first['change_times'][0]:.7g}]" in (
            result.stderr
        )

    ran = ss.Plan([100, 150], change_times=first["change_times"], end=1000, units=60)
    fit = ss.fit(ss.read_data("lives.csv"), ran, ss.Weibull, ss.Arrhenius, unit="celsius")
    stored = strict(Path("fit.json").read_text())
    assert stored["parameters"] == pytest.approx(fit.as_dict()["parameters"], rel=1e-6)
    assert stored["intervals"]["life"]["B10"]["lower"] == pytest.approx(float(fit.predict(60)["B10"].lower))
    again = ss.optimize(fit.model, ran, ss.Variance(ss.LogQuantile(0.1, stress=60)))
    second = strict(plan("basic.toml", "--from-fit", "fit.json", "--json").stdout)
    np.testing.assert_allclose(second["change_times"], again.plan.change_times, rtol=1e-6)

    assert run("simulate", "basic.toml", "--seed", 3).stdout == Path("lives.csv").read_text()
    elsewhere = run("fit", "basic.toml", "lives.csv", "--change-times", 500)
    assert (elsewhere.exit_code, "stress" in elsewhere.stderr.partition("Error")[2]) == (2, True)


def test_a_fit_refuses_to_guess_change_times_or_survivors(folder):
    text = """
        distribution = { type = "Weibull" }
        link = { type = "Arrhenius", unit = "celsius" }
        plan = { stresses = [100, 150], end = 1000, units = 60 }
        data = { file = "failures.csv" }
    """
    Path("failures.csv").write_text("hours\n" + "\n".join(map(str, range(100, 1000, 20))))
    assert "give --change-times" in run("fit", saved(folder, text)).stderr
    assert "add_survivors = true" in run("fit", "study.toml", "--change-times", 800).stderr
    saved(folder, text.replace('.csv"', '.csv", add_survivors = true'))
    assert "60 units, 45 failed" in run("fit", "study.toml", "--change-times", 800).stdout


def test_a_sample_size_on_request():
    found = strict(plan(STUDIES / "frechet.toml", "--standard-error", 0.3, "--json").stdout)
    assert found["sample_size"]["units"] == np.ceil(12.1273 / 0.3**2)


def test_a_sweep_flags_bad_points_and_resumes(folder):
    run("example", "grid")
    Path("grid.toml").write_text(Path("grid.toml").read_text().replace("[700, 900, 1100]", "[900, -1]"))
    result = run("sweep", "grid.toml", "--checkpoint", "work/chunks")
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert (result.exit_code, [row["status"] for row in rows]) == (1, ["ok"] * 4 + ["invalid_input"] * 4)
    assert "4 of 8 points" in result.stderr
    assert "scales must each be positive" in result.stderr
    assert (rows[1]["link.scales[0]"], rows[1]["plan.end"]) == ("900", "1000")
    single = read_study("grid.toml").optimize()
    assert float(rows[1]["change_times[0]"]) == pytest.approx(float(single.plan.change_times[0]))
    points = strict(run("sweep", "grid.toml", "--checkpoint", "work/chunks", "--json").stdout)["points"]
    assert (points[1]["value"], points[-1]["value"]) == (float(rows[1]["value"]), None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "-o", "absent/plan.txt"], "cannot be written"),
        (["plan", "-o", "."], "it is a folder"),
        (["plan", "-o", "study.toml"], "uses that file already"),
        (["plan", "--from-fit", "study.toml"], "not valid JSON"),
        (["plan", "--from-fit", ROOT / "tests/formats/plan-1.json"], "is not a fit"),
        (["plan", "--average"], "needs --from-fit"),
        (["plan", "--standard-error", "nan"], "must be positive"),
        (["simulate", "-o", "lives.xlsx"], "End the name in .csv"),
        (["simulate", "--change-times", "soon"], "must be numbers"),
        (["fit"], "There are no data"),
        (["fit", "absent.csv"], "no such file"),
        (["fit", STUDIES / "moon.toml"], "moon.toml"),
        (["sweep"], "no [grid]"),
    ],
)
def test_a_mistake_is_found_before_any_search(folder, monkeypatch, arguments, message):
    monkeypatch.setattr("ssdesign.files.study.study.optimize", None)
    result = run(arguments[0], saved(folder, FRECHET), *arguments[1:])
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.slow
def test_a_failed_run_leaves_its_output_whole(folder):
    Path("plan.txt").write_text("the last good plan")
    assert plan(saved(folder, CUT_SHORT), "-o", "plan.txt").exit_code == 1
    assert Path("plan.txt").read_text() == "the last good plan"
    assert sorted(os.listdir()) == ["plan.txt", "study.toml"]


def test_an_error_in_the_users_law_is_placed(folder):
    source = "import ssdesign as ss\nclass Odd(ss.Frechet):\n    def log_survival(self, u):\n        return v"
    Path("my_laws.py").write_text(source)
    result = plan(saved(folder, FRECHET.replace('"Frechet"', '"my_laws:Odd"')))
    assert (result.exit_code, "name 'v' is not defined" in result.stderr) == (2, True)


def test_a_terminal_sees_the_wait(monkeypatch, capsys):
    monkeypatch.setattr(console, "on_terminal", lambda: True)
    console.waiting("Searching", lambda: time.sleep(0.6))
    shown = capsys.readouterr()
    assert (shown.out, "compiles" in shown.err, shown.err[-1]) == ("", True, "\r")


def started(*arguments, **streams):
    return subprocess.Popen([sys.executable, "-m", "ssdesign", *arguments], stderr=subprocess.PIPE, **streams)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
def test_ctrl_c_stops_the_work_without_a_traceback(folder):
    source = "import sys, time\nprint('running', file=sys.stderr, flush=True)\ntime.sleep(60)"
    Path("slow.py").write_text(source)
    # A test run in the background would otherwise hand down its ignoring of the signal.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = started("plan", saved(folder, FRECHET.replace("Frechet", "slow:Law")))
    finally:
        signal.signal(signal.SIGINT, previous)
    with process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read().strip(), process.wait()) == (b"Interrupted.", 130)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="uses POSIX pipes")
def test_a_closed_pipe_is_no_error_to_speak_of():
    with started("example", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_report_without_matplotlib_says_how_to_get_it(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    for name in [name for name in sys.modules if name.startswith("ssdesign.plots")]:
        monkeypatch.delitem(sys.modules, name)
    result = plan(STUDIES / "frechet.toml", "--report", "plan.html")
    assert (result.exit_code, result.stdout, os.listdir()) == (2, "", [])
    assert "pip install" in result.stderr


def test_a_fits_report_says_what_was_assumed(folder):
    pytest.importorskip("matplotlib")
    run("example", "basic")
    run("simulate", "basic.toml", "-o", "lives.csv")
    assert run("fit", "basic.toml", "lives.csv", "--report", "fit.html").exit_code == 0
    page = Path("fit.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("Two temperatures", "°C", "ASSUMED"))


@pytest.mark.slow
def test_a_ramp_goes_from_the_plan_through_the_data_to_both_reports(folder):
    pytest.importorskip("matplotlib")
    # Without its constraint, which does not bind, the search compiles far sooner.
    Path("ramp.toml").write_text(run("example", "ramp", "-o", "-").stdout.partition("[[constraints]]")[0])
    # The report's rehearsal would refit 2,000 tests, which takes minutes in code that is not optimised.
    assert (
        plan("ramp.toml", "--json", "-o", "plan.json", "--report", "plan.html", "--tests", 20).exit_code == 0
    )
    found = strict(Path("plan.json").read_text())
    rate = found["varied"]["profile.rate"]
    assert rate == pytest.approx(0.7704, abs=1e-4)
    assert found["profile"] == {"type": "Ramp", "start": 20, "rate": rate, "ceiling": 60}
    page = Path("plan.html").read_text("utf-8")
    assert all(
        part in page for part in ("20 to 60", "Efficiency against profile.rate", "Life at 60 kV is half")
    )

    run("simulate", "ramp.toml", "--from-plan", "plan.json", "-o", "lives.csv")
    data = ss.read_data("lives.csv")
    np.testing.assert_allclose(data.stress, np.minimum(20 + rate * data.time, 60))
    fitted = run(
        "fit", "ramp.toml", "lives.csv", "--from-plan", "plan.json", "--json", "--report", "fit.html"
    )
    assert strict(fitted.stdout)["plan"]["profile"] == found["profile"]
    assert "Stress against time" in Path("fit.html").read_text("utf-8")

    assert "needs a plan of constant steps" in run("simulate", "ramp.toml", "--change-times", 9).stderr
    grid = Path("ramp.toml").read_text() + '[grid]\n"plan.profile.rate" = [1]'
    assert "the search chooses that" in run("sweep", saved(folder, grid)).stderr


@pytest.mark.slow
def test_histories_with_late_entry_need_no_plan(folder):
    text = 'distribution.type = "Exponential"\nlink.type = "FreeScales"\ndata.histories = true'
    Path("log.csv").write_text(
        "unit,start,stop,stress,status,entry\n"
        "a,0,30,1,censored,10\na,30,45,2,failed,10\nb,0,20,2,censored,0\nb,20,70,1,failed,0\nc,0,9,2,failed,4\n"
    )
    found = strict(run("fit", saved(folder, text), "log.csv", "--json").stdout)
    # Each scale is the time at risk there, over the failures there.
    assert list(found["parameters"].values()) == pytest.approx([20 + 50, (15 + 20 + 5) / 2])
    assert "lacks 'plan'" in run("simulate", "study.toml").stderr

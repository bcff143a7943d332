"""A test that is under way, from the command line. Every posterior here shares one compiled sampler."""

import base64
import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT

import ssdesign as ss
from ssdesign.cli import estimation, main
from ssdesign.cli.example import starters
from ssdesign.files.results import read_fit, read_plan
from ssdesign.inference.bayes.chains import Chains
from ssdesign.running import replanning
from ssdesign.running.averaging import Draws

FORMATS = ROOT / "tests" / "formats"
PRIOR = {"shape": (1.5, 3), "activation_energy": (0.5, 0.9)}
RUNNING = (
    starters()["running"]
    .replace("# change_times", "change_times")
    .replace("key = 0", "planning_draws = 8\nkey = 3")
    .partition("[[constraints]]")[0]
)
PLAN = ss.Plan([105, 145], change_times=[850], end=1000, units=40)
B10 = ss.LogQuantile(0.1, stress=65)
SO_FAR = "time,status,count\n223,F,1\n264,F,1\n281,F,1\n309,F,1\n374,F,1\n394,F,1\n400,S,34\n"

CASES = json.loads((ROOT / "experiments" / "reference" / "wider.json").read_text())
CASE = next(case for case in CASES if case["kind"] == "replan")
UNLISTED = """distribution = { type = "Weibull", shape = 1.5 }
link = { type = "LogLinear", intercept = 8.083329, slope = -2.561868 }
plan = { stresses = [0.5, 1], change_times = [700], end = 1000, units = 20 }
criterion = { type = "Variance", target = { type = "LogQuantile", probability = 0.1, stress = 0 } }
"""
REFERENCE = UNLISTED + "data.add_survivors = true\n"
FAILURES = "time\n" + "".join(f"{time}\n" for time in CASE["failures"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, study=REFERENCE, data=FAILURES):
    Path("study.toml").write_text(study, encoding="utf-8")
    Path("data.csv").write_text(data)
    command, *options = line.split()
    files = ["study.toml", *["data.csv"] * (command in ("fit", "replan"))]
    return CliRunner().invoke(main, [command, *files, *options], catch_exceptions=False)


def stored(line, *files):
    result = run(f"{line} --json", *files)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


def figures_in(page):
    return [base64.b64decode(each).decode() for each in re.findall(r'base64,([^"]+)', page)]


@pytest.fixture(scope="module")
def posterior(tmp_path_factory):
    pytest.importorskip("blackjax")
    data = ss.Data([223, 264, 281, 309, 374, 394, 400], [1] * 6 + [0], [1] * 6 + [34])
    path = tmp_path_factory.mktemp("running") / "study.toml"
    path.write_text(RUNNING, encoding="utf-8")
    guess = ss.read_study(path).model  # from which the chains set out
    return ss.posterior(data, PLAN, guess.distribution, guess.link, prior=PRIOR, key=3)


@pytest.fixture
def drawn(monkeypatch):
    """A posterior of normal draws, which the commands get in place of the sampler's."""
    draws = np.random.default_rng(0).normal([-14, 0.7, 2], [0.3, 0.01, 0.2], (4, 1000, 3))
    chains = Chains(draws, np.zeros((4, 1000), bool), np.ones(3), np.full(3, 4000.0))
    model = ss.Model(ss.Weibull(shape=2), ss.Arrhenius(-14, 0.7, unit="celsius"))
    data = ss.Data([223, 264, 281, 309, 374, 394, 400], [1] * 6 + [0], [1] * 6 + [34])
    ranges = {name: np.array(each) for name, each in PRIOR.items()}
    found = ss.results.Posterior(
        np.asarray(0), model, ss.Groups([PLAN]), data, ranges, chains, np.zeros(3, bool)
    )
    monkeypatch.setattr(estimation, "posterior", lambda *_, **__: found)
    return found


@pytest.fixture
def plots():
    pytest.importorskip("matplotlib")
    from ssdesign import plots

    return plots


@pytest.fixture
def ax(plots):
    from matplotlib.figure import Figure

    return Figure().subplots()


def test_without_a_prior_the_planning_values_give_the_reference():
    found = stored("replan --now 400 --by 600")
    assert found["change_times"] == pytest.approx([CASE["best"]["change_time"]], rel=1e-6)
    assert found["value"] == pytest.approx(CASE["best"]["variance"], rel=1e-6)
    assert (found["kind"], found["beliefs"], found["posterior"]) == ("replan", "planning", None)
    scale = np.exp(8.083329 - 2.561868 / 2)
    chance = -np.expm1((400 / scale) ** 1.5 - (600 / scale) ** 1.5)
    assert found["further_failures"]["estimate"] == pytest.approx(13 * chance)
    text = run("replan --now 400 --by 600").stdout
    assert text.startswith("At time 400: Hold until 740.25 at stress 0.5, then raise it to 1.\nGain: ")
    assert "more failures by 600, with a 95% prediction interval of 0 to 6." in text
    assert "the data have NOT updated" in text


@pytest.mark.slow
def test_a_change_made_on_advice_can_be_planned_from_again_and_fitted():
    late = "replan --now 900 --change-times 950"
    assert "Raise the stress now to 1" in run(late).stdout
    assert "--from-plan first.json, or --change-times 900 " in run(f"{late} --json -o first.json").stderr
    more = FAILURES + "905\n"
    again = stored("replan --now 920 --from-plan first.json", REFERENCE, more)
    assert again["advice"] == "Hold until the end of the test at stress 1."
    assert again["change_times"] == again["old_plan"]["change_times"] == [900]
    fit = stored("fit --from-plan first.json --now 920", REFERENCE, more)
    data = ss.Data([*CASE["failures"], 905, 920], [1] * 8 + [0], [1] * 8 + [12])
    ran = ss.Plan([0.5, 1], change_times=[900], end=1000, units=20)
    assert fit["parameters"] == pytest.approx(
        ss.fit(data, ran, ss.Weibull, ss.LogLinear).as_dict()["parameters"]
    )


@pytest.mark.slow
def test_the_times_offered_around_a_skipped_step_are_accepted():
    study = REFERENCE.replace("[0.5, 1], change_times = [700]", "[0.5, 0.75, 1]")
    first = run("replan --now 450 --change-times 400,400.000000001", study)
    offered = re.search(r"--change-times \S+", first.stderr)[0]
    assert run(f"replan --now 450 {offered}", study).stdout == first.stdout


@pytest.mark.slow
def test_the_studys_constraints_hold():
    study = REFERENCE + 'constraints = { type = "ShortestStep", duration = 280 }'
    assert stored("replan --now 400", study)["change_times"] == pytest.approx([720])


def test_under_a_maximin_set_failures_are_predicted_from_the_central_values(monkeypatch):
    central = stored("replan --now 400 --by 600")
    # The search over one of the set's models is compiled already.
    monkeypatch.setattr(
        replanning, "replan", lambda belief, *a, **k: ss.replan(belief.examples()[0], *a, **k)
    )
    study = (
        REFERENCE
        + 'uncertainty = { type = "Maximin", models = [{ distribution = { type = "Weibull", shape = 3 } }] }'
    )
    found = stored("replan --now 400 --by 600", study)
    assert found["further_failures"] == central["further_failures"]
    assert "takes the central planning values" in found["notes"][1]


def test_a_replan_that_does_not_converge_writes_no_file(monkeypatch):
    code = np.asarray(int(ss.Status.NOT_CONVERGED))
    monkeypatch.setattr(
        replanning, "replan", lambda *a, **k: dataclasses.replace(ss.replan(*a, **k), code=code)
    )
    result = run("replan --now 400 -o advice.txt")
    assert (result.exit_code, "No advice" in result.stdout, Path("advice.txt").exists()) == (1, True, False)


@pytest.mark.parametrize(
    ("line", "study", "message"),
    [
        (
            "replan --now 300",
            REFERENCE,
            "has time 330 (1 more rows do too), but that is later than --now 300",
        ),
        ("replan --now 400", UNLISTED, "survivors at --now 400, or use add_survivors = true in [data]"),
        ("replan --now 1000", REFERENCE, "the test is over. Use `ssdesign fit`."),
        ("replan --now nan", REFERENCE, "must be a positive time"),
        ("replan --now 400 --by 200", REFERENCE, "--by 200 must be later than --now 400"),
        ("replan --now 400", REFERENCE.replace("criterion =", "# "), "lacks 'criterion'"),
        ("replan --now 400", UNLISTED + "data.histories = true", "needs one [plan]"),
        ("replan --now 400", REFERENCE + "prior.shap = [1, 2]", "Did you mean 'shape'?"),
        ("replan --now 400", REFERENCE + "prior.shape = [0, 2]", "[prior]: the values for shape"),
        ("fit --now 400", UNLISTED, "Set add_survivors = true"),
        (
            "plan",
            REFERENCE + "prior.shape = [3, 2]",
            "shape in [prior] must be a low value and then a higher",
        ),
        ("plan", REFERENCE + 'prior.type = "Prior.around"', "goes in [uncertainty]"),
        ("plan", REFERENCE + "posterior.draws = 2", "draws in [posterior]"),
        ("plan", REFERENCE + "posterior.seed = 2", "unknown key 'seed' in [posterior]"),
    ],
    ids=lambda value: value[:18] if "\n" not in value else "",
)
def test_mistakes_are_named_in_the_terms_of_a_study(line, study, message):
    result = run(line, study)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_prior_may_name_a_cause_with_or_without_quotes():
    Path("study.toml").write_text(REFERENCE + '[prior]\nseal.shape = [1, 2]\n"diode.shape" = [2, 3]')
    assert ss.read_study("study.toml").prior == {"seal.shape": [1, 2], "diode.shape": [2, 3]}


@pytest.mark.parametrize(
    "study",
    [REFERENCE, REFERENCE.replace("units = 20", "units = 20, inspections.every = 100")],
    ids=["watched", "inspected"],
)
def test_a_simulation_until_now_is_the_start_of_the_whole_test(study):
    now = 400
    run(f"simulate --now {now} -o early.csv", study)
    run("simulate --change-times 500 -o whole.csv", study)
    early, whole = ss.read_data("early.csv"), ss.read_data("whole.csv")
    seen = whole.failed & (whole.time <= now)
    assert 0 < seen.sum() < whole.failed.sum()
    assert early.time.tolist() == pytest.approx([*whole.time[seen], now])
    assert early.count.tolist() == [*whole.count[seen], 20 - whole.count[seen].sum()]
    assert early.failed.tolist() == [True] * seen.sum() + [False]


@pytest.mark.slow
def test_with_a_prior_the_data_update_the_guesses(posterior):
    found = stored("replan --now 400", RUNNING, SO_FAR)
    belief = Draws(posterior, 8)
    expected = ss.replan(belief, PLAN, ss.Variance(B10), posterior.data, now=400)
    assert found["change_times"] == pytest.approx(expected.plan.change_times.tolist())
    assert found["gain"] == pytest.approx(float(expected.gain))
    more = ss.predict_failures(belief, expected.plan, posterior.data, now=400)
    assert found["further_failures"] == more.as_dict() | {"by": None}
    assert (found["beliefs"], found["posterior"]["converged"]) == ("posterior", True)
    guessed = stored("replan --now 400 --beliefs planning", RUNNING, SO_FAR)
    assert (guessed["beliefs"], guessed["change_times"] != found["change_times"]) == ("planning", True)


@pytest.mark.slow
def test_a_posterior_needs_no_maximum_and_reads_back(posterior):
    assert (
        run("fit", RUNNING, SO_FAR).stdout.split("\n\n")[1] == "The study's target, with posterior intervals"
    )
    run("fit --json -o fit.json", RUNNING, SO_FAR)
    found = json.loads(Path("fit.json").read_text())
    target, b10 = found["intervals"]["target"][B10.describe()], posterior.interval(B10).exp()
    assert [target["lower"], target["upper"]] == pytest.approx(np.array([b10.lower, b10.upper]))
    assert found["r_hat"] == pytest.approx(posterior.as_dict()["r_hat"])
    model, prior = read_fit(Path("fit.json"), ss.read_study("study.toml"))
    assert model.distribution.shape == pytest.approx(np.median(posterior.draws["shape"]))
    np.testing.assert_allclose(
        prior.batches[0].link.intercept, ss.Prior.from_posterior(posterior).batches[0].link.intercept
    )
    wald = run("fit --method wald", RUNNING, SO_FAR)
    assert (wald.exit_code, "--method posterior" in wald.stderr) == (1, True)


@pytest.mark.slow
@pytest.mark.parametrize("line", ["fit", "replan --now 400"])
def test_a_bad_posterior_is_never_used(line, posterior, monkeypatch):
    survivors = "time,status,count\n" + "400,S,5\n" * 6 + "400,S,10\n"
    improper = run(f"{line} -o result.txt", RUNNING, survivors)
    unmixed = dataclasses.replace(posterior, code=np.asarray(int(ss.Status.NOT_MIXED)))
    monkeypatch.setattr(estimation, "posterior", lambda *_, **__: unmixed)
    failed = run(f"{line} -o result.txt", RUNNING, SO_FAR)
    assert (improper.exit_code, failed.exit_code, Path("result.txt").exists()) == (1, 1, False)
    assert "State a range for each in [prior]" in improper.stderr
    assert "raise draws in [posterior]" in failed.stderr


def test_stored_results_of_format_1_open():
    Path("study.toml").write_text(RUNNING, encoding="utf-8")
    study = ss.read_study("study.toml")
    assert read_plan(FORMATS / "replan-1.json", study).change_times == pytest.approx([837.336], abs=1e-3)
    document = json.loads((FORMATS / "posterior-1.json").read_text())
    prior = read_fit(FORMATS / "posterior-1.json", study)[1]
    assert prior.batches[0].distribution.shape.tolist() == document["sample"]["shape"]
    for damage in ([], [2.0], [-1.0] * 4, "2", [None] * 4):
        Path("bad.json").write_text(json.dumps(document | {"sample": document["sample"] | {"shape": damage}}))
        with pytest.raises(ss.InputError, match=r"sample|shape"):
            read_fit(Path("bad.json"), study)


@pytest.mark.parametrize(
    ("line", "lead"),
    [
        pytest.param("replan --now 400", "At 400 hours: Hold until", marks=pytest.mark.slow),
        ("fit", "The B10 life"),
    ],
)
@pytest.mark.usefixtures("drawn", "plots")
def test_both_reports_lead_with_the_answer_and_set_the_prior_against_the_posterior(line, lead):
    assert run(f"{line} --report page.html", RUNNING, SO_FAR).exit_code == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert f'</h1>\n<div class="lead"><p>{lead}' in page
    assert ["Prior and posterior: " in each for each in figures_in(page)[-4:]] == [False, True, True, False]


def test_the_prior_is_drawn_as_stated(drawn, plots, ax):
    after, before = plots.posterior(drawn, "shape", ax=ax).lines[-2:]
    assert before.get_xdata() == pytest.approx([1.5, 4.5**0.5, 3], rel=1e-3)
    shape = drawn.interval("shape")
    assert after.get_xdata() == pytest.approx(np.array([shape.lower, shape.estimate, shape.upper]), rel=1e-3)


def test_a_target_has_a_prior_only_if_ranges_state_all_of_it(drawn, plots, ax):
    proper = dataclasses.replace(drawn, prior=drawn.prior | {"intercept": np.array([-16.0, -12.0])})
    scale = ss.LogQuantile(1 - np.exp(-1), stress=65)
    before = plots.posterior(proper, scale, ax=ax).lines[-1].get_xdata()
    slope = 1 / (8.617333262e-5 * 338.15)
    expected = -14 + 0.7 * slope + np.hypot(2, 0.2 * slope) * np.array([-1, 0, 1])
    assert np.log(before) == pytest.approx(expected, abs=0.05)
    for vague in (drawn, dataclasses.replace(proper, _has_log_prior=True)):
        ax.clear()
        assert "Prior" not in plots.posterior(vague, scale, ax=ax).get_legend_handles_labels()[1]


def test_the_profile_of_a_replan_shows_the_old_plan_and_now(plots, ax):
    Path("study.toml").write_text(REFERENCE)
    study, data = ss.read_study("study.toml"), ss.Data(CASE["failures"])
    data = ss.with_survivors(data, study.plan, now=400)
    replan = ss.replan(study.model, study.plan, study.criterion, data, now=400)
    lines = {line.get_label(): line.get_xdata() for line in plots.profile(replan, ax=ax, time_unit="h").lines}
    assert lines["New plan"] == pytest.approx([0, 740.253, 740.253, 1000], abs=1e-3)
    assert (list(lines["Old plan"]), list(lines["Now: 400 h"])) == ([0, 700, 700, 1000], [400, 400])
    assert "At 400 h: Hold until 740.25 h at stress 0.5" in plots.plan_report(replan, time_unit="h")

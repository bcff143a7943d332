import numpy as np
import pytest
from support import ROOT

import ssdesign as ss
from ssdesign.cli.example import starters
from ssdesign.files.results import as_json, read_fit, read_plan
from ssdesign.files.study import read_study
from ssdesign.files.study.checks import check_own_parts
from ssdesign.files.study.study import at_point, gives_change_times, problem_of
from ssdesign.plans.timetable import profile_of

FORMATS = ROOT / "tests" / "formats"
FRECHET = (ROOT / "experiments" / "studies" / "frechet.toml").read_text(encoding="utf-8")
OWN_LAW = """
import jax.numpy as jnp
import ssdesign as ss

class Lomax(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return -self.shape * jnp.log1p(u)
"""


@pytest.fixture
def study_of(tmp_path):
    def study_of(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return read_study(tmp_path / "study.toml")

    return study_of


@pytest.mark.parametrize("name", starters())
def test_every_starter_study_is_a_sound_problem(study_of, name):
    study = study_of(starters()[name])
    assert study.title
    assert problem_of(study).vary


def test_a_study_of_format_1_keeps_its_meaning():
    study = read_study(FORMATS / "study-1.toml")
    problem = problem_of(study)
    assert (study.title, study.labels["stress_unit"], study.known) == ("Lamps", "°C", {"shape": 1.5})
    assert float(study.model.link.scale(150)) == pytest.approx(150)
    assert problem.planning.weights.tolist() == [0.75, 0.25]
    assert problem.planning.batches[0].distribution.shape.tolist() == [1.5, 3.0]
    assert repr(problem.constraints) == "(ShortestStep(duration=48),)"
    assert (study.plan.censoring.shares, study.plan.inspections.every) == (0.2, 24)
    assert isinstance(study.plan.given, ss.schemes.FailureInEveryStep)
    assert study.search == {"nodes": 24, "max_iterations": 100}
    assert study.data_options == (FORMATS / "lamps.csv", False, {"decimal": "."}, False)
    assert study.fit_options[:3] == (55, 0.9, "profile")
    assert {path: values.tolist() for path, values in study.axes.items()} == {
        "link.scales[0]": [100, 1000, 10000],
        "constraints[0].duration": [24, 48, 72],
        "plan.stresses": [[100, 150], [110, 150]],
        "distribution.shape": [1, 2],
    }
    moved = at_point(study, {path: values[-1] for path, values in study.axes.items()})
    found = [moved.model.link.scale(100), moved.constraints[0].duration, moved.plan.stresses[0]]
    np.testing.assert_allclose([*found, moved.model.distribution.shape], [10000, 72, 110, 2])


def test_results_of_format_1_keep_their_meaning(study_of):
    model, covariance = read_fit(FORMATS / "fit-1.json", read_study(FORMATS / "study-1.toml"))
    np.testing.assert_allclose([p.value for p in model.parameters()], [-10.80632, 0.5807268, 1.682741], 1e-6)
    # This study takes the shape as known, so the fit's third row and column go.
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), [3.028, 0.1018], rtol=1e-3)
    groups = read_plan(FORMATS / "plan-1.json", study_of(starters()["constant"]))
    assert [(plan.units, plan.stresses[0].round(2)) for plan in groups.plans] == [(212, 94.65), (88, 120)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"celsius"', '"kelvin"', "its link is .*celsius.* but the study's is .*kelvin"),
        ('"Weibull"', '"Frechet"', "its distribution is"),
        ('"hours"', '"days"', "its time_unit is 'hours'"),
    ],
)
def test_a_fit_is_refused_where_its_numbers_would_mean_something_else(study_of, old, new, message):
    with pytest.raises(ss.InputError, match=message):
        read_fit(FORMATS / "fit-1.json", study_of(starters()["basic"].replace(old, new)))


def test_a_study_for_fitting_needs_no_guesses_except_of_what_is_known(study_of):
    text = """
        distribution = { type = "Discrete", law = { type = "Weibull" } }
        link = { type = "LogLinear" }
        [plan]
        type = "Groups"
        plans = [{ stresses = [1, 2], change_times = [5] }, { stresses = [3] }]
    """
    study = study_of(text)
    assert gives_change_times(study)
    assert (study.family.parameter_names, study.known) == (("intercept", "slope", "shape"), {})
    with pytest.raises(ss.InputError, match="lacks 'shape'"):
        _ = study_of('model = { known = ["shape"] }' + text).known


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ('[grid]\n"link.scale[0]" = [1]', r"Did you mean 'link.scales\[0\]'"),
        ('[grid]\n"=cmd()" = [1]', "no number in the study"),
        ('[grid]\n"link.scales" = [[1, 2, 3]]', "lists of 2 numbers"),
        ('[grid]\n"link.scales" = [[1, 2]]\n"link.scales[0]" = [1]', "Keep one"),
        ("[grid]\nplan.end = { from = 1, to = 2 }", "either a count or a step"),
        ("[grid]\nplan.end = { from = 1, to = 2, step = 1e-300 }", "at most 1,000,000"),
        ("[grid]\nplan.end = {from=1, to=2, count=2000}\nplan.units = {from=1, to=2000, step=1}", "limit is"),
        ('[[vary]]\ntype = "Stresses"\nlower = 0\nupper = 1\nrising = "no"', "true or false"),
        ('[[vary]]\ntype = "Stresses"\nlower = 0\nupper = 1', "lacks 'change_times'"),
        ('[[constraints]]\ntype = "Weibull"', "unknown type 'Weibull' in .constraints."),
        ('[uncertainty]\ntype = "Prior.around"', "lacks 'factor'"),
        ('[uncertainty]\ntype = "Maximin"\nmodels = [{}, { lnk = 1 }]', "model 2 .* Did you mean 'link'"),
        ("[grid]\nplan.end = [true, 500]", "must list numbers"),
        ("[fit]\nlevel = 95", "strictly between 0 and 1"),
        ('[fit]\nmethod = "Wald"', "Did you mean 'wald'"),
        ("[data]\nfile = 3", "text in quotes"),
        ('[labels]\ntime_unit = "\\u001b[2J"', "one line of text"),
        ("x = " + "[" * 5000, "nested too deeply"),
        ("#" * 1_000_000, "limit of 1,000,000 bytes"),
    ],
    ids=lambda text: text[:40],
)
def test_each_mistake_is_named(study_of, addition, message):
    with pytest.raises(ss.InputError, match=f"study.toml: .*{message}"):
        problem_of(study_of(FRECHET + addition))


def test_a_class_comes_from_the_module_beside_the_study(study_of, tmp_path):
    (tmp_path / "my_laws.py").write_text(OWN_LAW)
    law = study_of(FRECHET.replace('"Frechet"', '"my_laws:Lomax"')).model.distribution
    assert type(law) is not ss.laws.Lomax
    assert float(law.log_survival(1.0)) == pytest.approx(-2 * np.log(2))
    assert isinstance(
        study_of(FRECHET.replace('"Frechet"', '"ssdesign.laws:Lomax"')).model.distribution, ss.laws.Lomax
    )


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        (OWN_LAW, "my_laws:Lomx", "Did you mean 'Lomax'"),
        (OWN_LAW, "absent_laws:Lomax", "Put absent_laws.py beside the study"),
        (OWN_LAW, "../my_laws:Lomax", "must read like"),
        ("class Lomax: pass", "my_laws:Lomax", "Derive it from ssdesign.laws.Distribution"),
        ("\ndef broken(:", "my_laws:Lomax", "my_laws.py, line 2: SyntaxError"),
        ("import absent_helper", "my_laws:Lomax", "my_laws.py, line 1: ModuleNotFoundError"),
        ("raise SystemExit(0)", "my_laws:Lomax", "line 1: SystemExit"),
    ],
    ids=range(7),
)
def test_a_fault_in_the_users_module_is_placed(study_of, tmp_path, source, name, message):
    (tmp_path / "my_laws.py").write_text(source)
    with pytest.raises(ss.InputError, match=message):
        study_of(FRECHET.replace("Frechet", name))


CYCLES = """
    distribution = { type = "Weibull", shape = 2 }
    link = { type = "LogLinear", intercept = 9, slope = -0.1 }
    [plan]
    end = 500
    profile.type = "Cyclic"
    profile.period = 24
    profile.profile = { type = "Piecewise", times = [0, 12, 24], stresses = [20, 60, 20] }
    [grid]
    "plan.profile.profile.stresses[1]" = [50, 70]
"""
VARYING = """
    distribution = { type = "Weibull" }
    link = { type = "LogLinear", scales = [900, 400] }
    plan = { stresses = [0.5, 1.0], end = 1000, ramp_rate = 0.01 }
    [model.varying]
    shape = { type = "LogLinear", values = [1.2, 2.0] }
"""
OWN_PROFILE = """
import jax.numpy as jnp
import ssdesign as ss

class Jumpy(ss.Profile):
    def stress(self, time):
        return jnp.where(time < 5, 20.0, 60.0)
"""


def test_a_nested_profile_is_swept_stored_and_read_back(study_of, tmp_path):
    study, stored = study_of(CYCLES), tmp_path / "plan.json"
    moved = at_point(study, {path: values[-1] for path, values in study.axes.items()})
    figures = profile_of(moved.plan) | {"converged": True}
    assert figures["profile"]["profile"] == {
        "type": "Piecewise",
        "times": [0, 12, 24],
        "stresses": [20, 70, 20],
    }
    stored.write_text(as_json("plan", study, figures | {"varied": {"end": 450}}))
    plan = read_plan(stored, study)
    assert (plan.profile.stress(36.0), plan.end, gives_change_times(study)) == (70, 450, True)

    for damage, message in [
        ({"profile": profile_of(ss.Plan(profile=ss.Ramp(20, 1)))["profile"]}, "Make the study agree"),
        ({"profile": figures["profile"] | {"period": -1}}, "period must be positive"),
        ({"varied": {"finish": 1}}, "no number 'finish'"),
    ]:
        stored.write_text(as_json("plan", study, figures | damage))
        with pytest.raises(ss.InputError, match=message):
            read_plan(stored, study)


def test_a_varying_parameter_needs_no_value_in_the_law(study_of):
    study = study_of(VARYING)
    np.testing.assert_allclose([study.model.law_at(np.array(x)).shape for x in (0.5, 1.0)], [1.2, 2.0])
    assert profile_of(study.plan)["ramp_rate"] == 0.01
    known = study_of(
        'model.known = ["shape.slope"]' + VARYING.replace("[model.varying]\n    ", "model.varying.")
    )
    assert known.known == {"shape.slope": pytest.approx(2 * np.log(2 / 1.2))}
    varying = '[model.varying]\nshape = { type = "LogLinear" }\n'
    with pytest.raises(ss.InputError, match="its varying is null"):
        read_fit(FORMATS / "fit-1.json", study_of(starters()["basic"] + varying))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VARYING.replace("shape =", "shap ="), "Did you mean 'shape'"),
        (VARYING.replace("1.2", "-1.2"), "values in .model.varying.shape. must each be positive"),
        (VARYING.replace("scales = [900, 400]", "chances = [0.1, 0.9], time = 9"), "Give scales"),
        (CYCLES.replace("intercept = 9, slope = -0.1", "scales = [900, 400]"), "lacks 'stresses'"),
        (CYCLES.replace('"Piecewise"', '"Weibull"'), "unknown type 'Weibull' in .plan.profile.profile."),
        (CYCLES.partition("[plan]")[0], "lacks 'plan'"),
    ],
    ids=range(6),
)
def test_a_mistake_in_a_profile_or_a_varying_link_is_named(study_of, text, message):
    with pytest.raises(ss.InputError, match=message):
        study_of(text)


def test_a_users_profile_is_checked_even_within_a_cycle_in_use(study_of, tmp_path):
    (tmp_path / "own.py").write_text(OWN_PROFILE)
    study = study_of(
        FRECHET + '[fit]\nuse_stress = { type = "Cyclic", period = 24, profile.type = "own:Jumpy" }'
    )
    with pytest.raises(ss.InputError, match="study.toml: .*stress jumps from 20 to 60 at time 5"):
        check_own_parts(study)


def test_the_removals_that_were_chosen_are_read_back(study_of, tmp_path):
    study, chosen = study_of(starters()["progressive"]), [0] * 7 + [2, 1]
    figures = profile_of(study.plan) | {"converged": True, "varied": {"censoring.removals": chosen}}
    (tmp_path / "plan.json").write_text(as_json("plan", study, figures))
    assert read_plan(tmp_path / "plan.json", study).censoring.removals.tolist() == chosen


def test_the_released_members_of_a_study_give_what_its_functions_do():
    study = read_study(FORMATS / "study-1.toml")
    point = {path: values[-1] for path, values in study.axes.items()}
    assert repr(study.at(point).plan) == repr(at_point(study, point).plan)
    assert study.problem().fields == problem_of(study).fields
    assert (study.plan_files, study.constant_from_data, study.has_uncertainty) == ([], False, True)
    assert study.gives_change_times == gives_change_times(study)
    assert study.with_causes(["seal", "wear"]).family.cause_names == ("seal", "wear")
    assert study.for_histories(study.plan).family.parameter_names == study.family.parameter_names
    assert (study.check_own_law(), study.check_own_parts()) == (None, None)

"""Competing causes in study files."""

import numpy as np
import pytest

import ssdesign as ss
from ssdesign.cli.estimation import fit_arguments
from ssdesign.files.study.study import at_point, problem_of

STUDY = """
link = { type = "LogLinear", slope = -2.0, stresses = [1.0] }
model = { shared = ["slope"] }
plan = { stresses = [0.5, 1.0], end = 1000, units = 50 }
criterion = { type = "Variance", target = { type = "LogQuantile", probability = 0.1, stress = 0, cause = 2 } }
constraints = [{ type = "LeastFailures", failures = 5, by_cause = true }]

[causes."seal no. 1"]
distribution = { type = "Weibull", shape = 1.5 }
link = { scales = [400] }
known = ["shape"]

[causes.2]
distribution = { type = "Exponential" }
link = { type = "LogLinear", intercept = 8.0, slope = -2.0 }
"""
SEAL = "seal no. 1"


@pytest.fixture
def study_of(tmp_path):
    def study_of(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return ss.read_study(tmp_path / "study.toml")

    return study_of


def test_causes_add_to_the_studys_tables_or_replace_them(study_of):
    study = study_of(STUDY)
    assert study.model.parameter_names == (f"{SEAL}.intercept", "slope", "2.intercept")
    np.testing.assert_allclose(study.model.vector(), [np.log(400) + 2, -2, 8])
    assert study.known == {f"{SEAL}.shape": 1.5}
    problem = problem_of(study)
    assert (problem.criterion.target.cause, problem.constraints[0].by_cause) == ("2", True)


def test_a_grid_moves_a_causes_numbers(study_of):
    study = study_of(STUDY + f'[grid]\n"causes.{SEAL}.link.scales[0]" = [100]\ncauses.2.link.intercept = [7]')
    moved = at_point(study, {path: values[0] for path, values in study.axes.items()}).model
    np.testing.assert_allclose(moved.vector(), [np.log(100) + 2, -2, 7])


def test_doubts_about_causes(study_of):
    other = '{ causes.2 = { distribution.type = "Exponential", link.scales = [50] } }'
    listed = problem_of(study_of(STUDY + f'[uncertainty]\ntype = "Prior"\nmodels = [{{}}, {other}]')).planning
    np.testing.assert_allclose(listed.batches[0].causes["2"].link.intercept, [8, np.log(50) + 2])
    apart = STUDY.replace('["slope"]', "[]") + '[uncertainty]\ntype = "Maximin.around"\nfactor = 2'
    assert len(problem_of(study_of(apart)).planning.weights) == 3**4


def test_a_cause_may_have_a_parameter_that_follows_stress(study_of):
    varying = 'varying.shape = { type = "LogLinear", stresses = [0, 1], values = [1, 2] }'
    study = study_of(STUDY.replace('known = ["shape"]', varying))
    assert float(study.model.causes[SEAL].law_at(1.0).shape) == pytest.approx(2)
    with pytest.raises(ss.InputError, match="same varying for every cause"):
        fit_arguments(study)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("known =", "knwon =", "cause 'seal no. 1': unknown key 'knwon'.*Did you mean 'known'"),
        (", shape = 1.5", "", r"cause 'seal no. 1': \[distribution\] lacks 'shape'"),
        ('distribution = { type = "Exponential" }', "", "cause '2': the study lacks 'distribution'"),
        ("model =", 'distribution.type = "Weibull"\nmodel =', "every cause has its own distribution"),
        ("8.0, slope = -2.0", "8.0, slope = -3.0", "shared slope must have one value"),
        ('["slope"]', '["slop"]', "Did you mean 'slope'"),
        ('["slope"]', "true", r"shared in \[model\] must list names"),
        ("by_cause = true", 'by_cause = "no"', "must be true or false"),
        ("causes.2", 'causes." "', "each cause needs a name"),
        ("model =", "fit.by_cause = false\nmodel =", "cannot be false"),
    ],
)
def test_a_slip_about_causes_is_placed(study_of, old, new, message):
    with pytest.raises(ss.InputError, match=f"study.toml: .*{message}"):
        _ = study_of(STUDY.replace(old, new)).model

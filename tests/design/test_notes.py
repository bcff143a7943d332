"""A failed search names its cause, and a doubtful optimum says so."""

import numpy as np
import pytest
from slips import ExponentiatedWeibull, Gompertz, InverseGaussian
from support import two_step

import ssdesign as ss
from ssdesign.design import evaluation

B10 = ss.Variance(ss.LogQuantile(0.1, stress=0))
OWN_SCALE = r"a and b together duplicate the link's scale.*known=\['b'\]"


@pytest.mark.slow
def test_a_search_names_a_law_that_has_a_scale_of_its_own():
    model, plan = two_step(Gompertz(0.5, 2.0), change_times=[500])
    design = ss.optimize(model, plan, B10)
    assert design.status == ss.Status.SINGULAR
    assert design.notes[0] == "The test cannot tell intercept, a and b apart."
    assert "known=['b']" in str(design)
    assert "known=['b']" in design.as_dict()["message"]
    with pytest.raises(ss.InputError, match=OWN_SCALE):
        ss.efficiency(model, plan, B10)


def test_a_given_plan_names_the_parameters_that_it_leaves_open(caplog):
    model, plan = two_step(Gompertz(0.5, 2.0), change_times=[500])
    with pytest.raises(ss.InputError, match=f"No number of units.*{OWN_SCALE}"):
        ss.sample_size(model, plan, "a", standard_error=0.1)
    model, plan = two_step(ss.Weibull(10.0), [1, 0.5], change_times=[500])
    evaluation._log_once.cache_clear()
    assert ss.evaluate(model, plan, B10) == np.inf
    assert "cannot tell intercept and slope apart" in caplog.text


def test_check_warns_of_a_scale_inside_a_law_unless_it_is_known():
    model, _ = two_step(Gompertz(0.5, 2.0))
    for part in (model.distribution, model):
        with pytest.warns(UserWarning, match=OWN_SCALE):
            ss.check(part)
    for known in ("b", "intercept"):
        ss.check(ss.Model(model.distribution, model.link, known=known))


@pytest.mark.slow
@pytest.mark.parametrize("law", [ExponentiatedWeibull(3.0, 0.3), ExponentiatedWeibull(5.0, 0.2)])
def test_rounding_in_a_law_is_named(law):
    with pytest.raises(ss.InputError, match="rounding.*log1mexp"):
        ss.check(law)
    text = str(ss.optimize(*two_step(law), B10))
    assert "log1mexp" in text
    assert "max_iterations" not in text


@pytest.mark.slow
def test_slighter_rounding_gets_a_warning():
    with pytest.warns(UserWarning, match="rounding.*log1mexp"):
        ss.check(ExponentiatedWeibull(3.0, 0.4))


@pytest.mark.slow
def test_a_law_that_overflows_is_named():
    model, plan = two_step(InverseGaussian(400.0), change_times=[500])
    design = ss.optimize(model, plan, B10)
    assert design.status == ss.Status.NOT_FINITE
    assert "overflow" in str(design)
    for call in (ss.information, ss.forecast, lambda *given: ss.evaluate(*given, B10)):
        with pytest.raises(ss.InputError, match="is not finite.*overflow.*Run ss.check"):
            call(model, plan)


def test_a_plan_with_hardly_a_failure_gets_a_note():
    design = ss.optimize(*two_step(ss.Exponential(), end=0.2), B10)
    assert design.converged
    assert "expects only 0.0087 failures in all" in str(design)
    assert design.as_dict()["notes"] == design.notes
    assert ss.optimize(*two_step(ss.Exponential()), B10).notes == []


@pytest.mark.parametrize("end", [1000, np.inf])
@pytest.mark.parametrize(("stress", "skipped"), [(0.5, ["", "skip"]), (1.0, ["skip", ""])])
def test_a_plan_that_never_steps_says_what_to_skip_and_what_stays_open(stress, skipped, end):
    design = ss.optimize(
        *two_step(ss.Exponential(), end=end), ss.Variance(ss.LogQuantile(0.5, stress=stress))
    )
    assert [row[-1] for row in design.summary().rows] == skipped
    assert "cannot tell intercept and slope apart" in design.notes[0]

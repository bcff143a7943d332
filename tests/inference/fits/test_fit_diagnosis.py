"""A fit without a maximum names the cause, and one that deserves doubt has a note."""

import jax
import numpy as np
import pytest
from slips import Gompertz

import ssdesign as ss

PLAN = ss.Plan([0.5, 1], change_times=[0.6], end=1)
HASTENED = ss.Data([0.3, 0.65, 0.7, 0.75, 0.8, 0.9, 1], [True] * 6 + [False])
SLOWED = ss.Data([0.1, 0.2, 0.3, 0.4, 0.5, 0.9, 1], [True] * 6 + [False], [1] * 6 + [4])


@pytest.mark.parametrize("times", [[0.9], [0.9995], [0.9997], [0.9999], [0.99993], [0.99985, 0.99996]])
def test_a_bent_ridge_is_no_maximum(times):
    data = ss.Data([*times, 1], [True] * len(times) + [False], [1] * len(times) + [15])
    with pytest.raises(ss.EstimationError, match="no maximum: .* as intercept, slope"):
        ss.fit(data, PLAN, ss.LogNormal, ss.LogLinear)


def test_a_sharp_peak_is_still_a_maximum():
    times = np.array([0.59985, 0.5999, 0.59997, 0.60001, 0.60003, 0.60008])
    fit = ss.fit(ss.Data(times), PLAN, ss.LogNormal, ss.LogLinear)
    assert fit.estimates["sigma"] < 1e-3
    slopes = jax.grad(lambda x: ss.log_likelihood(fit.model.with_vector(x), PLAN, fit.data))(
        fit.model.vector()
    )
    assert slopes @ fit.covariance @ slopes < 1e-10


def test_only_the_parameter_that_runs_off_is_named():
    with pytest.raises(ss.EstimationError, match=r"as scales\[1\] runs off"):
        ss.fit(ss.Data([0.1, 0.2, 1], [True, True, False]), PLAN, ss.Exponential)


@pytest.mark.slow
def test_a_law_with_a_scale_of_its_own_is_named():
    with pytest.raises(ss.EstimationError, match=r"duplicate the link's scale.*known=\{'b': 1\}") as raised:
        ss.fit(HASTENED, PLAN, Gompertz(1.0, 1.0), ss.LogLinear)
    assert "more failures" not in str(raised.value)


@pytest.mark.slow
def test_a_law_that_overflows_is_named():
    class Overflowing(ss.Distribution):
        def log_survival(self, u):
            return -u * jax.numpy.exp(800.0 + u) / jax.numpy.exp(800.0 + u)

    with pytest.raises(ss.EstimationError, match=r"not finite.*ss\.check"):
        ss.fit(HASTENED, PLAN, Overflowing(), ss.LogLinear)


def test_units_that_were_never_seen_working():
    with pytest.raises(ss.EstimationError, match="No unit was ever seen working") as raised:
        ss.fit(ss.Data.between([0, np.nan], [0.5, 0.9], [3, 4]), PLAN, ss.Exponential)
    assert "more failures" not in str(raised.value)


def test_life_that_rises_with_stress_has_a_note():
    assert ss.fit(HASTENED, PLAN, ss.Exponential).notes == []
    for fit in (ss.fit(SLOWED, PLAN, ss.Exponential), ss.fit(SLOWED, PLAN, ss.LogNormal, ss.LogLinear)):
        assert "life rises with stress, from 0.5 to 1" in fit.notes[0]
        assert fit.notes[0] in repr(fit)


def test_each_stress_variable_is_judged_alone_and_an_indicator_is_none():
    stresses = [[1, 10, 0], [2, 10, 0], [1, 20, 0], [1, 10, 1]]
    data = ss.Data([10, 5, 30, 40], stress=stresses)
    (note,) = ss.fit(data, ss.Groups.constant_from(data), ss.Exponential, ss.links.MultiLogLinear).notes
    assert "from [1, 10, 0] to [1, 20, 0]" in note


def test_a_prediction_in_another_unit_has_a_note():
    fit = ss.fit(
        HASTENED, ss.Plan([400, 450], change_times=[0.6], end=1), ss.Exponential, ss.Arrhenius, unit="kelvin"
    )
    lives = fit.predict(25)
    assert repr(lives).count("The stress 25 lies far outside the tested stresses, 400 to 450") == 1
    assert lives["B10"].as_dict()["notes"] == list(lives.notes)
    assert fit.predict(300).notes == fit.predict(460).notes == fit.interval("intercept").notes == ()
    assert "far outside" in repr(fit.interval(ss.LogQuantile(0.1, stress=700)))
    inside_jit = jax.jit(lambda level: fit.interval(ss.LogQuantile(0.1, stress=25), level).lower)(0.95)
    assert np.exp(inside_jit) == pytest.approx(lives["B10"].lower)

"""Laws whose information is no precision are refused, and their harmless neighbours are not."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ssdesign as ss

LINK = ss.LogLinear.through([0.5, 1], scales=[900, 400])
PLAN = ss.Plan([0.5, 1], change_times=[600], end=1000, units=30)
B10 = ss.Variance(ss.LogQuantile(0.1, stress=0))


class Threshold(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        begun = u > 0.2
        return jnp.where(begun, -(jnp.where(begun, u - 0.2, 1.0) ** self.shape), 0.0)


class Uniform(ss.Distribution):
    def log_survival(self, u):
        return jnp.where(u < 2, jnp.log1p(-jnp.where(u < 2, u / 2, 0.0)), -jnp.inf)


class Kinked(ss.Distribution):
    """The log-Laplace law, whose automatic Hessian is zero on each side of the kink."""

    def log_survival(self, u):
        return jnp.where(u < 1, jnp.log1p(-(jnp.minimum(u, 1.0) ** 2) / 2), -np.log(2) - 2 * jnp.log(u))


class Cured(ss.Distribution):
    def log_survival(self, u):
        return jnp.log(0.2 + 0.8 * jnp.exp(-u))


@pytest.mark.parametrize("shape", [0.7, 1, 2])
def test_a_threshold_is_refused_by_check_and_by_planning(shape):
    with pytest.raises(ss.InputError, match=r"irregular: .* a threshold, u = 0\.2\."):
        ss.check(Threshold(shape))
    with pytest.raises(ss.InputError, match=r"irregular.*a threshold, u = 0\.2\."):
        ss.evaluate(ss.Model(Threshold(shape), LINK), PLAN, B10)


@pytest.mark.slow
def test_every_planning_verb_refuses_a_threshold():
    model = ss.Model(Threshold(1), LINK)
    given = ss.Plan([0.5, 1], end=1000, units=30, given=ss.schemes.ReachesLastStep())
    for verb, *arguments in ((ss.optimize, PLAN, B10), (ss.information, given), (ss.forecast, PLAN)):
        with pytest.raises(ss.InputError, match="irregular"):
            verb(model, *arguments)
    assert np.isnan(jax.jit(lambda model: ss.evaluate(model, PLAN, B10))(model))


def test_a_threshold_that_sets_in_gently_is_regular():
    ss.check(Threshold(4))
    assert 0 < ss.evaluate(ss.Model(Threshold(4), LINK), PLAN, B10) < np.inf


@pytest.mark.slow
def test_inspections_make_a_threshold_regular():
    plan = ss.Plan([0.5], end=1000, units=30, inspections=ss.Inspections(every=250))
    scale, times = 900, np.arange(0, 1001, 250)
    survival = np.exp(-np.maximum(times / scale - 0.2, 0))
    slope = survival * times / scale  # in the log of the scale
    chances, slopes = (-np.diff(each, append=0) for each in (survival, slope))
    model = ss.Model(Threshold(1), LINK, known=["slope", "shape"])
    assert ss.information(model, plan)[0, 0] == pytest.approx(30 * np.sum(slopes**2 / chances), rel=1e-9)


def test_an_upper_limit_matters_only_if_the_test_can_reach_it():
    with pytest.warns(UserWarning, match="lives end abruptly at u = 2"):
        ss.check(Uniform())
    model = ss.Model(Uniform(), LINK, known=["slope"])
    # With a chance p of failing, each failure has the score −1 and each survivor p / (1 − p).
    assert ss.information(model, ss.Plan([0.5], end=900))[0, 0] == pytest.approx(0.5 + 0.5 * 1**2)
    with pytest.raises(ss.InputError, match="irregular"):
        ss.information(model, ss.Plan([0.5], end=2000))


@pytest.mark.slow
def test_a_kink_in_the_density_is_refused():
    with pytest.raises(ss.InputError, match="irregular"):
        ss.information(ss.Model(Kinked(), LINK), PLAN)


def test_a_life_that_is_never_reached_is_infinite():
    model = ss.Model(Cured(), LINK)
    assert ss.LogQuantile(0.9, stress=0.5)(model) == np.inf
    assert ss.LogMean(stress=0.5)(model) == np.inf
    assert ss.LogQuantile(0.5, stress=0.5)(model) == pytest.approx(np.log(900 * np.log(0.8 / 0.3)))


@pytest.mark.slow
def test_units_that_never_fail_need_an_end_and_a_life_that_exists():
    model = ss.Model(Cured(), LINK)
    with pytest.raises(ss.InputError, match="B90 life at stress 0 is infinite"):
        ss.evaluate(model, PLAN, ss.Variance(ss.LogQuantile(0.9, stress=0)))
    with pytest.raises(ss.InputError, match="some units never fail"):
        ss.simulate(model, ss.Plan([0.5], units=2000), 0)
    assert ss.simulate(model, ss.Plan([0.5], end=1e6, units=2000), 0).failures == pytest.approx(1600, abs=60)

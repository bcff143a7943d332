"""How many more failures a running test will see, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import ssdesign as ss

MODEL = ss.Model(ss.Weibull(shape=1.5), ss.LogLinear.through([0.5, 1.0], scales=[900, 250]))
STEPS = {"stresses": [0.5, 1.0], "change_times": [700], "end": 1000, "units": 40}
DATA = ss.Data([60, 110, 190, 400], [True, True, True, False], [1, 1, 1, 37])


def chance(by, scales=(900, 250)):
    exposure = min(by, 700) / scales[0] + max(by - 700, 0) / scales[1]
    return -np.expm1((400 / scales[0]) ** 1.5 - exposure**1.5)


def figures(interval):
    return [float(interval.lower), float(interval.estimate), float(interval.upper)]


@pytest.mark.parametrize("by", [500, 800, np.inf])
def test_the_count_is_binomial(by):
    found = ss.predict_failures(MODEL, ss.Plan(**STEPS), DATA, now=400, by=by, level=0.9)
    count = stats.binom(37, chance(min(by, 1000)))
    assert figures(found) == pytest.approx([count.ppf(0.05), count.mean(), count.ppf(0.95)])
    assert found.converged
    assert "further failures from 400 to" in repr(found)


def test_a_prior_mixes_the_counts_and_one_side_may_be_asked_for():
    other = ss.Model(MODEL.distribution, ss.LogLinear.through([0.5, 1.0], scales=[3000, 900]))
    prior = ss.Prior([MODEL, other], weights=[1, 3])
    found = ss.predict_failures(prior, ss.Plan(**STEPS), DATA, now=400, by=800, level=0.9, side="upper")
    counts = [stats.binom(37, chance(800)), stats.binom(37, chance(800, (3000, 900)))]
    at_most = (counts[0].cdf(np.arange(38)) + 3 * counts[1].cdf(np.arange(38))) / 4
    mean = (counts[0].mean() + 3 * counts[1].mean()) / 4
    assert figures(found) == pytest.approx([0, mean, np.argmax(at_most >= 0.9)])


@pytest.mark.parametrize(
    "planning", [MODEL, pytest.param(ss.Prior([MODEL] * 3), marks=pytest.mark.slow)], ids=["model", "prior"]
)
def test_a_test_that_stops_at_a_failure_is_simulated(planning):
    found = ss.predict_failures(planning, ss.Plan(**STEPS, censoring=ss.Hybrid(28)), DATA, now=400, by=800)
    count = stats.binom(37, chance(800))
    mean = count.expect(lambda failures: np.minimum(failures, 25))
    assert figures(found) == pytest.approx([count.ppf(0.025), mean, 25], abs=0.06)


@pytest.mark.slow
def test_it_works_under_vmap():
    def by(time):
        return ss.predict_failures(MODEL, ss.Plan(**STEPS), DATA, now=400, by=time)

    found = jax.vmap(by)(jnp.array([500.0, 300.0]))
    np.testing.assert_allclose(found.estimate, [37 * chance(500), np.nan])
    assert found.status.tolist() == [ss.Status.OK, ss.Status.INVALID_INPUT]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"by": 300}, "by=300 must be later than now=400"),
        ({"now": 100}, "later than now=100"),
        ({"model": ss.Maximin([MODEL])}, "gives its models no chances"),
    ],
)
def test_refusals_name_the_cause(changes, message):
    with pytest.raises(ss.InputError, match=message):
        ss.predict_failures(**{"model": MODEL, "plan": ss.Plan(**STEPS), "data": DATA, "now": 400} | changes)


def test_a_test_that_waits_past_its_end_sees_the_failures_that_it_lacks():
    plan = ss.Plan(**STEPS, censoring=ss.schemes.GeneralisedHybrid(least=12, most=18))
    data = ss.Data([60, 110, 190, 1050], [True, True, True, False], [1, 1, 1, 37])
    assert figures(ss.predict_failures(MODEL, plan, data, now=1050)) == [9, 9, 9]
    with pytest.raises(ss.InputError, match="the test is over"):
        ss.predict_failures(MODEL, plan, data.unchecked(count=np.array([4.0, 4, 4, 28])), now=1050)

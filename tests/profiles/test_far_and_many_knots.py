"""Knots that no unit lives to see, and thousands of them, leave the answers as they are."""

import jax.numpy as jnp
import numpy as np
import pytest

import ssdesign as ss
from ssdesign.profiles import Cyclic, Piecewise

MODEL = ss.Model(ss.Weibull(2), ss.LogLinear(10, -8))
B10 = ss.Variance(ss.LogQuantile(0.1, stress=0))
RAMP = 122.522  # the variance under Ramp(0.1, 0.001) with no ceiling


def variance(profile, end=1000):
    return ss.evaluate(MODEL, ss.Plan(profile=profile, end=end, units=30), B10)


def line(knots, until=1000):
    times = np.linspace(0, until, knots)
    return Piecewise(times, 0.1 + 0.001 * times)


def test_a_ceiling_at_which_the_rate_overflows_plays_no_part():
    ramp = ss.Ramp(0.1, 0.001, ceiling=100)
    assert variance(ramp) == pytest.approx(RAMP, abs=5e-4)
    life = ss.LogQuantile(0.1, stress=ramp)
    assert life.gradient(MODEL) == pytest.approx(ss.LogQuantile(0.1, stress=line(2)).gradient(MODEL))


@pytest.mark.slow
def test_a_thousand_knots_along_a_line_give_the_ramp():
    assert variance(line(1000)) == pytest.approx(RAMP, abs=5e-4)


def test_a_large_integral_is_added_node_by_node_to_the_same_sum():
    times = np.linspace(1, 1000, 30_000)
    found = line(100).integral(jnp.exp, times)
    np.testing.assert_allclose(found, 1000 * np.exp(0.1) * np.expm1(0.001 * times), rtol=1e-12)


def test_too_many_knots_are_refused_before_the_work():
    with pytest.raises(ss.InputError, match="20,001 knots, past the limit of 20,000"):
        variance(line(20_002))
    with pytest.raises(ss.InputError, match="past the limit of 2,000"):
        variance(Cyclic(line(2_100), 1000))


def test_a_stress_that_a_shipped_profile_would_ignore_is_refused():
    class Doubled(ss.Ramp):
        def stress(self, time):
            return 2 * super().stress(time)

    with pytest.raises(ss.InputError, match="Doubled overrides the stress"):
        Doubled(0.1, 0.001)

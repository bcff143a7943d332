"""Kinds of law, profile and scheme, crossed, with users' own among them."""

import jax
import jax.numpy as jnp
import pytest
from support import assert_information_is_the_mean_observed

import ssdesign as ss


class Lomax(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return -self.shape * jnp.log1p(u)


class Warming(ss.Profile):
    def stress(self, time):
        return 1 - 0.6 * jnp.exp(-time / 40)


class Overtime(ss.schemes.Rule):
    """Past the end, units are lost at random."""

    runs_past_end = True

    def on_test(self, time, hazard, units):
        return 1.0

    def on_test_past_end(self, time, hazard, units):
        return jnp.exp((80 - time) / 20)

    def removal_times(self, plan, steps, lives, key):
        return 80 + 20 * jax.random.exponential(key, lives.shape)


LINK = ss.LogLinear.through([0.4, 1.0], scales=[150, 50])
LIFETIMES = {
    "weibull": ss.Model(ss.Weibull(1.7), LINK),
    "own law": ss.Model(Lomax(2.0), LINK),
    "cycles": ss.Model(ss.Geometric(), LINK),
    "varying": ss.Model(ss.LogNormal(1.0), LINK, varying={"sigma": ss.LogLinear(0.1, -0.5)}),
    "causes": ss.Competing({"a": ss.Model(ss.Exponential(), LINK), "b": ss.Model(ss.Weibull(2.0), LINK)}),
}
PROFILES = {
    "steps": ss.profiles.Steps([0.4, 1.0], [50]),
    "ramp": ss.Ramp(0.4, 0.01, 1.0),
    "own profile": Warming(),
}
SCHEMES = {
    "progressive": ss.schemes.ProgressiveTypeII([2, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3]),
    "generalised": ss.schemes.GeneralisedHybrid(12, 16),
    "loss": ss.schemes.RandomLoss(0.01),
    "own scheme": Overtime(),
}


@pytest.mark.parametrize(
    ("lifetime", "profile", "scheme"),
    [
        pytest.param("own law", "own profile", "own scheme", marks=pytest.mark.slow),
        pytest.param("weibull", "ramp", "progressive", marks=pytest.mark.slow),
        pytest.param("causes", "steps", "progressive", marks=pytest.mark.slow),
        pytest.param("causes", "ramp", "generalised", marks=pytest.mark.slow),
        pytest.param("varying", "steps", "loss", marks=pytest.mark.slow),
        pytest.param("cycles", "steps", "generalised", marks=pytest.mark.slow),
        ("cycles", "steps", "loss"),
    ],
)
def test_the_information_is_the_mean_observed(lifetime, profile, scheme):
    plan = ss.Plan(profile=PROFILES[profile], end=80, units=20, censoring=SCHEMES[scheme])
    assert_information_is_the_mean_observed(LIFETIMES[lifetime], plan, replicates=4000)


@pytest.mark.slow
def test_data_past_the_end_are_read_fitted_and_replayed(tmp_path):
    plan = ss.Plan([0.4, 1.0], change_times=[50], end=80, units=200, censoring=Overtime())
    ss.write_data(ss.simulate(ss.Model(ss.Exponential(), LINK), plan, 0), tmp_path / "lives.csv")
    data = ss.read_data(tmp_path / "lives.csv", plan=plan)
    fit = ss.fit(data, plan, ss.Exponential, ss.LogLinear)
    wald, bootstrap = (fit.interval("slope", method=each) for each in ("wald", "percentile"))
    assert data.time.max() > 80
    assert bootstrap.upper - bootstrap.lower == pytest.approx(float(wald.upper - wald.lower), rel=0.15)

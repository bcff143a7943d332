"""Maxima that lie far from any first guess, against log-likelihoods in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import ssdesign as ss

RATES = np.array([1.0, 10.0])
RAMPS = [ss.Plan(profile=ss.Ramp(0, rate)) for rate in RATES]
BREAKDOWNS = np.array([[62, 68, 71, 74, 77, 80], [7.6, 8.2, 8.6, 8.9, 9.3, 9.7]])
STEPS = ss.Plan([0, 1], change_times=[0.6], end=1)
SLOWED = ss.Data([0.1, 0.2, 0.3, 0.4, 0.5, 0.9, 1], [True] * 6 + [False], [1] * 6 + [4])


def on_ramps(times):
    return ss.Data(times.ravel(), group=np.repeat([0, 1], times.shape[1]))


def by_regression(times):
    """On a ramp from zero, life is Weibull with k = shape × (power + 1) and a scale for each rate."""
    logs = np.log(times / times.max(axis=1, keepdims=True))

    def score(k):
        return 1 / k + logs.mean() - np.mean(np.sum(np.exp(k * logs) * logs, 1) / np.sum(np.exp(k * logs), 1))

    k = optimize.brentq(score, 0.01, 1e5, xtol=1e-13)
    scales = times.max(axis=1) * np.mean(np.exp(k * logs), axis=1) ** (1 / k)
    power = np.log(RATES[1]) / np.log(RATES[1] * scales[1] / scales[0]) - 1
    intercept = (power + 1) * np.log(scales[0]) - np.log(abs(power + 1))
    value = stats.weibull_min.logpdf(times, k, scale=scales[:, None]).sum()
    return [intercept, power, k / (power + 1)], value


@pytest.mark.parametrize("factor", [1, 0.9, 0.85, 0.83, 5, 20])
def test_two_ramps_have_their_maximum_at_any_power(factor):
    """The powers run from 11 up to 570, and down to −0.3."""
    times = BREAKDOWNS * np.array([[1], [factor]])
    fit, (estimates, value) = (
        ss.fit(on_ramps(times), RAMPS, ss.Weibull, ss.InversePower),
        by_regression(times),
    )
    assert_allclose(fit.model.vector(), estimates, rtol=1e-5)
    assert fit.log_likelihood == pytest.approx(value, abs=1e-7)


def test_ramps_that_break_down_no_higher_when_fast_have_none():
    with pytest.raises(ss.EstimationError, match=r"no maximum"):
        ss.fit(on_ramps(BREAKDOWNS * np.array([[1], [0.7]])), RAMPS, ss.Weibull, ss.InversePower)


@pytest.mark.slow
def test_refits_lose_no_maximum_on_steep_ramps():
    plans = ss.Groups([ss.Plan(profile=ss.Ramp(0, rate), units=6) for rate in RATES])
    fit = ss.fit(on_ramps(BREAKDOWNS * np.array([[1], [0.88]])), plans, ss.Weibull, ss.InversePower)
    key, compared = jax.random.key(0), 0
    for index, found in enumerate(fit.bootstrap(40, key=key).estimates):
        data = ss.simulate(fit.model, plans, jax.random.fold_in(key, index))
        estimates, _ = by_regression(np.stack([data.time[data.group == group] for group in (0, 1)]))
        if estimates[1] < -1:
            assert np.isnan(found).all()
        elif estimates[1] < 1000:
            assert_allclose(found, estimates, rtol=1e-4)
            compared += 1
    assert compared > 25


@pytest.mark.slow
def test_the_posterior_of_a_steep_power_is_proper():
    prior = {"power": (5, 25), "shape": (0.5, 3)}
    posterior = ss.posterior(
        on_ramps(BREAKDOWNS), RAMPS, ss.Weibull, ss.InversePower, prior=prior, draws=2000, chains=2
    )
    assert posterior.converged
    # The flat intercept integrates out in closed form, which leaves a grid of two parameters.
    power, log_shape = np.meshgrid(np.linspace(3, 40, 600), np.linspace(-2, 1.5, 300), sparse=True)
    logs, shape = np.log(BREAKDOWNS * RATES[:, None]).ravel(), np.exp(log_shape)
    z = shape[..., None] * (power[..., None] * logs + np.log(BREAKDOWNS).ravel())
    density = z.sum(-1) - 12 * np.logaddexp.reduce(z, -1) + 12 * np.log(power + 1) + 11 * log_shape
    density += stats.norm.logpdf(power, 15, 10 / 1.96) + stats.norm.logpdf(log_shape, 0.2027, 0.8959 / 1.96)
    shares = np.exp(density - density.max()).sum(axis=0).cumsum()
    limits = posterior.interval("power")
    expected = np.interp([0.025, 0.975], shares / shares[-1], power[0])
    assert_allclose([limits.lower, limits.upper], expected, rtol=0.06)


@pytest.mark.slow
def test_a_narrow_bent_valley_is_followed_to_its_end():
    """A random test of `experiments/benchmarks/maxima.py`, whose own log-likelihood gave the values."""
    slow = [0.23047626, 0.21926243, 0.22580661, 0.21806013, 0.2342608, 0.22722545, 0.22079993, 0.22467756]
    slow += [0.23925375, 0.22348088, 0.22414905, 0.22187932, 0.21956575, 0.23261217, 0.22709558, 0.22168745]
    slow += [0.21989935, 0.22689072]
    data = ss.Data([*slow, 0.004], [True] * 18 + [False], [1] * 18 + [18], group=[0] * 18 + [1])
    plans = [ss.Plan(profile=ss.Ramp(25, 156.7361845 / end), end=end) for end in (0.243094591, 0.004)]
    fit = ss.fit(data, plans, ss.Frechet, ss.Arrhenius, unit="celsius")
    assert fit.log_likelihood == pytest.approx(69.63687, abs=2e-5)
    assert np.log(fit.estimates["shape"]) == pytest.approx(8.596, abs=0.01)


def test_a_ratio_that_runs_to_one_is_named():
    class Geometrically(ss.Link):
        first: float = ss.positive()
        ratio: float = ss.unit_interval()

        def log_scale(self, stress):
            return jnp.log(self.first) + stress * jnp.log(self.ratio)

    # With no effect of stress, the mean life is the time on test over the failures: 6.4 / 6.
    with pytest.raises(ss.EstimationError, match=r"as ratio runs off to 1\. .* first = 1\.067, ratio = 1\."):
        ss.fit(SLOWED, STEPS, ss.Exponential, Geometrically)


@pytest.mark.slow
def test_a_scale_that_is_duplicated_only_in_the_limit_is_said_to_run_off():
    class Lindley(ss.Distribution):
        beta: float = ss.positive()

        def log_survival(self, u):
            return jnp.log1p(self.beta * u / (self.beta + 1)) - self.beta * u

    # These lives scatter less than under the gamma law of shape 2, which is the limit at 0.
    data = ss.Data([0.4, 0.45, 0.5, 0.55, 0.62, 0.65, 0.7])
    with pytest.raises(ss.EstimationError, match=r"as intercept, beta run off, beta to 0\."):
        ss.fit(data, STEPS, Lindley, ss.LogLinear)


def test_padding_stays_inside_a_bounded_support():
    class Kumaraswamy(ss.Distribution):
        a: float = ss.positive()
        b: float = ss.positive()

        def log_survival(self, u):
            return self.b * jnp.log1p(-(u**self.a))

    model = ss.Model(Kumaraswamy(2, 3), ss.LogLinear(0.3, 0))
    u = SLOWED.time * np.exp(-0.3)
    expected = np.sum(np.log(6 * u * (1 - u**2) ** 2)[:6] - 0.3) + 12 * np.log1p(-(u[6] ** 2))
    value, slopes = jax.value_and_grad(lambda x: ss.log_likelihood(model.with_vector(x), STEPS, SLOWED))(
        model.vector()
    )
    assert value == pytest.approx(expected)
    assert slopes[3] == pytest.approx(2 + np.sum(SLOWED.count * np.log1p(-(u**2))))


def test_an_argument_that_nothing_takes_is_named():
    for link in (ss.LogLinear, ss.LogLinear(1, 0)):
        with pytest.raises(ss.InputError, match="fit has no argument 'method', and LogLinear has no field"):
            ss.fit(SLOWED, STEPS, ss.Weibull, link, method="mps")
    with pytest.raises(ss.InputError, match="Did you mean 'known'"):
        ss.fit(SLOWED, STEPS, ss.Weibull, knwon={"shape": 2})

"""The shipped laws against SciPy, and their information against simulation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats
from support import assert_information_is_the_mean_observed, two_step

import ssdesign as ss
from ssdesign.numerics.compilation import compiled

# Each law, its SciPy twin, and parameters: a usual set, then extreme ones.
FURTHER = {
    ss.laws.Gamma: (stats.gamma, [(2.5,), (0.3,), (40.0,)]),
    ss.laws.GeneralisedGamma: (stats.gengamma, [(2.0, 1.5), (0.4, 3.0), (9.0, 0.5)]),
    ss.laws.BirnbaumSaunders: (stats.fatiguelife, [(0.7,), (0.1,), (3.0,)]),
    ss.laws.InverseGaussian: (
        lambda shape: stats.invgauss(1 / shape, scale=shape),
        [(2.0,), (0.3,), (30.0,)],
    ),
    ss.laws.Gompertz: (stats.gompertz, [(0.5,), (0.01,), (8.0,)]),
    ss.laws.BurrXII: (stats.burr12, [(2.0, 1.5), (0.5, 4.0), (8.0, 0.3)]),
    ss.laws.Lomax: (stats.lomax, [(3.0,), (1.05,), (20.0,)]),
    ss.laws.GeneralisedExponential: (lambda shape: stats.exponweib(shape, 1), [(2.0,), (0.3,), (10.0,)]),
    ss.laws.ExponentiatedWeibull: (
        lambda shape, power: stats.exponweib(power, shape),
        [(1.5, 2.0), (0.5, 6.0), (5.0, 0.3)],
    ),
}
USUAL = [law(*cases[0]) for law, (_, cases) in FURTHER.items()]
CLASSICAL = [ss.Geometric(), ss.Weibull(0.3), ss.Frechet(0.8), ss.LogLogistic(10.0), ss.LogNormal(3.0)]
HAZARDS = np.array([1e-40, 1e-15, 1e-6, 0.1, 0.7, 3, 14, 35, 90])


@compiled
def curves(law):
    u = law.exposure_at(HAZARDS)
    return u, law.log_survival(u), law.log_cdf(u), law.log_density(u), law.mean()


@pytest.mark.parametrize("law", FURTHER, ids=lambda law: law.__name__)
def test_laws_agree_with_scipy_far_into_both_tails(law):
    twin, cases = FURTHER[law]
    for parameters in cases:
        reference = twin(*parameters)
        u, log_survival, log_cdf, log_density, mean = jax.device_get(curves(law(*parameters)))
        early = HAZARDS < 1
        np.testing.assert_allclose(log_survival, -HAZARDS, rtol=1e-10)
        np.testing.assert_allclose(np.exp(log_cdf[early]), reference.cdf(u[early]), rtol=1e-10)
        np.testing.assert_allclose(np.exp(log_survival[~early]), reference.sf(u[~early]), rtol=1e-10)
        np.testing.assert_allclose(log_density, reference.logpdf(u), rtol=1e-10, atol=1e-12)
        np.testing.assert_allclose(mean, reference.mean(), rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("law", USUAL + CLASSICAL, ids=lambda law: law.name)
def test_shipped_laws_pass_the_check(law):
    ss.check(law)
    for parameters in FURTHER.get(type(law), (None, []))[1]:
        ss.check(type(law)(*parameters))


@pytest.mark.slow
@pytest.mark.parametrize("law", USUAL, ids=lambda law: law.name)
def test_information_is_the_mean_observed(law):
    median = FURTHER[type(law)][0](*(parameter.value for parameter in law.parameters())).median()
    model, plan = two_step(law, scales=np.array([900, 250]) / median, change_times=[600])
    assert_information_is_the_mean_observed(model, plan)


def test_incomplete_gamma_functions_agree_with_scipy():
    shape, tail = np.meshgrid([0.01, 0.1, 0.5, 1, 3, 30, 1000], [1e-250, 1e-30, 1e-6, 0.1, 0.4, 0.5])
    for ours, inverse, theirs in [
        (ss.special.log_gamma_cdf, special.gammaincinv, special.gammainc),
        (ss.special.log_gamma_survival, special.gammainccinv, special.gammaincc),
    ]:
        x = np.maximum(inverse(shape, tail), 1e-200)
        np.testing.assert_allclose(np.exp(compiled(ours)(shape, np.log(x))), theirs(shape, x), rtol=1e-11)
    ends = compiled(ss.special.log_gamma_survival)(2.0, np.array([-np.inf, np.inf]))
    np.testing.assert_array_equal(np.exp(ends), [1, 0])


@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.grad])
def test_incomplete_gamma_has_four_derivatives_in_its_shape(derivative):
    """The fourth derivative of log Γ(shape, x) is the fourth cumulant of log T, given T > x."""

    def cumulant(shape, x):
        def moment(power, centre):
            def integrand(y):
                return (y - centre) ** power * np.exp(shape * y - np.exp(y) + x)

            return integrate.quad(integrand, np.log(x), np.log(x + 200), epsabs=0, epsrel=1e-11)[0]

        mass = moment(0, 0)
        mean = moment(1, -20) / mass - 20
        return moment(4, mean) / mass - 3 * (moment(2, mean) / mass) ** 2

    shapes, xs = np.array([[0.3, 0.01], [0.3, 0.5], [2.5, 1e-4], [2.5, 2.5], [2.5, 60], [20, 17]]).T
    fourth = ss.special.log_gamma_survival
    for _ in range(4):
        fourth = derivative(fourth)
    found = compiled(jax.vmap(fourth))(shapes, jnp.log(xs))
    due = np.vectorize(cumulant)(shapes, xs) - special.polygamma(3, shapes)
    np.testing.assert_allclose(found, due, rtol=1e-8, atol=1e-12)

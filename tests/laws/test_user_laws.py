"""Laws, links and criteria defined outside the library get everything that the built-in ones do."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import MEDIAN, two_step

import ssdesign as ss
from ssdesign.numerics.compilation import compiled


class Lomax(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return -self.shape * jnp.log1p(u)


class MyWeibull(ss.Distribution):
    shape: float  # no range is declared

    def log_survival(self, u):
        return -(u**self.shape)


class MyFrechet(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return jnp.log(1 - jnp.exp(-(u**-self.shape)))


class FrechetByCdf(ss.Distribution):
    shape: float = ss.positive()

    def log_cdf(self, u):
        return -(u**-self.shape)


class Rayleigh(ss.Distribution):
    def log_survival(self, u):
        return jnp.log(jnp.exp(-(u**2)))  # derivatives overflow long before the value does

    def quantile(self, probability):
        return jnp.sqrt(-jnp.log(1 - probability))


class Mixture(ss.Distribution):
    share: float = ss.unit_interval()
    log_ratio: float = ss.real()

    def log_survival(self, u):
        return jnp.log(self.share * jnp.exp(-u * jnp.exp(self.log_ratio)) + (1 - self.share) * jnp.exp(-u))


@pytest.mark.slow
@pytest.mark.parametrize(("own", "built_in"), [(MyWeibull, ss.Weibull), (MyFrechet, ss.Frechet)])
def test_survival_alone_gives_the_built_in_designs(own, built_in):
    for shape in (0.3, 2.0, 10.0):
        for options in ({}, {"end": np.inf}, {"scales": (3000, 400)}, {"scales": (100, 20)}):
            found, due = (ss.optimize(*two_step(law(shape), **options), MEDIAN) for law in (own, built_in))
            assert found.converged
            np.testing.assert_allclose(found.plan.change_times, due.plan.change_times, rtol=1e-5)
            np.testing.assert_allclose(found.value, due.value, rtol=1e-5)


@pytest.mark.slow
def test_a_law_without_fields_plans_past_the_last_survivor():
    for scales in [(900, 400), (900, 25)]:
        model, plan = two_step(Rayleigh(), scales)
        known_shape = ss.Model(ss.Weibull(2.0), model.link, known=["shape"])
        np.testing.assert_allclose(ss.information(model, plan), ss.information(known_shape, plan), rtol=1e-8)


@pytest.mark.parametrize(("own", "built_in"), [(MyWeibull, ss.Weibull), (FrechetByCdf, ss.Frechet)])
def test_derived_methods_have_four_derivatives_in_both_tails(own, built_in):
    hazards = np.array([1e-100, 1e-12, 0.5, 30, 200])
    exposures = np.asarray(built_in(2.5).exposure_at(hazards))

    def derivatives(law):
        def derived(shape, u, hazard):
            return law(shape).log_density(u) + jnp.log(law(shape).exposure_at(hazard))

        def forward(function):
            return lambda shape, *rest: jax.jvp(lambda shape: function(shape, *rest), (shape,), (1.0,))[1]

        def at(*place):
            mixed = jax.grad(forward(forward(jax.grad(derived))))
            return derived(2.5, *place), jax.grad(derived)(2.5, *place), mixed(2.5, *place)

        return compiled(jax.vmap(at))(exposures, hazards)

    np.testing.assert_allclose(derivatives(own), derivatives(built_in), rtol=1e-7)


def test_derived_mean_has_the_right_slope_and_knows_when_it_is_infinite():
    mean = compiled(jax.vmap(jax.value_and_grad(lambda shape: Lomax(shape).mean())))
    values, slopes = mean(np.array([3.0, 1.1, 1.0, 0.5]))
    np.testing.assert_allclose(values, [0.5, 10, np.inf, np.inf], rtol=1e-9)
    np.testing.assert_allclose(slopes[:2], [-0.25, -100], rtol=1e-8)


def test_a_law_with_several_fields_has_quantiles_a_mean_and_samples():
    law = Mixture(share=0.3, log_ratio=np.log(50))

    def cdf(u):
        return 1 - 0.3 * np.exp(-50 * u) - 0.7 * np.exp(-u)

    chances = np.array([0, 1e-6, 0.29, 0.31, 0.999, 1])
    quantiles, mean, draws = compiled(
        lambda law: (law.quantile(chances), law.mean(), law.sample(jax.random.key(0), (5000,)))
    )(law)
    np.testing.assert_allclose(cdf(np.asarray(quantiles)), chances, atol=1e-14)
    assert mean == pytest.approx(0.3 / 50 + 0.7, rel=1e-9)
    assert stats.kstest(np.asarray(draws), cdf).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"censoring": ss.Hybrid(failures=24)},
        {"censoring": ss.schemes.WithdrawCounts([3])},
        {"inspections": ss.Inspections(per_step=3)},
    ],
    ids=["hybrid", "withdrawals", "inspections"],
)
def test_a_new_law_plans_under_each_kind_of_scheme(options):
    design = ss.optimize(*two_step(Lomax(shape=3.0), **options), MEDIAN)
    assert design.converged
    assert 0 < design.plan.change_times[0] < 1000


@pytest.mark.slow
def test_a_law_with_an_undeclared_field_is_simulated_and_fitted():
    model, plan = two_step(MyWeibull(2.0), units=2000)
    fit = ss.fit(ss.simulate(model, plan, 0), plan, MyWeibull, ss.LogLinear)
    errors = np.sqrt(np.diag(fit.covariance))
    np.testing.assert_array_less(abs(fit.model.vector() - model.vector()), 3 * errors)
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(ss.information(model, plan)), rtol=0.3)


@pytest.mark.slow
def test_own_link_and_criterion_give_the_closed_form():
    """Exponential lives, no time limit: the slope is best known when half fail in each step."""

    class Halving(ss.Link):
        level: float = ss.real()
        halvings: float = ss.real()

        def log_scale(self, stress):
            return self.level - self.halvings * stress * jnp.log(2)

    class SlopeVariance(ss.Criterion):
        def value(self, information):
            return information.covariance[1, 1]

    model = ss.Model(ss.Exponential(), Halving.through([0.5, 1.0], scales=[900, 400]))
    design = ss.optimize(model, ss.Plan([0.5, 1.0]), SlopeVariance())
    np.testing.assert_allclose(design.plan.change_times, 900 * np.log(2), rtol=1e-5)
    assert design.value == pytest.approx(4 / (0.5 * np.log(2)) ** 2)

"""Posteriors: a reference case, a closed form, calibration, and the statuses."""

import contextlib
import subprocess
import sys
import warnings

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import wider_case

import ssdesign as ss

CASE, CRITERION = wider_case("posterior")
PLAN, B10 = ss.Plan(**CASE["plan"]), CRITERION.target
DATA = ss.Data(CASE["time"], np.array(CASE["cause"]) >= 0)
SHAPE = {"shape": 2.0 * np.exp(0.25 * stats.norm.ppf([0.025, 0.975]))}
EVERYTHING = SHAPE | {"intercept": (7, 10), "slope": (-5, -1)}
NO_FAILURE = ss.Data([900.0], [False], [24])


def weibull(data=DATA, prior=SHAPE, **options):
    return ss.posterior(data, PLAN, ss.Weibull, ss.LogLinear, prior=prior, **options)


def lognormal_shape(model):
    return jax.scipy.stats.norm.logpdf(jnp.log(model.distribution.shape), np.log(2), 0.25) - jnp.log(
        model.distribution.shape
    )


@pytest.mark.parametrize(
    "stated",
    [{}, pytest.param({"prior": None, "log_prior": lognormal_shape}, marks=pytest.mark.slow)],
    ids=["range", "function"],
)
def test_the_reference_case(stated):
    posterior = weibull(**stated)
    found = posterior.interval(B10, level=0.9)
    assert posterior.status == found.status == ss.Status.OK
    # Four standard errors of a normal's 5% quantile and of its median.
    error = CASE["standard_deviation"] / np.sqrt(min(posterior.effective_sizes.values()))
    misses = np.array([found.lower, found.estimate, found.upper]) - CASE["quantiles_5_50_95"]
    assert np.all(abs(misses) < 4 * error * np.array([2.11, 1.25, 2.11]))


def gamma_rate_and_a_wall(model):
    """The first rate is Gamma(3, 2000). The second is flat, but its mean is held below 160."""
    first, second = model.link.scales
    return -4 * jnp.log(first) - 2000 / first + jnp.where(second < 160, -2 * jnp.log(second), -jnp.inf)


def floored(model):
    """It levels off 40 below its top, where no sampler would go."""
    return jnp.logaddexp(-(model.link.scales[1] ** 2) / 1e5, -40.0) - jnp.log(model.link.scales[1])


def either(walled, model):
    return jax.lax.cond(walled, gamma_rate_and_a_wall, floored, model)


def exponential(data, log_prior):
    """Both of these priors go through one compiled sampler."""
    chosen = jax.tree_util.Partial(either, np.asarray(log_prior is gamma_rate_and_a_wall))
    return ss.posterior(data, PLAN, ss.Exponential, log_prior=chosen, draws=8000)


@pytest.mark.slow
def test_exponential_rates_have_gamma_posteriors_also_behind_a_wall():
    posterior = exponential(DATA, gamma_rate_and_a_wall)
    assert posterior.converged
    early = DATA.failed & (DATA.time <= 700)
    first = stats.gamma(3 + early.sum(), scale=1 / (2000 + np.minimum(DATA.time, 700).sum()))
    second = stats.gamma(1 + (DATA.failed & ~early).sum(), scale=1 / np.maximum(DATA.time - 700, 0).sum())
    rates = [1 / draws.ravel() for draws in posterior.draws.values()]
    chances = [first.cdf(rates[0]), second.sf(rates[1]) / second.sf(1 / 160)]
    for uniform, size in zip(chances, posterior.effective_sizes.values(), strict=True):
        assert stats.kstest(uniform, "uniform").statistic < 1.95 / np.sqrt(size)


@pytest.mark.slow
def test_the_truth_is_uniform_among_the_draws_when_it_comes_from_the_prior():
    bounds = np.array([EVERYTHING["intercept"], EVERYTHING["slope"], np.log(SHAPE["shape"])])

    def ranks(key):
        truth, test, chains = jax.random.split(key, 3)
        line = bounds.mean(axis=1) + np.diff(bounds)[:, 0] / 3.92 * jax.random.normal(truth, (3,))
        model = ss.Model(ss.Weibull(jnp.exp(line[2])), ss.LogLinear(line[0], line[1]))
        posterior = weibull(ss.simulate(model, PLAN, test), EVERYTHING, key=chains, draws=2000, chains=2)
        drawn = jnp.stack([each.ravel() for each in posterior.draws.values()], axis=1)
        b10 = jax.vmap(lambda vector: B10(model.with_vector(vector)))(drawn)
        below = jnp.column_stack([drawn < model.vector()[None, :], b10 < B10(model)])
        return below.mean(axis=0), posterior.converged

    found, converged = jax.lax.map(ranks, jax.random.split(jax.random.key(1), 32), batch_size=2)
    assert converged.mean() > 0.9
    assert min(stats.kstest(column, "uniform").pvalue for column in found.T) > 0.005


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "names", "has_a_peak"),
    [
        (NO_FAILURE, "intercept", False),
        (ss.Data([750, 780, 800, 820, 850, 900], [1] * 5 + [0], [1] * 5 + [19]), "slope", True),
        (ss.Data([100, 300, 500, 900], [1, 1, 1, 0], [1, 1, 1, 21]), "slope", False),
    ],
    ids=["no failure", "none early", "none late"],
)
def test_where_the_data_leave_a_parameter_open_the_prior_decides(data, names, has_a_peak):
    with contextlib.nullcontext() if has_a_peak else pytest.raises(ss.EstimationError):
        ss.fit(data, PLAN, ss.Weibull, ss.LogLinear, known={"shape": 2})
    improper = weibull(data)
    assert improper.status == improper.interval(B10).status == ss.Status.IMPROPER
    assert np.isnan(improper.interval(B10).lower)
    assert names in improper.notes[0] in repr(improper)
    assert improper.as_dict()["converged"] is False
    with pytest.raises(ss.InputError, match="improper"):
        ss.Prior.from_posterior(improper)
    assert weibull(data, EVERYTHING).converged


@pytest.mark.slow
def test_a_far_plateau_is_improper_however_low():
    late_survivors = ss.Data([100, 300, 500, 900], [1, 1, 1, 0], [1, 1, 1, 21])
    posterior = exponential(late_survivors, floored)
    assert posterior.status == ss.Status.IMPROPER


@pytest.mark.slow
def test_too_few_draws_are_not_converged():
    posterior = weibull(draws=100)
    assert posterior.status == posterior.interval("shape").status == ss.Status.NOT_MIXED
    assert "worth only" in repr(posterior) or "disagree" in repr(posterior)


def test_predictions_and_the_next_prior():
    posterior = weibull()
    lives = posterior.predict(0.0, level=0.9)
    assert float(lives["B10"].upper) == pytest.approx(np.exp(posterior.interval(B10, 0.9).upper))
    assert posterior.interval("shape", 0.95, side="lower").lower == posterior.interval("shape", 0.9).lower
    prior = ss.Prior.from_posterior(posterior, draws=8)
    assert set(np.asarray(prior.batches[0].link.slope)) <= set(posterior.draws["slope"].ravel())


@pytest.mark.slow
def test_the_next_test_is_planned_under_the_posterior():
    assert ss.optimize(ss.Prior.from_posterior(weibull(), draws=8), PLAN, CRITERION).converged


def test_arviz_opens_the_export_and_agrees():
    posterior = weibull()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it announces its own next version
        import arviz

        table = arviz.summary(posterior.to_xarray(), round_to="none")
        tails = arviz.ess(posterior.to_xarray(), method="tail", prob=(0.05, 0.95))  # its default varies
    np.testing.assert_allclose(table["r_hat"].astype(float), list(posterior.r_hat.values()), atol=2e-3)
    sizes = np.minimum(table["ess_bulk"].astype(float), [float(tails[name]) for name in posterior.draws])
    np.testing.assert_allclose(sizes, list(posterior.effective_sizes.values()), rtol=0.05)


def test_arviz_finds_the_statistics_of_the_sampler():
    diverging = np.arange(4000).reshape(4, -1) % 500 == 0
    posterior = eqx.tree_at(lambda each: each._chains.diverging, weibull(), diverging)
    tree = posterior.to_xarray(sample_stats=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

        opened = tree if arviz.__version__ >= "1" else arviz.from_datatree(tree)
        assert list(arviz.summary(opened).index) == list(posterior.draws)
    statistics = opened.sample_stats
    assert statistics["diverging"].sum() == posterior.to_xarray()["diverging"].sum() == 8
    # The kinetic energy is half a chi-squared variable, with a degree of freedom for each parameter.
    assert float((statistics["energy"] + statistics["lp"]).mean()) == pytest.approx(3 / 2, abs=0.1)
    assert (statistics["n_steps"] < 2 ** statistics["tree_depth"]).all()
    assert 0.7 < statistics["acceptance_rate"].mean() < 1


@pytest.mark.slow
def test_a_range_is_for_every_cause_unless_it_names_one():
    causes = [("a", "b")[row % 2] if failed else None for row, failed in enumerate(DATA.failed)]
    data = ss.Data(DATA.time, DATA.failed, cause=causes)
    prior = {"b.slope": (-1.01, -0.99), "slope": (-3.01, -2.99)}
    posterior = ss.posterior(data, PLAN, ss.Exponential, ss.LogLinear, prior=prior, by_cause=True)
    assert posterior.converged
    assert [float(each.link.slope) for each in posterior.model.causes.values()] == pytest.approx(
        [-3, -1], 1e-3
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"shpae": (1, 2)}}, "Did you mean 'shape'"),
        ({"prior": {"shape": (2, 1)}}, "a low value and then a higher one"),
        ({"prior": {"shape": (0, 3)}}, "values for shape must each be positive"),
        ({"prior": {"shape": (1, 2, 3)}}, "a low and a high value"),
        ({"prior": lognormal_shape}, "A function goes in log_prior"),
        ({"log_prior": SHAPE}, "Ranges go in prior"),
        ({"known": {"shape": 2}}, "an unknown parameter cannot be 'shape'"),
        ({"log_prior": lambda model: model.vector()}, "must return one number"),
        ({"draws": 0}, "draws must be a whole number"),
        ({"data": ss.Data([10.0, 20.0])}, "the plan has units=24"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises(ss.InputError, match=message):
        weibull(**options)


@pytest.mark.slow
def test_blackjax_is_needed_for_a_posterior_alone():
    script = (
        "import sys; sys.modules['blackjax'] = None; import ssdesign as ss\n"
        "ss.posterior(ss.Data([1.0, 2.0]), ss.Plan([1.0]), ss.Exponential)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "InputError: Posteriors need BlackJAX" in run.stderr


def test_a_prior_that_the_data_contradict_is_noted():
    posterior = weibull(prior={"shape": (4, 6)})
    assert "at odds with the prior: the median of shape" in posterior.as_dict()["notes"][0]
    assert not weibull().notes


@pytest.mark.slow
def test_a_wall_of_the_prior_hides_no_plateau():
    def uniform_shape(model):
        return jnp.where((model.distribution.shape > 1) & (model.distribution.shape < 5), 0.0, -jnp.inf)

    none_early = ss.Data([750, 780, 800, 820, 850, 900], [1] * 5 + [0], [1] * 5 + [19])
    assert weibull(none_early, None, log_prior=uniform_shape).status == ss.Status.IMPROPER


@pytest.mark.slow
def test_a_range_for_the_scale_stands_in_for_the_intercept():
    """The test has hardly begun, so the posterior is the prior."""
    posterior = weibull(ss.Data([1e-3], [False], [24]), SHAPE | {"scale": (400, 3600), "slope": (-5, -1)})
    found = posterior.interval(lambda model: model.link.scale(0.5))
    assert posterior.converged
    assert [float(found.lower), float(found.upper)] == pytest.approx([400, 3600], rel=0.12)
    assert "scale 400 to 3600" in repr(posterior)

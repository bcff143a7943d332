"""A lifetime that a user wrote goes through every analysis, and agrees with its likelihood in SciPy."""

import dataclasses
import json

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import WearAndAccidents

import ssdesign as ss

STRESSES, CHANGE, END, UNITS = np.array([0.5, 1.0]), 600.0, 1000.0, 500
PLAN = ss.Plan(STRESSES, change_times=[CHANGE], end=END, units=UNITS)
TRUTH, GUESS = WearAndAccidents(7.5, -1.6, 4e-4), WearAndAccidents(8.0, -2.0, 1e-4)


def hazards(values, time):
    """The cumulative hazard and its rate under the plan, for values that broadcast against the times."""
    intercept, slope, accidents = values
    first, second = (np.exp(-intercept - slope * stress) for stress in STRESSES)
    wear = np.minimum(time, CHANGE) * first + np.maximum(time - CHANGE, 0) * second
    return wear**2 + accidents * time, 2 * wear * np.where(time <= CHANGE, first, second) + accidents


def life_at(values, stress, hazard):
    """The root of a quadratic."""
    wear, accidents = np.exp(-2 * (values[0] + values[1] * stress)), values[2]
    return (np.sqrt(accidents**2 + 4 * wear * hazard) - accidents) / (2 * wear)


def drawn(seed):
    grid = np.linspace(0, END, 20_001)
    reached = np.random.default_rng(seed).exponential(size=UNITS)
    time = np.interp(reached, hazards(TRUTH.vector().tolist(), grid)[0], grid)
    return ss.Data(time, time < END)


DATA = drawn(0)


def log_likelihood(values, data=DATA):
    total, rate = hazards(values, data.time)
    return np.sum(data.failed * np.log(rate) - total, axis=-1)


def by_scipy(values_of=lambda x: (x[0], x[1], np.exp(x[2])), start=(8, -2, -8), data=DATA):
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxfev": 5000}
    best = optimize.minimize(
        lambda x: -log_likelihood(values_of(x), data), start, method="Nelder-Mead", options=options
    )
    return np.array(values_of(best.x)), -best.fun


def information_by_differences(values):
    steps = np.diag(1e-4 * np.array([1, 1, 10 * values[2]]))

    def second(a, b):
        corners = [i * j * log_likelihood(values + i * a + j * b) for i in (1, -1) for j in (1, -1)]
        return sum(corners) / (4 * a.sum() * b.sum())

    return -np.array([[second(a, b) for b in steps] for a in steps])


@pytest.fixture(scope="module")
def fit():
    return ss.fit(DATA, PLAN, GUESS)


@pytest.fixture(scope="module")
def replicates(fit):
    return fit.bootstrap(200)


def test_the_fit_is_scipys(fit):
    values, height = by_scipy()
    assert type(fit.model) is WearAndAccidents
    assert_allclose(fit.model.vector(), values, rtol=1e-5)
    assert_allclose(fit.log_likelihood, height, atol=1e-8)
    assert_allclose(fit.covariance, np.linalg.inv(information_by_differences(values)), rtol=1e-3)
    assert_allclose(fit.residuals().time, hazards(values, DATA.time)[0], rtol=1e-5)


@pytest.mark.parametrize("start", [(0.0, 0.0, 1.0), (10.0, 0.0, 1e-7), (5.0, 1.0, 1e-2)])
def test_a_poor_start_will_do(fit, start):
    assert_allclose(
        ss.fit(DATA, PLAN, WearAndAccidents(*start)).model.vector(), fit.model.vector(), rtol=1e-6
    )


def test_stresses_in_large_units_give_the_same_fit(fit):
    plan = ss.Plan(20_000 + 1000 * STRESSES, change_times=[CHANGE], end=END, units=UNITS)
    other = ss.fit(DATA, plan, WearAndAccidents(48.0, -0.002, 1e-4))
    assert_allclose(other.log_likelihood, fit.log_likelihood, atol=1e-8)
    assert_allclose(1000 * other.standard_errors["slope"], fit.standard_errors["slope"], rtol=1e-5)


@pytest.mark.slow
def test_a_known_value_is_held_and_can_be_tested(fit):
    held = ss.fit(DATA, PLAN, GUESS, known={"accidents": 2e-4})
    values, height = by_scipy(lambda x: (*x, 2e-4), (8, -2))
    assert held.model.parameter_names == ("intercept", "slope")
    assert_allclose([*held.model.vector(), held.model.accidents], values, rtol=1e-6)
    statistic = 2 * (by_scipy()[1] - height)
    for test in (ss.likelihood_ratio_test(held, fit), fit.test("accidents", 2e-4)):
        assert_allclose([test.statistic, test.p_value], [statistic, stats.chi2.sf(statistic, 1)], rtol=1e-5)
    assert next(line for line in str(held).splitlines() if line.startswith("accidents")).endswith("known")


def test_wald_and_profile_limits(fit):
    values, height = by_scipy()
    reach = stats.norm.ppf([0.05, 0.95]) * np.linalg.inv(information_by_differences(values))[2, 2] ** 0.5
    wald, log_wald, profile = (fit.interval("accidents", 0.9, way) for way in ("wald", "log-wald", "profile"))
    assert_allclose([wald.lower, wald.upper], values[2] + reach, rtol=1e-3)
    assert_allclose([log_wald.lower, log_wald.upper], values[2] * np.exp(reach / values[2]), rtol=1e-3)
    for limit in (float(profile.lower), float(profile.upper)):
        lost = height - by_scipy(lambda x, limit=limit: (*x, limit), (8, -2))[1]
        assert 2 * lost == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-5)
    with pytest.raises(ss.InputError, match="needs Geometric lives"):
        fit.interval("slope", method="exact")


@pytest.mark.slow
def test_the_bootstrap_refits_simulated_tests(fit, replicates):
    for index in range(2):
        test = jax.device_get(ss.simulate(fit.model, PLAN, jax.random.fold_in(jax.random.key(0), index)))
        assert_allclose(replicates.estimates[index], by_scipy(data=test)[0], rtol=1e-5)
    wald = fit.interval("slope", 0.8)
    for method in ("percentile", "shortest-percentile", "studentised", "shortest-studentised"):
        found = fit.interval("slope", 0.8, method, replicates=replicates)
        assert_allclose(
            [found.lower, found.upper], [wald.lower, wald.upper], atol=0.25 * (wald.upper - wald.lower)
        )


@pytest.mark.slow
def test_a_rehearsal_keeps_the_promise_of_the_expected_information(fit, replicates):
    rehearsal = ss.rehearse(fit.model, PLAN, "slope", tests=200)
    assert_allclose(rehearsal.estimates, replicates.estimates[:, 1])
    assert_allclose(rehearsal.promised, fit.expected_covariance()[1, 1] ** 0.5, rtol=1e-6)
    assert_allclose(rehearsal.spread, rehearsal.promised, rtol=0.2)


def test_predictions_and_their_notes(fit):
    lives, values = fit.predict(0.0), np.asarray(fit.model.vector())
    for name, share in {"B1": 0.01, "B10": 0.1, "median": 0.5}.items():
        assert_allclose(lives[name].estimate, life_at(values, 0.0, -np.log1p(-share)), rtol=1e-8)
    assert lives.notes == ()
    assert "far outside the tested stresses" in fit.interval(ss.LogQuantile(0.1, stress=25.0)).notes[0]


def test_it_prints_is_stored_and_is_ranked_by_its_name(fit):
    assert str(fit).startswith(f"WearAndAccidents lives: 500 units, {DATA.failures:.0f} failed")
    stored = json.loads(json.dumps(fit.as_dict()))
    assert (stored["distribution"], stored["link"]) == ("WearAndAccidents", None)
    assert stored["parameters"] == fit.estimates
    comparison = ss.compare(DATA, PLAN, [ss.Exponential, GUESS], ss.LogLinear)
    assert [line.split()[0] for line in str(comparison).splitlines()[1:]] == [
        "WearAndAccidents",
        "Exponential",
    ]
    assert_allclose(comparison.fits[0].aic, 6 - 2 * by_scipy()[1])


def test_causes_that_it_cannot_tell_apart_get_a_note(fit):
    causes = np.where(DATA.failed, np.where(DATA.time < 300, "accident", "wear"), None)
    named = ss.fit(dataclasses.replace(DATA, cause=causes), PLAN, GUESS)
    assert fit.notes == []
    assert "record causes (accident, wear), which this fit pools" in named.notes[0]
    assert named.log_likelihood == fit.log_likelihood


@pytest.mark.slow
def test_as_one_cause_it_takes_the_others_failures_for_censoring():
    leaks = np.random.default_rng(1).exponential(3000, UNITS)
    time, leaked = np.minimum(DATA.time, leaks), leaks < DATA.time
    causes = np.where(leaked, "leak", np.where(DATA.failed, "wear", None))
    data = ss.Data(time, leaked | DATA.failed, cause=causes)
    product = ss.Competing({"wear": GUESS, "leak": ss.Model(ss.Exponential(), ss.LogLinear(7.0, 0.0))})
    fit = ss.fit(data, PLAN, product, known={"leak.slope": 0})
    values = by_scipy(data=ss.Data(time, DATA.failed & ~leaked))[0]
    assert_allclose(fit.model.vector(), [*values, np.log(time.sum() / leaked.sum())], rtol=1e-5)
    assert str(fit).startswith("WearAndAccidents (wear), Exponential (leak) lives with LogLinear (leak), by")
    laws, links = {"wear": GUESS, "leak": ss.Exponential}, {"leak": ss.LogLinear}
    by_parts = ss.fit(data, PLAN, laws, links, by_cause=True, known={"leak.slope": 0})
    assert_allclose(by_parts.model.vector(), fit.model.vector(), rtol=1e-7)


@pytest.mark.slow
def test_the_posterior_is_that_of_a_grid():
    ranges = {"intercept": (7.0, 9.0), "slope": (-3.0, -1.0)}
    data, plan = ss.Data(DATA.time[:32], DATA.failed[:32]), ss.Plan(profile=PLAN.profile, end=END)
    posterior = ss.posterior(data, plan, GUESS, prior=ranges, known={"accidents": 4e-4})
    intercepts, slopes = np.meshgrid(np.linspace(6, 10, 200), np.linspace(-4.5, 0.5, 200))
    log_density = log_likelihood((intercepts[..., None], slopes[..., None], 4e-4), data)
    log_density += stats.norm(8, 1 / 1.96).logpdf(intercepts) + stats.norm(-2, 1 / 1.96).logpdf(slopes)
    weights = np.exp(log_density - log_density.max())
    assert posterior.converged
    for name, grid in {"intercept": intercepts, "slope": slopes}.items():
        mean = np.average(grid, weights=weights)
        spread = np.average((grid - mean) ** 2, weights=weights) ** 0.5
        assert_allclose(
            [posterior.draws[name].mean(), posterior.draws[name].std()], [mean, spread], atol=0.08 * spread
        )
    assert str(posterior).startswith("Posterior of WearAndAccidents lives")
    assert posterior.as_dict()["medians"]["accidents"] == 4e-4


@pytest.mark.slow
def test_a_range_for_the_scale_bounds_its_life_but_accidents_need_their_own():
    """The test has hardly begun, so the posterior is the prior."""
    begun, ranges = ss.Data([1e-3], [False], [UNITS]), {"scale": (400, 1600), "slope": (-3, -1)}
    posterior = ss.posterior(begun, PLAN, GUESS, prior=ranges | {"accidents": (1e-6, 1e-5)})
    lives = life_at([draws.ravel() for draws in posterior.draws.values()], STRESSES[0], 1.0)
    assert posterior.converged
    assert_allclose(np.quantile(lives, [0.025, 0.975]), ranges["scale"], rtol=0.08)
    vague = ss.posterior(begun, PLAN, GUESS, prior=ranges)
    assert vague.status == ss.Status.IMPROPER
    assert "accidents" in vague.notes[0]


def factors_in(belief):
    """By how much each model's time to a cumulative hazard of one is off the guess's, at each stress."""
    (batch,) = belief.batches
    values = np.asarray(batch.vector())[:, :, None]
    return life_at(values, STRESSES, 1.0) / life_at(np.asarray(GUESS.vector()), STRESSES, 1.0)


def test_doubt_around_it_moves_its_life_by_the_factor():
    found = factors_in(ss.Maximin.around(GUESS, STRESSES, [2, 3]))
    assert_allclose(
        found, [(first, second) for first in (1, 1 / 2, 2) for second in (1, 1 / 3, 3)], rtol=1e-6
    )
    logs = np.log(factors_in(ss.Prior.around(GUESS, STRESSES, [2, 3])))
    assert_allclose(1.96 * logs.std(axis=0), np.log([2, 3]), rtol=0.1)
    assert abs(np.corrcoef(logs.T)[0, 1]) < 0.15
    with pytest.raises(ss.InputError, match="Give fewer stresses"):
        ss.Maximin.around(GUESS, [0.5, 0.5], 2)


def test_with_no_accidents_in_the_data_that_parameter_is_named():
    late = ss.Data(np.linspace(450, 990, UNITS))
    with pytest.raises(ss.EstimationError, match="as accidents runs off.*starts at its values"):
        ss.fit(late, PLAN, GUESS)


MISTAKES = {
    "with values, and not its class": lambda: ss.fit(DATA, PLAN, WearAndAccidents),
    "leave out link, unit": lambda: ss.fit(DATA, PLAN, GUESS, ss.Arrhenius, unit="kelvin"),
    "Did you mean 'accidents'": lambda: ss.fit(DATA, PLAN, GUESS, known={"accident": 1}),
    "accidents must be positive": lambda: ss.fit(DATA, PLAN, GUESS, known={"accidents": 0}),
    "needs data with causes": lambda: ss.fit(DATA, PLAN, ss.Competing({"a": GUESS, "b": TRUTH})),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_each_mistake_is_named(message):
    with pytest.raises(ss.InputError, match=message):
        MISTAKES[message]()

import jax
import numpy as np
import pytest
from scipy import optimize, stats
from support import censored_at, two_step

import ssdesign as ss

MODEL, PLAN = two_step(ss.Weibull(2.0), change_times=[600])
DATA = ss.simulate(MODEL, PLAN, 1)


def by_scipy(data, plan):
    """The best Weibull fit with a free scale for each of two steps, written without the library."""
    after = np.full(len(data), np.nan) if data.after is None else data.after
    change, unit = plan.change_times[0], np.max(data.time)

    def loss(x):
        first, second, shape = np.exp(x) * [unit, unit, 1]
        law = stats.weibull_min(shape)

        def exposure(time):
            return np.minimum(time, change) / first + np.maximum(time - change, 0) / second

        exact = law.logpdf(exposure(data.time)) - np.log(np.where(data.time <= change, first, second))
        between = np.log(law.sf(exposure(after)) - law.sf(exposure(data.time)))
        failing = np.where(np.isnan(after), exact, between)
        return -np.sum(data.count * np.where(data.failed, failing, law.logsf(exposure(data.time))))

    with np.errstate(all="ignore"):
        options = {"xatol": 1e-9, "fatol": 1e-11, "maxfev": 5000}
        best = optimize.minimize(loss, np.zeros(3), method="Nelder-Mead", options=options)
    return -best.fun, np.exp(best.x[2])


def plan_for(data, **changes):
    return ss.Plan(
        **{"stresses": [0.5, 1.0], "change_times": [600], "end": 1000, "units": data.units} | changes
    )


RARE = censored_at(1000, [210, 480, 640, 770, 905, 960], 3000)
DECADES = ss.Data.between([0, 1, 10, 100, 1000], [1, 10, 100, 1000, np.inf], [2, 5, 14, 20, 4])
HARD = {
    "ordinary": (DATA, PLAN),
    "six failures in 3,000": (RARE, plan_for(RARE)),
    "close stresses": (DATA, plan_for(DATA, stresses=[19_995, 20_005])),
    "times near 1e9": (ss.Data(DATA.time * 1e6, DATA.failed), plan_for(DATA, change_times=[6e8], end=1e9)),
    "decades": (DECADES, plan_for(DECADES, change_times=[50])),
    "failure at the change": (censored_at(1000, [150, 420, 600, 700, 810, 950], 9), plan_for(DATA, units=9)),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_data_give_the_maximum(case):
    data, plan = HARD[case]
    fit = ss.fit(data, plan, ss.Weibull, ss.LogLinear)
    log_likelihood, shape = by_scipy(jax.device_get(data), plan)
    assert float(fit.log_likelihood) == pytest.approx(log_likelihood, abs=1e-7)
    assert float(fit.model.distribution.shape) == pytest.approx(shape, rel=1e-4)


HOPELESS = {
    "no failures": (censored_at(1000, [], 5), "None of the 5 units failed"),
    "first step only": (censored_at(1000, [100, 250, 400], 5), r"only at stress \[0.5\]"),
    "all in the first step": (censored_at(1000, [100, 250, 400], 3), r"only at stress \[0.5\]"),
    "last step only": (censored_at(1000, [610, 640, 700, 880], 6), r"only at stress \[1\]"),
    "one time": (censored_at(1000, [700, 700, 700], 3), "Every failure is at time 700"),
    "only the longest-lived": (
        ss.Data([100, 300, 650, 700, 900], [0, 0, 0, 0, 1]),
        "Every failure is at time 900",
    ),
}


@pytest.mark.parametrize("law", [ss.Weibull, ss.LogNormal])
@pytest.mark.parametrize("case", HOPELESS)
def test_data_without_a_maximum_say_why(case, law):
    data, message = HOPELESS[case]
    with pytest.raises(ss.EstimationError, match=message):
        ss.fit(data, plan_for(data), law, ss.LogLinear)


def test_the_covariance_is_the_inverse_observed_information():
    fit = ss.fit(DATA, PLAN, ss.Weibull, ss.LogLinear)
    np.testing.assert_allclose(
        fit.covariance, np.linalg.inv(ss.observed_information(fit.model, PLAN, DATA)), rtol=1e-5
    )
    assert float(fit.aic) == pytest.approx(6 - 2 * float(ss.log_likelihood(fit.model, PLAN, DATA)))
    assert all(word in str(fit) for word in ("shape", "Standard error", "AIC", "converged"))
    median = fit.predict(0.0)["median"]
    assert median.lower < median.estimate < median.upper
    assert float(median.estimate) == pytest.approx(np.exp(ss.LogQuantile(0.5, stress=0)(fit.model)))
    # At a Weibull's estimates the cumulative hazards add up to the number of failures.
    assert float(fit.residuals().time.sum()) == pytest.approx(float(DATA.failures))


def test_a_known_shape_of_one_is_the_exponential_and_can_be_tested():
    full, exponential = (ss.fit(DATA, PLAN, law, ss.LogLinear) for law in (ss.Weibull, ss.Exponential))
    known = ss.fit(DATA, PLAN, ss.Weibull, known={"shape": 1})
    assert known.model.parameter_names == ("scales[0]", "scales[1]")
    np.testing.assert_allclose(
        known.model.link.scales, [exponential.model.link.scale(x) for x in (0.5, 1)], rtol=1e-7
    )
    nested, by_value = ss.likelihood_ratio_test(known, full), full.test("shape", 1)
    assert float(nested.statistic) == pytest.approx(float(by_value.statistic), rel=1e-5)
    assert float(nested.p_value) == pytest.approx(stats.chi2.sf(float(nested.statistic), 1))


@pytest.mark.slow
def test_groups_on_different_profiles_share_one_likelihood():
    plans = [PLAN, ss.Plan([0.8], end=700, units=30)]
    parts = [DATA, ss.simulate(MODEL, plans[1], 2)]
    columns = [np.concatenate([getattr(part, name) for part in parts]) for name in ("time", "failed")]
    fit = ss.fit(ss.Data(*columns, group=np.repeat([0, 1], 30)), plans, ss.Exponential, ss.LogLinear)
    apart = sum(ss.log_likelihood(fit.model, plan, part) for plan, part in zip(plans, parts, strict=True))
    assert float(fit.log_likelihood) == pytest.approx(float(apart))
    spread = np.std(fit.bootstrap(500).estimates, axis=0)
    np.testing.assert_allclose(spread, np.diag(fit.expected_covariance()) ** 0.5, rtol=0.2)


def test_laws_are_ranked_by_aic():
    comparison = ss.compare(DATA, PLAN, [ss.Exponential, ss.Weibull, ss.LogNormal], ss.LogLinear)
    assert np.all(np.diff([fit.aic for fit in comparison.fits]) > 0)
    assert str(comparison).splitlines()[-1].startswith("Exponential")


def test_under_vmap_a_case_without_estimate_is_flagged():
    def fit(failed):
        return ss.fit(ss.Data(DATA.time, failed), PLAN, ss.Exponential, ss.LogLinear)

    fits = jax.vmap(fit)(np.stack([DATA.failed, DATA.failed & (DATA.time < 600)]))
    assert fits.status.tolist() == [ss.Status.OK, ss.Status.NO_MAXIMUM]
    assert np.isnan(fits.model.link.slope).tolist() == [False, True]


def test_data_of_another_length_compile_nothing(compilations):
    ss.fit(RARE, plan_for(RARE), ss.Weibull, ss.LogLinear)
    compilations.clear()
    assert ss.fit(*HARD["failure at the change"], ss.Weibull, ss.LogLinear).converged
    assert not compilations


def fitting(data, plan=PLAN, law=ss.Weibull, link=ss.LogLinear, **options):
    return lambda: ss.fit(data, plan, law, link, **options)


MISTAKES = {
    r"row 2 \(index 1\) has time 0": lambda: ss.Data([5, 0, 7]),
    r"row 3 \(index 2\) has time -7": lambda: ss.Data([5, 6, -7]),
    r"row 2 \(index 1\) has time 1200, but the test ends at 1000": fitting(ss.Data([5, 1200])),
    "with_survivors": fitting(ss.Data([5, 700])),
    "another stress at that row's time": fitting(ss.Data([5, 70], stress=[0.5, 1])),
    "counts whole cycles": fitting(DATA, law=ss.Geometric),
    "each row needs a group": fitting(DATA, [PLAN, PLAN]),
    "Did you mean 'shape'": fitting(DATA, known={"shap": 2}),
    "shape must be positive": fitting(DATA, known={"shape": -2}),
    "needs a value|never guesses": fitting(DATA, link=ss.Arrhenius),
    "LogQuadratic has 3 coefficients": fitting(DATA, link=ss.LogQuadratic),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_each_mistake_is_named(message):
    with pytest.raises(ss.InputError, match=message):
        MISTAKES[message]()

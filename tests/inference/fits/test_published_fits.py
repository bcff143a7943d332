import numpy as np
import pytest
from support import censored_at, field_file, reference_table

import ssdesign as ss


def fit_file(name, plan, *model, **options):
    data = ss.read_data(field_file(name))
    return ss.fit(data, plan or ss.Groups.constant_from(data), *model, **options)


def assert_fit(fit, log_likelihood, **estimates):
    assert fit.converged
    assert float(fit.log_likelihood) == pytest.approx(log_likelihood, abs=1e-6)
    assert {name: float(fit.estimates[name]) for name in estimates} == pytest.approx(estimates, rel=2e-6)


def test_light_bulbs():
    plan = ss.Plan(stresses=[2.25, 2.44], change_times=[96], end=140, units=64)
    fit = fit_file("light_bulbs.csv", plan, ss.Exponential, ss.LogLinear)
    assert_fit(fit, -291.768097, intercept=17.195178, slope=-5.474331)
    np.testing.assert_allclose(list(fit.standard_errors.values()), [3.49734, 1.50754], rtol=5e-6)


@pytest.mark.slow
def test_the_bulbs_wear_out_by_limits_on_the_log_scale():
    plan = ss.Plan(stresses=[2.25, 2.44], change_times=[96], end=140, units=64)
    fit = fit_file("light_bulbs.csv", plan, ss.Weibull, ss.LogLinear)
    for method, limits in {"wald": [0.98, 1.81], "log-wald": [1.04, 1.88]}.items():
        found = fit.interval("shape", method=method)
        np.testing.assert_allclose([found.lower, found.upper], limits, atol=0.005)


@pytest.mark.slow
def test_connectors():
    plan = ss.Plan([131.5, 142.5, 158], change_times=[1.25, 1.41], end=1.54, units=64)
    assert_fit(fit_file("connectors.csv", plan, ss.Exponential, ss.InversePower), -46.978038, power=14.178932)


@pytest.mark.slow
def test_connectors_by_cause_with_one_shape_and_power():
    plan = ss.Plan([131.5, 142.5, 158], change_times=[1.25, 1.41], end=1.54, units=64)
    options = {"by_cause": True, "shared": ["power", "shape"], "damage": ss.links.TamperedFailureRate()}
    fit = fit_file("connectors.csv", plan, ss.Weibull, ss.InversePower, **options)
    # The source's power is that of the hazard, and ours that of the scale.
    assert_fit(fit, -96.635380, shape=2.173399, power=8.004467 / 2.173399)


@pytest.mark.slow
def test_solar_lights_by_cause():
    plan = ss.Plan([0, 1], change_times=[5], end=6, units=35)
    fit = fit_file("solar_lighting.csv", plan, ss.Weibull, ss.LogLinear, by_cause=True)
    assert_fit(fit, -71.873619)
    printed = [4.5064, -4.7131, 0.7692, 2.0410, -1.2277, 1.5321]
    np.testing.assert_allclose(list(fit.estimates.values()), printed, atol=2e-4)


@pytest.mark.slow
def test_voltage_with_no_failure_in_the_first_step():
    plan = ss.Plan([2, 3, 4, 5, 6, 7], change_times=[250, 350, 370, 380, 390], end=400, units=11)
    fit = fit_file("alta_voltage.csv", plan, ss.Weibull, ss.InversePower)
    assert_fit(fit, -48.888821, power=3.998468, shape=2.678288, intercept=3.998468 * np.log(11.722073))
    b10 = fit.interval(ss.LogQuantile(0.1, stress=2), level=0.9).exp()
    np.testing.assert_allclose([b10.lower, b10.estimate, b10.upper], [258.955, 507.944, 996.338], rtol=5e-6)


@pytest.mark.slow
def test_constant_stresses_of_which_one_has_no_failure():
    fit = fit_file("device_a.csv", None, ss.LogNormal, ss.Arrhenius, unit="celsius")
    assert_fit(fit, -321.702778, intercept=-13.468650, activation_energy=0.627879, sigma=0.977823)


@pytest.mark.slow
def test_inspections_at_constant_stresses():
    fit = fit_file("ic_device.csv", None, ss.LogNormal, ss.Arrhenius, unit="celsius")
    assert_fit(fit, -88.357802, intercept=-10.171840, sigma=0.516508)
    assert float(fit.estimates["activation_energy"]) == pytest.approx(0.8265, abs=5e-5)


MOON = [0.037, 0.099, 0.307, 0.308, 0.314, 0.344, 0.389, 0.484, 0.765, 0.986, 1.304, 1.325, 1.352, 1.357]
MOON += [1.439, 1.467, 1.472, 1.485, 1.510, 1.524, 1.543, 1.551, 1.562, 1.582]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("end", "last_mean", "best"), [(1.57, 0.184778, [0.86010, 1.44558]), (1.582, 0.1747, [0.86733, 1.45934])]
)
def test_moons_table_5_2(end, last_mean, best):
    plan = ss.Plan([0.35, 0.65, 1.0], change_times=[1.237, 1.430], end=end, units=30)
    fit = ss.fit(censored_at(end, [t for t in MOON if t <= end], 30), plan, ss.Exponential, ss.LogQuadratic)
    np.testing.assert_allclose(
        [fit.model.link.scale(x) for x in plan.stresses], [2.8773, 0.8695, last_mean], rtol=2e-6
    )
    design = ss.optimize(fit.model, plan, ss.Variance(ss.LogMean(stress=0)))
    np.testing.assert_allclose(design.plan.change_times, best, atol=1e-5)


GEOMETRIC_PLAN = ss.Plan([1, 2], change_times=[5], end=10, units=20, given=ss.schemes.FailureInEveryStep())


def geometric_fit(failures=(1, 2, 2, 2, 2, 3, 5, 5, 6, 6, 6, 6, 7, 8, 9, 9, 9)):
    return ss.fit(censored_at(10, failures, 20), GEOMETRIC_PLAN, ss.Geometric, ss.links.GeometricMeans)


def test_the_geometric_example():
    fit = geometric_fit()
    np.testing.assert_allclose(fit.model.link.means, [10.25, 4], rtol=1e-8)
    np.testing.assert_allclose(np.diag(fit.covariance) ** 0.5, [3.442610, 1.154701], atol=1e-6)
    np.testing.assert_allclose(np.diag(fit.expected_covariance()) ** 0.5, [3.436404, 1.146466], atol=1e-6)
    assert fit.predict(1)["median"].estimate == np.ceil(np.log(0.5) / np.log1p(-1 / 10.25))
    approximate = fit.interval("means[0]", 0.9, information="expected")
    assert float(approximate.upper) == pytest.approx(10.25 + 1.6448536 * 3.436404)


def test_exact_intervals():
    fit = geometric_fit()
    for parameter, level, lower, upper, conservative_lower in reference_table(
        "geometric_exact_intervals.csv"
    ):
        name = {"mean1": "means[0]", "mean2": "means[1]"}[parameter]
        exact, safe = (fit.interval(name, level, method) for method in ("exact", "conservative"))
        found = [exact.lower, exact.upper, safe.lower, safe.upper]
        np.testing.assert_allclose(found, [lower, upper, conservative_lower, upper], rtol=1e-6)


def test_an_exact_limit_that_does_not_exist_is_infinite():
    interval = geometric_fit([3, 6, 6, 7, 9]).interval(ss.LogMean(stress=1), method="exact")
    assert interval.converged
    assert 0 < interval.lower < interval.estimate < interval.upper == np.inf


def test_an_exact_interval_that_holds_no_value_is_flagged():
    largest_estimate = geometric_fit([5, 6, 6, 7, 9])
    assert largest_estimate.interval("means[0]", method="exact").status == ss.Status.NO_LIMIT
    assert 1 < largest_estimate.interval("means[0]", method="conservative").lower < np.inf


@pytest.mark.slow
def test_the_exact_distribution_is_that_of_the_bootstrap_estimates():
    fit = geometric_fit()
    estimates = fit.bootstrap(4000).estimates
    for step, value in [(0, 8.01), (0, 14.01), (1, 3.51)]:
        chance = float(ss.exact_cdf(fit.model, GEOMETRIC_PLAN, step, value))
        assert np.mean(estimates[:, step] <= value) == pytest.approx(chance, abs=4 * 0.5 / 4000**0.5)


@pytest.mark.slow
def test_the_papers_bootstrap_intervals_within_monte_carlo_error():
    fit = geometric_fit()
    replicates = fit.bootstrap(4000)
    printed = {
        ("means[0]", "percentile"): (6.4167, 21.25),
        ("means[1]", "percentile"): (2.5, 6.8333),
        ("means[0]", "shortest-studentised"): (5.0874, 13.2701),
        ("means[1]", "shortest-studentised"): (2.0909, 5.4656),
    }
    for (name, method), limits in printed.items():
        found = fit.interval(name, 0.9, method, errors="common", replicates=replicates)
        np.testing.assert_allclose([found.lower, found.upper], limits, atol=0.12 * np.ptp(limits))


@pytest.mark.slow
def test_the_second_mean_as_a_multiple_of_the_first():
    def log_likelihood(first, second):  # 8 failures in 82 cycles, then 9 in 36
        return (
            8 * np.log(1 / first)
            + 74 * np.log1p(-1 / first)
            + 9 * np.log(1 / second)
            + 27 * np.log1p(-1 / second)
        )

    means = np.linspace(5, 12, 100_001)
    expected = 2 * (log_likelihood(10.25, 4) - np.max(log_likelihood(means, 0.8 * means)))
    test = geometric_fit().test(lambda model: model.link.means[1] / model.link.means[0], 0.8)
    assert float(test.statistic) == pytest.approx(expected, rel=1e-5)

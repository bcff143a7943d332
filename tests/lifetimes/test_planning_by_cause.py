"""Competing causes in every planning tool."""

import jax
import numpy as np
import power_law
import pytest
from power_law import CAUSE, assert_same_information, model_of
from scipy import integrate, stats
from support import assert_information_is_the_mean_observed, simulated_tests

import ssdesign as ss

WEAR = (14.0, 2.4, 3.0)
PRODUCT = ss.Competing({"seal": model_of(*CAUSE), "diode": model_of(*WEAR)})
PLAN = ss.Plan([30, 60], change_times=[250], end=300, units=40)
B10 = ss.Variance(ss.LogQuantile(0.1, stress=15))
# With constant hazards one node a step is exact, so these compile quickly.
STEADY = ss.Competing(
    {
        name: ss.Model(ss.Exponential(), ss.LogLinear.through([30, 60], scales=scales))
        for name, scales in {"seal": [400, 60], "diode": [3000, 50]}.items()
    }
)


def inspected(**options):
    return ss.Plan([30, 60], change_times=[250], end=300, units=40, inspections=ss.Inspections(**options))


@pytest.mark.slow
def test_a_forecast_counts_the_failures_of_each_cause_in_each_step():
    forecast, tests = ss.forecast(PRODUCT, PLAN), simulated_tests(PRODUCT, PLAN, 2000)
    np.testing.assert_allclose(sum(forecast.by_cause.values()), forecast.failures)
    for cause, expected in forecast.by_cause.items():
        seen = [((tests.cause == cause) & ((tests.time > 250) == late)).sum(axis=1).mean() for late in (0, 1)]
        np.testing.assert_allclose(seen, expected, atol=0.25)
    assert "diode" in str(forecast)


@pytest.mark.slow
def test_the_information_is_the_mean_observed():
    assert_information_is_the_mean_observed(PRODUCT, PLAN, replicates=5000)


@pytest.mark.slow
def test_inspections_give_the_information_of_their_multinomial_counts():
    edges = np.array([0, 125, 250, 275, 300])

    def chances(parameters):
        def densities(time):
            parts = []
            for intercept, power, shape in parameters.reshape(2, 3):
                stress, exposure, _ = power_law.two_steps(30, 60, 250)(time, power)
                hazard = (exposure * np.exp(-intercept)) ** shape
                parts.append((hazard, shape * hazard * stress**power / exposure))
            hazards, rates = np.transpose(parts)
            return rates * np.exp(-hazards.sum())

        cells = [integrate.quad_vec(densities, *edges[i : i + 2], epsrel=1e-13)[0] for i in range(4)]
        return np.append(cells, 1 - np.sum(cells))

    at = np.array([*CAUSE, *WEAR])
    slopes = np.array([(chances(at + move) - chances(at - move)) / 2e-5 for move in 1e-5 * np.eye(6)])
    expected = 40 * (slopes / chances(at)) @ slopes.T
    assert_same_information(ss.information(PRODUCT, inspected(per_step=2)), expected, 1e-6)


def test_a_shared_parameter_gathers_the_information_of_all_causes():
    causes = [CAUSE, (19.0, CAUSE[1], 3.0)]
    product = ss.Competing({"seal": model_of(*causes[0]), "diode": model_of(*causes[1])}, shared=["power"])
    assert product.parameter_names == (
        "seal.intercept",
        "power",
        "seal.shape",
        "diode.intercept",
        "diode.shape",
    )
    copies = np.eye(5)[[0, 1, 2, 3, 1, 4]]
    apart = power_law.information(causes, power_law.two_steps(30, 60, 250), [0, 250, 300], 40)
    assert_same_information(ss.information(product, PLAN), copies.T @ apart @ copies)


@pytest.mark.slow
def test_targets_are_for_the_product_for_one_cause_or_for_a_redesign():
    laws = {
        name: stats.weibull_min(c[2], scale=np.exp(c[0]) / 15 ** c[1])
        for name, c in [("seal", CAUSE), ("diode", WEAR)]
    }
    whole = np.exp(ss.LogQuantile(0.1, stress=15)(PRODUCT))
    assert laws["seal"].sf(whole) * laws["diode"].sf(whole) == pytest.approx(0.9)
    assert np.exp(ss.LogQuantile(0.1, stress=15, cause="seal")(PRODUCT)) == pytest.approx(
        laws["seal"].ppf(0.1)
    )
    redesigned = ss.LogMean(stress=15, without="seal")
    assert np.exp(redesigned(PRODUCT)) == pytest.approx(laws["diode"].mean())
    assert redesigned.describe() == "mean life at stress 15, without seal"


@pytest.mark.slow
def test_a_constraint_asks_for_failures_of_each_cause():
    free = ss.forecast(STEADY, ss.optimize(STEADY, PLAN, B10).plan).by_cause["diode"].sum()
    design = ss.optimize(STEADY, PLAN, B10, constraints=ss.search.LeastFailures(free + 2, by_cause=True))
    assert design.converged
    assert ss.forecast(STEADY, design.plan).by_cause["diode"].sum() == pytest.approx(
        float(free) + 2, rel=1e-5
    )
    assert "Failures from diode" in str(design)
    with pytest.raises(ss.InputError, match="the model has none"):
        ss.optimize(STEADY.causes["seal"], PLAN, B10, constraints=ss.search.LeastFailures(3, cause="seal"))


def test_each_cause_is_in_doubt_by_itself():
    (draws,) = ss.Prior.around(STEADY, [30, 60], factor=2, draws=2000).batches
    logs = [
        jax.vmap(lambda link, x=x: link.log_scale(x))(each.link) for each in draws.models for x in (30, 60)
    ]
    np.testing.assert_allclose(np.cov(logs), (np.log(2) / 1.96) ** 2 * np.eye(4), atol=0.02)
    assert len(ss.Maximin.around(STEADY, [30, 60], factor=2).weights) == 81


@pytest.mark.slow
def test_a_sensitivity_names_the_scales_of_each_cause():
    found = ss.sensitivity(ss.optimize(STEADY, PLAN, B10))
    assert found.names == tuple(f"{c} scale at stress {x}" for c in ("seal", "diode") for x in (30, 60))
    longer = [
        STEADY.with_values({f"{c}.intercept": m.link.intercept + x for c, m in STEADY.causes.items()})
        for x in (-1e-4, 1e-4)
    ]
    lower, upper = (ss.optimize(each, PLAN, B10).value for each in longer)
    assert found.value.sum() == pytest.approx(np.log(upper / lower) / 2e-4, rel=1e-5)


@pytest.mark.slow
def test_a_rehearsal_of_the_units_that_are_needed_keeps_the_promise():
    target = ss.LogQuantile(0.1, stress=30)
    units = ss.sample_size(STEADY, PLAN, target, standard_error=0.08)
    rehearsal = ss.rehearse(
        STEADY, ss.Plan([30, 60], change_times=[250], end=300, units=units), target, tests=300
    )
    assert rehearsal.spread == pytest.approx(0.08, rel=0.15)


@pytest.mark.slow
def test_causes_may_count_whole_cycles():
    cycles = ss.Competing({name: ss.Model(ss.Geometric(), each.link) for name, each in STEADY.causes.items()})
    rate = 1 / 400 + 1 / 3000
    first_step = 40 * -np.expm1(-250 * rate) / 400 / rate
    assert ss.forecast(cycles, PLAN).by_cause["seal"][0] == pytest.approx(first_step, rel=1e-8)
    assert np.exp(ss.LogMean(stress=30)(cycles)) == pytest.approx(1 / -np.expm1(-rate), rel=1e-8)
    third_cycle = np.log(np.exp(-2 * rate) * -np.expm1(-rate) / 3000 / rate)
    assert ss.log_likelihood(cycles, PLAN, ss.Data([3], cause=["diode"])) == pytest.approx(third_cycle)

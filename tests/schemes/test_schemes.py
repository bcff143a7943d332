import itertools

import hazard_integral
import jax
import numpy as np
import pytest
from scipy import integrate, stats
from support import MEDIAN, two_step

import ssdesign as ss

WEIBULL = ss.Weibull(2.0)


def information(law=WEIBULL, **plan):
    return np.asarray(ss.information(*two_step(law, **{"change_times": [600]} | plan)))


@pytest.mark.parametrize(
    "censoring",
    [ss.WithdrawSurvivors([0]), ss.schemes.WithdrawShare([0]), ss.schemes.WithdrawCounts([0]), ss.Hybrid(30)],
    ids=repr,
)
def test_schemes_that_remove_nothing_are_type_one(censoring):
    np.testing.assert_allclose(information(censoring=censoring), information(), rtol=1e-10)


def test_ever_finer_inspection_approaches_continuous_observation():
    every = 100 / 10.0 ** np.arange(5)
    losses = [
        1 - np.diag(information(inspections=ss.Inspections(every=gap))) / np.diag(information())
        for gap in every
    ]
    assert np.all(np.diff(losses, axis=0) < 0)
    np.testing.assert_allclose(losses[-1], 0, atol=1e-7)


@pytest.mark.parametrize("event", [ss.schemes.ReachesLastStep(), ss.schemes.FailureInEveryStep()], ids=repr)
def test_conditioning_vanishes_as_the_test_grows(event):
    gaps = [
        np.max(abs(information(units=n, given=event) / information(units=n) - 1)) for n in (3, 10, 10_000)
    ]
    assert gaps[0] > 1e-2 > gaps[2] * 1e8
    assert gaps[0] > gaps[1] > gaps[2]


@pytest.mark.parametrize("event", [ss.schemes.ReachesLastStep(), ss.schemes.FailureInEveryStep()], ids=repr)
def test_closed_forms_for_events_equal_counting_units(event):
    model, _ = two_step(ss.Exponential())
    plan = {
        "stresses": [0.5, 0.7, 0.9, 1],
        "change_times": [2000, 2001, 2500],
        "end": 3000,
        "units": 6,
        "given": event,
    }
    counted = ss.Plan(**plan, censoring=ss.schemes.WithdrawCounts([0, 0, 0]))
    np.testing.assert_allclose(
        ss.information(model, ss.Plan(**plan)), ss.information(model, counted), rtol=1e-9
    )


def test_the_overall_share_is_met_in_every_step_given_the_event():
    model, _ = two_step(ss.Exponential())
    censoring = ss.WithdrawSurvivors(overall=[0.1, 0.15])
    plan = ss.Plan([0.5, 0.7, 1], end=1500, units=5, censoring=censoring, given=ss.schemes.ReachesLastStep())
    expected = ss.forecast(model, plan)
    np.testing.assert_allclose(expected.removed[:2], [0.5, 0.75])
    assert expected.failures.sum() + expected.removed.sum() == pytest.approx(5)


@pytest.mark.parametrize(("units", "failures"), [(2, 1), (30, 1), (30, 29), (10_000, 3), (10_000, 6000)])
def test_hybrid_information_is_the_hazard_integral(units, failures):
    def on_test(step, failed):
        return stats.binom.cdf(failures - 1, units - 1, failed)

    expected = hazard_integral.information(
        "weibull", 2.0, [0.5, 1.0], [900, 400], [600], 1000, on_test=on_test, panels=600
    )
    np.testing.assert_allclose(
        information(units=units, censoring=ss.Hybrid(failures)), units * expected, rtol=1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "failures"), [(2.0, 20), (1.3, 30), (0.9, 30)])
def test_the_length_of_a_type_two_test_with_a_heavy_tail(shape, failures):
    model = ss.Model(ss.Frechet(shape), ss.LogLinear(0.0, 0.0))
    duration = ss.forecast(model, ss.Plan([0, 1], units=30, censoring=ss.TypeII(failures))).duration

    def running(log_time):
        return np.exp(log_time) * stats.binom.sf(
            30 - failures, 30, stats.invweibull.sf(np.exp(log_time), shape)
        )

    expected = integrate.quad(running, -30, 90, points=[0, 3], limit=200)[0] if shape > 1 else np.inf
    assert duration == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "scale", "change", "end"), [(0.5, 30, 7, 20), (2, 900, 600, 1000), (8, 90, 70, 400)]
)
def test_a_discrete_law_has_the_information_of_its_multinomial(shape, scale, change, end):
    model, plan = two_step(
        ss.laws.Discrete(ss.Weibull(shape)), [scale, scale / 2], change_times=[change], end=end, units=1
    )

    def chances(intercept, slope, shape):
        rates = np.exp(-intercept - slope * np.where(np.arange(end) < change, 0.5, 1.0))
        return -np.diff(np.concatenate([[1], np.exp(-(np.cumsum(rates) ** shape)), [0]]))

    values = np.asarray(model.vector())
    slopes = np.array([chances(*(values + 1e-30j * step)).imag * 1e30 for step in np.eye(3)])
    expected = slopes / np.maximum(chances(*values), 1e-300) @ slopes.T
    np.testing.assert_allclose(ss.information(model, plan), expected, rtol=1e-7)
    survival = np.exp(-((np.arange(100_000) / scale) ** shape))
    assert np.exp(ss.LogMean(stress=0.5)(model)) == pytest.approx(survival.sum(), rel=1e-8)


def test_the_geometric_shortcut_equals_inspecting_every_cycle():
    by_inspection = information(ss.Exponential(), inspections=ss.Inspections(every=1))
    np.testing.assert_allclose(information(ss.Geometric()), by_inspection, rtol=1e-9)


@pytest.mark.slow
def test_whole_change_times_are_the_best_of_all():
    model = ss.Model(ss.Geometric(), ss.LogQuadratic.through([0.35, 0.65, 1], scales=[40, 12, 2]))

    def plan(times=None):
        return ss.Plan([0.35, 0.65, 1], change_times=times, end=25)

    candidates = np.array(list(itertools.combinations(range(1, 25), 2)))
    values = jax.vmap(lambda times: ss.evaluate(model, plan(times), MEDIAN))(candidates)
    np.testing.assert_array_equal(
        ss.optimize(model, plan(), MEDIAN).plan.change_times, candidates[np.argmin(values)]
    )


@pytest.mark.slow
def test_a_lattice_too_large_to_enumerate_is_searched_to_the_last_cycle():
    model, plan = two_step(ss.Geometric(), [2.7e6, 1.2e6], end=3e6)
    best = ss.optimize(model, plan, MEDIAN)
    nearby = best.plan.change_times + np.array([-300, 0, 300])
    values = [
        ss.evaluate(*two_step(ss.Geometric(), [2.7e6, 1.2e6], end=3e6, change_times=[t]), MEDIAN)
        for t in nearby
    ]
    continuous = ss.optimize(ss.Model(ss.Exponential(), model.link), plan, MEDIAN)
    assert best.converged
    assert np.argmin(values) == 1
    np.testing.assert_allclose(best.plan.change_times, continuous.plan.change_times, atol=30)


@pytest.mark.slow
def test_the_stress_changes_at_an_inspection():
    inspections = ss.Inspections(every=48)
    design = ss.optimize(*two_step(WEIBULL, inspections=inspections), MEDIAN)
    times = 48 * np.arange(1, 21)
    values = [
        ss.evaluate(*two_step(WEIBULL, inspections=inspections, change_times=[t]), MEDIAN) for t in times
    ]
    assert design.converged
    assert design.plan.change_times == times[np.argmin(values)]


def planned(law=WEIBULL, **plan):
    return lambda: information(law, **plan)


MISTAKES = {
    r"shares must each be at least 0 and below 1, but got \[1\]": lambda: ss.WithdrawSurvivors([1.0]),
    r"shares must each be at least 0 and below 1, but got \[-0.1\]": lambda: ss.schemes.WithdrawShare([-0.1]),
    "Did you mean 'nearest'": lambda: ss.WithdrawSurvivors([0.1], rounding="near"),
    "one entry for each change": planned(censoring=ss.WithdrawSurvivors([0.1, 0.1])),
    "failures=31 is more than the plan's units=30": planned(censoring=ss.Hybrid(31)),
    "leave none of the 30 units": planned(censoring=ss.schemes.WithdrawCounts([31])),
    r"withdrawing \[0.7\] of all units is infeasible": planned(censoring=ss.schemes.WithdrawShare([0.7])),
    "change_times must be whole numbers of cycles": planned(ss.Geometric(), change_times=[600.5]),
    "past the limit of 1e.12 cycles": planned(ss.Geometric(), end=1e13),
    "limited to 4,096": planned(censoring=ss.schemes.WithdrawCounts([3]), units=10**6),
    "past the limit of 10,000,000": lambda: ss.simulate(*two_step(WEIBULL, units=10**9), 0),
    "TypeII has no time limit": planned(censoring=ss.TypeII(5)),
    "ReachesLastStep.. cannot be paired with Hybrid": planned(
        censoring=ss.Hybrid(5), given=ss.schemes.ReachesLastStep()
    ),
    "cannot be paired with Geometric": planned(ss.Geometric(), inspections=ss.Inspections(per_step=3)),
    "needs 2 units": planned(units=1, given=ss.schemes.FailureInEveryStep()),
    "too rare to condition on": planned(
        change_times=[20_000], end=30_000, given=ss.schemes.ReachesLastStep()
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_each_mistake_is_named(message):
    with pytest.raises(ss.InputError, match=message):
        MISTAKES[message]()
